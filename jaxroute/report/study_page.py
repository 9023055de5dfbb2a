"""The report of a sweep, with the plots that fit its design."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from jaxroute.report import study_plots as plots
from jaxroute.report.figures import inline_svg
from jaxroute.report.pages import render
from jaxroute.report.study_plots import Row

MOST_BARS = 24
MOST_PLOTS = 8  # of one kind
MOST_ROWS = 500


def study_page(
    name: str,
    instance: str,
    summary: Sequence[Row],
    grid: Sequence[str],
    sampled: Sequence[str],
    ranking: Sequence[Row],
) -> str:
    solved = [row for row in summary if row["mean"] is not None]
    figures = [(caption, inline_svg(ax)) for caption, ax in _figures(solved, grid, sampled, ranking)] if solved else []
    return render(
        "study.html", title=name, instance=instance, summary=summary, rows=summary[:MOST_ROWS], paths=[*grid, *sampled],
        figures=figures, ranking=ranking,
    )  # fmt: skip


def _figures(
    rows: list[Row], grid: Sequence[str], sampled: Sequence[str], ranking: Sequence[Row]
) -> Iterator[tuple[str, Axes]]:
    varied = [path for path in grid if len({row[path] for row in rows}) > 1]
    numeric = [path for path in varied if all(type(row[path]) in (int, float) for row in rows)]
    scenarios = ["scenario"] if len({row["scenario"] for row in rows}) > 1 or not varied else []

    def label(row: Row, paths: Sequence[str]) -> str:
        return ", ".join(str(row[path]) for path in (*scenarios, *paths))

    if len(rows) <= MOST_BARS and not sampled:
        ax = plots.bars(rows, [label(row, varied) for row in rows], "mean", "mean total cost")
        yield f"Mean cost, with its 95% interval, by {', '.join((*scenarios, *varied))}", ax
        if compared := [row for row in rows if row["difference"] is not None]:
            ax = plots.bars(
                compared, [label(row, varied) for row in compared], "difference", "difference in total cost"
            )
            yield "Difference from the baseline, paired by seed. An interval that spans 0 may be noise", ax
    for path in numeric[:MOST_PLOTS]:
        ax = plots.response_curves(
            rows, path, lambda row: label(row, [other for other in varied if other not in numeric])
        )
        yield f"Response to {path}. The band holds the 95% intervals of all cases at each value", ax
    pairs = [
        (pair, name, cases)
        for pair in combinations(varied, 2)
        for name, cases in plots.grouped(rows, lambda row: row["scenario"]).items()
    ]
    if len(varied) == 1 and not numeric and len(rows) > MOST_BARS:
        yield f"Mean cost by scenario and {varied[0]}", plots.heat_map(rows, varied[0], "scenario")
    scale = Normalize(min(row["mean"] for row in rows), max(row["mean"] for row in rows))
    for (across, up), name, cases in islice(pairs, MOST_PLOTS):
        yield f"Mean cost by {across} and {up}, scenario {name}", plots.heat_map(cases, across, up, scale)
    if ranking:
        yield "Parameters by influence on the mean cost", plots.influence_bars(ranking[:MOST_BARS])
    for path in ([row["parameter"] for row in ranking] or sampled)[:MOST_PLOTS]:
        yield f"Each case's mean cost against {path}", plots.scatter(rows, path)
