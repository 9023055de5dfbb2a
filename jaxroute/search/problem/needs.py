"""The sizes that an instance needs."""

import math
from collections import Counter
from collections.abc import Iterable
from statistics import fmean, median

import numpy as np

from jaxroute import limits
from jaxroute.errors import located
from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.proofs.shortest import least_minutes
from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import STAND_IN, or_unlimited
from jaxroute.search.problem.profile import Features, OptionalRule, features_of, has_due_times, minds_doors
from jaxroute.search.problem.shape import Shape, fleet_of, offers_of, road_kinds, types_of
from jaxroute.search.problem.visits import offers_in

LONG_ROUTES_AT_ONCE = 3.2  # that a subproblem has room for
LONG_TOURS_AT_ONCE = 1.6  # few tours come near the longest that time allows
_SAMPLED_CUSTOMERS = 32
_SKEW = 3
_SPARE_TRIPS = 1.4  # times those that full loads would take
_MOST_VEHICLES = limits.MOST_PICKUP_TRUCKS


def needs_of(instance: Instance, best_effort: bool = False, rules: Iterable[OptionalRule] = ()) -> Shape:
    """The shape without padding. `routes` is the most that a plan is likely to have; `stops` a long route's."""
    features, offers = features_of(instance, best_effort, rules), offers_in(instance)
    tonnes = sum(row.planned.total for row in instance.customers)
    _refuse_too_many_trucks(instance, tonnes)
    stops, trips = _long_route(instance, features, tonnes)
    kept = Counter[int | None]()
    for own in commitments_of(instance).kept:
        kept[own.route.tour] += len(own.route.stops)
    stops = max(
        stops, math.ceil(max(kept.values(), default=0) / (LONG_TOURS_AT_ONCE if trips > 1 else LONG_ROUTES_AT_ONCE))
    )
    doors = max(max(dock.outbound_doors, dock.inbound_doors * features.mixed) for dock in instance.docks)
    if (profiles := len(road_kinds(instance))) > 1:
        remedy, cells = "let some share a profile and a time_factor", profiles * len(instance.sites) ** 2
        with located(instance.name):
            limits.refuse_beyond(limits.MOST_PROFILE_CELLS, cells, "legs for all kinds of vehicle", remedy)
    return Shape(
        features,
        customers=len(instance.customers),
        docks=len(instance.docks),
        suppliers=len(instance.suppliers) if features.two_sides else 0,
        commodities=len(instance.commodities) if features.pickups else 1,
        offers=len(offers),
        visits=sum(offer.visits for offer in offers),
        types=max(1, len(types_of(instance))),
        doors=doors if minds_doors(instance) else 1,
        routes=max(1, min(len(instance.customers), _most_routes(instance, features, tonnes))),
        stops=stops,
        pickup_stops=_long_pickup(instance),
        spaces=max(1, len(instance.kinds_of_space)),
        trips=trips,
        trunks=len(instance.trunks) * features.consignments,
        profiles=profiles,
        periods=max((len(row.closed) for rows in (instance.suppliers, instance.customers) for row in rows), default=0),
        breaks=max(len(vehicle.breaks) for vehicle in instance.vehicles),
        traffic=len(instance.network.traffic),
    )


def most_calls(instance: Instance, features: Features) -> int:
    """At the suppliers of one commodity, if each is emptied in turn."""
    demands = [sum(row.planned.get(commodity, 0) for row in instance.customers) for commodity in instance.commodities]
    offers = max((len(offers_of(instance, name)) for name in instance.commodities), default=0)
    trucks = _vehicles_for(instance, "pickup", max(demands, default=0)) + len(instance.docks)
    is_hindered = features.durations or features.roads or features.unloading or not instance.rules.split_pickup
    return offers + trucks + offers * is_hindered  # then each supplier may want a truck of its own


def _refuse_too_many_trucks(instance: Instance, tonnes: float) -> None:
    trucks = fleet_of(instance, "pickup") if instance.suppliers else []
    if largest := max(trucks, key=lambda truck: truck.capacity, default=None):
        needed = min(math.ceil(tonnes / largest.capacity), sum(or_unlimited(truck.count) for truck in trucks))
        slip = f"is the capacity of {largest.id}, {largest.capacity:g} t, a slip, or are the demands in kg? Use tonnes"
        with located(instance.name):
            limits.refuse_beyond(limits.MOST_PICKUP_TRUCKS, int(needed), "pickup trucks", slip)


def _most_routes(instance: Instance, features: Features, tonnes: float) -> int:
    """Twice what the load needs, and more where time or the roads can call for short routes."""
    routes = 2 * _vehicles_for(instance, "delivery", tonnes) + len(instance.docks)
    routes = max(routes, sum(dock.outbound_doors for dock in instance.docks) * instance.rules.use_all_doors)
    if has_due_times(instance) or features.durations or _lacks_roads(instance):
        routes = len(instance.customers)
    counts = [van.count for van in fleet_of(instance, "delivery")]
    return routes if None in counts else min(routes, sum(count or 0 for count in counts))


