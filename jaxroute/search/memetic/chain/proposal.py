"""The first half of a step: fetch a few routes of one side, make a move, then ruin and recreate them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, choose, row, sums_before, unless_idle, when
from jaxroute.search.memetic.chain.scoring import Score, skip_score
from jaxroute.search.memetic.chain.tasks import Task
from jaxroute.search.memetic.dock import needs
from jaxroute.search.memetic.dock.unloading import in_time_for_docks
from jaxroute.search.memetic.moves import (
    amounts,
    consignments,
    departures,
    focus,
    handover,
    pairing,
    rewiring,
    skipping,
    trips,
)
from jaxroute.search.memetic.moves.collecting import Collection, priorities
from jaxroute.search.memetic.moves.kinds import REWIRINGS, Move, is_any
from jaxroute.search.memetic.moves.own_ruin import own_ruin
from jaxroute.search.memetic.moves.reassignment import reassigned
from jaxroute.search.memetic.moves.recreate import Waiting, recreated
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue, in_order, ruin, without_stops
from jaxroute.search.memetic.rules.commitments import is_held
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState, Routes, Solution, Tallies
from jaxroute.search.memetic.solution.sides import is_visit, on_side
from jaxroute.search.memetic.solution.subproblem import Subproblem, assert_subproblem, fetch, route_ids_of, tallied
from jaxroute.search.memetic.solution.tours import joined_up
from jaxroute.search.problem.arrays import UNUSED

_NEW_VISITS = 8
_SPARE_ROOM_SHARE = 0.75  # of the steps keep room for new stops; the others fit the longest routes


class Skips(NamedTuple):
    """The customers that a step had to place."""

    queue: Queue
    is_left_out: Array  # [MOST_REMOVED] 0 or 1

    def change(self, context: Context, solution: Solution) -> Score:
        """In the score of those who are left out."""
        customers = self.queue.customers
        was_out = (jnp.arange(customers.size) < self.queue.size) & (at(solution.stops.route_id, customers) == NOBODY)
        return skip_score(context, row(context.problem.nodes, customers), self.is_left_out - was_out)


class Proposal(NamedTuple):
    sub: Subproblem
    rest: DockState  # without the subproblem's routes
    route_ids: Array  # [R] of the routes as they were fetched
    is_new: Array  # many a ruin is recreated just as it was
    skips: Skips
    centre: Array
    partners: Array = UNUSED  # [N] of all routes, as a move may change those of some outside


def propose(
    context: Context, solution: Solution, task: Task, rng: Rng, scores: Callable[..., Array] | None = None
) -> Proposal:
    """A changed copy of a few routes. `scores` is a user's ruin."""
    context = on_side(context, task.is_pickup)._replace(solution=solution)
    shape, move, tallies, may_skip = context.shape, task.move, solution.dock_state.tallies, context.settings.skipping
    is_due = jnp.ones(shape.commodities, bool)  # to be collected
    if solution.stock:
        is_due = when(task.is_supply, lambda _: needs.commodities_due(context, solution, rng), is_due)
    fetched, candidates, anchors = _fetch(context, solution, task, is_due, rng)
    centre = jnp.where(candidates[0] == NOBODY, task.centre, candidates[0])
    rest = solution.dock_state._replace(tallies=tallied(context, tallies, fetched.routes, sign=-1))
    docks = at(context.problem.roads.nearest_docks, centre)
    if solution.stock:
        wanted = is_due * needs.shortfall(shape, rest.tallies)
        docks = choose(context.is_pickup, needs.docks_in_need(jnp.any(wanted > 0, axis=1), docks), docks)
    if shape.features.consignments and shape.docks > 1:
        docks = consignments.with_twins_dock(context, solution, centre, docks)
    opened, partners = focus.with_openings(context, fetched, tallies, docks, rng), UNUSED
    if shape.features.synchronised:
        opened, rest, partners = _tied(context, opened, rest, move, centre, rng)
    sub, rest = _move(context, opened, rest, task, candidates, rng)

    def rebuild(_: object, state: tuple[Subproblem, Skips]) -> tuple[Subproblem, Skips]:
        sub, mean_size, collection = state[0], _mean_size(context, fetched, tallies), None
        unserved = skipping.unserved_to_insert(context, solution, sub, candidates, move, rng) if may_skip else None
        most = MOST_REMOVED - (unserved.size if unserved else 0)
        is_ruined = ruin(context, sub, anchors, move, mean_size, most, rng)
        if scores:
            is_ruined = own_ruin(scores, context, sub, centre, move == Move.STRINGS, is_ruined, most, rng)
        if shape.features.consignments:
            is_astray = task.is_supply & consignments.is_astray(solution, sub.stop)
            is_ruined = when(task.is_supply, lambda old: _with_priority(is_astray, old, most), is_ruined)
        is_ruined &= ~is_held(context.problem.pins, sub)
        if solution.stock:
            sub, queue, collection = _unloaded(context, solution, sub, rest, task, is_ruined, is_due, centre, rng)
        else:
            sub, queue = without_stops(context, sub, is_ruined)
        queue = skipping.one_after_the_other(queue, unserved) if unserved else queue
        queue = in_order(context, choose(move == Move.BUILD, task.newcomers, queue), rng)
        has_amounts = context.is_pickup if solution.stock else np.False_  # then it places offers, and no queue
        queue = queue._replace(size=~has_amounts * queue.size)
        bids = skipping.highest_bids(context, queue, move, rng) if may_skip else None
        # What a consignment's place is worth depends on pairs and doors, which can only follow once it is there.
        is_empty = rng.chance(0.5) if shape.features.synchronised else True
        forced = jnp.where(move == Move.OPEN, rng.among((sub.routes.size == 0) == is_empty), NOBODY)
        # Not always, and not for routes that were left alone: refitting is blind to speed and to the longest duration.
        refits = (move == Move.BUILD) | ((move != Move.RETYPE) & rng.chance(context.settings.refit_share))
        waiting = Waiting(queue, bids, collection, forced, partial(_may_refit, context, refits, opened.routes))
        hurried = in_time_for_docks(context, rest, rng) if shape.features.unloading else context
        with_routes = rest._replace(tallies=tallied(context, rest.tallies, sub.routes))
        sub, is_left_out = recreated(hurried, sub, with_routes, waiting, rng)
        skips = Skips(queue, ~has_amounts * is_left_out) if may_skip else UNUSED
        return sub._replace(routes=joined_up(context, sub.routes)), skips

    nobody = jnp.zeros(MOST_REMOVED, jnp.int32)
    has_ruin = ~is_any(move, Move.NONE, Move.DOORS, Move.RELOCATE, Move.HOLD, Move.TRUNK)
    sub, skips = unless_idle(has_ruin, rebuild, (sub, Skips(Queue(nobody, nobody[0]), nobody) if may_skip else UNUSED))
    assert_subproblem(shape, sub)
    is_same = jnp.all(sub.stop == fetched.stop) & jnp.all(sub.routes.vehicle == opened.routes.vehicle)
    is_same &= is_any(move, Move.STRINGS, Move.DISSOLVE, Move.PURGE, Move.OPEN, *REWIRINGS)
    if sub.routes.links:
        is_same &= jnp.all(sub.routes.links.tour == opened.routes.links.tour)
    if sub.stock:
        is_same &= ~context.is_pickup | jnp.all(sub.stock.amount == solution.stock.amount)
    return Proposal(sub, rest, route_ids_of(fetched), ~is_same, skips, centre, partners)


