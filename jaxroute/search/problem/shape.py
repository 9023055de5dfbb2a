"""The profile and the sizes that a program is compiled for."""

import math
from dataclasses import dataclass, fields
from typing import Self

from jaxroute.model.instance import Instance
from jaxroute.model.records import Supplier, Trunk, Vehicle
from jaxroute.model.roads import Roads
from jaxroute.search.problem.profile import Features, has_trucks


@dataclass(frozen=True)
class Shape:
    """All that a compiled program depends on. Each algorithm pads the sizes, so that similar instances share one."""

    features: Features
    customers: int
    docks: int
    suppliers: int
    commodities: int
    offers: int
    visits: int  # that all suppliers together may get: see `visits`
    types: int  # of vehicle
    doors: int  # outbound, at one dock; with mixed loads, on either side
    routes: int  # in one array
    stops: int  # in one array: see each algorithm's `padded`
    pickup_stops: int = 0  # like `stops`, for an algorithm that keeps them apart
    truck_types: int = 0  # like `types`, likewise
    spaces: int = 1  # kinds
    trips: int = 1  # the most in one tour
    trunks: int = 0
    profiles: int = 1  # matrices of each kind: see `road_kinds`
    periods: int = 0  # in which one site is closed
    breaks: int = 0  # of one vehicle
    traffic: int = 0  # periods

    @property
    def sites(self) -> int:
        """The rows of a matrix."""
        return self.customers + self.docks + self.suppliers

    @property
    def nodes(self) -> int:
        """All that can be a stop on a route."""
        return self.customers + self.visits

    @property
    def sizes(self) -> tuple[int, ...]:
        """Every field but the first."""
        return tuple(getattr(self, field.name) for field in fields(self)[1:])

    def covering(self, other: Self) -> Self:
        """The smallest shape that holds both."""
        return type(self)(self.features | other.features, *map(max, self.sizes, other.sizes))


def fleet_of(instance: Instance, role: str) -> list[Vehicle]:
    """The vehicle types of one role. One that has both is among those of each, as if it had that alone."""
    alone = {"role": role} | ({"trips": 1, "returns": True} if role == "pickup" else {})
    own = (vehicle for vehicle in instance.vehicles if vehicle.has_role(role))
    return [vehicle if vehicle.role == role else vehicle.model_copy(update=alone) for vehicle in own]


def types_of(instance: Instance) -> list[Vehicle]:
    """In the order of the kernels' fleet."""
    return fleet_of(instance, "delivery") + fleet_of(instance, "pickup") * has_trucks(instance)


def road_kind(instance: Instance, vehicle: Vehicle) -> tuple[str | None, float]:
    """Vehicles of one kind share their matrices. A time factor is part of the durations, where there are any."""
    return vehicle.profile, 1 if instance.roads_of(vehicle).network.duration is None else vehicle.time_factor


def road_kinds(instance: Instance) -> dict[tuple[str | None, float], Vehicle]:
    """A vehicle of each, in the order of the kernels' matrices. The first guides the moves."""
    vehicles = sorted(types_of(instance) or instance.vehicles, key=lambda vehicle: vehicle.profile is not None)
    return {road_kind(instance, vehicle): vehicle for vehicle in vehicles}


def usual_roads(instance: Instance) -> Roads:
    """Those of the first kind."""
    return instance.roads_of(next(iter(road_kinds(instance).values()))) if instance.network.profiles else instance.roads


def trunks_of(instance: Instance) -> list[Trunk]:
    """In the order of the kernels' table."""
    return sorted(instance.trunks, key=lambda trunk: (trunk.arrives, trunk.cost))


def offers_of(instance: Instance, commodity: str) -> list[Supplier]:
    """The suppliers that have a commodity."""
    return [supplier for supplier in instance.suppliers if commodity in supplier.supply]


def size_class(size: int, least: int, factor: float = 2) -> int:
    """The first of least, least * factor, least * factor², ... that holds `size`."""
    while least < size:
        least = math.ceil(least * factor)
    return least
