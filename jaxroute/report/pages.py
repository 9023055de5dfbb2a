"""Fills in the HTML templates. Everything is escaped unless a template says otherwise."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from jaxroute.io.text import without_controls
from jaxroute.model.values.clock import DAY
from jaxroute.report.figures import colour
from jaxroute.version import __version__

_TICK_MINUTES = 1, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY


def clock(minutes: float) -> str:
    """08:30, or with the day where it is another: 23:15 (-1 d)."""
    day, minute = divmod(math.floor(minutes + 0.5), 24 * 60)
    return f"{minute // 60:02}:{minute % 60:02}" + (f" ({day:+} d)" if day else "")


def round_times(first: float, last: float, most: int) -> list[float]:
    """Ticks for an axis of minutes: at most so many steps, of a length that a clock has."""
    span = max(last - first, 1)
    step = next((minutes for minutes in _TICK_MINUTES if span / minutes <= most), DAY * math.ceil(span / DAY / most))
    return [float(step * tick) for tick in range(math.ceil(first / step), math.floor(last / step) + 1)]


def _number(value: Any, digits: int = 2) -> str:
    return "" if value is None else f"{value:,.{digits}f}"


def _value(value: Any) -> str:
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)


def render(template: str, **facts: Any) -> str:
    environment = Environment(
        loader=PackageLoader("jaxroute.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "value": _value, "clock": clock, "colour": colour}
    return without_controls(environment.get_template(template).render(version=__version__, **facts))