def _tied(
    context: Context, sub: Subproblem, rest: DockState, move: Array, centre: Array, rng: Rng
) -> tuple[Subproblem, DockState, Array]:
    """With the openings and the moves that only synchronised sides have; and [N] the partners of all routes."""
    solution = context.solution
    routes = pairing.with_partnered_openings(context, solution, sub.routes, centre, rng)
    routes = when(move == Move.QUEUE, lambda old: departures.retimed_turn(context, old, rng), routes)
    routes, partners = when(
        move == Move.PAIR,
        lambda old: pairing.paired_anew(context, solution, sub._replace(routes=old[0]), centre, rng),
        (routes, solution.routes.turn.partner),
    )
    if rest.preferred is not None:
        preferred = when(
            move == Move.TRUNK, lambda _: consignments.preferring_anew(context, solution, rng), rest.preferred
        )
        rest = rest._replace(preferred=preferred)
    return sub._replace(routes=routes), rest, partners


def _with_priority(is_first: Array, is_second: Array, most: Array | int) -> Array:
    """[L] Those of either kind, but no more than `most`."""
    is_second &= ~is_first
    return (is_first & (sums_before(is_first) < most)) | (
        is_second & (sums_before(is_second) < most - jnp.sum(is_first))
    )


def _may_refit(context: Context, refits: Array, opened: Routes, routes: Routes) -> Array:
    """[R] One whose vehicle also drives on the other side takes another only if it must."""
    may_refit = refits & (routes.load != opened.load)
    if routes.turn is None:
        return may_refit
    is_paired = routes.turn.partner != NOBODY
    if routes.links:
        is_paired = jnp.any(is_paired & (routes.links.tour == routes.links.tour[:, None]), axis=1)
    return may_refit & (~is_paired | (routes.load > at(context.problem.fleet.capacity, routes.vehicle)))


