"""Whether a step is kept, and what that changes."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import Rng, choose, times, unless_idle, when
from jaxroute.search.memetic.chain.proposal import Proposal
from jaxroute.search.memetic.chain.scoring import Score, counted_afresh, troubles
from jaxroute.search.memetic.chain.state import PARTS, Chain, Pending
from jaxroute.search.memetic.chain.tasks import Task
from jaxroute.search.memetic.chain.trial import Trial, price
from jaxroute.search.memetic.moves.kinds import FORCED, is_any
from jaxroute.search.memetic.moves.skipping import without_routes
from jaxroute.search.memetic.settings import Context, Settings
from jaxroute.search.memetic.solution.arrays import Solution, genes_of, leaving_at
from jaxroute.search.memetic.solution.subproblem import restocked, stored
from jaxroute.search.protocol import ONE_MISSING, Best

_BLIND_SHARE = 0.02  # of the changes that unbalance the docks, which the pickups follow however bad they look


def judged(
    context: Context, chain: Chain, task: Task, proposal: Proposal, threshold: Array, is_new: Array, rng: Rng
) -> Chain:
    """The chain with the proposal priced, and accepted if it worsens the objective by no more than the threshold."""
    settings, is_lost = context.settings, ~chain.best.is_drivable
    trial = price(context, chain.solution, task, proposal, rng)
    change = trial.route_change.plus(trial.shared.minus(chain.shared))
    score = chain.routes.plus(trial.route_change).plus(trial.shared)
    is_better = chain.best.is_beaten_by(score.cost, score.fixed, _shortfall(settings, score))
    is_record = (task.turn > 0) & score.is_feasible & is_better
    is_certain = is_any(task.move, *FORCED) | is_record
    is_accepted = is_new & (is_certain | (change.objective(context.prices.penalties, settings) <= threshold))
    if chain.pending:
        step = change, threshold, proposal.centre
        chain, is_accepted = _with_pickups_following(context, chain, task, step, is_new, is_certain, rng)
    is_recounted = (task.turn == 0) | (is_accepted & (is_record | is_lost))
    return _remember(context, _accept(chain, trial, is_accepted), is_recounted, task.is_complete)


def _with_pickups_following(
    context: Context, chain: Chain, task: Task, step: tuple[Score, Array, Array], is_new: Array, is_certain: Array,
    rng: Rng,
) -> tuple[Chain, Array]:  # fmt: skip
    """The chain with a pending change begun, carried on or undone; and whether the step's routes are to be kept."""
    settings, pending, own = context.settings, chain.pending, step[0].excesses
    was_open = task.is_supply & pending.is_open
    change, threshold, centre = choose(
        was_open, (pending.change.plus(step[0]), pending.threshold, pending.centre), step
    )
    is_short, is_supplied = change.excesses.shortage > 0, task.is_supply & (own.shortage < 0) & ~was_open
    is_cheap = change.objective(context.prices.penalties, settings) <= threshold
    is_good = is_certain | is_supplied | (is_cheap & (~chain.best.is_drivable | ~is_short))
    is_promising = (_outlook(context, change, rng) <= threshold) | rng.chance(_BLIND_SHARE)
    is_promising = jnp.where(was_open, own.shortage + own.imbalance < 0, is_promising & ~task.is_pickup)
    # Only a shortage or a truck saved may upset the schedule, so that the lanes of a GPU mostly work on the same side.
    is_followed = task.may_be_followed | (change.trucks < 0) | context.shape.features.synchronised
    is_followed = is_short | ((change.excesses.imbalance > 0) & is_followed)
    has_time = (task.turn + 1) % (settings.schedule.size // PARTS) > 0
    goes_on = is_new & ~is_good & is_promising & is_followed & has_time
    is_kept, now = (is_new & is_good) | goes_on, (chain.solution, chain.routes, chain.shared)
    before = when(goes_on & ~was_open, lambda _: now, pending.before)
    solution, routes, shared = when(was_open & ~is_kept, lambda _: before, now)
    is_stalled = jnp.where(task.is_supply, ~is_supplied & ~was_open, pending.is_stalled) & has_time
    pending = Pending(goes_on, is_stalled, centre, threshold, change, before)
    return chain._replace(solution=solution, routes=routes, shared=shared, pending=pending), is_kept


def _outlook(context: Context, change: Score, rng: Rng) -> Array:
    """A hopeful guess at what a change will come to once the pickups have followed."""
    balanced = change.excesses._replace(shortage=jnp.float32(0), imbalance=jnp.float32(0))
    trucks = jnp.minimum(change.trucks, times(change.trucks, 1 - rng.uniform() / 2))
    if context.shape.features.consignments:  # where each counts as a truck of its own, though it may be free
        trucks = times(jnp.minimum(change.trucks, 0), rng.uniform())
    objective = change._replace(excesses=balanced).objective(context.prices.penalties, context.settings)
    return objective + trucks - rng.exponential(context.settings.pickups.optimism)


def _accept(chain: Chain, trial: Trial, is_accepted: Array) -> Chain:
    def keep(is_accepted: Array, state: tuple[Solution, Score, Score]) -> tuple[Solution, Score, Score]:
        solution, routes, shared = state
        if trial.solution:
            return choose(is_accepted, (trial.solution, routes.plus(trial.route_change), trial.shared), state)
        new = trial.dock_state, trial.sub.stock, routes.plus(trial.route_change), trial.shared
        docks, stock, routes, shared = choose(is_accepted, new, (solution.dock_state, solution.stock, routes, shared))
        solution = restocked(solution, stock) if stock else solution
        if trial.retimed:
            charges, departures = choose(is_accepted, trial.retimed, (solution.charges, solution.routes.loading.depart))
            solution = solution._replace(charges=charges, routes=leaving_at(solution.routes, departures))
        solution = stored(solution, trial.sub, trial.charges, troubles(trial.charges), is_accepted)
        if trial.skips is not None:
            solution = without_routes(solution, *trial.skips, is_accepted)
        return solution._replace(dock_state=docks), routes, shared

    solution, routes, shared = unless_idle(is_accepted, keep, (chain.solution, chain.routes, chain.shared))
    return chain._replace(solution=solution, routes=routes, shared=shared)


def _shortfall(settings: Settings, score: Score) -> Array:
    """The `violation` of a plan that keeps the rules, but may leave out customers who should be served."""
    return jnp.float32(0) if settings.skipping is None else score.missing * ONE_MISSING


def _remember(context: Context, chain: Chain, is_recounted: Array, is_complete: Array) -> Chain:
    """The running sum may have drifted, so a candidate for the best is added up afresh."""
    solution, settings = chain.solution, context.settings
    routes = when(is_recounted, lambda _: counted_afresh(context, solution), chain.routes)
    score = routes.plus(chain.shared)
    violation = score.penalty(settings.fair_penalties, settings.violation_price) + ~score.is_feasible
    violation += _shortfall(settings, score)
    is_best = is_recounted & is_complete & chain.best.is_beaten_by(score.cost, score.fixed, violation)
    best = when(is_best, lambda _: Best(genes_of(solution), score.cost, score.fixed, violation), chain.best)
    return chain._replace(routes=routes, best=best)
