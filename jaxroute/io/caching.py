"""The folder in which programs, speeds and roads are kept, and the names of its entries."""

import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from jaxroute.errors import warn

PRIVATE = 0o700  # the mode of its folders
_DIGITS = 24

_unwritable: set[Path] = set()


def cache_folder() -> Path:
    return Path(os.environ.get("JAXROUTE_CACHE_DIR") or user_cache_path("jaxroute"))


def warn_of_unwritable_cache() -> None:
    """Once for each folder, whatever was to be kept there."""
    if (folder := cache_folder()) not in _unwritable:
        _unwritable.add(folder)
        warn(
            f"{folder} can't be written, so each run compiles its search and fetches its roads again; "
            "name another folder in JAXROUTE_CACHE_DIR"
        )


def digest_of(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGITS]
