"""Running results along routes that lie end to end in one array."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxroute.search.kernel.form import Tree, is_parallel
from jaxroute.search.kernel.indexing import at, choose, put_row, row, shifted
from jaxroute.search.kernel.loops import repeat

_MOST_PAIRED = 64  # up to this length, comparing all pairs in one kernel beats several rounds
_RADIX = 4  # entries merged in a round


def scan_along(
    merge: Callable[[Tree, Tree], Tree],
    entries: Tree,
    depth: Array | np.ndarray,
    count: ArrayLike,
    backwards: bool = False,
) -> Tree:
    """Each of the first `count` entries, merged with the `depth` entries before it. The rest are left as they are.

    `merge(earlier, later)` must be associative and exact. `backwards`, the earlier entries have the higher indices.
    """
    if is_parallel():
        is_whole = isinstance(count, int) and count == depth.size
        return _in_rounds(
            merge, entries, depth if is_whole else jnp.where(jnp.arange(depth.size) < count, depth, 0), backwards
        )

    def merge_next(turn: Array, state: tuple[Tree, Tree]) -> tuple[Tree, Tree]:
        so_far, results = state
        index = count - 1 - turn if backwards else turn
        entry = row(entries, index)
        so_far = choose(at(jnp.asarray(depth), index) > 0, merge(so_far, entry), entry)
        return so_far, put_row(results, index, so_far)

    return repeat(count, merge_next, (row(entries, 0), entries))[1]


def _in_rounds(merge: Callable[[Tree, Tree], Tree], entries: Tree, depth: Array | np.ndarray, backwards: bool) -> Tree:
    """After Hillis and Steele: each round multiplies the number of entries that a result covers."""
    covered = 1
    while covered < depth.size:
        results = entries
        for reach in range(covered, min(_RADIX * covered, depth.size), covered):
            by = -reach if backwards else reach
            earlier = jax.tree.map(lambda column, by=by: shifted(column, by), entries)
            results = jax.vmap(choose)(depth >= reach, merge(earlier, results), results)
        # Fused with the next round, this one would be worked out several times over.
        entries, covered = lax.optimization_barrier(results), _RADIX * covered
    return entries


def sums_along(values: Tree, depth: Array | np.ndarray, count: ArrayLike) -> Tree:
    """`scan_along` for sums of whole numbers."""
    return scan_along(lambda earlier, later: jax.tree.map(jnp.add, earlier, later), values, depth, count)


def sums_before(values: Array) -> Array:
    """For each integer, the sum of those before it."""
    values, places = values.astype(jnp.int32), np.arange(values.size, dtype=np.int32)
    if is_parallel() and values.size <= _MOST_PAIRED:
        return jnp.sum(jnp.where(places < places[:, None], values, 0), axis=1)
    return sums_along(values, places, values.size) - values
