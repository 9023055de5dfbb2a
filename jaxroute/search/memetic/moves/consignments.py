"""Moves that only consignments have: their visits follow their customers, and they choose among trunks."""

from enum import IntEnum, auto

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, sums_before, without
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import ASTRAY, Solution

MOST_FOLLOWING = 8  # visits, in one step


class Who(IntEnum):
    """Whose preference changes."""

    ONE = 0
    ITS_VAN = auto()
    ITS_TRUCK = auto()
    ITS_TRUNK = auto()  # and all that take none now, so that they come to the same when they do


def is_astray(solution: Solution, node: Array) -> Array:
    """Whether a visit is yet to follow its customer, or its truck its van."""
    return (node != NOBODY) & (at(solution.stops.trouble, node) & ASTRAY != 0)


def visits_astray(solution: Solution, rng: Rng) -> Array:
    """[MOST_FOLLOWING] Some of them, and then NOBODY."""
    is_due = solution.stops.trouble & ASTRAY != 0
    rank = sums_before(is_due) - rng.below(jnp.maximum(jnp.sum(is_due) - MOST_FOLLOWING + 1, 1))
    return without(is_due & (rank >= 0) & (rank < MOST_FOLLOWING), MOST_FOLLOWING)[1]


def is_wanted(context: Context, solution: Solution, visit: Array) -> Array:
    """Whether its customer is served."""
    twin = at(context.problem.ties.consignments.twin, visit)
    return (twin != NOBODY) & (at(solution.stops.route_id, twin) != NOBODY)


def with_twins_dock(context: Context, solution: Solution, node: Array, docks: Array) -> Array:
    """Docks for new routes, with the one first that the node's consignment has on the other side.

    A customer whose `docks` are all one must be served from there, wherever its goods are now.
    """
    twin = at(context.problem.ties.consignments.twin, node)
    route_id = jnp.where(twin == NOBODY, NOBODY, at(solution.stops.route_id, twin))
    is_kept = (route_id == NOBODY) | (~context.is_pickup & jnp.all(docks == docks[0]))
    return jnp.where(is_kept, docks, jnp.concatenate([at(solution.routes.start, route_id)[None], docks[:-1]]))


def preferring_anew(context: Context, solution: Solution, rng: Rng) -> Array:
    """[N] The preferred trunks, with some consignments of one trunk asking for any between the same docks."""
    own, taken, route_id = context.problem.ties.consignments, solution.dock_state.trunk, solution.stops.route_id
    customer, who = rng.among(taken != NOBODY), rng.below(len(Who))
    old, trunks, truck = at(taken, customer), own.trunks, at(route_id, own.twin)
    new = rng.among((trunks.start == at(trunks.start, old)) & (trunks.end == at(trunks.end, old)))
    groups = jnp.arange(taken.size), route_id, truck
    group = jnp.where(who == Who.ONE, groups[0], jnp.where(who == Who.ITS_VAN, *groups[1:]))
    changes = jnp.where(
        who == Who.ITS_TRUNK, (taken == old) | (taken == NOBODY), (taken == old) & (group == at(group, customer))
    )
    return jnp.where(changes & (old != NOBODY), new, solution.dock_state.preferred)
