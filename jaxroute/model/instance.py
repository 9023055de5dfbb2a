"""An instance: the sites, the fleet, the prices and the rules."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from jaxroute import limits
from jaxroute.errors import InputError, held_back, suggest, warn
from jaxroute.model.records import (
    MOMENTS,
    SITE_TABLES,
    TABLES,
    Costs,
    Customer,
    Dock,
    Handling,
    Network,
    Physics,
    Rules,
    Site,
    Supplier,
    Vehicle,
)
from jaxroute.model.roads import Roads
from jaxroute.model.values.clock import clock_text, read_clock
from jaxroute.model.values.fields import Flag, Record, Text, figure, to_identifier
from jaxroute.model.values.rows import is_frame, plain_rows
from jaxroute.model.values.validation import explained, place


class Instance(Record):
    """A cross-dock problem. Immutable.

    Each table may be a list of dicts or of dataclass-like rows, or a pandas or Polars frame. A frame is
    read as a sheet is, and `columns` says what its headers mean: {"customers": {"Gewicht": "demand (kg)"}}.
    Raises `InputError` with everything that is wrong.
    """

    format: Literal["jaxroute-instance/1"] = "jaxroute-instance/1"
    name: Text = "instance"
    comment: Text = ""
    clock: Flag = False  # are moments shown as clock times? By default, if any was given as one
    docks: Annotated[tuple[Dock, ...], Field(min_length=1)]
    suppliers: tuple[Supplier, ...] = ()
    customers: tuple[Customer, ...]
    vehicles: Annotated[tuple[Vehicle, ...], Field(min_length=1)]
    costs: Costs = Field(default_factory=Costs)
    handling: Handling = Field(default_factory=Handling)
    physics: Physics = Field(default_factory=Physics)
    rules: Rules = Field(default_factory=Rules)
    network: Network = Field(default_factory=Network)
    _changes: tuple[tuple[str, Any], ...] = ()  # the paths that were set since it was read, in order
    _from_frames: ClassVar[Callable[[dict[str, Any]], "Instance"]]  # set by `io.frames`, as the model reads no tables

    def __init__(self, /, **data: Any) -> None:
        data |= {table: plain_rows(data[table]) for table in TABLES if table in data}
        if "columns" in data or any(is_frame(data.get(table)) for table in TABLES):
            super().__init__(**fields_of(Instance._from_frames(data)))
            return
        rows: dict[str, list[Any]] = {
            table: data[table] if isinstance(data.get(table), list) else [] for table in TABLES
        }
        if "clock" not in data:
            data["clock"] = _has_clock_times(rows)
        limits.refuse_beyond(limits.MOST_SITES, sum(len(rows[table]) for table in SITE_TABLES), "sites")
        limits.refuse_beyond(limits.MOST_DOCKS, len(rows["docks"]), "docks")
        limits.refuse_beyond(limits.MOST_VEHICLE_TYPES, len(rows["vehicles"]), "vehicle types", "merge alike ones")
        with explained(Instance, data, also=list(_name_problems(rows))):
            super().__init__(**data)
        limits.refuse_beyond(limits.MOST_COMMODITIES, len(self.commodities), "commodities", "merge alike ones")
        limits.refuse_beyond(limits.MOST_KINDS_OF_SPACE, len(self.kinds_of_space), "kinds of space", "merge alike ones")
        if problems := [*_position_problems(self, rows), *_skill_problems(self, rows)]:
            raise InputError(*problems)
        for doubt in unlimited_space(self):
            warn(doubt)

    def __eq__(self, other: object) -> bool:
        """8:30 is 510, so it doesn't matter how times were written."""
        return isinstance(other, Instance) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[Any, ...]:
        return tuple(value for name, value in fields_of(self).items() if name != "clock")

    def moment(self, minutes: float) -> str:
        """For a message: as a clock time, if the instance has those."""
        return clock_text(minutes) if self.clock else figure(minutes)

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """Docks, suppliers and customers, in the order of the matrices."""
        return *self.docks, *self.suppliers, *self.customers

    @cached_property
    def commodities(self) -> tuple[str, ...]:
        """The commodities that are in demand, sorted."""
        return tuple(sorted({commodity for customer in self.customers for commodity in customer.demand}))

    @cached_property
    def named_commodities(self) -> tuple[str, ...]:
        """With those that are only on offer, which a plan may name too."""
        return tuple(sorted({*self.commodities, *(name for supplier in self.suppliers for name in supplier.supply)}))

    @cached_property
    def kinds_of_space(self) -> tuple[str, ...]:
        """Those that some customer takes up, sorted."""
        return tuple(sorted({kind for customer in self.customers for kind, amount in customer.space.items() if amount}))

    @cached_property
    def index(self) -> "Index":
        return Index(self)

    @cached_property
    def roads(self) -> Roads:
        return Roads(self.sites, self.network)

    @property
    def early_price(self) -> float:
        """What a minute early costs, with the default filled in."""
        if self.costs.early is not None:
            return self.costs.early
        return 0.5 if self.rules.windows == "soft" else 0.0

    def distance_price(self, vehicle: Vehicle) -> float:
        """What a kilometre costs apart from fuel. Where nothing else prices driving, it costs 1."""
        if vehicle.distance_cost is not None:
            return vehicle.distance_cost
        return float(self.costs.fuel_price is None and all(other.distance_cost is None for other in self.vehicles))

    def skip_price(self, customer: Customer) -> float | None:
        """What leaving the customer out costs; None if it must be served."""
        return self.costs.skip if customer.skip_cost is None else customer.skip_cost

    def stay_at(self, customer: Customer) -> float:
        """The minutes of service and unloading."""
        return customer.service + self.handling.minutes_per_tonne * customer.demand.total

    def loading_at(self, dock: Dock, tonnes: float) -> float:
        """The minutes for which a delivery holds its door."""
        return dock.load_time + self.handling.door_minutes_per_tonne * tonnes

    def unloading_at(self, dock: Dock, tonnes: float) -> float:
        """The minutes for which a pickup holds its door."""
        return dock.unload_time + self.handling.door_minutes_per_tonne * tonnes

    @cached_property
    def loading_docks(self) -> frozenset[str]:
        """Those at which loading takes time, so that deliveries queue."""
        return frozenset(dock.id for dock in self.docks if self.loading_at(dock, 1) > 0)

    @cached_property
    def has_supplier_hours(self) -> bool:
        return any((row.earliest, row.latest) != (None, None) for row in self.suppliers)

    @cached_property
    def has_pickup_clock(self) -> bool:
        """Whether each pickup leaves at a time of its own. Else those of a dock are timed to arrive together."""
        return self.has_supplier_hours or any(self.unloading_at(dock, 1) > 0 for dock in self.docks)

    def fleet(self, role: str) -> list[Vehicle]:
        """The types that aren't switched off."""
        return [vehicle for vehicle in self.vehicles if vehicle.role == role and vehicle.count != 0]

    def to_dict(self) -> dict[str, Any]:
        """Plain data in the `jaxroute-instance/1` schema, without the values that are defaults."""
        data = self.model_dump(exclude_defaults=True, exclude={"network"})
        network = {key: value for key, value in self.network.model_dump().items() if value not in (None, 1, "none")}
        data = {key: list(value) if key in TABLES else value for key, value in data.items()}
        return {"format": self.format, "name": self.name, **data, **({"network": network} if network else {})}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(getattr(self, table))} {table}" for table in TABLES)
        return f"<Instance {self.name!r}: {sizes}>"

    __str__ = __repr__


