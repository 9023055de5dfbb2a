"""The plots of a sweep. Each takes rows of its summary."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from jaxroute.report.figures import colour, literal, new_axes

Row = Mapping[str, Any]
MOST_TICKS = 12


def grouped(rows: Sequence[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def bars(rows: Sequence[Row], labels: Sequence[str], field: str, title: str) -> Axes:
    """`field` with its interval, which is in the fields of the same name ending in _low and _high."""
    ax, values = new_axes(height=1 + 0.36 * len(rows)), [row[field] for row in rows]
    reach = [0 if row[f"{field}_high"] is None else row[f"{field}_high"] - row[field] for row in rows]
    ax.barh(range(len(rows)), values, xerr=reach if any(reach) else None, color=colour(0), height=0.65, capsize=3)
    ax.set_yticks(range(len(rows)), [literal(label, 28) for label in labels])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel(title)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    return ax


def response_curves(rows: Sequence[Row], path: str, series: Callable[[Row], str]) -> Axes:
    """Mean cost against a parameter. Where other parameters vary too, the band is their range."""
    ax, groups = new_axes(), grouped(rows, series)
    for number, members in enumerate(groups.values()):
        points = dict(sorted(grouped(members, lambda row: row[path]).items()))
        low, high = (
            [pick(row["mean"] if row[edge] is None else row[edge] for row in cases) for cases in points.values()]
            for pick, edge in ((min, "mean_low"), (max, "mean_high"))
        )
        means = [fmean(row["mean"] for row in cases) for cases in points.values()]
        ax.plot(list(points), means, color=colour(number), marker="o" if len(points) < 20 else None, markersize=4)
        ax.fill_between(list(points), low, high, color=colour(number), alpha=0.2, linewidth=0)
    if len(groups) > 1:
        ax.legend(ax.lines[:10], [literal(name, 28) for name in groups][:10], frameon=False, fontsize="small")
    ax.set(xlabel=literal(path), ylabel="mean total cost")
    return ax


def heat_map(rows: Sequence[Row], across: str, up: str, scale: Normalize | None = None) -> Axes:
    """Maps that are to be compared share a `scale` of colours."""
    ax, cells = new_axes(height=3.8), grouped(rows, lambda row: (row[up], row[across]))
    ups, acrosses = (sorted({key[side] for key in cells}, key=lambda value: (value is None, value)) for side in (0, 1))
    means = [[fmean(row["mean"] for row in cells.get((y, x), [{"mean": np.nan}])) for x in acrosses] for y in ups]
    ax.figure.colorbar(ax.pcolormesh(means, norm=scale, rasterized=len(cells) > 900), label="mean total cost")
    for axis, values, path in ((ax.xaxis, acrosses, across), (ax.yaxis, ups, up)):
        step = -(-len(values) // (MOST_TICKS // 2 if axis is ax.xaxis else MOST_TICKS))
        labels = [literal(f"{value:.4g}" if isinstance(value, float) else value, 12) for value in values[::step]]
        axis.set_ticks(np.arange(len(values))[::step] + 0.5, labels)
        axis.set_label_text(literal(path))
    return ax


def scatter(rows: Sequence[Row], path: str) -> Axes:
    ax = new_axes()
    ax.scatter(
        [row[path] for row in rows], [row["mean"] for row in rows], s=12, color=colour(0), rasterized=len(rows) > 900
    )
    ax.set(xlabel=literal(path), ylabel="mean total cost")
    return ax


def influence_bars(ranking: Sequence[Row]) -> Axes:
    rows = [{"share": 100 * row["share"], "share_high": None} for row in ranking]
    return bars(rows, [row["parameter"] for row in ranking], "share", "share of the variance, %")
