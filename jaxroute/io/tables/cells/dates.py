"""Dates, and times that come with one."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from jaxroute.model.values.clock import read_clock

FIRST_REAL_YEAR = 1950  # an earlier date is a number in a cell that is formatted as a time

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_MONTH = rf"(?:{_MONTHS.replace(' ', '|')})[a-z]*"
_DATE = (
    rf"(?:{_WEEKDAY},? )?(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}})"
)
_TIME = r"(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?|\d\d? ?[ap]m)"
_ZONE = r"(z|\+\d\d:?\d\d|(?<=:\d\d:\d\d)-\d\d:\d\d(?!:))?"
_STAMP = rf"{_DATE}(?:t|,? +){_TIME}{_ZONE}"
_DATED = re.compile(rf"{_STAMP}(?:\s*(?:[-\u2013\u2014~/]|to|until|bis)\s*(?:{_STAMP}|{_TIME}))?")
_DAY = re.compile(rf"{_DATE}(?=$|[t, ])|{_WEEKDAY}$")
_CENTURY = 2000


class Stamp(NamedTuple):
    """A time of day, on a day that may still be open to two readings, as 3/9/2026 is."""

    day: date | str
    minutes: float
    zone: str | None = None


def stamps_in(cell: Any) -> tuple[Stamp, ...]:
    """One for a date with a time, two for a window, and none for anything else."""
    if isinstance(cell, datetime) and cell.year >= FIRST_REAL_YEAR:
        return (Stamp(cell.date(), read_clock(cell.time()) or 0, f"{cell:%z}" or None),)
    if not (isinstance(cell, str) and len(cell) < 100 and (match := _DATED.fullmatch(cell.lower()))):
        return ()
    day, start, zone, last_day, end, last_zone, bare_end = match.groups()
    parts = [(day, start, zone), (last_day or day, end or bare_end, last_zone or zone)][: 2 if end or bare_end else 1]
    stamps = [Stamp(day, minutes, zone) for day, text, zone in parts if (minutes := read_clock(text)) is not None]
    return tuple(stamps) if len(stamps) == len(parts) else ()


def day_in(cell: Any) -> str | None:
    """The date or weekday with which a cell begins, as text."""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}" if cell.year >= FIRST_REAL_YEAR else None
    match = _DAY.match(cell.lower()) if isinstance(cell, str) else None
    return cell[: match.end()] if match else None


def moments_of(stamps: Iterable[Stamp]) -> dict[Stamp, datetime]:
    """Of day-first and month-first, the reading that puts them closest together. Empty if neither reads them all."""
    distinct, readings = set(stamps), []
    for is_day_first in (True, False):
        with suppress(ValueError):
            midnights = {stamp: datetime.combine(_date(stamp.day, is_day_first), time()) for stamp in distinct}
            readings.append({stamp: day + timedelta(minutes=stamp.minutes) for stamp, day in midnights.items()})
    return min(filter(None, readings), key=lambda read: max(read.values()) - min(read.values()), default={})


def _date(day: date | str, is_day_first: bool) -> date:
    if isinstance(day, date):
        return day
    numbers = [int(digits) for digits in re.findall(r"\d+", day)]
    if name := re.search("[a-z]{3}", day):
        number, month, year = numbers[0], 1 + _MONTHS.split().index(name[0]), numbers[1]
    elif numbers[0] >= FIRST_REAL_YEAR:
        year, month, number = numbers
    else:
        number, month, year = numbers if is_day_first else (numbers[1], numbers[0], numbers[2])
    return date(year if year >= FIRST_REAL_YEAR else _CENTURY + year, month, number)
