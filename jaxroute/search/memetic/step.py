"""One step: fetch a few routes, move, ruin and recreate them, let doors and pickups follow, and price the result."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, choose, row, times, total, unless_idle, when
from jaxroute.search.memetic.dock.needs import commodities_due, docks_in_need, shortfall, visits_to_rebalance
from jaxroute.search.memetic.dock.repair import repaired
from jaxroute.search.memetic.dock.unloading import doors_apart, in_time_for_docks, unloaded
from jaxroute.search.memetic.moves.amounts import brought, load_limits, reloaded, spare_truck
from jaxroute.search.memetic.moves.collecting import Collection, priorities
from jaxroute.search.memetic.moves.departures import held, requeued
from jaxroute.search.memetic.moves.focus import candidates_around, choose_centre, with_openings, with_second
from jaxroute.search.memetic.moves.handover import best_tail
from jaxroute.search.memetic.moves.kinds import REWIRINGS, Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation, reassigned
from jaxroute.search.memetic.moves.recreate import Waiting, recreated
from jaxroute.search.memetic.moves.rewiring import rewired
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue, in_order, ruin, without_stops
from jaxroute.search.memetic.moves.skipping import highest_bids, one_after_the_other, unserved_to_insert
from jaxroute.search.memetic.moves.trips import retoured
from jaxroute.search.memetic.rules import charges_of
from jaxroute.search.memetic.rules.queueing import queued
from jaxroute.search.memetic.rules.retiming import apart_from, retimed
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import arrivals
from jaxroute.search.memetic.scoring import Score, is_first_stop, route_score, shared_score, skip_score
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState, Solution, Tallies, leaving_at
from jaxroute.search.memetic.solution.sides import is_visit, on_side
from jaxroute.search.memetic.solution.subproblem import (
    Subproblem,
    assert_subproblem,
    fetch,
    legs_of,
    route_ids_of,
    tallied,
)
from jaxroute.search.memetic.solution.tours import joined_up, takes_a_vehicle
from jaxroute.search.problem.arrays import UNUSED

_NEW_VISITS = 8
_SPARE_ROOM_SHARE = (
    0.75  # of the steps keep room in the subproblem for those left out; the others fit the longest routes
)


class Task(NamedTuple):
    """What a step is asked to do."""

    move: Array
    is_pickup: Array
    centre: Array  # for SUPPLY: a node near the change that it follows
    troubles: Array  # the flags of routes that deserve more attention
    newcomers: Queue  # for BUILD; if there are none, its first entry is on the route to be priced
    anchor: Array  # for BUILD: a customer who has a route, or NOBODY
    is_complete: Array  # whether every customer has a route after it
    relocation: Relocation
    proxies: Array  # see `State`


class Skips(NamedTuple):
    """The customers that a step had to place."""

    queue: Queue
    is_left_out: Array  # [MOST_REMOVED] 0 or 1

    def change(self, context: Context, solution: Solution) -> Score:
        customers = self.queue.customers
        was_out = (jnp.arange(customers.size) < self.queue.size) & (at(solution.stops.route_id, customers) == NOBODY)
        return skip_score(context, row(context.problem.nodes, customers), self.is_left_out - was_out)


class Trial(NamedTuple):
    sub: Subproblem
    charges: Charges  # [R]
    dock_state: DockState
    retimed: Charges | None  # [N] of the routes outside the subproblem, if they can change
    departures: Array | None  # [N] likewise
    route_change: Score
    shared: Score
    skips: Skips


class Proposal(NamedTuple):
    sub: Subproblem
    rest: DockState  # without the subproblem's routes
    route_ids: Array  # [R] of the routes as they were fetched
    is_new: Array  # many a ruin is recreated just as it was
    skips: Skips
    centre: Array


def propose(context: Context, solution: Solution, task: Task, rng: Rng) -> Proposal:
    """A changed copy of a few routes of one side."""
    context = on_side(context, task.is_pickup)
    shape, move, tallies = context.shape, task.move, solution.dock_state.tallies
    is_due = _commodities(context, solution, move, rng) if shape.features.pickups else UNUSED
    fetched, candidates, anchors = _fetch(context, solution, task, is_due, rng)
    centre = jnp.where(candidates[0] == NOBODY, task.centre, candidates[0])
    rest = solution.dock_state._replace(tallies=tallied(context, tallies, fetched.routes, sign=-1))
    docks = at(context.problem.roads.nearest_docks, centre)
    if shape.features.pickups:
        is_short = jnp.any((shortfall(shape, rest.tallies) > 0) & is_due, axis=1)
        docks = jnp.where(context.is_pickup, docks_in_need(is_short, docks), docks)
    opened = with_openings(context, fetched, tallies, docks, rng)
    sub, rest = _move(context, opened, rest, task, candidates, rng)

    def rebuild(_: object, state: tuple[Subproblem, Skips]) -> tuple[Subproblem, Skips]:
        sub, mean_size = state[0], _mean_size(context, fetched, tallies)
        unserved = unserved_to_insert(context, solution, sub, candidates, move, rng) if may_skip else None
        is_ruined = ruin(context, sub, anchors, move, mean_size, MOST_REMOVED - (unserved.size if unserved else 0), rng)
        supply = _supply(context, sub, rest, move, rng) if shape.features.pickups else None
        sub, queue = without_stops(context, sub, is_ruined | supply.is_spare if supply else is_ruined)
        sub, collection = (
            _restocked(context, solution, sub, supply, task, is_due, centre, rng) if supply else (sub, None)
        )
        queue = one_after_the_other(queue, unserved) if unserved else queue
        queue = in_order(context, choose(move == Move.BUILD, task.newcomers, queue), rng)
        queue = queue._replace(size=jnp.where(context.is_pickup, 0, queue.size))
        bids = highest_bids(context, queue, move, rng) if may_skip else None
        dock_state = rest._replace(tallies=tallied(context, rest.tallies, sub.routes))
        forced = jnp.where(move == Move.OPEN, rng.among(sub.routes.size == 0), NOBODY)
        # Not always, and not for routes that were left alone: refitting is blind to speed and to the longest duration.
        refits = (move == Move.BUILD) | ((move != Move.RETYPE) & rng.chance(context.settings.refit_share))
        waiting = Waiting(queue, bids, collection, forced)
        sub, is_left_out = recreated(
            in_time_for_docks(context, rest, rng) if rest.held_until is not None else context,
            sub,
            dock_state,
            waiting,
            lambda routes: refits & (routes.load != opened.routes.load),
            rng,
        )
        skips = Skips(queue, jnp.where(context.is_pickup, 0, is_left_out)) if may_skip else UNUSED
        return sub._replace(routes=joined_up(context, sub.routes)), skips

    may_skip, nobody = shape.features.skipping, jnp.zeros(MOST_REMOVED, jnp.int32)
    has_ruin = ~is_any(move, Move.NONE, Move.DOORS, Move.RELOCATE, Move.HOLD)
    sub, skips = unless_idle(has_ruin, rebuild, (sub, Skips(Queue(nobody, nobody[0]), nobody) if may_skip else UNUSED))
    assert_subproblem(shape, sub)
    is_same = jnp.all(sub.stop == fetched.stop) & jnp.all(sub.routes.vehicle == opened.routes.vehicle)
    is_same &= is_any(move, Move.STRINGS, Move.DISSOLVE, Move.PURGE, Move.OPEN, *REWIRINGS)
    if shape.features.tours:
        is_same &= jnp.all(sub.routes.links.tour == opened.routes.links.tour)
    if shape.features.pickups:
        is_same &= jnp.all(sub.stock.amount == solution.stock.amount)
    return Proposal(sub, rest, route_ids_of(fetched), ~is_same, skips, centre)


def _commodities(context: Context, solution: Solution, move: Array, rng: Rng) -> Array:
    """[C] Those that a step on the pickups may collect."""
    return when(
        move == Move.SUPPLY,
        lambda _: commodities_due(context, solution, rng),
        jnp.ones(context.shape.commodities, bool),
    )


class _Supply(NamedTuple):
    wanted: Array  # [D, C] from the subproblem
    limit: Array  # [R]
    is_spare: Array  # [L]


def _supply(context: Context, sub: Subproblem, rest: DockState, move: Array, rng: Rng) -> _Supply:
    wanted, limit = shortfall(context.shape, rest.tallies), load_limits(context, sub, rest.tallies, rng)
    none = jnp.zeros(sub.stop.size, bool)
    return _Supply(
        wanted, limit, when(move == Move.SUPPLY, lambda _: spare_truck(context, sub, wanted, limit, rng), none)
    )


def _restocked(
    context: Context,
    solution: Solution,
    sub: Subproblem,
    supply: _Supply,
    task: Task,
    is_due: Array,
    centre: Array,
    rng: Rng,
) -> tuple[Subproblem, Collection]:
    """On the pickups: the subproblem with its amounts settled, and what is then to be collected."""
    shape, tallies = context.shape, solution.dock_state.tallies
    may_overdraw = (task.move != Move.SUPPLY) & rng.chance(context.settings.pickups.overdraw_share)

    def settle(state: tuple[Subproblem, Array, Array]) -> tuple[Subproblem, Array, Array]:
        kept = jnp.where(task.move == Move.SUPPLY, supply.wanted, supply.wanted - shortfall(shape, tallies))
        sub = reloaded(context, state[0], kept, supply.limit, task.move, centre, rng)
        short = is_due * (supply.wanted - brought(context, sub.routes))
        return sub, short, priorities(context, solution.stock, sub.stock, centre, rng)

    idle = sub, 0 * supply.wanted, jnp.zeros(context.shape.offers)
    sub, short, priority = when(context.is_pickup & (task.move != Move.BUILD), settle, idle)
    return sub, Collection(sub.stock, short, priority, supply.limit, task.proxies, may_overdraw)


def _mean_size(context: Context, sub: Subproblem, tallies: Tallies) -> Array:
    """Of the routes. With pickups, tours or customers left out, only those in the subproblem are at hand to tell."""
    features = context.shape.features
    if features.pickups or features.tours or features.skipping:
        return jnp.sum(sub.routes.size) / jnp.maximum(jnp.sum(sub.routes.size > 0), 1)
    return context.problem.terms.num_customers / jnp.maximum(jnp.sum(tallies.used), 1)


def is_hopeless(context: Context, solution: Solution, proposal: Proposal, threshold: Array) -> Array:
    """Whether the new routes' vehicles and driving alone cost too much.

    Never asked where pricing is as quick as this, or where a step may save on what no route is charged for.
    """
    features = context.shape.features
    if features.pickups or features.loading or not features.timed:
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
    return total(driving) - saved + total(fixed) > threshold


def price(context: Context, solution: Solution, task: Task, proposal: Proposal, rng: Rng) -> Trial:
    """Let fleets, doors and the docks' times follow, and work out the exact change."""
    (sub, rest, route_ids, _, skips, _), side = proposal, on_side(context, task.is_pickup)
    features, is_truck = context.shape.features, is_visit(context, jnp.arange(context.shape.nodes))
    dock_state = rest._replace(tallies=tallied(side, rest.tallies, sub.routes))
    sub, dock_state, unrepaired = repaired(context, side, sub, dock_state, rng)
    is_outside, departures, others = apart_from(is_first_stop(solution), route_ids), None, None
    if features.mixed:
        dock_state = dock_state._replace(apart=doors_apart(context, dock_state))
    if sub.routes.arrival:

        def unload(state: tuple[Subproblem, DockState]) -> tuple[Subproblem, DockState]:
            arrival = arrivals(Rule(side), Routing(sub, legs_of(side, sub), dock_state))
            timed = sub._replace(routes=sub.routes._replace(arrival=arrival))
            trucks = jnp.where(side.is_pickup, route_ids_of(sub), NOBODY)
            return timed, unloaded(context, solution, is_outside & is_truck, timed, trucks, dock_state)

        is_changed = (
            side.is_pickup
            | is_any(task.move, Move.NONE, Move.HOLD)
            | jnp.any(dock_state.inbound != solution.dock_state.inbound)
        )
        sub, dock_state = when(is_changed, unload, (sub, dock_state))
    if features.loading:
        is_settled = (task.move == Move.QUEUE) | ((task.move == Move.BUILD) & (task.newcomers.size == 0))
        sub, departures = queued(context, solution, sub, dock_state, is_outside & ~is_truck, is_settled, rng)
        is_moved = is_outside & ~is_truck & (departures != solution.routes.loading.depart)
        others = retimed(
            context, solution._replace(routes=leaving_at(solution.routes, departures)), dock_state, is_moved
        )
    elif features.unloading:
        is_moved = is_outside & ~is_truck & at(dock_state.ready != solution.dock_state.ready, solution.routes.start)
        others = retimed(context, solution, dock_state, is_moved)
    charges = charges_of(side, sub, dock_state)
    change = route_score(charges, sub.routes.size > 0, row(solution.charges, route_ids), route_ids != NOBODY)
    if others is not None:
        change = change.plus(route_score(others, is_first_stop(solution), solution.charges, is_first_stop(solution)))
    change = change.plus(skips.change(context, solution)) if skips else change
    shared = shared_score(context, dock_state, unrepaired)
    return Trial(sub, charges, dock_state, others, departures, change, shared, skips)


