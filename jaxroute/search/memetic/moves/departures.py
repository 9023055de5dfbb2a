"""Moves that change no route, but who leaves when."""

from enum import IntEnum, auto

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, at, choose, put, row, times
from jaxroute.search.memetic.moves.kinds import Move
from jaxroute.search.memetic.rules.timing.clocks import loading_ticks
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import CHANGED, TO_BE_TIMED, DockState, Loading, Routes
from jaxroute.search.memetic.solution.subproblem import door_ids_of
from jaxroute.search.memetic.solution.tours import most_over

_OCTAVES = 10  # between the largest nudge and the least
_RELEASE_SHARE = 0.15  # of the moves on a dock, after which it is ready as soon as it can be
_RESET_SHARE = 0.3  # likewise, of those on a route's turn
_AFTER_BREAK_SHARE = 0.1  # likewise: it leaves so late that it needs no break
_NEW_TRAFFIC_SHARE = 0.2  # likewise: it leaves or returns as the traffic changes
_TIMED_SHARE, _NEW_BREAKS_SHARE = 0.85, 0.25  # of the changed routes, where there are pauses
_TRUCK_MARGIN = 3  # nudges, at most


class Way(IntEnum):
    TRADE_TURNS = 0  # with another route of its dock
    GO_BEFORE = auto()
    GO_AFTER = auto()
    MAKE_ROOM = (
        auto()
    )  # go before, and leave soon enough not to hold the other up. From here on, only for requested departures
    NUDGE = auto()
    LEAVE_AT_ONCE = auto()
    REQUEST_ANEW = auto()


def _nudge(context: Context, rng: Rng) -> Array:
    """Either way, and of any order of size."""
    return times(context.settings.nudge * (1 / (1 << rng.below(_OCTAVES))), 2 * rng.uniform() - 1)


def requeued(context: Context, routes: Routes, rng: Rng) -> Routes:
    """For the subproblem's first route."""
    loading, rows = routes.loading, jnp.arange(context.shape.routes)
    way = rng.below(jnp.where(context.problem.terms.flexible, len(Way), Way.MAKE_ROOM))
    partner = rng.among((routes.size > 0) & (rows > 0) & (routes.start == routes.start[0]))
    (door, place), ticks = (
        row((routes.door, loading.depart), partner),
        at(loading_ticks(context.problem, routes), partner),
    )
    place += jnp.where(way == Way.GO_AFTER, 1, jnp.where(way == Way.TRADE_TURNS, 0, -1))
    joins, is_traded = (rows == 0) & (way <= Way.MAKE_ROOM), (rows == partner) & (way == Way.TRADE_TURNS)

    def changed(column: Array, new: Array) -> Array:
        return jnp.where(joins, new, jnp.where(is_traded, column[0], column))

    requested = jnp.where(
        way == Way.MAKE_ROOM, jnp.minimum(loading.requested[0], place + 1 - ticks), loading.requested[0]
    )
    requested = jnp.where(way == Way.NUDGE, loading.depart[0] + _nudge(context, rng), requested)
    loading = loading._replace(
        requested=put(loading.requested, 0, jnp.where(way == Way.LEAVE_AT_ONCE, -NEVER, requested)),
        busy=put(loading.busy, 0, jnp.where(way == Way.REQUEST_ANEW, NOBODY, loading.busy[0])),
    )
    return routes._replace(
        door=changed(routes.door, door), loading=loading._replace(depart=changed(loading.depart, place))
    )


def retimed_turn(context: Context, routes: Routes, rng: Rng) -> Routes:
    """Where the sides are synchronised: the subproblem's first route asks for another moment, or place in its queue."""
    turn, ties = routes.turn, context.problem.ties
    may_wait = (ties.minds_waiting | bool(ties.pauses)) & (context.is_pickup | context.problem.terms.flexible)
    waits, is_reset, nudge = (
        may_wait & (~ties.has_queues | rng.chance(0.5)),
        rng.chance(_RESET_SHARE),
        _nudge(context, rng),
    )
    requested = jnp.where(waits, jnp.where(is_reset, -NEVER, turn.moment[0] + nudge), turn.requested[0])
    for own in ties.pauses.breaks if ties.pauses else ():
        over = at(own.over, routes.vehicle[0])
        requested = jnp.where(waits & rng.chance(_AFTER_BREAK_SHARE) & (over > -NEVER), over, requested)
    if context.shape.traffic:
        starts = ties.pauses.traffic.starts
        edge = at(starts, rng.among(jnp.abs(starts) < NEVER)) - times(routes.span.whole.busy[0], rng.chance(0.5))
        requested = jnp.where(waits & rng.chance(_NEW_TRAFFIC_SHARE) & (edge > -NEVER), edge, requested)
    patience = jnp.where(waits, turn.patience[0], ~is_reset * nudge)
    return routes._replace(
        turn=turn._replace(requested=put(turn.requested, 0, requested), patience=put(turn.patience, 0, patience))
    )


def with_pauses(
    side: Context, routes: Routes, is_changed: Array, move: Array, is_settled: Array, rng: Rng
) -> tuple[Routes, Array]:
    """The routes with fresh guesses at what their drives depend on; and [R] the state of each one's `Drive`."""
    turn, span, ties, rows = routes.turn, routes.span, side.problem.ties, jnp.arange(side.shape.routes)
    if side.shape.features.two_sides:  # a truck that is due before its dock opens has no soonest moment to start from
        in_time = jnp.minimum(span.whole.start_by, span.closes - span.whole.busy)
        guess = in_time - times(side.settings.nudge, _TRUCK_MARGIN * rng.uniform(rows) * rng.uniform())
        is_guessed = side.is_pickup & ~side.problem.terms.after_pickup & (turn.requested == -NEVER)
        turn = turn._replace(requested=jnp.where(is_guessed, guess, turn.requested))
        is_changed |= is_guessed
    if turn.breaks is not None:
        is_drawn = (is_changed | (rows == 0)) & ~is_settled & rng.chance(_NEW_BREAKS_SHARE, rows)
        turn = turn._replace(breaks=jnp.where(is_drawn, rng.below(side.shape.breaks + 1, rows), turn.breaks))
    is_timed = jnp.where(move == Move.QUEUE, (rows == 0) & rng.chance(0.5), is_changed & rng.chance(_TIMED_SHARE))
    is_timed &= side.is_pickup | (side.problem.terms.flexible & ties.minds_waiting)
    return routes._replace(turn=turn), jnp.where(is_timed, TO_BE_TIMED, CHANGED)


def opening_turns(context: Context, routes: Routes, rng: Rng) -> Loading:
    """Each empty route comes first at its door, or after the subproblem's routes there."""
    is_empty, door_ids, loading = routes.size == 0, door_ids_of(context.shape, routes), routes.loading
    last = most_over((door_ids == door_ids[:, None]) & ~is_empty, loading.depart) + loading_ticks(
        context.problem, routes
    )
    new = loading._replace(depart=jnp.where(rng.chance(0.5), last, -NEVER), requested=-NEVER, busy=NOBODY)  # type: ignore[arg-type]
    return choose(is_empty, new, loading)


def held(context: Context, dock_state: DockState, rng: Rng) -> Array:
    """[D] The dock state's `held_until`, with another for one dock."""
    dock = rng.below(context.problem.terms.num_docks)
    moment = jnp.where(rng.chance(_RELEASE_SHARE), -NEVER, at(dock_state.ready, dock) + _nudge(context, rng))
    return put(dock_state.held_until, dock, moment)
