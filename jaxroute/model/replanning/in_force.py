"""The plan in force at some moment: which routes have begun, how far they have come, and what is left to plan."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.model.commitments import Admits, Commitments, Kept, Legs, is_past
from jaxroute.model.departures.breaks import driven_days
from jaxroute.model.instance import Instance
from jaxroute.model.plan import (
    MOST_LOST,
    DeliveryRoute,
    OffRoad,
    PickupRoute,
    Plan,
    Route,
    TourNumber,
    TrunkLoad,
    routes_of,
    tours_of,
    with_routes,
    without_stops,
    without_unknown_names,
)
from jaxroute.model.replanning.tours import numbered, tours_by_customer
from jaxroute.model.timetable import Tour, Trip, visits_of
from jaxroute.model.timetable.breaches import break_breaches
from jaxroute.model.values.fields import Moment, Quantity, Record, figure

_WRITTEN_TONNES = 1e-5  # a file rounds its loads


def _as_several(value: Any) -> Any:
    return (value,) if isinstance(value, int | str) else value


class Replanning(Record):
    """What a user says besides the plan in force."""

    now: Moment | None = None
    off_road: Annotated[tuple[TourNumber, ...], BeforeValidator(_as_several)] = ()
    change_cost: Quantity = 0

    @property
    def most_lost(self) -> float:
        """Whoever says any of this means that plan, however few of its customers are left."""
        return MOST_LOST if self == Replanning() else 1

    def require_no_plan(self) -> None:
        """Each of them refers to one."""
        for name in (name for name, value in self if value != Replanning.model_fields[name].default):
            raise InputError(f"{name}: needs the plan in force; give that as initial")


def commitments_in(instance: Instance, previous: Plan, asked: Replanning) -> Commitments:
    """Its times are those of the instance as it is now, without the orders that have been cancelled."""
    given, now = numbered(previous), _now(instance, previous, asked.now)
    absent = _absent_tours(given, asked.off_road)
    _require_vehicles(instance, given, is_under_way=now is not None or bool(absent))
    plan = numbered(without_unknown_names(instance, given, asked.most_lost))
    days = {day[0].tour: day for day in driven_days(instance, plan)}
    trips = [trip for day in days.values() for trip in day]
    trips.sort(key=lambda trip: (not trip.is_pickup, trip.number))
    _refuse_pooled_goods(instance, trips, now)

    routes = [_marked(route, trip, now) for route, trip in zip(routes_of(plan), trips)]
    for words in _on_goods_aboard(instance, given, routes):
        note(words)
    off_road, left = {own.tour: own for own in plan.off_road}, list[tuple[Route, Trip]]()
    for route, trip in zip(routes, trips):
        if trip.tour in absent:
            route, aboard = _stopped(instance, route, trip, now)
            off_road[trip.tour] = OffRoad(
                tour=trip.tour, vehicle=route.vehicle, aboard=(*_aboard(off_road.get(trip.tour)), *aboard)
            )
        if route.begun or trip.tour not in off_road:
            left.append((route, trip))
    stranded = {name for own in off_road.values() for name in own.aboard}
    left = [(rest, trip) for route, trip in left if (rest := _without(route, stranded)).stops]
    trunks = [
        TrunkLoad(trunk=own.trunk, customers=tuple(c for c in own.customers if c not in stranded))
        for own in plan.trunks
    ]
    plan = with_routes(plan, _joined_up(instance, [route for route, _ in left], days))
    plan = plan.model_copy(update={"now": now, "off_road": tuple(off_road.values()), "trunks": tuple(trunks)})

    kept = tuple(
        _kept(instance, route, trip, days[trip.tour], math.inf if trip.tour in off_road else now)
        for route, (_, trip) in zip(routes_of(plan), left)
        if route.begun or route.locked
    )
    ended = {tour for tour, day in days.items() if not day[-1].returns and is_past(day[-1].arrive, now)}
    return Commitments(plan, kept, frozenset({*off_road, *ended}), asked.change_cost, tours_by_customer(given))


def _now(instance: Instance, previous: Plan, now: float | None) -> float | None:
    if previous.now is None:
        return now
    made = f"the initial plan was made at {instance.moment(previous.now)}"
    if now is None:
        note(f"{made}, and what had begun by then is kept; for another day, remove its now, off_road and begun")
        return previous.now
    if is_past(now, previous.now):
        raise InputError(f"now: is {instance.moment(now)}, but {made}; give that moment or a later one")
    return now


def _absent_tours(plan: Plan, tours: Collection[int]) -> set[int]:
    """Those that go off the road now."""
    before = {own.tour for own in plan.off_road}
    known = sorted({*before, *(route.tour or 0 for route in routes_of(plan))})
    for tour in (tour for tour in tours if tour not in known):
        raise InputError(f"off_road: the initial plan has no tour {tour}; it has {abridged([*map(str, known)], 20)}")
    return set(tours) - before


def _require_vehicles(instance: Instance, plan: Plan, is_under_way: bool) -> None:
    """Without its vehicle and its docks a route can't be timed, and so it can't be kept."""
    for route in (route for route in routes_of(plan) if is_under_way or route.locked or route.begun):
        docks = [dock for dock in (route.start, route.end) if dock not in instance.index.docks]
        for name in docks if route.vehicle in instance.index.vehicles else [route.vehicle]:
            remedy = "keep it there, and take the tour off the road" if is_under_way else "put it back, or unlock that"
            raise InputError(f"initial: tour {route.tour} uses {name!r}, which {instance.name!r} lacks; {remedy}")


def _refuse_pooled_goods(instance: Instance, trips: Sequence[Trip], now: float | None) -> None:
    trucks = [trip for trip in trips if trip.is_pickup and (trip.begun or is_past(trip.depart, now))]
    if trucks and not instance.consignments:
        first = min(trucks, key=lambda trip: trip.depart)
        raise InputError(
            f"now: {first.name} left at {instance.moment(first.depart)}, and pooled goods can't be replanned once a "
            "truck has left; give an earlier moment, or name each customer's supplier"
        )


def _marked(route: Route, trip: Trip, now: float | None) -> Route:
    has_begun = route.begun or is_past(trip.begins, now)
    return route.model_copy(update={"begun": True, "depart": trip.depart}) if has_begun else route


def _on_goods_aboard(instance: Instance, given: Plan, routes: Sequence[Route]) -> Iterator[str]:
    """What becomes of them, where their order has been cancelled or changed."""
    customers = instance.index.customers
    for route, before in zip(routes, routes_of(given)) if len(routes) == len(routes_of(given)) else ():
        names = [stop.customer for stop in before.stops if stop.customer is not None] if route.begun else []
        if cancelled := [name for name in names if name not in customers]:
            fate = "stay at" if isinstance(route, PickupRoute) else "come back to"
            yield (
                f"tour {route.tour} has begun, and no longer calls for {abridged(cancelled)}, cancelled since; any "
                f"goods of theirs that are aboard {fate} dock {route.end}, and count in no load"
            )
            continue
        loaded = given._loads.get(frozenset(names)) if isinstance(route, DeliveryRoute) else None
        tonnes = math.fsum(customers[name].planned.total for name in names)
        if loaded is not None and abs(tonnes - loaded) > _WRITTEN_TONNES:
            fate = f"the rest comes back to dock {route.end}" if tonnes < loaded else "make a new order of the rest"
            yield (
                f"tour {route.tour} has begun with {figure(loaded)} t, but its orders now come to {figure(tonnes)} t, "
                f"and are priced so; {fate}"
            )


def _aboard(absent: OffRoad | None) -> tuple[str, ...]:
    return absent.aboard if absent else ()


def _stops_in(instance: Instance, route: Route, calls: int) -> int:
    """A truck's call may be several."""
    return sum(map(len, visits_of(instance, route)[:calls])) if isinstance(route, PickupRoute) else calls


