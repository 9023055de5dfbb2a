"""One generation of one individual: some hundreds of steps of simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, choose, repeat, times, unless_idle, when
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.moves.skipping import without_routes
from jaxroute.search.memetic.schedules import (
    STRICTNESS,
    adapted,
    generosity_at,
    reheating,
    softness_at,
    stiffened,
    temperature_at,
)
from jaxroute.search.memetic.scoring import (
    OVERDUE,
    OVERLOADED,
    Score,
    counted_afresh,
    is_first_stop,
    nothing,
    route_score,
    troubles,
)
from jaxroute.search.memetic.settings import Context, Excesses, Prices, Settings
from jaxroute.search.memetic.solution.arrays import Solution, genes_of, leaving_at
from jaxroute.search.memetic.solution.subproblem import restocked, stored
from jaxroute.search.memetic.step import Task, Trial, is_hopeless, price, propose
from jaxroute.search.problem.arrays import UNUSED, Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import ONE_MISSING, Best, Moment

PARTS = 16  # of a generation. No change stays pending from one to the next
_STALLED_TURNS = 4
_BLIND_SHARE = 0.02  # of the changes that unbalance the docks, which the pickups follow however bad they look
_DRAWS_A_STEP = 64
NEWCOMERS = 4  # placed in one step; there are as many empty routes
_CUSTOMERS_A_RELOCATION, _FEWEST_RELOCATIONS, _MOST_RELOCATIONS = 6, 4, 128
_WHOLE_RELOCATIONS = 0.75


class Midway(NamedTuple):
    """What one part of a generation leaves to the next."""

    routes: Score
    shared: Score
    relocation: Relocation  # with the steps that are left

    @staticmethod
    def blank() -> "Midway":
        return Midway(nothing(), nothing(), Relocation(*np.zeros(len(Relocation._fields), np.int32)))


class State(NamedTuple):
    key: Array
    solution: Solution
    repair_queue: Array  # [N] the ids of an initial plan's routes, then the customers without a route, then NOBODY
    cursor: Array  # how much of the repair queue is done
    proxies: Array  # [N] each customer itself; or, if another individual is working on it, one of this one's
    heat: Array  # a factor on the first temperature
    weights: Excesses  # of the penalties
    objective: Array
    is_copy: Array  # 1 for a copy of a better individual, made since the last generation
    midway: Midway
    best: Best


class _Pending(NamedTuple):
    """A change that has unbalanced the docks. It is judged once the pickups have followed, and undone if it fails."""

    is_open: Array
    is_stalled: Array  # outside such a change: the last try at restoring the balance got nowhere
    centre: Array
    threshold: Array
    change: Score  # so far
    before: tuple[Solution, Score, Score]


class _Chain(NamedTuple):
    solution: Solution
    routes: Score  # a running sum
    shared: Score
    cursor: Array
    relocations: Array  # steps still to be made
    weights: Excesses
    best: Best
    pending: _Pending = UNUSED


def anneal(shape: Shape, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
    rng, progress = Rng(state.key).fork(moment.generation), moment.progress
    temperature, softness = temperature_at(settings, state.heat, progress), softness_at(settings, progress)
    generosity = generosity_at(settings, progress)
    solution, queue_length = state.solution, jnp.sum(state.repair_queue != NOBODY)
    may_relocate = (state.is_copy > 0) & (progress < settings.relocation_ends)
    strictest = jax.tree.map(lambda fair: STRICTNESS * fair, settings.fair_penalties)
    # What is broken in other regions can't be repaired here, so it must not drive the penalties up.
    is_foreign = state.proxies != jnp.arange(shape.nodes)
    elsewhere = route_score(solution.charges, is_first_stop(solution) & is_foreign)
    fresh = Midway(elsewhere, nothing(), _relocation(problem, solution, may_relocate, rng))
    routes, shared, relocation = choose(moment.part == 0, fresh, state.midway)

    def step(turn: Array, chain: _Chain) -> _Chain:
        is_lost, draw = ~chain.best.is_drivable, rng.fork(turn, _DRAWS_A_STEP)
        task, cursor = _task(problem, settings, chain, state, queue_length, relocation, turn, draw)
        own = chain.routes.minus(elsewhere)
        usual = stiffened(settings, chain.weights, own.excesses)
        # The first plan is built under the strictest penalties, so that it is feasible if it easily can be.
        weights = choose(is_lost & (task.move == Move.BUILD), strictest, usual)
        heeds = settings.pickups and task.is_pickup | draw.fork(1).chance(settings.pickups.heed_share)
        balance = jnp.float32(0) if heeds is None else heeds * weights.imbalance
        prices = Prices(weights, *softness, is_thrifty=draw.chance(0.5), balance=balance, generosity=generosity)
        context = Context(shape, problem, settings, prices)
        proposal = propose(context, chain.solution, task, draw)
        threshold = draw.exponential(jnp.maximum(temperature, is_lost * reheating(settings, usual, own)))
        if settings.pickups:
            threshold = jnp.where(task.is_pickup, times(threshold, settings.pickups.heat), threshold)
        is_forced = is_any(task.move, Move.NONE, Move.BUILD, Move.RELOCATE)

        def judge(is_new: Array, chain: _Chain) -> _Chain:
            trial = price(context, chain.solution, task, proposal, draw)
            change = trial.route_change.plus(trial.shared.minus(chain.shared))
            score = chain.routes.plus(trial.route_change).plus(trial.shared)
            is_better = chain.best.is_beaten_by(score.cost, score.fixed, _shortfall(settings, score))
            is_record = (turn > 0) & score.is_feasible & is_better
            is_accepted = is_new & (is_forced | is_record | (change.objective(weights, settings) <= threshold))
            if chain.pending:
                has_time = (turn + 1) % (settings.schedule.size // PARTS) > 0
                step = _Step(change, threshold, proposal.centre, *task[:2], is_new, is_forced | is_record, has_time)
                chain, is_accepted = _with_pickups_following(context, chain, step, is_lost, draw)
            is_recounted = (turn == 0) | (is_accepted & (is_record | is_lost))
            return _remember(context, _accept(chain, trial, is_accepted), is_recounted, task.is_complete)

        must_know = is_forced | is_lost | (chain.shared.violations > 0)
        is_worth_pricing = must_know | ~is_hopeless(context, chain.solution, proposal, threshold)
        chain = unless_idle(proposal.is_new & is_worth_pricing, judge, chain)
        if chain.pending:
            is_stalled = chain.pending.is_stalled & ((turn + 1) % (settings.schedule.size // PARTS) > 0)
            chain = chain._replace(pending=chain.pending._replace(is_stalled=is_stalled))
        offenders = chain.routes.minus(elsewhere).plus(chain.shared).offenders
        return chain._replace(
            cursor=cursor,
            relocations=chain.relocations - (task.move == Move.RELOCATE),
            weights=choose(
                chain.pending.is_open if chain.pending else False,
                chain.weights,
                adapted(settings, chain.weights, offenders, is_lost),
            ),
        )

    chain = _Chain(solution, routes, shared, state.cursor, relocation.steps, state.weights, state.best)
    if shape.features.pickups:
        no, zero = jnp.bool_(False), jnp.float32(0)
        chain = chain._replace(pending=_Pending(no, no, jnp.int32(0), zero, nothing(), (solution, routes, shared)))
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


def _relocation(problem: Problem, solution: Solution, is_wanted: Array, rng: Rng) -> Relocation:
    """Another choice of docks looks far worse until its routes have settled.

    So it is forced on a copy, which has until the next selection to prove itself.
    """
    count, docks, route_ids = problem.terms.num_customers, problem.terms.num_docks, solution.stops.route_id
    route_id = at(route_ids, rng.below(count))
    old = jnp.where(route_id == NOBODY, rng.below(docks), at(solution.routes.start, route_id))
    other = rng.below(docks - 1)
    steps = is_wanted * jnp.clip(count // _CUSTOMERS_A_RELOCATION, _FEWEST_RELOCATIONS, _MOST_RELOCATIONS)
    return Relocation(steps, old, other + (other >= old), jnp.int32(rng.chance(_WHOLE_RELOCATIONS)))


class _Step(NamedTuple):
    change: Score
    threshold: Array
    centre: Array
    move: Array
    is_pickup: Array
    is_new: Array
    is_certain: Array  # to be accepted
    has_time: Array  # for another step before the part ends


def _with_pickups_following(
    context: Context, chain: _Chain, step: _Step, is_lost: Array, rng: Rng
) -> tuple[_Chain, Array]:
    """The chain with a pending change begun, carried on or undone; and whether the step's routes are to be kept."""
    settings, weights, pending = context.settings, context.prices.penalties, chain.pending
    change, threshold, centre = choose(
        pending.is_open, (pending.change.plus(step.change), pending.threshold, pending.centre), step[:3]
    )
    is_short, is_supplied = change.excesses.shortage > 0, step.change.excesses.shortage < 0
    is_unbalancing = change.excesses.shortage + change.excesses.imbalance > 0
    makes_progress = step.change.excesses.shortage + step.change.excesses.imbalance < 0
    balanced = change.excesses._replace(shortage=jnp.float32(0), imbalance=jnp.float32(0))
    outlook = change._replace(excesses=balanced).objective(weights, settings)
    outlook += jnp.minimum(change.trucks, times(change.trucks, 1 - rng.uniform() / 2))
    is_promising = (outlook - rng.exponential(settings.pickups.optimism) <= threshold) | rng.chance(_BLIND_SHARE)
    is_promising &= ~step.is_pickup & (is_short | rng.chance(settings.pickups.follow_share))
    is_certain = step.is_certain | (is_supplied & (step.move == Move.SUPPLY) & ~pending.is_open)
    is_good = is_certain | ((change.objective(weights, settings) <= threshold) & (is_lost | ~is_short))
    goes_on = step.is_new & step.has_time & is_unbalancing & ~is_good
    goes_on &= jnp.where(pending.is_open, makes_progress, is_promising)
    is_kept = (step.is_new & is_good) | goes_on
    now = chain.solution, chain.routes, chain.shared
    before = when(goes_on & ~pending.is_open, lambda _: now, pending.before)
    solution, routes, shared = when(pending.is_open & ~is_kept, lambda _: before, now)
    is_stalled = jnp.where(step.move == Move.SUPPLY, ~is_supplied & ~pending.is_open, pending.is_stalled)
    pending = _Pending(goes_on, is_stalled, centre, threshold, change, before)
    return chain._replace(solution=solution, routes=routes, shared=shared, pending=pending), is_kept


