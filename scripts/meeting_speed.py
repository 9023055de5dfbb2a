"""What the host spends on a selection with crossover, in batches as wide as a GPU takes, beside a generation."""

import time

import numpy as np
from measuring import machine, table
from one_core import searched

import jaxroute as jr
from jaxroute.search.memetic.population.size import GPU_POPULATION

GENERATIONS = 4


def main() -> None:
    chunk = searched(jr.read("fan2023"), GPU_POPULATION, GENERATIONS)
    algorithm, encoding = chunk.algorithm, chunk.jobs[0].encoding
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
