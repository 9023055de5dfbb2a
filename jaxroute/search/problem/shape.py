"""The sizes and features that a program is compiled for."""

import math
from dataclasses import astuple, dataclass, fields
from typing import NamedTuple, Self

from jaxroute.model.instance import Instance
from jaxroute.model.records import Supplier, Vehicle


@dataclass(frozen=True)
class Features:
    """What an instance needs computed. A feature that is off costs no time; one that is on is never wrong."""

    pickups: bool = True
    doors: bool = True
    soft_windows: bool = True
    due_times: bool = True  # hard windows or closing times
    waits: bool = True  # for a window to open
    limited_duration: bool = True
    flexible: bool = True
    after_pickup: bool = True
    several_docks: bool = True
    several_types: bool = True  # of van
    mixed_fleet: bool = True  # of several capacities
    joint: bool = True
    weighed: bool = True  # fuel depends on the load
    sloped: bool = True
    duration_matrix: bool = True
    asymmetric: bool = True
    missing_roads: bool = True
    # The rules of a working day, which only `memetic` has.
    skipping: bool = False
    spaced: bool = False
    restricted: bool = False  # by skills, or to a customer's own dock
    capped: bool = False  # in distance or stops
    waged: bool = False
    shifts: bool = False  # or release times. It needs `due_times`
    tours: bool = False  # it needs `shifts` and `waits`
    open_routes: bool = False
    # And those of time at the dock.
    loading: bool = False  # deliveries queue. It needs `doors`, and a clock
    unloading: bool = False  # pickups are on their own clock, and queue
    mixed: bool = False  # loads

    @property
    def durations(self) -> bool:
        """Whether it matters how long a vehicle is out."""
        return self.limited_duration or self.waged

    @property
    def deadlines(self) -> bool:
        return self.due_times or self.limited_duration

    @property
    def clocked(self) -> bool:
        """Whether the time of day matters, and not just how long a route takes."""
        return self.soft_windows or self.due_times

    @property
    def timed(self) -> bool:
        return self.clocked or self.durations


@dataclass(frozen=True)
class Shape:
    """All that a compiled program depends on. Each algorithm pads the sizes, so that similar instances share one."""

    features: Features
    customers: int
    docks: int
    suppliers: int
    commodities: int
    offers: int  # in one pool: see `pools_of`
    visits: int  # of pickups, for one pool
    van_types: int
    truck_types: int
    doors: int  # outbound, at one dock; with mixed loads, on either side
    routes: int  # in one array
    stops: int  # in one array: see each algorithm's `padded`
    spaces: int = 1  # kinds
    trips: int = 1  # the most in one tour
    mixed_pools: int = 1  # 1, unless a program for mixed loads is to serve other instances too

    @property
    def pools(self) -> int:
        return self.mixed_pools if self.features.mixed else self.commodities

    @property
    def jobs(self) -> int:
        """Of one pool: what a dock needs of a commodity."""
        return self.docks * self.commodities if self.features.mixed else self.docks

    @property
    def sites(self) -> int:
        return self.customers + self.docks + self.suppliers

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(getattr(self, field.name) for field in fields(self)[1:])

    def covering(self, other: Self) -> Self:
        """The smallest shape that holds both."""
        features = Features(*map(max, astuple(self.features), astuple(other.features)))
        return type(self)(features, *map(max, self.sizes, other.sizes))


def fleet_of(instance: Instance, role: str) -> list[Vehicle]:
    return [vehicle for vehicle in instance.vehicles if vehicle.role == role]


def offers_of(instance: Instance, commodity: str) -> list[Supplier]:
    return [supplier for supplier in instance.suppliers if commodity in supplier.supply]


class Offer(NamedTuple):
    supplier: Supplier
    commodity: str


def pools_of(instance: Instance) -> list[list[Offer]]:
    """The offers that can share a truck: those of each commodity, or with mixed loads all."""
    commodities = instance.commodities if instance.suppliers else ()
    pools = [[Offer(supplier, name) for supplier in offers_of(instance, name)] for name in commodities]
    return [[offer for pool in pools for offer in pool]] if pools and instance.rules.mixed_pickup else pools


def size_class(size: int, least: int, factor: float = 2) -> int:
    """The first of least, least * factor, least * factor², ... that holds `size`."""
    while least < size:
        least = math.ceil(least * factor)
    return least
