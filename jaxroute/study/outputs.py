"""What a user takes from a study folder. All of it is made anew from the chunks, one case at a time."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxroute.io.files import atomically, write_text
from jaxroute.io.plans import write_plan
from jaxroute.io.spreadsheets.csv_writing import csv_text
from jaxroute.model.parameters import parameter_value
from jaxroute.model.plan import Plan
from jaxroute.report.study_page import study_page
from jaxroute.search.result import Usage
from jaxroute.study.definition import SOLVER, Case, Study
from jaxroute.study.planning import Work
from jaxroute.study.statistics import Totals, influence, summarise
from jaxroute.study.store import FORMAT, SCHEMA, Store

_ROW_GROUP = 20_000


@dataclass(frozen=True, repr=False)
class SweepResult:
    """`summary` has a dict for each case, and `influence` one for each sampled parameter, as in their CSV files."""

    folder: Path
    summary: tuple[dict[str, Any], ...]
    influence: tuple[dict[str, Any], ...]
    new_runs: int
    search_seconds: float
    compile_seconds: float
    devices: tuple[Usage, ...] = ()

    @property
    def runs(self) -> pa.Table:
        """Every run, read from runs.parquet. `.to_pandas()` makes a data frame of it."""
        return pq.read_table(self.folder / "runs.parquet")

    def __repr__(self) -> str:
        return f"<Sweep in {self.folder}: {len(self.summary)} cases, {sum(row['runs'] for row in self.summary)} runs>"


def write_outputs(work: Work, store: Store) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Gives the summary, and the ranking of sampled parameters."""
    study, folder = work.study, store.folder
    columns = {path: _column(study, path) for path in study.paths}
    labels = pa.table({"scenario": [case.scenario for case in study.cases], **columns})
    _write_runs(work, store, labels)
    summary = [label | row for label, row in zip(labels.to_pylist(), _summaries(work, store))]
    write_text(folder / "summary.csv", csv_text([list(summary[0]), *(row.values() for row in summary)]))
    grid, sampled = list(study.file.grid), list(study.file.sample.ranges if study.file.sample else ())
    ranking = influence(summary, sampled, ["scenario", *grid]) if sampled else []
    if ranking:
        write_text(folder / "influence.csv", csv_text([list(ranking[0]), *(row.values() for row in ranking)]))
    write_text(folder / "report.html", study_page(study.name, study.instance.name, summary, grid, sampled, ranking))
    return summary, ranking


def _column(study: Study, path: str) -> pa.Array:
    """A path's value in each case: the base's, where the case doesn't set it."""
    is_solver = path.startswith(SOLVER)
    base = getattr(study.options, path.removeprefix(SOLVER)) if is_solver else parameter_value(study.instance, path)
    values = [case.values.get(path, base) for case in study.cases]
    kinds = {
        bool if isinstance(value, bool) else Real if isinstance(value, Real) else str
        for value in values
        if value is not None
    }
    if kinds == {bool} or (kinds == {Real} and all(abs(value or 0) < 2**53 for value in values)):
        return pa.array(values)
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _runs_of(work: Work, store: Store, case: Case) -> pa.Table:
    if case.number not in work.impossible:
        return store.runs_of(case.number)
    row = {"case": case.number, "feasible": False, "reason": f"impossible: {work.impossible[case.number]}"}
    return pa.Table.from_pylist([row | {"seed": seed} for seed in work.study.seeds], SCHEMA)


def _write_runs(work: Work, store: Store, labels: pa.Table) -> None:
    names = [name for name in SCHEMA.names if name not in ("case", "plan")] + ["case"]
    schema = pa.schema([*labels.schema, *(SCHEMA.field(name) for name in names)], metadata={"format": FORMAT})
    with (
        atomically(store.folder / "runs.csv") as csv_draft,
        atomically(store.folder / "runs.parquet") as parquet_draft,
        csv_draft.open("w", encoding="utf-8", newline="") as csv_file,
        pq.ParquetWriter(parquet_draft, schema) as parquet_file,
    ):
        csv_file.write(csv_text([schema.names]))
        waiting: list[pa.Table] = []
        for case in work.study.cases:
            runs = _runs_of(work, store, case).select(names)
            repeated = labels.take(pa.array([case.number - 1] * len(runs), pa.int64()))
            waiting.append(pa.table([*repeated.columns, *runs.columns], schema=schema))
            if len(waiting) * len(work.study.seeds) >= _ROW_GROUP or case is work.study.cases[-1]:
                table, waiting = pa.concat_tables(waiting), []
                parquet_file.write_table(table)
                for batch in table.to_batches(_ROW_GROUP):
                    csv_file.write(csv_text(zip(*(column.to_pylist() for column in batch.columns))))


def _summaries(work: Work, store: Store) -> Iterator[dict[str, Any]]:
    study = work.study
    (store.folder / "plans").mkdir(exist_ok=True)

    @lru_cache(maxsize=2)
    def totals(number: int) -> Totals:
        runs = store.runs_of(number)
        runs = runs.filter(runs["feasible"])
        return dict(zip(runs["seed"].to_pylist(), runs["total"].to_pylist()))

    for case in study.cases:
        runs, plan_file = _runs_of(work, store, case), None
        order = [("violations", "ascending"), ("total", "ascending"), ("seed", "ascending")]
        best: dict[str, Any] = next(iter(runs.sort_by(order).slice(0, 1).to_pylist()), {})
        if best.get("plan"):
            plan_file = f"plans/case-{case.number:0{len(str(len(study.cases)))}}.json"
            solver = {
                "algorithm": case.options(study.options).algorithm,
                "seed": best["seed"],
                "scenario": case.scenario,
            }
            write_plan(
                case.instance(study.instance), Plan(**json.loads(best["plan"])), store.folder / plan_file, solver=solver
            )
        figures = summarise(totals(case.number), None if case.baseline == case.number else totals(case.baseline))
        counts = {"case": case.number, "runs": len(runs), "feasible_runs": len(totals(case.number))}
        yield {**counts, **figures, "baseline": case.baseline, "plan": plan_file, "reason": best.get("reason")}
