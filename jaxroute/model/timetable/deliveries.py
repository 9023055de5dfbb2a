"""Loads the deliveries, each in its turn at its door, and drives them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, tours_of
from jaxroute.model.records import Customer
from jaxroute.model.timetable.driver import Driver
from jaxroute.model.timetable.handover import NO_HANDOVER, Handover
from jaxroute.model.timetable.legs import Legs, legs_of, price, space_of
from jaxroute.model.timetable.trips import Call, Cargo, Tour, Trip, soonest_start
from jaxroute.model.values.fields import TOLERANCE


class _Door(NamedTuple):
    busy_since: float = -math.inf  # without a break
    free: float = -math.inf


class _Loading(NamedTuple):
    """The fields of a `Trip`."""

    loaded: float
    depart: float
    queued: float
    handled: float
    is_handled: bool = True


def delivery_legs(instance: Instance, route: DeliveryRoute, is_last: bool) -> Legs:
    """An open route's last leg goes nowhere."""
    vehicle, path = instance.index.vehicles[route.vehicle], [route.start, *(stop.customer for stop in route.stops)]
    return legs_of(instance, vehicle, [*path, path[-1] if is_last and not vehicle.returns else route.end])


def not_before(instance: Instance, route: DeliveryRoute, ready: Mapping[str, float]) -> float:
    """When the dock, the goods and the driver are ready, whatever trip came before."""
    customers, starts = instance.index.customers, instance.index.vehicles[route.vehicle].starts
    moments = [ready[route.start], starts, *(customers[stop.customer].release for stop in route.stops)]
    return max(moment for moment in moments if moment is not None)


def drive_tours(
    instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float], handover: Handover = NO_HANDOVER
) -> list[Tour]:
    """The deliveries of each vehicle."""
    tours = [[place + 1 for place in places] for places in tours_of(routes)]
    return _driven(instance, dict(enumerate(routes, 1)), tours, ready, handover)


def drive_tour(instance: Instance, routes: Mapping[int, DeliveryRoute], ready: Mapping[str, float]) -> Tour:
    """One vehicle's routes, each under its number in the plan, with the doors to itself."""
    return _driven(instance, routes, [list(routes)], ready, NO_HANDOVER)[0]


def _driven(
    instance: Instance, routes: Mapping[int, DeliveryRoute], tours: Sequence[Sequence[int]], ready: Mapping[str, float],
    handover: Handover,
) -> list[Tour]:  # fmt: skip
    """In the order of the list, so that whatever a route waits for has been driven."""
    tour_of = {number: tour for tour, numbers in enumerate(tours) for number in numbers}
    driven, doors = [list[Trip]() for _ in tours], dict[tuple[str, int], _Door]()
    for number, route in routes.items():
        tour, vehicle = tour_of[number], instance.index.vehicles[route.vehicle]
        trips, is_last = driven[tour], number == tours[tour][-1]
        customers = [instance.index.customers[stop.customer] for stop in route.stops]
        pickup = None if trips or route.tour is None else handover.vehicles.get(route.tour)
        free = trips[-1].arrive if trips else pickup.at_door[1] if pickup else -math.inf
        now = soonest_start(route, handover.now)
        able, awaited = max(not_before(instance, route, ready), free + vehicle.reload_time, now), ""
        for row in customers if handover.trucks else ():
            unloaded = handover.unloaded(row.id)
            if unloaded is not None and (across := unloaded + instance.index.docks[route.start].transfer_time) > able:
                able, awaited = across, row.id
        kept = pickup.aboard if pickup else frozenset()
        taken = [row for row in customers if row.id not in kept] if kept else customers
        loading = _loaded(instance, route, taken, able, doors, is_handled=bool(taken or not kept))
        legs = delivery_legs(instance, route, is_last)
        paid_from = trips[-1].arrive if trips else pickup.depart if pickup else loading.depart
        returns, before = vehicle.returns or not is_last, trips[-1] if trips else pickup
        breaks = [(min(own.after, len(customers)), own.number) for own in route.breaks]
        driver = Driver(vehicle, instance.traffic, loading.depart, before.at_wheel if before else 0.0, breaks)
        calls, aboard = _served(instance, customers, legs, driver)
        if returns:
            driver.drive(legs.minutes[-1])
        arrive, misplaced = driver.clock, tuple(own for leg, own in breaks if leg == len(customers) and not returns)
        litres, charges = price(instance, vehicle, legs, aboard, calls)
        trips.append(
            Trip(
                f"delivery {number}", vehicle, route.start, route.end, route.door, arrive=arrive, calls=tuple(calls),
                load=aboard[0], distance=math.fsum(legs.distance), litres=litres,
                charges=charges._replace(dispatch=0.0) if trips else charges, missing_roads=legs.missing,
                wages=vehicle.hourly_cost * (arrive - paid_from) / 60, aboard=kept, awaited=awaited,
                space=space_of(instance, customers), turn=len(trips) + 1,
                tour=handover.tours[number - 1] if handover.tours else tour, begun=route.begun, locked=route.locked,
                returns=returns, after_stops=_after_stops(instance, customers, aboard), pauses=tuple(driver.pauses),
                at_wheel=driver.at_wheel, misplaced_breaks=misplaced, now=now, **loading._asdict(),
            )
        )  # fmt: skip
    return [tuple(trips) for trips in driven]


