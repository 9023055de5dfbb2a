"""From the options that a user gave to all that the runner needs, with the defaults filled in."""

from dataclasses import dataclass

from jaxroute.search.algorithm import Algorithm
from jaxroute.search.hga import algorithm as hga
from jaxroute.search.machine import Machine
from jaxroute.search.options import Options
from jaxroute.search.problem import Shape


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    islands: int
    population: int
    generations: int | None


def setup_for(options: Options, shape: Shape, num_customers: int, machine: Machine) -> Setup:
    has_limit = options.generations is not None or options.time_limit is not None
    population = options.population or hga.POPULATION
    return Setup(hga.HybridGenetic(shape, population), 1, population, options.generations if has_limit else hga.GENERATIONS)
