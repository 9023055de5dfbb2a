"""When each delivery leaves, where it must wait for its turn at a door. A step works that out for all routes."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, at, put_rows, repeat_briefly, row
from jaxroute.search.memetic.dock.door_queue import DoorQueue
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import loading_ticks
from jaxroute.search.memetic.rules.timing.requests import requests
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState, Routes, Solution, leaving_at
from jaxroute.search.memetic.solution.sides import is_visit
from jaxroute.search.memetic.solution.subproblem import Subproblem, door_ids_of, legs_of, route_ids_of
from jaxroute.search.memetic.solution.tours import tours_of
from jaxroute.search.problem.arrays import UNUSED

_USUAL_ROUNDS = 3


class _Request(NamedTuple):
    """Of a route."""

    door_id: Array
    place: Array
    able: Array  # to be loaded, whatever trip comes before
    ticks: Array
    following: Array = UNUSED  # the id of its tour's next trip
    busy: Array = UNUSED
    free_from: Array = UNUSED


def queued(
    context: Context,
    solution: Solution,
    sub: Subproblem,
    dock_state: DockState,
    others: Array,
    is_settled: Array,
    rng: Rng,
) -> tuple[Subproblem, Array]:
    """The subproblem with its departures, and [N] those of all routes. `others` marks the routes outside it."""
    count, route_ids = context.shape.routes, jnp.where(is_visit(context, route_ids_of(sub)), NOBODY, route_ids_of(sub))
    loading = requests(Rule(context), Routing(sub, legs_of(context, sub), dock_state), is_settled, rng)
    routes = sub.routes._replace(loading=loading)
    following = (
        (solution.routes.links.following, tours_of(routes).of_next(route_ids, NOBODY))
        if routes.links
        else (UNUSED,) * 2
    )
    stored = _requests(context, solution.routes, dock_state, jnp.arange(others.size), following[0]), others
    fetched = _requests(context, routes, dock_state, route_ids, following[1]), jnp.ones(count, bool)
    waiting, is_route = put_rows(stored, route_ids, fetched, count, may_skip=True)

    queue = DoorQueue.of(waiting.door_id, waiting.place, is_route)
    waiting = row(waiting, queue.rows)
    in_line = _with_tours(queue, waiting) if routes.links else queue.done(waiting.able, waiting.ticks)
    departures = queue.written_back(solution.routes.loading.depart, in_line)
    return sub._replace(routes=leaving_at(routes, at(departures, route_ids))), departures


def _requests(context: Context, routes: Routes, dock_state: DockState, route_ids: Array, following: Array) -> _Request:
    shape, loading, ticks = context.shape, routes.loading, loading_ticks(context.problem, routes)
    able = jnp.maximum(jnp.maximum(at(dock_state.ready, routes.start), loading.released), loading.requested - ticks)
    # Where loading takes no time, it is as if each route had a door of its own.
    door_id = jnp.where(ticks > 0, door_ids_of(shape, routes), shape.docks * shape.doors + route_ids)
    request = _Request(door_id, loading.depart, able, ticks)
    return (
        request._replace(following=following, busy=loading.busy, free_from=loading.free_from)
        if routes.links
        else request
    )


def _with_tours(queue: DoorQueue, waiting: _Request) -> Array:
    """A trip also waits for its vehicle, which may have waited at another door. So go round until nothing changes."""
    places, nobody = jnp.arange(queue.rows.size), jnp.full(queue.rows.size, NOBODY)
    following = jnp.where(
        waiting.following == NOBODY, NOBODY, at(queue.written_back(nobody, places), waiting.following)
    )
    before = put_rows(nobody, following, places, queue.size, may_skip=True)

    def once_more(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        depart, _, rounds = state
        is_back = jnp.where(before == NOBODY, -NEVER, at(jnp.maximum(depart + waiting.busy, waiting.free_from), before))
        later = queue.done(jnp.maximum(waiting.able, is_back), waiting.ticks)
        return later, jnp.any((later != depart) & (queue.rows != NOBODY)) & (rounds < queue.size), rounds + 1

    start = waiting.able + waiting.ticks, jnp.bool_(True), jnp.int32(0)
    return repeat_briefly(lambda state: state[1], once_more, start, _USUAL_ROUNDS)[0]
