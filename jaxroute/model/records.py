"""The rows and groups of settings in an instance. Units: km, minutes, tonnes, km/h; metres in a dock."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxroute.limits import MOST_DOORS
from jaxroute.model.values.clock import clock_text
from jaxroute.model.values.fields import (
    NO_GOODS,
    NO_NOTES,
    NO_SPACE,
    STAND_IN,
    Capacity,
    Choice,
    Count,
    Duration,
    Flag,
    Identifier,
    Limit,
    Matrix,
    Moment,
    Notes,
    Number,
    Positive,
    Quantity,
    Record,
    Skills,
    Space,
    TimeLimit,
    Tonnes,
)

Doors = Annotated[Count, Field(ge=1, le=MOST_DOORS)]
TRIP_FIELDS = ("trips", "reload_time", "returns")  # that only a vehicle that delivers can have
DELIVERY_FIELDS = ("space", "starts", "ends", *TRIP_FIELDS)  # that a pickup truck for pooled goods seldom has


def _backwards(first: str, start: float, last: str, end: float) -> ValueError:
    """A row can't know whether its instance has clock times, so both forms are given."""
    return ValueError(
        f"{last} ({clock_text(end)}, minute {end:g}) is before {first} ({clock_text(start)}, minute {start:g}); "
        "write 2 AM next day as 26:00"
    )


class Site(Record):
    id: Identifier
    x: Number | None = None
    y: Number | None = None
    lat: Number | None = None
    lon: Number | None = None
    elevation: Number = 0
    notes: Notes = NO_NOTES

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.x is None) != (self.y is None) or (self.lat is None) != (self.lon is None):
            raise ValueError("has half a position; give both x and y, or both lat and lon")
        if self.x is not None and self.lat is not None:
            raise ValueError("has two positions; keep either x and y, or lat and lon")
        if self.lat is not None and abs(self.lat) > 90:
            raise ValueError(f"lat is {self.lat:g}, beyond 90; are lat and lon swapped?")
        if self.lon is not None and abs(self.lon) > 360:
            raise ValueError(f"lon is {self.lon:g}; give degrees, or use x and y for kilometres on a map")
        return self

    @property
    def lon_lat(self) -> tuple[float, float]:
        """Of a site on the globe, as maps want it: 350° east is -10°."""
        assert self.lon is not None and self.lat is not None
        return self.lon - 360 * round(self.lon / 360), self.lat


class Dock(Site):
    inbound_doors: Doors = 1
    outbound_doors: Doors = 1
    door_spacing: Quantity = 0
    width: Quantity = 0
    opens: Moment = 0
    closes: TimeLimit | None = None
    transfer_time: Duration = 0
    load_time: Duration = 0
    unload_time: Duration = 0

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.closes is not None and self.closes < self.opens:
            raise _backwards("opens", self.opens, "closes", self.closes)
        return self


def _check_window(earliest: float | None, latest: float | None) -> None:
    if earliest is not None and earliest > STAND_IN:
        raise ValueError(f"earliest is {earliest:g}; leave it out for any time")
    if earliest is not None and latest is not None and latest < earliest:
        raise _backwards("earliest", earliest, "latest", latest)


class Supplier(Site):
    supply: Tonnes = NO_GOODS  # required, unless the customers name their suppliers
    service: Duration = 0
    skills: Skills = ()
    earliest: TimeLimit | None = None
    latest: TimeLimit | None = None

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        _check_window(self.earliest, self.latest)
        return self


class Customer(Site):
    demand: Tonnes
    earliest: TimeLimit | None = None
    latest: TimeLimit | None = None
    service: Duration = 0
    skip_cost: Quantity | None = None  # see Instance.skip_price
    space: Space = NO_SPACE
    skills: Skills = ()
    dock: Identifier | None = None
    release: Moment | None = None
    supplier: Identifier | None = None  # with one, its goods are a consignment

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        _check_window(self.earliest, self.latest)
        return self


