"""Solvers side by side on the same problems and seeds: gaps, paired tests and ranks. SciPy makes the tests.

A solver is a combination of the `solver.*` values that vary, and a problem one of all that else does.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np

from jaxroute.analysis.findings import EFFORTS, INSTANCE, SCENARIO, Findings, lined_up
from jaxroute.errors import InputError, abridged, suggest
from jaxroute.model.values.fields import Floats, shown

LEVEL = 0.05
POOLED, NOT_SHOWN = "all", "no difference is shown"
_MOST_PAIRED = 12  # solvers. Of more, each is only tested against the first
_MOST_TESTS = 2000  # of single problems
_ALIKE = 1.05  # efforts
_POINTS = 120  # of a curve

Row = dict[str, Any]


class Comparison:
    """Arrays are [solvers, problems, seeds], with NaN where a run is not feasible."""

    def __init__(self, sweep: Findings) -> None:
        if sweep.sampled:
            raise InputError("solvers are compared on a grid or in scenarios; give a study without a [sample]")
        own = [name for name in sweep.varied if name in sweep.solver_axes]
        others = [name for name in sweep.axes if name == INSTANCE or (name in sweep.varied and name not in own)]
        self._sweep, self.solvers, self.problems = sweep, _labels(sweep, own), _labels(sweep, others)
        self.totals = lined_up(sweep.costs["total"], sweep.axes, own)
        self._rows = lined_up(np.array(sweep.summary), sweep.axes, own)
        known = np.array([row["best_known"] for row in self._rows[0]], float)
        self.is_known = ~np.isnan(known)
        self.references = np.where(self.is_known, known, np.fmin.reduce(self.totals, axis=(0, 2)))
        self.gaps = gap(self.totals, self.references[:, None])

    @staticmethod
    def suits(sweep: Findings) -> bool:
        """Whether there is anything to compare."""
        has_rivals = any(name in sweep.solver_axes for name in sweep.varied)
        return not sweep.sampled and (has_rivals or any(row["best_known"] for row in sweep.summary))

    @property
    def gap_title(self) -> str:
        """Says what the gaps are to."""
        whose = "known" if self.is_known.all() else "known or found" if self.is_known.any() else "found"
        return f"gap to the best {whose}, %"

    @cached_property
    def table(self) -> list[Row]:
        """A row for each problem and solver, over its feasible runs."""
        rows = []
        for (place, problem), (number, solver) in product(enumerate(self.problems), enumerate(self.solvers)):
            case, gaps = self._rows[number, place], _known(self.gaps[number, place])
            reference = self.references[place].item()
            rows.append(
                {
                    "instance": problem,
                    "solver": solver,
                    **{name: case[name] for name in ("case", "runs", "feasible_runs", "mean_evaluations")},
                    "reference": None if math.isnan(reference) else reference,
                    "reference_is": "best known" if self.is_known[place] else "best found",
                    "best": gaps.min().item() if gaps.size else None,
                    "mean": gaps.mean().item() if gaps.size else None,
                    "deviation": gaps.std(ddof=1).item() if gaps.size > 1 else None,
                }
            )
        return rows

    @cached_property
    def tests(self) -> list[Row]:
        """Of the totals on each problem, and of the gaps on all together. Each is a family for Holm's correction."""
        pairs = list(combinations(range(len(self.solvers)), 2))
        pairs = pairs if len(self.solvers) <= _MOST_PAIRED else [pair for pair in pairs if pair[0] == 0]
        problems = self.problems if len(pairs) * len(self.problems) <= _MOST_TESTS else []
        single = [
            self._test(name, self.totals[:, place], *pair) for place, name in enumerate(problems) for pair in pairs
        ]
        pooled = [self._test(POOLED, self.gaps, *pair) for pair in pairs if len(self.problems) > 1]
        return [row for family in (pooled, single) for row in _corrected([row for row in family if row["pairs"]])]

    @property
    def overall_tests(self) -> list[Row]:
        """One for each pair of solvers."""
        return [row for row in self.tests if row["instance"] == POOLED or len(self.problems) == 1]

    @cached_property
    def ranks(self) -> list[Row]:
        """By mean total on each problem, or by seed if there is one. Friedman's test takes three solvers."""
        from scipy import stats

        counts = np.sum(~np.isnan(self.totals), axis=2)
        means = np.nansum(self.totals, axis=2) / np.where(counts, counts, np.nan)
        blocks = means if len(self.problems) > 1 else self.totals[:, 0]
        blocks = blocks[:, ~np.isnan(blocks).any(axis=0)]
        if len(self.solvers) < 2 or not blocks.size:
            return []
        is_testable = len(blocks) > 2 and blocks.shape[1] > 1 and np.ptp(blocks, axis=0).any()
        statistic, p_value = map(float, stats.friedmanchisquare(*blocks)) if is_testable else (None, None)
        test = {"blocks": blocks.shape[1], "statistic": statistic, "p_value": p_value}
        mean_ranks = stats.rankdata(blocks, axis=0).mean(axis=1).tolist()
        return [{"solver": solver, "mean_rank": rank, **test} for solver, rank in zip(self.solvers, mean_ranks)]

    def notes(self) -> Iterator[str]:
        """What a reader must know before trusting a difference."""
        efforts = np.array([[row["mean_evaluations"] for row in own] for own in self._rows], float)
        ratios = np.nan_to_num(np.fmax.reduce(efforts, axis=0) / np.fmin.reduce(efforts, axis=0))
        if ratios.max() > _ALIKE:
            on_worst = efforts[:, ratios.argmax()]
            most, least = (self.solvers[pick(on_worst)] for pick in (np.nanargmax, np.nanargmin))
            yield (
                f"Efforts differ: {most} had {'up to ' * (ratios.size > 1)}{ratios.max():,.3g} times the evaluations "
                f"of {least}. A fair comparison has one limit for all, on evaluations or on time."
            )
        if unshown := [row for row in self.overall_tests if row["finding"] == NOT_SHOWN]:
            pairs = abridged([f"between '{row['first']}' and '{row['second']}'" for row in unshown], 3)
            is_hopeless = 2.0 ** (1 - max(row["pairs"] for row in unshown)) * len(self.overall_tests) >= LEVEL
            why = "So few seeds can't show one." if is_hopeless else "That doesn't show that there is none."
            yield f"{'Over all instances, no' if len(self.problems) > 1 else 'No'} difference is shown {pairs}. {why}"

    def curves(self, effort: str) -> Iterator[tuple[str, Floats, Floats]]:
        """Of each solver with a history: [points] of effort, and the [runs, points] gaps, infinite without a plan."""
        if effort not in EFFORTS:
            raise InputError(f"effort: is {shown(effort)}; {suggest(effort, EFFORTS)}")
        for solver, rows in zip(self.solvers, self._rows):
            references = {row["case"]: reference for row, reference in zip(rows, self.references)}
            case, seed, spent, total = self._sweep.histories(list(references), ["case", "seed", effort, "total"])
            if not case.size:
                continue
            points = np.unique(spent)
            points = points if points.size <= _POINTS else np.geomspace(max(points[0], 1e-6), points[-1], _POINTS)
            run = np.cumsum(np.diff(case, prepend=0) | np.diff(seed, prepend=0) != 0) - 1
            found = gap(total, np.array([references[number] for number in case.tolist()]))
            gaps = np.full((run[-1] + 1, points.size), np.inf)
            np.fmin.at(gaps, (run, np.searchsorted(points[:-1], spent)), found)
            yield solver, points, np.minimum.accumulate(gaps, axis=1)

    def _test(self, problem: str, costs: Floats, first: int, second: int) -> Row:
        """Wilcoxon's signed ranks, on the runs that are feasible for both."""
        from scipy import stats

        differences = _known(costs[first] - costs[second])
        statistic, p_value = map(float, stats.wilcoxon(differences)) if differences.any() else (0.0, 1.0)
        signed_ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
        return {
            "instance": problem,
            "first": self.solvers[first],
            "second": self.solvers[second],
            "pairs": differences.size,
            "mean_difference": differences.mean().item() if differences.size else None,
            "statistic": statistic,
            "p_value": p_value,
            "p_holm": None,
            "finding": f"{self.solvers[second if signed_ranks.sum() > 0 else first]} is cheaper",
        }


def gap(total: Any, reference: Any) -> Any:
    """In per cent; NaN where the reference is 0."""
    return 100 * (total / np.where(reference > 0, reference, np.nan) - 1)


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _corrected(family: list[Row]) -> list[Row]:
    """After Holm (1979)."""
    so_far = 0.0
    for rank, row in enumerate(sorted(family, key=lambda row: row["p_value"])):
        row["p_holm"] = so_far = min(1.0, max(so_far, (len(family) - rank) * row["p_value"]))
        row["finding"] = row["finding"] if so_far < LEVEL else NOT_SHOWN
    return family


def _labels(sweep: Findings, names: Sequence[str]) -> list[str]:
    def words(name: str, value: Any) -> str:
        if name in (INSTANCE, SCENARIO, "solver.algorithm"):
            return str(value)
        return f"{name.removeprefix('solver.').removeprefix('settings.')} = {shown(value)}"

    return [", ".join(map(words, names, level)) or "solver" for level in product(*(sweep.axes[name] for name in names))]
