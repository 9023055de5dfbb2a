"""Where deliveries wait for the pickups or for each other, a step also moves routes that are outside the subproblem."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import put_rows, repeat_while, sums_before, without
from jaxroute.search.memetic.rules import charges_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState, Solution
from jaxroute.search.memetic.solution.subproblem import fetch, route_ids_of


def apart_from(is_marked: Array, route_ids: Array) -> Array:
    """[N] Without the marks of these [R] ids."""
    return put_rows(is_marked, route_ids, jnp.zeros(route_ids.size, bool), route_ids.size, may_skip=True)


def retimed(context: Context, solution: Solution, dock_state: DockState, is_stale: Array) -> Charges:
    """[N] The solution's charges, with those of the ids that are marked worked out again."""
    shape = context.shape

    def price_some(state: tuple[Array, Charges]) -> tuple[Array, Charges]:
        is_stale, charges = state
        _, candidates = without(is_stale & (sums_before(is_stale) < shape.routes), shape.routes)
        sub, _ = fetch(context, solution, candidates, context.settings.room)
        route_ids = route_ids_of(sub)
        charges = put_rows(charges, route_ids, charges_of(context, sub, dock_state), shape.routes, may_skip=True)
        return apart_from(is_stale, route_ids), charges

    return repeat_while(lambda state: jnp.any(state[0]), price_some, (is_stale, solution.charges))[1]
