"""One generation of the paper's algorithm."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.hga.chromosome import Segments
from jaxroute.search.hga.decoder import decode
from jaxroute.search.hga.operators import cross, reinsert, reverse, swap, universal_sample
from jaxroute.search.kernel import NEVER, argmin, as_one_kernel, choose, one_of, row, times
from jaxroute.search.kernel.dice import Dice
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Best

NUM_OPERATORS = 4


class Settings(NamedTuple):
    segments: Segments
    elite_share: Array  # 1 - the generation gap
    overload_price: Array  # grains per load unit
    overtime_price: Array  # grains per tick
    breach_price: Array  # grains; more than keeping any one rule can cost


class Population(NamedTuple):
    genes: Array  # [P, G]
    cost: Array  # [P]
    breach: Array  # [P] the penalty for broken rules

    @property
    def fitness_cost(self) -> Array:
        return self.cost + self.breach


class State(NamedTuple):
    key: Array
    population: Population
    pbest: Population  # the best that each place in the population has held
    best: Best  # gbest


def evaluate(shape: Shape, problem: Problem, settings: Settings, genes: Array) -> Population:
    tally = jax.vmap(partial(decode, shape, problem, settings.segments))(genes).tally
    penalty = times(tally.overload, settings.overload_price) + times(tally.overtime, settings.overtime_price)
    is_broken = tally.overload + tally.overtime + tally.breaches > 0
    return Population(genes, tally.cost, penalty + times(tally.breaches + is_broken, settings.breach_price))


def evolve(shape: Shape, problem: Problem, settings: Settings, state: State, number: Array) -> State:
    dice, parents = Dice(state.key).fork(number), state.population
    children = row(parents, universal_sample(parents.fitness_cost, dice))
    children = _vary(shape, problem, settings, state, children, dice)

    num_elite = jnp.maximum(times(parents.cost.size, settings.elite_share), 1) * (number > 0)
    elite = reinsert(parents.fitness_cost, children.fitness_cost, num_elite)
    population = _select(elite >= 0, row(parents, jnp.maximum(elite, 0)), children)

    least_breach = population.breach == jnp.min(population.breach)
    leader = row(population, argmin(jnp.where(least_breach, population.cost, jnp.inf)))
    best = Best(leader.genes, leader.cost, state.best.fixed, leader.breach)  # the cost holds the fixed costs too
    best = choose(state.best.is_beaten_by(best.cost, best.fixed, best.breach), best, state.best)
    return State(state.key, population, _keep_better(state.pbest, population), best)


def _vary(
    shape: Shape, problem: Problem, settings: Settings, state: State, children: Population, dice: Dice
) -> Population:
    """Cross with pbest, cross with gbest, swap, reverse. Each change is kept only where it lowers the cost."""
    segments = settings.segments

    def apply(turn: Array, children: Population) -> Population:
        keys = dice.fork(turn).bits(jnp.arange(children.cost.size))
        is_priced = state.best.cost < NEVER / 2  # until then, a crossover must leave an initial plan as it is
        donors = jnp.where(turn == 0, state.pbest.genes, state.best.genes)
        operators = [
            lambda genes, donor, key: cross(genes, donor, segments, is_priced, Dice(key)),
            lambda genes, _, key: swap(genes, segments, Dice(key)),
            lambda genes, _, key: reverse(genes, segments, Dice(key)),
        ]
        genes = one_of(turn - 1, [partial(jax.vmap(operator), children.genes, donors, keys) for operator in operators])
        return _keep_better(children, as_one_kernel(partial(evaluate, shape))(problem, settings, genes))

    return lax.fori_loop(0, NUM_OPERATORS, apply, children)


def _keep_better(old: Population, new: Population) -> Population:
    return _select(new.fitness_cost < old.fitness_cost, new, old)


def _select(condition: Array, yes: Population, no: Population) -> Population:
    return jax.vmap(choose)(condition, yes, no)
