"""Moves that change no route, but who leaves when."""

from enum import IntEnum, auto

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Dice, at, choose, put, row, times
from jaxroute.search.memetic.bench import gates_of
from jaxroute.search.memetic.routes.timing.clocks import loading_ticks
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Loading, Vans, Yard
from jaxroute.search.memetic.tours import most_over

_OCTAVES = 10  # between the largest nudge and the least
_RELEASE_SHARE = 0.15  # of the moves on a dock, after which it is ready as soon as it can be


class Way(IntEnum):
    TRADE_TURNS = 0  # with another route of its dock
    GO_BEFORE = auto()
    GO_AFTER = auto()
    MAKE_ROOM = auto()  # go before, and leave soon enough not to hold the other up. From here on, only for wishes
    NUDGE = auto()
    LEAVE_AT_ONCE = auto()
    WISH_ANEW = auto()


def _nudge(context: Context, dice: Dice) -> Array:
    """Either way, and of any order of size."""
    return times(context.settings.nudge * (1 / (1 << dice.below(_OCTAVES))), 2 * dice.uniform() - 1)


def requeued(context: Context, vans: Vans, dice: Dice) -> Vans:
    """For the bench's first route."""
    loading, routes = vans.loading, jnp.arange(context.shape.routes)
    way = dice.below(jnp.where(context.problem.terms.flexible, len(Way), Way.MAKE_ROOM))
    partner = dice.among((vans.size > 0) & (routes > 0) & (vans.start == vans.start[0]))
    (door, place), ticks = row((vans.door, loading.depart), partner), at(loading_ticks(context.problem, vans), partner)
    place += jnp.where(way == Way.GO_AFTER, 1, jnp.where(way == Way.TRADE_TURNS, 0, -1))
    joins, is_traded = (routes == 0) & (way <= Way.MAKE_ROOM), (routes == partner) & (way == Way.TRADE_TURNS)

    def changed(column: Array, new: Array) -> Array:
        return jnp.where(joins, new, jnp.where(is_traded, column[0], column))

    wish = jnp.where(way == Way.MAKE_ROOM, jnp.minimum(loading.wish[0], place + 1 - ticks), loading.wish[0])
    wish = jnp.where(way == Way.NUDGE, loading.depart[0] + _nudge(context, dice), wish)
    loading = loading._replace(
        wish=put(loading.wish, 0, jnp.where(way == Way.LEAVE_AT_ONCE, -NEVER, wish)),
        busy=put(loading.busy, 0, jnp.where(way == Way.WISH_ANEW, NOBODY, loading.busy[0])),
    )
    return vans._replace(door=changed(vans.door, door), loading=loading._replace(depart=changed(loading.depart, place)))


def opening_turns(context: Context, vans: Vans, dice: Dice) -> Loading:
    """Each empty route comes first at its door, or after the bench's routes there."""
    is_empty, gates, loading = vans.size == 0, gates_of(context.shape, vans), vans.loading
    last = most_over((gates == gates[:, None]) & ~is_empty, loading.depart) + loading_ticks(context.problem, vans)
    new = loading._replace(depart=jnp.where(dice.chance(0.5), last, -NEVER), wish=-NEVER, busy=NOBODY)  # type: ignore[arg-type]
    return choose(is_empty, new, loading)


def held(context: Context, yard: Yard, dice: Dice) -> Array:
    """[D] The yard's `held_until`, with another for one dock."""
    dock = dice.below(context.problem.terms.num_docks)
    moment = jnp.where(dice.chance(_RELEASE_SHARE), -NEVER, at(yard.ready, dock) + _nudge(context, dice))
    return put(yard.held_until, dock, moment)
