"""A plan: the decisions alone. What follows from them is the checker's to work out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from jaxroute.errors import InputError, suggest, warn
from jaxroute.model.fields import Count, Identifier, Moment, Quantity, Record, Text
from jaxroute.model.instance import Instance
from jaxroute.model.validation import explained

Door = Annotated[Count, Field(ge=1, le=10**9)]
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
    results = frozenset({"arrive", "leave"})
    supplier: Identifier
    amount: Quantity


class DeliveryStop(_Decisions):
    results = frozenset({"arrive", "leave", "amount", "early", "late"})
    customer: Identifier


class PickupRoute(_Decisions):
    results = _ROUTE_RESULTS | {"depart"}
    vehicle: Identifier
    dock: Identifier
    commodity: Identifier
    door: Door = 1
    stops: tuple[PickupStop, ...]


class DeliveryRoute(_Decisions):
    results = _ROUTE_RESULTS
    vehicle: Identifier
    tour: Annotated[Count, Field(le=10**9)] | None = None  # routes with the same are one vehicle's, in this order
    start: Identifier
    end: Identifier
    door: Door = 1
    depart: Moment | None = None  # None: as soon as it is loaded
    stops: tuple[DeliveryStop, ...]


class Plan(_Decisions):
    """Pickup and delivery routes with their vehicles and doors. Immutable."""

    results = frozenset({"feasible", "cost", "violations", "unserved", "solver", "made_for"})
    format: Literal["jaxroute-plan/1"] = "jaxroute-plan/1"
    instance: Text = ""
    pickups: tuple[PickupRoute, ...] = ()
    deliveries: tuple[DeliveryRoute, ...]
    _made_for: Any = None  # as its file had it

    def __init__(self, /, **data: Any) -> None:
        with explained(Plan, data):
            super().__init__(**data)
        if problems := [problem for tour in tours_of(self.deliveries) for problem in _gaps(self.deliveries, tour)]:
            raise InputError(*problems)
        self._made_for = data.get("made_for")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def to_dict(self) -> dict[str, Any]:
        """Plain data in the `jaxroute-plan/1` schema."""
        return self.model_dump(mode="json", exclude_none=True)

    def __repr__(self) -> str:
        return f"<Plan for {self.instance!r}: {len(self.pickups)} pickup and {len(self.deliveries)} delivery routes>"

    __str__ = __repr__


def tours_of(routes: Sequence[DeliveryRoute]) -> list[list[int]]:
    """For each vehicle, the places of its routes in the list."""
    tours: dict[int, list[int]] = {}
    for place, route in enumerate(routes):
        tours.setdefault(-1 - place if route.tour is None else route.tour, []).append(place)
    return list(tours.values())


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


def require_known_names(instance: Instance, plan: Plan) -> None:
    """A plan that names what the instance lacks is bad input, not an infeasible plan."""
    problems = [
        f"{table} row {number}, {field}: {instance.name!r} has no {kind} {name!r}; {suggest(name, known)}"
        for table, number, field, kind, name, known in _references(instance, plan)
        if name not in known
    ]
    if problems:
        raise InputError(*problems)


def without_unknown_names(instance: Instance, plan: Plan) -> Plan:
    """What is left of a plan for an instance that has since lost some sites or vehicles."""
    try:
        require_known_names(instance, plan)
        return plan
    except InputError as error:
        lost = {name for *_, name, known in _references(instance, plan) if name not in known}
        visits = [stop.customer for route in plan.deliveries for stop in route.stops]
        if 2 * sum(name in lost for name in visits) > len(visits):
            raise  # a plan for some other instance
        warn(f"the initial plan is used without what the instance lacks: {error.problems[0].partition(';')[0]}")

    def kept(routes: Any, names: Any, site: str) -> Any:
        return [
            route.model_copy(update={"stops": tuple(stop for stop in route.stops if getattr(stop, site) not in lost)})
            for route in routes
            if lost.isdisjoint(getattr(route, name) for name in names)
        ]

    pickups = kept(plan.pickups, ("vehicle", "dock", "commodity"), "supplier")
    deliveries = kept(plan.deliveries, ("vehicle", "start", "end"), "customer")
    for tour in tours_of(deliveries):
        for place in tour if any(_gaps(deliveries, tour)) else ():  # it went by way of a lost dock
            deliveries[place] = deliveries[place].model_copy(update={"tour": None})
    return Plan(instance=plan.instance, pickups=pickups, deliveries=deliveries)


def _references(instance: Instance, plan: Plan) -> Iterator[tuple[str, int, str, str, str, Any]]:
    index = instance.index
    commodities = sorted({*instance.commodities, *(name for row in instance.suppliers for name in row.supply)})
    for number, pickup in enumerate(plan.pickups, 1):
        yield "pickups", number, "vehicle", "vehicle", pickup.vehicle, index.vehicles
        yield "pickups", number, "dock", "dock", pickup.dock, index.docks
        yield "pickups", number, "commodity", "commodity", pickup.commodity, commodities
        for visit in pickup.stops:
            yield "pickups", number, "stops", "supplier", visit.supplier, index.suppliers
    for number, delivery in enumerate(plan.deliveries, 1):
        yield "deliveries", number, "vehicle", "vehicle", delivery.vehicle, index.vehicles
        yield "deliveries", number, "start", "dock", delivery.start, index.docks
        yield "deliveries", number, "end", "dock", delivery.end, index.docks
        for stop in delivery.stops:
            yield "deliveries", number, "stops", "customer", stop.customer, index.customers
