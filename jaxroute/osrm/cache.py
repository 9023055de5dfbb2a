"""A service's answers on disk, a file for each, so that processes need no lock and a crash loses none."""

import io
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from jaxroute.errors import OutputError
from jaxroute.io.caching import PRIVATE, cache_folder, digest_of, warn_of_unwritable_cache
from jaxroute.io.files import write_bytes

KEPT_DAYS = 30  # roads change
_FORMAT = "jaxroute-roads/1"
_SECONDS_A_DAY = 24 * 60 * 60

Arrays = dict[str, np.ndarray]


class Cache:
    """`source` names the server, and only its digest reaches the disk. Emptying it covers all its services."""

    def __init__(self, source: str, service: str, is_emptied: bool) -> None:
        roads = cache_folder() / "roads"
        self._folder, self._is_writable = roads / digest_of((_FORMAT, source)), True
        self._oldest = time.time() - KEPT_DAYS * _SECONDS_A_DAY
        self._service, self._is_emptied = service, is_emptied
        for path in _answers_in(roads, "*/*.npz"):
            with suppress(OSError):
                if path.stat().st_mtime < self._oldest or (is_emptied and path.parent == self._folder):
                    path.unlink()

    def get(self, question: object) -> Arrays | None:
        return self._read(self._path(question))

    def everything(self) -> Iterator[Arrays]:
        return filter(None, map(self._read, _answers_in(self._folder, f"{self._service}-*.npz")))

    def put(self, question: object, answer: Arrays) -> None:
        """A cache that can't be written is no reason to stop."""
        if not self._is_writable:
            return
        np.savez(content := io.BytesIO(), **answer)  # type: ignore[arg-type]
        try:
            for folder in (cache_folder(), self._folder.parent, self._folder):
                folder.mkdir(PRIVATE, parents=True, exist_ok=True)  # the files tell where the customers are
            write_bytes(self._path(question), content.getvalue())
        except (OSError, OutputError):
            self._is_writable = False
            warn_of_unwritable_cache()

    def _path(self, question: object) -> Path:
        return self._folder / f"{self._service}-{digest_of(question)}.npz"

    def _read(self, path: Path) -> Arrays | None:
        """None for one that is missing or damaged, which only costs a request; or stale, but couldn't be deleted."""
        with suppress(Exception):
            if not self._is_emptied and path.stat().st_mtime >= self._oldest:
                return dict(np.load(io.BytesIO(path.read_bytes())))
        return None


def resuming(refresh: bool) -> str:
    return f"what was fetched is kept, and the same command{' without --refresh' * refresh} goes on from there"


def _answers_in(folder: Path, pattern: str) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.glob(pattern))
    return []
