"""From a `Plan` to `Routes`, and back, on the host."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import jax
import numpy as np

from jaxroute.errors import InputError, located
from jaxroute.model.instance import Instance
from jaxroute.model.plan import SIDES, DeliveryStop, Plan, require_known_names, routes_of
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.lanes import whole_numbers
from jaxroute.search.batch.pricing.routes import BEGUN, BILLION, LOCKED, NOT_GIVEN, WORDS, Breaks, Routes, blank_routes
from jaxroute.search.batch.problem import Problem
from jaxroute.search.kernel import NOBODY

_DECIMALS = "depart", "amount"


def from_plan(problem: Problem, instance: Instance, plan: Plan) -> Routes:
    """Any plan of the instance, feasible or not, as arrays of the problem's lengths."""
    require_type("problem", problem, Problem, "what batch.encode returns")
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    require_type("plan", plan, Plan, "a Plan, such as a result's `best`")
    require_known_names(instance, plan)
    routes, names = blank_routes(problem.sizes.plan, _has_marks(plan)), _names_of(instance)
    numbers = {field: {None: NOBODY} | {name: n for n, name in enumerate(own)} for field, own in names.items()}

    def fill(table: Any, rows: Sequence[Any], what: str) -> None:
        if len(rows) > len(table[0]):
            raise InputError(f"plan: has {len(rows)} {what}, and the problem has room for {len(table[0])}; merge some")
        for field, column in zip(table._fields, table):
            for place, row in enumerate(rows):
                value: Any = (
                    len(row.customers if what == "trunks" else row.stops) if field == "size" else getattr(row, field)
                )
                if field in _DECIMALS:
                    column[place] = _words_of(value, f"plan: {what} row {place + 1}, {field}")
                else:
                    column[place] = numbers[field][value] if field in numbers else NOBODY if value is None else value

    fill(routes.pickups, plan.pickups, "pickups")
    fill(routes.pickup_stops, [stop for route in plan.pickups for stop in route.stops], "pickup stops")
    fill(routes.deliveries, plan.deliveries, "deliveries")
    fill(routes.delivery_stops, [stop for route in plan.deliveries for stop in route.stops], "delivery stops")
    fill(routes.trunks, plan.trunks, "trunks")
    fill(
        routes.trunk_stops,
        [DeliveryStop(customer=name) for own in plan.trunks for name in own.customers],
        "trunk loads",
    )
    _fill_breaks(routes.pickup_breaks, plan.pickups, "pickups")
    _fill_breaks(routes.delivery_breaks, plan.deliveries, "deliveries")
    if routes.marks:
        _fill_marks(routes.marks, plan, numbers)
    return jax.device_put(routes)


def _has_marks(plan: Plan) -> bool:
    return plan.now is not None or bool(plan.off_road) or any(own.begun or own.locked for own in routes_of(plan))


def _fill_marks(marks: Any, plan: Plan, numbers: Any) -> None:
    if len(plan.off_road) > (room := marks.absent_tours.size):
        raise InputError(f"plan: has {len(plan.off_road)} tours off the road, and there is room for {room}; drop some")
    marks.now[:] = _words_of(plan.now, "plan: now")
    for side in SIDES:
        bits = [BEGUN * route.begun + LOCKED * route.locked for route in getattr(plan, side)]
        getattr(marks, side)[: len(bits)] = bits
    for place, own in enumerate(plan.off_road):
        marks.absent_tours[place], marks.absent_vehicles[place] = own.tour, numbers["vehicle"][own.vehicle]
        marks.aboard[[numbers["customer"][name] for name in own.aboard]] = place


def _fill_breaks(table: Any, routes: Sequence[Any], what: str) -> None:
    for place, route in ((place, route) for place, route in enumerate(routes) if route.breaks):
        if (count := len(route.breaks)) > (room := table.number.shape[1]):
            raise InputError(
                f"plan: {what} row {place + 1} has {count} breaks, and there is room for {room}; drop some"
            )
        table.number[place, :count] = [own.number for own in route.breaks]
        table.after[place, :count] = [min(own.after, len(route.stops)) for own in route.breaks]


def _breaks_of(table: Breaks | None, place: int, size: int) -> dict[str, Any]:
    """Of one route."""
    pairs = zip(*(np.asarray(column)[place].tolist() for column in table)) if table else ()
    breaks = [{"number": number, "after": after} for number, after in pairs if number != NOBODY]
    for own in (own for own in breaks if own["after"] > size):
        raise InputError(f"after: is {own['after']}; give a number from 0 to the route's size, {size}")
    return {"breaks": breaks} if breaks else {}


