"""The rows and groups of settings in an instance. Units: km, minutes, tonnes, km/h; metres in a dock."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from jaxroute.limits import MOST_DOORS, MOST_SPREAD
from jaxroute.model.traffic import TrafficPeriods
from jaxroute.model.values.fields import (
    NO_GOODS,
    NO_NOTES,
    NO_SPACE,
    STAND_IN,
    TOLERANCE,
    Amounts,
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
    ReadOnly,
    Record,
    Skills,
    Space,
    TimeLimit,
    Tonnes,
    figure,
    or_unlimited,
)
from jaxroute.model.values.periods import Breaks, Period, Periods, backwards, break_text, opened, period_text

Doors = Annotated[Count, Field(ge=1, le=MOST_DOORS)]
COLLECT_FIELDS = ("collect", "collect_space")  # with either, a customer needs no demand
DEMAND_BOUNDS = ("demand_low", "demand_high")
TRIP_FIELDS = ("trips", "reload_time", "returns")  # that only a vehicle that delivers can have
DELIVERY_FIELDS = ("space", "starts", "ends", *TRIP_FIELDS)  # that a pickup truck for pooled goods seldom has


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
            raise backwards("opens", self.opens, "closes", self.closes)
        return self


def _check_hours(earliest: float | None, latest: float | None, closed: tuple[Period, ...]) -> None:
    if earliest is not None and earliest > STAND_IN:
        raise ValueError(f"earliest is {earliest:g}; leave it out for any time")
    if earliest is None or latest is None:
        return
    if latest < earliest:
        raise backwards("earliest", earliest, "latest", latest)
    if opened(closed, earliest) > latest + TOLERANCE:
        raise ValueError(
            f"closed ({', '.join(period_text(*period) for period in closed)}) covers the whole window "
            f"{period_text(earliest, latest)}; shorten a period, or widen the window"
        )


class Supplier(Site):
    supply: Tonnes = NO_GOODS  # required, unless the customers name their suppliers
    service: Duration = 0
    skills: Skills = ()
    earliest: TimeLimit | None = None
    latest: TimeLimit | None = None
    closed: Periods = ()
    setup: Duration = 0

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        _check_hours(self.earliest, self.latest, self.closed)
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
    vehicle: Identifier | None = None  # the one type that may serve it
    collect: Quantity = 0  # the tonnes that it hands back
    collect_space: Space = NO_SPACE
    closed: Periods = ()
    setup: Duration = 0  # unless it follows a stop at no distance
    demand_low: Quantity | None = None  # tonnes in all, like the next: see `triangle`
    demand_high: Quantity | None = None

    @model_validator(mode="before")
    @classmethod
    def _default_demand(cls, data: Any) -> Any:
        may_lack = isinstance(data, Mapping) and any(data.get(field) for field in COLLECT_FIELDS)
        return {"demand": {}, **data} if may_lack else data

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        _check_hours(self.earliest, self.latest, self.closed)
        return self

    @model_validator(mode="after")
    def _check_triangle(self) -> Self:
        low, likely, high = self.triangle
        for field, tonnes, side, is_wrong in (
            ("demand_low", low, "above", low > likely + TOLERANCE),
            ("demand_high", high, "below", high < likely - TOLERANCE),
        ):
            if is_wrong:
                raise ValueError(
                    f"{field} is {figure(tonnes)} t, {side} its likely demand of {figure(likely)} t; "
                    "give the lowest, the likely and the highest tonnes, each for all commodities together"
                )
        if high > 0 and not self.demand:
            raise ValueError(f"demand_high is {figure(high)} t, but it has no demand; give its likely tonnes too")
        return self

    @property
    def triangle(self) -> tuple[float, float, float]:
        """The lowest, the likely and the highest tonnes."""
        likely, low, high = self.demand.total, self.demand_low, self.demand_high
        return likely if low is None else low, likely, likely if high is None else high

    @property
    def is_fuzzy(self) -> bool:
        return self.demand_low is not None or self.demand_high is not None

    @property
    def planned(self) -> Amounts:
        """What it gets: its demand, or where that is fuzzy, what its instance's credibility asks for."""
        return self.__dict__.get("_planned", self.demand)

    def at_credibility(self, credibility: float) -> Self:
        """The same row, `planned` for the least tonnes that suffice with this credibility."""
        (low, likely, high), row = self.triangle, self.model_copy()
        tonnes = likely + abs(2 * credibility - 1) * ((high if credibility > 0.5 else low) - likely)
        shares = {name: round(part * tonnes / likely, 12) for name, part in self.demand.items()}
        # With its underscore it is no field, so the row is written, compared and copied as it was given.
        row.__dict__["_planned"] = Amounts({name: part for name, part in shares.items() if part > 0})
        return row

    @property
    def hands_back(self) -> bool:
        return self.collect > 0 or any(self.collect_space.values())

    @property
    def receives(self) -> bool:
        """Whether it gets any goods, even if they weigh nothing."""
        return bool(self.demand) or any(self.space.values())

    @property
    def only_hands_back(self) -> bool:
        return self.hands_back and not self.receives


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
    breaks: Breaks = ()
    max_driving: Annotated[TimeLimit, Field(ge=1)] | None = None
    rest: Duration = 45
    profile: Identifier | None = None
    time_factor: Annotated[Positive, Field(le=1000)] = 1
    notes: Notes = NO_NOTES

    @model_validator(mode="after")
    def _check_shift(self) -> Self:
        if self.role == "pickup":
            given = [name for name in TRIP_FIELDS if getattr(self, name) != Vehicle.model_fields[name].default]
            if given:
                raise ValueError(f"only delivery vehicles have {' and '.join(given)}; leave that out for a pickup")
        if self.starts is not None and self.ends is not None and self.ends < self.starts:
            raise backwards("starts", self.starts, "ends", self.ends)
        for own in self.breaks:
            begins = own.earliest if self.starts is None else max(own.earliest, self.starts)
            if begins > min(own.latest, or_unlimited(self.ends) - own.minutes) + TOLERANCE:
                raise ValueError(
                    f"the break {break_text(own)} fits in no shift, as it must begin and end between starts and ends; "
                    "move it, or lengthen the shift"
                )
            if own.minutes > or_unlimited(self.max_duration):
                raise ValueError(f"the break {break_text(own)} fits in no shift; shorten it, or raise max_duration")
        return self

    @property
    def must_rest(self) -> bool:
        return self.max_driving is not None and self.max_driving < STAND_IN and self.rest > 0

    def has_role(self, role: str) -> bool:
        return self.role in (role, "both")

    def may_visit(self, site: Supplier | Customer) -> bool:
        is_wanted = not isinstance(site, Customer) or site.vehicle in (None, self.id)
        return is_wanted and all(skill in self.skills for skill in site.skills)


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
            raise backwards("departs", self.departs, "arrives", self.arrives)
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
    shortage: Quantity = 0  # for a tonne, on a simulated day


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
    deliver_first: Flag = False
    credibility: Annotated[Quantity, Field(le=1)] = 0.5


