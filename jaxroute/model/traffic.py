"""Speeds that change through the day. A leg that spans periods changes pace on the way."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator

from jaxroute.limits import MOST_TRAFFIC_PERIODS
from jaxroute.model.values.clock import clock_text
from jaxroute.model.values.fields import Moment, Number, Record, figure

SLOWEST, FASTEST = 0.01, 10


def _to_speed_factor(factor: float) -> float:
    if not SLOWEST <= factor <= FASTEST:
        raise ValueError(
            f"is {figure(factor)}; write the share of their speed that vehicles make, from {SLOWEST} to {FASTEST}, "
            "such as 0.6"
        )
    return factor


class TrafficPeriod(Record):
    """It lasts until the next starts."""

    starts: Moment
    speed_factor: Annotated[Number, AfterValidator(_to_speed_factor)]


def _in_order(periods: tuple[TrafficPeriod, ...]) -> tuple[TrafficPeriod, ...]:
    if len(periods) > MOST_TRAFFIC_PERIODS:
        raise ValueError(f"has {len(periods):,} periods; merge alike ones, to at most {MOST_TRAFFIC_PERIODS:,}")
    for number, (earlier, later) in enumerate(pairwise(periods), 2):
        if later.starts <= earlier.starts:
            raise ValueError(
                f"period {number} starts at {_named(later.starts)}, not after the one before it at "
                f"{_named(earlier.starts)}; list them in order, and count on past midnight, as in 25:30"
            )
    return periods


def _named(moment: float) -> str:
    return f"{figure(moment)} ({clock_text(moment)})"


TrafficPeriods = Annotated[tuple[TrafficPeriod, ...], AfterValidator(_in_order)]


def scaled_traffic(periods: Sequence[TrafficPeriod], factor: float) -> list[dict[str, Any]]:
    """With what each period adds to a leg's time multiplied."""
    times = (max(1 + factor * (1 / own.speed_factor - 1), 1 / FASTEST) for own in periods)
    return [{"starts": own.starts, "speed_factor": round(1 / time, 12)} for own, time in zip(periods, times)]


class Traffic:
    """A drive's `minutes` are those that it would take at full speed."""

    def __init__(self, periods: Sequence[TrafficPeriod]) -> None:
        self._edges = [-math.inf, *(own.starts for own in periods), math.inf]
        self._factors = [1.0, *(own.speed_factor for own in periods)]
        self.fastest = max(self._factors)

    def period_at(self, moment: float) -> tuple[float, float, float]:
        """From when, until when, and its factor."""
        return next(self._periods_from(moment))

    def _periods_from(self, moment: float) -> Iterator[tuple[float, float, float]]:
        for place in range(bisect_right(self._edges, moment, hi=len(self._factors)) - 1, len(self._factors)):
            yield self._edges[place], self._edges[place + 1], self._factors[place]

    def duration(self, leave: float, minutes: float) -> float:
        """How long a drive takes that begins then."""
        if len(self._factors) == 1 or not math.isfinite(leave + minutes):
            return minutes
        taken = 0.0
        for start, end, factor in self._periods_from(leave):
            if minutes / factor <= (left := end - max(start, leave)):
                break
            taken, minutes = taken + left, minutes - left * factor
        return taken + minutes / factor

    def covered(self, leave: float, duration: float) -> float:
        """The minutes of a drive that are done in this time."""
        if len(self._factors) == 1:
            return duration
        minutes = 0.0
        for start, end, factor in self._periods_from(leave):
            minutes += factor * (min(end, leave + duration) - max(start, leave))
            if leave + duration <= end:
                break
        return minutes
