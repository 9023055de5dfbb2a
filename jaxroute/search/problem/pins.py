"""The arrays of what a replan must keep."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import jax
import numpy as np

from jaxroute.model.commitments import Admits, Kept, commitments_of, trunks_gone
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, Route
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import Pin, Pins, Problem
from jaxroute.search.problem.parts import Parts, scalar
from jaxroute.search.problem.pauses import breaks_in_order
from jaxroute.search.problem.profile import minds_doors
from jaxroute.search.problem.shape import trunks_of
from jaxroute.search.problem.units import DAY_TICKS
from jaxroute.search.problem.visits import Offer

_BLUR = 12  # ticks, over all the legs of a tour
_ANY_LEG = 2**30
_STRANDED = Admits.ANY + 1  # no route admits that
_MOMENTS = "begins", "departs", "blur"


def nodes_on(instance: Instance, offers: Sequence[Offer], routes: Sequence[Route]) -> list[list[int]]:
    """For each route's stops, with NOBODY where there is none left. Those that are kept choose first."""
    free: dict[Any, list[int]] = {row.id: [number] for number, row in enumerate(instance.customers)}
    visits, nodes = count(len(instance.customers)), [list[int]() for _ in routes]
    for offer in offers:
        goods = (offer.customer.id,) if offer.customer else (offer.supplier.id, offer.commodity)
        free[goods] = list(islice(visits, offer.visits))
    for route, own in sorted(zip(routes, nodes), key=lambda pair: not (pair[0].begun or pair[0].locked)):
        if isinstance(route, PickupRoute):
            keys: list[Any] = [
                (s.customer,) if s.customer else (s.supplier, route.commodity_at(s)) for s in route.stops
            ]
        else:
            keys = [stop.customer for stop in route.stops]
        own += (spare.pop(0) if (spare := free.get(key)) else NOBODY for key in keys)
    return nodes


def pinned(parts: Parts, problem: Problem) -> Problem:
    """With its pins. Its other tables, which are yet the caller's own, are changed in place."""
    instance, commitments = parts.instance, commitments_of(parts.instance)
    table, proxies = _free_pins(parts), np.arange(parts.shape.nodes, dtype=np.int32)
    if commitments.is_binding:
        pins, kept = jax.tree.map(lambda column: column[1:], table), commitments.kept
        members = [
            [node for node in nodes[: own.staying] if node != NOBODY]
            for own, nodes in zip(kept, nodes_on(instance, parts.offers, [own.route for own in kept]))
        ]
        pins.needs[: len(instance.customers)] = [Admits.least_for(row) for row in instance.customers]
        _pin_routes(parts, pins, members)
        _take_off_the_road(parts, problem, pins)
        _send_off_trunks(parts, problem, pins)
        _set_aside(parts, proxies, members)
    are_any = bool(commitments.kept or commitments.stranded or trunks_gone(instance))
    return problem._replace(pins=Pins(table, scalar(are_any, np.bool_), proxies))  # type: ignore[arg-type]


def _free_pins(parts: Parts) -> Any:
    (now,) = parts.units.moments([commitments_of(parts.instance).plan.now], -NEVER)
    values: dict[str, Any] = dict.fromkeys(Pin._fields, 0) | {"begins": now, "departs": NEVER}
    values |= dict.fromkeys(("route", "start", "vehicle", "end", "door", "tour"), NOBODY)
    values |= {"needs": int(Admits.ANY), "admits": int(Admits.ANY)}
    values |= {"first_legs": (0,) * parts.shape.breaks, "last_legs": (_ANY_LEG,) * parts.shape.breaks}

    def column(name: str) -> Any:
        kind = np.float32 if name in _MOMENTS else np.int32
        return jax.tree.map(lambda value: np.full(1 + parts.shape.nodes, value, kind), values[name])

    return Pin(*map(column, Pin._fields))


