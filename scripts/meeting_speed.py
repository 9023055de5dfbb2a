"""What the host spends on a selection with crossover, in batches as wide as a GPU takes, beside a generation."""

import time

import numpy as np
from measuring import machine, table

import jaxroute as jr
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population.size import GPU_POPULATION
from jaxroute.search.memetic.sizing import padded
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.needs import needs_of
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.lanes import Job

GENERATIONS = 4


def main() -> None:
    instance = jr.read("fan2023")
    encoding = encode(instance, padded(needs_of(instance)))
    algorithm, one_core = Memetic(encoding.shape), Team.alone(machines_for("cpu", 1)[0], 1)
    chunk = Chunk(algorithm, [Job(encoding, algorithm.settings(encoding), 0)], GPU_POPULATION, one_core)
    chunk.compile()
    chunk.run(Budget(GENERATIONS))
    rows = []
    for runs in (1, 16, 256):
        states = chunk.packing.states_in(np.tile(chunk.rows, (runs, 1, 1)))
        states.cursor[:] = encoding.shape.customers  # as after a generation
        began = time.perf_counter()
        algorithm.exchange([encoding] * runs, states, generation=32, progress=0.5)
        seconds, lanes = time.perf_counter() - began, runs * GPU_POPULATION
        rows.append((lanes, 1e6 * seconds / lanes, 1e6 * chunk.seconds_per_generation / GPU_POPULATION))
    print(machine(), "\n\n" + table(["individuals", "a selection, µs for each", "a generation, µs for each"], rows))


if __name__ == "__main__":
    main()
