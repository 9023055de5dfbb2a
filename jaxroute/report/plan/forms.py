"""The tabs of a workbook that are printed and handed out, without costs: one for each driver, and the loading lists."""

from collections.abc import Iterator, Mapping
from typing import Any

from jaxroute.io.spreadsheets.workbook_writing import Form
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.checking.stops import Stop, stops_of
from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Tour
from jaxroute.report.pages import clock
from jaxroute.report.plan.loading import loading_lists

_DRIVER_COLUMNS = {
    "stop": 5,
    "site": 18,
    "arrive": 8,
    "leave": 8,
    "window": 13,
    "goods": 20,
    "notes": 24,
    "signature": 20,
}
_LOADING_COLUMNS = {"dock": 12, "door": 6, "route": 12, "stop": 5, "customer": 18, "goods": 22, "off": 12, "loaded": 7}
_SIGNING_HEIGHT, _TICKING_HEIGHT = 30, 18  # points
_SIGN_OFF = "Driver ______________________     Date ______________     Signature ______________________"

Tab = tuple[list[list[Any]], Form]


def forms_of(instance: Instance, verdict: Verdict) -> dict[str, Tab]:
    days = sorted(verdict.vehicles, key=lambda day: day[0].tour)
    drivers = Form(list(_DRIVER_COLUMNS.values()), _SIGNING_HEIGHT)
    tabs = {f"tour {day[0].tour}": (list(_driver_rows(instance, day)), drivers) for day in days}
    return {"loading": _loading_tab(instance, verdict), **tabs}


def _goods(amounts: Mapping[str, float], space: Mapping[str, float]) -> str:
    tonnes = (f"{amount:.5g} t {name}" for name, amount in amounts.items())
    return ", ".join([*tonnes, *(f"{taken:.5g} {kind}" for kind, taken in space.items() if taken)])


def _driver_rows(instance: Instance, day: Tour) -> Iterator[list[Any]]:
    vehicle = day[0].vehicle
    yield ["; ".join([f"{instance.name}: tour {day[0].tour}, {vehicle.id}", *_noted(vehicle.notes)])]
    yield list(_DRIVER_COLUMNS)
    for trip in day:
        yield [trip.name + (f"; stays aboard: {', '.join(sorted(trip.aboard))}" if trip.aboard else "")]
        for number, stop in enumerate(stops_of(instance, day, trip)):
            for pause in stop.pauses:
                yield [None, pause.name, clock(pause.begin), clock(pause.end), None, None, None, None]
            yield [number if 0 < number <= len(trip.calls) else None, *(cell or None for cell in _stop_cells(stop))]
    yield [_SIGN_OFF]


def _noted(notes: Mapping[str, str]) -> list[str]:
    return [f"{name}: {text}" for name, text in notes.items()]


def _stop_cells(stop: Stop) -> list[str]:
    arrive, leave, opens, shuts = (
        "" if moment is None else clock(moment) for moment in (stop.arrive, stop.leave, stop.earliest, stop.latest)
    )
    hours = [f"{opens}-{shuts}"] * bool(opens or shuts) + [f"closed {clock(a)}-{clock(b)}" for a, b in stop.closed]
    back = _goods({"": stop.handed_back.tonnes} if stop.handed_back.tonnes else {}, stop.handed_back.space)
    goods = (
        _goods(stop.amounts, stop.space),
        f"for {', '.join(stop.consignments)}" * bool(stop.consignments),
        back and f"collect {back}",
    )
    site = stop.site + (f", door {stop.door}" if stop.door else "")
    return [site, arrive, leave, "\n".join(hours), "\n".join(filter(None, goods)), "\n".join(_noted(stop.notes)), ""]


def _loading_tab(instance: Instance, verdict: Verdict) -> Tab:
    """Each door begins a page."""
    rows: list[list[Any]] = [
        [f"{instance.name}: loading lists, each vehicle's last stop first"],
        list(_LOADING_COLUMNS),
    ]
    pages = []
    for dock, door, loads in loading_lists(instance, verdict):
        pages.append(len(rows))
        for trip, items in loads:
            loading = f"loads from {clock(trip.begins)}, " * bool(trip.handled)
            rows.append([f"tour {trip.tour}, {trip.vehicle.id}: {loading}leaves {clock(trip.depart)}"])
            rows += (
                [
                    dock,
                    f"out {door}",
                    trip.name,
                    own.stop,
                    own.customer,
                    _goods(own.amounts, own.space),
                    own.source or None,
                    None,
                ]
                for own in items
            )
    return rows, Form(list(_LOADING_COLUMNS.values()), _TICKING_HEIGHT, pages[1:])
