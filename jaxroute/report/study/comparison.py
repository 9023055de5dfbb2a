"""Plots that compare solvers. Each draws on `ax`, or on a new one, and returns it."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator

from jaxroute.analysis.comparison import Comparison
from jaxroute.analysis.findings import EFFORTS, Findings, require_sweep
from jaxroute.errors import InputError
from jaxroute.model.values.fields import Floats, require_type
from jaxroute.report.figures import axes_for, legend_above, line_style, literal
from jaxroute.report.study.cases import with_rows

_LONGEST, _MOST_TICKS = 60, 11
_LINEAR_UP_TO = 1.0  # per cent
_TICKS = -10, -5, -2, -1, -0.5, 0, 0.25, 0.5, 0.75, 1, 2, 3, 5, 7, 10, 20, 30, 50, 100, 200, 500, 1000, 10_000


def plot_gaps(sweep: Findings, ax: Axes | None = None) -> Axes:
    """Each solver's mean gap on each instance, with a bar from its best run to its worst."""
    comparison = Comparison(require_sweep(sweep))
    solvers = len(comparison.solvers)
    ax = axes_for(ax, 5.2, 1.1 + solvers * (0.17 + 0.16 * len(comparison.problems)))
    with_rows(ax, [literal(name).replace(", ", "\n") for name in comparison.problems])
    for number, (solver, gaps) in enumerate(zip(comparison.solvers, comparison.gaps)):
        (places,) = np.nonzero(~np.isnan(gaps).all(axis=1))
        low, mean, high = (each(gaps[places], axis=1) for each in (np.nanmin, np.nanmean, np.nanmax))
        heights, style = places + 0.7 * ((number + 0.5) / solvers - 0.5), line_style(number)
        ax.hlines(heights, low, high, color=style["color"], linewidth=1)
        style.update(linestyle="", label=literal(solver, _LONGEST))
        ax.plot(mean, heights, **style)
    ax.set_xlabel(comparison.gap_title)
    return legend_above(ax)


def plot_bands(sweep: Findings, ax: Axes | None = None, *, effort: str = "evaluations") -> Axes:
    """Each solver's median gap against `evaluations`, `generation` or `seconds`, with a band between its quartiles."""
    comparison = Comparison(require_sweep(sweep))
    ax = axes_for(ax, 5.2, 3.3 + 0.17 * len(comparison.solvers))
    for style, spent, gaps in _curves(comparison, effort, ax):
        quartiles = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        ax.plot(spent, median, **style)
        ax.fill_between(spent, low, high, color=style["color"], alpha=0.2, linewidth=0)
    ax.set_yscale("symlog", linthresh=_LINEAR_UP_TO)
    ticks = [tick for tick in _TICKS if ax.dataLim.y0 <= tick <= ax.dataLim.y1]
    step = 1 + len(ticks) // _MOST_TICKS
    ax.yaxis.set_major_locator(FixedLocator(ticks[::step]) if len(ticks) > 2 else MaxNLocator(_MOST_TICKS // 2))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylabel(comparison.gap_title)
    return legend_above(ax)


def plot_targets(
    sweep: Findings, target: float | None = None, ax: Axes | None = None, *, effort: str = "evaluations"
) -> Axes:
    """The share of each solver's runs that are within `target` per cent, against effort.

    By default the target is the median of all final gaps.
    """
    comparison = Comparison(require_sweep(sweep))
    require_type("target", target, Real | None, "a gap in per cent, such as 1")
    if target is None:
        final = comparison.gaps[~np.isnan(comparison.gaps)]
        target = float(f"{np.median(final):.2g}") if final.size else 0
    ax = axes_for(ax, 5.2, 3.3 + 0.17 * len(comparison.solvers))
    for style, spent, gaps in _curves(comparison, effort, ax):
        ax.plot(spent, 100 * np.mean(gaps <= target, axis=0), drawstyle="steps-post", **style)
    ax.set(ylim=(-3, 103), ylabel=f"runs with a gap of at most {target:g}%, in %")
    return legend_above(ax)


def _curves(comparison: Comparison, effort: str, ax: Axes) -> Iterator[tuple[dict, Floats, Floats]]:
    if not (curves := list(comparison.curves(effort))):
        raise InputError("this sweep has no histories, as an earlier release made its runs; run it into a new folder")
    ax.set(xscale="log", xlabel=EFFORTS[effort])
    for solver, spent, gaps in curves:
        style = line_style(comparison.solvers.index(solver))
        yield style | {"label": literal(solver, _LONGEST), "markevery": 1 + spent.size // 8}, spent, gaps
