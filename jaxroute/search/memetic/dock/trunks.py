"""Which trunk a consignment takes, when its truck and its van are at different docks. Axes: T trunks, then any."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, excess, times, total
from jaxroute.search.memetic.solution.arrays import DockState
from jaxroute.search.problem.arrays import Consignments, Problem, Trunks
from jaxroute.search.problem.shape import Shape

_PREFERRED, _CAUGHT, _MISSED, _ELSEWHERE = range(4)


def trunks_taken(trunks: Trunks, start: Array, end: Array, done: Array, preferred: Array | int) -> Array:
    """The preferred one, if goods that are `done` then catch it; or else the first to arrive that they do catch.

    If they miss all, it is the last. NOBODY if there is none between the docks.
    """
    count = trunks.start.size
    numbers, connects = jnp.arange(count)[:, None], (trunks.start[:, None] == start) & (trunks.end[:, None] == end)
    caught = jnp.where(numbers == preferred, _PREFERRED, _CAUGHT) * count + numbers
    key = jnp.where(done <= trunks.due[:, None], caught, (_MISSED + 1) * count - 1 - numbers)
    best = jnp.min(jnp.where(connects, key, _ELSEWHERE * count), axis=0)
    in_time = best - count * (best >= count)
    return jnp.where(best < _MISSED * count, in_time, jnp.maximum((_MISSED + 1) * count - 1 - best, NOBODY))


def trunk_loads(own: Consignments, taken: Array) -> tuple[Array, Array]:
    """[T] 1 for each that runs; and the overload of all. `taken` is [N] the one that each customer's goods take."""
    is_aboard = taken == jnp.arange(own.trunks.start.size)[:, None]
    sizes = jnp.sum(is_aboard[:, None, :] * own.sizes, axis=2)
    overload = jnp.ceil(excess(sizes, own.trunks.room) * own.loads)
    return jnp.any(is_aboard, axis=1).astype(jnp.int32), total(overload)


class Connection(NamedTuple):
    exists: Array
    bound: Array  # see `rules.handover`
    cost: Array  # unless it runs anyway


def connection(
    shape: Shape, problem: Problem, dock_state: DockState, is_pickup: Array, dock: Array, other: Array, limit: Array
) -> Connection:
    """For an estimate: between a route's dock and the `other`, where a route of the other side has a `limit`."""
    if not shape.trunks:
        return Connection(jnp.bool_(False), jnp.float32(-NEVER), jnp.float32(0))
    trunks, (dock, other, limit) = problem.ties.consignments.trunks, jnp.broadcast_arrays(dock, other, limit)
    # A truck may take the last that its van can wait for: with time reversed, that is the first to be caught.
    reversed_trunks = trunks._replace(start=trunks.end[::-1], end=trunks.start[::-1], due=-trunks.ready[::-1])
    for_truck = trunks_taken(reversed_trunks, other, dock, -limit, NOBODY)
    for_truck = jnp.where(for_truck == NOBODY, NOBODY, shape.trunks - 1 - for_truck)
    trunk = jnp.where(is_pickup, for_truck, trunks_taken(trunks, other, dock, limit, NOBODY))
    due, ready = at(trunks.due, trunk), at(trunks.ready, trunk)
    missed_by = excess(jnp.where(is_pickup, ready - limit, limit - due), 0)
    cost = at(times(trunks.cost, 1 - dock_state.runs), trunk)
    return Connection(trunk != NOBODY, jnp.where(is_pickup, -due, ready) + missed_by, cost)
