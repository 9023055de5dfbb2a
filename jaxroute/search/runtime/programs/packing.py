"""A lane's state as one row of words, so that a call, or a copy to a device, moves one array and not dozens."""

import math
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

WORD = np.int32


class Packing:
    def __init__(self, states: Any) -> None:
        """`states` has a leading axis of lanes, and numbers of 32 bits."""
        leaves, self._structure = jax.tree.flatten(states)
        self._columns = [(leaf.shape[1:], leaf.dtype) for leaf in leaves]
        self._edges = [0, *accumulate(math.prod(shape) for shape, _ in self._columns)]
        self.words = self._edges[-1]

    def __repr__(self) -> str:
        return repr(self._columns)

    def states_in(self, rows: Any) -> Any:
        """Of one row or many. Of NumPy rows these are views, through which the rows can be changed."""
        leaves = [
            rows[..., start:stop].view(dtype).reshape((*rows.shape[:-1], *shape))
            for (shape, dtype), start, stop in zip(self._columns, self._edges, self._edges[1:])
        ]
        return jax.tree.unflatten(self._structure, leaves)

    def row_of(self, state: Any) -> Array:
        """One lane's state as a row."""
        return jnp.concatenate([leaf.view(WORD).ravel() for leaf in jax.tree.leaves(state)])
