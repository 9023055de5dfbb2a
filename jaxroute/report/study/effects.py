"""Plots of what each parameter does. Each draws on `ax`, or on a new one, and returns it."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxroute.analysis.findings import INSTANCE, POINT, SCENARIO, Findings, lined_up, require_sweep
from jaxroute.analysis.statistics import summarise
from jaxroute.errors import InputError, suggest
from jaxroute.report.figures import GREY, axes_for, bar_style, colour, legend_above, literal
from jaxroute.report.study.cases import with_rows
from jaxroute.report.study.labels import MARK_HEIGHT, absence, is_numeric, level_text, tick_for, value_text

MOST_ROWS = 24
_MOST_VECTOR_POINTS = 900


class Swing(NamedTuple):
    path: str
    ends: str  # in words
    changes: tuple[float, float]  # of the cost, at the low and the high end


def plot_tornado(sweep: Findings, ax: Axes | None = None) -> Axes:
    """The change in cost as each parameter alone goes from the baseline to its lowest and highest feasible value."""
    swings, start = swings_of(require_sweep(sweep))
    if not swings:
        raise InputError("a tornado chart needs a grid of numbers with feasible cases, or a sample with Sobol indices")
    swings = sorted(swings, key=lambda swing: -np.ptp([0, *swing.changes]))[:MOST_ROWS]
    ax = with_rows(ax, [f"{literal(swing.path)}\n{swing.ends}" for swing in swings])
    is_beside = np.array([np.prod(swing.changes) > 0 for swing in swings])  # or one bar would hide the other
    for side, name in enumerate(("low", "high")):
        changes = [swing.changes[side] for swing in swings]
        places, heights = np.arange(len(swings)) + is_beside * 0.32 * (side - 0.5), np.where(is_beside, 0.32, 0.64)
        ax.barh(places, changes, heights, label=f"{name} end", **bar_style(side))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.legend(ncols=2, frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    ax.set_xlabel(f"change in total cost, from\n{start}", fontsize="small")
    return ax


def swings_of(sweep: Findings) -> tuple[list[Swing], str]:
    """With the words for the case from which they start."""
    if sweep.sampled:
        swings = [
            Swing(
                row["parameter"], _ends(*sweep.sampled[row["parameter"]]), (row["change_at_low"], row["change_at_high"])
            )
            for row in sweep.influence
            if row["total"] is not None
        ]
        return swings, "the middle of all ranges, by the fit"
    start, swings = _baseline_of(sweep), []
    for path in _numeric_paths(sweep) if start else ():
        line = sweep.where({name: value for name, value in start.items() if name != path})
        by_value = dict(zip(line.axes[path], lined_up(line.costs["total"], line.axes, [path])[:, 0]))
        changes = {value: summarise(totals, by_value[start[path]])["difference"] for value, totals in by_value.items()}
        low, high = (pick(value for value in changes if changes[value] is not None) for pick in (min, max))
        swings += [Swing(path, _ends(low, high), (changes[low], changes[high]))] * (low != high)
    return swings, level_text(list(start), list(start.values()), "\n")


def _ends(low: float, high: float) -> str:
    return f"{value_text(low)} to {value_text(high)}"


def _numeric_paths(sweep: Findings) -> list[str]:
    return [name for name in sweep.varied if name not in (INSTANCE, SCENARIO, POINT) and is_numeric(sweep.axes[name])]


def _baseline_of(sweep: Findings) -> dict[str, Any]:
    """The table's. Of several, or of all cases if it has none, the nearest to the middle of the numbers."""
    names, numeric = sweep.varied, _numeric_paths(sweep)
    feasible = np.array([row["feasible_runs"] for row in sweep.summary])
    as_baselines = feasible * np.array([row["baseline"] == row["case"] for row in sweep.summary])
    feasible = as_baselines if as_baselines.any() else feasible
    if not (numeric and feasible.any()):
        return {}
    places = np.unravel_index(np.flatnonzero(feasible == feasible.max()), [len(sweep.axes[name]) for name in names])
    distance = sum(
        np.abs(np.array(sweep.axes[name])[own] - np.median(sweep.axes[name])) / (np.ptp(sweep.axes[name]) or 1)
        if name in numeric
        else own * len(names)
        for name, own in zip(names, places)
    )
    return {name: sweep.axes[name][own[np.argmin(distance)]] for name, own in zip(names, places)}


def plot_influence(sweep: Findings, ax: Axes | None = None) -> Axes:
    """The Sobol indices of a sample with their 95% intervals; or, where it has none, the additive shares."""
    if not (rows := require_sweep(sweep).influence[:MOST_ROWS]):
        raise InputError("this sweep has no ranking; give the study a [sample], with enough feasible points")
    ax, places = with_rows(ax, [literal(row["parameter"]) for row in rows]), np.arange(len(rows))
    if rows[0]["total"] is None:
        ax.barh(places, [100 * row["share"] for row in rows], 0.65, color=colour(0))
        ax.set_xlabel("share of the variance among\nthe feasible points, %")
        return ax
    for side, (kind, name) in enumerate({"first_order": "first-order", "total": "total"}.items()):
        index, low, high = (100 * np.array([row[kind + end] for row in rows]) for end in ("", "_low", "_high"))
        errors: dict[str, Any] = {"xerr": (index - low, high - index), "error_kw": {"linewidth": 0.8, "capsize": 2}}
        ax.barh(places + 0.38 * (side - 0.5), index, 0.38, label=name, **errors, **bar_style(side))
    ax.legend(ncols=2, frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    ax.set_xlabel("Sobol index, % of the variance")
    return ax


def plot_scatter(sweep: Findings, path: str, ax: Axes | None = None) -> Axes:
    """Each case's mean cost against a sampled path. Cases with only some feasible seeds are hollow."""
    if path not in require_sweep(sweep).sampled:
        raise InputError(f"{path}: is not sampled; {suggest(path, sweep.sampled)}")
    ax, rows = axes_for(ax, 5.2, 3.3), sweep.summary
    values, means = (np.array([row[key] for row in rows], float) for key in (path, "mean"))
    is_whole, is_missing = np.array([row["feasible_runs"] == row["runs"] for row in rows]), np.isnan(means)
    style: dict[str, Any] = {"markersize": 3.5, "color": colour(0), "rasterized": len(rows) > _MOST_VECTOR_POINTS}
    ax.plot(values[is_whole], means[is_whole], "o", **style)
    if (is_partial := ~is_whole & ~is_missing).any():
        ax.plot(
            values[is_partial], means[is_partial], "o", markerfacecolor="none", label="some seeds feasible", **style
        )
    if is_missing.any():
        words = " or ".join(sorted({absence([row]) for row in rows if row["mean"] is None}))
        heights, style = np.full(is_missing.sum(), 1 + MARK_HEIGHT), style | {"color": GREY, "clip_on": False}
        ax.plot(values[is_missing], heights, "x", transform=ax.get_xaxis_transform(), label=words, **style)
    legend_above(ax, ax.get_legend_handles_labels()[0], 1 + MARK_HEIGHT * is_missing.any())
    tick_for(ax.xaxis, path, values.tolist())
    ax.set_ylabel("mean total cost")
    return ax
