"""Reading bytes within limits, and writing files so that a failure loses nothing."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxroute import limits
from jaxroute.errors import InputError, OutputError
from jaxroute.model.values.fields import require_type

Location = str | os.PathLike[str]


def as_path(location: Location, name: str = "path") -> Path:
    require_type(name, location, str | os.PathLike, "the name of a file")
    return Path(location)


def read_bytes(path: Path) -> bytes:
    try:
        limits.refuse_beyond(limits.MOST_FILE_BYTES, path.stat().st_size, "bytes")
        with path.open("rb") as file:
            # A pipe has no size, so the read itself is bounded too.
            content = file.read() if path.is_file() else file.read(limits.MOST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"can't be read ({_reason(error)}); give the path of a readable file") from None
    limits.refuse_beyond(limits.MOST_FILE_BYTES, len(content), "bytes")
    return content


@contextmanager
def atomically(path: Location) -> Iterator[Path]:
    """A temporary path to write to. It replaces `path` only once the block has succeeded."""
    target = Path(path).resolve()
    draft = _draft_beside(target)
    try:
        _require_regular(path)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Location, content: bytes) -> None:
    with atomically(path) as draft:
        draft.write_bytes(content)


def write_text(path: Location, text: str) -> None:
    write_bytes(path, text.encode())


def require_writable(path: Location, inputs: Iterable[Location] = ()) -> None:
    """Fail now, before any work is done, if `path` can't be written or is one of the `inputs`."""
    target = Path(path)
    try:
        _require_regular(path)
        if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
            raise OutputError(f"{path}: is an input of this command, and would be overwritten; choose another name")
        if os.access(target, os.W_OK):
            target.open("r+b").close()  # Windows refuses this, and a replacement, while Excel has the file open
        draft = _draft_beside(target.resolve())
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _require_regular(path: Location) -> None:
    if Path(path).exists() and not Path(path).is_file():
        raise OutputError(f"{path}: is a folder or a device; give the name of a file")


def _draft_beside(target: Path) -> Path:
    return target.parent / f".{secrets.token_hex(6)}.partial"


def _unwritable(path: Location, error: OSError) -> OutputError:
    may_be_open = isinstance(error, PermissionError) and os.path.exists(path)  # noqa: PTH110, as that never raises
    remedy = "close it if it is open in Excel, or " * may_be_open + "choose an existing, writable folder with room"
    return OutputError(f"{path}: can't be written ({_reason(error)}); {remedy}")


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
