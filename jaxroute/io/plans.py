"""Plan files."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxroute.errors import InputError, located
from jaxroute.io import bundled
from jaxroute.io.benchmarks.solutions import format_solution, is_solution, parse_solution
from jaxroute.io.documents import format_json, parse_document, require_format
from jaxroute.io.files import Location, as_path, read_bytes, write_text
from jaxroute.io.plan_workbook.reading import workbook_plan
from jaxroute.io.spreadsheets.workbook_reading import is_workbook
from jaxroute.io.text import decode
from jaxroute.model.checking.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.origin import made_for
from jaxroute.model.plan import Plan
from jaxroute.model.timetable import Call, Trip, visits_of
from jaxroute.model.values.fields import require_type


def read_plan(source: Location, instance: Instance | None = None) -> Plan:
    """Read a plan from a file or by its bundled name.

    A .sol or .res solution needs its `instance`. So does an edited workbook, for fresh departures.
    """
    require_type("instance", instance, Instance | None, "an Instance, as `read` returns")
    path = bundled.locate(source, bundled.plans())
    with located(source):
        if is_workbook(content := read_bytes(path)):
            return workbook_plan(content, instance)
        text = decode(content)
        if is_solution(text):
            if instance is None:
                raise InputError("a .sol or .res solution only numbers its stops; pass the instance too")
            return parse_solution(text, instance)
        data = parse_document(text)
        require_format(data, "jaxroute-plan/1")
        return Plan(**data)


def write_plan(instance: Instance, plan: Plan, path: Location, *, solver: Mapping[str, Any] | None = None) -> None:
    """Write `plan` with its cost and timetable, or as a VRPLIB solution if `path` ends in .sol.

    `solver` records how the plan was found. By default a plan from `solve` has its seed and settings there.
    """
    verdict = check(instance, plan)
    if as_path(path).suffix.lower() == ".sol":
        with located(path):
            write_text(path, format_solution(instance, plan, verdict.cost.total))
        return
    data, solver = plan.to_dict(), solver or plan.provenance()
    for route, pickup, trip in zip(data["pickups"], plan.pickups, verdict.pickups):
        route["depart"] = trip.depart if instance.has_pickup_clock else round(trip.depart, 6)
        _add_results(route, trip, [call for call, stops in zip(trip.calls, visits_of(instance, pickup)) for _ in stops])
    for route, trip in zip(data["deliveries"], verdict.deliveries):
        _add_results(route, trip, trip.calls)
    runs = {run.trunk.id: run for run in verdict.trunks}
    for load in (load for load in data.get("trunks", ()) if load["trunk"] in runs):
        load |= {"load": round(runs[load["trunk"]].load, 6), "cost": runs[load["trunk"]].trunk.cost}
    data |= verdict.to_dict() | ({"solver": dict(solver)} if solver else {})
    write_text(path, format_json(data | {"made_for": made_for(instance)}))


def _add_results(route: dict[str, Any], trip: Trip, calls: Sequence[Call]) -> None:
    """`calls` has one for each stop that is no break."""
    results = {"arrive": trip.arrive, "load": trip.load, "distance": trip.distance, "litres": trip.litres}
    route |= {key: round(value, 6) for key, value in {**results, "cost": trip.cost}.items()}
    breaks, visits = {own.number: own for own in trip.pauses if own.kind == "break"}, iter(calls)
    route["stops"] = stops = route.pop("stops")
    for stop in stops:
        if "break" not in stop:
            call = next(visits)
            stop |= {"arrive": round(call.arrive, 6), "leave": round(call.leave, 6)}
        elif pause := breaks.get(stop["break"]):
            stop |= {"arrive": round(pause.begin, 6), "leave": round(pause.end, 6)}
