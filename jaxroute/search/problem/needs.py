"""Which sizes and features an instance needs. They depend on whether a price is given, never on its size."""

import math

import numpy as np

from jaxroute import limits
from jaxroute.errors import located
from jaxroute.model.instance import Instance
from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import STAND_IN, is_limit, or_unlimited
from jaxroute.model.working_day import rules_of_the_day
from jaxroute.search.problem.shape import Features, Shape, fleet_of, pools_of

_SAMPLED_CUSTOMERS = 32
_SKEW = 3
_SPARE_TRIPS = 1.4  # times those that full loads would take
_MOST_VEHICLES = limits.MOST_PICKUP_TRUCKS


def needs_of(instance: Instance, best_effort: bool = False) -> Shape:
    """Without padding. `routes` is the most that a plan is likely to have, and `stops` those of a long route."""
    features = _features_of(instance, best_effort)
    demands = [sum(row.demand.get(commodity, 0) for row in instance.customers) for commodity in instance.commodities]
    _refuse_too_many_trucks(instance, sum(demands))
    offers, docks = max(map(len, pools_of(instance)), default=0), instance.docks
    pooled = sum(demands) if features.mixed else max(demands, default=0)
    jobs = len(docks) * len(demands) if features.mixed else len(docks)
    trucks = _vehicles_for(instance, "pickup", pooled) + jobs
    is_hindered = features.limited_duration or features.missing_roads or features.capped or features.restricted
    if is_hindered or features.after_pickup or features.unloading or not instance.rules.split_pickup:
        trucks += offers  # each supplier may want a truck of its own
    stops, trips = _long_route(instance, features, sum(demands))
    doors = max(max(dock.outbound_doors, dock.inbound_doors * features.mixed) for dock in docks)
    return Shape(
        features,
        customers=len(instance.customers),
        docks=len(instance.docks),
        suppliers=len(instance.suppliers) if features.pickups else 0,
        commodities=len(instance.commodities) if features.pickups else 1,
        offers=max(1, offers),
        visits=offers + trucks if features.pickups else 1,
        van_types=max(1, len(fleet_of(instance, "delivery"))),
        truck_types=max(1, len(fleet_of(instance, "pickup"))) if features.pickups else 1,
        doors=doors if features.doors else 1,
        routes=max(1, min(len(instance.customers), _most_routes(instance, features, sum(demands)))),
        stops=stops,
        spaces=max(1, len(instance.kinds_of_space)),
        trips=trips,
        mixed_pools=max(1, len(pools_of(instance))),
    )


def _refuse_too_many_trucks(instance: Instance, tonnes: float) -> None:
    trucks = fleet_of(instance, "pickup") if instance.suppliers else []
    if largest := max(trucks, key=lambda truck: truck.capacity, default=None):
        needed = min(math.ceil(tonnes / largest.capacity), sum(or_unlimited(truck.count) for truck in trucks))
        slip = f"is the capacity of {largest.id}, {largest.capacity:g} t, a slip, or are the demands in kg? Use tonnes"
        with located(instance.name):
            limits.refuse_beyond(limits.MOST_PICKUP_TRUCKS, int(needed), "pickup trucks", slip)


