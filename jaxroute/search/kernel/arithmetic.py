"""Arithmetic whose results don't depend on the form or on the batch."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxroute.search.kernel.form import is_parallel

NEVER = 1e30  # dearer or later than anything real, and safe to add a few of
_SPLIT = 2.0**12
_MOST_UNROLLED = 8
_MAGNITUDE = 0x7FFFFFFF  # the bits of a float besides its sign


def times(factor: ArrayLike, other: ArrayLike) -> Array:
    """A product, rounded to whole grains or ticks.

    Sums of whole numbers are exact, and rounding stops the compiler from fusing the product into the next
    addition, which it would do in some batch shapes and not in others. So a seed repeats in any batch.
    """
    product = jnp.asarray(factor, jnp.float32) * other  # two integers could overflow
    return lax.round(product, lax.RoundingMethod.TO_NEAREST_EVEN)


def total(values: Array, axis: int | None = None) -> Array:
    """The sum of whole numbers, whatever the order of addition: each of their two parts adds up exactly."""
    high = jnp.floor(values * (1 / _SPLIT)) * _SPLIT
    low = values - high
    return jnp.sum(high, axis) + jnp.sum(low, axis)


def exact_sum(values: Array, axis: int | None = None) -> Array:
    """`total`, for a column that may as well hold integers."""
    return total(values, axis) if values.dtype == jnp.float32 else jnp.sum(values, axis)


def sum_of_given(parts: Iterable[Array | None]) -> Any:
    """None if all are."""
    given = [part for part in parts if part is not None]
    return reduce(operator.add, given) if given else None


def sum_of_rows(values: Array) -> Array:
    """A CPU vectorises a few additions of rows, but not a reduction over them."""
    return reduce(jnp.add, list(values)) if len(values) <= _MOST_UNROLLED else jnp.sum(values, axis=0)


def divided(value: Array, divisor: Array) -> Array:
    """Whole-number division, rounded down, for quotients under a million. A CPU doesn't vectorise the real one."""
    guess = (value * (1 / divisor)).astype(jnp.int32)
    rest = value - guess * divisor
    return guess + (rest >= divisor) - (rest < 0)


def excess(value: ArrayLike, limit: ArrayLike) -> Array:
    """By how much the value is over the limit, or 0."""
    return jnp.maximum(jnp.subtract(value, limit), 0)


def first(mask: Array) -> Array:
    """The index of the first true value, or the length where there is none."""
    size = mask.shape[-1]
    return jnp.min(jnp.where(mask, jnp.arange(size), size), axis=-1)


def ordered(values: Array) -> Array:
    """Integers in the same order as the values."""
    if jnp.issubdtype(values.dtype, jnp.integer):
        return values
    bits = lax.bitcast_convert_type(values, jnp.int32)
    return jnp.where(bits < 0, -(bits & _MAGNITUDE), bits)


def argmin(values: Array) -> Array:
    """The first index of the least value. On a CPU two reductions over integers beat XLA's own several times."""
    values = ordered(values)
    if is_parallel():
        return lax.argmin(values, values.ndim - 1, jnp.int32)
    return first(values == jnp.min(values, axis=-1, keepdims=True))
