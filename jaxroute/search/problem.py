"""An instance as the kernels see it: static sizes and features, and arrays of numbers.

Axes: N customers, D docks, C commodities, S offers (a supplier's supply of one commodity), K vehicle
types, M sites. Sites are numbered customers first, then docks, then suppliers, so that a customer is its
own site. Money is in grains, time in ticks and weight in whole load units: see `units`.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

from jax import Array


@dataclass(frozen=True)
class Features:
    """What an instance needs computed. A feature that is off costs no time; one that is on is never wrong."""

    pickups: bool = True
    doors: bool = True
    soft_windows: bool = True
    due_times: bool = True  # hard windows or closing times
    limited_duration: bool = True
    flexible: bool = True
    after_pickup: bool = True
    mixed_fleet: bool = True
    joint: bool = True
    weighed: bool = True  # fuel depends on the load
    sloped: bool = True
    duration_matrix: bool = True
    asymmetric: bool = True
    missing_roads: bool = True

    @property
    def deadlines(self) -> bool:
        return self.due_times or self.limited_duration

    @property
    def clocked(self) -> bool:
        """Whether the time of day matters, and not just how long a route takes."""
        return self.soft_windows or self.due_times

    @property
    def timed(self) -> bool:
        return self.clocked or self.limited_duration


@dataclass(frozen=True)
class Shape:
    """All that a compiled program depends on. Sizes are padded, so that similar instances share one."""

    features: Features
    customers: int
    docks: int
    suppliers: int
    commodities: int
    offers: int  # of one commodity
    van_types: int
    van_options: int  # pairs of a type and a dock that it may start from
    truck_types: int
    doors: int  # outbound, at one dock
    routes: int  # the most that a search may use
    trucks: int  # for one commodity

    @property
    def sites(self) -> int:
        return self.customers + self.docks + self.suppliers

    def covering(self, other: Self) -> Self:
        """The smallest shape that holds both."""
        features = Features(*(mine or theirs for mine, theirs in zip(*map(_values, (self.features, other.features)))))
        return type(self)(features, *map(max, _values(self)[1:], _values(other)[1:]))


def _values(record: Features | Shape) -> list:
    return [getattr(record, field.name) for field in fields(record)]


class Roads(NamedTuple):
    """Flattened matrices. One that the features don't need is None."""

    distance: Array  # [M * M] km, infinite where there is no road
    duration: Array | None  # [M * M] ticks, on top of distance * pace
    pull: Array | None  # [M * M] km times m/s², for fuel on slopes
    level_pull: Array  # [] m/s²
    neighbours: Array  # [N, nearest] customers, the customer itself first


class Customers(NamedTuple):
    demand: Array  # [N, C]
    load: Array  # [N]
    stay: Array  # [N]
    earliest: Array  # [N]
    latest: Array  # [N] later than this has a price
    deadline: Array  # [N] later than this breaks a rule
    remoteness: Array  # [N] km from the nearest dock


class Docks(NamedTuple):
    ready: Array  # [D] if no pickup holds it up
    closes: Array  # [D]
    inbound_doors: Array  # [D]
    outbound_doors: Array  # [D]
    inbound_due: Array  # [D] doors that must be used
    outbound_due: Array  # [D]
    crossing_cost: Array  # [D] of a forklift trip straight across
    sideways_cost: Array  # [D] on top, for each door along


class Fleet(NamedTuple):
    capacity: Array  # [K]
    available: Array  # [K]
    home: Array  # [K] a dock, or NOBODY
    longest: Array  # [K]
    pace: Array  # [K] ticks per km
    fixed_cost: Array  # [K]
    distance_cost: Array  # [K] per km, with air drag
    curb_cost: Array  # [K] per unit of pull, when empty


class Offers(NamedTuple):
    site: Array  # [C, S]
    supply: Array  # [C, S]
    service: Array  # [C, S]


class Terms(NamedTuple):
    """Prices and rule switches, all scalars."""

    num_customers: Array
    num_docks: Array
    early_cost: Array  # per tick
    late_cost: Array  # per tick
    load_cost: Array  # per load unit and unit of pull
    handling: Array  # ticks per load unit
    forklift_capacity: Array
    load_step: Array  # every amount in the instance is a multiple of this
    waits: Array
    hard: Array
    flexible: Array
    after_pickup: Array
    joint: Array
    split: Array


class Problem(NamedTuple):
    roads: Roads
    customers: Customers
    docks: Docks
    vans: Fleet  # the delivery vehicles
    trucks: Fleet  # the pickup vehicles
    offers: Offers
    terms: Terms
