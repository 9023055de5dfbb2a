"""Which code this is, more exactly than a version says."""

import hashlib
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jaxroute.version import __version__

_DIGITS = 16


@cache
def source_digest(folder: Path = Path(__file__).parent) -> str:
    """The same on any system, whatever its line endings."""
    files = sorted(folder.rglob("*.py"), key=lambda path: path.parts)
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()[:_DIGITS]


def software() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "numpy")}
    return {"jaxroute": __version__, "source": source_digest(), "python": platform.python_version(), **libraries}


def processor() -> str:
    """Its make, where the system tells. Another kind may round otherwise, and so give a seed another plan."""
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()
