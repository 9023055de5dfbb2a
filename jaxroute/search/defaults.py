"""From the options that a user gave to all that the runtime needs, with the defaults filled in."""

import math
from collections.abc import Sequence
from dataclasses import replace

from jaxroute.errors import InputError
from jaxroute.model.instance import Instance
from jaxroute.model.working_day import rules_of_the_day
from jaxroute.search.hga import algorithm as hga
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population import size
from jaxroute.search.memetic.setup import sizing
from jaxroute.search.options import Options
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.executors.executor import cached_shapes
from jaxroute.search.runtime.programs.program import Start

MOST_SLOWDOWN = 4 / 3  # for a larger program that is in the cache: it costs under a quarter of the speed


def needs_for(options: Options, instance: Instance) -> Shape:
    """Raises `InputError` if the algorithm lacks a rule that the instance has."""
    paths = ["best_effort"] * options.best_effort + list(rules_of_the_day(instance).values())
    if paths and options.algorithm == "hga":
        raise InputError(
            f"algorithm: hga is the paper's, and has no rule for {', '.join(paths)}; use memetic, or remove that"
        )
    return hga.needs(instance) if options.algorithm == "hga" else sizing.needs(instance, options.best_effort)


def padded_for(options: Options, needs: Shape) -> Shape:
    """The algorithm's class of size for these needs."""
    return hga.padded(needs) if options.algorithm == "hga" else sizing.padded(needs)


def shape_at_hand(options: Options, needs: Shape, layout: Layout, share: Share) -> Shape:
    """The instance's own class of size, or a larger one that is compiled already. Both give the same plans."""
    own = padded_for(options, needs)
    if options.algorithm == "hga":  # its speed depends on every size
        return own
    covering = [
        shape
        for shape in cached_shapes(Memetic(own), layout, share)
        if shape.covering(own) == shape and shape.trips == own.trips
    ]
    best = min(covering, key=sizing.effort, default=own)
    return best if sizing.effort(best) <= MOST_SLOWDOWN * sizing.effort(own) else own


def setup_for(options: Options, shape: Shape, num_customers: int, cores: float | None = 1) -> Setup:
    """`cores` is how many there are for each run, which may be less than one; or None on GPUs alone."""
    has_limit = options.generations is not None or options.time_limit is not None
    if options.algorithm == "hga":
        population = options.population or hga.POPULATION
        generations = options.generations if has_limit else hga.GENERATIONS
        return Setup(hga.HybridGenetic(shape, population), 1, population, generations)
    population = options.population or _memetic_population(options, num_customers, cores)
    generations = (
        options.generations if has_limit else size.generations_for(size.default_steps(num_customers), num_customers)
    )
    return Setup(Memetic(shape), population, population, generations)


def start_for(options: Options, machines: Sequence[Machine]) -> Start:
    """A quick program needs a second core. A single generation is no search, but a way to fill the cache."""
    if machines[0].is_vectorised or len(machines[0].workers) == 1 or options.generations == 1:
        return Start.WAIT
    return Start.HURRIED if options.time_limit is None else Start.QUICK


def second_attempt(options: Options, setup: Setup, num_customers: int) -> Setup | None:
    """For a single run without a limit that found no feasible plan. Even a small fleet can be hard to pack."""
    has_limit = options.generations is not None or options.time_limit is not None
    longer = size.MOST_STEPS // size.default_steps(num_customers)
    if has_limit or options.algorithm == "hga" or options.seeds > 1 or longer == 1:
        return None
    return replace(setup, generations=longer * (setup.generations or 0))


def _memetic_population(options: Options, num_customers: int, cores: float | None) -> int:
    """A seed must repeat under a generation limit, so only a time limit lets the hardware count."""
    if options.generations is not None:
        return size.least_population(num_customers)
    if options.time_limit is None:
        return size.population_for(size.default_steps(num_customers), num_customers)
    if cores is None:
        return size.GPU_POPULATION
    population = size.population_for(cores * options.time_limit * size.STEPS_A_CORE_SECOND, num_customers)
    return math.ceil(cores) * math.ceil(population / math.ceil(cores))
