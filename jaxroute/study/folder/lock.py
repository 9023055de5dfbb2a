"""A folder has one writer, and is never one that holds somebody else's files under our names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from jaxroute.errors import OutputError
from jaxroute.study.folder.manifest import AS_RUN, NAME

_OURS = (
    "runs.csv", "runs.parquet", "history.parquet", "summary.csv", "influence.csv", "gaps.csv", "gaps.tex", "tests.csv",
    "ranks.csv", "report.html", "plans", "chunks", "instance.json", f"{AS_RUN}.toml", f"{AS_RUN}.json",
)  # fmt: skip


def require_ours(folder: Path) -> None:
    if folder.is_file():
        raise OutputError(f"{folder}: is a file; choose a folder")
    if not (folder / NAME).exists() and (taken := [name for name in _OURS if (folder / name).exists()]):
        raise OutputError(f"{folder}: is no study folder, and its {taken[0]} would be overwritten; choose another")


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
        require_ours(folder)
        for draft in folder.glob("**/.????????????.partial"):
            draft.unlink()
        yield
    finally:
        lock.release()
