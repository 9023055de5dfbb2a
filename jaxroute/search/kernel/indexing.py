"""Reading and writing single entries and rows, without the checks that slow a loop."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxroute.search.kernel.form import Tree, is_parallel

NOBODY = -1
_MOST_SELECTS = 4  # these are vectorised better than a gather


@dataclass(frozen=True)
class View:
    """Stands for an array that lies within a larger one, and is too large to copy out. Only `at` can read it."""

    shape: tuple[int, ...]
    read: Callable[[Array], Array]


def at(array: Array | View, index: ArrayLike) -> Array:
    """`array[index]`. An index out of range is clamped."""
    if isinstance(array, View):
        return array.read(jnp.asarray(index))
    if len(array) == 1:
        return jnp.broadcast_to(array[0], (*jnp.shape(index), *array.shape[1:]))
    index = jnp.asarray(index)
    if index.ndim == 0:
        return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)
    if array.ndim == 1 and array.size <= _MOST_SELECTS:
        return reduce(lambda rest, k: jnp.where(index >= k, array[k], rest), range(1, array.size), array[0])
    axes = lax.GatherDimensionNumbers(tuple(range(index.ndim, index.ndim + array.ndim - 1)), (0,), (0,))
    # XLA clamps the indices of a gather itself; asking for "clip" would do it twice.
    return lax.gather(array, index[..., None], axes, (1, *array.shape[1:]), mode="promise_in_bounds")


def picked(array: Array, index: Array) -> Array:
    """`at`, for a few entries and many indices in range. On a CPU, selects are quicker than a gather, but more code."""
    if is_parallel():
        return at(array, index)
    options, bit = [jnp.broadcast_to(entry, index.shape) for entry in array], 1
    while len(options) > 1:
        is_odd = index & bit != 0
        options = [lax.select(is_odd, odd, even) for even, odd in zip(options[::2], options[1::2], strict=True)]
        bit *= 2
    return options[0]


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """A copy with `array[index] = value`, for an index in range."""
    if is_parallel():  # a mask is fused with its neighbours, where a scatter is a kernel of its own
        return masked_put(array, index, value)
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, jnp.asarray(index), 0, allow_negative_indices=False)


def masked_put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """`put` for a short array under `vmap`."""
    return jnp.where(lax.broadcasted_iota(jnp.int32, array.shape, 0) == index, jnp.asarray(value, array.dtype), array)


def add(array: Array, index: ArrayLike, amount: ArrayLike) -> Array:
    """A copy with `array[index] += amount`."""
    if is_parallel():
        return jnp.where(lax.broadcasted_iota(jnp.int32, array.shape, 0) == index, array + amount, array)
    return put(array, index, at(array, index) + amount)


def row(table: Tree, index: ArrayLike) -> Tree:
    """One or several rows of a table, which is a tree of arrays."""
    return jax.tree.map(lambda column: at(column, index), table)


def copied_row(table: Tree, index: ArrayLike) -> Tree:
    """`row`, for 32-bit columns that are about to change. Read one by one, each would cost a GPU a kernel."""
    if not is_parallel():
        return row(table, index)
    columns, structure = jax.tree.flatten(table)
    bits = jnp.stack([lax.bitcast_convert_type(column, jnp.int32) for column in columns])
    bits = lax.optimization_barrier(jnp.sum(jnp.where(jnp.arange(bits.shape[1]) == index, bits, 0), axis=1))
    values = [lax.bitcast_convert_type(own, column.dtype) for own, column in zip(bits, columns)]
    return jax.tree.unflatten(structure, values)


def put_row(table: Tree, index: ArrayLike, values: Tree) -> Tree:
    """A copy of a table with one row replaced."""
    return jax.tree.map(lambda column, value: put(column, index, value), table, values)


def choose(condition: ArrayLike, yes: Tree, no: Tree) -> Tree:
    """`where`, for trees."""
    if isinstance(condition, bool | np.bool_):
        return yes if condition else no
    return jax.tree.map(lambda one, other: one if one is other else jnp.where(condition, one, other), yes, no)


def shifted(values: Array, by: int, fill: ArrayLike = 0) -> Array:
    """Each entry moved `by` places up, or down if that is negative."""
    return lax.pad(values, jnp.asarray(fill, values.dtype), [(by, -by, 0)] + [(0, 0, 0)] * (values.ndim - 1))


def rolled(values: Array, by: Array) -> Array:
    """`jnp.roll`, by at most the length. A slice of a longer array is quicker to read than each entry by itself."""
    start = jnp.where(by > 0, values.size - by, -by)
    return lax.dynamic_slice_in_dim(jnp.concatenate([values, values]), start, values.size, allow_negative_indices=False)
