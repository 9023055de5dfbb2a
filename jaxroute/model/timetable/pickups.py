"""Drives the pickups, unloads them, and finds when each dock is ready."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, PickupStop
from jaxroute.model.timetable.legs import legs_of, price
from jaxroute.model.timetable.trips import Call, Trip
from jaxroute.model.values.fields import or_unlimited


def drive_pickups(instance: Instance, routes: Sequence[PickupRoute]) -> tuple[tuple[Trip, ...], dict[str, float]]:
    """The pickups, and the moment at which each dock is ready."""
    docks, is_after = instance.index.docks, instance.rules.delivery_start == "after_pickup"

    def departure(route: PickupRoute) -> float:
        return route.depart if instance.has_pickup_clock and route.depart is not None else docks[route.dock].opens

    trips = [drive_pickup(instance, route, departure(route), number) for number, route in enumerate(routes, 1)]
    if instance.has_pickup_clock:
        trips = _unloaded(instance, trips)
    ready = {}
    for dock in instance.docks:
        done = max((trip.at_door[1] for trip in trips if trip.end == dock.id), default=dock.opens)
        ready[dock.id] = done + dock.transfer_time if is_after else dock.opens
    if not instance.has_pickup_clock:
        trips = [_arriving_at(trip, ready[trip.end] - docks[trip.end].transfer_time) for trip in trips]
    return tuple(trips), ready


def visits_of(instance: Instance, route: PickupRoute) -> list[list[PickupStop]]:
    """With mixed loads, stops in a row at one supplier are one visit."""
    if not instance.rules.mixed_pickup:
        return [[stop] for stop in route.stops]
    return [list(stops) for _, stops in groupby(route.stops, key=lambda stop: stop.supplier)]


def drive_pickup(instance: Instance, route: PickupRoute, depart: float, number: int = 1) -> Trip:
    """Up to its arrival. It has a call for each visit."""
    vehicle, visits = instance.index.vehicles[route.vehicle], visits_of(instance, route)
    legs = legs_of(instance, vehicle, [route.dock, *(stops[0].supplier for stops in visits), route.dock])
    clock, calls, aboard = depart, [], [0.0]
    for stops, minutes in zip(visits, legs.minutes):
        supplier, arrive = instance.index.suppliers[stops[0].supplier], clock + minutes
        amounts: dict[str, float] = {}
        for stop in stops:
            commodity = route.commodity_at(stop)
            amounts[commodity] = amounts.get(commodity, 0) + stop.amount
        wait = 0.0 if supplier.earliest is None else max(0.0, supplier.earliest - arrive)
        late, tonnes = max(0.0, arrive - or_unlimited(supplier.latest)), math.fsum(amounts.values())
        clock = arrive + wait + supplier.service + instance.handling.minutes_per_tonne * tonnes
        calls.append(Call(supplier.id, arrive, clock, amounts, early=wait, late=late, wait=wait))
        aboard.append(aboard[-1] + tonnes)
    litres, charges = price(instance, vehicle, legs, aboard, ())  # a supplier's hours are a rule, and have no price
    arrive = clock + legs.minutes[-1]
    return Trip(
        f"pickup {number}", vehicle, route.dock, route.dock, route.door, depart, arrive, tuple(calls), aboard[-1],
        math.fsum(legs.distance), litres, charges, legs.missing, wages=vehicle.hourly_cost * (arrive - depart) / 60,
        loaded=depart,
    )  # fmt: skip


def _unloaded(instance: Instance, trips: Sequence[Trip]) -> list[Trip]:
    """Each waits for those that are listed before it at its door."""
    unloaded, free = [], dict[tuple[str, int], float]()
    for trip in trips:
        door, minutes = (trip.end, trip.door), instance.unloading_at(instance.index.docks[trip.end], trip.load)
        unloaded.append(replace(trip, queued=max(0.0, free.get(door, -math.inf) - trip.arrive), handled=minutes))
        free[door] = unloaded[-1].at_door[1]
    return unloaded


def _arriving_at(trip: Trip, moment: float) -> Trip:
    shift = moment - trip.arrive
    calls = tuple(Call(call.site, call.arrive + shift, call.leave + shift, call.amounts) for call in trip.calls)
    return replace(trip, depart=trip.depart + shift, loaded=trip.depart + shift, arrive=moment, calls=calls)
