"""Picking from lists, and laying linked lists out in an array."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxroute.search.kernel.arithmetic import first
from jaxroute.search.kernel.form import is_parallel
from jaxroute.search.kernel.indexing import NOBODY, at, put
from jaxroute.search.kernel.loops import repeat, repeat_while
from jaxroute.search.kernel.scans import sums_before
from jaxroute.search.kernel.tables import put_rows


def chosen_first(is_chosen: Array, count: ArrayLike) -> tuple[Array, Array]:
    """Of the first `count` indices, the chosen ones in order, and then the others backwards; and how many are chosen."""
    places = jnp.arange(is_chosen.size)
    if is_parallel():
        before = sums_before(is_chosen & (places < count))
        target = jnp.where(is_chosen, before, count - 1 - (places - before))
        return put_rows(places, target, places, count), jnp.sum(is_chosen & (places < count))

    def deal(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        order, before = state
        is_taken = at(is_chosen, index)
        return put(order, jnp.where(is_taken, before, count - 1 - (index - before)), index), before + is_taken

    return repeat(count, deal, (places, jnp.int32(0)))


def distinct(keys: Array, sizes: Array, room: Array, most: Array, length: int) -> Array:
    """[length] Where each key first occurs, then NOBODY. It ends after `most` keys, or before one that won't fit.

    `sizes` is indexed by key, and what is taken must fit into `room`. Keys that are NOBODY are passed over.
    """
    places = jnp.arange(keys.size)
    if is_parallel():
        is_earlier = places < places[:, None]
        is_new = (keys != NOBODY) & ~jnp.any(is_earlier & (keys == keys[:, None]), axis=1)
        size = jnp.where(is_new, at(sizes, keys), 0)
        rank, filled = (jnp.sum(jnp.where(is_earlier, column, 0), axis=1) for column in (is_new, size))
        is_taken = is_new & (rank < most) & (filled + size <= room)
        return jnp.max(jnp.where(is_taken & (rank == jnp.arange(length)[:, None]), places, NOBODY), axis=1)

    def take_next(state: tuple[Array, ...]) -> tuple[Array, ...]:
        taken, left, rank, room, _ = state
        place = first(left != NOBODY)
        key = at(left, place)
        room -= at(sizes, key)
        fits = (place < keys.size) & (rank < most) & (room >= 0)
        taken = put(taken, rank, jnp.where(fits, place, NOBODY))
        return taken, jnp.where(left == key, NOBODY, left), rank + 1, room, fits & (rank + 1 < length)

    start: tuple[Array, ...] = (jnp.full(length, NOBODY), keys, jnp.int32(0), room, jnp.bool_(True))
    return repeat_while(lambda state: state[-1], take_next, start)[0]


def walked(
    successor: Array, leader: Array, position: Array, leaders: Array, heads: Array, count: Array, length: int
) -> tuple[Array, Array]:
    """Linked lists laid end to end, each after a head that holds NOBODY: the members, and the list of each place.

    A member knows its `successor`, its list's first member (`leader`) and its `position` from 1. `leaders` are the lists
    wanted, or NOBODY for an empty one, `heads` their places, and `count` the places in all.
    """
    nobody, last = jnp.full(length, NOBODY), leaders.size - 1
    if is_parallel():
        is_mine = (leader[:, None] == leaders) & (leaders != NOBODY)
        place = jnp.max(jnp.where(is_mine, heads + position[:, None], NOBODY), axis=1)
        members = put_rows(nobody, place, jnp.arange(place.size), place.size)
        return members, jnp.sum(heads[1:] <= jnp.arange(length)[:, None], axis=1)

    def step(place: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        members, lists, member, number = state
        number += member == NOBODY
        following = jnp.where(member == NOBODY, at(leaders, number), at(successor, member))
        return put(members, place, member), put(lists, place, number), following, number

    start: tuple[Array, ...] = (nobody, jnp.full(length, last), jnp.int32(NOBODY), jnp.int32(-1))
    members, lists, *_ = repeat(count, step, start)
    return members, lists
