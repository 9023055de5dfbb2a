"""An instance: the sites, the fleet, the prices and the rules."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from jaxroute import limits
from jaxroute.errors import InputError, held_back, suggest, warn
from jaxroute.model.records import (
    MOMENTS,
    PERIOD_FIELDS,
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
    Trunk,
    Uncertainty,
    Vehicle,
)
from jaxroute.model.references import Rows, missing_supplies, name_problems, names_suppliers
from jaxroute.model.roads import Roads
from jaxroute.model.traffic import Traffic
from jaxroute.model.values.clock import clock_text, read_clock
from jaxroute.model.values.fields import Flag, Record, Text, figure, is_limit
from jaxroute.model.values.periods import has_clock_time
from jaxroute.model.values.rows import is_frame, plain_rows
from jaxroute.model.values.validation import explained, place

_USUAL_REST, _USUAL_CREDIBILITY = Vehicle.model_fields["rest"].default, Rules.model_fields["credibility"].default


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
    trunks: tuple[Trunk, ...] = ()
    costs: Costs = Field(default_factory=Costs)
    handling: Handling = Field(default_factory=Handling)
    physics: Physics = Field(default_factory=Physics)
    rules: Rules = Field(default_factory=Rules)
    network: Network = Field(default_factory=Network)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    _margin: float | None = None  # see `with_margin`
    _commitments: Any = None  # see `replanning.commitments`
    _changes: tuple[tuple[str, Any], ...] = ()  # the paths that were set since it was read, in order
    _from_frames: ClassVar[Callable[[dict[str, Any]], "Instance"]]  # set by `io.frames`, as the model reads no tables

    def __init__(self, /, **data: Any) -> None:
        data |= {table: plain_rows(data[table]) for table in TABLES if table in data}
        if "columns" in data or any(is_frame(data.get(table)) for table in TABLES):
            super().__init__(**fields_of(Instance._from_frames(data)))
            return
        rows: Rows = {table: data[table] if isinstance(data.get(table), list) else [] for table in TABLES}
        if "clock" not in data:
            data["clock"] = _has_clock_times(rows)
        limits.refuse_beyond(limits.MOST_SITES, sum(len(rows[table]) for table in SITE_TABLES), "sites")
        limits.refuse_beyond(limits.MOST_DOCKS, len(rows["docks"]), "docks")
        limits.refuse_beyond(limits.MOST_VEHICLE_TYPES, len(rows["vehicles"]), "vehicle types", "merge alike ones")
        limits.refuse_beyond(limits.MOST_TRUNKS, len(rows["trunks"]), "trunks", "merge those that leave together")
        if is_consigned := names_suppliers(rows["customers"]):
            data["rules"] = _starting_after_pickup(data.get("rules", {}))
        with explained(Instance, data, also=[*name_problems(rows), *(() if is_consigned else missing_supplies(rows))]):
            super().__init__(**data)
        if any(row.is_fuzzy for row in self.customers):
            planned = (row.at_credibility(self.rules.credibility) if row.is_fuzzy else row for row in self.customers)
            self.__dict__["customers"] = tuple(planned)
        limits.refuse_beyond(limits.MOST_COMMODITIES, len(self.commodities), "commodities", "merge alike ones")
        limits.refuse_beyond(limits.MOST_KINDS_OF_SPACE, len(self.kinds_of_space), "kinds of space", "merge alike ones")
        finders = _position_problems, _skill_problems, _vehicle_problems, _profile_problems, _supply_problems
        if problems := [problem for find in finders for problem in find(self, rows)]:
            raise InputError(*problems)
        for doubt in idle_fields(self):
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
        return tuple(sorted({commodity for customer in self.customers for commodity in customer.planned}))

    @cached_property
    def named_commodities(self) -> tuple[str, ...]:
        """With those that are only on offer, which a plan may name too."""
        amounts = (*(row.demand for row in self.customers), *(row.supply for row in self.suppliers))
        return tuple(sorted({name for own in amounts for name in own}))

    @cached_property
    def kinds_of_space(self) -> tuple[str, ...]:
        """Those that some customer takes up or hands back, sorted."""
        spaces = (space for customer in self.customers for space in (customer.space, customer.collect_space))
        return tuple(sorted({kind for space in spaces for kind, amount in space.items() if amount}))

    @cached_property
    def has_collections(self) -> bool:
        """Whether any customer hands something back."""
        return any(customer.hands_back for customer in self.customers)

    @cached_property
    def index(self) -> "Index":
        return Index(self)

    @cached_property
    def roads(self) -> Roads:
        """Of vehicles that have no profile."""
        return Roads(self.sites, self.network)

    @cached_property
    def _roads_by_profile(self) -> dict[str, Roads]:
        return {name: Roads(self.sites, self.network.of_profile(name)) for name in self.network.profiles}

    def roads_of(self, vehicle: Vehicle) -> Roads:
        return self.roads if vehicle.profile is None else self._roads_by_profile[vehicle.profile]

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic(self.network.traffic)

    @property
    def is_uncertain(self) -> bool:
        """Whether it names any uncertainty, be that 0."""
        return any(spread is not None for _, spread in self.uncertainty) or any(row.is_fuzzy for row in self.customers)

    def with_margin(self, deviations: float) -> "Instance":
        """The same to the checker. The search reaches each customer so many standard deviations before its latest."""
        cautious = quietly_built(fields_of(self))
        cautious._margin, cautious._commitments = deviations, self._commitments
        return cautious

    @property
    def margin(self) -> float | None:
        return self._margin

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
        """The minutes of service, and of handling what comes off and goes on."""
        return customer.service + self.handling.minutes_per_tonne * (customer.planned.total + customer.collect)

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
        return any(row.closed or (row.earliest, row.latest) != (None, None) for row in self.suppliers)

    @cached_property
    def has_pauses(self) -> bool:
        """Whether a route's time is more than the sum of its legs, its stops and its waits for windows."""
        is_closed = any(row.closed for rows in (self.suppliers, self.customers) for row in rows)
        is_paused = is_closed or any(row.breaks or row.must_rest for row in self.vehicles)
        return is_paused or bool(self.network.traffic) or self.margin is not None or self._shares_a_setup()

    def _shares_a_setup(self) -> bool:
        """Whether a site that has one lies at no distance from another."""
        sides: tuple[Sequence[Supplier | Customer], ...] = self.suppliers, self.customers
        for rows in (rows for rows in sides if any(row.setup for row in rows)):
            sites = np.array([self.index.position[row.id] for row in rows])
            for roads in {self.roads_of(vehicle) for vehicle in self.vehicles}:
                if any(np.sum(roads.distance(sites, site) == 0) > 1 for row, site in zip(rows, sites) if row.setup):
                    return True
        return False

    @cached_property
    def consignments(self) -> tuple[Customer, ...]:
        """The customers that name a supplier. If there are any, no goods are pooled."""
        return tuple(customer for customer in self.customers if customer.supplier is not None)

    @property
    def has_mixed_loads(self) -> bool:
        """Whether a truck collects any goods, and has an inbound door of its own."""
        return self.rules.mixed_pickup or bool(self.consignments)

    @cached_property
    def has_one_fleet(self) -> bool:
        """Whether a vehicle can collect and then deliver."""
        return bool(self.suppliers) and any(vehicle.role == "both" for vehicle in self.vehicles)

    @property
    def may_stay_aboard(self) -> bool:
        """Whether some goods could pass a dock without crossing it."""
        return self.has_one_fleet and bool(self.consignments)

    @cached_property
    def is_synchronised(self) -> bool:
        """Whether it matters when each truck comes and goes, and not only when the last is unloaded."""
        trucks = [vehicle for vehicle in self.vehicles if vehicle.role == "pickup" and self.suppliers]
        has_shifts = any(truck.starts is not None or is_limit(truck.ends) for truck in trucks)
        return bool(self.consignments) or self.has_one_fleet or has_shifts

    @cached_property
    def has_pickup_clock(self) -> bool:
        """Whether each pickup leaves at a time of its own. Else those of a dock are timed to arrive together."""
        is_unloading_timed = any(self.unloading_at(dock, 1) > 0 for dock in self.docks)
        has_breaks = bool(self.suppliers) and any(row.breaks for row in self.vehicles if row.has_role("pickup"))
        has_traffic = bool(self.suppliers and self.network.traffic)
        return self.has_supplier_hours or is_unloading_timed or self.is_synchronised or has_breaks or has_traffic

    def fleet(self, role: str) -> list[Vehicle]:
        """The types that aren't switched off."""
        return [vehicle for vehicle in self.vehicles if vehicle.has_role(role) and vehicle.count != 0]

    def to_dict(self) -> dict[str, Any]:
        """Plain data in the `jaxroute-instance/1` schema, without the values that are defaults."""
        data = self.model_dump(exclude_defaults=True, exclude={"network"})
        network = self.network.model_dump() | {"traffic": [dict(period) for period in self.network.traffic]}
        network = {key: value for key, value in network.items() if value not in (None, 1, "none", {}, [])}
        data = {key: list(value) if key in TABLES else value for key, value in data.items()}
        # These two defaults depend on whether there are consignments.
        if not self.consignments:
            for row in data.get("suppliers", ()):
                row.setdefault("supply", {})
        elif self.rules.delivery_start == "opening":
            data["rules"] = data.get("rules", {}) | {"delivery_start": "opening"}
        return {"format": self.format, "name": self.name, **data, **({"network": network} if network else {})}

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{len(getattr(self, table))} {table}" for table in TABLES if table != "trunks" or self.trunks
        )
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
        self.trunks = {trunk.id: trunk for trunk in instance.trunks}
        self.position = {site.id: position for position, site in enumerate(instance.sites)}


