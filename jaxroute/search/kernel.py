"""The few primitives that kernels are written in.

A kernel is written for one lane. On a CPU it runs as it stands, as one compiled loop; on a GPU it is
vmapped over an axis named `LANES`, and these primitives make all lanes share their trip counts.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import reduce
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.typing import ArrayLike

from jaxroute.search.fusion import sparingly_fused

LANES = "lanes"
NOBODY = -1
NEVER = 1e30  # dearer or later than anything real, and safe to add a few of

ONE_KERNEL = ContextVar("ONE_KERNEL", default=True)  # off, the same program is compiled the ordinary way

Tree = TypeVar("Tree")


def at(array: Array, index: ArrayLike) -> Array:
    """`array[index]` without the checks that slow a loop. An index out of range is clamped."""
    if len(array) == 1:
        return jnp.broadcast_to(array[0], (*jnp.shape(index), *array.shape[1:]))
    if jnp.ndim(index) == 0:
        return lax.dynamic_index_in_dim(array, jnp.asarray(index), keepdims=False, allow_negative_indices=False)
    if array.ndim == 1 and array.size <= 6:  # a few selects are vectorised, and a gather is not
        return reduce(
            lambda rest, k: jnp.where(jnp.asarray(index) >= k, array[k], rest), range(1, array.size), array[0]
        )
    axes = lax.GatherDimensionNumbers(tuple(range(jnp.ndim(index), jnp.ndim(index) + array.ndim - 1)), (0,), (0,))
    # XLA clamps the indices of a gather itself; asking for "clip" would do it twice.
    return lax.gather(array, jnp.asarray(index)[..., None], axes, (1, *array.shape[1:]), mode="promise_in_bounds")


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """A copy with `array[index] = value`. Not a scatter, which would split the compiled loop."""
    value = jnp.asarray(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, jnp.asarray(index), 0, allow_negative_indices=False)


def add(array: Array, index: ArrayLike, amount: ArrayLike) -> Array:
    return put(array, index, at(array, index) + amount)


def blend(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """`put` for a short vector inside a vmapped population, where `put` would become a scatter."""
    return jnp.where(jnp.arange(array.size) == index, jnp.asarray(value, array.dtype), array)


def row(table: Tree, index: ArrayLike) -> Tree:
    """One row of a table, which is a named tuple of arrays."""
    return jax.tree.map(lambda column: at(column, index), table)


def put_row(table: Tree, index: ArrayLike, values: Tree) -> Tree:
    return jax.tree.map(lambda column, value: put(column, index, value), table, values)


def update(table: Tree, index: ArrayLike, **values: ArrayLike) -> Tree:
    """A copy with some fields of one row changed. A field that is None, being unused, stays None."""
    columns = {name: getattr(table, name) for name in values}
    changed = {name: put(column, index, values[name]) for name, column in columns.items() if column is not None}
    return table._replace(**changed)  # type: ignore[attr-defined]


def choose(condition: ArrayLike, yes: Tree, no: Tree) -> Tree:
    return jax.tree.map(lambda one, other: one if one is other else jnp.where(condition, one, other), yes, no)


def times(factor: ArrayLike, other: ArrayLike) -> Array:
    """A product, rounded to whole grains or ticks.

    Sums of whole numbers are exact, and rounding stops the compiler from fusing the product into the next
    addition, which it would do in some batch shapes and not in others. So a seed repeats in any batch.
    """
    return lax.round(jnp.multiply(factor, other).astype(jnp.float32), lax.RoundingMethod.TO_NEAREST_EVEN)


def total(values: Array, axis: int | None = None) -> Array:
    """The sum of whole numbers, split in two so that it doesn't depend on the order of addition."""
    high = jnp.floor(values * 2.0**-12)
    return jnp.sum(high, axis) * 2.0**12 + jnp.sum(values - high * 2.0**12, axis)


def running_sum(values: Array) -> Array:
    """For a population on a CPU, a scan is several times faster than `cumsum`."""
    return lax.scan(lambda so_far, value: (so_far + value,) * 2, jnp.zeros_like(values[0]), values)[1]


def excess(value: ArrayLike, limit: ArrayLike) -> Array:
    return jnp.maximum(jnp.subtract(value, limit), 0)


def first(mask: Array) -> Array:
    """The index of the first true value, or the length where there is none."""
    size = mask.shape[-1]
    return jnp.min(jnp.where(mask, jnp.arange(size), size), axis=-1)


def argmin(values: Array) -> Array:
    """The index of the least value. Floats are compared without their last few bits, which hold the index.

    One reduction over integers is several times faster than XLA's own argmin.
    """
    if jnp.issubdtype(values.dtype, jnp.integer):
        return first(values == jnp.min(values))
    bits, low = lax.bitcast_convert_type(values, jnp.int32), (1 << (values.size - 1).bit_length()) - 1
    ordered = bits ^ ((bits >> 31) & 0x7FFFFFFF)  # negative floats count downwards
    return jnp.min((ordered & ~low) | jnp.arange(values.size)) & low


def repeat(count: ArrayLike, body: Callable[[Array, Tree], Tree], state: Tree) -> Tree:
    """Apply `body(turn, state)` `count` times. In a batch, lanes that have finished idle until all have."""
    count = jnp.asarray(count, jnp.int32)
    if not _is_batched():
        return lax.fori_loop(0, count, _for_one_kernel(body), state)
    return lax.fori_loop(0, lax.pmax(count, LANES), lambda turn, old: choose(turn < count, body(turn, old), old), state)


def repeat_while(condition: Callable[[Tree], Array], body: Callable[[Tree], Tree], state: Tree) -> Tree:
    """For the rare loops whose length can't be known ahead. JAX runs a batch until its last lane is done."""
    return lax.while_loop(condition, _for_one_kernel(body), state)


def when(condition: ArrayLike, body: Callable[[Tree], Tree], state: Tree) -> Tree:
    """Apply `body` if `condition` holds. Unlike `lax.cond`, a batch skips it when no lane needs it."""
    return repeat(condition, lambda _, old: body(old), state)


def as_one_kernel(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """Have a CPU compile `function` into one loop. It may hold no sort and no scatter. A GPU ignores this."""

    def using_every_argument(*arguments: Any) -> Tree:
        # XLA aborts on a marked call with a parameter that has been optimised away. So let the result
        # depend on all of them, by a condition that never holds but that the compiler can't see through.
        probe = sum(jnp.ravel(leaf)[0].astype(jnp.float32) for leaf in jax.tree.leaves(arguments))
        leaves, structure = jax.tree.flatten(sparingly_fused(function)(*arguments))
        return jax.tree.unflatten(structure, [*leaves[:-1], jnp.where(jnp.isnan(probe), 0, leaves[-1])])

    def marked(*arguments: Any) -> Tree:
        if _is_batched() or not ONE_KERNEL.get():
            return function(*arguments)
        result = jax.jit(using_every_argument)(*arguments)
        return set_xla_metadata(result, xla_cpu_small_call="true", inlineable="false")

    return marked


def _for_one_kernel(body: Callable[..., Tree]) -> Callable[..., Tree]:
    return sparingly_fused(body) if ONE_KERNEL.get() and not _is_batched() else body


def _is_batched() -> bool:
    try:
        lax.axis_size(LANES)
    except NameError:
        return False
    return True
