"""Drives a plan's routes: times, loads, distances, litres and what each route costs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxroute.model.fields import NO_SPACE
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, PickupRoute, tours_of
from jaxroute.model.records import Customer, Physics, Vehicle


class Call(NamedTuple):
    """One stop of a route."""

    site: str
    arrive: float
    leave: float
    amounts: Mapping[str, float]
    early: float = 0.0
    late: float = 0.0
    wait: float = 0.0  # between arriving and the start of service


class Charges(NamedTuple):
    """Money by kind. Programs unpack these six, so wages and skip costs stand beside them."""

    dispatch: float = 0.0
    distance: float = 0.0
    fuel: float = 0.0
    early: float = 0.0
    late: float = 0.0
    forklift: float = 0.0

    @property
    def total(self) -> float:
        return math.fsum(self)


@dataclass(frozen=True)
class Trip:
    """A route as it is driven."""

    name: str
    vehicle: Vehicle
    start: str
    end: str
    door: int
    depart: float
    arrive: float
    calls: tuple[Call, ...]
    load: float
    distance: float
    litres: float
    charges: Charges
    missing_roads: tuple[tuple[str, str], ...]
    wages: float = 0.0  # with the time at the dock since the trip before
    loaded: float = 0.0  # the soonest that it could have left
    space: Mapping[str, float] = NO_SPACE
    tour: int = 0  # of a delivery: the number of its vehicle, from 1
    turn: int = 1  # in its tour
    returns: bool = True  # if not, `arrive` is when it leaves the last customer

    @property
    def number(self) -> int:
        """Among the plan's pickups, or its deliveries."""
        return int(self.name.rpartition(" ")[2])

    @property
    def cost(self) -> float:
        return self.charges.total + self.wages

    @property
    def fill(self) -> float:
        return self.load / self.vehicle.capacity

    @property
    def path(self) -> list[str]:
        return [self.start, *(call.site for call in self.calls), *[self.end] * self.returns]


Tour = Sequence[Trip]  # one vehicle's


def name_of(tour: Tour) -> str:
    return tour[0].name if len(tour) == 1 else f"deliveries {', '.join(str(trip.number) for trip in tour)}"


class Legs(NamedTuple):
    """The legs of one route. A missing road counts as no distance, and is listed."""

    distance: list[float]
    minutes: list[float]
    rise: list[float]
    missing: tuple[tuple[str, str], ...]


def legs_of(instance: Instance, vehicle: Vehicle, path: Sequence[str]) -> Legs:
    roads, position = instance.roads, instance.index.position
    sites = np.array([position[site] for site in path])
    distance = roads.distance(sites[:-1], sites[1:]).tolist()
    minutes = [km * 60 / vehicle.speed for km in distance]
    if instance.network.duration is not None:
        minutes = instance.network.duration[sites[:-1], sites[1:]].tolist()
    gaps = [leg for leg, length in enumerate(distance) if length == math.inf]
    for leg in gaps:
        distance[leg] = minutes[leg] = 0.0
    heights = roads.elevation[sites]
    return Legs(distance, minutes, (heights[1:] - heights[:-1]).tolist(), tuple((path[g], path[g + 1]) for g in gaps))


def delivery_legs(instance: Instance, route: DeliveryRoute, is_last: bool) -> Legs:
    """An open route's last leg goes nowhere."""
    vehicle, path = instance.index.vehicles[route.vehicle], [route.start, *(stop.customer for stop in route.stops)]
    return legs_of(instance, vehicle, [*path, path[-1] if is_last and not vehicle.returns else route.end])


def not_before(instance: Instance, route: DeliveryRoute, ready: Mapping[str, float]) -> float:
    """When the dock, the goods and the driver are ready, whatever trip came before."""
    customers, starts = instance.index.customers, instance.index.vehicles[route.vehicle].starts
    moments = [ready[route.start], starts, *(customers[stop.customer].release for stop in route.stops)]
    return max(moment for moment in moments if moment is not None)


def _litres(physics: Physics, vehicle: Vehicle, legs: Legs, aboard: Iterable[float]) -> float:
    drag = 0.5 * vehicle.drag_coefficient * vehicle.frontal_area * physics.air_density * (vehicle.speed / 3.6) ** 2
    level, kilojoules = _pull(physics, 0.0), []
    for km, rise, load in zip(legs.distance, legs.rise, aboard):
        pull = _pull(physics, max(-1.0, min(1.0, rise / (1000 * km)))) if rise and km else level
        kilojoules.append((1000 * (vehicle.curb_weight + load) * pull + drag) * km)
    return math.fsum(kilojoules) / (3600 * physics.fuel_energy * physics.engine_efficiency)


def _pull(physics: Physics, sine: float) -> float:
    """Newtons for each kilogram, on a slope with this sine."""
    slope_and_rolling = physics.gravity * (sine + physics.rolling_resistance * math.sqrt(1 - sine * sine))
    return max(0.0, physics.acceleration + slope_and_rolling)


def drive_pickups(instance: Instance, routes: Sequence[PickupRoute]) -> tuple[tuple[Trip, ...], dict[str, float]]:
    """The pickups, timed so that each dock's arrive together, and the moment at which each dock is ready."""
    trips = [_drive_pickup(instance, route, number) for number, route in enumerate(routes, 1)]
    ready = {}
    for dock in instance.docks:
        ready[dock.id] = dock.opens
        if instance.rules.delivery_start == "after_pickup":
            longest = max((trip.arrive for trip in trips if trip.start == dock.id), default=0.0)
            ready[dock.id] += longest + dock.transfer_time
    docks = instance.index.docks
    return tuple(_arriving_at(trip, ready[trip.end] - docks[trip.end].transfer_time) for trip in trips), ready


