"""The devices of one kind, and how many lanes fit on them at once."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

CPU_CHUNK_BYTES = 2**28
MOST_CPU_LANES = 256  # enough to keep every core busy, and little to lose if the process dies
MOST_GPU_LANES = 2**14  # on one GPU
LEAST_PART = 128  # lanes of a run that spans GPUs. Fewer take no less time
_UNKNOWN_BYTES = 2**31


class Layout(NamedTuple):
    """What a GPU's program depends on, besides the algorithm and the width."""

    islands: int  # of each run
    cases: int = 1  # the problems that there is room for


@dataclass(frozen=True)
class Machine:
    """`workers` has a device for each thread. A CPU is listed once for each core, as a kernel uses one."""

    workers: tuple[Any, ...]
    is_vectorised: bool  # whether a worker vmaps over its lanes, or takes them one after another
    host_cores: int | None = field(default=None, compare=False)  # that may check plans, if not all
    # For each search that has run out of memory here, the runs at once that it has gone on with.
    most_runs: dict[object, int] = field(default_factory=dict, compare=False, repr=False)

    @property
    def kind(self) -> str:
        """Either gpu or cpu, by how it is driven."""
        return "gpu" if self.is_vectorised else "cpu"

    def __str__(self) -> str:
        count = len(self.workers)
        if self.is_vectorised:
            return f"{count} x {self.workers[0].device_kind}"
        return f"{count} core{'s' * (count > 1)}"

    @property
    def device_bytes(self) -> int:
        """The memory that JAX may use on each GPU."""
        return min((device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_BYTES) for device in self.workers)

    def most_lanes(self, lane_bytes: int, shared_bytes: int = 0) -> int:
        """How many lanes to run at once, given the memory that one needs, and what all on a device share."""
        workers = len(self.workers)
        if not self.is_vectorised:
            return max(workers, min(CPU_CHUNK_BYTES // lane_bytes, max(MOST_CPU_LANES, 32 * workers)))
        # A quarter leaves room for a wrong guess, which would cost a second compilation.
        return workers * max(1, min((self.device_bytes - shared_bytes) // 4 // lane_bytes, MOST_GPU_LANES))

    def width(self, lanes: int, islands: int = 1) -> int:
        """A worker's lanes side by side: whole runs, or an equal part of one where GPUs would else stand idle."""
        if not self.is_vectorised:
            return 1
        workers, runs = len(self.workers), max(1, -(-lanes // islands))
        if runs < workers:
            most = max(1, min(workers // runs, islands // LEAST_PART))
            return islands // max(part for part in range(1, most + 1) if workers % part == islands % part == 0)
        # Rounded up, so that similar numbers of seeds share a compiled program.
        share = -(-runs // workers)
        step = 1 << max(0, share.bit_length() - 3)
        return -(-share // step) * step * islands
