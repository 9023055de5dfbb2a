"""A plan: the decisions alone. What follows from them is the checker's to work out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, count, pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from jaxroute.errors import InputError, suggest, warn
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import Count, Flag, Identifier, Moment, Quantity, Record, Text
from jaxroute.model.values.validation import explained

Door = Annotated[Count, Field(ge=1, le=10**9)]
TourNumber = Annotated[Count, Field(le=10**9)]
MOST_LOST = 0.5
_ROUTE_RESULTS = frozenset({"load", "distance", "litres", "cost", "arrive"})


class _Decisions(Record):
    """Drops the results that the solver writes beside its decisions."""

    results: ClassVar[frozenset[str]]

    @model_validator(mode="before")
    @classmethod
    def _drop_results(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and not cls.results.isdisjoint(data):
            return {key: value for key, value in data.items() if key not in cls.results}
        return data


class PickupStop(_Decisions):
    """It takes an `amount` of pooled goods, or a `customer`'s whole consignment."""

    results = frozenset({"arrive", "leave"})
    supplier: Identifier
    commodity: Identifier | None = None  # None: its route's
    amount: Quantity = 0
    customer: Identifier | None = None

    @model_validator(mode="after")
    def _check_goods(self) -> Self:
        if self.customer is None and "amount" not in self.model_fields_set:
            raise ValueError("amount is missing; add it, or for a consignment its customer")
        if self.customer is not None and (self.amount or self.commodity is not None):
            raise ValueError(f"the consignment of {self.customer!r} is collected whole; remove amount and commodity")
        return self


class DeliveryStop(_Decisions):
    results = frozenset({"arrive", "leave", "amount", "early", "late"})
    customer: Identifier


class BreakStop(_Decisions):
    """As a file has it, among the stops."""

    results = frozenset({"arrive", "leave"})
    number: Annotated[Count, Field(ge=1, le=10**9, alias="break")]


class PlacedBreak(Record):
    number: Annotated[Count, Field(ge=1, le=10**9)]  # in its vehicle's list, from 1
    after: Count  # so many of the route's stops


class _Route(_Decisions):
    """Its breaks are kept apart from its stops, so that every stop is a site's."""

    results = _ROUTE_RESULTS
    stand_in: ClassVar[dict[str, Any]]  # any valid stop
    breaks: tuple[PlacedBreak, ...] = ()
    begun: Flag = False  # before the plan's `now`
    locked: Flag = False  # the solver changes only its door and its departure

    @model_validator(mode="wrap")
    @classmethod
    def _take_out_breaks(cls, data: Any, validate: Any) -> Any:
        listed = data.get("stops") if isinstance(data, Mapping) else None
        if not isinstance(listed, list | tuple) or not any(map(_is_break, listed)):
            return validate(data)
        stops, breaks = list[Any](), list(data.get("breaks", ()))
        for place, stop in enumerate(listed, 1):
            if _is_break(stop):
                breaks.append({"number": _number_of_break(stop, place), "after": len(stops)})
            else:
                stops.append(stop)
        try:
            return validate({**data, "stops": stops, "breaks": breaks})
        except ValidationError:  # once more, so that the errors count the stops as the file does
            validate({**data, "stops": [cls.stand_in if _is_break(stop) else stop for stop in listed]})
            raise


def _is_break(stop: Any) -> bool:
    return isinstance(stop, Mapping) and "break" in stop


def _number_of_break(stop: Mapping[str, Any], place: int) -> int:
    try:
        return BreakStop.model_validate(stop).number
    except ValidationError:
        raise ValueError(f'stop {place} is no break; write one like {{"break": 1}}, counted from 1') from None


class PickupRoute(_Route):
    stand_in: ClassVar[dict[str, Any]] = {"supplier": "any", "amount": 0, "commodity": "any"}
    vehicle: Identifier
    tour: TourNumber | None = None  # the vehicle goes on to the deliveries that have the same
    dock: Identifier
    commodity: Identifier | None = None
    door: Door = 1
    depart: Moment | None = None  # it counts only where pickups are on their own clock. None: as soon as it may
    stops: tuple[PickupStop, ...]

    @model_validator(mode="after")
    def _check_goods(self) -> Self:
        for number, stop in enumerate(self.stops, 1):
            if stop.customer is not None and self.commodity is not None:
                raise ValueError(f"stop {number} is a consignment, whatever its commodity; remove the route's")
            if stop.customer is None and self.commodity is None and stop.commodity is None:
                raise ValueError(f"stop {number} has no commodity; name one for the stop, or for its route")
        return self

    def commodity_at(self, stop: PickupStop) -> str:
        return str(self.commodity if stop.commodity is None else stop.commodity)

    @property
    def commodities(self) -> tuple[str, ...]:
        """Of its pooled goods, sorted."""
        return tuple(sorted({self.commodity_at(stop) for stop in self.stops if stop.customer is None}))

    def __eq__(self, other: object) -> bool:
        """A file shows every pickup's departure, also where the plan left it open, and is still the same plan."""
        if not isinstance(other, PickupRoute):
            return NotImplemented
        leaves_alike = self.depart == other.depart or None in (self.depart, other.depart)
        return leaves_alike and self._untimed() == other._untimed()

    def __hash__(self) -> int:
        return hash(self._untimed())

    def _untimed(self) -> tuple[Any, ...]:
        return tuple(value for name, value in self if name != "depart")

    @property
    def start(self) -> str:
        return self.dock

    @property
    def end(self) -> str:
        return self.dock