def drive_tours(instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float]) -> list[Tour]:
    return [
        drive_tour(instance, {place + 1: routes[place] for place in places}, ready, tour)
        for tour, places in enumerate(tours_of(routes), 1)
    ]


def drive_tour(
    instance: Instance, routes: Mapping[int, DeliveryRoute], ready: Mapping[str, float], tour: int = 1
) -> Tour:
    """One vehicle's routes, each under its number in the plan."""
    trips: list[Trip] = []
    for turn, (number, route) in enumerate(routes.items(), 1):
        vehicle, is_last = instance.index.vehicles[route.vehicle], turn == len(routes)
        customers = [instance.index.customers[stop.customer] for stop in route.stops]
        legs, loaded = delivery_legs(instance, route, is_last), not_before(instance, route, ready)
        loaded = max(loaded, trips[-1].arrive + vehicle.reload_time) if trips else loaded
        depart = loaded if route.depart is None else route.depart
        calls, aboard = _served(instance, customers, legs, depart)
        arrive = (calls[-1].leave if calls else depart) + legs.minutes[-1]
        litres, charges = _price(instance, vehicle, legs, aboard, calls)
        trips.append(
            Trip(
                f"delivery {number}", vehicle, route.start, route.end, route.door, depart, arrive, tuple(calls),
                aboard[0], math.fsum(legs.distance), litres, charges._replace(dispatch=0.0) if trips else charges,
                legs.missing, wages=vehicle.hourly_cost * (arrive - (trips[-1].arrive if trips else depart)) / 60,
                loaded=loaded, space=_space_of(instance, customers), tour=tour, turn=turn,
                returns=vehicle.returns or not is_last,
            )
        )  # fmt: skip
    return tuple(trips)


def _served(
    instance: Instance, customers: Sequence[Customer], legs: Legs, clock: float
) -> tuple[list[Call], list[float]]:
    """The calls of a route that leaves at `clock`, and the tonnes aboard on each leg."""
    waits, handling = instance.rules.windows != "soft", instance.handling.minutes_per_tonne
    calls, aboard = [], [math.fsum(customer.demand.total for customer in customers)]
    for customer, minutes in zip(customers, legs.minutes):
        arrive = clock + minutes
        earliest, latest, demand = customer.earliest, customer.latest, customer.demand
        early = earliest - arrive if earliest is not None and arrive < earliest else 0.0
        late = arrive - latest if latest is not None and arrive > latest else 0.0
        clock = arrive + waits * early + customer.service + handling * demand.total
        calls.append(Call(customer.id, arrive, clock, demand, early, late, waits * early))
        aboard.append(max(0.0, aboard[-1] - demand.total))
    return calls, aboard


def _space_of(instance: Instance, customers: Sequence[Customer]) -> Mapping[str, float]:
    return {kind: math.fsum(row.space.get(kind, 0) for row in customers) for kind in instance.kinds_of_space}


def _drive_pickup(instance: Instance, route: PickupRoute, number: int) -> Trip:
    """The route on a clock that starts at 0."""
    vehicle = instance.index.vehicles[route.vehicle]
    legs = legs_of(instance, vehicle, [route.dock, *(stop.supplier for stop in route.stops), route.dock])
    clock, calls, aboard = 0.0, [], [0.0]
    for stop, minutes in zip(route.stops, legs.minutes):
        arrive = clock + minutes
        service = instance.index.suppliers[stop.supplier].service
        clock = arrive + service + instance.handling.minutes_per_tonne * stop.amount
        calls.append(Call(stop.supplier, arrive, clock, {route.commodity: stop.amount}))
        aboard.append(aboard[-1] + stop.amount)
    litres, charges = _price(instance, vehicle, legs, aboard, calls)
    return Trip(
        f"pickup {number}", vehicle, route.dock, route.dock, route.door, 0.0, clock + legs.minutes[-1],
        tuple(calls), aboard[-1], math.fsum(legs.distance), litres, charges, legs.missing,
        wages=vehicle.hourly_cost * (clock + legs.minutes[-1]) / 60,
    )  # fmt: skip


def _arriving_at(trip: Trip, moment: float) -> Trip:
    shift = moment - trip.arrive
    calls = tuple(Call(call.site, call.arrive + shift, call.leave + shift, call.amounts) for call in trip.calls)
    return replace(trip, depart=trip.depart + shift, loaded=trip.depart + shift, arrive=moment, calls=calls)


def _price(
    instance: Instance, vehicle: Vehicle, legs: Legs, aboard: Iterable[float], calls: Sequence[Call]
) -> tuple[float, Charges]:
    litres = _litres(instance.physics, vehicle, legs, aboard)
    return litres, Charges(
        dispatch=vehicle.fixed_cost,
        distance=instance.distance_price(vehicle) * math.fsum(legs.distance),
        fuel=(instance.costs.fuel_price or 0.0) * litres,
        early=instance.early_price * math.fsum(call.early for call in calls),
        late=instance.costs.late * math.fsum(call.late for call in calls),
    )
