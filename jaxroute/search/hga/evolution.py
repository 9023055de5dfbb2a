"""One generation of the paper's algorithm."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.hga.chromosome import Segments
from jaxroute.search.hga.decoder import decode, is_read
from jaxroute.search.hga.operators import cross, reinsert, reverse, shared_out, swap, universal_sample
from jaxroute.search.hga.pickups import Pickups
from jaxroute.search.kernel import NEVER, argmin, at, choose, each_of, one_of, repeat, row, times, when
from jaxroute.search.kernel.rng import Rng
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Best

CHANGES = 4  # that are tried on each child


class Settings(NamedTuple):
    segments: Segments
    overload_price: Array  # grains per load unit
    time_warp_price: Array  # grains per tick
    violation_price: Array  # grains; more than keeping any one rule can cost
    generation_gap: Array
    crossover_weight: Array
    mutation_weight: Array
    reversal_weight: Array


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
    decoded = decode(shape, problem, settings.segments, genes, known)
    tally, routes, pickups = decoded.tally, decoded.routes, decoded.pickups
    penalty = times(tally.overload, settings.overload_price) + times(tally.time_warp, settings.time_warp_price)
    violations = tally.violations + tally.missing_roads
    penalty += times(violations + (tally.overload + tally.time_warp + violations > 0), settings.violation_price)
    return Population(genes, tally.cost, penalty, routes.needed, pickups)


class Brood(NamedTuple):
    """The children of a generation, before their changes."""

    children: Population
    keys: Array  # [P]
    operators: Array  # [CHANGES] for each change: 0 for the crossover, 1 for the mutation, 2 for the reversal


def evolve(shape: Shape, problem: Problem, settings: Settings, state: State, number: Array) -> State:
    """The state after one generation."""
    children, keys, operators = brood_of(settings, state, number)
    vary = partial(_vary, shape, problem, settings, operators, state.best.genes)
    return renewed(settings, state, each_of(vary, children, state.pbest.genes, keys), number)


def brood_of(settings: Settings, state: State, number: Array) -> Brood:
    """The operators share the changes by their weights, which by default give two crossovers, a swap and a reversal."""
    rng, parents = Rng(state.key).fork(number), state.population
    children = row(parents, universal_sample(parents.fitness_cost, rng))
    keys = rng.bits(jnp.arange(parents.cost.size))
    weights = (settings.crossover_weight, settings.mutation_weight, settings.reversal_weight)
    return Brood(children, keys, shared_out(weights, CHANGES, rng))


def _vary(
    shape: Shape, problem: Problem, settings: Settings, operators: Array, gbest: Array,
    child: Population, pbest: Array, key: Array,
) -> Population:  # fmt: skip
    def change(turn: Array, child: Population) -> Population:
        own, segments = Rng(key).bits(turn), settings.segments
        ways = [
            lambda: cross(child.genes, guide_at(turn, pbest, gbest), segments, Rng(own)),
            lambda: swap(child.genes, segments, Rng(own)),
            lambda: reverse(child.genes, segments, Rng(own)),
        ]
        return improved(shape, problem, settings, child, one_of(at(operators, turn), ways))

    return repeat(CHANGES, change, child)


def guide_at(turn: Array, pbest: Array, gbest: Array) -> Array:
    """A child is crossed with each in turn."""
    return jnp.where(turn & 1 == 0, pbest, gbest)


def improved(shape: Shape, problem: Problem, settings: Settings, child: Population, genes: Array) -> Population:
    """The child with these genes, if that lowers its cost. One without a cost as yet is priced as it is."""
    is_unpriced = child.cost == NEVER
    # A change of no gene that is read costs the same, and so would not be kept.
    differs = jnp.any((genes != child.genes) & is_read(shape, problem, settings.segments, child.routes))

    def try_out(old: Population) -> Population:
        new = evaluate(shape, problem, settings, candidate, old.pickups)
        return when(new.fitness_cost < old.fitness_cost, lambda _: new, old)

    candidate = when(is_unpriced, lambda _: child.genes, genes)
    return when(differs | is_unpriced, try_out, child)


def renewed(settings: Settings, state: State, children: Population, number: Array) -> State:
    """The best parents replace the worst children."""
    parents = state.population
    num_elite = jnp.maximum(times(parents.cost.size, 1 - settings.generation_gap), 1) * (number > 0)
    elite = reinsert(parents.fitness_cost, children.fitness_cost, num_elite)
    population = jax.vmap(choose)(elite >= 0, row(parents, jnp.maximum(elite, 0)), children)

    least_violation = population.violation == jnp.min(population.violation)
    leader = row(population, argmin(jnp.where(least_violation, population.cost, jnp.inf)))
    best = Best(leader.genes, leader.cost, state.best.fixed, leader.violation)  # the cost holds the fixed costs too
    best = choose(state.best.is_beaten_by(best.cost, best.fixed, best.violation), best, state.best)
    return State(state.key, population, jax.vmap(_keep_better)(state.pbest, population), best)


def _keep_better(old: Population, new: Population) -> Population:
    return choose(new.fitness_cost < old.fitness_cost, new, old)
