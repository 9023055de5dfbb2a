"""Plots of a plan and of a solve. Each draws on `ax`, or on a new one, and returns it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxroute.model.checker import Verdict, check
from jaxroute.model.fields import STAND_IN, TOLERANCE
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.stops import stops_of
from jaxroute.model.timetable import Tour, name_of
from jaxroute.report.figures import colour, font_families, literal, new_axes
from jaxroute.report.labels import arrow_legs, labels_that_fit
from jaxroute.report.pages import clock
from jaxroute.report.sketch import Sketch, sketch_of

_MAP_POINTS, _LABEL_POINTS = 370, 6.5  # about the size of the map, and of a name on it


def plot_map(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """Delivery routes in colour and pickups dashed, with split suppliers and routes that change dock marked."""
    ax, verdict, sketch = ax or new_axes(7, 6.4), check(instance, plan), sketch_of(instance)
    fine = min(1.0, (150 / max(1, len(instance.customers))) ** 0.4)
    ax.add_collection(
        LineCollection(
            [sketch.path(trip) for trip in verdict.pickups], colors="#8a939d", linewidths=fine, linestyles="--"
        )
    )
    for trip in verdict.deliveries:
        path = sketch.path(trip)
        pen: dict[str, Any] = {"color": colour(trip.tour - 1), "linewidth": 1.3 * fine}
        ax.plot(*path[: len(trip.calls) + 1].T, **pen, marker="o", markersize=3.5 * fine)
        ax.plot(*path[-2:].T, **pen, linestyle="-" if trip.start == trip.end else ":")
    docks, suppliers = len(instance.docks), len(instance.suppliers)
    is_split = np.array([supplier.id in verdict.split_suppliers for supplier in instance.suppliers], bool)
    kinds = {
        "dock": (sketch.points[:docks], "s", "#1d2530"),
        "supplier": (sketch.points[docks : docks + suppliers][~is_split], "^", "#5b6673"),
        "split supplier": (sketch.points[docks : docks + suppliers][is_split], "^", "#f2c12b"),
    }
    keys: list[Any] = [
        ax.scatter(
            points[:, 0],
            points[:, 1],
            marker=marker,
            color=fill,
            edgecolors="#1d2530",
            s=60,
            linewidths=0.6,
            zorder=3,
            label=name,
        )
        for name, (points, marker, fill) in kinds.items()
        if len(points)
    ]
    if left_out := [instance.index.position[name] for name in (*verdict.missing, *verdict.skipped)]:
        ring: dict[str, Any] = {"color": "white", "edgecolors": colour(1), "s": 24 * fine, "zorder": 3}
        keys.append(ax.scatter(*sketch.points[left_out].T, **ring, label="left out"))
    _name_and_point(ax, sketch, verdict)
    changes_dock = any(trip.start != trip.end for trip in verdict.deliveries)
    lines: Any = (
        ("pickup", "--", verdict.pickups),
        ("delivery", "-", verdict.deliveries),
        ("to another dock", ":", changes_dock),
    )
    keys += [
        Line2D([], [], color="#5b6673", linestyle=style, label=name) for name, style, is_drawn in lines if is_drawn
    ]
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False, fontsize="small")
    ax.set_title(
        f"{literal(instance.name)}: total {verdict.cost.total:,.2f}" + ", infeasible" * (not verdict.feasible),
        family=font_families(),
    )
    ax.set_aspect(sketch.stretch, adjustable="datalim")
    if sketch.axis_names is None:
        ax.set(xticks=[], yticks=[], xlabel="a layout derived from the distance matrix")
    else:
        ax.set(xlabel=sketch.axis_names[0], ylabel=sketch.axis_names[1])
    return ax


def _name_and_point(ax: Axes, sketch: Sketch, verdict: Verdict) -> None:
    """Names where they fit, and arrows on the routes."""
    instance, pixels = sketch.instance, sketch.points * [1, -sketch.stretch]
    extent = np.ptp(pixels, axis=0)
    pixels = (pixels - pixels.min(axis=0) - extent / 2) * 0.9 * _MAP_POINTS / (extent.max() or 1) + _MAP_POINTS / 2
    names, size = list(instance.index.position), (_MAP_POINTS, _MAP_POINTS)
    for label in labels_that_fit(names, pixels, len(instance.docks), size, _LABEL_POINTS):
        ax.annotate(
            literal(label.text),
            sketch.points[label.site],
            (6 if label.right else -6, 0),
            textcoords="offset points",
            ha="left" if label.right else "right",
            va="bottom" if label.above else "top",
            fontsize=_LABEL_POINTS,
            weight="bold" if label.site < len(instance.docks) else "normal",
            family=font_families(),
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4},
        )
    for trip in verdict.deliveries:
        sites = [instance.index.position[site] for site in trip.path]
        for leg in arrow_legs(pixels[sites]):
            start, end = sketch.points[sites[leg : leg + 2]]
            style = {"arrowstyle": "-|>", "color": colour(trip.tour - 1), "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", start + 0.62 * (end - start), start + 0.55 * (end - start), arrowprops=style)


def plot_timeline(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """A line for each vehicle, with its arrivals, and bars for service, waiting and reloading.

    An arrival that is late, or early without waiting, has a pale bar to the edge of its window.
    """
    tours = check(instance, plan).vehicles
    ax = ax or new_axes(7, min(14, 1.2 + 0.25 * len(tours)))
    ax.hlines(range(len(tours)), [t[0].depart for t in tours], [t[-1].arrive for t in tours], color="#b8c0c9")
    _draw_stays(ax, instance, tours)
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


def tick_clock_times(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1.2, 1.5, 1.8, 2.4, 3, 6]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(minutes)))


def _draw_stays(ax: Axes, instance: Instance, tours: Sequence[Tour]) -> None:
    stops = [
        (line, stop) for line, tour in enumerate(tours) for trip in tour for stop in stops_of(instance, tour, trip)
    ]
    starts = np.array([stop.arrive or 0 for _, stop in stops], float)
    for name, field, shade in (
        ("reloading", "reload", "#2f7d5b"),
        ("waiting", "wait", "#e3c98a"),
        ("service", "service", "#5b6673"),
    ):
        minutes = np.array([getattr(stop, field) for _, stop in stops], float)
        if (is_drawn := minutes > TOLERANCE).any():
            lines = np.array([line for line, _ in stops])[is_drawn]
            ax.hlines(lines, starts[is_drawn], (starts + minutes)[is_drawn], color=shade, linewidth=6, label=name)
        starts += minutes


def plot_convergence(history: Sequence[tuple[float, float]], ax: Axes | None = None) -> Axes:
    """`result.history`: the cost of the best feasible plan against time."""
    ax = ax or new_axes()
    ax.step(
        [seconds for seconds, _ in history], [total for _, total in history], where="post", color=colour(0), marker="."
    )
    ax.set(xlabel="seconds since the start", ylabel="best total cost")
    return ax


def plot_seeds(runs: Sequence[Any], ax: Axes | None = None) -> Axes:
    """`result.runs`: how the costs of the feasible runs are spread."""
    ax, totals = ax or new_axes(), [run.total for run in runs if run.feasible]
    ax.hist(np.round(totals, 6), bins=min(30, max(5, len(totals) // 2)), color=colour(0), edgecolor="white")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set(xlabel="total cost", ylabel="runs")
    return ax
