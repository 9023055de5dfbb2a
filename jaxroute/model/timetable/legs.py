"""The legs of a route, and what driving them costs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer, Physics, Supplier, Vehicle
from jaxroute.model.timetable.trips import Call, Charges


class Legs(NamedTuple):
    """The legs of one route. A missing road counts as no distance, and is listed."""

    distance: list[float]
    minutes: list[float]
    rise: list[float]
    missing: tuple[tuple[str, str], ...]

    def setup_after(self, leg: int, site: Supplier | Customer) -> float:
        """A stop that follows another at no distance takes none."""
        return site.setup if site.setup and (leg == 0 or self.distance[leg] > 0) else 0.0


def legs_of(instance: Instance, vehicle: Vehicle, path: Sequence[str]) -> Legs:
    position, roads = instance.index.position, instance.roads_of(vehicle)
    distance, minutes, rise = map(list, zip(*roads.legs([position[site] for site in path])))
    if roads.network.duration is None:
        minutes = [km * 60 / vehicle.speed for km in distance]
    if vehicle.time_factor != 1:
        minutes = [each * vehicle.time_factor for each in minutes]
    gaps = [leg for leg, length in enumerate(distance) if length == math.inf] if math.inf in distance else ()
    for leg in gaps:
        distance[leg] = minutes[leg] = 0.0
    return Legs(distance, minutes, rise, tuple([(path[leg], path[leg + 1]) for leg in gaps]))


def space_of(instance: Instance, customers: Sequence[Customer]) -> Mapping[str, float]:
    """What their goods take up together."""
    return {kind: math.fsum(row.space.get(kind, 0) for row in customers) for kind in instance.kinds_of_space}


def price(
    instance: Instance, vehicle: Vehicle, legs: Legs, aboard: Iterable[float], calls: Sequence[Call]
) -> tuple[float, Charges]:
    litres = _litres(instance.physics, vehicle, legs, aboard)
    return litres, Charges(
        dispatch=vehicle.fixed_cost,
        distance=instance.distance_price(vehicle) * math.fsum(legs.distance),
        fuel=(instance.costs.fuel_price or 0.0) * litres,
        early=instance.early_price * math.fsum([call.early for call in calls]),
        late=instance.costs.late * math.fsum([call.late for call in calls]),
    )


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
