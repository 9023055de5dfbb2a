"""From a folder's runs to its findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jaxroute.analysis.comparison import Comparison
from jaxroute.analysis.findings import (
    IMPOSSIBLE,
    INSTANCE,
    MEASURES,
    POINT,
    REFUSED,
    SCENARIO,
    SIMULATED,
    Findings,
    lined_up,
)
from jaxroute.analysis.influence import Influence, influence
from jaxroute.analysis.statistics import summarise
from jaxroute.errors import abridged
from jaxroute.model.checking.checker import STAGES
from jaxroute.model.values.fields import Floats
from jaxroute.search.result import Usage
from jaxroute.study.design.baselines import Baselines, baselines_of
from jaxroute.study.design.cases import Study, spans_of
from jaxroute.study.folder.store import HISTORY, Store, best_of

_LARGEST_EXACT = 2**53


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult(Findings):
    """`summary` has a dict for each case, and `influence` one for each sampled parameter, as in their CSV files."""

    folder: Path = field(kw_only=True)
    new_runs: int = 0
    search_seconds: float = 0.0
    compile_seconds: float = 0.0
    devices: tuple[Usage, ...] = ()

    @property
    def runs(self) -> pa.Table:
        """Every run, read from runs.parquet. `.to_pandas()` makes a data frame of it."""
        cases = [row["case"] for row in self.summary]
        return pq.read_table(self.folder / "runs.parquet", filters=[("case", "in", cases)])

    @property
    def history(self) -> pa.Table:
        """Each run's best total by generation, evaluations and seconds, read from history.parquet."""
        return self._history_of([row["case"] for row in self.summary])

    @cached_property
    def comparison(self) -> Comparison | None:
        return Comparison(self) if Comparison.suits(self) else None

    @property
    def gaps(self) -> list[dict[str, Any]]:
        """As in gaps.csv, like the next two in theirs."""
        return self.comparison.table if self.comparison else []

    @property
    def tests(self) -> list[dict[str, Any]]:
        return self.comparison.tests if self.comparison else []

    @property
    def ranks(self) -> list[dict[str, Any]]:
        return self.comparison.ranks if self.comparison else []

    def histories(self, cases: Sequence[int], columns: Sequence[str]) -> list[np.ndarray]:
        table = self._history_of(cases, columns)
        return [table[name].to_numpy() for name in columns]

    def _history_of(self, cases: Sequence[int], columns: Sequence[str] | None = None) -> pa.Table:
        if not (path := self.folder / "history.parquet").exists():  # an earlier release's folder
            return pa.schema(
                {"case": pa.int64(), "seed": pa.int64(), **{each.name: each.type for each in HISTORY}}
            ).empty_table()
        return pq.read_table(path, columns=columns, filters=[("case", "in", cases)])

    def to_dict(self) -> dict[str, Any]:
        findings = "summary", "influence", "noise_share", "gaps", "tests", "ranks", "notes"
        names = *findings, "new_runs", "search_seconds", "compile_seconds"
        devices = [each._asdict() for each in self.devices]
        return {"folder": str(self.folder), **{name: getattr(self, name) for name in names}, "devices": devices}

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {len(self.summary)} cases, {sum(row['runs'] for row in self.summary)} runs>"


def labels_of(study: Study) -> pa.Table:
    """A row for each case: what sets it apart."""
    columns = {SCENARIO: [case.scenario for case in study.cases]}
    if len(study.instances) > 1 or study.best_known:
        columns[INSTANCE] = [study.labels[case.source] for case in study.cases]
    return pa.table(columns | {path: _column(study, path) for path in study.design.paths})


def _column(study: Study, path: str) -> pa.Array:
    bases = [study.base_value(source, path) for source in range(len(study.instances))]
    values = [case.values.get(path, bases[case.source]) for case in study.cases]
    kinds = {
        bool if isinstance(value, bool) else Real if isinstance(value, Real) else str
        for value in values
        if value is not None
    }
    if kinds == {bool} or (kinds == {Real} and all(abs(value or 0) < _LARGEST_EXACT for value in values)):
        return pa.array(values)
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: Any) -> str:
    """A list of rows, such as periods of traffic, without its keys."""
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        return ", ".join(" ".join(map(str, row.values())) for row in value)
    return str(value)


