"""The host's part in a large batch on eight simulated GPUs: its own time, checking included, and the bytes it reads.

The cores would take hours to run the GPUs' program. So its turns do nothing, which changes no array's size, and the
genes that the host fetches at the end are exchanged for those of a short search with the same seeds on the cores.
The host's own time is all that is left once the calls of the program and its compilation are taken away.
"""

import argparse
import os
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

os.environ |= {"JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_force_host_platform_device_count=8"}

import jax
from host_traffic import counted, idle
from measuring import machine, table

import jaxroute as jr
from jaxroute.search import methods
from jaxroute.search.protocol import Best
from jaxroute.search.runtime.chunk import Chunk, joined
from jaxroute.search.runtime.devices import detection
from jaxroute.search.runtime.executors import gpus


def champions_on_cores(instance: jr.Instance, seeds: int) -> Best:
    found, fetch = list[Best](), Chunk.champions
    with mock.patch.object(Chunk, "champions", lambda chunk: found.append(fetch(chunk)) or found[-1]):
        jr.solve(instance, seeds=seeds, generations=1, device="cpu")
    return joined(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="fan2023")
    parser.add_argument("--seeds", type=int, default=4096)
    parser.add_argument("--generations", type=int, default=8)
    arguments, elsewhere = parser.parse_args(), list[float]()

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*given: Any) -> Any:
            began, result = time.perf_counter(), function(*given)
            elsewhere.append(time.perf_counter() - began)
            return result

        return call

    def exchanged(executor: gpus.GpuExecutor, fetch: Any = gpus.GpuExecutor.champions) -> Best:
        fetch(executor)
        return jax.tree.map(lambda leaf: leaf[executor.jobs[0].seed :][: len(executor.jobs)], champions)

    champions = champions_on_cores(jr.read(arguments.instance), arguments.seeds)
    instance = jr.read(arguments.instance)  # afresh, as it remembers its legs
    with (
        mock.patch.object(detection, "_gpus", jax.devices),
        mock.patch.object(methods, "Memetic", idle(methods.Memetic)),
        mock.patch.object(gpus.GpuExecutor, "_call", timed(gpus.GpuExecutor._call)),
        mock.patch.object(gpus, "program_of", timed(gpus.program_of)),
        mock.patch.object(gpus.GpuExecutor, "champions", exchanged),
        counted() as traffic,
    ):
        began = time.perf_counter()
        result = jr.solve(instance, seeds=arguments.seeds, generations=arguments.generations, device="gpu")
        own = time.perf_counter() - began - sum(elsewhere)
    figures = {
        "the host's own time, ms": 1e3 * own,
        "bytes before the end": traffic.before_the_end,
        "bytes at the end": traffic.at_the_end,
    }
    print(f"{machine()}\n{sum(run.feasible for run in result.runs):,} of {len(result.runs):,} runs are feasible.\n")
    print(table(["", "for each run"], [(name, value / arguments.seeds) for name, value in figures.items()]))


if __name__ == "__main__":
    main()
