"""Moves that join a customer to a neighbour: exchanging the tails of two routes, and reversing a stretch of one."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, first
from jaxroute.search.memetic.moves.kinds import Move
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.subproblem import Subproblem, loaded


def rewired(context: Context, sub: Subproblem, move: Array, centre: Array, other: Array, rng: Rng) -> Subproblem:
    """The new routes. The centre is on the first, and the other customer on that or the second, if at all."""
    slots, size = jnp.arange(sub.stop.size), sub.routes.size
    here, there = first(sub.stop == centre), first(sub.stop == other)
    head, end = sub.head[1], sub.head[2]  # of the second route
    is_split = (move == Move.HANDOVER) & (other == NOBODY)  # the second route is empty, and so is its tail
    there = jnp.where(is_split, end, there)
    is_apart, is_backward = is_split | ((there > head) & (there < end)), (move == Move.TAILS) & rng.chance(0.5)

    # The centre goes on to the other, and from there along the other's route in either direction.
    gained = jnp.where(is_backward, there - head, end - there)
    new_head, tail = here + gained + 1, head - here - 1
    taken_over = jnp.where(is_backward, there + here + 1 - slots, there + slots - here - 1)
    since_head, kept = slots - new_head, there - head
    forwards = jnp.where(since_head < kept, head + since_head, here + 1 + since_head - kept)
    backwards = jnp.where(since_head == 0, head, jnp.where(since_head <= tail, head - since_head, slots))
    second = jnp.where(is_backward, backwards, forwards)
    tails = jnp.where((slots <= here) | (slots >= end), slots, jnp.where(slots < new_head, taken_over, second))

    low = jnp.where(there < head, jnp.minimum(here, there) + 1, 1)  # on another route, the whole of this one turns
    high = jnp.where(there < head, jnp.maximum(here, there), head - 1)
    reversal = jnp.where((slots >= low) & (slots <= high), low + high - slots, slots)

    trades = (move != Move.REVERSAL) & is_apart
    source = jnp.where(move == Move.REVERSAL, reversal, jnp.where(trades, tails, slots))
    new_head, rows = jnp.where(trades, new_head, head), jnp.arange(size.size)
    size = size + (new_head - head) * ((rows == 0).astype(jnp.int32) - (rows == 1))
    stop, route = at(sub.stop, source), jnp.where(slots < end, slots >= new_head, sub.route)
    is_kept, routes = ~trades | (rows > 1), sub.routes
    routes = routes._replace(
        size=size, load=is_kept * routes.load, cargo=None if routes.cargo is None else is_kept[:, None] * routes.cargo
    )
    routes = loaded(context, sub._replace(routes=routes), stop, route, trades * end)
    return sub._replace(stop=stop, route=route, routes=routes, head=jnp.where(rows == 1, new_head, sub.head))
