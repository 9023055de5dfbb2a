"""Sorting, and adding up by group. XLA's own sort and scatter can't be part of one kernel on a CPU."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel.form import is_parallel
from jaxroute.search.kernel.indexing import NOBODY, add, at, put


def order_by(*keys: Array) -> Array:
    """The indices in the order of the first key, then of the next, and at last as they stand."""
    places = jnp.arange(keys[0].size)
    if is_parallel():
        return lax.sort((*keys, places), num_keys=len(keys) + 1, is_stable=False)[-1]
    rounds = jnp.asarray(_bitonic_rounds(places.size))

    def compare_pairs(turn: Array, order: Array) -> Array:
        partner = places ^ at(rounds, turn)
        other = at(order, partner)
        comes_first = other < order
        for key in reversed(keys):
            comes_first = jnp.where(at(key, other) == at(key, order), comes_first, at(key, other) < at(key, order))
        return jnp.where((partner < places.size) & (comes_first == (places < partner)), other, order)

    return lax.fori_loop(0, rounds.size, compare_pairs, places) if rounds.size else places


def _bitonic_rounds(size: int) -> np.ndarray:
    """Batcher's network: in each round, the bits in which the places of a pair differ. The lesser always goes first."""
    levels = range((size - 1).bit_length())
    rounds = [[(2 << level) - 1, *(1 << lower for lower in reversed(range(level)))] for level in levels]
    return np.array([bits for merge in rounds for bits in merge], np.int32)


def most_by(group: Array, values: Array, start: Array) -> Array:
    """`start`, raised to the greatest value of each group. What belongs to NOBODY is left out."""
    if is_parallel():
        return start.at[group].max(values, mode="drop", wrap_negative_indices=False)
    values, group = jnp.where(group == NOBODY, start[0], values), jnp.maximum(group, 0)

    def raise_next(member: Array, most: Array) -> Array:
        return put(most, at(group, member), jnp.maximum(at(most, at(group, member)), at(values, member)))

    return lax.fori_loop(0, group.size, raise_next, start)


def sums_by(group: Array, amounts: Array, groups: int) -> Array:
    """[groups, ...] The sums of whole numbers, a row for each member. What belongs to NOBODY is left out."""
    sums, amounts = jnp.zeros((groups, *amounts.shape[1:]), jnp.int32), amounts.astype(jnp.int32)
    if is_parallel():
        return sums.at[group].add(amounts, mode="drop", wrap_negative_indices=False)

    def add_next(member: Array, sums: Array) -> Array:
        return add(sums, at(group, member), at(amounts, member) * (at(group, member) != NOBODY))

    return lax.fori_loop(0, group.size, add_next, sums)
