"""`--device auto` beside `--device cpu`, with a simulated GPU that is slower or faster than the cores."""

import os
import sys
import tempfile
import time

from measuring import ROOT, machine, table

sys.path.insert(0, str(ROOT))
from tests import simulated

SEEDS, GENERATIONS, CORE_SECONDS = 512, 32, 0.004  # as long as on fan2023
GPU_SPEEDS = 0.1, 1, 10


def timed(machines: tuple, gpu_speed: float) -> tuple[float, float]:
    """The seconds without compilation, from an empty cache; and the GPU's share of the work."""
    with tempfile.TemporaryDirectory() as empty, simulated.speeds(CORE_SECONDS, gpu_speed):
        os.environ["JAXROUTE_CACHE_DIR"], began = empty, time.perf_counter()
        runs = simulated.run(machines, SEEDS, GENERATIONS)
        seconds = time.perf_counter() - began - runs.compile_seconds
    work = {usage.device: usage.evaluations for usage in runs.usage}
    return seconds, work.get("gpu", 0) / sum(work.values())


def main() -> None:
    both = simulated.machines()
    alone, _ = timed(both[1:], 1)
    found = {speed: timed(both, speed) for speed in GPU_SPEEDS}
    rows = [(f"{speed:g}", seconds, seconds / alone, 100 * share) for speed, (seconds, share) in found.items()]
    print(f"{machine()}\nThe cores alone take {alone:.1f} s.\n")
    print(table(["the GPU's speed, over the cores'", "seconds", "over the cores' alone", "the GPU's share, %"], rows))


if __name__ == "__main__":
    main()
