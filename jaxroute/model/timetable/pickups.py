"""Drives the pickups, unloads them, and finds when each dock is ready."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, PickupStop
from jaxroute.model.timetable.driver import Driver
from jaxroute.model.timetable.legs import legs_of, price, space_of
from jaxroute.model.timetable.trips import Call, Trip, soonest_start

_NO_LEG = -1


def drive_pickups(
    instance: Instance, routes: Sequence[PickupRoute], onward: Mapping[int, Collection[str]] | None = None,
    now: float | None = None, tours: Sequence[int] = (),
) -> tuple[tuple[Trip, ...], dict[str, float]]:  # fmt: skip
    """The pickups, and the moment at which each dock is ready.

    `onward` has, for each tour that goes on to deliver, the customers whose goods its first trip could keep aboard.
    """
    docks, is_after = instance.index.docks, instance.rules.delivery_start == "after_pickup"

    def departure(route: PickupRoute) -> float:
        if instance.has_pickup_clock and route.depart is not None:
            return route.depart
        starts = instance.index.vehicles[route.vehicle].starts
        return max(docks[route.dock].opens, -math.inf if starts is None else starts, soonest_start(route, now))

    trips = [
        drive_pickup(instance, route, departure(route), place + 1, now, tours[place] if tours else 0)
        for place, route in enumerate(routes)
    ]
    for place, route in enumerate(routes):
        if onward and route.tour is not None and route.tour in onward:
            trips[place] = _going_on(trips[place], onward[route.tour])
    if instance.has_pickup_clock:
        trips = _unloaded(instance, trips)
    ready = {}
    for dock in instance.docks:
        done = max((trip.at_door[1] for trip in trips if trip.end == dock.id), default=dock.opens)
        ready[dock.id] = done + dock.transfer_time if is_after and not instance.consignments else dock.opens
    if not instance.has_pickup_clock:
        trips = [_arriving_at(trip, ready[trip.end] - docks[trip.end].transfer_time) for trip in trips]
    return tuple(trips), ready


def visits_of(instance: Instance, route: PickupRoute) -> list[list[PickupStop]]:
    """With mixed loads, stops in a row at one supplier are one visit."""
    if not instance.has_mixed_loads:
        return [[stop] for stop in route.stops]
    return [list(stops) for _, stops in groupby(route.stops, key=lambda stop: stop.supplier)]


def drive_pickup(
    instance: Instance, route: PickupRoute, depart: float, number: int = 1, now: float | None = None, tour: int = 0
) -> Trip:
    """Up to its arrival. It has a call for each visit."""
    vehicle, visits = instance.index.vehicles[route.vehicle], visits_of(instance, route)
    legs = legs_of(instance, vehicle, [route.dock, *(stops[0].supplier for stops in visits), route.dock])
    leg_after = (
        {count: leg for leg, count in enumerate(accumulate(map(len, visits), initial=0))} if route.breaks else {}
    )
    breaks = [(leg_after.get(min(own.after, len(route.stops)), _NO_LEG), own.number) for own in route.breaks]
    driver = Driver(vehicle, instance.traffic, depart, 0.0, breaks)
    calls, aboard, customers = [], [0.0], instance.index.customers
    for leg, stops in enumerate(visits):
        supplier = instance.index.suppliers[stops[0].supplier]
        amounts: dict[str, float] = {}
        for stop in stops:
            goods = (
                {route.commodity_at(stop): stop.amount} if stop.customer is None else customers[stop.customer].planned
            )
            for commodity, tonnes in goods.items():
                amounts[commodity] = amounts.get(commodity, 0) + tonnes
        tonnes = math.fsum(amounts.values())
        stay = legs.setup_after(leg, supplier) + supplier.service + instance.handling.minutes_per_tonne * tonnes
        driver.drive(legs.minutes[leg])
        arrive, *minutes = driver.call(supplier, True, stay)
        calls.append(Call(supplier.id, arrive, driver.clock, amounts, *minutes))
        aboard.append(aboard[-1] + tonnes)
    litres, charges = price(instance, vehicle, legs, aboard, ())  # a supplier's hours are a rule, and have no price
    driver.drive(legs.minutes[-1])
    arrive, misplaced = driver.clock, tuple(own for leg, own in breaks if leg == _NO_LEG)
    trip = Trip(
        f"pickup {number}", vehicle, route.dock, route.dock, route.door, depart, arrive, tuple(calls), aboard[-1],
        math.fsum(legs.distance), litres, charges, legs.missing, wages=vehicle.hourly_cost * (arrive - depart) / 60,
        loaded=depart, pauses=tuple(driver.pauses), at_wheel=driver.at_wheel, misplaced_breaks=misplaced, tour=tour,
        begun=route.begun, locked=route.locked, now=soonest_start(route, now),
    )  # fmt: skip
    if not instance.consignments:
        return trip
    taken = tuple(tuple(stop.customer for stop in stops if stop.customer is not None) for stops in visits)
    return replace(trip, consignments=taken, space=space_of(instance, [customers[n] for names in taken for n in names]))


def _going_on(trip: Trip, first_stops: Collection[str]) -> Trip:
    """A vehicle that delivers too is paid for with its deliveries."""
    taken = {name for names in trip.consignments for name in names}
    aboard, charges = frozenset(taken.intersection(first_stops)), trip.charges._replace(dispatch=0.0)
    is_handled = not taken or aboard != taken
    return replace(trip, goes_on=True, charges=charges, wages=0.0, aboard=aboard, is_handled=is_handled)


def _unloaded(instance: Instance, trips: Sequence[Trip]) -> list[Trip]:
    """Each waits for those that are listed before it at its door."""
    unloaded, free = [], dict[tuple[str, int], float]()
    for trip in trips:
        if not trip.is_handled:
            unloaded.append(trip)
            continue
        tonnes = trip.load - math.fsum(instance.index.customers[name].planned.total for name in trip.aboard)
        door, minutes = (trip.end, trip.door), instance.unloading_at(instance.index.docks[trip.end], tonnes)
        unloaded.append(replace(trip, queued=max(0.0, free.get(door, -math.inf) - trip.arrive), handled=minutes))
        free[door] = unloaded[-1].at_door[1]
    return unloaded


def _arriving_at(trip: Trip, moment: float) -> Trip:
    shift = moment - trip.arrive
    calls = tuple(Call(call.site, call.arrive + shift, call.leave + shift, call.amounts) for call in trip.calls)
    pauses = tuple(own._replace(begin=own.begin + shift, end=own.end + shift) for own in trip.pauses)
    depart = trip.depart + shift
    return replace(trip, depart=depart, loaded=depart, arrive=moment, calls=calls, pauses=pauses)
