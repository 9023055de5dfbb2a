"""Plots over time and over seeds. Each draws on `ax`, or on a new one, and returns it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, PercentFormatter

from jaxroute.errors import InputError
from jaxroute.model.checking.checker import check
from jaxroute.model.checking.stops import stops_of
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.simulation import Reliability, Tradeoff
from jaxroute.model.timetable import Tour, name_of
from jaxroute.model.values.fields import STAND_IN, TOLERANCE, shown
from jaxroute.report.figures import GREY, axes_for, colour
from jaxroute.report.pages import clock, round_times

_WAITING, _MOST_TICKS = "#e3c98a", 7


def plot_timeline(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """A line for each vehicle, with its arrivals, and bars for service, waiting, reloading, breaks and rests.

    An arrival that is late, or early without waiting, has a pale bar to the edge of its window.
    """
    tours = check(instance, plan).vehicles
    ax = axes_for(ax, 7, min(14, 1.2 + 0.25 * len(tours)))
    ax.hlines(range(len(tours)), [t[0].depart for t in tours], [t[-1].arrive for t in tours], color="#b8c0c9")
    _draw_stays(ax, instance, tours)
    _draw_pauses(ax, tours)
    calls = [
        (line, call._replace(early=call.early - call.wait))
        for line, tour in enumerate(tours)
        for trip in tour
        for call in trip.calls
    ]
    for name, shade, chosen in (
        ("in its window", colour(0), [(line, call) for line, call in calls if not (call.early or call.late)]),
        ("early", colour(3), [(line, call) for line, call in calls if call.early]),
        ("late", colour(1), [(line, call) for line, call in calls if call.late]),
    ):
        if chosen:
            lines, arrivals = [line for line, _ in chosen], [call.arrive for _, call in chosen]
            edges = [min(call.arrive + call.early - call.late, STAND_IN) for _, call in chosen]
            ax.hlines(lines, arrivals, edges, color=shade, linewidth=4, alpha=0.4)
            ax.scatter(arrivals, lines, color=shade, s=14, zorder=3, label=name)
    step = 1 + len(tours) // 60
    ax.set_yticks(range(0, len(tours), step), [name_of(tour) for tour in tours[::step]])
    tick_clock_times(ax)
    ax.invert_yaxis()
    if calls:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=6, frameon=False, fontsize="small")
    return ax


class _RoundTimes(Locator):
    def __call__(self) -> list[float]:
        return self.tick_values(*self.axis.get_view_interval()) if self.axis else []

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return round_times(min(vmin, vmax), max(vmin, vmax), _MOST_TICKS)


def tick_clock_times(ax: Axes) -> None:
    ax.xaxis.set_major_locator(_RoundTimes())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(minutes)))


def _draw_stays(ax: Axes, instance: Instance, tours: Sequence[Tour]) -> None:
    stops = [
        (line, stop) for line, tour in enumerate(tours) for trip in tour for stop in stops_of(instance, tour, trip)
    ]
    starts = np.array([stop.arrive or 0 for _, stop in stops], float)
    for name, field, shade in (
        ("reloading", "reload", "#2f7d5b"),
        ("waiting", "wait", _WAITING),
        ("service", "service", "#5b6673"),
    ):
        minutes = np.array([getattr(stop, field) for _, stop in stops], float)
        if (is_drawn := minutes > TOLERANCE).any():
            lines = np.array([line for line, _ in stops])[is_drawn]
            ax.hlines(lines, starts[is_drawn], (starts + minutes)[is_drawn], color=shade, linewidth=6, label=name)
        starts += minutes


def _draw_pauses(ax: Axes, tours: Sequence[Tour]) -> None:
    pauses = [(line, pause) for line, tour in enumerate(tours) for trip in tour for pause in trip.pauses]
    for name, kinds, shade in (("break or rest", ("break", "rest"), "#7b52ab"), ("", ("waiting", "closed"), _WAITING)):
        if bars := [(line, pause.begin, pause.end) for line, pause in pauses if pause.kind in kinds]:
            ax.hlines(*zip(*bars), color=shade, linewidth=6, label=name)


def plot_convergence(history: Sequence[tuple[float, float]], ax: Axes | None = None) -> Axes:
    """`result.history`: the cost of the best feasible plan against time."""
    _require_rows(
        "history", history, lambda point: len(point) == 2, "a result's `history`; for a sweep, use plot_bands"
    )
    ax = axes_for(ax)
    ax.step(
        [seconds for seconds, _ in history], [total for _, total in history], where="post", color=colour(0), marker="."
    )
    ax.set(xlabel="seconds of search", ylabel="best total cost")
    return ax


def plot_seeds(runs: Sequence[Any], ax: Axes | None = None) -> Axes:
    """`result.runs`: how the costs of the feasible runs are spread."""
    _require_rows("runs", runs, lambda run: (run.feasible, run.total), "a result's `runs`; for a sweep, use plot_gaps")
    ax, totals = axes_for(ax), [run.total for run in runs if run.feasible]
    ax.hist(np.round(totals, 6), bins=min(30, max(5, len(totals) // 2)), color=colour(0), edgecolor="white")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set(xlabel="total cost", ylabel="runs")
    return ax


def plot_reliability(reliability: Reliability, chosen: float, ax: Axes | None = None) -> Axes:
    """The cost of each plan that was tried, against the share of its riskiest customer. `chosen` is one's cost."""
    ax, tried, frontier = axes_for(ax), reliability.tried, list[Tradeoff]()
    for own in tried:  # the cheapest first
        frontier += [own] * (not frontier or own.least_share > frontier[-1].least_share)
    ax.axvline(reliability.wanted, color=GREY, linestyle="--", label="wanted")
    ax.plot([own.least_share for own in frontier], [own.total for own in frontier], color=colour(0))
    ax.scatter([own.least_share for own in tried], [own.total for own in tried], color=colour(0), s=16, label="tried")
    for own in [own for own in tried if abs(own.total - chosen) < TOLERANCE][-1:]:
        ax.scatter(own.least_share, own.total, color=colour(1), marker="*", s=140, zorder=3, label="chosen")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="days in time, at the riskiest customer", ylabel="total cost")
    ax.legend(frameon=False, fontsize="small")
    return ax


def _require_rows(name: str, rows: Any, is_row: Callable[[Any], object], wanted: str) -> None:
    with suppress(TypeError, AttributeError):
        if isinstance(rows, Sequence | np.ndarray) and not isinstance(rows, str) and all(map(is_row, rows)):
            return
    raise InputError(f"{name}: is {shown(rows)}, not such rows; give {wanted}")
