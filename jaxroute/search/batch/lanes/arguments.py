"""A user's keys and arrays, as kernels take them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.errors import InputError
from jaxroute.model.values.fields import shown
from jaxroute.search.kernel.rng import island_keys
from jaxroute.search.runtime.programs.compiler import usual_numbers


def lane_keys(key: Any, islands: int = 1) -> Array:
    """[islands] `jax.random.key(seed)` gives those of that seed of `solve`."""
    is_typed = hasattr(key, "dtype") and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)
    words = jax.random.key_data(key) if is_typed else key
    if getattr(words, "dtype", None) != np.uint32 or words.ndim != 1 or words.size % 2:
        given = f"an array of the shape {key.shape}" if hasattr(key, "shape") else shown(key)
        raise InputError(f"key: is {given}; give one key such as jax.random.key(0), and use vmap for several")
    high, low = sum(words[0::2]), sum(words[1::2])
    with usual_numbers():
        return island_keys(jnp.uint32(high), jnp.uint32(low), islands)


def whole_numbers(name: str, values: Any, shape: tuple[int, ...]) -> Any:
    """As int32, into which a larger number doesn't wrap round."""
    values = values if isinstance(values, jax.Array) else np.asarray(values)
    if not jnp.issubdtype(values.dtype, jnp.integer) or values.shape != shape:
        raise InputError(
            f"{name}: is {values.dtype}{list(values.shape)}; give integers of the shape {list(shape)}, "
            "and use vmap for several"
        )
    if values.dtype == np.int32:
        return values
    own, wanted = np.iinfo(values.dtype), np.iinfo(np.int32)
    low, high = np.array([max(own.min, wanted.min), min(own.max, wanted.max)], values.dtype)
    return values.clip(low, high).astype(np.int32)