class DeliveryRoute(_Route):
    stand_in: ClassVar[dict[str, Any]] = {"customer": "any"}
    vehicle: Identifier
    tour: TourNumber | None = None  # routes with the same are one vehicle's, in this order
    start: Identifier
    end: Identifier
    door: Door = 1
    depart: Moment | None = None  # None: as soon as it is loaded
    stops: tuple[DeliveryStop, ...]


class TrunkLoad(_Decisions):
    results = frozenset({"load", "cost"})
    trunk: Identifier
    customers: tuple[Identifier, ...]  # whose consignments it carries


class OffRoad(Record):
    """A vehicle that begins no further route, and is not replaced."""

    tour: TourNumber
    vehicle: Identifier
    aboard: tuple[Identifier, ...] = ()  # the customers whose goods are stranded on it


Route = PickupRoute | DeliveryRoute
SIDES = ("pickups", "deliveries")


class Plan(_Decisions):
    """Pickup and delivery routes with their vehicles and doors, and what the trunks carry. Immutable."""

    results = frozenset({"feasible", "cost", "violations", "unserved", "queues", "solver", "made_for"})
    format: Literal["jaxroute-plan/1"] = "jaxroute-plan/1"
    instance: Text = ""
    now: Moment | None = None  # no route starts before, unless it has `begun`
    off_road: tuple[OffRoad, ...] = ()
    pickups: tuple[PickupRoute, ...] = ()
    trunks: tuple[TrunkLoad, ...] = ()
    deliveries: tuple[DeliveryRoute, ...]
    _made_for: Any = None  # as its file had it
    _loads: Mapping[frozenset[str], float] = {}  # that deliveries had when it was made, by their customers
    _places: Mapping[str, str] = {}  # where a workbook has each name
    _found_by: Any = None  # its decisions when the solver found it, and how

    def __init__(self, /, **data: Any) -> None:
        with explained(Plan, data):
            super().__init__(**data)
        gaps = [problem for tour in tours_of(self.deliveries) for problem in _gaps(self.deliveries, tour)]
        if problems := [*gaps, *(words for _, words in _broken_handovers(self.pickups, self.deliveries))]:
            raise InputError(*problems)
        self._made_for = data.get("made_for")
        loads = (own.get("load") if isinstance(own, Mapping) else None for own in data["deliveries"])
        self.note_loads(loads)

    def note_loads(self, loads: Iterable[Any]) -> None:
        """Of its deliveries. A replan then knows which orders have changed since."""
        pairs = ((route, load) for route, load in zip(self.deliveries, loads) if isinstance(load, float | int))
        self._loads = {frozenset(stop.customer for stop in route.stops): load for route, load in pairs}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def found_by(self, solver: Mapping[str, Any]) -> Self:
        """The same plan, with a record for its file."""
        plan = self.model_copy()
        plan._found_by = self._decisions(), dict(solver)
        return plan

    def provenance(self) -> dict[str, Any] | None:
        """How the solver found it. An edited copy has none."""
        decisions, solver = self._found_by or (None, None)
        return solver if decisions == self._decisions() else None

    def _decisions(self) -> tuple[Any, ...]:
        return tuple(value for name, value in self if name != "instance")

    def to_dict(self) -> dict[str, Any]:
        """Plain data in the `jaxroute-plan/1` schema."""
        unused = {name for name in ("trunks", "off_road") if not getattr(self, name)}
        data = self.model_dump(mode="json", exclude_none=True, exclude=unused)
        for stop in (stop for route in data["pickups"] for stop in route["stops"] if "customer" in stop):
            del stop["amount"]
        for route in (*data["pickups"], *data["deliveries"]):
            route |= {flag: True for flag in ("begun", "locked") if route.pop(flag)}
            for own in sorted(route.pop("breaks"), key=lambda own: own["after"])[::-1]:
                route["stops"].insert(own["after"], {"break": own["number"]})
        return data

    def __repr__(self) -> str:
        return f"<Plan for {self.instance!r}: {len(self.pickups)} pickup and {len(self.deliveries)} delivery routes>"

    __str__ = __repr__


