"""One generation of one individual: some hundreds of steps of simulated annealing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.algorithm import Best
from jaxroute.search.dice import Dice
from jaxroute.search.kernel import at, choose, repeat, times, when
from jaxroute.search.memetic.driving import refresh
from jaxroute.search.memetic.genes import genes_of, pack, unpack
from jaxroute.search.memetic.mending import mend
from jaxroute.search.memetic.moves import Move, make_move
from jaxroute.search.memetic.pickups import settle
from jaxroute.search.memetic.recreate import recreate
from jaxroute.search.memetic.refitting import refit
from jaxroute.search.memetic.ruin import REMEMBERED_CUTS, Pool, ruin
from jaxroute.search.memetic.scoring import Score, penalty, score_of
from jaxroute.search.memetic.settings import Context, Prices, Settings
from jaxroute.search.memetic.solution import Solution
from jaxroute.search.memetic.start import blank_solution
from jaxroute.search.problem import Problem, Shape

QUENCH_FROM = 0.93
STRICTNESS = 100.0  # how far the penalties may stray from fair, either way


class State(NamedTuple):
    key: Array
    solution: Array  # packed
    waiting: Array  # [N] customers that the first generation has to place, then NOBODY
    first_options: Array  # [van options] the kinds of route that it may open for them
    heat: Array  # a factor on the first temperature
    weights: Array  # [3] of the penalties
    objective: Array
    is_copy: Array  # of a better individual, made since the last generation
    best: Best


class _Chain(NamedTuple):
    solution: Solution
    score: Score
    pool: Pool
    weights: Array
    best: Best


def anneal(
    shape: Shape, problem: Problem, settings: Settings, state: State, generation: Array, progress: Array
) -> State:
    temperature = _temperature(settings, state.heat, progress)
    softness = jnp.maximum(settings.softness * (1 - progress / settings.softness_ends), 1e-12)
    template, dice = blank_solution(shape), Dice(state.key).fork(generation)
    # Another choice of docks looks far worse until its routes have settled. So it is forced on a copy, which has
    # until the next selection to prove itself.
    relocates = state.is_copy & (progress < settings.relocation_ends)

    def step(turn: Array, chain: _Chain) -> _Chain:
        is_forced = relocates & (turn == 1)
        draw, move = dice.fork(turn), jnp.where(is_forced, Move.RELOCATE, at(settings.schedule, turn))
        # The first plan is built under the strictest penalties, so that it is feasible if it easily can be.
        is_building = chain.pool.size > 0
        weights = jnp.where(is_building, STRICTNESS * settings.fair_penalties, chain.weights)
        context = Context(shape, problem, settings, Prices(*weights, *softness))
        trial, pool = _vary(context, chain, move, state.first_options | ~is_building, draw)
        score = score_of(context, trial)
        worsening = _worsening(chain.score, score, weights, settings)
        is_accepted = (move == Move.NONE) | is_forced | (worsening <= draw.exponential(temperature))
        solution, kept = choose(is_accepted, (trial, score), (chain.solution, chain.score))
        return _Chain(
            solution, kept, pool, _adapt(settings, chain.weights, kept), _better(settings, chain.best, trial, score)
        )

    pool = Pool(
        state.waiting, jnp.zeros(shape.customers), jnp.sum(state.waiting >= 0), jnp.zeros(REMEMBERED_CUTS, jnp.int32)
    )
    zero = jnp.float32(0)
    chain = _Chain(
        unpack(state.solution, template), Score(zero, zero, jnp.zeros(3), zero), pool, state.weights, state.best
    )
    chain = repeat(settings.schedule.size, step, chain)
    return state._replace(
        solution=pack(chain.solution),
        waiting=jnp.full_like(state.waiting, -1),
        weights=chain.weights,
        objective=chain.score.cost - chain.score.relief + penalty(chain.score, chain.weights, settings.breach_price),
        is_copy=jnp.bool_(False),
        best=chain.best,
    )


def _temperature(settings: Settings, heat: Array, progress: Array) -> Array:
    """It falls geometrically, and in the end by another factor of ten, to polish what has been found."""
    hottest = jnp.maximum(settings.first_temperature * heat, settings.last_temperature)
    cooled = jnp.minimum(progress / QUENCH_FROM, 1)
    quenched = jnp.maximum(progress - QUENCH_FROM, 0) / (1 - QUENCH_FROM)
    return times(times(hottest, (settings.last_temperature / hottest) ** cooled), 0.1**quenched)


def _vary(context: Context, chain: _Chain, move: Array, options: Array, dice: Dice) -> tuple[Solution, Pool]:
    """Move, ruin, recreate; then let fleets, doors and pickups follow."""
    shape, problem = context.shape, context.problem
    solution, damage, openings = make_move(context, chain.solution, move, dice)
    solution, pool = ruin(context, solution, chain.pool, damage, dice)
    openings = openings._replace(is_allowed=openings.is_allowed & options)

    def rebuild(state: tuple[Solution, Pool]) -> tuple[Solution, Pool]:
        solution, pool = recreate(context, *state, openings, dice)
        if shape.features.mixed_fleet:
            # Not always: refitting is blind to speed and to the longest duration.
            solution = refit(context, solution, (move != Move.RETYPE) & dice.chance(context.settings.refit_share))
        solution = mend(context, solution, dice)
        return settle(context, solution, dice) if shape.features.pickups else solution, pool

    if not (shape.features.timed or shape.features.weighed):
        solution, pool = rebuild((solution, pool))
        return refresh(shape, problem, solution), pool

    # Insertions need fresh times too. As a loop of two turns, the driving is compiled only once.
    def refresh_and_rebuild(turn: Array, state: tuple[Solution, Pool]) -> tuple[Solution, Pool]:
        return when(turn == 0, rebuild, (refresh(shape, problem, state[0]), state[1]))

    return repeat(2, refresh_and_rebuild, (solution, pool))


def _worsening(old: Score, new: Score, weights: Array, settings: Settings) -> Array:
    """Differences first, so that a large penalty on both sides doesn't drown the costs."""
    change = Score(*(after - before for before, after in zip(old, new)))
    return change.cost - change.relief + penalty(change, weights, settings.breach_price)


def _adapt(settings: Settings, weights: Array, score: Score) -> Array:
    """Raise the penalty on a limit while it is exceeded, and lower it while it is kept."""
    weights *= jnp.where(score.excesses > 0, settings.tightening, settings.loosening)
    return jnp.clip(weights, settings.fair_penalties / STRICTNESS, settings.fair_penalties * STRICTNESS)


def _better(settings: Settings, best: Best, solution: Solution, score: Score) -> Best:
    breach = penalty(score, settings.fair_penalties, settings.breach_price) + jnp.any(score.excesses > 0)
    return when(
        best.is_beaten_by(score.cost, breach), lambda _: Best(pack(genes_of(solution)), score.cost, breach), best
    )
