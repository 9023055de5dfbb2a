"""A lane's state as one row of words, so that a call, or a copy to a device, moves one array and not dozens."""

import math
from functools import partial
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel import View

WORD = np.int32
_LINE = 16  # words. JAX reads a NumPy array in place if it begins on a cache line


class Packing:
    def __init__(self, state: Any) -> None:
        """`state` gives the shapes for one lane, and has numbers of 32 bits."""
        self.state = state
        leaves, self._structure = jax.tree.flatten(state)
        self._columns = [(leaf.shape, leaf.dtype) for leaf in leaves]
        self._edges = [0, *accumulate(math.prod(shape) for shape, _ in self._columns)]
        self.words = -(-self._edges[-1] // _LINE) * _LINE

    def __repr__(self) -> str:
        return repr(self._columns)

    def blank_rows(self, count: int) -> np.ndarray:
        """Zeros, of which any stretch can be given to a program without a copy. Untouched ones take no memory."""
        words = np.zeros(count * self.words + _LINE, WORD)
        start = -words.ctypes.data // words.itemsize % _LINE
        return words[start : start + count * self.words].reshape(count, self.words)

    def states_in(self, rows: Any) -> Any:
        """Of one row or many. Of NumPy rows these are views, through which the rows can be changed."""
        leaves = [
            rows[..., start:stop].view(dtype).reshape((*rows.shape[:-1], *shape))
            for (shape, dtype), start, stop in zip(self._columns, self._edges, self._edges[1:])
        ]
        return jax.tree.unflatten(self._structure, leaves)

    def views_of(self, rows: Array, first: Array) -> Any:
        """The states from the row `first` on. Only what is then read of them is copied."""

        def read(shape: tuple[int, ...], dtype: Any, start: int, lane: Array) -> Array:
            if lane.ndim:
                return jax.vmap(partial(read, shape, dtype, start))(lane)
            words = lax.dynamic_slice(rows, (first + lane, start), (1, math.prod(shape)), allow_negative_indices=False)
            return words.view(dtype).reshape(shape)

        leaves = [
            View((len(rows), *shape), partial(read, shape, dtype, start))
            for (shape, dtype), start in zip(self._columns, self._edges)
        ]
        return jax.tree.unflatten(self._structure, leaves)

    def row_of(self, state: Any) -> Array:
        """One lane's state as a row."""
        padding = jnp.zeros(self.words - self._edges[-1], WORD)
        return jnp.concatenate([*(jnp.asarray(leaf).view(WORD).ravel() for leaf in jax.tree.leaves(state)), padding])
