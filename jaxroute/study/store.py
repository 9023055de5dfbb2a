"""A study folder: a manifest, and a Parquet file for each finished task.

A file appears whole or not at all and is never changed, so the files themselves are the record of what is done.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from jaxroute.errors import InputError, OutputError, located, warn
from jaxroute.io.documents import format_json, parse_document, require_format
from jaxroute.io.files import atomically, read_bytes, write_text
from jaxroute.io.text import decode
from jaxroute.model.records import TABLES
from jaxroute.model.timetable import Charges
from jaxroute.search.options import HARDWARE
from jaxroute.software import software
from jaxroute.study.definition import Study

FORMAT = "jaxroute-results/1"
_OURS = ("runs.csv", "runs.parquet", "summary.csv", "influence.csv", "report.html", "plans", "chunks", "instance.json")
SCHEMA = pa.schema(
    {
        "case": pa.int64(),
        "seed": pa.int64(),
        "feasible": pa.bool_(),
        **dict.fromkeys(
            ("total", "pickup", "dock", "delivery", *(f"{kind}_cost" for kind in Charges._fields)), pa.float64()
        ),
        **dict.fromkeys(("pickup_routes", "delivery_routes"), pa.int64()),
        **dict.fromkeys(("km", "litres"), pa.float64()),
        "violations": pa.int64(),
        "reason": pa.string(),
        "plan": pa.string(),  # as JSON, for the best run of each case in the file
    },
    metadata={"format": FORMAT},
)


class Store:
    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self._study, self._chunks = folder, study, folder / "chunks"
        self._manifest = self._opened_manifest()
        self._keep_manifest()
        self.is_wide = self._manifest["gpu"]  # version 0.1.0 gave a GPU another default population, which must stay
        self.is_done = np.zeros((len(study.cases), len(study.seeds)), bool)
        self._files: dict[int, list[Path]] = defaultdict(list)
        self._read = lru_cache(maxsize=8)(lambda path: pq.ParquetFile(path).read())
        self._chunks.mkdir(exist_ok=True)
        for path in sorted(self._chunks.glob("*.parquet")):
            try:
                table = pq.ParquetFile(path, page_checksum_verification=True).read()
                self._note(path, table["case"].to_numpy(), table["seed"].to_numpy())
            except (pa.ArrowException, OSError, KeyError, IndexError):
                warn(f"{path} is damaged, so it is set aside and its runs are made again")
                path.replace(path.with_suffix(".damaged"))

    def add(self, rows: list[dict[str, Any]]) -> None:
        path = self._chunks / f"{rows[0]['case']:07}-{rows[0]['seed']:07}.parquet"
        table = pa.Table.from_pylist(rows, SCHEMA)
        with atomically(path) as draft:
            pq.write_table(table, draft, write_page_checksum=True)
        self._note(path, table["case"].to_numpy(), table["seed"].to_numpy())

    def record_worker(self, facts: dict[str, str]) -> None:
        if facts not in self._manifest["workers"]:
            self._manifest["workers"].append(facts)
            self._keep_manifest()

    def runs_of(self, case: int) -> pa.Table:
        """Sorted by seed. Reading a case at a time keeps memory flat."""
        tables = [self._read(path) for path in self._files[case]]
        parts = [table.filter(table["case"].to_numpy() == case) for table in tables]
        return pa.concat_tables(parts).sort_by("seed") if parts else SCHEMA.empty_table()

    def _note(self, path: Path, cases: np.ndarray, seeds: np.ndarray) -> None:
        self.is_done[cases - 1, seeds - self._study.options.seed] = True
        for case in np.unique(cases).tolist():
            self._files[case].append(path)

    def _opened_manifest(self) -> dict[str, Any]:
        path, seeds, identity = self.folder / "manifest.json", len(self._study.seeds), _identity(self._study)
        manifest = {"format": FORMAT, **identity, "seeds": seeds, "gpu": False, "software": [], "workers": []}
        if path.exists():
            with located(path):
                manifest = parse_document(decode(read_bytes(path)))
                require_format(manifest, FORMAT)
                manifest.setdefault("workers", [])
                _require_same(manifest, identity, seeds)
        if software() not in manifest["software"]:
            if manifest["software"]:
                warn(
                    f"{self.folder} was begun with other versions of the software, so a seed may give another plan now"
                )
            manifest["software"].append(software())
        return manifest | {"seeds": seeds}

    def _keep_manifest(self) -> None:
        write_text(self.folder / "manifest.json", json.dumps(self._manifest, indent=2) + "\n")
        if not (copy := self.folder / "instance.json").exists():
            write_text(copy, format_json(self._study.instance.to_dict()))


def _identity(study: Study) -> dict[str, Any]:
    """What must stay the same for runs to belong together. Defaults are left out, so later fields change nothing."""

    def digest(data: Any) -> str:
        return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()

    instance = {
        key: value for key, value in study.instance.to_dict().items() if key not in ("name", "comment", "clock")
    }
    for row in (row for table in TABLES for row in instance.get(table, ())):
        row.pop("notes", None)  # they change no plan
    identity = {
        "instance": digest(instance),
        "solver": {"algorithm": study.options.algorithm}
        | study.options.model_dump(exclude={"seeds", *HARDWARE}, exclude_defaults=True),
        "design": study.file.model_dump(include={"scenario", "grid", "sample"}, exclude_defaults=True),
        "cases": digest([(case.scenario, case.values) for case in study.cases]),
    }
    return json.loads(json.dumps(identity, default=str))


def _require_same(manifest: dict[str, Any], identity: dict[str, Any], seeds: int) -> None:
    kinds = {"seeds": int, "gpu": bool, "software": list, "workers": list}
    if missing := [key for key in (*identity, *kinds) if not isinstance(manifest.get(key), kinds.get(key, str | dict))]:
        raise InputError(f"{missing[0]}: is missing or damaged; restore the manifest, or choose another folder")
    if changed := [key for key in identity if manifest[key] != identity[key]]:
        copy = " (the folder's instance.json is the instance as it was read then)" * (changed[0] == "instance")
        raise InputError(
            f"the study's {changed[0]} has changed since this folder was begun; "
            f"undo that{copy}, or choose another folder"
        )
    if seeds < manifest["seeds"]:
        raise InputError(
            f"this folder is for {manifest['seeds']} seeds; ask for at least as many, or choose another folder"
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and be its one writer. The system frees the lock however a process ends."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise OutputError(f"{folder}: another sweep is writing here; wait for it, or choose another folder") from None
    except OSError as error:
        raise OutputError(f"{folder}: can't be written ({error.strerror}); choose a writable folder") from None
    try:
        if not (folder / "manifest.json").exists() and (taken := [name for name in _OURS if (folder / name).exists()]):
            raise OutputError(f"{folder}: is no study folder, and its {taken[0]} would be overwritten; choose another")
        for draft in folder.glob("**/.????????????.partial"):
            draft.unlink()
        yield
    finally:
        lock.release()
