"""Selective route exchange, after Nagata and Kobayashi (2010).

A child is its recipient, with a few routes replaced by as many of the donor's that serve nearly the same customers.
The trips of a tour count as one route.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.memetic.solution.layout import (
    Orders,
    in_driving_order,
    laid_out,
    picked,
    sums_by,
    vehicles_of,
    within_supply,
)
from jaxroute.search.problem.shape import Shape

MOST_EXCHANGED = 10  # routes, and at most half of all


class Luck(NamedTuple):
    """[B] Each in [0, 1)."""

    place: np.ndarray
    size: np.ndarray
    twins: np.ndarray


def crossed(shape: Shape, orders: Orders, recipient: Any, donor: Any, luck: Luck) -> tuple[Any, np.ndarray]:
    """The children of solutions and of donors' genes; and their repair queues, on which the next steps finish them."""
    own, own_vehicle = recipient.stops, vehicles_of(genes_of(recipient))
    is_dropped, is_given = _exchanged(own, own_vehicle, donor, luck)
    # A customer who would be on two routes stays with the recipient's in half of the children.
    is_taken = is_given & (is_dropped | (luck.twins[:, None] < 0.5))
    stock, is_trimmed = recipient.stock, np.zeros_like(is_taken)
    if stock:  # the parents may share an offer in other ways
        amount = np.where(is_taken, donor.amount, stock.amount * (~is_dropped | (orders.offer == NOBODY)))
        stock = stock._replace(amount=within_supply(orders, amount, is_taken))
        is_trimmed = stock.amount < amount
        is_dropped |= is_trimmed & (stock.amount == 0)
    route = np.where(is_taken, shape.nodes + donor.route_id, np.where(is_dropped, NOBODY, own.route_id))

    def inherited(mine: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return np.where(is_taken, picked(theirs, donor.route_id), picked(mine, own.route_id))

    routes = recipient.routes._replace(
        **dict(zip(recipient.routes._fields, map(inherited, recipient.routes, donor.routes)))
    )
    if shape.features.tours:
        tour, turn = map(inherited, routes.links[:2], donor.tours)
        routes = routes._replace(links=routes.links._replace(tour=tour + is_taken * shape.nodes, turn=turn))
    if shape.features.loading:
        routes = routes._replace(loading=jax.tree.map(inherited, routes.loading, donor.loading))
    if routes.arrival:
        routes = routes._replace(arrival=jax.tree.map(lambda column: picked(column, own.route_id), routes.arrival))
    charges = jax.tree.map(lambda column: picked(column, own.route_id), recipient.charges)
    position = np.where(is_taken, donor.position, own.position)
    child = laid_out(shape, orders, recipient._replace(routes=routes, charges=charges, stock=stock), route, position)

    is_touched = is_taken | picked(sums_by(own_vehicle, is_taken | is_trimmed, shape.nodes) > 0, own_vehicle)
    is_stale = is_touched & (vehicles_of(genes_of(child)) == np.arange(shape.nodes))
    return child, _repair_queue(own, is_stale, is_dropped & ~is_taken & (orders.offer == NOBODY))


def _exchanged(own: Any, own_vehicle: np.ndarray, donor: Any, luck: Luck) -> tuple[np.ndarray, np.ndarray]:
    """[B, N] The customers of the routes that are dropped, and of those that are given.

    From a customer on whom the parents differ, each side in turn adds the route that covers most of what only the
    other has. They stop when both cover the same customers, or have enough routes.
    """
    vehicle = vehicles_of(donor)
    differs = ((own_vehicle != vehicle) | (own.position != donor.position)) & (vehicle != NOBODY)
    turn = np.cumsum(differs, axis=1)
    wanting = differs & (turn == 1 + (luck.place[:, None] * turn[:, -1:]).astype(int))
    routes = np.minimum(np.sum(vehicle == np.arange(vehicle.shape[1]), axis=1) / 2, MOST_EXCHANGED)
    wanted = 1 + (luck.size * routes).astype(int)[:, None]
    is_dropped, is_given = np.zeros((2, *differs.shape), bool)
    for count in range(wanted.max()):
        is_given |= _covering(vehicle, wanting & (count < wanted))
        is_dropped |= _covering(own_vehicle, is_given & ~is_dropped & (count < wanted))
        wanting = is_dropped & ~is_given
    return is_dropped, is_given


def _covering(route_id: np.ndarray, wanting: np.ndarray) -> np.ndarray:
    """The customers of the route that has most of those `wanting`, if there are any."""
    counts = sums_by(route_id, wanting, route_id.shape[1])
    return (route_id == counts.argmax(axis=1, keepdims=True)) & counts.any(axis=1, keepdims=True)


def _repair_queue(own: Any, is_stale: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
    """The ids of routes to be priced; then the missing customers in their old order, each near the last."""
    customers = in_driving_order(own.route_id, own.position)
    is_stale, is_due = picked(is_stale, customers), picked(is_stale | is_missing, customers)
    order = np.lexsort((~is_stale, ~is_due), axis=1)
    return picked(np.where(is_due, customers, NOBODY), order)
