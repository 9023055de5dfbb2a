"""Compiled programs on disk.

JAX's own cache is keyed by the lowered program, so a hit still pays seconds for tracing. This one is keyed
by the source code and the shapes, and a hit loads at once. Entries are executable code, so they are
only loaded from where nobody else can write.
"""

import hashlib
import os
import pickle
import platform
import re
import stat
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
from jax.stages import Compiled

from jaxroute.errors import warn
from jaxroute.io.caching import PRIVATE, cache_folder, digest_of, warn_of_unwritable_cache
from jaxroute.software import source_digest

MOST_ENTRIES = 200
_DIGEST_BYTES = 32


def entries() -> list[Path]:
    """The files of all stored programs."""
    return list(cache_folder().glob("*.program"))


class Key(NamedTuple):
    family: str
    sizes: tuple[int, ...]  # in the entry's name, so that a program that covers an instance can be found
    description: str
    devices: tuple[Any, ...]  # that run it together

    @property
    def path(self) -> Path:
        """The file of its entry."""
        sizes = "x".join(map(str, self.sizes))
        return (
            cache_folder() / f"{_family_name(self.family, self.devices)}-{sizes}-{digest_of(self.description)}.program"
        )


def _family_name(family: str, devices: Sequence[Any]) -> str:
    hardware = [(each.platform, each.device_kind, each.id, each.client.platform_version) for each in devices]
    return digest_of((_environment(), hardware, jax.config.read("jax_enable_x64"), family))


def sizes_in(family: str, devices: Sequence[Any]) -> list[tuple[int, ...]]:
    """The sizes of a family's stored programs."""
    names = [
        re.fullmatch(r"\w+-(\d+(?:x\d+)+)-\w+", path.stem)
        for path in cache_folder().glob(f"{_family_name(family, devices)}-*.program")
    ]
    return sorted(tuple(map(int, name[1].split("x"))) for name in names if name)


def load(key: Key) -> Compiled | None:
    """None for an entry that is missing or damaged, which only costs a compilation."""
    path, devices = key.path, list(key.devices)
    try:
        if not (_is_private(path.parent) and _is_private(path)):
            return None
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() != content[:_DIGEST_BYTES]:
            return None
        code, inputs, outputs = pickle.loads(content[_DIGEST_BYTES:])
        program = _serializer().deserialize_and_load(code, inputs, outputs, devices[0].client, devices)
    except Exception:
        return None
    with suppress(OSError):
        path.touch()
    return program


def store(key: Key, program: Compiled) -> None:
    """A cache that can't be written is no reason to stop."""
    try:
        content = pickle.dumps(_serializer().serialize(program))
    except Exception as error:
        warn(f"JAX {jax.__version__} can't store a compiled search, so each run compiles it: {str(error)[:200]}")
        return
    path = key.path
    draft = path.with_suffix(f".{os.getpid()}.partial")
    try:
        path.parent.mkdir(PRIVATE, parents=True, exist_ok=True)
        if not _is_private(path.parent):
            warn(
                f"others can write to {path.parent}, so no programs are kept there; `chmod go-w` it, or choose another"
            )
            return
        draft.touch(mode=0o600 if path.parent.stat().st_mode & stat.S_IROTH == 0 else 0o644)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    except OSError:
        warn_of_unwritable_cache()
    with suppress(OSError):
        draft.unlink()
    prune("*.program")


def prune(pattern: str) -> None:
    """Deletes all but the newest of these files."""
    with suppress(OSError):  # another process may be at it too
        for old in sorted(cache_folder().glob(pattern), key=lambda entry: entry.stat().st_mtime)[:-MOST_ENTRIES]:
            old.unlink()


def _serializer() -> Any:
    """Experimental in JAX, so a version without it must only cost the cache."""
    return import_module("jax.experimental.serialize_executable")


def _is_private(path: Path) -> bool:
    """Root's files count, so that a cache can be part of an image. Windows has no such modes."""
    if not hasattr(os, "getuid"):
        return True
    status = path.stat()
    return status.st_uid in (0, os.getuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@cache
def _environment() -> tuple[str, ...]:
    """All that a program depends on besides its shapes. Machines may share a home folder but not a CPU."""
    source = source_digest(Path(__file__).parents[2])
    versions = jax.__version__, jaxlib.__version__, platform.python_version()
    return source, *versions, platform.machine(), _instructions(), os.environ.get("XLA_FLAGS", "")


def _instructions() -> str:
    """Those that the processor has. If NumPy doesn't tell, programs aren't shared between machines."""
    try:
        return repr(import_module("numpy._core._multiarray_umath").__cpu_features__)
    except (ImportError, AttributeError):
        return platform.node()
