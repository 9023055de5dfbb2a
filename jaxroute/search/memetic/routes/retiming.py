"""Where deliveries wait for the pickups, a change in those moves every route of a dock, also off the bench."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, put_rows, repeat_while, sums_before, without
from jaxroute.search.memetic.bench import fetch, leaders_of
from jaxroute.search.memetic.routes import charges_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Solution, Yard


def retimed(context: Context, solution: Solution, yard: Yard, fetched: Array) -> Charges:
    """[N] The solution's charges if its docks were ready as in `yard`. Those of the `fetched` leaders stay."""
    shape, customers = context.shape, jnp.arange(context.shape.customers)

    def cleared(is_stale: Array, leaders: Array) -> Array:
        return put_rows(is_stale, leaders, jnp.zeros(shape.routes, bool), shape.routes, may_skip=True)

    def price_some(state: tuple[Array, Charges]) -> tuple[Array, Charges]:
        is_stale, charges = state
        _, candidates = without(is_stale & (sums_before(is_stale) < shape.routes), shape.routes)
        bench, _ = fetch(context, solution, candidates, context.settings.bench_room)
        leaders = leaders_of(bench)
        charges = put_rows(charges, leaders, charges_of(context, bench, yard), shape.routes, may_skip=True)
        return cleared(is_stale, leaders), charges

    is_stale = (solution.stops.leader == customers) & at(yard.ready != solution.yard.ready, solution.vans.start)
    return repeat_while(lambda state: jnp.any(state[0]), price_some, (cleared(is_stale, fetched), solution.charges))[1]
