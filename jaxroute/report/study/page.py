"""The report of a sweep, with the plots that fit its design."""

import math
from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np
from matplotlib.axes import Axes

from jaxroute.analysis.comparison import Comparison
from jaxroute.analysis.findings import INSTANCE, MEASURES, POINT, SCENARIO, Findings
from jaxroute.report.figures import COLOURS, inline_svg
from jaxroute.report.pages import render
from jaxroute.report.study.cases import plot_cases, plot_differences, plot_stages
from jaxroute.report.study.comparison import plot_bands, plot_gaps, plot_targets
from jaxroute.report.study.effects import MOST_ROWS, plot_influence, plot_scatter, plot_tornado, swings_of
from jaxroute.report.study.grids import plot_heat_map, plot_response
from jaxroute.report.study.labels import is_numeric

MOST_PLOTS = 8  # of one kind
MOST_LISTED = 500

Figures = Iterator[tuple[str, Axes]]


def study_page(sweep: Findings, comparison: Comparison | None = None) -> str:
    """Instances differ in size, so each has its own plots."""
    instances = sweep.axes[INSTANCE]
    sections = [("Influence", _of_ranking(sweep))] + [
        (f"Effects on {name}" if len(instances) > 1 else "Effects", _of_instance(sweep.where({INSTANCE: name})))
        for name in instances[:MOST_PLOTS]
    ]
    drawn = [(title, [(caption, inline_svg(ax)) for caption, ax in figures]) for title, figures in sections]
    paths = [name for name in sweep.axes if name not in (SCENARIO, POINT) and name in sweep.summary[0]]
    return render(
        "study.html", title=sweep.name, sweep=sweep, instances=instances, rows=sweep.summary[:MOST_LISTED],
        paths=[*paths, *sweep.sampled], sections=drawn, most_plotted=MOST_PLOTS, most_listed=MOST_LISTED,
        comparison=comparison, compared=[(caption, inline_svg(ax)) for caption, ax in _of_solvers(sweep, comparison)],
    )  # fmt: skip


def _of_solvers(sweep: Findings, comparison: Comparison | None) -> Figures:
    if comparison is None or len(comparison.solvers) > len(COLOURS) or np.isnan(comparison.gaps).all():
        return
    if len(comparison.problems) <= MOST_ROWS:
        yield "Mean gap, with a bar from the best run to the worst", plot_gaps(sweep)
    if any(row["mean_evaluations"] for row in sweep.summary):
        for effort in ("evaluations", "seconds"):
            yield (
                f"Median gap against {effort}, in the band of the middle half of the runs",
                plot_bands(sweep, effort=effort),
            )
        yield "The share of runs that have reached a target", plot_targets(sweep)


def _of_ranking(sweep: Findings) -> Figures:
    if sweep.influence:
        yield "What each parameter explains alone, and with its interactions", plot_influence(sweep)
        if swings_of(sweep)[0]:
            yield "One parameter at a time, from end to end of its range", plot_tornado(sweep)


def _of_instance(sweep: Findings) -> Figures:
    if not any(row["feasible_runs"] for row in sweep.summary):
        return
    varied = [name for name in sweep.varied if name != POINT]
    yield from _of_grid(sweep, varied)
    if not sweep.sampled and len(swings_of(sweep)[0]) > 1:
        yield "One parameter at a time, paired by seed", plot_tornado(sweep)
    if _levels(sweep, varied) <= MOST_ROWS and (varied or not sweep.sampled):
        averaged = ", over the sample" * bool(sweep.sampled)
        if not any(is_numeric(sweep.axes[name]) for name in varied):
            yield f"Mean cost{averaged}, with its 95% interval", plot_cases(sweep)
        yield f"Mean cost by stage{averaged}", plot_stages(sweep)
        if not sweep.sampled and any(row["difference"] is not None for row in sweep.summary):
            yield (
                "Difference from the baseline, paired by seed. An interval that spans 0 may be noise",
                plot_differences(sweep),
            )
    for path in ([row["parameter"] for row in sweep.influence] or list(sweep.sampled))[:MOST_PLOTS]:
        yield f"Each case's mean cost against {path}", plot_scatter(sweep, path)


def _of_grid(sweep: Findings, varied: list[str]) -> Figures:
    is_long = _levels(sweep, varied) > MOST_ROWS
    for path in [name for name in varied if is_numeric(sweep.axes[name]) or is_long][:MOST_PLOTS]:
        is_averaged = sweep.sampled or _levels(sweep, [name for name in varied if name != path]) > len(COLOURS)
        averaged = ". What else varies is averaged, over the same cases at each value" * bool(is_averaged)
        yield f"Response to {path}, with 95% intervals{averaged}", plot_response(sweep, path)
        measures = ["late_minutes", "queue_minutes"] * sweep.has_door_times
        for measure in measures + ["simulated_cost", "on_time"] * sweep.is_simulated:
            yield f"The {MEASURES[measure]} against {path}{averaged}", plot_response(sweep, path, measure=measure)
    for across, up in islice(combinations([name for name in varied if name != SCENARIO], 2), MOST_PLOTS):
        others = [name for name in varied if name not in (across, up)]
        if _levels(sweep, others) * math.comb(len(varied), 2) > 2 * MOST_PLOTS:
            caption = f"Mean cost by {across} and {up}, over the same cases in each cell"
            yield caption, plot_heat_map(sweep, across, up)
            continue
        for level in product(*(sweep.axes[name] for name in others)):
            fixed = dict(zip(others, level))
            caption = f"Mean cost by {across} and {up}" + "".join(
                f", {name} = {value}" for name, value in fixed.items()
            )
            yield caption, plot_heat_map(sweep.where(fixed), across, up)


def _levels(sweep: Findings, names: list[str]) -> int:
    return math.prod(len(sweep.axes[name]) for name in names)
