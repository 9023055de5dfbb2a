"""What a search would ask of an H100, and of its host: counts, and no times. See docs/gpus.md."""

import argparse
import json
import os
from pathlib import Path
from typing import Any

os.environ |= {"JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_force_host_platform_device_count=8"}

import jax
import numpy as np
from gpu_counting import Counts, count
from host_traffic import Traffic, counted, idle
from measuring import table

import jaxroute as jr
from jaxroute.search.methods import Methods
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.blocks import BLOCK, Turn, schedule_of
from jaxroute.search.runtime.programs.parallel import device_block

WARM_UP = 8  # generations, so that what is counted is not the building of the first plan
WHOLE_RUN = 128  # generations, which have the most meetings that a run can
LOOPS_LISTED = 10


def counts_of(setup: Setup, job: Job, generations: int, lanes: int, sampled_lanes: int) -> list[Counts]:
    """In the middle of a run: of a call with these generations, of one with a meeting alone, and of an empty one."""
    algorithm, islands = setup.algorithm, setup.islands
    jobs = [job._replace(seed=seed) for seed in range(max(1, sampled_lanes // islands))]
    chunk = Chunk(algorithm, jobs, Layout(islands), Team.alone(machines_for("cpu")[0], 1))
    chunk.compile()
    chunk.run(Budget(WARM_UP))
    (executor,) = chunk.executors
    inputs = jax.tree.map(lambda leaf: np.asarray(leaf)[None], executor.cases.inputs[0])
    rows = np.asarray(jax.vmap(executor.packing.row_of)(chunk.states())).reshape(len(jobs), islands, -1)

    def arguments(runs: int, opening: Turn, steps: int) -> tuple[Any, ...]:
        of_runs = np.zeros(runs, np.int32), np.zeros((runs, islands), np.uint32), rows[np.arange(runs) % len(rows)]
        return inputs, *of_runs, schedule_of(opening, chunk.generation, np.full(steps, 0.5))

    calls = (Turn.NONE, generations * algorithm.parts), (Turn.MEETING, 0), (Turn.NONE, 0)
    samples = [arguments(len(jobs), *call) for call in calls]
    return count(device_block(algorithm, executor.packing), arguments(lanes // islands, Turn.NONE, 0), *samples)


def traffic_of(setup: Setup, job: Job, runs: int) -> Traffic:
    """Of whole runs on eight simulated GPUs. Their turns do nothing, which changes no array's size."""
    team = Team.alone(Machine(tuple(jax.devices()), is_vectorised=True), runs * setup.islands, setup.islands)
    chunk = Chunk(idle(type(setup.algorithm))(**vars(setup.algorithm)), [job] * runs, Layout(setup.islands), team)
    with counted() as traffic:
        chunk.compile()
        chunk.run(Budget(WHOLE_RUN), lambda _: chunk.leader())
        chunk.champions()
    return traffic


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
    parser.add_argument("--population", type=int, help="by default, that of a run with a limit on generations")
    parser.add_argument("--sampled-lanes", type=int, default=64, help="run on the CPU, to count the turns of loops")
    parser.add_argument("--most-launches", type=float, default=float("inf"), help="fail above this")
    parser.add_argument("--most-waits", type=float, default=float("inf"), help="fail above this")
    parser.add_argument("--hlo", type=Path, help="write the compiled program here")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    instance, lanes = jr.read(arguments.instance), arguments.lanes
    options = Options(algorithm=arguments.algorithm, population=arguments.population, generations=1)
    method = Methods().method_for(options, instance)
    encoding = encode(instance, method.padded(method.needs(instance)))
    setup = method.setup(encoding.shape, len(instance.customers))
    job, is_memetic = Job(encoding, setup.algorithm.settings(encoding), 0), arguments.algorithm == "memetic"
    generations, runs = 1 if is_memetic else BLOCK, lanes // setup.islands
    counts, meeting, empty = counts_of(setup, job, generations, lanes, arguments.sampled_lanes)
    added, traffic = meeting.launches.total() - empty.launches.total(), traffic_of(setup, job, runs)
    facts = summary(counts, setup.algorithm.evaluations if is_memetic else generations, lanes) | {
        "meeting_launches": added,
        "meeting_waits": meeting.waits.total() - empty.waits.total(),
        "meeting_percent_of_a_generation": round(100 * added * generations / counts.launches.total(), 2),
        "host_bytes_a_run_before_the_end": round(traffic.before_the_end / runs, 1),
        "host_bytes_a_run_at_the_end": round(traffic.at_the_end / runs),
    }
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
