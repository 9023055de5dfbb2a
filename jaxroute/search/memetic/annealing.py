"""One generation of one individual: some hundreds of steps of simulated annealing."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, Dice, at, choose, repeat, unless_idle, when
from jaxroute.search.memetic.bench import stored
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.moves.skipping import without_routes
from jaxroute.search.memetic.schedules import (
    STRICTNESS,
    adapted,
    fever,
    generosity_at,
    softness_at,
    stiffened,
    temperature_at,
)
from jaxroute.search.memetic.scoring import (
    OVERDUE,
    OVERLOADED,
    Score,
    counted_afresh,
    is_leader,
    nothing,
    route_score,
    troubles,
)
from jaxroute.search.memetic.settings import Context, Excesses, Prices, Settings
from jaxroute.search.memetic.solution import Solution, genes_of, leaving_at
from jaxroute.search.memetic.step import Errand, Trial, is_hopeless, price, propose
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import ONE_MISSING, Best, Moment

_DRAWS_A_STEP = 48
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
    agenda: Array  # [N] the leaders of an initial plan's routes, then the customers without a route, then NOBODY
    cursor: Array  # how much of the agenda is done
    stand_ins: Array  # [N] each customer itself; or, if another individual is working on it, one of this one's
    heat: Array  # a factor on the first temperature
    weights: Excesses  # of the penalties
    objective: Array
    is_copy: Array  # 1 for a copy of a better individual, made since the last generation
    midway: Midway
    best: Best


class _Chain(NamedTuple):
    solution: Solution
    routes: Score  # a running sum
    shared: Score
    cursor: Array
    relocations: Array  # steps still to be made
    weights: Excesses
    best: Best


def anneal(shape: Shape, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
    dice, progress = Dice(state.key).fork(moment.generation), moment.progress
    temperature, softness = temperature_at(settings, state.heat, progress), softness_at(settings, progress)
    generosity = generosity_at(settings, progress)
    solution, agenda_length = state.solution, jnp.sum(state.agenda != NOBODY)
    may_relocate = (state.is_copy > 0) & (progress < settings.relocation_ends)
    strictest = jax.tree.map(lambda fair: STRICTNESS * fair, settings.fair_penalties)
    # What is broken in other territories can't be mended here, so it must not drive the penalties up.
    is_foreign = state.stand_ins != jnp.arange(shape.customers)
    elsewhere = route_score(solution.charges, is_leader(solution) & is_foreign)
    fresh = Midway(elsewhere, nothing(), _relocation(problem, solution, may_relocate, dice))
    routes, shared, relocation = choose(moment.part == 0, fresh, state.midway)

    def step(turn: Array, chain: _Chain) -> _Chain:
        errand, cursor = _errand(settings, chain, state, agenda_length, relocation, turn)
        is_lost, draw = ~chain.best.is_drivable, dice.fork(turn, _DRAWS_A_STEP)
        own = chain.routes.minus(elsewhere)
        usual = stiffened(settings, chain.weights, own.excesses)
        # The first plan is built under the strictest penalties, so that it is feasible if it easily can be.
        weights = choose(is_lost & (errand.move == Move.BUILD), strictest, usual)
        prices = Prices(weights, *softness, is_thrifty=draw.chance(0.5), generosity=generosity)
        context = Context(shape, problem, settings, prices)
        proposal = propose(context, chain.solution, errand, draw)
        threshold = draw.exponential(jnp.maximum(temperature, is_lost * fever(settings, usual, own)))
        is_forced = is_any(errand.move, Move.NONE, Move.BUILD, Move.RELOCATE)

        def judge(is_new: Array, chain: _Chain) -> _Chain:
            trial = price(context, chain.solution, errand, proposal, is_new, draw)
            worsening = trial.route_change.plus(trial.shared.minus(chain.shared)).objective(weights, settings)
            score = chain.routes.plus(trial.route_change).plus(trial.shared)
            is_better = chain.best.is_beaten_by(score.cost, score.fixed, _shortfall(settings, score))
            is_record = (turn > 0) & score.is_feasible & is_better
            is_accepted = is_new & (is_forced | is_record | (worsening <= threshold))
            is_recounted = (turn == 0) | (is_accepted & (is_record | is_lost))
            return _remember(context, _accept(chain, trial, is_accepted), is_recounted, errand.is_complete)

        must_know = is_forced | is_lost | (chain.shared.breaches > 0)
        is_worth_pricing = must_know | ~is_hopeless(context, chain.solution, proposal, threshold)
        chain = unless_idle(proposal.is_new & is_worth_pricing, judge, chain)
        offenders = chain.routes.minus(elsewhere).plus(chain.shared).offenders
        return chain._replace(
            cursor=cursor,
            relocations=chain.relocations - (errand.move == Move.RELOCATE),
            weights=adapted(settings, chain.weights, offenders, is_lost),
        )

    chain = _Chain(solution, routes, shared, state.cursor, relocation.steps, state.weights, state.best)
    steps = settings.schedule.size // moment.parts
    chain = repeat(steps, lambda turn, chain: step(moment.part * steps + turn, chain), chain)
    midway = Midway(chain.routes, chain.shared, relocation._replace(steps=chain.relocations))
    return state._replace(
        solution=chain.solution,
        cursor=chain.cursor,
        weights=chain.weights,
        objective=chain.routes.plus(chain.shared).objective(chain.weights, settings),
        is_copy=state.is_copy * (chain.cursor < agenda_length),
        midway=midway if moment.parts > 1 else state.midway,
        best=chain.best,
    )


def _relocation(problem: Problem, solution: Solution, is_wanted: Array, dice: Dice) -> Relocation:
    """Another choice of docks looks far worse until its routes have settled.

    So it is forced on a copy, which has until the next selection to prove itself.
    """
    count, docks, leaders = problem.terms.num_customers, problem.terms.num_docks, solution.stops.leader
    leader = at(leaders, dice.below(count))
    old = jnp.where(leader == NOBODY, dice.below(docks), at(solution.vans.start, leader))
    other = dice.below(docks - 1)
    steps = is_wanted * jnp.clip(count // _CUSTOMERS_A_RELOCATION, _FEWEST_RELOCATIONS, _MOST_RELOCATIONS)
    return Relocation(steps, old, other + (other >= old), jnp.int32(dice.chance(_WHOLE_RELOCATIONS)))


def _errand(
    settings: Settings, chain: _Chain, state: State, length: Array, relocation: Relocation, turn: Array
) -> tuple[Errand, Array]:
    """The agenda comes first, then a relocation, then the schedule. Also gives the cursor after the step."""
    agenda = state.agenda
    entries, is_building = at(agenda, chain.cursor + jnp.arange(MOST_REMOVED)), chain.cursor < length
    is_new = at(chain.solution.stops.leader, entries[0]) == NOBODY
    newcomers = Queue(entries, is_new * jnp.minimum(length - chain.cursor, NEWCOMERS))
    cursor = chain.cursor + is_building * jnp.maximum(newcomers.size, 1)
    move = jnp.where(
        is_building, Move.BUILD, jnp.where(chain.relocations > 0, Move.RELOCATE, at(settings.schedule, turn))
    )
    offenders, weights, fair = chain.routes.offenders, chain.weights, settings.fair_penalties
    flags = OVERLOADED * ((offenders.overload > 0) & (weights.overload > fair.overload))
    flags += OVERDUE * ((offenders.overtime > 0) & (weights.overtime > fair.overtime))
    anchor = at(agenda, chain.cursor - 1)
    return Errand(move, flags, newcomers, anchor, cursor == length, relocation, state.stand_ins), cursor


def _accept(chain: _Chain, trial: Trial, is_accepted: Array) -> _Chain:
    def keep(is_accepted: Array, state: tuple[Solution, Score, Score]) -> tuple[Solution, Score, Score]:
        solution, routes, shared = state
        new = trial.yard, trial.pickups, routes.plus(trial.route_change), trial.shared
        yard, pickups, routes, shared = choose(is_accepted, new, (solution.yard, solution.pickups, routes, shared))
        if trial.retimed is not None:
            solution = solution._replace(charges=choose(is_accepted, trial.retimed, solution.charges))
        if trial.departures is not None:
            departures = jnp.where(is_accepted, trial.departures, solution.vans.loading.depart)
            solution = solution._replace(vans=leaving_at(solution.vans, departures))
        solution = stored(solution, trial.bench, trial.charges, troubles(trial.charges), is_accepted)
        if trial.skips is not None:
            solution = without_routes(solution, *trial.skips, is_accepted)
        return solution._replace(yard=yard, pickups=pickups), routes, shared

    solution, routes, shared = unless_idle(is_accepted, keep, (chain.solution, chain.routes, chain.shared))
    return chain._replace(solution=solution, routes=routes, shared=shared)


def _shortfall(settings: Settings, score: Score) -> Array:
    """The `breach` of a plan that keeps the rules, but may leave out customers who should be served."""
    return jnp.float32(0) if settings.missing_price is None else score.missing * ONE_MISSING


def _remember(context: Context, chain: _Chain, is_recounted: Array, is_complete: Array) -> _Chain:
    """The running sum may have drifted, so a candidate for the best is added up afresh."""
    solution, settings = chain.solution, context.settings
    routes = when(is_recounted, lambda _: counted_afresh(context, solution), chain.routes)
    score = routes.plus(chain.shared)
    breach = score.penalty(settings.fair_penalties, settings.breach_price) + ~score.is_feasible
    breach += _shortfall(settings, score)
    is_best = is_recounted & is_complete & chain.best.is_beaten_by(score.cost, score.fixed, breach)
    best = when(is_best, lambda _: Best(genes_of(solution), score.cost, score.fixed, breach), chain.best)
    return chain._replace(routes=routes, best=best)
