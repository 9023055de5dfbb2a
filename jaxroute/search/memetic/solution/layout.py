"""Solutions from the route and the place of each customer. Axes: B individuals, N customers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.solution.arrays import Stock, Stops, Tallies
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape


class Orders(NamedTuple):
    """Of each individual's instance. Padding has no load."""

    load: np.ndarray  # [B, N]
    demand: np.ndarray  # [B, N, C]
    offer: np.ndarray  # [B, N]
    supply: np.ndarray  # [B, O]


def orders_of(encodings: Sequence[Encoding]) -> Orders:
    """The orders and the offers of each encoding, a row for each."""
    rows = [
        (*(getattr(each.problem.nodes, name) for name in Orders._fields[:-1]), each.problem.offers.supply)
        for each in encodings
    ]
    return Orders(*map(np.stack, zip(*rows)))


def rows_of(tree: Any, index: Any) -> Any:
    """The same rows of each array of a tree."""
    return jax.tree.map(lambda leaf: leaf[index], tree)


def set_rows(tree: Any, index: Any, rows: Any) -> None:
    """Overwrites those rows in place."""
    for leaf, new in zip(jax.tree.leaves(tree), jax.tree.leaves(rows), strict=True):
        leaf[index] = new


def picked(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Each individual's own rows of a table."""
    return table[np.arange(len(table))[:, None], index]


def sums_by(group: np.ndarray, amounts: np.ndarray, size: int) -> np.ndarray:
    """[B, size, ...] from [B, N] groups and [B, N, ...] amounts. What belongs to NOBODY is left out."""
    if amounts.ndim > group.ndim:
        return np.stack([sums_by(group, column, size) for column in np.moveaxis(amounts, -1, 0)], axis=-1)
    cells = 1 + group + (1 + size) * np.arange(len(group))[:, None]
    sums = np.bincount(cells.ravel(), amounts.ravel(), len(group) * (1 + size))
    return sums.reshape(len(group), -1)[:, 1:].astype(np.int32)


def within_supply(orders: Orders, amount: np.ndarray, is_firm: np.ndarray | np.bool_) -> np.ndarray:
    """[B, N] The amounts, with the later visits of an offer taking less if it hasn't enough. Firm ones come first."""
    is_yielding, size = (orders.offer != NOBODY) & ~is_firm, orders.supply.shape[1]
    left = orders.supply - sums_by(orders.offer, amount * ~is_yielding, size)
    wanted = amount.astype(np.int64) * is_yielding
    by_offer = sums_by(orders.offer, wanted, size).astype(np.int64)
    before = np.cumsum(wanted, axis=1) - wanted - picked(np.cumsum(by_offer, axis=1) - by_offer, orders.offer)
    return np.where(is_yielding, np.clip(picked(left, orders.offer) - before, 0, amount), amount).astype(np.int32)


def in_driving_order(route: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The customers, route after route. Those whose route is NOBODY come first."""
    return np.argsort(route.astype(np.int64) * (route.shape[1] + 1) + position, axis=1, kind="stable")


def laid_out(shape: Shape, orders: Orders, solution: Any, route: np.ndarray, position: np.ndarray) -> Any:
    """The solution with these routes, which may have any numbers, and gaps in their positions.

    It must have each visit's amount, and each route's vehicle, docks, door, tour and charges in its first stop's row.
    """
    stops = _linked(route, position, solution.stops.trouble)
    is_visit, cargo = orders.offer != NOBODY, None
    amount: Any = orders.load
    if solution.stock:
        amount = np.where(is_visit, solution.stock.amount * (route != NOBODY), orders.load)
        cargo = sums_by(stops.route_id, orders.demand * np.where(is_visit, amount, 1)[..., None], shape.nodes)
        left = orders.supply - sums_by(orders.offer, amount, shape.offers)
        solution = solution._replace(stock=Stock(amount, left))
    size, load = (sums_by(stops.route_id, amounts, shape.nodes) for amounts in (np.ones_like(route), amount))
    routes = solution.routes._replace(size=size, load=load, cargo=cargo)
    return tallied(
        shape,
        orders,
        solution._replace(stops=stops, routes=routes._replace(links=routes.links and _links(stops, routes))),
    )


def _links(stops: Any, routes: Any) -> Any:
    is_first_stop, count = stops.position == 1, stops.position.shape[1]
    following, tour, turn, _ = _linked(
        np.where(is_first_stop, routes.links.tour, NOBODY), routes.links.turn, stops.trouble
    )
    trips, sizes = (picked(sums_by(tour, amounts, count), tour) for amounts in (is_first_stop, routes.size))
    return routes.links._replace(tour=tour, turn=turn, following=following, trips=trips, stops=sizes)


def vehicles_of(genes: Any) -> np.ndarray:
    """[B, N] For each customer, the first customer of its vehicle's day; or NOBODY."""
    if genes.tours is None:
        return genes.route_id
    return np.where(genes.route_id == NOBODY, NOBODY, picked(genes.tours[0], genes.route_id))


def _linked(route: np.ndarray, position: np.ndarray, trouble: np.ndarray) -> Any:
    order, places = in_driving_order(route, position), np.arange(route.shape[1])
    route = picked(route, order)
    is_placed, is_first = route != NOBODY, np.diff(route, axis=1, prepend=NOBODY) != 0
    is_last, begin = np.diff(route, axis=1, append=NOBODY) != 0, np.maximum.accumulate(is_first * places, axis=1)
    columns: Any = np.empty((3, *route.shape), np.int32)
    columns[:, np.arange(len(route))[:, None], order] = (
        np.where(is_placed & ~is_last, np.roll(order, -1, axis=1), NOBODY),
        np.where(is_placed, picked(order, begin), NOBODY),
        is_placed * (places - begin + 1),
    )
    return Stops(*columns, trouble)  # type: ignore[call-arg]


def tallied(shape: Shape, orders: Orders, solution: Any) -> Any:
    """With its sums over all routes counted afresh."""
    features, routes, is_first_stop = shape.features, solution.routes, solution.stops.position == 1

    def summed(
        group: np.ndarray, size: int, amounts: np.ndarray = is_first_stop, among: np.ndarray = is_first_stop
    ) -> Any:
        return sums_by(np.where(among, group, NOBODY), amounts, size)

    def by_type_at(docks: np.ndarray) -> Any:
        return summed(routes.vehicle * shape.docks + docks, shape.types * shape.docks)

    door_ids = routes.start * shape.doors + routes.door, shape.docks * shape.doors
    is_van, is_truck = is_first_stop & (orders.offer == NOBODY), is_first_stop & (orders.offer != NOBODY)
    inward = door_ids if features.mixed else (routes.start, shape.docks)
    tallies = Tallies(
        used=summed(routes.vehicle, shape.types, routes.links.turn == 1 if features.tours else is_first_stop),
        surplus=by_type_at(routes.end) - by_type_at(routes.start),
        users=summed(*door_ids, is_first_stop, is_van),
        flow=summed(*door_ids, routes.cargo, is_van) if features.pickups else None,
        trucks=summed(*door_ids, is_first_stop, is_truck) if features.mixed else None,
        inflow=summed(*inward, routes.cargo, is_truck) if features.pickups else None,
    )
    return solution._replace(dock_state=solution.dock_state._replace(tallies=tallies))
