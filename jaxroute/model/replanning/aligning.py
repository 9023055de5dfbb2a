"""Drivers and dock staff should find what didn't change where it was."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import filterfalse
from typing import TypeVar

from jaxroute.model.checking.checker import check
from jaxroute.model.checking.idle_doors import is_no_worse
from jaxroute.model.departures import with_best_departures
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, PickupRoute, Plan, routes_of
from jaxroute.model.replanning.tours import numbered_like, without_needless_numbers

Route = TypeVar("Route", PickupRoute, DeliveryRoute)


def aligned_with(instance: Instance, plan: Plan, previous: Plan) -> Plan:
    """`plan` with the numbers of `previous`, and with its doors and orders of stops wherever they cost no more."""
    plan = numbered_like(plan, previous)
    pickups = _renumbered_in_turn(instance, plan.pickups, previous.pickups)
    deliveries = _renumbered_in_turn(instance, plan.deliveries, previous.deliveries)
    plan = plan.model_copy(update={"pickups": pickups, "deliveries": deliveries})
    verdict = check(instance, plan)
    for restore in (_with_old_orders, _with_old_doors, _with_old_inbound_doors):
        tried: set[Plan] = set()
        while candidate := next(filterfalse(tried.__contains__, restore(instance, plan, previous)), None):
            tried.add(candidate)
            other = check(instance, candidate)
            if is_no_worse(other, verdict) and _begun(candidate) == _begun(plan):
                plan, verdict = candidate, other
    return plan if plan.now is not None or plan.off_road else without_needless_numbers(plan)


def _begun(plan: Plan) -> list[PickupRoute | DeliveryRoute]:
    return [route for route in routes_of(plan) if route.begun]


def _sites(route: PickupRoute | DeliveryRoute) -> list[str]:
    if isinstance(route, PickupRoute):
        return [stop.supplier + (f" for {stop.customer}" if stop.customer else "") for stop in route.stops]
    return [stop.customer for stop in route.stops]


def _visits(route: PickupRoute | DeliveryRoute) -> set[tuple[str, ...]]:
    goods = (route.dock, *route.commodities) if isinstance(route, PickupRoute) else ()
    return {(site, *goods) for site in _sites(route)}


def _forerunners(routes: Sequence[Route], previous: Sequence[Route]) -> dict[int, int]:
    """For each route, the earlier one that it is most like. Unchanged routes are paired first."""
    new, old = [_visits(route) for route in routes], [_visits(route) for route in previous]
    likeness = [
        (-len(now & before) / len(now | before), place, old_place)
        for place, now in enumerate(new)
        for old_place, before in enumerate(old)
        if now & before
    ]
    pairs: dict[int, int] = {}
    for _, place, old_place in sorted(likeness):
        if place not in pairs and old_place not in pairs.values():
            pairs[place] = old_place
    return pairs


def _renumbered(routes: Sequence[Route], previous: Sequence[Route]) -> list[int]:
    """The places of the routes, in their new order. With fewer routes, the last ones move into the gaps."""
    placed = {old: place for place, old in _forerunners(routes, previous).items() if old < len(routes)}
    others = (place for place in range(len(routes)) if place not in placed.values())
    return [placed[number] if number in placed else next(others) for number in range(len(routes))]


def _renumbered_in_turn(instance: Instance, routes: Sequence[Route], previous: Sequence[Route]) -> tuple[Route, ...]:
    """The routes of a queue or a tour keep the numbers that they get together, but not at the cost of their order."""
    order, chains = _renumbered(routes, previous), _chains(instance, routes)
    for chain in chains:
        members = iter(chain)
        order = [next(members) if place in chain else place for place in order]
    is_kept = all([place for place in order if place in chain] == chain for chain in chains)
    return tuple(routes[place] for place in order) if is_kept else tuple(routes)


def _chains(instance: Instance, routes: Sequence[Route]) -> list[list[int]]:
    """The places of routes that must be listed in their order."""
    chains: dict[object, list[int]] = defaultdict(list)
    for place, route in enumerate(routes):
        if isinstance(route, PickupRoute):
            if instance.has_pickup_clock:
                chains[route.dock, route.door].append(place)
            continue
        if route.start in instance.loading_docks:
            chains[route.start, route.door].append(place)
        if route.tour is not None:
            chains[route.tour].append(place)
    return [chain for chain in chains.values() if len(chain) > 1]


def _unchanged(plan: Plan, previous: Plan) -> Iterator[tuple[int, DeliveryRoute, DeliveryRoute]]:
    """The deliveries that serve the same customers from the same dock as before."""
    earlier = {(route.start, frozenset(_sites(route))): route for route in previous.deliveries}
    for place, route in enumerate(plan.deliveries):
        if (old := earlier.get((route.start, frozenset(_sites(route))))) is not None:
            yield place, route, old


def _changed(plan: Plan, table: str, changes: dict[int, dict[str, object]]) -> Plan:
    routes = [route.model_copy(update=changes.get(place, {})) for place, route in enumerate(getattr(plan, table))]
    return plan.model_copy(update={table: tuple(routes)})


def _with_old_orders(instance: Instance, plan: Plan, previous: Plan) -> Iterator[Plan]:
    for place, route, old in _unchanged(plan, previous):
        if route.stops != old.stops and not (route.begun or route.locked):
            yield with_best_departures(
                instance,
                _changed(
                    plan,
                    "deliveries",
                    {place: {"stops": old.stops, "breaks": old.breaks if old.vehicle == route.vehicle else ()}},
                ),
            )


def _with_old_doors(instance: Instance, plan: Plan, previous: Plan) -> Iterator[Plan]:
    """Each candidate puts one more route back, and moves none that is back already."""
    unchanged = list(_unchanged(plan, previous))
    settled = {place for place, route, old in unchanged if route.door == old.door}
    for place, route, old in unchanged:
        if place not in settled:
            in_the_way = [
                other
                for other, rival in enumerate(plan.deliveries)
                if (rival.start, rival.door) == (route.start, old.door) and other not in settled
            ]
            for swapped in ([], in_the_way[:1], in_the_way):
                doors: dict[int, dict[str, object]] = {other: {"door": route.door} for other in swapped}
                yield _changed(plan, "deliveries", doors | {place: {"door": old.door}})


def _with_old_inbound_doors(instance: Instance, plan: Plan, previous: Plan) -> Iterator[Plan]:
    """A commodity has one door at a dock, so its routes move together."""

    def goods(route: PickupRoute) -> tuple[str, ...]:
        return route.dock, *route.commodities

    old_doors = {goods(route): route.door for route in previous.pickups}
    for route in plan.pickups:
        if (door := old_doors.get(goods(route), route.door)) != route.door:
            changes: dict[int, dict[str, object]] = {}
            for place, other in enumerate(plan.pickups):
                if goods(other) == goods(route):
                    changes[place] = {"door": door}
                elif (other.dock, other.door) == (route.dock, door) and old_doors.get(goods(other)) != door:
                    changes[place] = {"door": route.door}
            yield _changed(plan, "pickups", changes)