def _task(
    problem: Problem,
    settings: Settings,
    chain: _Chain,
    state: State,
    length: Array,
    relocation: Relocation,
    turn: Array,
    rng: Rng,
) -> tuple[Task, Array]:
    """The repair queue comes first, then a relocation, the docks' balance and the schedule. Also gives the next cursor."""
    repair_queue = state.repair_queue
    entries, is_building = at(repair_queue, chain.cursor + jnp.arange(MOST_REMOVED)), chain.cursor < length
    is_new = at(chain.solution.stops.route_id, entries[0]) == NOBODY
    newcomers = Queue(entries, is_new * jnp.minimum(length - chain.cursor, NEWCOMERS))
    cursor = chain.cursor + is_building * jnp.maximum(newcomers.size, 1)
    move, is_pickup, centre = at(settings.schedule, turn), jnp.bool_(False), jnp.int32(0)
    if pending := chain.pending:
        is_supplying = (chain.shared.offenders.shortage > 0) & (~pending.is_stalled | (turn % _STALLED_TURNS == 0))
        is_pickup = at(settings.pickups.turns, turn) > 0
        is_balancing = (chain.shared.offenders.imbalance > 0) & rng.chance(settings.pickups.supply_share)
        is_supplying |= pending.is_open | (is_pickup & is_balancing)
        move, is_pickup = jnp.where(is_supplying, Move.SUPPLY, move), is_supplying | is_pickup
        is_pickup = jnp.where(
            is_building, entries[0] >= problem.terms.num_customers, is_pickup & (chain.relocations <= 0)
        )
        centre = jnp.where(pending.is_open, pending.centre, rng.below(problem.terms.num_nodes))
    move = jnp.where(is_building, Move.BUILD, jnp.where(chain.relocations > 0, Move.RELOCATE, move))
    offenders, weights, fair = chain.routes.offenders, chain.weights, settings.fair_penalties
    flags = OVERLOADED * ((offenders.overload > 0) & (weights.overload > fair.overload))
    flags += OVERDUE * ((offenders.time_warp > 0) & (weights.time_warp > fair.time_warp))
    anchor = at(repair_queue, chain.cursor - 1)
    return Task(move, is_pickup, centre, flags, newcomers, anchor, cursor == length, relocation, state.proxies), cursor