def _lacks_roads(instance: Instance) -> bool:
    return any(np.isinf(matrix).any() for matrix in instance.network.matrices.values())


def _vehicles_for(instance: Instance, role: str, tonnes: float) -> int:
    """How many vehicles carry `tonnes` if the smallest go first."""
    needed = 0
    for vehicle in sorted(fleet_of(instance, role), key=lambda vehicle: vehicle.capacity):
        available = _MOST_VEHICLES if vehicle.count is None else vehicle.count
        count = min(math.ceil(max(tonnes, 0) / vehicle.capacity), available)
        needed, tonnes = needed + count, tonnes - count * vehicle.capacity
    return min(needed, _MOST_VEHICLES)


def _long_route(instance: Instance, features: Features, tonnes: float) -> tuple[int, int]:
    """How many typical customers the largest van serves within the hard limits, and in how many trips."""
    vans, count = fleet_of(instance, "delivery"), len(instance.customers)
    if not (vans and count):
        return 1, 1
    capacity, trips = max(van.capacity for van in vans), min(count, max(van.trips for van in vans))
    by_load = _orders_within(capacity, [row.planned.total for row in instance.customers if not row.only_hands_back])
    by_load += _orders_within(capacity, [row.collect for row in instance.customers if row.only_hands_back])
    ends = [max(or_unlimited(van.ends) for van in vans)]
    if all(vehicle.returns for vehicle in instance.vehicles):
        ends.append(max(or_unlimited(dock.closes) for dock in instance.docks))
    if instance.rules.windows == "hard":
        ends.append(max(or_unlimited(row.latest) for row in instance.customers))
    longest = max(or_unlimited(van.max_duration) for van in vans)
    minutes = min(longest, min(ends) - min(dock.opens for dock in instance.docks))
    stops_a_trip, pace = max(1, _stops_a_trip(instance, vans, by_load)), _minutes_a_stop(instance, vans, tonnes)
    fleet = max(1, sum(count if van.count is None else van.count for van in vans))
    by_time = minutes / max(pace, 1e-9) if minutes < STAND_IN else count
    if trips > 1 and by_time > stops_a_trip and minutes < STAND_IN:
        by_time = max(stops_a_trip, minutes / max(pace + _minutes_to_reload(instance, vans) / stops_a_trip, 1e-9))
    allowed = min(by_load * trips, by_time, max(or_unlimited(van.max_stops) for van in vans))
    stops = max(1, math.ceil(min(count, max(allowed, 1 if features.skipping else count / fleet))))
    return stops, min(trips, stops, math.ceil(_SPARE_TRIPS * stops / min(stops, stops_a_trip)))


def _orders_within(capacity: float, orders: list[float]) -> float:
    """Where a few large orders make up the mean, the many small ones may all share one route."""
    return capacity / max(min(fmean(orders), _SKEW * median(orders)), 1e-9) if orders else 0


def _long_pickup(instance: Instance) -> int:
    """How many typical offers the largest truck takes."""
    offers = [offer.tonnes for offer in offers_in(instance)]
    by_load = _orders_within(max((truck.capacity for truck in instance.fleet("pickup")), default=0), offers)
    return math.ceil(min(len(offers), by_load + 1))


def _stops_a_trip(instance: Instance, vans: list[Vehicle], by_load: float) -> float:
    """Of a van whose space runs out first."""
    taken = {kind: np.mean([row.space.get(kind, 0) for row in instance.customers]) for kind in instance.kinds_of_space}
    kinds = (kind for kind in taken if taken[kind])
    return min([by_load, *(max(van.space.get(kind, math.inf) for van in vans) / float(taken[kind]) for kind in kinds)])


def _minutes_to_nearest(instance: Instance, vans: list[Vehicle], sites: np.ndarray) -> float:
    """The mean, over a sample of the customers."""
    count, end = len(instance.customers), len(instance.sites)
    sample = np.arange(end - count, end, 1 + count // _SAMPLED_CUSTOMERS)[:, None]
    drives = np.where(sample == sites, np.inf, least_minutes(instance, vans)(sample, sites))
    return float(np.nan_to_num(drives.min(axis=1), posinf=0).mean())


def _minutes_a_stop(instance: Instance, vans: list[Vehicle], tonnes: float) -> float:
    """With the drive from the nearest neighbour, so on the low side."""
    count = len(instance.customers)
    stays = sum(row.service for row in instance.customers) + instance.handling.minutes_per_tonne * tonnes
    return stays / count + _minutes_to_nearest(instance, vans, np.arange(len(instance.sites))[-count:])


def _minutes_to_reload(instance: Instance, vans: list[Vehicle]) -> float:
    """With the drive to the nearest dock and back."""
    drive = _minutes_to_nearest(instance, vans, np.arange(len(instance.docks)))
    return 2 * drive + min(van.reload_time for van in vans)
