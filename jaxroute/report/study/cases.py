"""Plots with a row for each case. Each draws on `ax`, or on a new one, and returns it."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from jaxroute.analysis.findings import POINT, Findings, lined_up, require_sweep
from jaxroute.analysis.statistics import Common
from jaxroute.model.checking.checker import STAGES
from jaxroute.report.figures import GREY, axes_for, bar_style, colour
from jaxroute.report.study.labels import absence, cost_title, level_text


def plot_cases(sweep: Findings, ax: Axes | None = None) -> Axes:
    """The mean cost of each case, with its 95% interval. A sample is averaged."""
    ax, common = _rows_for(sweep, ax)
    means, reach = common.means(_by_case(sweep, sweep.costs["total"]))
    ax.errorbar(means, np.arange(means.size), xerr=np.nan_to_num(reach), fmt="o", color=colour(0), capsize=3)
    ax.grid(axis="y", color="0.92")
    ax.set_xlabel(cost_title([common]))
    return ax


def plot_stages(sweep: Findings, ax: Axes | None = None) -> Axes:
    """The mean cost of each case, by stage."""
    ax, common = _rows_for(sweep, ax)
    left = np.zeros(common.is_kept.size)
    for number, stage in enumerate(STAGES):
        if (means := np.nan_to_num(common.means(_by_case(sweep, sweep.costs[stage]))[0])).any():
            ax.barh(np.arange(means.size), means, 0.65, left, label=stage, **bar_style(number))
            left = left + means
    if ax.containers:
        ax.legend(ncols=3, frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    ax.set_xlabel(cost_title([common], "cost by stage"))
    return ax


def plot_differences(sweep: Findings, ax: Axes | None = None) -> Axes:
    """Each case's difference from its baseline, paired by seed, with its 95% interval."""
    rows, names = require_sweep(sweep).summary, [*_names(sweep), *sweep.sampled]
    points = [tuple(row[name] for name in names) for row in rows] if sweep.sampled else _levels(sweep)
    ax = with_rows(ax, [level_text(names, point, "\n") for point in points])
    for place, row in enumerate(rows):
        if row["difference"] is not None:
            reach = None if row["difference_high"] is None else row["difference_high"] - row["difference"]
            ax.barh(place, row["difference"], 0.65, xerr=reach, color=colour(int(row["difference"] > 0)), capsize=3)
        elif not row["feasible_runs"]:
            _remark(ax, place, absence([row]))
        else:
            _remark(ax, place, "baseline" if row["baseline"] == row["case"] else "nothing to compare with")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel("total cost, less the baseline's")
    return ax


def with_rows(ax: Axes | None, labels: Sequence[str]) -> Axes:
    lines = 1 + max((label.count("\n") for label in labels), default=0)
    ax = axes_for(ax, 5.2, 1.1 + (0.16 + 0.15 * lines) * len(labels))
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=4)
    return ax


def _names(sweep: Findings) -> list[str]:
    return [name for name in sweep.varied if name != POINT] or ["scenario"]


def _levels(sweep: Findings) -> list[tuple[object, ...]]:
    return list(product(*(sweep.axes[name] for name in _names(sweep))))


def _by_case(sweep: Findings, values: np.ndarray) -> np.ndarray:
    return lined_up(values, sweep.axes, _names(sweep))


def _rows_for(sweep: Findings, ax: Axes | None) -> tuple[Axes, Common]:
    require_sweep(sweep)
    ax = with_rows(ax, [level_text(_names(sweep), level, "\n") for level in _levels(sweep)])
    common, rows = Common.of(_by_case(sweep, sweep.costs["total"])), _by_case(sweep, np.array(sweep.summary))
    for place in np.flatnonzero(~common.is_kept).tolist():
        _remark(ax, place, absence(rows[place]))
    return ax, common


def _remark(ax: Axes, place: int, words: str) -> None:
    style = {"color": GREY, "fontsize": "small", "style": "italic", "va": "center"}
    ax.text(0.02, place, words, style, transform=ax.get_yaxis_transform(), backgroundcolor="white")