def _fetch(
    context: Context, solution: Solution, task: Task, is_due: Array, rng: Rng
) -> tuple[Subproblem, Array, Array]:
    """The subproblem, the nodes whose routes were wanted, and the [R] position of the one that brought each route."""
    features, move, is_building = context.shape.features, task.move, task.move == Move.BUILD
    is_at_hand = task.proxies == jnp.arange(task.proxies.size)
    centre, is_urgent = choose_centre(context, solution, task.troubles, rng)
    centre = jnp.where(is_building, task.newcomers.customers[0], at(task.proxies, centre))
    candidates = candidates_around(context, centre, is_urgent, move, rng)
    own_rng = rng.fork(0)  # whatever the features, so that they don't change the later draws
    if features.deadlines:
        candidates = when(
            move == Move.HANDOVER,
            lambda old: with_second(old, best_tail(context, solution, centre, is_at_hand, own_rng)),
            candidates,
        )
    if features.pickups:
        candidates = when(
            move == Move.SUPPLY,
            lambda _: visits_to_rebalance(context, solution, is_due, task.centre, is_at_hand, own_rng),
            candidates,
        )
    candidates = jnp.where(at(task.proxies, candidates) == candidates, candidates, NOBODY)
    candidates = jnp.where(is_building & (jnp.arange(candidates.size) == candidates.size - 1), task.anchor, candidates)
    room = context.settings.room - is_building * task.newcomers.size
    if features.skipping or features.pickups:
        unserved = choose(
            context.is_pickup, _NEW_VISITS, context.settings.skipping.most_unserved if features.skipping else 0
        )
        room -= (~is_building & rng.chance(_SPARE_ROOM_SHARE)) * unserved
        candidates = jnp.where(is_visit(context, candidates) == context.is_pickup, candidates, NOBODY)
    room = jnp.where(is_any(move, Move.NONE, Move.HOLD), 0, room)
    sub, members = fetch(context, solution, candidates, room)
    return sub, candidates, at(solution.stops.position, members)