def _stopped(instance: Instance, route: Route, trip: Trip, now: float | None) -> tuple[Route, list[str]]:
    """As far as it has come, and the customers whose goods are stranded on it."""
    if now is None or not is_past(trip.depart, now):
        if route.locked:
            warn(f"{trip.name} is locked, but its tour {trip.tour} is off the road; its stops are planned afresh")
        return route.model_copy(update={"stops": ()}), []
    if trip.arrive <= now:
        return route, []
    reached = _stops_in(instance, route, sum(call.arrive <= now for call in trip.calls))
    if isinstance(route, PickupRoute):
        aboard = [str(stop.customer) for stop in route.stops[:reached]]
    else:
        ahead = (instance.index.customers[stop.customer] for stop in route.stops[reached:])
        aboard = [row.id for row in ahead if Admits.least_for(row) == Admits.ANY]
    return without_stops(route, [place < reached for place in range(len(route.stops))]), aboard


def _joined_up(instance: Instance, routes: Sequence[Route], days: dict[int, Tour]) -> list[Route]:
    """Where a tour has lost a trip, the one before leads to where the vehicle is due next."""
    pickups = [route for route in routes if isinstance(route, PickupRoute)]
    vans = [route for route in routes if isinstance(route, DeliveryRoute)]
    for places in tours_of(vans):
        for place, following in pairwise(places):
            vans[place] = vans[place].model_copy(update={"end": vans[following].start})
        last = vans[places[-1]]
        if instance.index.vehicles[last.vehicle].returns:
            changes: dict[str, Any] = {"end": days[last.tour or 0][-1].end}
        else:
            changes = {"end": last.start, "breaks": tuple(own for own in last.breaks if own.after < len(last.stops))}
        vans[places[-1]] = last.model_copy(update=changes)
    return [*pickups, *vans]