def tours_of(routes: Sequence[DeliveryRoute]) -> list[list[int]]:
    """For each vehicle, the places of its routes in the list."""
    tours: dict[int, list[int]] = {}
    for place, route in enumerate(routes):
        tours.setdefault(-1 - place if route.tour is None else route.tour, []).append(place)
    return list(tours.values())


def routes_of(plan: Plan) -> tuple[Route, ...]:
    """The pickups, and then the deliveries."""
    return *plan.pickups, *plan.deliveries


def with_routes(plan: Plan, routes: Iterable[Route]) -> Plan:
    """With these of both sides, in their order."""
    routes = list(routes)
    pickups = tuple(route for route in routes if isinstance(route, PickupRoute))
    deliveries = tuple(route for route in routes if isinstance(route, DeliveryRoute))
    return plan.model_copy(update={"pickups": pickups, "deliveries": deliveries})


def tour_numbers(plan: Plan) -> list[int]:
    """Of `routes_of` it. One that has none gets the lowest that is free, deliveries first."""
    taken = {route.tour for route in routes_of(plan)} | {own.tour for own in plan.off_road}
    free = (number for number in count(1) if number not in taken)
    deliveries = [next(free) if route.tour is None else route.tour for route in plan.deliveries]
    return [next(free) if route.tour is None else route.tour for route in plan.pickups] + deliveries


def untimed(route: Route) -> Any:
    """Without its departure, unless it has begun."""
    return route if route.begun else route.model_copy(update={"depart": None})


def without_stops(route: Route, is_kept: Sequence[bool]) -> Any:
    """Its breaks stay between the same stops."""
    breaks = tuple(own.model_copy(update={"after": sum(is_kept[: own.after])}) for own in route.breaks)
    return route.model_copy(update={"stops": tuple(compress(route.stops, is_kept)), "breaks": breaks})


def _gaps(routes: Sequence[DeliveryRoute], tour: Sequence[int]) -> Iterator[str]:
    for earlier, place in pairwise(tour):
        before, route, row = routes[earlier], routes[place], f"deliveries row {place + 1}"
        if route.vehicle != before.vehicle:
            yield (
                f"{row}, vehicle: is {route.vehicle!r}, but row {earlier + 1} drives tour {route.tour} with "
                f"{before.vehicle!r}; give both the same vehicle, or each a tour of its own"
            )
        if route.start != before.end:
            yield (
                f"{row}, start: is {route.start!r}, but the trip before it in tour {route.tour}, row {earlier + 1}, "
                f"ends at {before.end!r}; start it there, or give it a tour of its own"
            )


def first_trips(routes: Sequence[DeliveryRoute]) -> dict[int, int]:
    """For each tour that has a number, the place of its first route."""
    return {route.tour: place for place, route in reversed(list(enumerate(routes))) if route.tour is not None}


def _broken_handovers(pickups: Sequence[PickupRoute], routes: Sequence[DeliveryRoute]) -> Iterator[tuple[int, str]]:
    """The places of pickups that can't begin the tours that they name, and why."""
    firsts, collecting = first_trips(routes), dict[int, int]()
    for place, pickup in enumerate(pickups):
        row, tour = f"pickups row {place + 1}", pickup.tour
        if tour is not None and collecting.setdefault(tour, place) != place:
            yield place, f"{row}, tour: row {collecting[tour] + 1} collects for tour {tour} too; give each its own"
        elif tour in firsts:
            route = routes[firsts[tour]]
            for field, own, other in (("vehicle", pickup.vehicle, route.vehicle), ("dock", pickup.dock, route.start)):
                if own != other:
                    words = f"but tour {tour} goes on in deliveries row {firsts[tour] + 1} with {other!r}"
                    yield place, f"{row}, {field}: is {own!r}, {words}; make them alike, or remove its tour"


def require_known_names(instance: Instance, plan: Plan) -> None:
    """A plan that names what the instance lacks is bad input, not an infeasible plan."""
    problems = [
        f"{plan._places.get(name) or f'{table} row {number}, {field}'}: {instance.name!r} has no {kind} {name!r}; "
        f"{suggest(name, known)}"
        for table, number, field, kind, name, known in _references(instance, plan)
        if name not in known
    ]
    if problems := problems or list(_unknown_breaks(instance, plan)):
        raise InputError(*problems)