def _move(
    context: Context, sub: Subproblem, rest: DockState, task: Task, candidates: Array, rng: Rng
) -> tuple[Subproblem, DockState]:
    features, move = context.shape.features, task.move
    rewires = is_any(move, *REWIRINGS)
    if features.skipping or features.pickups:
        rewires &= jnp.any((sub.stop == candidates[0]) & (candidates[0] != NOBODY))
    sub = when(rewires, lambda old: rewired(context, old, move, candidates[0], candidates[1], rng), sub)
    if features.tours:
        sub = sub._replace(routes=retoured(sub.routes, jnp.where(context.is_pickup, Move.NONE, move), rng))
    if features.loading:
        sub = sub._replace(routes=when(move == Move.QUEUE, lambda old: requeued(context, old, rng), sub.routes))
    if rest.held_until is not None:
        rest = rest._replace(held_until=jnp.where(move == Move.HOLD, held(context, rest, rng), rest.held_until))
    routes, inbound = when(
        is_any(move, Move.RETYPE, Move.DOCKS, Move.DOORS, Move.RELOCATE),
        lambda old: reassigned(context, sub._replace(routes=old[0]), old[1], move, task.relocation, rng),
        (sub.routes, rest.inbound),
    )
    return sub._replace(routes=routes), rest._replace(inbound=inbound)
