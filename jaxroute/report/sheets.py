"""Route sheets for drivers and dock staff, as rows of cells."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxroute.model.checker import STAGES, Verdict
from jaxroute.model.fields import NO_NOTES
from jaxroute.model.instance import Instance
from jaxroute.model.records import Site, Vehicle
from jaxroute.model.remarks import remarks_on
from jaxroute.model.timetable import Trip
from jaxroute.report.pages import clock


class Stop(NamedTuple):
    """A line of a route sheet. The docks are its first and last."""

    site: str
    arrive: float | None
    leave: float | None
    amounts: Mapping[str, float]
    door: str = ""
    earliest: float | None = None
    latest: float | None = None
    early: float = 0.0
    late: float = 0.0
    notes: Mapping[str, str] = NO_NOTES


def stops_of(instance: Instance, trip: Trip) -> list[Stop]:
    is_pickup = trip.name.startswith("pickup")
    stops = [Stop(trip.start, None, trip.depart, {}, "" if is_pickup else f"out {trip.door}")]
    for call in trip.calls:
        customer = instance.index.customers.get(call.site)
        window = (customer.earliest, customer.latest) if customer else (None, None)
        earliest, latest = (edge if edge is not None and abs(edge - call.arrive) < 1e6 else None for edge in window)
        stops.append(
            Stop(call.site, call.arrive, call.leave, call.amounts, "", earliest, latest, call.early, call.late)
        )
    stops.append(Stop(trip.end, trip.arrive, None, {}, f"in {trip.door}" if is_pickup else ""))
    return [stop._replace(notes=instance.sites[instance.index.position[stop.site]].notes) for stop in stops]


def _note_names(rows: Sequence[Site | Vehicle]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.notes))


def route_rows(instance: Instance, verdict: Verdict) -> Iterator[list[Any]]:
    trips = (*verdict.pickups, *verdict.deliveries)
    goods = sorted({name for trip in trips for call in trip.calls for name in call.amounts})
    notes, vehicle_notes = _note_names((*instance.customers, *instance.sites)), _note_names(instance.vehicles)
    times = ("arrive", "leave", "earliest", "latest")
    yield [
        "route",
        "vehicle",
        "stop",
        "site",
        *times,
        "door",
        "tonnes",
        *(f"tonnes.{name}" for name in goods),
        "minutes_late",
        *(f"notes.{name}" for name in notes),
        *(f"vehicle.{name}" for name in vehicle_notes),
    ]
    for trip in trips:
        for number, stop in enumerate(stops_of(instance, trip)):
            moments = [None if (moment := getattr(stop, name)) is None else clock(moment) for name in times]
            tonnes = [round(sum(stop.amounts.values()), 6) or None, *(stop.amounts.get(name) for name in goods)]
            yield [
                trip.name,
                trip.vehicle.id,
                number,
                stop.site,
                *moments,
                stop.door or None,
                *tonnes,
                round(stop.late, 1) or None,
                *map(stop.notes.get, notes),
                *map(trip.vehicle.notes.get, vehicle_notes),
            ]


def _route_row(trip: Trip) -> list[Any]:
    figures = [round(figure, 3) for figure in (trip.load, trip.fill, trip.distance, trip.litres, trip.cost)]
    ends = trip.start, trip.door, clock(trip.depart), trip.end, clock(trip.arrive)
    return [trip.name, trip.vehicle.id, *ends, len(trip.calls), *figures]


def plan_sheets(instance: Instance, verdict: Verdict) -> dict[str, Any]:
    routes = [_route_row(trip) for trip in (*verdict.pickups, *verdict.deliveries)]
    headers = (
        "route",
        "vehicle",
        "from",
        "door",
        "leave",
        "to",
        "arrive",
        "stops",
        "tonnes",
        "fill",
        "km",
        "litres",
        "cost",
    )
    costs = {**{stage: getattr(verdict.cost, stage) for stage in ("total", *STAGES)}, **verdict.cost.kinds._asdict()}
    return {
        "stops": route_rows(instance, verdict),
        "routes": [headers, *routes],
        "forklifts": [
            ("dock", "commodity", "inbound door", "outbound door", "tonnes", "trips", "cost"),
            *verdict.flows,
        ],
        "summary": [
            ("instance", instance.name),
            ("feasible", verdict.feasible),
            *((name, round(cost, 2)) for name, cost in costs.items()),
            *(("broken rule", violation) for violation in verdict.violations),
            *(("note", remark) for remark in remarks_on(instance, verdict)),
        ],
    }
