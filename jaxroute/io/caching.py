"""The folder in which programs, speeds and roads are kept, and the names of its entries."""

import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

PRIVATE = 0o700  # the mode of its folders
_DIGITS = 24


def cache_folder() -> Path:
    return Path(os.environ.get("JAXROUTE_CACHE_DIR") or user_cache_path("jaxroute"))


def digest_of(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGITS]
