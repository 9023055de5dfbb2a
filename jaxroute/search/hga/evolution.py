"""One generation of the paper's algorithm."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.hga.chromosome import Segments
from jaxroute.search.hga.decoder import decode, is_read
from jaxroute.search.hga.operators import cross, reinsert, reverse, swap, universal_sample
from jaxroute.search.hga.pickups import Pickups
from jaxroute.search.kernel import NEVER, argmin, choose, each_of, one_of, repeat, row, times, when
from jaxroute.search.kernel.rng import Rng
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Best

NUM_OPERATORS = 4


class Settings(NamedTuple):
    segments: Segments
    elite_share: Array  # 1 - the generation gap
    overload_price: Array  # grains per load unit
    time_warp_price: Array  # grains per tick
    violation_price: Array  # grains; more than keeping any one rule can cost


class Population(NamedTuple):
    genes: Array  # [P, G]
    cost: Array  # [P]
    violation: Array  # [P] the penalty for broken rules
    routes: Array  # [P] how many deliveries there are
    pickups: Pickups | None  # [P]

    @property
    def fitness_cost(self) -> Array:
        """The cost with the penalties, by which individuals are ranked."""
        return self.cost + self.violation


class State(NamedTuple):
    key: Array
    population: Population
    pbest: Population  # the best that each place in the population has held
    best: Best  # gbest


def unpriced(shape: Shape, genes: Array) -> Population:
    """Of one chromosome."""
    pickups = Pickups.unknown(shape) if shape.features.pickups else None
    return Population(genes, jnp.float32(NEVER), jnp.float32(NEVER), jnp.int32(shape.routes), pickups)


def evaluate(
    shape: Shape, problem: Problem, settings: Settings, genes: Array, known: Pickups | None = None
) -> Population:
    """Of one chromosome."""
    tally, _, routes, _, pickups = decode(shape, problem, settings.segments, genes, known)
    penalty = times(tally.overload, settings.overload_price) + times(tally.time_warp, settings.time_warp_price)
    is_broken = tally.overload + tally.time_warp + tally.violations > 0
    penalty += times(tally.violations + is_broken, settings.violation_price)
    return Population(genes, tally.cost, penalty, routes.needed, pickups)


def evolve(shape: Shape, problem: Problem, settings: Settings, state: State, number: Array) -> State:
    """The state after one generation."""
    rng, parents = Rng(state.key).fork(number), state.population
    children = row(parents, universal_sample(parents.fitness_cost, rng))
    keys = rng.bits(jnp.arange(parents.cost.size))
    vary = partial(_vary, shape, problem, settings, state.best)
    children = each_of(vary, children, state.pbest.genes, keys)

    num_elite = jnp.maximum(times(parents.cost.size, settings.elite_share), 1) * (number > 0)
    elite = reinsert(parents.fitness_cost, children.fitness_cost, num_elite)
    population = jax.vmap(choose)(elite >= 0, row(parents, jnp.maximum(elite, 0)), children)

    least_violation = population.violation == jnp.min(population.violation)
    leader = row(population, argmin(jnp.where(least_violation, population.cost, jnp.inf)))
    best = Best(leader.genes, leader.cost, state.best.fixed, leader.violation)  # the cost holds the fixed costs too
    best = choose(state.best.is_beaten_by(best.cost, best.fixed, best.violation), best, state.best)
    return State(state.key, population, jax.vmap(_keep_better)(state.pbest, population), best)


def _vary(
    shape: Shape, problem: Problem, settings: Settings, gbest: Best, child: Population, pbest: Array, key: Array
) -> Population:
    """Cross with pbest, cross with gbest, swap, reverse. Each change is kept only if it lowers the cost."""
    segments = settings.segments
    is_priced = gbest.cost < NEVER / 2  # until then, a crossover must leave an initial plan as it is

    def apply(turn: Array, child: Population) -> Population:
        own, donor = Rng(key).bits(turn), jnp.where(turn == 0, pbest, gbest.genes)
        operators = [
            lambda: cross(child.genes, donor, segments, is_priced, Rng(own)),
            lambda: swap(child.genes, segments, Rng(own)),
            lambda: reverse(child.genes, segments, Rng(own)),
        ]
        genes = one_of(turn - 1, operators)
        # A change of no gene that is read costs the same, and so would not be kept.
        differs = jnp.any((genes != child.genes) & is_read(shape, problem, segments, child.routes))
        return when(
            differs | (child.cost == NEVER),
            lambda old: _keep_better(old, evaluate(shape, problem, settings, genes, old.pickups)),
            child,
        )

    return repeat(NUM_OPERATORS, apply, child)


def _keep_better(old: Population, new: Population) -> Population:
    return choose(new.fitness_cost < old.fitness_cost, new, old)