class Vehicle(Record):
    """A type of vehicle."""

    id: Identifier
    capacity: Capacity
    role: Annotated[Literal["delivery", "pickup", "both"], Choice] = "delivery"
    speed: Positive = 60
    fixed_cost: Quantity = 0
    distance_cost: Quantity | None = None  # see Instance.distance_price
    count: Count | None = None
    dock: Identifier | None = None
    max_duration: Annotated[TimeLimit, Field(ge=0)] | None = None
    curb_weight: Quantity = 0
    frontal_area: Quantity = 0
    drag_coefficient: Quantity = 0.7
    hourly_cost: Quantity = 0
    max_distance: Limit | None = None
    max_stops: Annotated[Count, Field(ge=1)] | None = None
    skills: Skills = ()
    space: Space = NO_SPACE
    starts: Moment | None = None
    ends: TimeLimit | None = None
    trips: Annotated[Count, Field(ge=1)] = 1
    reload_time: Duration = 0
    returns: Flag = True
    notes: Notes = NO_NOTES

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        if self.role == "pickup":
            given = [name for name in TRIP_FIELDS if getattr(self, name) != Vehicle.model_fields[name].default]
            if given:
                raise ValueError(f"only delivery vehicles have {' and '.join(given)}; leave that out for a pickup")
        if self.starts is not None and self.ends is not None and self.ends < self.starts:
            raise _backwards("starts", self.starts, "ends", self.ends)
        return self

    def has_role(self, role: str) -> bool:
        return self.role in (role, "both")

    def may_visit(self, site: Supplier | Customer) -> bool:
        return all(skill in self.skills for skill in site.skills)


class Trunk(Record):
    """One run between two docks, by timetable."""

    id: Identifier
    start: Identifier
    end: Identifier
    departs: Moment
    arrives: Moment
    capacity: Capacity | None = None
    space: Space = NO_SPACE
    cost: Quantity = 0
    notes: Notes = NO_NOTES

    @model_validator(mode="after")
    def _check_run(self) -> Self:
        if self.arrives < self.departs:
            raise _backwards("departs", self.departs, "arrives", self.arrives)
        if self.start == self.end:
            raise ValueError(f"start and end are both {self.start!r}; name two different docks")
        return self


class Costs(Record):
    fuel_price: Quantity | None = None  # None is free fuel, and lets distance_cost default to 1
    early: Quantity | None = None  # see Instance.early_price
    late: Quantity = 1
    forklift_trip: Quantity = 0
    forklift_metre: Quantity = 0
    skip: Quantity | None = None


class Handling(Record):
    minutes_per_tonne: Quantity = 0
    forklift_capacity: Capacity | None = None
    door_minutes_per_tonne: Quantity = 0


class Physics(Record):
    gravity: Quantity = 9.81
    air_density: Quantity = 1.2041
    rolling_resistance: Quantity = 0.01
    acceleration: Number = 0
    fuel_energy: Positive = 8.8
    engine_efficiency: Annotated[Positive, Field(le=1)] = 0.2


class Rules(Record):
    joint_delivery: Flag = False
    use_all_doors: Flag = False
    split_pickup: Flag = True
    windows: Annotated[Literal["soft", "soft_wait", "hard"], Choice] = "soft"
    delivery_start: Annotated[Literal["opening", "after_pickup"], Choice] = "opening"  # see Instance.__init__
    flexible_departure: Flag = False
    mixed_pickup: Flag = False


class Network(Record):
    distance: Matrix | None = None
    duration: Matrix | None = None
    detour: Positive = 1
    round: Annotated[Literal["none", "round", "dimacs"], Choice] = "none"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and all(np.array_equal(value, getattr(other, key)) for key, value in self)

    def __hash__(self) -> int:
        return hash((self.detour, self.round))


SITE_TABLES = ("docks", "suppliers", "customers")
TABLES: dict[str, type[Record]] = {
    "docks": Dock,
    "suppliers": Supplier,
    "customers": Customer,
    "vehicles": Vehicle,
    "trunks": Trunk,
}
AMOUNT_FIELDS = ("demand", "supply")
NAMED_FIELDS = (*AMOUNT_FIELDS, "space")  # a path or a column gives one name of these, as in space.pallets
MOMENTS = {  # the fields that are times of day
    "docks": ("opens", "closes"),
    "suppliers": ("earliest", "latest"),
    "customers": ("earliest", "latest", "release"),
    "vehicles": ("starts", "ends"),
    "trunks": ("departs", "arrives"),
}
GROUPS: dict[str, type[Record]] = {
    "costs": Costs,
    "handling": Handling,
    "physics": Physics,
    "rules": Rules,
    "network": Network,
}
