"""Random numbers from an integer hash, which is far cheaper inside a loop than `jax.random`."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxroute.search.kernel.arithmetic import argmin, times
from jaxroute.search.kernel.indexing import at

_GOLDEN = 0x9E3779B9
# A table, since a GPU's logarithm differs from a CPU's in its last bits.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024).astype(np.float32)


def key_of(seed: int, island: int) -> np.uint32:
    return np.random.SeedSequence([seed, island]).generate_state(1)[0]


def _mix(bits: Array) -> Array:
    """Chris Wellons's lowbias32."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * np.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


class Dice:
    """Each draw is a function of the key and of its place in the code. In a loop, `fork` by the turn."""

    def __init__(self, key: ArrayLike) -> None:
        self.key = jnp.asarray(key, jnp.uint32)
        self._draws = 0

    def fork(self, turn: ArrayLike) -> "Dice":
        return Dice(self.bits(turn))

    def bits(self, salt: ArrayLike | None = None) -> Array:
        """32 random bits, or as many for each value of `salt`."""
        self._draws += 1
        stream = self.key + np.uint32(self._draws * _GOLDEN % 2**32)
        if salt is not None:
            stream = _mix(stream) + jnp.asarray(salt).astype(jnp.uint32) * np.uint32(0x85EBCA6B)
        return _mix(stream)

    def uniform(self, salt: ArrayLike | None = None) -> Array:
        """In [0, 1)."""
        return (self.bits(salt) >> 9).astype(jnp.int32).astype(jnp.float32) * 2.0**-23

    def below(self, limit: ArrayLike, salt: ArrayLike | None = None) -> Array:
        """A whole number from 0 up to, but not including, `limit`; 0 where `limit` is 0."""
        return (self.uniform(salt) * limit).astype(jnp.int32)

    def chance(self, probability: ArrayLike, salt: ArrayLike | None = None) -> Array:
        return self.uniform(salt) < probability

    def among(self, mask: Array) -> Array:
        """The index of a random true value, or 0 where there is none."""
        return argmin(jnp.where(mask, -1 - (self.bits(jnp.arange(mask.size)) >> 2).astype(jnp.int32), 0))

    def exponential(self, mean: ArrayLike) -> Array:
        return times(mean, at(jnp.asarray(_EXPONENTIAL), self.below(_EXPONENTIAL.size)))
