"""The exact price of a proposal, once fleets, doors and the docks' times have followed it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, put_rows, row, times, total, when
from jaxroute.search.memetic.chain.proposal import Proposal, Skips
from jaxroute.search.memetic.chain.scoring import Score, route_score, shared_score, troubles
from jaxroute.search.memetic.chain.synchronising import synchronised
from jaxroute.search.memetic.chain.tasks import Task
from jaxroute.search.memetic.dock.partners import named_back, partners_kept, with_partners
from jaxroute.search.memetic.dock.repair import repaired
from jaxroute.search.memetic.dock.unloading import doors_apart, unloaded
from jaxroute.search.memetic.moves.departures import with_pauses
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.moves.skipping import without_routes
from jaxroute.search.memetic.rules import charges_of
from jaxroute.search.memetic.rules.queueing import queued
from jaxroute.search.memetic.rules.retiming import apart_from, retimed
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import arrivals
from jaxroute.search.memetic.rules.timing.spans import with_spans
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState, Solution, is_first_stop, leaving_at
from jaxroute.search.memetic.solution.sides import is_visit, on_side
from jaxroute.search.memetic.solution.subproblem import Subproblem, legs_of, restocked, route_ids_of, stored
from jaxroute.search.memetic.solution.tours import takes_a_vehicle
from jaxroute.search.problem.arrays import UNUSED


class Trial(NamedTuple):
    sub: Subproblem
    charges: Charges  # [R]
    dock_state: DockState
    retimed: tuple[Charges, Array] | None  # [N] the charges and the departures of all routes, where doors have queues
    route_change: Score
    shared: Score
    skips: Skips
    solution: Solution = UNUSED  # with all of that stored, where pricing needs the whole


def is_hopeless(context: Context, solution: Solution, shared: Score, proposal: Proposal, threshold: Array) -> Array:
    """Whether the new routes' vehicles and driving alone cost too much.

    Never asked where pricing is as quick as this, or where a step may save on what no route is charged for.
    """
    features = context.shape.features
    if features.pickups or features.loading or not features.timed or (features.consignments and features.skipping):
        return jnp.bool_(False)
    sub, route_ids = proposal.sub, proposal.route_ids
    fleet, routes, was_used = context.problem.fleet, sub.routes, route_ids != NOBODY
    driving = times(legs_of(context, sub).way.km, at(at(fleet.distance_cost, routes.vehicle), sub.route))
    had_a_vehicle = was_used & (at(solution.routes.links.turn, route_ids) == 1) if routes.links else was_used
    fixed = takes_a_vehicle(routes) * at(fleet.fixed_cost, routes.vehicle)
    fixed -= had_a_vehicle * at(fleet.fixed_cost, at(solution.routes.vehicle, route_ids))
    former = route_score(row(solution.charges, route_ids), was_used)
    former = former.minus(proposal.skips.change(context, solution)) if proposal.skips else former
    saved = former.objective(context.prices.penalties, context.settings)
    if features.synchronised:  # at best all that the timetable charges goes, and two vehicles become one
        saved += shared._replace(fixed=2 * jnp.max(fleet.fixed_cost)).objective(
            context.prices.penalties, context.settings
        )
    return total(driving) - saved + total(fixed) > threshold


def price(context: Context, solution: Solution, task: Task, proposal: Proposal, rng: Rng) -> Trial:
    """The proposal as it would be stored, with the change in the score."""
    (sub, rest, route_ids, _, skips, *_), side = proposal, on_side(context, task.is_pickup)
    features, is_truck = context.shape.features, is_visit(context, jnp.arange(context.shape.nodes))
    sub, docks, unrepaired = repaired(context, side, sub, rest, rng)
    is_route, others = is_first_stop(solution), None
    is_outside = apart_from(is_route, route_ids)
    if docks.apart is not None:
        docks = docks._replace(apart=doors_apart(context, docks))

    def unload(state: tuple[Subproblem, DockState]) -> tuple[Subproblem, DockState]:
        arrival = arrivals(Rule(side), Routing(sub, legs_of(side, sub), docks))
        timed = sub._replace(routes=sub.routes._replace(arrival=arrival))
        trucks = jnp.where(side.is_pickup, route_ids_of(sub), NOBODY)
        return timed, unloaded(context, solution, is_outside & is_truck, timed, trucks, docks)

    if features.unloading:
        is_changed = is_any(task.move, Move.NONE, Move.HOLD) | jnp.any(docks.inbound != solution.dock_state.inbound)
        sub, docks = when(side.is_pickup | is_changed, unload, (sub, docks))
    if features.loading:
        is_settled = (task.move == Move.QUEUE) | ((task.move == Move.BUILD) & (task.newcomers.size == 0))
        sub, departures = queued(context, solution, sub, docks, is_outside & ~is_truck, is_settled, rng)
        is_moved = is_outside & ~is_truck & (departures != solution.routes.loading.depart)
        moved = solution._replace(routes=leaving_at(solution.routes, departures))
        others = retimed(context, moved, docks, is_moved), departures
    charges = charges_of(side, sub, docks)
    change = route_score(charges, sub.routes.size > 0, row(solution.charges, route_ids), route_ids != NOBODY)
    if others is not None:
        change = change.plus(route_score(others[0], is_route, solution.charges, is_route))
    change = change.plus(skips.change(context, solution)) if skips else change
    trial = Trial(sub, charges, docks, others, change, shared_score(context, docks, unrepaired), skips)
    if not features.synchronised:
        return trial
    return _timetabled(
        context, side, solution._replace(routes=with_partners(solution.routes, proposal.partners)), task, trial, rng
    )


def _timetabled(context: Context, side: Context, solution: Solution, task: Task, trial: Trial, rng: Rng) -> Trial:
    """The trial with its whole solution, and the score of that one's timetable."""
    sub, is_settled = trial.sub, (task.move == Move.BUILD) & (task.newcomers.size == 0)
    routes, clocks = with_spans(side, sub, trial.dock_state, is_settled, rng)
    if solution.drives:
        is_changed = (routes.span.whole.busy != sub.routes.span.whole.busy) & ~is_settled
        routes, states = with_pauses(side, routes, is_changed, task.move, is_settled, rng)
        state = put_rows(solution.drives.state, route_ids_of(sub), states, states.size, may_skip=True)
        solution = solution._replace(drives=solution.drives._replace(state=state))
    sub = sub._replace(routes=partners_kept(side, solution, routes))
    solution = restocked(solution, sub.stock) if sub.stock else solution
    solution = stored(
        solution._replace(dock_state=trial.dock_state), sub, trial.charges, troubles(trial.charges), True, clocks
    )
    solution = without_routes(solution, *trial.skips, True) if trial.skips else solution
    solution, score = synchronised(context, named_back(context, solution, sub))
    return trial._replace(solution=solution, shared=trial.shared.plus(score))
