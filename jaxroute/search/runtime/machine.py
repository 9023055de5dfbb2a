"""The cores or GPUs at hand, and how many lanes fit on them at once."""

import os
from dataclasses import dataclass
from typing import Any

import jax

CPU_CHUNK_BYTES = 2**28
MOST_CPU_LANES = 256  # enough to keep every core busy, and little to lose if the process dies
MOST_GPU_LANES = 2**14  # on one GPU


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Machine:
    """`workers` has a device for each thread. A CPU is listed once for each core, as a kernel uses one."""

    workers: tuple[Any, ...]
    is_vectorised: bool  # whether a worker vmaps over its lanes, or takes them one after another

    @staticmethod
    def detect() -> "Machine":
        devices = jax.local_devices()
        if devices[0].platform != "cpu":
            return Machine(tuple(devices), is_vectorised=True)
        count = max(count_cores(), len(devices))
        return Machine(tuple(devices[core % len(devices)] for core in range(count)), is_vectorised=False)

    def most_lanes(self, lane_bytes: int) -> int:
        """How many lanes to run at once, given the memory that one needs."""
        workers = len(self.workers)
        most = workers * MOST_GPU_LANES if self.is_vectorised else max(MOST_CPU_LANES, 8 * workers)
        return max(workers, min(self.chunk_bytes() // lane_bytes, most))

    def chunk_bytes(self) -> int:
        if not self.is_vectorised:
            return CPU_CHUNK_BYTES
        # A quarter leaves room for the temporaries of a generation.
        return sum((device.memory_stats() or {}).get("bytes_limit", 2**31) // 4 for device in self.workers)

    def width(self, lanes: int) -> int:
        """Lanes in one call. Rounded up, so that similar numbers of seeds share a compiled program."""
        if not self.is_vectorised:
            return 1
        share = -(-lanes // len(self.workers))
        step = 1 << max(0, share.bit_length() - 3)
        return -(-share // step) * step