def _features_of(instance: Instance, best_effort: bool) -> Features:
    rules, network, physics = instance.rules, instance.network, instance.physics
    matrices = [matrix for matrix in (network.distance, network.duration) if matrix is not None]
    pickups, vans = bool(instance.suppliers and instance.commodities), fleet_of(instance, "delivery")
    windows = any(is_limit(row.earliest) or is_limit(row.latest) for row in instance.customers)
    closing = any(is_limit(dock.closes) for dock in instance.docks)
    burns = instance.costs.fuel_price is not None or any(
        row.curb_weight or row.frontal_area for row in instance.vehicles
    )
    sloped = burns and len({site.elevation for site in instance.sites}) > 1
    used = rules_of_the_day(instance).keys()
    tours, flexible = "trips" in used, rules.flexible_departure
    shifts = tours or not used.isdisjoint({"starts", "ends", "release"})
    # Then when each trip leaves is a matter of cost under hard windows too.
    is_waiting_dear = tours and flexible and instance.early_price > 0
    is_clocked = windows or closing or shifts
    loading = bool(instance.loading_docks) and is_clocked
    after_pickup = pickups and rules.delivery_start == "after_pickup" and is_clocked
    return Features(
        pickups=pickups,
        doors=pickups or loading or rules.use_all_doors,
        soft_windows=windows and (rules.windows != "hard" or is_waiting_dear),
        due_times=closing or shifts or (windows and rules.windows == "hard"),
        waits=tours or (windows and rules.windows != "soft"),
        limited_duration=any(is_limit(vehicle.max_duration) for vehicle in instance.vehicles),
        flexible=flexible and (windows or tours),
        after_pickup=after_pickup,
        several_docks=len(instance.docks) > 1,
        several_types=len(vans) > 1,
        mixed_fleet=len({van.capacity for van in vans}) > 1,
        joint=rules.joint_delivery and len(instance.docks) > 1,
        weighed=sloped or (burns and physics.acceleration + physics.gravity * physics.rolling_resistance > 0),
        sloped=sloped,
        duration_matrix=network.duration is not None,
        asymmetric=sloped or any(not np.array_equal(matrix, matrix.T) for matrix in matrices),
        missing_roads=any(bool(np.isinf(matrix).any()) for matrix in matrices),
        skipping=best_effort or "skip_cost" in used,
        spaced="space" in used,
        restricted=not used.isdisjoint({"skills", "dock"}),
        capped=not used.isdisjoint({"max_distance", "max_stops"}),
        waged="hourly_cost" in used,
        shifts=shifts,
        tours=tours,
        open_routes="returns" in used,
        loading=loading,
        unloading=pickups and (instance.has_supplier_hours or (after_pickup and instance.has_pickup_clock)),
        mixed=pickups and rules.mixed_pickup,
    )


def _most_routes(instance: Instance, features: Features, tonnes: float) -> int:
    """Twice what the load needs, and more where time or the roads can call for short routes."""
    routes = 2 * _vehicles_for(instance, "delivery", tonnes) + len(instance.docks)
    routes = max(routes, sum(dock.outbound_doors for dock in instance.docks) * instance.rules.use_all_doors)
    if features.deadlines or features.missing_roads:
        routes = len(instance.customers)
    counts = [van.count for van in fleet_of(instance, "delivery")]
    return routes if None in counts else min(routes, sum(count or 0 for count in counts))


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
    # Where a few large orders make up the mean, the many small ones may all share one route.
    order = min(tonnes / count, _SKEW * float(np.median([row.demand.total for row in instance.customers])))
    by_load, trips = max(van.capacity for van in vans) / max(order, 1e-9), min(count, max(van.trips for van in vans))
    ends = [max(or_unlimited(van.ends) for van in vans)]
    if not features.open_routes:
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


def _stops_a_trip(instance: Instance, vans: list[Vehicle], by_load: float) -> float:
    """Of a van whose space runs out first."""
    taken = {kind: np.mean([row.space.get(kind, 0) for row in instance.customers]) for kind in instance.kinds_of_space}
    return min([by_load, *(max(van.space.get(kind, math.inf) for van in vans) / float(taken[kind]) for kind in taken)])


def _minutes_to_nearest(instance: Instance, vans: list[Vehicle], sites: np.ndarray) -> float:
    """The mean, over a sample of the customers."""
    count, end, speed = len(instance.customers), len(instance.sites), max(van.speed for van in vans)
    sample = np.arange(end - count, end, 1 + count // _SAMPLED_CUSTOMERS)[:, None]
    drives = np.where(sample == sites, np.inf, instance.roads.minutes(sample, sites, speed))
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
