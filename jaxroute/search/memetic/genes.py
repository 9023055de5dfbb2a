"""A solution's decisions, packed into one integer vector; and any tree of arrays likewise."""

import math
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.memetic.solution import Solution

Tree = TypeVar("Tree")


class Genes(NamedTuple):
    """The fields of a solution that a plan is read from. See `solution` for their meaning."""

    next: Array
    size: Array
    vehicle: Array
    start: Array
    end: Array
    door: Array
    inbound: Array | None
    pickups: tuple[Array, ...]  # truck, offer, rank, turn, vehicle, dock and limit


def genes_of(solution: Solution) -> Genes:
    routes, pickups = solution.routes, solution.pickups[:7] if solution.pickups else ()
    return Genes(
        solution.nodes.next,
        routes.size,
        routes.vehicle,
        routes.start,
        routes.end,
        routes.door,
        solution.inbound,
        pickups,
    )


def pack(tree: Any) -> Any:
    """One array goes into and out of a compiled call much faster than forty."""
    leaves = jax.tree.leaves(tree)
    if not isinstance(leaves[0], jax.Array):
        return np.concatenate([np.ravel(leaf).view(np.int32) for leaf in leaves])
    packed, start = jnp.zeros(sum(leaf.size for leaf in leaves), jnp.int32), 0
    for leaf in leaves:  # XLA compiles one long concatenation into a search through its parts, for each element
        packed = lax.dynamic_update_slice(packed, lax.bitcast_convert_type(leaf.ravel(), jnp.int32), (start,))
        start += leaf.size
    return packed


def unpack(packed: Any, like: Tree) -> Tree:
    leaves, structure = jax.tree.flatten(like)
    ends = np.cumsum([math.prod(leaf.shape) for leaf in leaves])
    parts = (packed[end - leaf.size : end].view(leaf.dtype).reshape(leaf.shape) for end, leaf in zip(ends, leaves))
    return jax.tree.unflatten(structure, parts)
