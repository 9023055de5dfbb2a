"""Sorts and scatters, which are alike in both forms. They may not be used within `as_one_kernel`."""

import jax.numpy as jnp
from jax import Array, lax


def order_by(*keys: Array) -> Array:
    """The indices in the order of the first key, then of the next, and at last as they stand."""
    operands = (*keys, jnp.arange(keys[0].size))
    return lax.sort(operands, num_keys=len(operands), is_stable=False)[-1]


def sums_by(group: Array, amounts: Array, groups: int) -> Array:
    """[groups, ...] The sums of whole numbers, a row for each member. What belongs to NOBODY is left out."""
    sums = jnp.zeros((groups, *amounts.shape[1:]), jnp.int32)
    return sums.at[group].add(amounts.astype(jnp.int32), mode="drop", wrap_negative_indices=False)
