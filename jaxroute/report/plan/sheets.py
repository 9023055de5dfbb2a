"""Route sheets for drivers and dock staff, as rows of cells."""

from collections.abc import Iterator, Sequence
from typing import Any

from jaxroute.io.plan_workbook.record import WRITTEN_ON
from jaxroute.model.checking.checker import STAGES, Verdict
from jaxroute.model.checking.doors import sides_of
from jaxroute.model.checking.journeys import carrier_name, door_name, journeys_of, transfer_list
from jaxroute.model.checking.remarks import remarks_on
from jaxroute.model.checking.stops import Stop, stops_of
from jaxroute.model.instance import Instance
from jaxroute.model.records import Site, Vehicle
from jaxroute.model.timetable import Cargo, Pause, Trip
from jaxroute.report.pages import clock

_TIMES = ("arrive", "leave", "earliest", "latest")
_MINUTES = {"minutes_waiting": "wait", "minutes_service": "service", "minutes_reloading": "reload"}


def _note_names(rows: Sequence[Site | Vehicle]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.notes))


def _back_headers(instance: Instance) -> list[str]:
    kinds = [kind for kind in instance.kinds_of_space if any(kind in row.collect_space for row in instance.customers)]
    return ["tonnes_back", *(f"space_back.{kind}" for kind in kinds)] * instance.has_collections


def _back_cells(cargo: Cargo) -> dict[str, float | None]:
    amounts = {"tonnes_back": cargo.tonnes} | {f"space_back.{kind}": taken for kind, taken in cargo.space.items()}
    return {header: round(amount, 6) or None for header, amount in amounts.items()}


def route_rows(instance: Instance, verdict: Verdict) -> Iterator[list[Any]]:
    """A vehicle's trips follow each other, and the customers left out come last."""
    trips = (*verdict.pickups, *verdict.deliveries)
    goods = sorted({name for trip in trips for call in trip.calls for name in call.amounts})
    headers = [
        *("route", "vehicle", "stop", "site", *_TIMES, "door", "tonnes"),
        *(f"tonnes.{name}" for name in goods),
        "minutes_late",
        *(f"notes.{name}" for name in _note_names((*instance.customers, *instance.sites))),
        *(f"vehicle.{name}" for name in _note_names(instance.vehicles)),
        *("tour", "trip", *_MINUTES),
        *(f"space.{kind}" for kind in instance.kinds_of_space),
        *_back_headers(instance),
        *["closed"] * any(row.closed for rows in (instance.suppliers, instance.customers) for row in rows),
        *["pause"] * any(trip.pauses for trip in trips),
        *["consignments"] * bool(instance.consignments),
        *["reason"] * bool(verdict.unserved),
    ]
    yield headers
    for tour in verdict.vehicles:
        for trip in tour:
            for number, stop in enumerate(stops_of(instance, tour, trip)):
                yield from (list(map(_pause_cells(trip, pause).get, headers)) for pause in stop.pauses)
                yield list(map((_cells(trip, stop) | {"stop": number}).get, headers))
    for name, reason in verdict.unserved:
        notes = {f"notes.{key}": text for key, text in instance.index.customers[name].notes.items()}
        yield list(map({"route": "unserved", "site": name, "reason": reason, **notes}.get, headers))


def _editable_rows(instance: Instance, verdict: Verdict) -> Iterator[list[Any]]:
    """With the routes' marks, and with the route that each row was written on."""
    trips, rows = {trip.name: trip for trip in (*verdict.pickups, *verdict.deliveries)}, route_rows(instance, verdict)
    marks = ["locked", *["begun"] * any(trip.begun for trip in trips.values())]
    yield [*next(rows), *marks, WRITTEN_ON]
    for row in rows:
        yield [*row, *(_mark(getattr(trips.get(row[0]), mark, False)) for mark in marks), row[0]]


def _mark(is_set: bool) -> str | None:
    return "yes" if is_set else None


def _pause_cells(trip: Trip, pause: Pause) -> dict[str, Any]:
    """It has a row of its own, without a stop or a site."""
    times = {
        "arrive": clock(pause.begin),
        "leave": clock(pause.end),
        "minutes_waiting": round(pause.end - pause.begin, 1),
    }
    return {"route": trip.name, "vehicle": trip.vehicle.id, **trip.place_in_tour, "pause": pause.name, **times}


def _cells(trip: Trip, stop: Stop) -> dict[str, Any]:
    named: dict[str, Any] = {
        "tonnes": stop.amounts,
        "space": stop.space,
        "notes": stop.notes,
        "vehicle": trip.vehicle.notes,
    }
    return {
        "route": trip.name,
        "vehicle": trip.vehicle.id,
        **trip.place_in_tour,
        "consignments": ", ".join(stop.consignments) or None,
        "site": stop.site,
        **{name: clock(moment) for name in _TIMES if (moment := getattr(stop, name)) is not None},
        "door": stop.door or None,
        "closed": ", ".join(f"{clock(start)}-{clock(end)}" for start, end in stop.closed) or None,
        "tonnes": round(sum(stop.amounts.values()), 6) or None,
        **_back_cells(stop.handed_back),
        **{
            header: round(getattr(stop, name), 1) or None
            for header, name in (_MINUTES | {"minutes_late": "late"}).items()
        },
        **{f"{prefix}.{name}": value for prefix, values in named.items() for name, value in values.items()},
    }