def fields_of(instance: Instance) -> dict[str, Any]:
    """To build a changed copy from. `dict(instance)` would have what is cached too."""
    return {name: getattr(instance, name) for name in Instance.model_fields}


def quietly_built(data: Mapping[str, Any]) -> Instance:
    """For readers, who warn of likely slips once, when all changes have been made."""
    with held_back():
        return Instance(**data)


class Index:
    """An instance's rows by id."""

    def __init__(self, instance: Instance) -> None:
        self.docks = {dock.id: dock for dock in instance.docks}
        self.suppliers = {supplier.id: supplier for supplier in instance.suppliers}
        self.customers = {customer.id: customer for customer in instance.customers}
        self.vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
        self.position = {site.id: position for position, site in enumerate(instance.sites)}


def unlimited_space(instance: Instance) -> Iterator[str]:
    named = {kind for vehicle in instance.vehicles for kind in vehicle.space}
    for kind in (kind for kind in instance.kinds_of_space if kind not in named):
        remedy = f"give the vehicles a space.{kind}" + (f", or here: {suggest(kind, sorted(named))}" if named else "")
        yield f"customers: space.{kind} limits nothing, as no vehicle names that kind of space; {remedy}"


def _has_clock_times(rows: dict[str, list[Any]]) -> bool:
    return any(
        read_clock(row.get(field)) is not None
        for table, fields in MOMENTS.items()
        for row in rows[table]
        if isinstance(row, Mapping)
        for field in fields
    )


