"""One route, from its rows and from what was written of it."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxroute.errors import located, warn
from jaxroute.io.plan_workbook.rows import Row
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.values import read_flag
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, PickupRoute, Route
from jaxroute.model.values.clock import DAY
from jaxroute.model.values.fields import shown, to_identifier, to_minutes, to_number
from jaxroute.model.values.validation import validated

_WITH_DAY = re.compile(r"(.*?)\s*\(([-+]\d{1,9}) d\)")
_DOOR = re.compile(r"(?:in|out)?\s*0*([1-9]\d{0,8})(?:\.0)?", re.IGNORECASE)
_TONNES, _DIGITS = "tonnes.", 12  # a spreadsheet keeps 15


class Written(NamedTuple):
    route: Route  # with its tour's number
    depart: float


class Context(NamedTuple):
    written: Mapping[str, Written]  # by name
    docks: Collection[str]
    instance: Instance | None


class Edited(NamedTuple):
    route: Route
    is_changed: bool  # in anything that bears on times
    is_timed: bool  # its departure has been typed


def to_mark(cell: Any) -> bool:
    if (flag := True if str(cell).lower() in ("locked", "begun") else read_flag(cell)) is None:
        raise ValueError(f"{shown(cell)} is neither yes nor no; write yes, or leave it empty")
    return flag


def names_in(cell: Any, known: Collection[str]) -> list[str]:
    """In a list with commas. A `known` name may have some of its own."""
    parts, names = to_identifier(cell).split(","), list[str]()
    while parts:
        size = next((size for size in range(len(parts), 1, -1) if ",".join(parts[:size]).strip() in known), 1)
        names, parts = [*names, ",".join(parts[:size]).strip()], parts[size:]
    return [name for name in names if name]


def route_of(name: str, rows: Sequence[Row], context: Context, consignments: Collection[str]) -> Edited | None:
    """None if all its stops have been taken away."""
    before, is_pickup = context.written.get(name), name.startswith("pickup")
    ends, calls = ([row for row in rows if (row.site in context.docks) == is_end] for is_end in (True, False))
    if not any(row.site for row in calls) and not (before and not before.route.stops):
        return None
    for row in ends[2:]:
        raise row.error(
            "site", f"is a third dock of {name}; give a further trip a route of its own, with the same tour"
        )
    data = {field: _decided(name, rows, context, field, read) for field, read in _DECISIONS.items()}
    if data["vehicle"] is None:
        raise rows[0].error("vehicle", f"is empty; name the one that drives {name}")
    start, end = _docks(name, rows, ends, before, context, data["vehicle"])
    at_door = ends[-1:] if is_pickup else ends[:1]
    data["door"] = next((row.read("door", _to_door) for row in at_door), None) or (before.route.door if before else 0)
    data["stops"] = [stop for row in calls for stop in _stops_at(row, is_pickup, consignments)]
    if is_pickup and start != end:
        raise ends[-1].error(
            "site", f"is {end!r}, but a pickup comes back to where it left, {start!r}; make them alike"
        )
    data |= {"dock": start} if is_pickup else {"start": start, "end": end}
    with located(rows[0].place):
        route: Any = validated(PickupRoute if is_pickup else DeliveryRoute, data | {"door": data["door"] or 1})
    route = route.model_copy(update={"door": data["door"]})  # 0 for any
    if before and _calls_of(route) == _calls_of(before.route):
        _doubt_numbers(name, calls)
        goods = {field: getattr(before.route, field) for field in ("stops", "breaks", *["commodity"] * is_pickup)}
        route = route.model_copy(update=goods)
    return _timed(route, ends[:1], before)


def _to_tour(cell: Any) -> int:
    if not ((number := to_number(cell)).is_integer() and 0 <= number <= 10**9):
        raise ValueError(f"{shown(cell)} is no tour; write a whole number like 3")
    return int(number)


def _to_door(cell: Any) -> int:
    if not (match := _DOOR.fullmatch(str(cell))):
        raise ValueError(f"{shown(cell)} is no door; write one like 'out 2', or just 2")
    return int(match[1])


def _to_moment(cell: Any) -> float:
    match = _WITH_DAY.fullmatch(cell) if isinstance(cell, str) else None
    return to_minutes(match[1]) + DAY * int(match[2]) if match else to_minutes(cell)


_DECISIONS: dict[str, Callable[[Any], Any]] = {
    "vehicle": to_identifier,
    "tour": _to_tour,
    "locked": to_mark,
    "begun": to_mark,
}


def _decided(name: str, rows: Sequence[Row], context: Context, field: str, read: Callable[[Any], Any]) -> Any:
    """Every row repeats it, and an edit on any counts. A row that came from another route brings no value along."""
    before, blank, edits = context.written.get(name), False if read is to_mark else None, dict[Any, Row]()
    usual = getattr(before.route, field) if before else blank
    for row in rows:
        origin, value = context.written.get(row.origin or ""), row.read(field, read)
        value = blank if value is None and row.origin == name else value
        if value not in (None, usual, origin and getattr(origin.route, field)):
            edits.setdefault(value, row)
    if len(edits) > 1:
        (one, first), (other, second), *_ = edits.items()
        raise second.error(field, f"is {shown(other)}, but {shown(one)} in row {first.number}; give {name} one")
    if not (edits or before) and field == "vehicle":
        return next(filter(None, (row.read(field, read) for row in rows)), None)
    return next(iter(edits), usual)


def _docks(
    name: str, rows: Sequence[Row], ends: Sequence[Row], before: Written | None, context: Context, vehicle: str
) -> tuple[str, str]:
    if ends:
        start, end = str(ends[0].site), str(ends[-1].site)
        return (start, before.route.end) if before and len(ends) == 1 and start == before.route.start else (start, end)
    if before:
        return before.route.start, before.route.end
    known = context.instance.index.vehicles.get(vehicle) if context.instance else None
    if home := (known and known.dock) or (len(context.docks) == 1 and next(iter(context.docks))):
        return home, home
    raise rows[0].error("route", f"{name} has no dock; add a row for it before its first stop, and one after its last")


def _stops_at(row: Row, is_pickup: bool, consignments: Collection[str]) -> Iterator[dict[str, Any]]:
    if row.site is None:
        yield {"break": row.break_number}
    elif not is_pickup:
        yield {"customer": row.site}
    elif names := row.read("consignments", lambda cell: names_in(cell, consignments)):
        yield from ({"supplier": row.site, "customer": name} for name in names)
    elif columns := [column for column in row.cells if column.startswith(_TONNES)]:
        for column in columns:
            yield {"supplier": row.site, "commodity": column[len(_TONNES) :], "amount": row.read(column, _to_tonnes)}
    else:
        raise row.error("site", f"nothing is collected at {row.site}; fill in consignments, or a commodity's tonnes")


def _to_tonnes(cell: Any) -> float:
    if (tonnes := to_number(Numerals([cell], ".").read(cell))) < 0:
        raise ValueError(f"{shown(cell)} is negative; write the tonnes that are taken")
    return tonnes


def _calls_of(route: Route) -> list[tuple[Any, ...]]:
    """As far as a sheet tells them apart: a visit's pooled goods have no order, and no more digits than it keeps."""
    calls: list[tuple[Any, dict[str, float]]] = []
    for place in range(len(route.stops) + 1):
        calls += [(own.number, {}) for own in route.breaks if min(own.after, len(route.stops)) == place]
        for stop in route.stops[place : place + 1]:
            site = getattr(stop, "supplier", None), stop.customer
            calls += [(site, {})] * (not calls or calls[-1][0] != site or stop.customer is not None)
            if isinstance(route, PickupRoute) and stop.customer is None:
                goods, commodity = calls[-1][1], route.commodity_at(stop)
                goods[commodity] = goods.get(commodity, 0) + stop.amount
    return [(site, {name: f"{tonnes:.{_DIGITS}g}" for name, tonnes in goods.items()}) for site, goods in calls]


def _doubt_numbers(name: str, calls: Sequence[Row]) -> None:
    numbers = [own for row in calls if row.site and isinstance(own := row.cells.get("stop"), float | int)]
    if numbers != sorted(numbers):
        warn(f"{calls[0].place}, stop: the numbers of {name} are changed, but only the order of rows counts; move them")


def _timed(route: Route, first: Sequence[Row], before: Written | None) -> Edited:
    """The sheet shows every departure, to the minute. So only another one has been typed."""
    if before is None:
        typed = next((row.read("leave", _to_moment) for row in first if row.origin is None), None)
        return Edited(route.model_copy(update={"depart": typed}), True, typed is not None)
    shown_as = math.floor(before.depart + 0.5)
    typed = next((row.read("leave", _to_moment) for row in first), shown_as)
    is_changed = route.model_copy(update={"locked": before.route.locked, "depart": before.route.depart}) != before.route
    depart = before.route.depart if typed == shown_as else typed
    return Edited(
        route.model_copy(update={"depart": depart}), is_changed or typed != shown_as, typed not in (None, shown_as)
    )