def _without(route: Route, stranded: Collection[str]) -> Route:
    """No van delivers goods that never reach its dock."""
    if isinstance(route, PickupRoute):
        return route
    for name in (stop.customer for stop in route.stops if route.locked and stop.customer in stranded):
        warn(f"tour {route.tour} has a locked route, but loses {name}, whose goods are stranded")
    return without_stops(route, [stop.customer not in stranded for stop in route.stops])


def _kept(instance: Instance, route: Route, trip: Trip, day: Tour, now: float | None) -> Kept:
    size, listed = len(route.stops), {own.number: own.after for own in route.breaks}
    vehicle, begins = instance.index.vehicles[route.vehicle], trip.begins if route.begun else None
    # The legs that have been begun, and those that are over, count on to the one after the last.
    started, over = (
        _stops_in(instance, route, count) if count <= len(trip.calls) else size + 1
        for count in (
            sum(is_past(moment, now) for moment in (trip.depart, *(call.leave for call in trip.calls))),
            sum(is_past(moment, now) for moment in (*(call.arrive for call in trip.calls), trip.arrive)),
        )
    )
    past = {pause.number for pause in trip.pauses if pause.kind == "break" and is_past(pause.begin, now)}
    is_frozen = route.locked and not (vehicle.breaks and any(break_breaches(instance, day)))
    breaks = {}
    for number, own in enumerate(vehicle.breaks, 1):
        if number in listed and (number in past or is_frozen):
            breaks[number] = Legs(listed[number], True)
        else:
            first = size + 1 if is_frozen else started if is_past(own.earliest, now) else over
            breaks[number] = Legs(min(first, listed.get(number, first)), False)
    if route.locked or started > size:
        return Kept(route, size, size, Admits.NONE, True, begins, breaks)
    if isinstance(route, PickupRoute):
        return Kept(route, started, started, Admits.ANY, True, begins, breaks)
    return Kept(route, started, size, Admits.WITHOUT_GOODS, False, begins, breaks)