def plan_of_routes(instance: Instance, routes: Routes) -> Plan:
    """Raises `InputError` for arrays that stand for no plan."""
    names, marks = _names_of(instance), jax.tree.map(np.asarray, routes.marks)

    def rows_of(table: Any) -> Iterator[dict[str, Any]]:
        shapes = [(np.shape(table[0])[-1], *[WORDS] * (field in _DECIMALS)) for field in table._fields]
        columns = [np.asarray(whole_numbers(*each)).tolist() for each in zip(table._fields, table, shapes)]
        return (dict(zip(table._fields, values)) for values in zip(*columns))

    def value_of(field: str, value: Any, optional: Sequence[str] = ()) -> Any:
        if field in _DECIMALS:
            return None if field == "depart" and value[0] == NOT_GIVEN else _number_of(value)
        if value == NOBODY and field in ("commodity", "tour", *optional):
            return None
        if field in names and value not in range(len(names[field])):
            raise InputError(f"{field}: is {value}; give a number from 0 to {len(names[field]) - 1}")
        return names[field][value] if field in names else value

    def marked(table: str, place: int) -> dict[str, bool]:
        bits = int(getattr(marks, table)[place]) if marks and table in SIDES else 0
        return {"begun": bool(bits & BEGUN), "locked": bool(bits & LOCKED)}

    def side(table: str, own_stops: Any, breaks: Breaks | None, *optional: str) -> Iterator[dict[str, Any]]:
        own, stops = getattr(routes, table), rows_of(own_stops)
        for place, row in enumerate(rows_of(own)):
            size = row.pop("size")
            taken = [
                {field: value_of(field, stop[field], optional) for field in stop}
                for stop in islice(stops, max(size, 0))
            ]
            if size != len(taken):
                raise InputError(f"size: is {size}; give 0 or more, and no more in all than there are stops")
            if row[own._fields[0]] != NOBODY or size:
                values = {field: value_of(field, value) for field, value in row.items()}
                yield values | {"stops": taken} | _breaks_of(breaks, place, size) | marked(table, place)

    with located("routes"):
        pickups = list(side("pickups", routes.pickup_stops, routes.pickup_breaks, "customer"))
        trunks = [
            {"trunk": load["trunk"], "customers": [stop["customer"] for stop in load["stops"]]}
            for load in side("trunks", routes.trunk_stops, None)
        ]
        deliveries = list(side("deliveries", routes.delivery_stops, routes.delivery_breaks))
        now, off_road = value_of("depart", marks.now.tolist()) if marks else None, []
        for place in np.flatnonzero(marks.absent_tours != NOBODY) if marks else ():
            aboard = [value_of("customer", own) for own in np.flatnonzero(marks.aboard == place)]
            vehicle = value_of("vehicle", marks.absent_vehicles[place])
            off_road.append({"tour": int(marks.absent_tours[place]), "vehicle": vehicle, "aboard": aboard})
        plan = Plan(
            instance=instance.name, now=now, off_road=off_road, pickups=pickups, trunks=trunks, deliveries=deliveries
        )
        require_known_names(instance, plan)
        return plan


def _names_of(instance: Instance) -> dict[str, Sequence[str]]:
    """For each field that numbers something."""
    index = instance.index
    own = {"vehicle": index.vehicles, "supplier": index.suppliers, "customer": index.customers, "trunk": index.trunks}
    own |= dict.fromkeys(("dock", "start", "end"), index.docks)
    return {field: list(rows) for field, rows in own.items()} | {"commodity": instance.named_commodities}  # type: ignore[call-overload]


def _words_of(number: float | None, where: str) -> list[int]:
    """The digits that it is printed with, so that it comes back as it was."""
    if number is None:
        return [NOT_GIVEN, 0, 0]
    whole, fraction = divmod(round(Fraction(repr(float(number))) * BILLION**2), BILLION**2)
    if abs(whole) >= -NOT_GIVEN:
        raise InputError(f"{where}: is {number:g}; keep it within {-NOT_GIVEN - 1:,}")
    return [whole, *divmod(fraction, BILLION)]


def _number_of(words: Sequence[int]) -> float:
    return float(sum(Fraction(word, BILLION**place) for place, word in enumerate(words)))
