"""How long a generation takes on each device, remembered beside the programs. Losing it costs only a measurement."""

import json
import platform
import time
from contextlib import suppress
from pathlib import Path

from jaxroute.errors import OutputError
from jaxroute.io.caching import PRIVATE, cache_folder, warn_of_unwritable_cache
from jaxroute.io.files import write_text
from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.programs import cache

FORMAT = "jaxroute-speeds/1"
_KEPT_SECONDS = 30 * 86400  # or a GPU that was once busy with other work would be passed over for good


class Speeds:
    """Of one algorithm and size: for each width, the seconds that a worker takes for a generation."""

    def __init__(self, algorithm: Algorithm, layout: Layout) -> None:
        self._algorithm, self._layout = algorithm, layout
        self._known: dict[Machine, dict[int, float]] = {}

    def of(self, machine: Machine) -> dict[int, float]:
        """A machine's known paces, by width."""
        if machine not in self._known:
            self._known[machine] = _read(self._path(machine))
        return self._known[machine]

    def remember(self, machine: Machine, width: int, seconds: float) -> None:
        """Keeps a measured pace, on the disk too."""
        self.of(machine)[width] = seconds
        try:
            cache_folder().mkdir(PRIVATE, parents=True, exist_ok=True)
            write_text(self._path(machine), json.dumps({"format": FORMAT, "seconds": self.of(machine)}))
        except (OSError, OutputError):
            warn_of_unwritable_cache()
        cache.prune("*.speed")

    def _path(self, machine: Machine) -> Path:
        family = repr((platform.node(), machine.kind, len(machine.workers), machine.is_vectorised and self._layout))
        return cache.Key(family, (), repr(self._algorithm), machine.workers[:1]).path.with_suffix(".speed")


def _read(path: Path) -> dict[int, float]:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads(path.read_text())
        if stored["format"] == FORMAT and time.time() - path.stat().st_mtime < _KEPT_SECONDS:
            return {int(width): seconds for width, seconds in stored["seconds"].items() if min(int(width), seconds) > 0}
    return {}
