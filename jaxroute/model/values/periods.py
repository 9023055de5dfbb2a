"""Closed periods and breaks: as lists, or as text such as `12:30-13:30, 15:00-15:30` and `45 min 11:30-13:30`."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from jaxroute.errors import suggest
from jaxroute.limits import MOST_BREAKS, MOST_CLOSED_PERIODS
from jaxroute.model.values.clock import clock_text, read_clock
from jaxroute.model.values.fields import TOLERANCE, Unreadable, shown, to_minutes

_RANGE = re.compile(r"\s*(.*?[^\se-])\s*(?:[-\u2013\u2014]|\bto\b)\s*(.+?)\s*", re.IGNORECASE)
_BREAK = re.compile(r"\s*(\d[\d.e+-]*)\s*min(?:ute)?s?\b(.+)", re.IGNORECASE)
_LONGEST_TEXT = 2000


class Period(NamedTuple):
    start: float
    end: float


class Break(NamedTuple):
    """It begins between the two moments."""

    earliest: float
    latest: float
    minutes: float

    def is_due(self, depart: float, arrive: float) -> bool:
        """For a tour with these ends."""
        return depart < self.earliest + self.minutes - TOLERANCE and arrive > self.latest + TOLERANCE


def backwards(first: str, start: float, last: str, end: float) -> ValueError:
    """A row can't know whether its instance has clock times, so both forms are given."""
    return ValueError(
        f"{last} ({clock_text(end)}, minute {end:g}) is before {first} ({clock_text(start)}, minute {start:g}); "
        "write 2 AM next day as 26:00"
    )


def opened(closed: Iterable[Period], moment: float) -> float:
    """The moment; or if the site is closed then, when it opens again."""
    for start, end in closed:
        if start + TOLERANCE < moment < end:
            moment = end
    return moment


def _entries(value: Any, most: int, what: str) -> list[Any]:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
        value = [part for part in re.split("[,;]", value) if part.strip()]
    entries = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if len(entries) > most:
        raise ValueError(f"has {len(entries)} {what}, and the limit is {most}; merge some, or plan one day at a time")
    return entries


def _ends(entry: Any) -> Any:
    if isinstance(entry, str):
        return match.groups() if len(entry) <= _LONGEST_TEXT and (match := _RANGE.fullmatch(entry)) else None
    return entry if isinstance(entry, list | tuple | np.ndarray) and len(entry) == 2 else None


def _to_period(entry: Any) -> Period:
    if (ends := _ends(entry)) is None:
        raise ValueError(f"{shown(entry)} is not a period; write one like 12:30-13:30, or a list like [[750, 810]]")
    period = Period(*map(to_minutes, ends))
    if period.end < period.start:
        raise backwards("its start", period.start, "a period's end", period.end)
    return period


def to_periods(value: Any) -> tuple[Period, ...]:
    return tuple(sorted(map(_to_period, _entries(value, MOST_CLOSED_PERIODS, "periods"))))


def _fields_of_break(entry: Any) -> Any:
    if isinstance(entry, Break):
        return entry
    if isinstance(entry, Mapping):
        for key in (key for key in entry if key not in Break._fields):
            raise ValueError(f"a break has no {shown(key)}; {suggest(str(key), Break._fields)}")
        for key in (key for key in Break._fields if entry.get(key) is None):
            raise ValueError(f"a break's {key} is missing; give each its earliest, latest and minutes")
        return [entry[key] for key in Break._fields]
    if isinstance(entry, str) and (match := _BREAK.fullmatch(entry)) and (ends := _ends(match[2])):
        return *ends, match[1]
    raise ValueError(
        f"{shown(entry)} is not a break; write one like 45 min 11:30-13:30, or give its earliest, latest and minutes"
    )


def _to_break(entry: Any) -> Break:
    own = Break(*map(to_minutes, _fields_of_break(entry)))
    if own.latest < own.earliest:
        raise backwards("its earliest", own.earliest, "a break's latest", own.latest)
    if own.minutes < 0:
        raise ValueError(f"a break's minutes are {own.minutes:g}; write 0 or more")
    return own


def to_breaks(value: Any) -> tuple[Break, ...]:
    return tuple(map(_to_break, _entries(value, MOST_BREAKS, "breaks")))


def has_clock_time(value: Any) -> bool:
    """Of closed periods or breaks, as they were given."""
    if isinstance(value, Mapping):
        return any(has_clock_time(value.get(edge)) for edge in ("earliest", "latest"))
    if isinstance(value, list | tuple):
        return any(has_clock_time(part) for part in value)
    return read_clock(value) is not None or (isinstance(value, str) and bool(re.search(r"\d:\d|[ap]m", value)))


def period_text(start: float, end: float, *, as_clock: bool = True) -> str:
    """It reads back exactly."""
    is_whole = as_clock and all(float(moment).is_integer() and abs(moment) < 10**9 for moment in (start, end))
    return "-".join(clock_text(moment) if is_whole else repr(moment).removesuffix(".0") for moment in (start, end))


def break_text(own: Break, as_clock: bool = True) -> str:
    return f"{repr(own.minutes).removesuffix('.0')} min {period_text(own.earliest, own.latest, as_clock=as_clock)}"


def _listed(entry: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"type": ["array", "string"], "items": {**entry, "type": [entry["type"], "string"]}})


_TIME = {"type": ["number", "string"]}
Periods = Annotated[
    tuple[Period, ...],
    PlainValidator(to_periods),
    PlainSerializer(lambda periods: [list(period) for period in periods]),
    _listed({"type": "array", "items": _TIME, "minItems": 2, "maxItems": 2}),
]
Breaks = Annotated[
    tuple[Break, ...],
    PlainValidator(to_breaks),
    PlainSerializer(lambda breaks: [own._asdict() for own in breaks]),
    _listed({"type": "object", "properties": dict.fromkeys(Break._fields, _TIME), "required": list(Break._fields)}),
]
