"""Running results along routes that lie end to end in one array.

After Hillis and Steele: each round multiplies the number of entries that a result covers.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel.form import Tree, is_parallel
from jaxroute.search.kernel.indexing import at, put_row, row, shifted
from jaxroute.search.kernel.loops import repeat

_MOST_PAIRED = 64  # up to this length, comparing all pairs in one go beats several rounds
_RADIX = 4  # entries merged in a round of the parallel form

Merge = Callable[[Tree, Tree], Tree]


def scan_along(merge: Merge[Tree], entries: Tree, depth: Array | np.ndarray, backwards: bool = False) -> Tree:
    """Each entry, merged with the `depth` entries before it.

    `merge(earlier, later)` must be associative and exact. `backwards`, the earlier entries have the higher indices.
    """
    return (_unrolled if is_parallel() else _looped)(merge, entries, depth, backwards)


def _merged(merge: Merge[Tree], earlier: Tree, later: Tree, is_wanted: Array | np.ndarray) -> Tree:
    def select(new: Array, old: Array) -> Array:
        return jnp.where(is_wanted.reshape(-1, *[1] * (old.ndim - 1)), new, old)

    return jax.tree.map(select, merge(earlier, later), later)


def _looped(merge: Merge[Tree], entries: Tree, depth: Array | np.ndarray, backwards: bool) -> Tree:
    """As many rounds as the longest route needs. Beside a margin, a shifted column is a plain slice."""
    size = depth.size
    own = 0 if backwards else size

    def part(columns: Tree, start: Array | int) -> Tree:
        return jax.tree.map(
            lambda column: lax.dynamic_slice_in_dim(column, start, size, allow_negative_indices=False), columns
        )

    def placed(columns: Tree, values: Tree, start: Array | int = own) -> Tree:
        return jax.tree.map(lambda column, new: lax.dynamic_update_slice_in_dim(column, new, start, 0), columns, values)

    def double(turn: Array, columns: Tree) -> Tree:
        reach = 1 << turn
        earlier = part(columns, own + reach if backwards else own - reach)
        return placed(columns, _merged(merge, earlier, part(columns, own), depth >= reach))

    margins = jax.tree.map(lambda column: jnp.zeros((2 * size, *column.shape[1:]), column.dtype), entries)
    rounds = 32 - lax.clz(jnp.max(depth))
    # At a place that XLA knew, it would make this a pad, which it doesn't vectorise.
    unknown = lax.optimization_barrier(jnp.int32(own))
    return part(repeat(rounds, double, placed(margins, entries, unknown)), own)


def _unrolled(merge: Merge[Tree], entries: Tree, depth: Array | np.ndarray, backwards: bool) -> Tree:
    covered = 1
    while covered < depth.size:
        results = entries
        for reach in range(covered, min(_RADIX * covered, depth.size), covered):
            earlier = jax.tree.map(lambda column, by=-reach if backwards else reach: shifted(column, by), entries)
            results = _merged(merge, earlier, results, depth >= reach)
        # Fused with the next round, this one would be worked out several times over.
        entries, covered = lax.optimization_barrier(results), _RADIX * covered
    return entries


def sums_along(values: Tree, depth: Array | np.ndarray) -> Tree:
    """`scan_along` for sums of whole numbers."""
    return scan_along(lambda earlier, later: jax.tree.map(jnp.add, earlier, later), values, depth)


def sums_in_order(columns: Tree, order: Array) -> Tree:
    """The running sums of some columns of integers, taken in this order. A CPU adds as it looks each up."""
    if is_parallel():
        return sums_along(row(columns, order), np.arange(order.size))

    def add_next(place: Array, state: tuple[Tree, Tree]) -> tuple[Tree, Tree]:
        sums = jax.tree.map(jnp.add, state[0], row(columns, at(order, place)))
        return sums, put_row(state[1], place, sums)

    nothing = jax.tree.map(lambda _: jnp.int32(0), columns)
    return repeat(order.size, add_next, (nothing, jax.tree.map(lambda _: jnp.zeros_like(order), columns)))[1]


def sums_before(values: Array) -> Array:
    """For each integer, the sum of those before it."""
    values, places = values.astype(jnp.int32), np.arange(values.size, dtype=np.int32)
    if values.size <= _MOST_PAIRED:
        return jnp.sum(jnp.where(jnp.arange(values.size) < jnp.arange(values.size)[:, None], values, 0), axis=1)
    return sums_along(values, places) - values