def _fetch(
    context: Context, solution: Solution, task: Task, is_due: Array, rng: Rng
) -> tuple[Subproblem, Array, Array]:
    """The subproblem, the nodes whose routes were wanted, and the [R] position of the one that brought each route."""
    features, move, is_building = context.shape.features, task.move, task.move == Move.BUILD
    is_at_hand = task.proxies == jnp.arange(task.proxies.size)
    centre, is_urgent = focus.choose_centre(context, solution, task.troubles, rng)
    centre = jnp.where(is_building, task.newcomers.customers[0], at(task.proxies, centre))
    candidates = focus.candidates_around(context, centre, is_urgent, move, rng)
    own_rng = rng.fork(0)  # whatever the features, so that they don't change the later draws
    if features.deadlines:
        candidates = when(
            move == Move.HANDOVER,
            lambda old: focus.with_second(old, handover.best_tail(context, solution, centre, is_at_hand, own_rng)),
            candidates,
        )
    if features.pickups:
        candidates = when(
            task.is_supply,
            lambda _: needs.visits_to_rebalance(context, solution, is_due, task.centre, is_at_hand, own_rng),
            candidates,
        )
    if features.synchronised:
        candidates = when(task.is_supply, lambda old: _with_visits_astray(context, solution, old, own_rng), candidates)
    is_priced = is_building & (jnp.arange(candidates.size) == 0)  # even a route that is set aside, once
    candidates = jnp.where((at(task.proxies, candidates) == candidates) | is_priced, candidates, NOBODY)
    candidates = jnp.where(is_building & (jnp.arange(candidates.size) == candidates.size - 1), task.anchor, candidates)
    room = context.settings.room - is_building * task.newcomers.size
    if features.skipping or features.two_sides:
        unserved = choose(
            context.is_pickup, _NEW_VISITS, context.settings.skipping.most_unserved if features.skipping else 0
        )
        room -= (~is_building & rng.chance(_SPARE_ROOM_SHARE)) * unserved
        candidates = jnp.where(is_visit(context, candidates) == context.is_pickup, candidates, NOBODY)
    room = jnp.where(is_any(move, Move.NONE, Move.HOLD, Move.TRUNK), 0, room)
    sub, members = fetch(context, solution, candidates, room)
    return sub, candidates, at(solution.stops.position, members)