def _route_row(instance: Instance, trip: Trip, back_headers: Sequence[str]) -> list[Any]:
    figures = [round(figure, 3) for figure in (trip.load, trip.fill, trip.distance, trip.litres, trip.cost)]
    ends = trip.start, trip.door, clock(trip.depart), trip.path[-1], clock(trip.arrive)
    day = map(trip.place_in_tour.get, ("tour", "trip"))
    return [
        trip.name,
        trip.vehicle.id,
        *ends,
        len(trip.calls),
        *figures,
        *day,
        *map(trip.space.get, instance.kinds_of_space),
        *map(_back_cells(trip.handed_back).get, back_headers),
        _mark(trip.locked),
    ]


def _door_rows(instance: Instance, verdict: Verdict) -> Iterator[list[Any]]:
    """The dock staff's schedule: door by door, each vehicle in its turn."""
    yield [
        *("dock", "door", "turn", "route", "vehicle", "from", "until", "minutes_at_door", "minutes_queueing", "tonnes"),
        *(f"tonnes.{name}" for name in instance.commodities),
        "minutes_held",
    ]
    for side in sides_of(instance, verdict.pickups, verdict.deliveries):
        for door, trips in side.doors.items():
            for turn, trip in enumerate(trips, 1):
                queueing = side.queueing_minutes(trip)
                *minutes, held = [round(own, 1) or None for own in (trip.handled, queueing, trip.queued - queueing)]
                kept = [instance.index.customers[name].planned for name in trip.aboard]
                moved = [trip.tonnes_of(name) - sum(own.get(name, 0) for own in kept) for name in instance.commodities]
                tonnes = [round(figure, 6) or None for figure in (trip.load - sum(own.total for own in kept), *moved)]
                who = [side.dock, f"{side.name} {door}", turn, trip.name, trip.vehicle.id]
                yield [*who, *map(clock, trip.at_door), *minutes, *tonnes, held]


def _transfer_rows(instance: Instance, verdict: Verdict) -> Iterator[list[Any]]:
    """For each dock: what comes off which vehicle, and goes onto which, by when."""
    yield [
        *("dock", "consignment", "off", "from door", "unloaded", "onto", "to door", "by", "tonnes"),
        *(f"space.{kind}" for kind in instance.kinds_of_space),
        *("forklift trips", "cost"),
    ]
    for each in (transfer for dock in instance.docks for transfer in transfer_list(verdict, dock.id)):
        source = carrier_name(each.source), door_name(each.source) or None, clock(each.unloaded)
        target = carrier_name(each.target), door_name(each.target) or None, clock(each.due)
        space = map(instance.index.customers[each.customer].space.get, instance.kinds_of_space)
        yield [
            each.dock,
            each.customer,
            *source,
            *target,
            round(each.tonnes, 6),
            *space,
            each.trips,
            round(each.cost, 3),
        ]


def _journey_rows(verdict: Verdict) -> Iterator[list[Any]]:
    yield [
        *("consignment", "supplier", "collected", "pickup", "to dock", "in door", "trunk", "from dock", "out door"),
        *("delivery", "delivered", "stays aboard"),
    ]
    for each in journeys_of(verdict):
        doors = (None, None) if each.stays_aboard else (each.truck.door, each.van.door)
        inward = each.collected.site, clock(each.collected.leave), each.truck.name, each.truck.end, doors[0]
        outward = each.van.start, doors[1], each.van.name, clock(each.delivered.arrive + each.delivered.wait)
        yield [each.customer, *inward, each.trunk and each.trunk.id, *outward, each.stays_aboard]


def _consignment_sheets(instance: Instance, verdict: Verdict) -> dict[str, Any]:
    trunks = [
        (own.id, own.start, clock(own.departs), own.end, clock(own.arrives), round(load, 6), own.cost, ", ".join(names))
        for own, names, load in verdict.trunks
    ]
    headers = "trunk", "from", "leave", "to", "arrive", "tonnes", "cost", "consignments"
    sheets = {"consignments": _journey_rows(verdict), "transfers": _transfer_rows(instance, verdict)}
    return sheets | ({"trunks": [headers, *trunks]} if instance.trunks else {})


def plan_sheets(instance: Instance, verdict: Verdict) -> dict[str, Any]:
    back_headers = _back_headers(instance)
    routes = [_route_row(instance, trip, back_headers) for tour in verdict.vehicles for trip in tour]
    headers = (
        *("route", "vehicle", "from", "door", "leave", "to", "arrive", "stops", "tonnes", "fill", "km", "litres"),
        *("cost", "tour", "trip", *(f"space.{kind}" for kind in instance.kinds_of_space), *back_headers, "locked"),
    )
    costs = {**{stage: getattr(verdict.cost, stage) for stage in ("total", *STAGES)}, **verdict.cost.by_kind}
    forklifts = [("dock", "commodity", "inbound door", "outbound door", "tonnes", "trips", "cost"), *verdict.flows]
    queues = verdict.queues._asdict() if verdict.queues.is_timed else {}
    return {
        "stops": _editable_rows(instance, verdict),
        "routes": [headers, *routes],
        **(_consignment_sheets(instance, verdict) if instance.consignments else {"forklifts": forklifts}),
        "summary": [
            ("instance", instance.name),
            ("feasible", verdict.feasible),
            *((name, round(cost, 2)) for name, cost in costs.items()),
            *((name, round(figure, 3)) for name, figure in queues.items() if figure is not None),
            *(("broken rule", violation) for violation in verdict.violations),
            *(("note", remark) for remark in remarks_on(instance, verdict)),
        ],
        **({"unserved": [("customer", "reason"), *verdict.unserved]} if verdict.unserved else {}),
        "doors": _door_rows(instance, verdict),
    }
