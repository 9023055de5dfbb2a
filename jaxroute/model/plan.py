"""A plan: the decisions alone. What follows from them is the checker's to work out."""

from collections.abc import Iterator, Mapping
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
    start: Identifier
    end: Identifier
    door: Door = 1
    depart: Moment | None = None  # None: when the dock is ready
    stops: tuple[DeliveryStop, ...]


class Plan(_Decisions):
    """Pickup and delivery routes with their vehicles and doors. Immutable."""

    results = frozenset({"feasible", "cost", "violations", "solver", "made_for"})
    format: Literal["jaxroute-plan/1"] = "jaxroute-plan/1"
    instance: Text = ""
    pickups: tuple[PickupRoute, ...] = ()
    deliveries: tuple[DeliveryRoute, ...]
    _made_for: Any = None  # as its file had it

    def __init__(self, /, **data: Any) -> None:
        with explained(Plan, data):
            super().__init__(**data)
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
    return Plan(
        instance=plan.instance,
        pickups=pickups,
        deliveries=kept(plan.deliveries, ("vehicle", "start", "end"), "customer"),
    )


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