def _with_visits_astray(context: Context, solution: Solution, candidates: Array, rng: Rng) -> Array:
    """Those come first; and for consignments, the neighbours of one of them next."""
    astray = consignments.visits_astray(solution, rng)
    if context.shape.features.consignments:
        candidates = jnp.where(astray[0] == NOBODY, candidates, at(context.problem.roads.neighbours, astray[0]))
    places, count = jnp.arange(candidates.size), jnp.sum(astray != NOBODY)
    return jnp.where(places < count, at(astray, places), at(candidates, places - count))


def _move(
    context: Context, sub: Subproblem, rest: DockState, task: Task, candidates: Array, rng: Rng
) -> tuple[Subproblem, DockState]:
    features, move = context.shape.features, task.move
    rewires = is_any(move, *REWIRINGS)
    if features.skipping or features.two_sides:
        rewires &= jnp.any((sub.stop == candidates[0]) & (candidates[0] != NOBODY))
    sub = when(rewires, lambda old: rewiring.rewired(context, old, move, candidates[0], candidates[1], rng), sub)
    if features.tours:
        sub = sub._replace(routes=trips.retoured(sub.routes, jnp.where(context.is_pickup, Move.NONE, move), rng))
    if features.loading:
        sub = sub._replace(
            routes=when(move == Move.QUEUE, lambda old: departures.requeued(context, old, rng), sub.routes)
        )
    if rest.held_until is not None:
        rest = rest._replace(
            held_until=jnp.where(move == Move.HOLD, departures.held(context, rest, rng), rest.held_until)
        )
    routes, inbound = when(
        is_any(move, Move.RETYPE, Move.DOCKS, Move.DOORS, Move.RELOCATE),
        lambda old: reassigned(context, sub._replace(routes=old[0]), old[1], move, task.relocation, rng),
        (sub.routes, rest.inbound),
    )
    return sub._replace(routes=routes), rest._replace(inbound=inbound)


def _unloaded(
    context: Context, solution: Solution, sub: Subproblem, rest: DockState, task: Task, is_ruined: Array,
    is_due: Array, centre: Array, rng: Rng,
) -> tuple[Subproblem, Queue, Collection]:  # fmt: skip
    """`without_stops`, where there are pickups. On their side it also settles amounts, and gives what is to collect."""
    wanted, limit = needs.shortfall(context.shape, rest.tallies), amounts.load_limits(context, sub, rest.tallies, rng)
    is_ruined = when(task.is_supply, lambda old: old | amounts.spare_truck(context, sub, wanted, limit, rng), is_ruined)
    sub, queue = without_stops(context, sub, is_ruined)

    def settle(state: tuple[Subproblem, Array, Array]) -> tuple[Subproblem, Array, Array]:
        kept = wanted - ~task.is_supply * needs.shortfall(context.shape, solution.dock_state.tallies)
        sub = amounts.reloaded(context, state[0], kept, limit, task.is_supply, centre, rng)
        short = is_due * (wanted - amounts.brought(context, sub.routes))
        return sub, short, priorities(context, solution.stock, sub.stock, centre, rng)

    idle = sub, jnp.zeros_like(wanted), jnp.zeros(context.shape.offers)
    sub, short, priority = when(context.is_pickup & (task.move != Move.BUILD), settle, idle)
    may_overdraw = ~task.is_supply & rng.chance(context.settings.pickups.overdraw_share)
    return sub, queue, Collection(sub.stock, short, priority, limit, task.proxies, may_overdraw)


def _mean_size(context: Context, sub: Subproblem, tallies: Tallies) -> Array:
    """Of the routes. With pickups, tours or customers left out, only those in the subproblem are at hand to tell."""
    features = context.shape.features
    if features.two_sides or features.tours or features.skipping:
        return jnp.sum(sub.routes.size) / jnp.maximum(jnp.sum(sub.routes.size > 0), 1)
    return context.problem.terms.num_customers / jnp.maximum(jnp.sum(tallies.used), 1)