def _unknown_breaks(instance: Instance, plan: Plan) -> Iterator[str]:
    for table in SIDES:
        for row, route in enumerate(getattr(plan, table), 1):
            most = len(instance.index.vehicles[route.vehicle].breaks)
            for own in (own for own in route.breaks if own.number > most):
                remedy = f"write 1 to {most}" if most else "remove it, or give the vehicle breaks"
                place = plan._places.get(f"break {own.number} of {route.vehicle}") or f"{table} row {row}, stops"
                yield f"{place}: vehicle {route.vehicle!r} has no break {own.number}; {remedy}"


def without_unknown_names(instance: Instance, plan: Plan, most_lost: float = MOST_LOST) -> Plan:
    """What is left of a plan for an instance that has since lost some sites or vehicles.

    One that has lost more than that share of its customers is taken to be for another instance.
    """
    try:
        require_known_names(instance, plan)
        return plan
    except InputError as error:
        lost = {name for *_, name, known in _references(instance, plan) if name not in known}
        visits = [stop.customer for route in plan.deliveries for stop in route.stops]
        if sum(name in lost for name in visits) > most_lost * len(visits):
            raise
        warn(f"the initial plan is used without what the instance lacks: {error.problems[0].partition(';')[0]}")

    def kept(routes: Any, names: Any) -> Any:
        return [rest_of(route) for route in routes if lost.isdisjoint(getattr(route, name) for name in names)]

    def rest_of(route: Any) -> Any:
        is_kept = [lost.isdisjoint(dict(stop).values()) for stop in route.stops]
        known = (own for own in route.breaks if own.number <= len(instance.index.vehicles[route.vehicle].breaks))
        return without_stops(route.model_copy(update={"breaks": tuple(known)}), is_kept)

    pickups = kept(plan.pickups, ("vehicle", "dock", "commodity"))
    deliveries = kept(plan.deliveries, ("vehicle", "start", "end"))
    for tour in tours_of(deliveries):
        for place in tour if any(_gaps(deliveries, tour)) else ():  # it went by way of a lost dock
            deliveries[place] = deliveries[place].model_copy(update={"tour": None})
    for place, _ in list(_broken_handovers(pickups, deliveries)):
        pickups[place] = pickups[place].model_copy(update={"tour": None})
    trunks = [
        TrunkLoad(trunk=load.trunk, customers=tuple(name for name in load.customers if name not in lost))
        for load in plan.trunks
        if load.trunk in instance.index.trunks
    ]
    off_road = [
        own.model_copy(update={"aboard": tuple(name for name in own.aboard if name not in lost)})
        for own in plan.off_road
        if own.vehicle not in lost
    ]
    return Plan(**dict(plan) | {"off_road": off_road, "pickups": pickups, "trunks": trunks, "deliveries": deliveries})


def _references(instance: Instance, plan: Plan) -> Iterator[tuple[str, int, str, str, str, Any]]:
    index = instance.index
    commodities = instance.named_commodities
    for number, pickup in enumerate(plan.pickups, 1):
        yield "pickups", number, "vehicle", "vehicle", pickup.vehicle, index.vehicles
        yield "pickups", number, "dock", "dock", pickup.dock, index.docks
        if pickup.commodity is not None:
            yield "pickups", number, "commodity", "commodity", pickup.commodity, commodities
        for visit in pickup.stops:
            yield "pickups", number, "stops", "supplier", visit.supplier, index.suppliers
            if visit.commodity is not None:
                yield "pickups", number, "stops", "commodity", visit.commodity, commodities
            if visit.customer is not None:
                yield "pickups", number, "stops", "customer", visit.customer, index.customers
    for number, absent in enumerate(plan.off_road, 1):
        yield "off_road", number, "vehicle", "vehicle", absent.vehicle, index.vehicles
        for name in absent.aboard:
            yield "off_road", number, "aboard", "customer", name, index.customers
    for number, load in enumerate(plan.trunks, 1):
        yield "trunks", number, "trunk", "trunk", load.trunk, index.trunks
        for name in load.customers:
            yield "trunks", number, "customers", "customer", name, index.customers
    for number, delivery in enumerate(plan.deliveries, 1):
        yield "deliveries", number, "vehicle", "vehicle", delivery.vehicle, index.vehicles
        yield "deliveries", number, "start", "dock", delivery.start, index.docks
        yield "deliveries", number, "end", "dock", delivery.end, index.docks
        for stop in delivery.stops:
            yield "deliveries", number, "stops", "customer", stop.customer, index.customers