def _names(rows: list[Any], field: str) -> Iterator[tuple[int, str]]:
    for number, row in enumerate(rows):
        with suppress(ValueError):  # the schema reports a name that is missing or malformed
            yield (number, to_identifier(row.get(field) if isinstance(row, Mapping) else getattr(row, field, None)))


def _name_problems(rows: dict[str, list[Any]]) -> Iterator[str]:
    """Found on the raw rows, so that they are reported together with the schema's errors."""
    for tables in (SITE_TABLES, ("vehicles",)):
        first: dict[str, tuple[str, int]] = {}
        for table in tables:
            for number, name in _names(rows[table], "id"):
                if first.setdefault(name, (table, number)) != (table, number):
                    here, there = place(rows, (table, number, "id")), place(rows, first[name])
                    yield f"{here}: duplicate of {there}; give each its own id"
    docks = [name for _, name in _names(rows["docks"], "id")]
    for table in ("customers", "vehicles"):
        for number, name in _names(rows[table], "dock"):
            if name not in docks:
                yield f"{place(rows, (table, number, 'dock'))}: unknown dock {name!r}; {suggest(name, docks)}"


def _skill_problems(instance: Instance, rows: dict[str, list[Any]]) -> Iterator[str]:
    for table, role in (("suppliers", "pickup"), ("customers", "delivery")):
        known = sorted({skill for vehicle in instance.vehicles if vehicle.role == role for skill in vehicle.skills})
        for number, site in enumerate(getattr(instance, table)):
            for skill in (skill for skill in site.skills if skill not in known):
                yield (
                    f"{place(rows, (table, number, 'skills'))}: no {role} vehicle has the skill {skill!r}; "
                    f"add it to a vehicle's skills, or here: {suggest(skill, known)}"
                )


def _position_problems(instance: Instance, rows: dict[str, list[Any]]) -> Iterator[str]:
    size = len(instance.sites)
    for name in ("distance", "duration"):
        if (matrix := getattr(instance.network, name)) is not None and len(matrix) != size:
            yield (
                f"network.{name}: has {len(matrix)} rows for {size} sites; "
                "give one for each dock, supplier and customer, in that order"
            )
    on_globe = sum(site.lat is not None for site in instance.sites) > sum(site.x is not None for site in instance.sites)
    wanted = "lat and lon" if on_globe else "x and y"
    for table in SITE_TABLES:
        for number, site in enumerate(getattr(instance, table)):
            if site.x is None and site.lat is None:
                if instance.network.distance is None:
                    yield f"{place(rows, (table, number))}: has no position; give {wanted}, or a distance matrix"
            elif (site.lat is not None) != on_globe:
                yield f"{place(rows, (table, number))}: its position is of another kind than the others'; give {wanted}"