def _accept(chain: _Chain, trial: Trial, is_accepted: Array) -> _Chain:
    def keep(is_accepted: Array, state: tuple[Solution, Score, Score]) -> tuple[Solution, Score, Score]:
        solution, routes, shared = state
        new = trial.dock_state, trial.sub.stock, routes.plus(trial.route_change), trial.shared
        dock_state, stock, routes, shared = choose(
            is_accepted, new, (solution.dock_state, solution.stock, routes, shared)
        )
        solution = restocked(solution, stock) if stock else solution
        if trial.retimed is not None:
            solution = solution._replace(charges=choose(is_accepted, trial.retimed, solution.charges))
        if trial.departures is not None:
            departures = jnp.where(is_accepted, trial.departures, solution.routes.loading.depart)
            solution = solution._replace(routes=leaving_at(solution.routes, departures))
        solution = stored(solution, trial.sub, trial.charges, troubles(trial.charges), is_accepted)
        if trial.skips is not None:
            solution = without_routes(solution, *trial.skips, is_accepted)
        return solution._replace(dock_state=dock_state), routes, shared

    solution, routes, shared = unless_idle(is_accepted, keep, (chain.solution, chain.routes, chain.shared))
    return chain._replace(solution=solution, routes=routes, shared=shared)


def _shortfall(settings: Settings, score: Score) -> Array:
    """The `violation` of a plan that keeps the rules, but may leave out customers who should be served."""
    return jnp.float32(0) if settings.skipping is None else score.missing * ONE_MISSING


def _remember(context: Context, chain: _Chain, is_recounted: Array, is_complete: Array) -> _Chain:
    """The running sum may have drifted, so a candidate for the best is added up afresh."""
    solution, settings = chain.solution, context.settings
    routes = when(is_recounted, lambda _: counted_afresh(context, solution), chain.routes)
    score = routes.plus(chain.shared)
    violation = score.penalty(settings.fair_penalties, settings.violation_price) + ~score.is_feasible
    violation += _shortfall(settings, score)
    is_best = is_recounted & is_complete & chain.best.is_beaten_by(score.cost, score.fixed, violation)
    best = when(is_best, lambda _: Best(genes_of(solution), score.cost, score.fixed, violation), chain.best)
    return chain._replace(routes=routes, best=best)