def idle_fields(instance: Instance) -> Iterator[str]:
    """Warnings of what was given and can have no effect."""
    named = {kind for carrier in (*instance.vehicles, *instance.trunks) for kind in carrier.space}  # type: ignore[attr-defined]
    for kind in (kind for kind in instance.kinds_of_space if kind not in named):
        remedy = f"give the vehicles a space.{kind}" + (f", or here: {suggest(kind, sorted(named))}" if named else "")
        yield f"customers: space.{kind} limits nothing, as no vehicle names that kind of space; {remedy}"
    for name in (name for name in instance.network.profiles if all(row.profile != name for row in instance.vehicles)):
        yield f"network.profiles.{name}: no vehicle drives on these roads; make it a vehicle's profile, or remove it"
    for row in (row for row in instance.vehicles if row.max_driving is None and row.rest != _USUAL_REST):
        yield f"vehicles: the rest of {row.id} is never taken, as it has no max_driving; add that, or give it breaks"
    if instance.rules.credibility != _USUAL_CREDIBILITY and not any(row.is_fuzzy for row in instance.customers):
        yield "rules.credibility: changes nothing, as no demand is fuzzy; give customers a demand_low or demand_high"
    if instance.consignments:
        return
    remedy = "name each customer's supplier, or remove that"
    if instance.trunks:
        yield f"trunks: carry nothing, as only consignments take them; {remedy}"
    for truck in (truck for truck in instance.vehicles if truck.role == "pickup" and truck.space):
        yield f"vehicles: the space of {truck.id} limits nothing, as a pickup's counts only for consignments; {remedy}"


