"""What a cell holds: a number in some unit, a clock time, a window, a position or text."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Number
from typing import Any

from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.dates import FIRST_REAL_YEAR, day_in, stamps_in
from jaxroute.io.tables.cells.hours import read_breaks, read_hours, read_periods, read_window
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.units import Measure, words_of
from jaxroute.model.values.clock import ClockTime, clock_text, read_clock
from jaxroute.model.values.fields import Unreadable, shown, to_flag

_ROLE_WORDS = {
    "delivery": "delivery deliveries deliver outbound distribution auslieferung livraison",
    "pickup": "pickup pickups collection collections collect inbound abholung collecte",
    "both": "both beides pickupanddelivery pickupdelivery pickupperdelivery collectionanddelivery collectiondelivery "
    "collectionperdelivery collectanddeliver collectdeliver deliveryandcollection deliverycollection",
}
ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}

_NO_VALUE = {"null", "none", "n/a", "na", "-", "\u2013", "\u2014"}
_ANY_TIME = {"any", "anytime", "any time", "all day", "flexible", "24h", "24/7"}
_TICKS = {"x", "\u2713", "\u2714", "\u2611", "j", "required", "needed", "fitted"}
_EXCEL_EPOCH = datetime(1899, 12, 31)
_LONGEST_IN_TIME_FORMAT, _LONGEST_ELAPSED = timedelta(days=3), timedelta(days=14)
_WITH_UNIT = re.compile(r"[$£€¥]?\s*([-+]?[\d.,' ]*\d)\s*([^\d\s][^\d]{0,11})?")
_MENTIONS_TIME = re.compile(
    r"\b\d{1,2}(:\d\d|(\.\d\d)?\s*[ap]m|h\d\d|\s*uhr)\b|^([ap]m|mornings?|afternoons?|evenings?|nights?)( only)?$"
    r"|\b(before|after|until|closed|shut|open) (\d{1,2}(\.?\d\d)?|noon|midday)\b|\b(closed|shut) \w+ lunch",
    re.IGNORECASE,
)
_MENTIONS_AMOUNT = re.compile(
    r"\b\d[\d.,]*\s*(kgs?|lbs?|tonnes?|pallets?|plts?|cages?|m3)\b|\d\.\d\s*t\b", re.IGNORECASE
)
_COORDINATES = re.compile(r"\(?\s*(-?\d{1,2}\.\d+)\s*[,; ]\s*(-?\d{1,3}\.\d+)\s*\)?")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in _NO_VALUE)


def is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def read_flag(cell: Any) -> bool | None:
    """Yes or no, also as a tick. None for anything else."""
    with suppress(ValueError):
        return str(cell).lower() in _TICKS or to_flag(cell)
    return False if str(cell).lower() == "not required" else None


def skills_in(cell: Any, separators: str = ",;|\n") -> list[Any]:
    """The names in a list such as `fridge; lift`."""
    if isinstance(cell, str):
        return [name.strip() for name in re.split(f"[{separators}]", cell) if name.strip()]
    if isinstance(cell, Iterable):
        return [name for part in cell for name in skills_in(part, separators)]
    return [] if cell is None else [cell]


def spelling_of(name: Any) -> str:
    """What `Tail lift`, `tail-lift` and `TAIL_LIFT` have in common."""
    return re.sub(r"[\s_-]", "", as_text(name).casefold())


def read_cell(cell: Any, measure: Measure, unit: str | None, numerals: Numerals) -> Any:
    """The value in the model's unit. What doesn't fit is passed on, for the schema to refuse."""
    if is_blank(cell) or (measure in (units.MOMENT, units.WINDOW) and str(cell).lower() in _ANY_TIME):
        return None
    if isinstance(cell, Unreadable):
        return cell
    if measure in (units.PERIODS, units.BREAKS) and str(cell).lower() in ("no", "never", "[]", "()"):
        return None
    if measure is units.ROLE:
        return ROLES.get("".join(words_of(str(cell))), cell)
    if measure in (units.MOMENT, units.WINDOW) and (stamps := stamps_in(cell)):
        times = tuple(ClockTime(stamp.minutes) for stamp in stamps)  # `rows.days` adds the days
        if len(times) == (2 if measure is units.WINDOW else 1):
            return times if measure is units.WINDOW else times[0]
    if measure is units.WINDOW:
        return read_hours(cell) or Unreadable(f"{shown(cell)} is not a window; write one like 8:00-10:00")
    if measure is units.PERIODS:
        return read_periods(cell) or Unreadable(f"{shown(cell)} is not a period; write one like 12:30-13:30")
    if measure is units.BREAKS:
        return read_breaks(cell) or Unreadable(f"{shown(cell)} is not a break; write one like 45 min 11:30-13:30")
    if measure is units.POSITION:
        match = _COORDINATES.fullmatch(str(cell))
        reason = f"{shown(cell)} is not a position; write the latitude and longitude, like 53.8, -1.55"
        return (float(match[1]), float(match[2])) if match else Unreadable(reason)
    cell = without_date(cell)
    if measure in (units.MOMENT, units.DURATION) and (moment := read_clock(cell)) is not None:
        return moment
    return _number(cell, measure, unit, numerals)


def without_date(cell: Any) -> Any:
    """A time of 24:00 or later in a plain time format comes back as a day in January 1900."""
    longest = _LONGEST_ELAPSED
    if isinstance(cell, date):
        if cell.year >= FIRST_REAL_YEAR:
            return Unreadable(
                f"is the date {cell:%Y-%m-%d}; write a number or a time alone, with 26:00 for 2 AM next day"
            )
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell, longest = moment.replace(tzinfo=None) - _EXCEL_EPOCH, _LONGEST_IN_TIME_FORMAT
    if isinstance(cell, timedelta) and cell > longest:
        return Unreadable(
            "holds a number in a cell that is formatted as a time, which makes it that many days; "
            "format the cell as a number, or type a time like 8:30",
            is_numeral=True,
        )
    return cell


def _number(cell: Any, measure: Measure, unit: str | None, numerals: Numerals) -> Any:
    value = numerals.read(cell)
    if isinstance(value, str) and (match := _WITH_UNIT.fullmatch(value)):
        own = "".join(words_of(match[2] or ""))
        is_price = measure in (units.PRICE, units.PRICE_PER_DISTANCE) and own in ("", units.MONEY)
        if is_price or (own in measure.factors and value[0] not in "$£€¥"):
            value, unit = numerals.read(match[1]), unit if is_price else own
    if not is_number(value) or not math.isfinite(value):
        return value
    if unit in (units.DIGITS, units.DOTTED):
        hours, minutes = divmod(round(float(value) * (100 if unit == units.DOTTED else 1)), 100)
        return ClockTime(60 * hours + minutes) if minutes < 60 else Unreadable(f"{shown(cell)} is not a time of day")
    if unit is None:
        return value
    number = units.converted(float(value), unit, measure)
    return ClockTime(number) if measure is units.MOMENT and measure.factors[unit] > 1 else number


def holds_figure(cell: Any, numerals: Numerals) -> bool:
    """Whether it is a number or a time, however loosely written, and so might bear on the plan."""
    if not isinstance(cell, str):
        return is_number(cell) or isinstance(cell, time | timedelta | datetime | Unreadable)
    is_quantity = not isinstance(numerals.read(cell), str) or re.fullmatch(r"[$£€¥]?\s*\d[\d.,]*\s*\D{0,8}", cell)
    return bool(is_quantity or read_window(cell) or _MENTIONS_TIME.search(cell[:40]))


def mentions_limit(cell: Any) -> bool:
    """Whether there is a time or an amount anywhere in it, as in `Ring first; closed 12:30-13:30`."""
    if not isinstance(cell, str):
        return isinstance(cell, time | timedelta)
    return day_in(cell) is None and bool(_MENTIONS_TIME.search(cell) or _MENTIONS_AMOUNT.search(cell))


def as_text(cell: Any) -> str:
    """As a spreadsheet would show it."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, time | timedelta):
        return clock_text(read_clock(cell) or 0)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(cell, list | tuple):
        return ", ".join(map(as_text, cell))
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
