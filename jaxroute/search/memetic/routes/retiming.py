"""Where deliveries wait for the pickups or for each other, a step also moves routes that are off the bench."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import put_rows, repeat_while, sums_before, without
from jaxroute.search.memetic.bench import fetch, leaders_of
from jaxroute.search.memetic.routes import charges_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Solution, Yard


def apart_from(is_marked: Array, leaders: Array) -> Array:
    """[N] Without the marks of these [R] leaders."""
    return put_rows(is_marked, leaders, jnp.zeros(leaders.size, bool), leaders.size, may_skip=True)


def retimed(context: Context, solution: Solution, yard: Yard, is_stale: Array) -> Charges:
    """[N] The solution's charges, with those of the leaders that are marked worked out again."""
    shape = context.shape

    def price_some(state: tuple[Array, Charges]) -> tuple[Array, Charges]:
        is_stale, charges = state
        _, candidates = without(is_stale & (sums_before(is_stale) < shape.routes), shape.routes)
        bench, _ = fetch(context, solution, candidates, context.settings.bench_room)
        leaders = leaders_of(bench)
        charges = put_rows(charges, leaders, charges_of(context, bench, yard), shape.routes, may_skip=True)
        return apart_from(is_stale, leaders), charges

    return repeat_while(lambda state: jnp.any(state[0]), price_some, (is_stale, solution.charges))[1]