def _has_clock_times(rows: Rows) -> bool:
    return any(
        has_clock_time(row.get(field)) if field in PERIOD_FIELDS else read_clock(row.get(field)) is not None
        for table, fields in MOMENTS.items()
        for row in rows[table]
        if isinstance(row, Mapping)
        for field in (*fields, *PERIOD_FIELDS)
        if field in row
    )


def _starting_after_pickup(rules: Any) -> Any:
    """Unless they say otherwise."""
    if isinstance(rules, Rules):
        rules = {name: getattr(rules, name) for name in rules.model_fields_set}
    return {"delivery_start": "after_pickup", **rules} if isinstance(rules, Mapping) else rules


def _skill_problems(instance: Instance, rows: Rows) -> Iterator[str]:
    for table, role in (("suppliers", "pickup"), ("customers", "delivery")):
        known = sorted({skill for vehicle in instance.vehicles if vehicle.has_role(role) for skill in vehicle.skills})
        for number, site in enumerate(getattr(instance, table)):
            for skill in (skill for skill in site.skills if skill not in known):
                yield (
                    f"{place(rows, (table, number, 'skills'))}: no {role} vehicle has the skill {skill!r}; "
                    f"add it to a vehicle's skills, or here: {suggest(skill, known)}"
                )


def _vehicle_problems(instance: Instance, rows: Rows) -> Iterator[str]:
    trucks = {vehicle.id for vehicle in instance.vehicles if vehicle.role == "pickup"}
    for number, customer in enumerate(instance.customers):
        if customer.vehicle in trucks:
            yield (
                f"{place(rows, ('customers', number, 'vehicle'))}: {customer.vehicle!r} is a pickup vehicle; "
                "name one that delivers, or give it the role both"
            )


def _profile_problems(instance: Instance, rows: Rows) -> Iterator[str]:
    known = list(instance.network.profiles)
    for number, vehicle in enumerate(instance.vehicles):
        if vehicle.profile is not None and vehicle.profile not in known:
            remedy = "give its matrices under network.profiles, or fetch them with `jaxroute roads --vehicle`"
            remedy = suggest(vehicle.profile, known) if known else remedy
            yield f"{place(rows, ('vehicles', number, 'profile'))}: unknown profile {vehicle.profile!r}; {remedy}"


def _supply_problems(instance: Instance, rows: Rows) -> Iterator[str]:
    for number, supplier in enumerate(instance.suppliers if instance.consignments else ()):
        if supplier.supply:
            yield (
                f"{place(rows, ('suppliers', number, 'supply'))}: is given, but customer {instance.consignments[0].id} "
                "names its supplier, so goods are consignments and not pooled; remove the supplies, or the customers' "
                "suppliers"
            )


def _position_problems(instance: Instance, rows: Rows) -> Iterator[str]:
    size = len(instance.sites)
    for name, matrix in instance.network.matrices.items():
        if len(matrix) != size:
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
