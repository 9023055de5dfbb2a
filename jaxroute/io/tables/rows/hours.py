"""Columns that each give a part of a site's hours, or of a driver's break, become the schema's fields."""

from collections.abc import Iterator
from typing import Any

from jaxroute.io.tables.cells.hours import one_window
from jaxroute.io.tables.cells.values import is_number
from jaxroute.io.tables.columns.vocabulary import SECOND
from jaxroute.model.values.clock import ClockTime, clock_text
from jaxroute.model.values.fields import Unreadable, figure, shown
from jaxroute.model.values.validation import SourcedRow

_PARTS = {  # and the field that each belongs to
    **dict.fromkeys((f"{SECOND}earliest", f"{SECOND}latest", "closed_from", "closed_until"), "closed"),
    **dict.fromkeys(("break_earliest", "break_latest", "break_minutes"), "breaks"),
    "finish_by": "latest",
}


def add_to_list(row: SourcedRow, field: str, more: Any) -> None:
    """Of closed periods or breaks. What can't be read takes the list's place, for the schema to report."""
    if more and not isinstance(row.get(field), Unreadable):
        row[field] = more if isinstance(more, Unreadable) else [*row.get(field, ()), *more]


def join_parts(row: SourcedRow) -> list[str]:
    """Gives doubts about the row."""
    parts = {name: row.pop(name) for name in _PARTS if name in row}
    for name in (name for name in parts if name in row.cells):
        row.cells.setdefault(_PARTS[name], row.cells[name])
    for name, value in ((name, value) for name, value in parts.items() if not is_number(value)):
        row[_PARTS[name]] = value if isinstance(value, Unreadable) else Unreadable(f"{shown(value)} is not a time")
        row.cells |= {_PARTS[name]: row.cells[name]} if name in row.cells else {}
        return []
    if not parts or not all(is_number(row.get(field, 0)) for field in ("earliest", "latest", "service")):
        return []
    _join_windows(row, parts)
    return [f"{row.origin}: {words}" for words in _join_break(row, parts)]


def _join_windows(row: SourcedRow, parts: dict[str, Any]) -> None:
    windows = [
        (own.get(f"{prefix}earliest"), own.get(f"{prefix}latest")) for own, prefix in ((row, ""), (parts, SECOND))
    ]
    if windows[1] != (None, None):
        if any(None not in window and window[1] < window[0] for window in windows):  # type: ignore[operator]
            row["closed"] = Unreadable("one of the two windows ends before it starts; write 2 PM as 14:00")
            return
        *edges, closed = one_window([window for window in windows if window != (None, None)])
        for field, edge in zip(("earliest", "latest"), edges):
            row.pop(field, None)
            row |= {} if edge is None else {field: edge}
        add_to_list(row, "closed", closed)
    period = [parts[name] for name in ("closed_from", "closed_until") if name in parts]
    add_to_list(
        row,
        "closed",
        Unreadable("has only one end of a period; give both") if len(period) == 1 else period and [period],
    )
    if "finish_by" in parts:
        latest = parts["finish_by"] - row.get("service", 0)
        latest = ClockTime(latest) if isinstance(parts["finish_by"], ClockTime) else latest
        row["latest"] = min(latest, row.get("latest", latest))


def _join_break(row: SourcedRow, parts: dict[str, Any]) -> Iterator[str]:
    """Without a length, its two times are its ends. Without a time, it is the rest after `max_driving`."""
    earliest, latest, minutes = (parts.get(f"break_{name}") for name in ("earliest", "latest", "minutes"))
    if minutes is None and earliest is not None and latest is not None and latest > earliest:
        latest, minutes = earliest, latest - earliest
    if earliest is None and latest is not None and is_number(row.get("starts")):
        earliest = row["starts"]
    if minutes == 0 or (earliest, latest, minutes) == (None, None, None):
        return
    if earliest is not None and minutes is not None:
        add_to_list(
            row,
            "breaks",
            [{"earliest": earliest, "latest": earliest if latest is None else latest, "minutes": minutes}],
        )
    elif (earliest, latest) == (None, None) and "max_driving" in row and "rest" not in row:
        row["rest"] = minutes
    else:
        times = " to ".join(clock_text(moment) for moment in (earliest, latest) if moment is not None)
        text = " ".join(filter(None, ("" if minutes is None else f"{figure(minutes)} min", times)))
        row.setdefault("notes", {})["break"] = text
        yield (
            f"the break ({text}) is only kept as a note, as it lacks its length or when it may begin; "
            "write one like 45 min 11:30-13:30, or give a max_driving after which it is due"
        )
