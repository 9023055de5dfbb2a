"""A plan that the search has found gets back all that the kernels don't carry: marks, numbers and exact times."""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from jaxroute.model.commitments import Admits, Commitments, Kept, commitments_of, trunks_gone
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, PlacedBreak, Plan, Route, routes_of, tour_numbers, with_routes
from jaxroute.model.replanning.tours import numbered_like

_DECIMALS = 9  # of an amount


def with_all_kept(instance: Instance, plan: Plan, deals_doors: bool) -> Plan | None:
    """None if it breaks a commitment. `deals_doors` if the search has ignored them."""
    commitments, routes, found = commitments_of(instance), list(routes_of(plan)), tour_numbers(plan)
    numbers, places = dict[int, int](), {_first_stop(route): place for place, route in enumerate(routes)}
    for kept in commitments.kept:
        firsts = (places.get(_goods_at(kept.route, stop)) for stop in kept.route.stops[: kept.staying])
        candidates = range(len(plan.pickups)) if _is_pooled(kept.route) else (p for p in firsts if p is not None)
        place = next((p for p in candidates if _continues(instance, kept, routes[p], deals_doors)), None)
        if place is None or numbers.setdefault(found[place], kept.route.tour or 0) != kept.route.tour:
            return None
        routes[place] = _marked_like(kept, routes[place])
    if len(set(numbers.values())) < len(numbers):
        return None
    taken = {*numbers.values(), *(own.tour for own in commitments.plan.off_road)}
    free = (number for number in count(1) if number not in taken)
    numbers |= {tour: next(free) for tour in dict.fromkeys(found) if tour not in numbers}
    routes = [route.model_copy(update={"tour": numbers[tour]}) for route, tour in zip(routes, found)]
    if any(route.tour in commitments.ended and not route.begun for route in routes):
        return None
    plan = with_routes(plan, _in_order(commitments, routes))
    trunks = (*(load for load in trunks_gone(instance).values() if load.customers), *plan.trunks)
    plan = plan.model_copy(
        update={"now": commitments.plan.now, "off_road": commitments.plan.off_road, "trunks": trunks}
    )
    return numbered_like(_with_doors_dealt(instance, plan) if deals_doors else plan, commitments.plan)


def _is_pooled(route: Route) -> bool:
    return isinstance(route, PickupRoute) and bool(route.commodities)


def _goods_at(route: Route, stop: Any) -> tuple[Any, ...]:
    if isinstance(route, PickupRoute):
        return stop.supplier, stop.customer or (route.commodity_at(stop), round(stop.amount, _DECIMALS))
    return (stop.customer,)


def _first_stop(route: Route) -> tuple[Any, ...]:
    return _goods_at(route, route.stops[0])


def _continues(instance: Instance, kept: Kept, route: Route, ignores_doors: bool) -> bool:
    """Whether a route that is yet to be marked is what the kept one may become."""
    old = kept.route
    before, now = ([_goods_at(own, stop) for stop in own.stops] for own in (old, route))
    fields = ["vehicle", "start", *["end"] * kept.keeps_end, *["door"] * (old.begun and not ignores_doors)]
    if route.begun or route.locked or any(getattr(old, name) != getattr(route, name) for name in fields):
        return False
    staying = set(before[: kept.staying])
    gained: list[Any] = [stop for stop, goods in zip(route.stops, now) if goods not in staying]
    if gained and kept.admits != Admits.ANY:
        customers = instance.index.customers
        if kept.admits == Admits.NONE or any(
            Admits.least_for(customers[str(s.customer)]) > kept.admits for s in gained
        ):
            return False
    return now[: kept.fixed] == before[: kept.fixed] and staying <= set(now)


def _marked_like(kept: Kept, route: Route) -> Route:
    old, taken = kept.route, {number for number, legs in kept.breaks.items() if legs.is_taken}
    breaks: list[PlacedBreak] = [own for own in old.breaks if own.number in taken]
    breaks += [own for own in route.breaks if own.number not in taken and own.after >= kept.breaks[own.number].first]
    changes = {"begun": old.begun, "locked": old.locked, "breaks": tuple(sorted(breaks, key=lambda own: own.after))}
    return route.model_copy(update=changes | ({"depart": old.depart, "door": old.door} if old.begun else {}))


def _in_order(commitments: Commitments, routes: list[Route]) -> list[Route]:
    """The deliveries that have begun come first at their doors, in the order that they had."""
    turns = {(own.tour, own.depart): place for place, own in enumerate(commitments.plan.deliveries) if own.begun}
    return sorted(
        routes, key=lambda own: 0 if isinstance(own, PickupRoute) else turns.get((own.tour, own.depart), len(routes))
    )


def _with_doors_dealt(instance: Instance, plan: Plan) -> Plan:
    """Each route that is yet to begin takes the door that the fewest others have."""

    def dealt(routes: tuple[Route, ...], side: str) -> Iterator[Route]:
        users = Counter((route.start, route.door) for route in routes if route.begun)
        for route in routes:
            if not route.begun:
                doors = range(1, min(getattr(instance.index.docks[route.start], side), len(routes)) + 1)
                _, door = min((users[route.start, door], door) for door in doors)
                users[route.start, door] += 1
                route = route.model_copy(update={"door": door})
            yield route

    return with_routes(plan, [*dealt(plan.pickups, "inbound_doors"), *dealt(plan.deliveries, "outbound_doors")])
