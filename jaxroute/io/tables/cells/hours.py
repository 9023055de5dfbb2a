"""Windows, closed periods and breaks, as people write them in one cell."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from jaxroute.model.values.clock import DAY, ClockTime, read_clock
from jaxroute.model.values.periods import to_breaks, to_periods

Window = tuple[Any, Any]  # either may be None
Hours = tuple[Any, Any, list[Window]]  # a window, and the periods in it that are closed

_LONGEST_TEXT = 400
_EVENING, _MORNING = 18 * 60, 10 * 60  # a period from after the one until before the other is a night
_BETWEEN = re.compile(r"(?:between |from )?(.+?)\s*(?:[-\u2013\u2014~]|\bto\b|\buntil\b|\band\b|\bbis\b)\s*(.+)")
_ONE_EDGE = re.compile(r"(?:(by|before|until|till|bis|<=?)|after|from|ab|>=?)\s*(.+)")
_TIME = r"(?:\d{1,2}(?:[:.h]?\d\d)?(?:\s?(?:[ap]\.?m\b\.?|h\b|uhr\b))?|noon|midday)"
_RANGE = rf"(?:between\s+{_TIME}\s+and|(?:from\s+)?{_TIME}\s*(?:[-\u2013\u2014~]|to\b|until\b|bis\b))\s*{_TIME}"
_CLOSURE = re.compile(
    r"\b(?:closed|shut|lunch|except|not|no\s+(?:deliver(?:y|ies)|collections?|access)|mittagspause|geschlossen)"
    rf"(?:\s+(?:for|at|over|during|lunch|lunchtime|break|daily))*[\s:]*(?P<ranges>{_RANGE}(?:\s*(?:,|&|and|or)\s*{_RANGE})*)"
    r"(?:\s+(?:for lunch|daily))?\s*(?=$|[.,;:!)(])"
)
_SOME_DAYS = re.compile(
    r"\b(mon|tue|tues|wed|wednes|thu|thur|thurs|fri|sat|satur|sun)(days?)?\b|\bweek|\b(if|unless)\b"
)
_EARLY_AFTERNOON = re.compile(r"(?<![\d:.h])[1-4]([:.]\d\d)?(?![\d:.h]|\s?([ap]\.?m|uhr))")
_AT_NIGHT = re.compile(r"\d\s?a\.?m|(?<![\d:.h])(0?0|1[89]|2\d)\b|[6-9]\s?p\.?m|1[01]\s?p\.?m")
_LENGTH = re.compile(r"(?<![\d:.])(\d+(?:\.\d+)?)\s*(?:(min(?:ute)?s?|m|')|hours?|hrs?|h)(?![a-z\d])")
_AROUND_A_BREAK = re.compile(r"\b(break|lunch|pause|starting|starts?|at)\b|[()@]")


def read_window(cell: Any) -> Window | None:
    """From text such as 8:00-10:00, 0800-1000, 9-5, 2-4pm or `before 10am`."""
    text = cell.lower() if isinstance(cell, str) and len(cell) < 60 else ""
    if match := _BETWEEN.fullmatch(text):
        start, end = _loose_clock(match[1]), _loose_clock(match[2])
        if start is None or end is None:
            return None
        if match[2].endswith("pm") and not match[1].endswith("m") and start + DAY / 2 < end:
            start = ClockTime(start + DAY / 2)
        if match[2].isdigit() and len(match[2]) == 1 and end < start <= DAY / 2:
            end = ClockTime(end + DAY / 2)
        return start, end
    if (match := _ONE_EDGE.fullmatch(text)) and (edge := _loose_clock(match[2])) is not None:
        return (None, edge) if match[1] else (edge, None)
    return None


def _loose_clock(text: str) -> ClockTime | None:
    """Within a window, 8, 0830 and 8.30 can only be times of day."""
    match = re.fullmatch(r"([01]?\d|2[0-4])(?:\.([0-5]\d))?|([01]\d|2[0-4])([0-5]\d)", text)
    if match is None:
        return read_clock(text)
    return ClockTime(60 * int(match[1] or match[3]) + int(match[2] or match[4] or 0))


def _text(cell: Any) -> str:
    return cell.lower().strip() if isinstance(cell, str) and len(cell) <= _LONGEST_TEXT else ""


def _ranges(text: str) -> list[Window] | None:
    """Of a list such as `8-12 and 2-5`, in which an hour without minutes may be one of the afternoon."""
    found = re.findall(_RANGE, text)
    if not found or re.sub(rf"{_RANGE}|[\s,;&/+()]|\b(and|or|und|open)\b", "", text):
        return None
    windows: list[Window] = []
    for part in found:
        if (window := read_window(part)) is None:
            return None
        is_afternoon = windows and window[1] <= windows[-1][0] and not re.search(r"(^|\D)0\d|am", part)
        windows.append(tuple(ClockTime(edge + DAY / 2) for edge in window) if is_afternoon else window)  # type: ignore[arg-type]
    return windows


def _as_closed(periods: Sequence[Window]) -> list[Window]:
    """A night is closed on both sides of the day."""
    closed: list[Window] = []
    for start, end in periods:
        is_night = start >= _EVENING and end <= _MORNING
        closed += [(ClockTime(start - DAY), end), (start, ClockTime(end + DAY))] if is_night else [(start, end)]
    return closed


def _closed_in(text: str) -> list[Window] | None:
    """Nobody closes for a while in the small hours, so `1-2` and `12:30-1:30` are about lunch."""
    periods = _ranges(text if _AT_NIGHT.search(text) else _EARLY_AFTERNOON.sub(r"\g<0>pm", text))
    return periods and _as_closed(periods)


def closures_in(cell: Any) -> tuple[list[Window], Any]:
    """The periods that a text such as `Ring first; closed for lunch 12:30-13:30` names, and the rest of it.

    One that holds only on some days is left in the text.
    """
    text, closed = _text(cell), list[Window]()

    def take(match: re.Match[str]) -> str:
        closed.extend(periods := _closed_in(match["ranges"]) or ())
        return " " if periods else match[0]

    rest = text if _SOME_DAYS.search(text) else _CLOSURE.sub(take, text)
    return closed, rest.strip(" ,;.()") if closed else cell


def one_window(windows: Sequence[Window]) -> Hours:
    """Several windows are one, with closed periods in it."""
    (first, last), *others = sorted(windows, key=lambda window: -DAY * DAY if window[0] is None else window[0])
    closed = []
    for start, end in others:
        if None not in (last, start) and start > last:
            closed.append((last, start))
        last = None if None in (last, end) else max(last, end)
    return first, last, closed


def read_hours(cell: Any) -> Hours | None:
    """From one window, from several, or from text such as `8-17, closed 12:30-13:30`."""
    if window := read_window(cell):
        return *window, []
    closed, rest = closures_in(cell)
    if closed and not rest:
        return None, None, closed
    windows = [window] if (window := read_window(rest)) else _ranges(_text(rest))
    if not windows or any(None not in window and window[1] < window[0] for window in windows):
        return None
    first, last, between = one_window(windows)
    return first, last, between + closed


def read_periods(cell: Any) -> list[Any] | None:
    """Closed ones. Their order is left for the schema to judge."""
    closed, rest = closures_in(cell)
    if periods := (closed if closed and not rest else _closed_in(_text(cell))):
        return periods
    with suppress(ValueError):
        return list(to_periods(cell))
    return None


def read_breaks(cell: Any) -> list[Any] | None:
    """Each from its length and its window, in either order."""
    breaks = [_read_break(part) for part in re.split(r"[,;\n]|\s[&+]\s", _text(cell)) if part.strip()]
    if breaks and None not in breaks:
        return breaks
    with suppress(ValueError):
        return list(to_breaks(cell))
    return None


def _read_break(text: str) -> dict[str, Any] | None:
    for length in _LENGTH.finditer(text):
        rest = _AROUND_A_BREAK.sub(" ", text.replace(length[0], " ", 1)).strip()
        if window := read_window(rest) or ((moment := read_clock(rest)) is not None and (moment, moment)):
            minutes = float(length[1]) * (1 if length[2] else 60)
            return None if None in window else {"earliest": window[0], "latest": window[1], "minutes": minutes}
    return None
