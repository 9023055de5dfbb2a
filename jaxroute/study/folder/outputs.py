"""What a user takes from a study folder. All of it is made anew from the chunks, one case at a time."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from jaxroute.analysis.comparison import gap
from jaxroute.analysis.findings import SIMULATED
from jaxroute.io.files import atomically, write_bytes, write_text
from jaxroute.io.plans import write_plan
from jaxroute.io.spreadsheets.csv_writing import csv_text, encoding_for
from jaxroute.model.plan import Plan
from jaxroute.report.study.latex import gaps_in_latex
from jaxroute.report.study.page import study_page
from jaxroute.study.folder.manifest import FORMAT
from jaxroute.study.folder.store import HISTORY, SCHEMA, Store, best_of
from jaxroute.study.folder.summary import SweepResult, labels_of, result_of

_ROW_GROUP = 20_000


def write_outputs(store: Store) -> SweepResult:
    result, folder = result_of(store), store.folder
    _write_runs(store)
    _copy_as_csv(folder / "runs.parquet", folder / "runs.csv")
    _write_plans(store)
    _write_rows(folder / "summary.csv", result.summary)
    _write_rows(folder / "influence.csv", result.influence)
    if result.comparison or (folder / "gaps.tex").exists():
        for name in ("gaps", "tests", "ranks"):
            _write_rows(folder / f"{name}.csv", getattr(result, name))
        (folder / "gaps.tex").unlink(missing_ok=True)
    if result.comparison:
        write_text(folder / "gaps.tex", gaps_in_latex(result.comparison))
    write_text(folder / "report.html", study_page(result, result.comparison))
    return result


def _write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        text = csv_text([list(rows[0]), *(row.values() for row in rows)])
        write_bytes(path, text.encode(encoding_for([text])))
    else:
        path.unlink(missing_ok=True)  # it would be that of a smaller study


def _write_runs(store: Store) -> None:
    """runs.parquet and history.parquet."""
    study, labels = store.study, labels_of(store.study)
    unwanted = "case", "history", *(() if study.simulating else SIMULATED)
    names = ["case" if name == "plan" else name for name in SCHEMA.names if name not in unwanted]
    of_runs = [*labels.schema, *(SCHEMA.field(name) for name in names), pa.field("gap", pa.float64())]
    of_points = [*labels.schema, SCHEMA.field("case"), SCHEMA.field("seed"), *HISTORY]
    with (
        _rows_for(store.folder / "runs.parquet", of_runs) as add_runs,
        _rows_for(store.folder / "history.parquet", of_points) as add_points,
    ):
        for case in study.cases:
            runs, known = store.runs_of(case).combine_chunks(), study.best_known_for(case)
            own = labels.take(pa.array([case.number - 1] * len(runs), pa.int64()))
            gaps = gap(pc.if_else(runs["feasible"], runs["total"], None).to_numpy(), known or 0)
            add_runs([*own.columns, *runs.select(names).columns, pa.array(gaps, from_pandas=True)])
            whose, points = pc.list_parent_indices(runs["history"]), pc.list_flatten(runs["history"])
            add_points(
                [*(column.take(whose) for column in (*own.columns, runs["case"], runs["seed"])), *points.flatten()]
            )


@contextmanager
def _rows_for(path: Path, fields: Sequence[pa.Field]) -> Iterator[Callable[[list[Any]], None]]:
    """Gives a function that adds the rows of some columns. They are written in groups, which keeps memory flat."""
    schema, waiting, count = pa.schema(fields, metadata={"format": FORMAT}), list[pa.Table](), 0
    with atomically(path) as draft, pq.ParquetWriter(draft, schema) as file:

        def add(columns: list[Any]) -> None:
            nonlocal waiting, count
            if count >= _ROW_GROUP:
                file.write_table(pa.concat_tables(waiting))
                waiting, count = [], 0
            waiting.append(pa.table(columns, schema=schema))
            count += len(waiting[-1])

        yield add
        file.write_table(pa.concat_tables(waiting))


def _copy_as_csv(source: Path, path: Path) -> None:
    with pq.ParquetFile(source) as runs, atomically(path) as draft:
        schema = runs.schema_arrow
        texts = (
            text or ""
            for batch in runs.iter_batches(_ROW_GROUP)
            for column in batch.columns
            if column.type == pa.string()
            for text in column.unique().to_pylist()
        )
        with draft.open("w", encoding=encoding_for([*schema.names, *texts]), newline="") as file:
            file.write(csv_text([schema.names]))
            for batch in runs.iter_batches(_ROW_GROUP):
                file.write(csv_text(zip(*(column.to_pylist() for column in batch.columns))))


def _write_plans(store: Store) -> None:
    study = store.study
    (store.folder / "plans").mkdir(exist_ok=True)
    for case, number in zip(study.cases, store.manifest.numbers):
        runs = store.runs_of(case)
        if not (best := best_of(runs)).get("plan"):
            continue
        instance, options = case.instance(study.instances), case.options(study.options)
        wanted = {store.folder / store.manifest.plan_file(number): best}
        for run in runs.select(["seed", "plan"]).to_pylist() if study.keeps_all_plans else ():
            if run["plan"] and not (path := store.folder / store.manifest.plan_file(number, run["seed"])).exists():
                path.parent.mkdir(exist_ok=True)
                wanted[path] = run
        for path, run in wanted.items():
            solver = options.provenance(seed=run["seed"]) | {"scenario": case.scenario, "case": number}
            solver.pop("version")  # the run may be an earlier one's: the manifest lists them
            write_plan(instance, Plan(**json.loads(run["plan"])), path, solver=solver)