def _pin_routes(parts: Parts, pins: Any, members: list[list[int]]) -> None:
    instance, commitments, docks = parts.instance, commitments_of(parts.instance), parts.instance.index.position
    types = {(row.id, row.role == "pickup"): number for number, row in enumerate(parts.vehicles)}
    trips = Counter((own.route.tour, isinstance(own.route, PickupRoute)) for own in commitments.kept)
    tours, has_doors = pinned_tours(instance), minds_doors(instance)
    for number, (kept, nodes) in enumerate(zip(commitments.kept, members)):
        route, is_pickup = kept.route, isinstance(kept.route, PickupRoute)
        terms: dict[str, Any] = {
            "route": number,
            "position": [place * (place <= kept.fixed) for place in range(1, len(nodes) + 1)],
            "start": docks[route.start],
            "vehicle": types.get((route.vehicle, is_pickup), NOBODY),
            "end": docks[route.end] if kept.keeps_end else NOBODY,
            "members": len(nodes),
            "fixed": kept.fixed,
            "admits": kept.admits,
            "tour": tours[route.tour],
            "trips": trips[route.tour, is_pickup],
            "is_paired": trips[route.tour, not is_pickup] > 0,
            "is_ended": route.tour in commitments.ended,
        }
        if route.begun:
            begins, departs = parts.units.moments([kept.begins, route.depart], 0)
            is_off_road = any(own.tour == route.tour for own in commitments.plan.off_road)  # its times can't be mended
            terms |= {"begins": begins, "departs": departs, "blur": DAY_TICKS if is_off_road else _BLUR - parts.margin}
            terms |= {"door": route.door - 1 if has_doors else NOBODY}
        for name, value in terms.items():
            getattr(pins, name)[nodes] = value
        for turn, place in enumerate(breaks_in_order(instance.index.vehicles[route.vehicle])):
            first, is_taken = kept.breaks[place + 1]
            pins.first_legs[turn][nodes], pins.last_legs[turn][nodes] = first, first if is_taken else _ANY_LEG


def pinned_tours(instance: Instance) -> dict[int | None, int]:
    """The `tour` of a `Pin`, by the number that it has in the plan."""
    numbers = dict.fromkeys(own.route.tour for own in commitments_of(instance).kept)
    return {number: place for place, number in enumerate(numbers)}


def _take_off_the_road(parts: Parts, problem: Any, pins: Any) -> None:
    """A vehicle that has kept routes is in use as it is."""
    instance, commitments, in_use = parts.instance, commitments_of(parts.instance), pinned_tours(parts.instance)
    for absent in (own for own in commitments.plan.off_road if own.tour not in in_use):
        rows = [number for number, row in enumerate(parts.vehicles) if row.id == absent.vehicle]
        problem.fleet.available[rows] = np.maximum(problem.fleet.available[rows] - 1, 0)
    lost = [number for number, row in enumerate(instance.customers) if row.id in commitments.stranded]
    pins.needs[lost], problem.nodes.skip_cost[lost], problem.nodes.is_required[lost] = _STRANDED, 0, 0


def _send_off_trunks(parts: Parts, problem: Any, pins: Any) -> None:
    """Goods on one that has left are like any that are released at a dock, and no others can join them."""
    instance, own, gone = parts.instance, problem.ties and problem.ties.consignments, trunks_gone(parts.instance)
    numbers = {row.id: number for number, row in enumerate(instance.customers)}
    for place, trunk in enumerate(trunks_of(instance) if parts.shape.trunks else ()):
        if trunk.id in gone:
            customers = [node for name in gone[trunk.id].customers if own.twin[node := numbers[name]] != NOBODY]
            own.twin[[*customers, *own.twin[customers]]], own.trunks.start[place] = NOBODY, NOBODY
            problem.nodes.release[customers] = np.maximum(problem.nodes.release[customers], own.trunks.ready[place])
            pins.start[customers] = own.trunks.end[place]


def _set_aside(parts: Parts, proxies: np.ndarray, members: list[list[int]]) -> None:
    """No step goes to a route that can't change at all. That also keeps the amounts of a locked pickup."""
    instance, commitments = parts.instance, commitments_of(parts.instance)
    vans = [own for own in commitments.kept if not isinstance(own.route, PickupRoute)]
    trips, is_open = Counter(own.route.tour for own in vans), {own.route.tour for own in vans if not _is_over(own)}

    def is_settled(kept: Kept) -> bool:
        tour = kept.route.tour
        if isinstance(kept.route, PickupRoute):
            return _is_over(kept) or not instance.consignments
        is_full = tour in commitments.ended or trips[tour] >= instance.index.vehicles[kept.route.vehicle].trips
        return is_full and tour not in is_open

    settled = {node for kept, nodes in zip(commitments.kept, members) if is_settled(kept) for node in nodes}
    for side in (range(len(instance.customers)), range(len(instance.customers), len(parts.sites))):
        aside, others = ([node for node in side if (node in settled) == is_it] for is_it in (True, False))
        if others or side.start:  # only the pickups' steps can do without any route
            proxies[aside] = np.resize(others or np.roll(aside, 1), len(aside))


def _is_over(kept: Kept) -> bool:
    """As far as the plan can change it."""
    return kept.route.begun and kept.admits == Admits.NONE
