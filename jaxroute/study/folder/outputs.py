"""What a user takes from a study folder. All of it is made anew from the chunks, one case at a time."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxroute.io.files import atomically, write_bytes, write_text
from jaxroute.io.plans import write_plan
from jaxroute.io.spreadsheets.csv_writing import csv_text, encoding_for
from jaxroute.model.plan import Plan
from jaxroute.report.study.page import study_page
from jaxroute.study.folder.manifest import FORMAT
from jaxroute.study.folder.store import SCHEMA, Store, best_of
from jaxroute.study.folder.summary import SweepResult, labels_of, result_of

_ROW_GROUP = 20_000


def write_outputs(store: Store) -> SweepResult:
    result, folder = result_of(store), store.folder
    _write_runs(store, folder / "runs.parquet")
    _copy_as_csv(folder / "runs.parquet", folder / "runs.csv")
    _write_plans(store)
    _write_rows(folder / "summary.csv", result.summary)
    _write_rows(folder / "influence.csv", result.influence)
    write_text(folder / "report.html", study_page(result))
    return result


def _write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        text = csv_text([list(rows[0]), *(row.values() for row in rows)])
        write_bytes(path, text.encode(encoding_for([text])))
    else:
        path.unlink(missing_ok=True)  # it would be that of a smaller study


def _write_runs(store: Store, path: Path) -> None:
    study, labels = store.study, labels_of(store.study)
    names = ["case" if name == "plan" else name for name in SCHEMA.names if name != "case"]
    schema = pa.schema([*labels.schema, *(SCHEMA.field(name) for name in names)], metadata={"format": FORMAT})
    with atomically(path) as draft, pq.ParquetWriter(draft, schema) as file:
        waiting: list[pa.Table] = []
        for case in study.cases:
            runs = store.runs_of(case).select(names)
            repeated = labels.take(pa.array([case.number - 1] * len(runs), pa.int64()))
            waiting.append(pa.table([*repeated.columns, *runs.columns], schema=schema))
            if len(waiting) * len(study.seeds) >= _ROW_GROUP or case is study.cases[-1]:
                file.write_table(pa.concat_tables(waiting))
                waiting = []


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
        if (best := best_of(store.runs_of(case))).get("plan"):
            algorithm, path = case.options(study.options).algorithm, store.folder / store.manifest.plan_file(number)
            solver = {"algorithm": algorithm, "seed": best["seed"], "scenario": case.scenario, "case": number}
            write_plan(case.instance(study.instances), Plan(**json.loads(best["plan"])), path, solver=solver)
