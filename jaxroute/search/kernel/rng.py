"""Random numbers from an integer hash, which is far cheaper inside a loop than `jax.random`."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxroute.search.kernel.arithmetic import argmin, times
from jaxroute.search.kernel.indexing import at

_GOLDEN, _SALT = 0x9E3779B9, np.uint32(0x85EBCA6B)
# A table, since a GPU's logarithm differs from a CPU's in its last bits.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024).astype(np.float32)


def keys_of(seeds: Sequence[int], islands: int) -> np.ndarray:
    """For each seed's islands."""
    high, low = (half.astype(np.uint32)[:, None] for half in np.divmod(np.array(seeds, np.int64), 2**32))
    return island_keys(high, low, islands).ravel()


def island_keys(high: Any, low: Any, islands: int) -> Any:
    """From the two halves of a seed, in NumPy or in JAX."""
    return _mix(_mix(_mix(high + _SALT) ^ low) + np.arange(islands, dtype=np.uint32) * np.uint32(_GOLDEN))


def _mix(bits: Any) -> Any:
    """Chris Wellons's lowbias32."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * np.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


class Rng:
    """Each draw is a function of the key and of its place in the code. In a loop, `fork` by the turn.

    One that is made for `many` single draws makes them all at once, which is quicker and far less code.
    """

    def __init__(self, key: ArrayLike, many: int = 0) -> None:
        self.key = jnp.asarray(key, jnp.uint32)
        self._draws = self._taken = 0
        self._drawn: Array | None = self.uniform(jnp.arange(many)) if many else None

    def fork(self, turn: ArrayLike, many: int = 0) -> "Rng":
        """An independent generator for each turn."""
        return Rng(self.bits(turn), many)

    def bits(self, salt: ArrayLike = 0) -> Array:
        """32 random bits for each value of `salt`."""
        self._draws += 1
        stream = self.key + np.uint32(self._draws * _GOLDEN % 2**32)
        return _mix(stream ^ jnp.asarray(salt).astype(jnp.uint32) * _SALT)

    def uniform(self, salt: ArrayLike | None = None) -> Array:
        """In [0, 1), for each value of `salt`."""
        if salt is None and self._drawn is not None and self._taken < self._drawn.size:
            self._taken += 1
            return self._drawn[self._taken - 1]
        return (self.bits(0 if salt is None else salt) >> 9).astype(jnp.int32).astype(jnp.float32) * 2.0**-23

    def below(self, limit: ArrayLike, salt: ArrayLike | None = None) -> Array:
        """A whole number from 0 up to, but not including, `limit`; 0 where `limit` is 0."""
        return (self.uniform(salt) * limit).astype(jnp.int32)

    def chance(self, probability: ArrayLike, salt: ArrayLike | None = None) -> Array:
        """True with this probability."""
        return self.uniform(salt) < probability

    def among(self, mask: Array) -> Array:
        """The index of a random true value, or 0 where there is none."""
        return argmin(jnp.where(mask, -1 - (self.bits(jnp.arange(mask.size)) >> 2).astype(jnp.int32), 0))

    def exponential(self, mean: ArrayLike) -> Array:
        """A whole number from the exponential distribution."""
        return times(mean, at(jnp.asarray(_EXPONENTIAL), self.below(_EXPONENTIAL.size)))