def _loaded(
    instance: Instance,
    route: DeliveryRoute,
    customers: Sequence[Customer],
    able: float,
    doors: dict[tuple[str, int], _Door],
    is_handled: bool,
) -> _Loading:
    """A route that is `able` to take these customers' goods at some moment takes its turn at one of the `doors`."""
    if route.start not in instance.loading_docks or not is_handled:
        return _Loading(able, able if route.depart is None else route.depart, 0.0, 0.0, is_handled)
    door, tonnes = doors.get((route.start, route.door), _Door()), math.fsum(row.planned.total for row in customers)
    minutes = instance.loading_at(instance.index.docks[route.start], tonnes)
    loaded = max(able, door.free) + minutes
    depart = loaded if route.depart is None else route.depart
    follows_on = depart - minutes <= door.free + TOLERANCE
    doors[route.start, route.door] = _Door(door.busy_since if follows_on else depart - minutes, max(depart, door.free))
    # A vehicle that may leave when it likes isn't kept waiting by a door that stands idle.
    waits_from = max(able, door.busy_since) if instance.rules.flexible_departure else able
    return _Loading(loaded, depart, max(0.0, door.free - waits_from) if follows_on else 0.0, minutes)


def _served(
    instance: Instance, customers: Sequence[Customer], legs: Legs, driver: Driver
) -> tuple[list[Call], list[float]]:
    """The calls of a route, and the tonnes aboard on each leg."""
    waits = instance.rules.windows != "soft"
    calls, aboard = [], [math.fsum(customer.planned.total for customer in customers)]
    for leg, customer in enumerate(customers):
        driver.drive(legs.minutes[leg])
        arrive, *minutes = driver.call(customer, waits, legs.setup_after(leg, customer) + instance.stay_at(customer))
        calls.append(Call(customer.id, arrive, driver.clock, customer.planned, *minutes))
        aboard.append(max(0.0, aboard[-1] - customer.planned.total) + customer.collect)
    return calls, aboard


def _after_stops(instance: Instance, customers: Sequence[Customer], aboard: Sequence[float]) -> tuple[Cargo, ...]:
    if not (instance.has_collections and any(customer.hands_back for customer in customers)):
        return ()
    spaces = [space_of(instance, customers)]
    for row in customers:
        left = {kind: max(0.0, taken - row.space.get(kind, 0)) for kind, taken in spaces[-1].items()}
        spaces.append({kind: taken + row.collect_space.get(kind, 0) for kind, taken in left.items()})
    return tuple(map(Cargo, aboard[1:], spaces[1:]))
