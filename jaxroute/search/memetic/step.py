"""One step: fetch a few routes, move, ruin and recreate them, let doors and pickups follow, and price the result."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Dice, at, choose, row, times, total, unless_idle, when
from jaxroute.search.memetic.bench import Bench, assert_bench, fetch, leaders_of, legs_of, tallied
from jaxroute.search.memetic.dock.amounts import brought, load_limits, reloaded, spare_truck
from jaxroute.search.memetic.dock.collecting import Collection, priorities
from jaxroute.search.memetic.dock.needs import commodities_due, docks_in_need, shortfall, visits_to_mend
from jaxroute.search.memetic.dock.unloading import doors_apart, in_time_for_docks, unloaded
from jaxroute.search.memetic.moves.focus import candidates_around, choose_centre, with_openings, with_second
from jaxroute.search.memetic.moves.handover import best_tail
from jaxroute.search.memetic.moves.kinds import REWIRINGS, Move, is_any
from jaxroute.search.memetic.moves.reassignment import Relocation, reassigned
from jaxroute.search.memetic.moves.recreate import Waiting, recreated
from jaxroute.search.memetic.moves.rewiring import rewired
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue, in_order, ruin, without_stops
from jaxroute.search.memetic.moves.skipping import highest_bids, invited, one_after_the_other
from jaxroute.search.memetic.moves.trips import retoured
from jaxroute.search.memetic.moves.turns import held, requeued
from jaxroute.search.memetic.routes import charges_of
from jaxroute.search.memetic.routes.mending import mended
from jaxroute.search.memetic.routes.queueing import queued
from jaxroute.search.memetic.routes.retiming import apart_from, retimed
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.memetic.routes.timing.clocks import arrivals
from jaxroute.search.memetic.scoring import Score, is_leader, route_score, shared_score, skip_score
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.sides import is_visit, on_side
from jaxroute.search.memetic.solution import Charges, Solution, Tallies, Yard, leaving_at
from jaxroute.search.memetic.tours import joined_up, takes_a_vehicle
from jaxroute.search.problem.arrays import UNUSED

_NEW_VISITS = 8
_GUEST_ROOM_SHARE = 0.75  # of the steps keep room on the bench for those left out; the others fit the longest routes


class Errand(NamedTuple):
    """What a step is asked to do."""

    move: Array
    is_pickup: Array
    centre: Array  # for SUPPLY: a node near the change that it follows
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
        return skip_score(context, row(context.problem.nodes, customers), self.is_left_out - was_out)


class Trial(NamedTuple):
    bench: Bench
    charges: Charges  # [R]
    yard: Yard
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
    centre: Array


def propose(context: Context, solution: Solution, errand: Errand, dice: Dice) -> Proposal:
    """A changed copy of a few routes of one side."""
    context = on_side(context, errand.is_pickup)
    shape, move, tallies = context.shape, errand.move, solution.yard.tallies
    is_due = _commodities(context, solution, move, dice) if shape.features.pickups else UNUSED
    fetched, candidates, anchors = _fetch(context, solution, errand, is_due, dice)
    centre = jnp.where(candidates[0] == NOBODY, errand.centre, candidates[0])
    rest = solution.yard._replace(tallies=tallied(context, tallies, fetched.vans, sign=-1))
    docks = at(context.problem.roads.nearest_docks, centre)
    if shape.features.pickups:
        is_short = jnp.any((shortfall(shape, rest.tallies) > 0) & is_due, axis=1)
        docks = jnp.where(context.is_pickup, docks_in_need(is_short, docks), docks)
    opened = with_openings(context, fetched, tallies, docks, dice)
    bench, rest = _move(context, opened, rest, errand, candidates, dice)

    def rebuild(_: object, state: tuple[Bench, Skips]) -> tuple[Bench, Skips]:
        bench, mean_size = state[0], _mean_size(context, fetched, tallies)
        guests = invited(context, solution, bench, candidates, move, dice) if may_skip else None
        is_ruined = ruin(context, bench, anchors, move, mean_size, MOST_REMOVED - (guests.size if guests else 0), dice)
        supply = _supply(context, bench, rest, move, dice) if shape.features.pickups else None
        bench, queue = without_stops(context, bench, is_ruined | supply.is_spare if supply else is_ruined)
        bench, collection = (
            _restocked(context, solution, bench, supply, errand, is_due, centre, dice) if supply else (bench, None)
        )
        queue = one_after_the_other(queue, guests) if guests else queue
        queue = in_order(context, choose(move == Move.BUILD, errand.newcomers, queue), dice)
        queue = queue._replace(size=jnp.where(context.is_pickup, 0, queue.size))
        bids = highest_bids(context, queue, move, dice) if may_skip else None
        yard = rest._replace(tallies=tallied(context, rest.tallies, bench.vans))
        forced = jnp.where(move == Move.OPEN, dice.among(bench.vans.size == 0), NOBODY)
        # Not always, and not for routes that were left alone: refitting is blind to speed and to the longest duration.
        refits = (move == Move.BUILD) | ((move != Move.RETYPE) & dice.chance(context.settings.refit_share))
        waiting = Waiting(queue, bids, collection, forced)
        bench, is_left_out = recreated(
            in_time_for_docks(context, rest, dice) if rest.held_until is not None else context,
            bench,
            yard,
            waiting,
            lambda vans: refits & (vans.load != opened.vans.load),
            dice,
        )
        skips = Skips(queue, jnp.where(context.is_pickup, 0, is_left_out)) if may_skip else UNUSED
        return bench._replace(vans=joined_up(context, bench.vans)), skips

    may_skip, nobody = shape.features.skipping, jnp.zeros(MOST_REMOVED, jnp.int32)
    has_ruin = ~is_any(move, Move.NONE, Move.DOORS, Move.RELOCATE, Move.HOLD)
    bench, skips = unless_idle(
        has_ruin, rebuild, (bench, Skips(Queue(nobody, nobody[0]), nobody) if may_skip else UNUSED)
    )
    assert_bench(shape, bench)
    is_same = jnp.all(bench.stop == fetched.stop) & jnp.all(bench.vans.vehicle == opened.vans.vehicle)
    is_same &= is_any(move, Move.STRINGS, Move.DISSOLVE, Move.PURGE, Move.OPEN, *REWIRINGS)
    if shape.features.tours:
        is_same &= jnp.all(bench.vans.links.tour == opened.vans.links.tour)
    if shape.features.pickups:
        is_same &= jnp.all(bench.stock.amount == solution.stock.amount)
    return Proposal(bench, rest, leaders_of(fetched), ~is_same, skips, centre)


def _commodities(context: Context, solution: Solution, move: Array, dice: Dice) -> Array:
    """[C] Those that a step on the pickups may collect."""
    return when(
        move == Move.SUPPLY,
        lambda _: commodities_due(context, solution, dice),
        jnp.ones(context.shape.commodities, bool),
    )


class _Supply(NamedTuple):
    wanted: Array  # [D, C] from the bench
    limit: Array  # [R]
    is_spare: Array  # [L]


def _supply(context: Context, bench: Bench, rest: Yard, move: Array, dice: Dice) -> _Supply:
    wanted, limit = shortfall(context.shape, rest.tallies), load_limits(context, bench, rest.tallies, dice)
    none = jnp.zeros(bench.stop.size, bool)
    return _Supply(
        wanted, limit, when(move == Move.SUPPLY, lambda _: spare_truck(context, bench, wanted, limit, dice), none)
    )


def _restocked(
    context: Context,
    solution: Solution,
    bench: Bench,
    supply: _Supply,
    errand: Errand,
    is_due: Array,
    centre: Array,
    dice: Dice,
) -> tuple[Bench, Collection]:
    """On the pickups: the bench with its amounts settled, and what is then to be collected."""
    shape, tallies = context.shape, solution.yard.tallies
    may_overdraw = (errand.move != Move.SUPPLY) & dice.chance(context.settings.pickups.overdraw_share)

    def settle(state: tuple[Bench, Array, Array]) -> tuple[Bench, Array, Array]:
        kept = jnp.where(errand.move == Move.SUPPLY, supply.wanted, supply.wanted - shortfall(shape, tallies))
        bench = reloaded(context, state[0], kept, supply.limit, errand.move, centre, dice)
        short = is_due * (supply.wanted - brought(context, bench.vans))
        return bench, short, priorities(context, solution.stock, bench.stock, centre, dice)

    idle = bench, 0 * supply.wanted, jnp.zeros(context.shape.offers)
    bench, short, priority = when(context.is_pickup & (errand.move != Move.BUILD), settle, idle)
    return bench, Collection(bench.stock, short, priority, supply.limit, errand.stand_ins, may_overdraw)


def _mean_size(context: Context, bench: Bench, tallies: Tallies) -> Array:
    """Of the routes. With pickups, tours or customers left out, only those on the bench are at hand to tell."""
    features = context.shape.features
    if features.pickups or features.tours or features.skipping:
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
    fleet, vans, was_used = context.problem.fleet, bench.vans, leaders != NOBODY
    driving = times(legs_of(context, bench).way.km, at(at(fleet.distance_cost, vans.vehicle), bench.route))
    had_a_vehicle = was_used & (at(solution.vans.links.turn, leaders) == 1) if vans.links else was_used
    fixed = takes_a_vehicle(vans) * at(fleet.fixed_cost, vans.vehicle)
    fixed -= had_a_vehicle * at(fleet.fixed_cost, at(solution.vans.vehicle, leaders))
    former = route_score(row(solution.charges, leaders), was_used)
    former = former.minus(proposal.skips.change(context, solution)) if proposal.skips else former
    saved = former.objective(context.prices.penalties, context.settings)
    return total(driving) - saved + total(fixed) > threshold


def price(context: Context, solution: Solution, errand: Errand, proposal: Proposal, dice: Dice) -> Trial:
    """Let fleets, doors and the docks' times follow, and work out the exact change."""
    (bench, rest, leaders, _, skips, _), side = proposal, on_side(context, errand.is_pickup)
    features, is_truck = context.shape.features, is_visit(context, jnp.arange(context.shape.nodes))
    yard = rest._replace(tallies=tallied(side, rest.tallies, bench.vans))
    bench, yard, unmended = mended(context, side, bench, yard, dice)
    is_off_bench, departures, others = apart_from(is_leader(solution), leaders), None, None
    if features.mixed:
        yard = yard._replace(apart=doors_apart(context, yard))
    if bench.vans.arrival:

        def unload(state: tuple[Bench, Yard]) -> tuple[Bench, Yard]:
            arrival = arrivals(Rule(side), Scene(bench, legs_of(side, bench), yard))
            timed = bench._replace(vans=bench.vans._replace(arrival=arrival))
            trucks = jnp.where(side.is_pickup, leaders_of(bench), NOBODY)
            return timed, unloaded(context, solution, is_off_bench & is_truck, timed, trucks, yard)

        is_changed = (
            side.is_pickup | is_any(errand.move, Move.NONE, Move.HOLD) | jnp.any(yard.inbound != solution.yard.inbound)
        )
        bench, yard = when(is_changed, unload, (bench, yard))
    if features.loading:
        is_settled = (errand.move == Move.QUEUE) | ((errand.move == Move.BUILD) & (errand.newcomers.size == 0))
        bench, departures = queued(context, solution, bench, yard, is_off_bench & ~is_truck, is_settled, dice)
        is_moved = is_off_bench & ~is_truck & (departures != solution.vans.loading.depart)
        others = retimed(context, solution._replace(vans=leaving_at(solution.vans, departures)), yard, is_moved)
    elif features.unloading:
        is_moved = is_off_bench & ~is_truck & at(yard.ready != solution.yard.ready, solution.vans.start)
        others = retimed(context, solution, yard, is_moved)
    charges = charges_of(side, bench, yard)
    change = route_score(charges, bench.vans.size > 0, row(solution.charges, leaders), leaders != NOBODY)
    if others is not None:
        change = change.plus(route_score(others, is_leader(solution), solution.charges, is_leader(solution)))
    change = change.plus(skips.change(context, solution)) if skips else change
    shared = shared_score(context, yard, unmended)
    return Trial(bench, charges, yard, others, departures, change, shared, skips)


