"""Picking from lists, and laying linked lists out in an array."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel.arithmetic import argmin, first, ordered
from jaxroute.search.kernel.form import Tree, is_parallel
from jaxroute.search.kernel.indexing import NOBODY, at, put, rolled, row
from jaxroute.search.kernel.loops import repeat, repeat_while
from jaxroute.search.kernel.scans import sums_before
from jaxroute.search.kernel.tables import put_rows

_LAST = 2**31 - 1


def without(is_removed: Array, most: int) -> tuple[Array, Array]:
    """The indices that are left, in order and then beyond the end; and the first `most` that go, then NOBODY."""
    places = jnp.arange(is_removed.size)
    if is_parallel():
        is_nth = is_removed & (sums_before(is_removed) == jnp.arange(most)[:, None])
        removed = jnp.max(jnp.where(is_nth, places, NOBODY), axis=1)
        is_passed = (removed != NOBODY) & (removed - jnp.arange(most) <= places[:, None])
        return places + jnp.sum(is_passed, axis=1), removed

    def remove(turn: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        left, removed, last = state
        index = first(is_removed & (places > last))
        return left + (places >= index - turn), put(removed, turn, index), index

    return repeat(jnp.minimum(jnp.sum(is_removed), most), remove, (places, jnp.full(most, NOBODY), jnp.int32(NOBODY)))[
        :2
    ]


def packed(values: Array, is_kept: Array) -> Array:
    """Those that are kept, in their order. What comes after them is undefined."""
    if is_parallel():
        return put_rows(values, jnp.where(is_kept, sums_before(is_kept), NOBODY), values, values.size)
    # Only between the first and the last that go is there any work for a loop.
    places, gone = jnp.arange(values.size), jnp.sum(~is_kept)
    low, high = first(~is_kept), jnp.max(jnp.where(is_kept, NOBODY, places))

    def take_next(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return put(state[0], state[1], at(values, low + turn)), state[1] + at(is_kept, low + turn)

    early, end = repeat(high - low, take_next, (values, low))
    return jnp.where(places < end, early, rolled(values, -gone))


def spread(values: Tree, begins: Array, count: Array, size: int) -> Tree:
    """[size] For each place, the row of the last of `count` stretches to have begun. They begin in order, from 0."""
    places = jnp.arange(size)
    if is_parallel():
        return row(values, jnp.sum((begins <= places[:, None]) & (jnp.arange(begins.size) < count), axis=1) - 1)

    def overwrite(number: Array, columns: Tree) -> Tree:
        """Into a margin. A select would become a masked store, which is many times slower on AMD's older cores."""

        def filled(column: Array, value: Array) -> Array:
            stretch = jnp.full(size, value)
            return lax.dynamic_update_slice_in_dim(column, stretch, at(begins, number), 0, allow_negative_indices=False)

        return jax.tree.map(filled, columns, row(values, number))

    margins = jax.tree.map(lambda column: jnp.zeros(2 * size, column.dtype), values)
    return jax.tree.map(lambda column: column[:size], repeat(count, overwrite, margins))


def smallest(keys: Array, is_member: Array, most: int) -> Array:
    """[most] The indices of the members with the least keys, in their order, then NOBODY."""
    places, keys = jnp.arange(keys.size), jnp.where(is_member, ordered(keys), _LAST)
    if is_parallel():
        rank = jnp.sum((keys < keys[:, None]) | ((keys == keys[:, None]) & (places < places[:, None])), axis=1)
        return jnp.max(jnp.where(is_member & (rank == jnp.arange(most)[:, None]), places, NOBODY), axis=1)

    def take_next(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        index = argmin(state[1])
        return put(state[0], turn, index), put(state[1], index, _LAST)

    return repeat(jnp.minimum(jnp.sum(is_member), most), take_next, (jnp.full(most, NOBODY), keys))[0]


def interleaved(size: int, targets: Array, start: Array, count: Array) -> Array:
    """[size] The indices from 0 in order, but with the `count` from `start` on put in at the places `targets`."""
    places, turns = jnp.arange(size), jnp.arange(targets.size)
    if is_parallel():
        targets = jnp.where(turns < count, targets, size)
        newcomer = jnp.max(jnp.where(targets == places[:, None], turns, NOBODY), axis=1)
        return jnp.where(newcomer == NOBODY, places - jnp.sum(targets < places[:, None], axis=1), start + newcomer)

    def insert(turn: Array, source: Array) -> Array:
        target = at(targets, turn)
        # Newcomers count as negative for now, so that later ones leave them alone.
        return jnp.where(places == target, -1 - turn, source - ((places > target) & (source >= 0)))

    source = repeat(count, insert, places)
    return jnp.where(source < 0, start - 1 - source, source)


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


def lined_up(groups: Array, keys: Array, is_member: Array) -> Array:
    """The indices of the members, by group, then by key, then as they stand; and NOBODY for the rest."""
    places, keys = jnp.arange(keys.size), ordered(keys)
    groups, count = jnp.where(is_member, groups, _LAST), jnp.sum(is_member)
    if is_parallel():
        return jnp.where(places < count, lax.sort((groups, keys, places), num_keys=3)[-1], NOBODY)

    def take_next(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        order, waiting = state
        rivals = jnp.where(waiting == jnp.min(waiting), keys, _LAST)
        index = first(rivals == jnp.min(rivals))
        return put(order, turn, index), put(waiting, index, _LAST)

    return repeat(count, take_next, (jnp.full(keys.size, NOBODY), groups))[0]


def walked(
    successor: Array, route_id: Array, position: Array, route_ids: Array, heads: Array, length: int
) -> tuple[Array, Array]:
    """Linked lists laid end to end, each after a head that holds NOBODY: the members, and the list of each place.

    A member knows its `successor`, its list's first member (`route_id`) and its `position` from 1. `route_ids` are the
    lists wanted, or NOBODY for an empty one, and `heads` their places. The last is empty.
    """
    nobody, places = jnp.full(length, NOBODY), jnp.arange(length)
    if is_parallel():
        is_mine = (route_id[:, None] == route_ids) & (route_ids != NOBODY)
        place = jnp.max(jnp.where(is_mine, heads + position[:, None], NOBODY), axis=1)
        members = put_rows(nobody, place, jnp.arange(place.size), place.size)
        return members, jnp.sum(heads[1:] <= places[:, None], axis=1)

    def follow(place: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return put(state[0], place + 1, state[1]), at(successor, state[1])

    def lay_out(number: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        head, (members, lists) = at(heads, number), state
        size = at(heads, number + 1) - head - 1
        members = repeat(size, lambda turn, old: follow(head + turn, old), (members, at(route_ids, number)))[0]
        return members, lists + (places > head + size)

    return repeat(route_ids.size - 1, lay_out, (nobody, 0 * places))
