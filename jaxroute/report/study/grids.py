"""Plots of the cost over a grid. Each draws on `ax`, or on a new one, and returns it.

The means that a line or a map joins are all over the same runs. A case that lacks them is marked, and left out.
"""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from jaxroute.analysis.findings import POINT, Findings, lined_up, require_sweep
from jaxroute.analysis.statistics import Common
from jaxroute.errors import InputError
from jaxroute.report.figures import COLOURS, GREY, axes_for, colour, legend_above, line_style, literal
from jaxroute.report.study.labels import (
    MARK_HEIGHT,
    absence,
    cost_text,
    cost_title,
    is_numeric,
    level_text,
    tick_for,
    value_text,
)

_MOST_MARKERS, _MOST_TICKS = 20, 12
_MOST_WRITTEN = (16, 8)  # rows and columns of cells with their values
_DARK_SHARE = 0.55  # of the colour map


def plot_response(sweep: Findings, path: str, ax: Axes | None = None, *, measure: str = "total") -> Axes:
    """Mean cost against a path of the grid, with a line for each level of the others, and its 95% band.

    A sample is averaged, and so are the levels if there are more than ten. `measure` may name another figure.
    """
    require_sweep(sweep).require_axis(path)
    others = [name for name in sweep.varied if name not in (path, POINT)]
    while len(levels := list(product(*(sweep.axes[name] for name in others)))) > len(COLOURS):
        others.pop()
    ax, values = axes_for(ax, 5.2, 3.3 + 0.17 * len(levels)), sweep.axes[path]
    places = np.array(values if is_numeric(values) else range(len(values)))
    order, commons, absences = np.argsort(places), [], list[str]()
    figures, title = sweep.measured(measure)
    totals, rows = (
        np.split(lined_up(each, sweep.axes, [*others, path]), len(levels))
        for each in (figures, np.array(sweep.summary))
    )
    keys, crossed = [], 0
    for number, level in enumerate(levels):
        commons.append(common := Common.of(totals[number]))
        means, reach = (each[order] for each in common.means(totals[number]))
        keys += ax.plot(places[order], means, markevery=1 + len(values) // _MOST_MARKERS, **line_style(number))
        keys[-1].set_label(level_text(others, level))
        ax.fill_between(places[order], means - reach, means + reach, color=colour(number), alpha=0.2, linewidth=0)
        if (missing := np.flatnonzero(~common.is_kept)).size:
            crossed += 1
            heights, above = np.full(missing.size, 1 + MARK_HEIGHT * crossed), ax.get_xaxis_transform()
            ax.plot(places[missing], heights, "x", color=colour(number), transform=above, clip_on=False)
            absences += [absence(rows[number][cell]) for cell in missing]
    ax.set_ylabel(cost_title(commons, title))
    _name_places(ax, path, values)
    keys = keys if others else []
    if crossed:
        keys.append(Line2D([], [], color=GREY, marker="x", linestyle="", label=" or ".join(sorted(set(absences)))))
    return legend_above(ax, keys, 1 + MARK_HEIGHT * crossed)


def _name_places(ax: Axes, path: str, values: tuple[object, ...]) -> None:
    if is_numeric(values):
        tick_for(ax.xaxis, path, values)
    else:
        _list_values(ax.xaxis, path, values, _MOST_TICKS // 2)


def _list_values(axis: Axis, path: str, values: tuple[object, ...], most: int) -> None:
    step = -(-len(values) // most)
    axis.set_ticks(range(0, len(values), step), [value_text(value) for value in values[::step]])
    axis.set_label_text(literal(path))


def plot_heat_map(sweep: Findings, across: str, up: str, ax: Axes | None = None, *, measure: str = "total") -> Axes:
    """The mean cost, or another `measure`, over two paths of the grid. What `sweep.where` leaves open is averaged."""
    for name in (across, up):
        require_sweep(sweep).require_axis(name)
    if across == up:
        raise InputError(f"{up}: is given for both sides of the map; name two different paths")
    ax, shape = axes_for(ax, 5.2, 3.6), (len(sweep.axes[up]), len(sweep.axes[across]))
    figures, title = sweep.measured(measure)
    totals, rows = (lined_up(each, sweep.axes, [up, across]) for each in (figures, np.array(sweep.summary)))
    common = Common.of(totals)
    means = common.means(totals)[0]
    low, high = (np.nanmin(means), np.nanmax(means)) if common.is_kept.any() else (0, 1)
    order = [
        np.argsort(sweep.axes[name]) if is_numeric(sweep.axes[name]) else np.arange(size)
        for name, size in zip((up, across), shape)
    ]
    cells = np.arange(means.size).reshape(shape)[np.ix_(*order)]
    image = ax.imshow(
        means[cells], "viridis", Normalize(low, high), aspect="auto", origin="lower", interpolation="none"
    )
    ax.set_facecolor("0.92")
    ax.figure.colorbar(image, ax=ax, label=cost_title([common], title))
    if all(size <= most for size, most in zip(shape, _MOST_WRITTEN)):
        for (row, column), cell in np.ndenumerate(cells):
            if common.is_kept[cell]:
                is_dark = means[cell] - low <= _DARK_SHARE * (high - low)
                words, ink = cost_text(means[cell], high - low), "white" if is_dark else "black"
            else:
                words, ink = absence(rows[cell]).replace(" ", "\n", 1), GREY
            ax.text(column, row, words, color=ink, fontsize=min(9, 40 / shape[1]), ha="center", va="center")
    for axis, name, own, most in (
        (ax.yaxis, up, order[0], _MOST_TICKS),
        (ax.xaxis, across, order[1], _MOST_WRITTEN[1]),
    ):
        _list_values(axis, name, tuple(sweep.axes[name][place] for place in own), most)
    return ax
