"""One step: fetch a few routes, move, ruin and recreate them, let doors and pickups follow, and price the result."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Dice, at, choose, rarely, row, times, total, unless_idle, when
from jaxroute.search.memetic.bench import Bench, assert_bench, fetch, leaders_of, legs_of, tallied
from jaxroute.search.memetic.moves.focus import candidates_around, choose_centre, with_openings, with_second
from jaxroute.search.memetic.moves.handover import best_tail
from jaxroute.search.memetic.moves.kinds import REWIRINGS, Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation, reassigned
from jaxroute.search.memetic.moves.recreate import recreated
from jaxroute.search.memetic.moves.rewiring import rewired
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue, in_order, ruined
from jaxroute.search.memetic.moves.skipping import highest_bids, invited, one_after_the_other
from jaxroute.search.memetic.moves.trips import retoured
from jaxroute.search.memetic.moves.turns import held, requeued
from jaxroute.search.memetic.pickups.moves import varied
from jaxroute.search.memetic.pickups.settling import settled
from jaxroute.search.memetic.pickups.visits import Pickups
from jaxroute.search.memetic.routes import charges_of
from jaxroute.search.memetic.routes.docking import jobs_of
from jaxroute.search.memetic.routes.mending import mended
from jaxroute.search.memetic.routes.queueing import queued
from jaxroute.search.memetic.routes.retiming import apart_from, retimed
from jaxroute.search.memetic.routes.unloading import supplied
from jaxroute.search.memetic.scoring import Score, is_leader, route_score, shared_score, skip_score
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Solution, Tallies, Yard, leaving_at
from jaxroute.search.memetic.tours import joined_up, takes_a_vehicle
from jaxroute.search.problem.arrays import UNUSED

_GUEST_ROOM_SHARE = 0.75  # of the steps keep room on the bench for those left out; the others fit the longest routes


class Errand(NamedTuple):
    """What a step is asked to do."""

    move: Array
    troubles: Array  # the flags of routes that deserve more attention
    newcomers: Queue  # for BUILD; if there are none, its first entry is on the route to be priced
    anchor: Array  # for BUILD: a customer who has a route, or NOBODY
    is_complete: Array  # whether every customer has a route after it
    relocation: Relocation
    stand_ins: Array  # see `State`


class Skips(NamedTuple):
    """The customers that a step had to place."""

    queue: Queue
    is_left_out: Array  # [MOST_REMOVED] 0 or 1

    def change(self, context: Context, solution: Solution) -> Score:
        customers = self.queue.customers
        was_out = (jnp.arange(customers.size) < self.queue.size) & (at(solution.stops.leader, customers) == NOBODY)
        return skip_score(context, row(context.problem.customers, customers), self.is_left_out - was_out)


class Trial(NamedTuple):
    bench: Bench
    charges: Charges  # [R]
    yard: Yard
    pickups: Pickups | None
    retimed: Charges | None  # [N] of the routes off the bench, if they can change
    departures: Array | None  # [N] likewise
    route_change: Score
    shared: Score
    skips: Skips


class Proposal(NamedTuple):
    bench: Bench
    rest: Yard  # without the bench's routes
    leaders: Array  # [R] of the routes as they were fetched
    is_new: Array  # many a ruin is recreated just as it was
    skips: Skips


def propose(context: Context, solution: Solution, errand: Errand, dice: Dice) -> Proposal:
    shape, move, tallies = context.shape, errand.move, solution.yard.tallies
    fetched, candidates, anchors = _fetch(context, solution, errand, dice)
    rest = solution.yard._replace(tallies=tallied(shape, tallies, fetched.vans, sign=-1))
    opened = with_openings(context, fetched, tallies, candidates[0], dice)
    bench, rest = _move(context, opened, rest, errand, candidates, dice)

    def rebuild(_: object, state: tuple[Bench, Skips]) -> tuple[Bench, Skips]:
        bench, mean_size = state[0], _mean_size(context, fetched, tallies)
        guests = invited(context, solution, bench, candidates, move, dice) if may_skip else None
        bench, queue = ruined(
            context, bench, anchors, move, mean_size, MOST_REMOVED - (guests.size if guests else 0), dice
        )
        queue = one_after_the_other(queue, guests) if guests else queue
        queue = in_order(context, choose(move == Move.BUILD, errand.newcomers, queue), dice)
        bids = highest_bids(context, queue, move, dice) if may_skip else None
        yard = rest._replace(tallies=tallied(shape, rest.tallies, bench.vans))
        forced = jnp.where(move == Move.OPEN, dice.among(bench.vans.size == 0), NOBODY)
        # Not always, and not for routes that were left alone: refitting is blind to speed and to the longest duration.
        refits = (move == Move.BUILD) | ((move != Move.RETYPE) & dice.chance(context.settings.refit_share))
        bench, is_left_out = recreated(
            context, bench, yard, queue, bids, forced, lambda vans: refits & (vans.load != opened.vans.load), dice
        )
        return bench._replace(vans=joined_up(context, bench.vans)), Skips(queue, is_left_out) if may_skip else UNUSED

    may_skip, nobody = shape.features.skipping, jnp.zeros(MOST_REMOVED, jnp.int32)
    has_ruin = ~is_any(move, Move.NONE, Move.DOORS, Move.PICKUPS, Move.RELOCATE, Move.HOLD)
    bench, skips = unless_idle(
        has_ruin, rebuild, (bench, Skips(Queue(nobody, nobody[0]), nobody) if may_skip else UNUSED)
    )
    assert_bench(shape, bench)
    is_same = jnp.all(bench.stop == fetched.stop) & jnp.all(bench.vans.vehicle == opened.vans.vehicle)
    is_same &= is_any(move, Move.STRINGS, Move.DISSOLVE, Move.PURGE, Move.OPEN, *REWIRINGS)
    if shape.features.tours:
        is_same &= jnp.all(bench.vans.links.tour == opened.vans.links.tour)
    return Proposal(bench, rest, leaders_of(fetched), ~is_same, skips)


def _mean_size(context: Context, bench: Bench, tallies: Tallies) -> Array:
    """Of the routes. With tours or customers left out, only those on the bench are at hand to tell."""
    if context.shape.features.tours or context.shape.features.skipping:
        return jnp.sum(bench.vans.size) / jnp.maximum(jnp.sum(bench.vans.size > 0), 1)
    return context.problem.terms.num_customers / jnp.maximum(jnp.sum(tallies.used), 1)


def is_hopeless(context: Context, solution: Solution, proposal: Proposal, threshold: Array) -> Array:
    """Whether the new routes' vehicles and driving alone cost too much.

    Never asked where pricing is as quick as this, or where a step may save on what no route is charged for.
    """
    features = context.shape.features
    if features.pickups or features.loading or not features.timed:
        return jnp.bool_(False)
    bench, leaders = proposal.bench, proposal.leaders
    fleet, vans, was_used = context.problem.vans, bench.vans, leaders != NOBODY
    driving = times(legs_of(context, bench).way.km, at(at(fleet.distance_cost, vans.vehicle), bench.route))
    had_a_vehicle = was_used & (at(solution.vans.links.turn, leaders) == 1) if vans.links else was_used
    fixed = takes_a_vehicle(vans) * at(fleet.fixed_cost, vans.vehicle)
    fixed -= had_a_vehicle * at(fleet.fixed_cost, at(solution.vans.vehicle, leaders))
    former = route_score(row(solution.charges, leaders), was_used)
    former = former.minus(proposal.skips.change(context, solution)) if proposal.skips else former
    saved = former.objective(context.prices.penalties, context.settings)
    return total(driving) - saved + total(fixed) > threshold


def price(
    context: Context, solution: Solution, errand: Errand, proposal: Proposal, is_wanted: Array, dice: Dice
) -> Trial:
    """Let fleets, doors and pickups follow, and work out the exact change."""
    bench, rest, leaders, _, skips = proposal
    yard = rest._replace(tallies=tallied(context.shape, rest.tallies, bench.vans))
    bench, yard, unmended = mended(context, bench, yard, dice)
    yard, pickups = _collect(context, yard, solution.pickups, errand.move, errand.is_complete & is_wanted, dice)
    is_off_bench, departures, others = apart_from(is_leader(solution), leaders), None, None
    if context.shape.features.loading:
        is_settled = (errand.move == Move.QUEUE) | ((errand.move == Move.BUILD) & (errand.newcomers.size == 0))
        bench, departures = queued(context, solution, bench, yard, is_off_bench, is_settled, dice)
        is_moved = is_off_bench & (departures != solution.vans.loading.depart)
        others = retimed(context, solution._replace(vans=leaving_at(solution.vans, departures)), yard, is_moved)
    elif context.shape.features.after_pickup:
        is_moved = is_off_bench & at(yard.ready != solution.yard.ready, solution.vans.start)
        others = retimed(context, solution, yard, is_moved)
    charges = charges_of(context, bench, yard)
    change = route_score(charges, bench.vans.size > 0, row(solution.charges, leaders), leaders != NOBODY)
    if others is not None:
        change = change.plus(route_score(others, is_leader(solution), solution.charges, is_leader(solution)))
    change = change.plus(skips.change(context, solution)) if skips else change
    shared = shared_score(context, yard, pickups, unmended)
    return Trial(bench, charges, yard, pickups, others, departures, change, shared, skips)


def _fetch(context: Context, solution: Solution, errand: Errand, dice: Dice) -> tuple[Bench, Array, Array]:
    """The bench, the customers whose routes were wanted, and the [R] position of the one that brought each route."""
    move, is_building = errand.move, errand.move == Move.BUILD
    centre, is_urgent = choose_centre(context, solution, errand.troubles, dice)
    centre = jnp.where(is_building, errand.newcomers.customers[0], at(errand.stand_ins, centre))
    candidates = candidates_around(context, centre, is_urgent, move, dice)
    own_dice = dice.fork(0)  # whatever the features, so that they don't change the later draws
    if context.shape.features.due_times:
        is_at_hand = errand.stand_ins == jnp.arange(errand.stand_ins.size)
        candidates = when(
            move == Move.HANDOVER,
            lambda old: with_second(old, best_tail(context, solution, centre, is_at_hand, own_dice)),
            candidates,
        )
    candidates = jnp.where(at(errand.stand_ins, candidates) == candidates, candidates, NOBODY)
    candidates = jnp.where(
        is_building & (jnp.arange(candidates.size) == candidates.size - 1), errand.anchor, candidates
    )
    room = context.settings.bench_room - is_building * errand.newcomers.size
    if context.shape.features.skipping:
        room -= (~is_building & dice.chance(_GUEST_ROOM_SHARE)) * context.settings.most_invited
    room = jnp.where(is_any(move, Move.NONE, Move.PICKUPS, Move.HOLD), 0, room)
    bench, members = fetch(context, solution, candidates, room)
    return bench, candidates, at(solution.stops.position, members)


def _move(
    context: Context, bench: Bench, rest: Yard, errand: Errand, candidates: Array, dice: Dice
) -> tuple[Bench, Yard]:
    features, move = context.shape.features, errand.move
    rewires = is_any(move, *REWIRINGS)
    if features.skipping:
        rewires &= jnp.any((bench.stop == candidates[0]) & (candidates[0] != NOBODY))
    bench = when(rewires, lambda old: rewired(context, old, move, candidates[0], candidates[1], dice), bench)
    if features.tours:
        bench = bench._replace(vans=retoured(bench.vans, move, dice))
    if features.loading:
        bench = bench._replace(vans=when(move == Move.QUEUE, lambda old: requeued(context, old, dice), bench.vans))
    if rest.held_until is not None:
        rest = rest._replace(held_until=jnp.where(move == Move.HOLD, held(context, rest, dice), rest.held_until))
    if not (features.several_types or features.several_docks or features.doors):
        return bench, rest
    vans, inbound = when(
        is_any(move, Move.RETYPE, Move.DOCKS, Move.DOORS, Move.RELOCATE),
        lambda old: reassigned(context, bench._replace(vans=old[0]), old[1], move, errand.relocation, dice),
        (bench.vans, rest.inbound),
    )
    return bench._replace(vans=vans), rest._replace(inbound=inbound)


def _collect(
    context: Context, yard: Yard, pickups: Pickups | None, move: Array, is_wanted: Array, dice: Dice
) -> tuple[Yard, Pickups | None]:
    """The pickups follow what the docks need, and the docks may wait for them."""
    if pickups is None:
        return yard, None
    pickups = rarely(move == Move.PICKUPS, lambda old: varied(context, old, dice), pickups)
    is_thorough = is_any(move, Move.BUILD, Move.PICKUPS, Move.DOCKS, Move.RELOCATE)
    pickups = settled(context, pickups, jobs_of(context, yard), is_wanted, is_thorough, dice)
    return supplied(context, yard, pickups), pickups
