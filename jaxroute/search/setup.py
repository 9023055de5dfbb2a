"""From the options that a user gave to all that the runner needs, with the defaults filled in."""

import math
from dataclasses import dataclass

from jaxroute.search.algorithm import Algorithm
from jaxroute.search.hga import algorithm as hga
from jaxroute.search.memetic import tuning
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.options import Options
from jaxroute.search.problem import Shape


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    islands: int
    population: int
    generations: int | None


def setup_for(options: Options, shape: Shape, num_customers: int, is_gpu: bool, cores: float = 1) -> Setup:
    """`cores` is how many there are for each run, which may be less than one."""
    has_limit = options.generations is not None or options.time_limit is not None
    if options.algorithm == "hga":
        population = options.population or hga.POPULATION
        generations = options.generations if has_limit else hga.GENERATIONS
        return Setup(hga.HybridGenetic(shape, population), 1, population, generations)
    population = options.population or _memetic_population(options, num_customers, is_gpu, cores)
    generations = options.generations if has_limit else tuning.default_generations(num_customers)
    return Setup(Memetic(shape), population, population, generations)


def _memetic_population(options: Options, num_customers: int, is_gpu: bool, cores: float) -> int:
    """A seed must repeat under a generation limit, so only a time limit lets the number of cores count."""
    if is_gpu:
        return tuning.GPU_POPULATION
    population = tuning.cpu_population(num_customers)
    if options.time_limit is None or options.generations is not None:
        return population
    population = max(population, tuning.affordable_population(num_customers, cores * options.time_limit))
    return math.ceil(cores) * math.ceil(population / math.ceil(cores))
