"""Which sizes and features an instance needs. None of them depends on a price."""

import math

import numpy as np

from jaxroute.model.fields import STAND_IN
from jaxroute.model.instance import Instance
from jaxroute.model.records import Supplier, Vehicle
from jaxroute.search.problem import Features, Shape


def fleet_of(instance: Instance, role: str) -> list[Vehicle]:
    return [vehicle for vehicle in instance.vehicles if vehicle.role == role]


def offers_of(instance: Instance, commodity: str) -> list[Supplier]:
    return [supplier for supplier in instance.suppliers if commodity in supplier.supply]


def is_limit(value: float | None) -> bool:
    return value is not None and abs(value) < STAND_IN


def shape_of(instance: Instance) -> Shape:
    features = _features_of(instance)
    customers = _padded(len(instance.customers))
    demands = [sum(row.demand.get(commodity, 0) for row in instance.customers) for commodity in instance.commodities]
    offers = max((len(offers_of(instance, commodity)) for commodity in instance.commodities), default=0)
    trucks = _vehicles_for(instance, "pickup", max(demands, default=0)) + len(instance.docks) + offers
    return Shape(
        features,
        customers=customers,
        docks=len(instance.docks),
        suppliers=_padded(len(instance.suppliers)) if features.pickups else 0,
        commodities=len(instance.commodities) if features.pickups else 1,
        offers=_power_of_two(offers, least=4) if features.pickups else 1,
        van_types=max(1, len(fleet_of(instance, "delivery"))),
        van_options=max(1, sum(1 if van.dock else len(instance.docks) for van in fleet_of(instance, "delivery"))),
        truck_types=max(1, len(fleet_of(instance, "pickup"))),
        doors=max(dock.outbound_doors for dock in instance.docks) if features.doors else 1,
        routes=min(customers, _padded(max(32, _most_routes(instance, features, sum(demands))))),
        trucks=_power_of_two(trucks, least=8) if features.pickups else 1,
    )


def _features_of(instance: Instance) -> Features:
    rules, network, physics = instance.rules, instance.network, instance.physics
    matrices = [matrix for matrix in (network.distance, network.duration) if matrix is not None]
    pickups = bool(instance.suppliers and instance.commodities)
    windows = any(is_limit(row.earliest) or is_limit(row.latest) for row in instance.customers)
    limited_duration = any(is_limit(vehicle.max_duration) for vehicle in instance.vehicles)
    closing = any(is_limit(dock.closes) for dock in instance.docks)
    due_times = closing or (windows and rules.windows == "hard")
    burns = instance.costs.fuel_price is not None or any(
        row.curb_weight or row.frontal_area for row in instance.vehicles
    )
    sloped = burns and len({site.elevation for site in instance.sites}) > 1
    return Features(
        pickups=pickups,
        doors=pickups or rules.use_all_doors,
        soft_windows=windows and rules.windows != "hard",
        due_times=due_times,
        limited_duration=limited_duration,
        flexible=rules.flexible_departure and windows,
        after_pickup=pickups and rules.delivery_start == "after_pickup" and (windows or closing),
        mixed_fleet=len({van.capacity for van in fleet_of(instance, "delivery")}) > 1,
        joint=rules.joint_delivery and len(instance.docks) > 1,
        weighed=sloped or (burns and physics.acceleration + physics.gravity * physics.rolling_resistance > 0),
        sloped=sloped,
        duration_matrix=network.duration is not None,
        asymmetric=sloped or any(not np.array_equal(matrix, matrix.T) for matrix in matrices),
        missing_roads=any(bool(np.isinf(matrix).any()) for matrix in matrices),
    )


def _most_routes(instance: Instance, features: Features, tonnes: float) -> int:
    """Twice what the load needs, and more where time or the roads can call for short routes."""
    routes = 2 * _vehicles_for(instance, "delivery", tonnes) + len(instance.docks)
    routes += sum(dock.outbound_doors for dock in instance.docks) * instance.rules.use_all_doors
    if features.deadlines or features.missing_roads:
        routes = len(instance.customers)
    elif features.soft_windows or instance.network.distance is not None:
        routes = max(routes, len(instance.customers) // 4)
    counts = [van.count for van in fleet_of(instance, "delivery")]
    return routes if None in counts else min(routes, sum(count or 0 for count in counts))


def _vehicles_for(instance: Instance, role: str, tonnes: float) -> int:
    """How many vehicles carry `tonnes` if the smallest go first."""
    needed = 0
    for vehicle in sorted(fleet_of(instance, role), key=lambda vehicle: vehicle.capacity):
        count = min(math.ceil(max(tonnes, 0) / vehicle.capacity), 2**14 if vehicle.count is None else vehicle.count)
        needed, tonnes = needed + count, tonnes - count * vehicle.capacity
    return min(needed, 2**14)


def _padded(size: int) -> int:
    """At most a quarter more."""
    step = max(16, 2 ** (size.bit_length() - 3))
    return step * max(1, math.ceil(size / step))


def _power_of_two(size: int, least: int) -> int:
    return max(least, 1 << (size - 1).bit_length())
