"""What a step of `memetic`, or a generation of `hga`, would ask of an H100: counts, and no times. See docs/gpus.md."""

import argparse
import json
import os
from pathlib import Path
from typing import Any

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from gpu_counting import Counts, count
from measuring import table

import jaxroute as jr
from jaxroute.search.defaults import needs_for, padded_for, setup_for
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.blocks import BLOCK, parallel_block, schedule_of

WARM_UP = 8  # generations, so that what is counted is not the building of the first plan
LOOPS_LISTED = 10


def counts_of(instance: jr.Instance, name: str, lanes: int, sampled_lanes: int) -> tuple[Counts, int]:
    """Of a block in the middle of a run, and the steps or generations in it."""
    options = Options(algorithm=name, generations=1)
    encoding = encode(instance, padded_for(options, needs_for(options, instance)))
    algorithm = setup_for(options, encoding.shape, len(instance.customers)).algorithm
    settings = algorithm.settings(encoding)
    chunk = Chunk(
        algorithm,
        [Job(encoding, settings, seed) for seed in range(sampled_lanes)],
        1,
        Team.alone(machines_for("cpu")[0], 1),
    )
    chunk.compile()
    chunk.run(Budget(WARM_UP))
    generations = 1 if name == "memetic" else BLOCK
    inputs = jax.tree.map(lambda leaf: np.asarray(leaf)[None], (encoding.problem, settings))
    wide = np.broadcast_to(chunk.rows[:1], (lanes, chunk.packing.words))
    schedule = schedule_of(chunk.generation, np.full(generations * algorithm.parts, 0.5), lanes)
    counts = count(parallel_block(algorithm, chunk.packing), (inputs, chunk.rows, schedule), (inputs, wide, schedule))
    return counts, algorithm.evaluations if name == "memetic" else generations


def summary(counts: Counts, steps: int, lanes: int) -> dict[str, Any]:
    def figures(launches: float, waits: float, moved: float) -> dict[str, float]:
        return {
            "launches": round(launches / steps, 1),
            "waits": round(waits / steps, 2),
            "bytes_per_lane": round(moved / steps / lanes),
        }

    loops = [
        {"loop": name, **figures(launches, counts.waits[name], counts.bytes[name])}
        for name, launches in counts.launches.most_common(LOOPS_LISTED)
    ]
    return {
        **figures(counts.launches.total(), counts.waits.total(), counts.bytes.total()),
        "bytes": round(counts.bytes.total() / steps),
        "lanes": lanes,
        "kernels": counts.kernels,
        "device_megabytes": round(counts.device_bytes / 2**20),
        "compile_seconds": round(counts.compile_seconds),
        "loops": loops,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--algorithm", default="memetic", choices=["memetic", "hga"])
    parser.add_argument("--lanes", type=int, default=4096)
    parser.add_argument("--sampled-lanes", type=int, default=64, help="run on the CPU, to count the turns of loops")
    parser.add_argument("--most-launches", type=float, default=float("inf"), help="fail above this")
    parser.add_argument("--most-waits", type=float, default=float("inf"), help="fail above this")
    parser.add_argument("--hlo", type=Path, help="write the compiled program here")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    counts, steps = counts_of(
        jr.read(arguments.instance), arguments.algorithm, arguments.lanes, arguments.sampled_lanes
    )
    facts = summary(counts, steps, arguments.lanes)
    if arguments.hlo:
        arguments.hlo.write_text(counts.text)
    if arguments.json:
        print(json.dumps(facts))
    else:
        print(", ".join(f"{name} {value:,}" for name, value in facts.items() if name != "loops"), "\n")
        print(table(list(facts["loops"][0]), (list(loop.values()) for loop in facts["loops"])))
    if facts["launches"] > arguments.most_launches or facts["waits"] > arguments.most_waits:
        raise SystemExit(f"over budget: {facts['launches']} launches and {facts['waits']} waits")


if __name__ == "__main__":
    main()