def _fetch(
    context: Context, solution: Solution, errand: Errand, is_due: Array, dice: Dice
) -> tuple[Bench, Array, Array]:
    """The bench, the nodes whose routes were wanted, and the [R] position of the one that brought each route."""
    features, move, is_building = context.shape.features, errand.move, errand.move == Move.BUILD
    is_at_hand = errand.stand_ins == jnp.arange(errand.stand_ins.size)
    centre, is_urgent = choose_centre(context, solution, errand.troubles, dice)
    centre = jnp.where(is_building, errand.newcomers.customers[0], at(errand.stand_ins, centre))
    candidates = candidates_around(context, centre, is_urgent, move, dice)
    own_dice = dice.fork(0)  # whatever the features, so that they don't change the later draws
    if features.deadlines:
        candidates = when(
            move == Move.HANDOVER,
            lambda old: with_second(old, best_tail(context, solution, centre, is_at_hand, own_dice)),
            candidates,
        )
    if features.pickups:
        candidates = when(
            move == Move.SUPPLY,
            lambda _: visits_to_mend(context, solution, is_due, errand.centre, is_at_hand, own_dice),
            candidates,
        )
    candidates = jnp.where(at(errand.stand_ins, candidates) == candidates, candidates, NOBODY)
    candidates = jnp.where(
        is_building & (jnp.arange(candidates.size) == candidates.size - 1), errand.anchor, candidates
    )
    room = context.settings.bench_room - is_building * errand.newcomers.size
    if features.skipping or features.pickups:
        guests = choose(
            context.is_pickup, _NEW_VISITS, context.settings.skipping.most_invited if features.skipping else 0
        )
        room -= (~is_building & dice.chance(_GUEST_ROOM_SHARE)) * guests
        candidates = jnp.where(is_visit(context, candidates) == context.is_pickup, candidates, NOBODY)
    room = jnp.where(is_any(move, Move.NONE, Move.HOLD), 0, room)
    bench, members = fetch(context, solution, candidates, room)
    return bench, candidates, at(solution.stops.position, members)


