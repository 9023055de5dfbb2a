"""The devices of one kind, and how many lanes fit on them at once."""

from dataclasses import dataclass
from typing import Any

CPU_CHUNK_BYTES = 2**28
MOST_CPU_LANES = 256  # enough to keep every core busy, and little to lose if the process dies
MOST_GPU_LANES = 2**14  # on one GPU


@dataclass(frozen=True)
class Machine:
    """`workers` has a device for each thread. A CPU is listed once for each core, as a kernel uses one."""

    workers: tuple[Any, ...]
    is_vectorised: bool  # whether a worker vmaps over its lanes, or takes them one after another

    @property
    def kind(self) -> str:
        """Either gpu or cpu, by how it is driven."""
        return "gpu" if self.is_vectorised else "cpu"

    def __str__(self) -> str:
        count = len(self.workers)
        if self.is_vectorised:
            return f"{count} x {' or '.join(dict.fromkeys(device.device_kind for device in self.workers))}"
        return f"{count} core{'s' * (count > 1)}"

    def most_lanes(self, lane_bytes: int) -> int:
        """How many lanes to run at once, given the memory that one needs."""
        workers = len(self.workers)
        most = workers * MOST_GPU_LANES if self.is_vectorised else max(MOST_CPU_LANES, 32 * workers)
        return max(workers, min(self._chunk_bytes() // lane_bytes, most))

    def _chunk_bytes(self) -> int:
        if not self.is_vectorised:
            return CPU_CHUNK_BYTES
        # A quarter leaves room for the temporaries of a generation. All get as many lanes as the smallest.
        least = min((device.memory_stats() or {}).get("bytes_limit", 2**31) for device in self.workers)
        return len(self.workers) * least // 4

    def width(self, lanes: int) -> int:
        """A worker's lanes side by side. Rounded up, so that similar numbers of seeds share a compiled program."""
        if not self.is_vectorised:
            return 1
        share = max(1, -(-lanes // len(self.workers)))
        step = 1 << max(0, share.bit_length() - 3)
        return -(-share // step) * step
