"""One generation of one individual: some hundreds of steps of simulated annealing."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, choose, repeat, specialised, unless_idle
from jaxroute.search.memetic.chain import schedules
from jaxroute.search.memetic.chain.acceptance import judged
from jaxroute.search.memetic.chain.proposal import propose
from jaxroute.search.memetic.chain.scoring import nothing, route_score
from jaxroute.search.memetic.chain.state import Chain, Midway, Pending, State
from jaxroute.search.memetic.chain.tasks import Task, next_task
from jaxroute.search.memetic.chain.trial import is_hopeless
from jaxroute.search.memetic.moves.kinds import FORCED, Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation
from jaxroute.search.memetic.settings import Context, Operators, Prices, Settings
from jaxroute.search.memetic.solution.arrays import is_first_stop
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Moment

_DRAWS_A_STEP = 64
_CUSTOMERS_A_RELOCATION, _FEWEST_RELOCATIONS, _MOST_RELOCATIONS = 6, 4, 128
_WHOLE_RELOCATIONS = 0.75


def anneal(
    shape: Shape, problem: Problem, settings: Settings, state: State, moment: Moment, operators: Operators
) -> State:
    """The state after a generation, or a part of one."""
    rng, progress, solution = Rng(state.key).fork(moment.generation), moment.progress, state.solution
    temperature = schedules.temperature_at(settings, state.heat, progress)
    if operators.temperature:
        temperature = schedules.own_temperature_at(operators, state.heat, moment)
    softness, generosity = schedules.softness_at(settings, progress), schedules.generosity_at(settings, progress)
    adaptation = schedules.adaptation_at(settings, moment.generation)
    strictest = jax.tree.map(lambda fair: schedules.STRICTNESS * fair, settings.fair_penalties)
    # What is broken in other regions can't be repaired here, so it must not drive the penalties up.
    elsewhere = route_score(solution.charges, is_first_stop(solution) & (state.proxies != jnp.arange(shape.nodes)))
    fresh = Midway(elsewhere, nothing(), _relocation(problem, state, progress < settings.relocation_ends, rng))
    routes, shared, relocation = choose(moment.part == 0, fresh, state.midway)

    queue_length = jnp.sum(state.repair_queue != NOBODY)
    is_early = settings.pickups and moment.generation < settings.pickups.first_generations

    def attempt(task: Task, chain: Chain, key: Array) -> Chain:
        is_lost, draw, own = ~chain.best.is_drivable, Rng(key, _DRAWS_A_STEP), chain.routes.minus(elsewhere)
        usual = schedules.stiffened(settings, chain.weights, own.excesses)
        # The first plan is built under the strictest penalties, so that it is feasible if it easily can be.
        weights = choose(is_lost & (task.move == Move.BUILD), strictest, usual)
        minds_balance: Any = task.is_pickup | draw.chance(settings.pickups.balance_share) if settings.pickups else 0
        prices = Prices(weights, *softness, draw.chance(0.5), minds_balance * weights.imbalance, generosity)
        context = Context(shape, problem, settings, prices)
        proposal = propose(context, chain.solution, task, draw, operators.ruin)
        threshold = draw.exponential(jnp.maximum(temperature, is_lost * schedules.reheating(settings, usual, own)))
        must_know = is_any(task.move, *FORCED) | is_lost | (chain.shared.violations > 0) | task.is_supply
        is_priced = proposal.is_new & (
            must_know | ~is_hopeless(context, chain.solution, chain.shared, proposal, threshold)
        )
        return unless_idle(
            is_priced, lambda is_new, old: judged(context, old, task, proposal, threshold, is_new, draw), chain
        )

    def step(turn: Array, chain: Chain) -> Chain:
        is_lost, key = ~chain.best.is_drivable, rng.bits(turn)
        task = next_task(
            problem.terms, settings, state, queue_length, chain, relocation, turn, is_early, rng.fork(turn)
        )
        chain = specialised(task.is_pickup, lambda side, old: attempt(task._replace(is_pickup=side), old, key), chain)
        offenders = chain.routes.minus(elsewhere).plus(chain.shared).offenders
        weights = schedules.adapted(settings, adaptation, chain.weights, offenders, is_lost)
        weights = choose(chain.pending.is_open, chain.weights, weights) if chain.pending else weights
        relocations = chain.relocations - (task.move == Move.RELOCATE)
        return chain._replace(cursor=task.cursor, relocations=relocations, weights=weights)

    chain = Chain(solution, routes, shared, state.cursor, relocation.steps, state.weights, state.best)
    if settings.pickups:
        no, before = jnp.bool_(False), (solution, routes, shared)
        chain = chain._replace(pending=Pending(no, no, jnp.int32(0), jnp.float32(0), nothing(), before))
    steps = settings.schedule.size // moment.parts
    chain = repeat(steps, lambda turn, chain: step(moment.part * steps + turn, chain), chain)
    midway = Midway(chain.routes, chain.shared, relocation._replace(steps=chain.relocations))
    return state._replace(
        solution=chain.solution,
        cursor=chain.cursor,
        weights=chain.weights,
        objective=chain.routes.plus(chain.shared).objective(chain.weights, settings),
        is_copy=state.is_copy * (chain.cursor < queue_length),
        midway=midway if moment.parts > 1 else state.midway,
        best=chain.best,
    )


def _relocation(problem: Problem, state: State, is_early: Array, rng: Rng) -> Relocation:
    """Another choice of docks looks far worse until its routes have settled.

    So it is forced on a copy, which has until the next selection to prove itself.
    """
    count, docks = problem.terms.num_customers, problem.terms.num_docks
    route_id = at(state.solution.stops.route_id, rng.below(count))
    old = jnp.where(route_id == NOBODY, rng.below(docks), at(state.solution.routes.start, route_id))
    other = rng.below(docks - 1)
    steps = jnp.clip(count // _CUSTOMERS_A_RELOCATION, _FEWEST_RELOCATIONS, _MOST_RELOCATIONS)
    is_whole = jnp.int32(rng.chance(_WHOLE_RELOCATIONS))
    return Relocation((is_early & (state.is_copy > 0)) * steps, old, other + (other >= old), is_whole)