def result_of(store: Store) -> SweepResult:
    study, numbers = store.study, store.manifest.numbers
    figures, outcomes = _gathered(store)
    costs, measures = ({name: figures[name] for name in names} for names in (("total", *STAGES), MEASURES))
    totals = costs["total"]
    as_planned = [name for name in MEASURES if name not in SIMULATED]
    is_feasible = ~np.isnan(totals)
    baselines = baselines_of(study, is_feasible.sum(axis=1) > 0)
    summary = [
        {
            **label,
            "case": numbers[place],
            "runs": runs,
            "feasible_runs": int(is_feasible[place].sum()),
            **summarise(totals[place], None if baseline == place else totals[baseline]),
            "baseline": numbers[baseline],
            "plan": store.manifest.plan_file(numbers[place]) if has_plan else None,
            "reason": reason,
            **{f"mean_{name}": _mean(figures[name][place]) for name in (*STAGES, *as_planned, "evaluations")},
            "best_known": study.best_known_for(study.cases[place]),
            **{f"mean_{name}": _mean(figures[name][place]) for name in SIMULATED if study.simulating},
        }
        for place, (label, (runs, has_plan, reason), baseline) in enumerate(
            zip(labels_of(study).to_pylist(), outcomes, baselines.taken.tolist())
        )
    ]
    ranking, noise_share, remarks = _influence(study, totals)
    notes = (*_notes(summary, baselines, len(study.seeds)), *remarks)
    result = SweepResult(
        study.name, study.axes, study.design.ranges, tuple(summary), costs, tuple(ranking), noise_share, notes,
        measures=measures, solver_axes=study.solver_axes, folder=store.folder,
    )  # fmt: skip
    return replace(result, notes=(*notes, *result.comparison.notes())) if result.comparison else result


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else None


def _gathered(store: Store) -> tuple[dict[str, Floats], list[tuple[int, bool, str | None]]]:
    """The costs and measures; and for each case its runs, whether it has a plan, and why it has no feasible one."""
    study, outcomes = store.study, []
    figures = {name: np.full((len(study.cases), len(study.seeds)), np.nan) for name in ("total", *STAGES, *MEASURES)}
    evaluations = np.full_like(figures["total"], np.nan)
    for place, case in enumerate(study.cases):
        runs = store.runs_of(case)
        best, feasible = best_of(runs), runs.filter(runs["feasible"])
        for name, matrix in figures.items():
            matrix[place, feasible["seed"].to_numpy() - study.seeds.start] = feasible[name].to_numpy()
        evaluations[place, runs["seed"].to_numpy() - study.seeds.start] = runs["evaluations"].to_numpy()
        outcomes.append((len(runs), bool(best.get("plan")), best.get("reason")))
    return figures | {"evaluations": evaluations}, outcomes


def _influence(study: Study, totals: Floats) -> Influence:
    if (sample := study.design.sample) is None:
        return Influence([], None, [])
    inputs = np.array([[case.values[path] for path in sample.ranges] for case in study.cases[: sample.count]], float)
    return influence(lined_up(totals, study.axes, [POINT]).swapaxes(0, 1), inputs, spans_of(study.design))


def _notes(summary: list[dict[str, Any]], baselines: Baselines, seeds: int) -> Iterator[str]:
    def state(place: int) -> str:
        why = (summary[place]["reason"] or "").partition(":")[0]
        return f"is {why}" if why in (IMPOSSIBLE, REFUSED) else "has no feasible run"

    changes = [
        f"case {summary[wanted]['case']} {state(wanted)}, so "
        + (f"case {summary[taken]['case']} takes its place" if taken != wanted else "nothing is compared with it")
        for wanted, taken in dict.fromkeys(zip(baselines.wanted.tolist(), baselines.taken.tolist()))
        if not summary[wanted]["feasible_runs"] and np.sum(baselines.wanted == wanted) > 1
    ]
    if changes:
        yield f"Baseline: {abridged(changes)}."
    if partial := [str(row["case"]) for row in summary if 0 < row["feasible_runs"] < row["runs"]]:
        yield (
            f"Only some seeds are feasible in case {abridged(partial)}. Such a mean is over those seeds alone, so "
            "compare the paired differences instead."
        )
    if due := seeds * len(summary) - sum(row["runs"] for row in summary):
        yield f"The sweep is unfinished: {due:,} runs are still to be made."
