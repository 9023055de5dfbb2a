"""The map of a plan, as a plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.values.fields import Floats
from jaxroute.report.figures import GREY, axes_for, colour, font_families, literal
from jaxroute.report.plan.labels import arrows_on, labels_that_fit
from jaxroute.report.plan.sketch import Frame, Sketch, sketch_of

_MAP_POINTS, _MARGIN_POINTS, _LABEL_POINTS = 370, 18, 6.5  # about the sizes of the map, its margin and a name
_TRUNK_POINTS = 5
_INK, _PALE, _GOLD = "#1d2530", "#8a939d", "#f2c12b"
_CREDIT = "roads by OSRM; map data © OpenStreetMap contributors"


def plot_map(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """Delivery routes in colour and pickups dashed, with split suppliers and routes that change dock marked."""
    verdict = check(instance, plan)
    return route_map(sketch_of(instance), verdict, ax)


def route_map(sketch: Sketch, verdict: Verdict, ax: Axes | None = None) -> Axes:
    ax, instance = axes_for(ax, 7, 6.4), sketch.instance
    fineness = min(1.0, (150 / max(1, len(instance.customers))) ** 0.4)
    frame = sketch.fitting(_MAP_POINTS, _MARGIN_POINTS, _MAP_POINTS)
    lines = _draw_routes(ax, sketch, verdict, fineness)
    keys = _draw_sites(ax, sketch, verdict, fineness) + lines
    _draw_names(ax, sketch, frame)
    _draw_arrows(ax, sketch, frame, verdict)
    ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False, fontsize="small")
    title = f"{literal(instance.name)}: total {verdict.cost.total:,.2f}" + ", infeasible" * (not verdict.feasible)
    ax.set_title(title, family=font_families())
    ax.set_aspect(sketch.stretch, adjustable="datalim")
    if sketch.axis_names is None:
        ax.set(xticks=[], yticks=[], xlabel="a layout derived from the distance matrix")
    else:
        ax.set(xlabel=sketch.axis_names[0], ylabel=sketch.axis_names[1])
    if sketch.roads:
        ax.text(1, 0.005, _CREDIT, transform=ax.transAxes, ha="right", color=GREY, fontsize=_LABEL_POINTS)
    return ax


def _joined(legs: Sequence[Floats]) -> Floats:
    return np.vstack([np.empty((0, 2)), *legs])


def _draw_routes(ax: Axes, sketch: Sketch, verdict: Verdict, fineness: float) -> list[Artist]:
    """Gives the keys for the legend."""
    pickups = [_joined(sketch.legs(trip)) for trip in verdict.pickups]
    ax.add_collection(LineCollection(pickups, colors=_PALE, linewidths=fineness, linestyles="--"))
    for trip in verdict.deliveries:
        legs, shade = sketch.legs(trip), colour(trip.tour - 1)
        outward, home = legs[: len(trip.calls)], legs[len(trip.calls) :]
        stops = (np.cumsum([len(leg) for leg in outward], dtype=int) - 1).tolist()
        pen: dict[str, Any] = {"color": shade, "linewidth": 1.3 * fineness}
        ax.plot(*_joined(outward).T, **pen, marker="o", markersize=3.5 * fineness, markevery=stops)
        ax.plot(*_joined(home).T, **pen, linestyle="-" if trip.start == trip.end else ":")
    position = sketch.instance.index.position
    trunks = [sketch.points[[position[run.trunk.start], position[run.trunk.end]]] for run in verdict.trunks]
    ax.add_collection(LineCollection(trunks, colors=_INK, linewidths=_TRUNK_POINTS, alpha=0.25))
    trunk_key = [Line2D([], [], color=_INK, linewidth=_TRUNK_POINTS, alpha=0.25, label="trunk")] * bool(trunks)
    styles: Any = (
        ("pickup", "--", verdict.pickups),
        ("delivery", "-", verdict.deliveries),
        ("to another dock", ":", any(trip.start != trip.end for trip in verdict.deliveries)),
    )
    keys = [Line2D([], [], color=GREY, linestyle=style, label=name) for name, style, is_drawn in styles if is_drawn]
    return [*keys, *trunk_key]


def _draw_sites(ax: Axes, sketch: Sketch, verdict: Verdict, fineness: float) -> list[Artist]:
    """Those that the routes don't mark. Gives the keys for the legend."""
    index, split = sketch.instance.index, verdict.split_suppliers
    solid = {"edgecolors": _INK, "s": 60, "linewidths": 0.6}
    kinds: dict[str, tuple[list[str], dict[str, Any]]] = {
        "dock": (list(index.docks), {"marker": "s", "color": _INK, **solid}),
        "supplier": ([name for name in index.suppliers if name not in split], {"marker": "^", "color": GREY, **solid}),
        "split supplier": (sorted(split), {"marker": "^", "color": _GOLD, **solid}),
        "left out": (
            [*verdict.missing, *verdict.skipped],
            {"color": "white", "edgecolors": colour(1), "s": 24 * fineness},
        ),
    }
    return [
        ax.scatter(*sketch.points[[index.position[name] for name in names]].T, **style, zorder=3, label=kind)
        for kind, (names, style) in kinds.items()
        if names
    ]


def _draw_names(ax: Axes, sketch: Sketch, frame: Frame) -> None:
    names, docks = list(sketch.instance.index.position), len(sketch.instance.docks)
    for label in labels_that_fit(names, frame.pixels(sketch.points), docks, frame.size, _LABEL_POINTS):
        ax.annotate(
            literal(label.text),
            sketch.points[label.site],
            (6 if label.right else -6, 0),
            textcoords="offset points",
            ha="left" if label.right else "right",
            va="bottom" if label.above else "top",
            fontsize=_LABEL_POINTS,
            weight="bold" if label.site < docks else "normal",
            family=font_families(),
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4},
        )


def _draw_arrows(ax: Axes, sketch: Sketch, frame: Frame, verdict: Verdict) -> None:
    for trip in verdict.deliveries:
        style = {"arrowstyle": "-|>", "color": colour(trip.tour - 1), "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        for place, direction in arrows_on([frame.pixels(leg) for leg in sketch.legs(trip)]):
            tip, tail = frame.points(np.array([place + direction, place - direction]))
            ax.annotate("", tip, tail, arrowprops=style)