def _move(
    context: Context, bench: Bench, rest: Yard, errand: Errand, candidates: Array, dice: Dice
) -> tuple[Bench, Yard]:
    features, move = context.shape.features, errand.move
    rewires = is_any(move, *REWIRINGS)
    if features.skipping or features.pickups:
        rewires &= jnp.any((bench.stop == candidates[0]) & (candidates[0] != NOBODY))
    bench = when(rewires, lambda old: rewired(context, old, move, candidates[0], candidates[1], dice), bench)
    if features.tours:
        bench = bench._replace(vans=retoured(bench.vans, jnp.where(context.is_pickup, Move.NONE, move), dice))
    if features.loading:
        bench = bench._replace(vans=when(move == Move.QUEUE, lambda old: requeued(context, old, dice), bench.vans))
    if rest.held_until is not None:
        rest = rest._replace(held_until=jnp.where(move == Move.HOLD, held(context, rest, dice), rest.held_until))
    vans, inbound = when(
        is_any(move, Move.RETYPE, Move.DOCKS, Move.DOORS, Move.RELOCATE),
        lambda old: reassigned(context, bench._replace(vans=old[0]), old[1], move, errand.relocation, dice),
        (bench.vans, rest.inbound),
    )
    return bench._replace(vans=vans), rest._replace(inbound=inbound)