Spread = Annotated[Quantity, Field(le=MOST_SPREAD)]


class Uncertainty(Record):
    """Coefficients of variation. One that is left out is 0; but an instance that gives none can't be simulated."""

    travel: Spread | None = None  # of each leg
    day: Spread | None = None  # of all legs together
    service: Spread | None = None

    @property
    def spreads(self) -> tuple[float, float, float]:
        return self.travel or 0.0, self.day or 0.0, self.service or 0.0


MATRIX_FIELDS = ("distance", "duration")
NETWORK_TABLES = ("profiles", "traffic")


class Profile(Record):
    """The roads of one kind of vehicle. A matrix that is left out is the network's."""

    distance: Matrix | None = None
    duration: Matrix | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and all(np.array_equal(value, getattr(other, key)) for key, value in self)

    def __hash__(self) -> int:
        return hash(tuple(value is None for _, value in self))


def _plain_profiles(profiles: Mapping[str, Profile]) -> dict[str, Any]:
    return {name: profile.model_dump(exclude_none=True) for name, profile in profiles.items()}


NO_PROFILES: ReadOnly[Profile] = ReadOnly({})
Profiles = Annotated[Mapping[Identifier, Profile], AfterValidator(ReadOnly), PlainSerializer(_plain_profiles)]


class Network(Record):
    distance: Matrix | None = None
    duration: Matrix | None = None
    detour: Positive = 1
    round: Annotated[Literal["none", "round", "dimacs"], Choice] = "none"
    profiles: Profiles = Field(default_factory=lambda: NO_PROFILES)
    traffic: TrafficPeriods = ()

    @property
    def matrices(self) -> dict[str, np.ndarray]:
        """All that are given, by their paths, such as `distance` and `profiles.lorry.duration`."""
        owners: dict[str, Any] = {"": self} | {f"profiles.{name}.": own for name, own in self.profiles.items()}
        found = {path + field: getattr(own, field) for path, own in owners.items() for field in MATRIX_FIELDS}
        return {path: matrix for path, matrix in found.items() if matrix is not None}

    def of_profile(self, name: str | None) -> "Network":
        """As a vehicle with this profile finds it."""
        own = {} if name is None else {field: matrix for field, matrix in self.profiles[name] if matrix is not None}
        return self.model_copy(update=own | {"profiles": NO_PROFILES}) if self.profiles else self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network) or (self.profiles, self.traffic) != (other.profiles, other.traffic):
            return False
        return all(np.array_equal(value, getattr(other, key)) for key, value in self if key not in NETWORK_TABLES)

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
SPACE_FIELDS = ("space", "collect_space")
NAMED_FIELDS = (*AMOUNT_FIELDS, *SPACE_FIELDS)  # a path or a column gives one name of these, as in space.pallets
MOMENTS = {  # the fields that are times of day
    "docks": ("opens", "closes"),
    "suppliers": ("earliest", "latest"),
    "customers": ("earliest", "latest", "release"),
    "vehicles": ("starts", "ends"),
    "trunks": ("departs", "arrives"),
}
PERIOD_FIELDS = ("closed", "breaks")  # lists that have times of day in them
GROUPS: dict[str, type[Record]] = {
    "costs": Costs,
    "handling": Handling,
    "physics": Physics,
    "rules": Rules,
    "network": Network,
    "uncertainty": Uncertainty,
}
