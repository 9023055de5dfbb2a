"""The runs of a folder: a Parquet file for each finished task.

A file appears whole or not at all and is never changed, so the files themselves are the record of what is done.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jaxroute.analysis.findings import MEASURES, SIMULATED
from jaxroute.errors import warn
from jaxroute.io.files import atomically
from jaxroute.model.checking.checker import STAGES
from jaxroute.model.timetable import Charges
from jaxroute.study.design.cases import Case, Study
from jaxroute.study.folder.manifest import FORMAT, Manifest

HISTORY = pa.struct(
    {"generation": pa.int64(), "evaluations": pa.int64(), "seconds": pa.float64(), "total": pa.float64()}
)
SCHEMA = pa.schema(
    {
        "case": pa.int64(),
        "seed": pa.int64(),
        "feasible": pa.bool_(),
        **dict.fromkeys(("total", *STAGES, *(f"{kind}_cost" for kind in Charges._fields)), pa.float64()),
        **dict.fromkeys(("pickup_routes", "delivery_routes"), pa.int64()),
        **dict.fromkeys(("km", "litres"), pa.float64()),
        "violations": pa.int64(),
        "reason": pa.string(),
        "plan": pa.string(),  # as JSON, for every run, or for the best of each case in the file
        **dict.fromkeys(("wages_cost", "skipped_cost"), pa.float64()),
        **dict.fromkeys(("unserved", "delivery_vehicles"), pa.int64()),
        **{name: pa.float64() for name in MEASURES if name not in SIMULATED},
        **dict.fromkeys(("evaluations", "generations"), pa.int64()),
        "trunks_cost": pa.float64(),
        **dict.fromkeys(SIMULATED, pa.float64()),
        "history": pa.list_(pa.field("element", HISTORY)),
    },
    metadata={"format": FORMAT},
)


class Store:
    def __init__(self, manifest: Manifest, study: Study, reasons: Mapping[int, str]) -> None:
        """Only reads. `reasons` are those of the cases that aren't run, by their numbers in the study."""
        self.manifest, self.study, self._reasons = manifest, study, reasons
        self.folder, self._chunks = manifest.folder, manifest.folder / "chunks"
        self.is_wide = manifest.facts["gpu"]  # version 0.1.0 gave a GPU another default population, which must stay
        self.is_done = np.zeros((len(study.cases), len(study.seeds)), bool)
        self._places = np.argsort(manifest.numbers)
        self._files: dict[int, list[Path]] = defaultdict(list)
        self._read = lru_cache(maxsize=8)(lambda path: _completed(pq.ParquetFile(path).read()))
        self._damaged = []
        for path in sorted(self._chunks.glob("*.parquet")):
            try:
                self._note(path, pq.ParquetFile(path, page_checksum_verification=True).read())
            except (pa.ArrowException, OSError, KeyError, IndexError):
                warn(f"{path} is damaged, so its runs count as not made")
                self._damaged.append(path)

    def prepare(self) -> None:
        """For writing."""
        self.manifest.keep(self.study)
        self._chunks.mkdir(exist_ok=True)
        for path in self._damaged:
            path.replace(path.with_suffix(".damaged"))

    def add(self, rows: list[dict[str, Any]]) -> None:
        rows = [row | {"case": self.manifest.numbers[row["case"] - 1]} for row in rows]
        path = self._chunks / f"{rows[0]['case']:07}-{rows[0]['seed']:07}.parquet"
        table = pa.Table.from_pylist(rows, SCHEMA)
        with atomically(path) as draft:
            pq.write_table(table, draft, write_page_checksum=True)
        self._note(path, table)

    def record_worker(self, facts: dict[str, str]) -> None:
        if facts not in self.manifest.facts["workers"]:
            self.manifest.facts["workers"].append(facts)
            self.manifest.keep(self.study)

    def runs_of(self, case: Case) -> pa.Table:
        """Sorted by seed. Reading a case at a time keeps memory flat."""
        number = self.manifest.numbers[case.number - 1]
        tables = [self._read(path) for path in self._files[number]]
        parts = [table.filter(table["case"].to_numpy() == number) for table in tables]
        if reason := self._reasons.get(case.number):
            row = {"case": number, "feasible": False, "reason": reason}
            seeds = self.study.seeds.start + np.flatnonzero(~self.is_done[case.number - 1])
            parts.append(pa.Table.from_pylist([row | {"seed": seed} for seed in seeds.tolist()], SCHEMA))
        return pa.concat_tables(parts).sort_by("seed") if parts else SCHEMA.empty_table()

    def _note(self, path: Path, table: pa.Table) -> None:
        numbers, seeds = table["case"].to_numpy(), table["seed"].to_numpy()
        self.is_done[self._places[numbers - 1], seeds - self.study.seeds.start] = True
        for number in np.unique(numbers).tolist():
            self._files[number].append(path)


def _completed(runs: pa.Table) -> pa.Table:
    """An older file lacks the columns of later rules, which its runs didn't have; and what wasn't yet measured."""
    for field in (field for field in SCHEMA if field.name not in runs.column_names):
        blank = 0 if field.name in ("wages_cost", "skipped_cost", "trunks_cost", "unserved", "queue_minutes") else None
        values = runs["delivery_routes"] if field.name == "delivery_vehicles" else [blank] * len(runs)
        runs = runs.append_column(field, pa.array(values, field.type))
    return runs.select(SCHEMA.names)


def best_of(runs: pa.Table) -> dict[str, Any]:
    order = [("violations", "ascending"), ("total", "ascending"), ("seed", "ascending")]
    return next(iter(runs.drop_columns("history").sort_by(order).slice(0, 1).to_pylist()), {})
