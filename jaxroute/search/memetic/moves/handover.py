"""Where a route had best hand its tail over to another, in return for that one's.

Under hard windows routes criss-cross, and the tail that fits often begins far beyond a customer's neighbours.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, argmin, at
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Solution
from jaxroute.search.memetic.solution.sides import is_visit
from jaxroute.search.problem.pricing import road

_CONSIDERED = 0.6  # the share of the cuts that a step looks at, which varies the outcome


def best_tail(context: Context, solution: Solution, centre: Array, is_at_hand: Array, rng: Rng) -> Array:
    """The first customer of the tail that should follow the centre; NOBODY if its route had better be cut in two.

    It goes by distance and by the windows at the cuts alone. Pricing finds out the rest.
    """
    shape, problem, everyone = context.shape, context.problem, jnp.arange(context.shape.customers)
    customers, stops, is_at_hand = jax.tree.map(
        lambda column: column[: shape.customers], (problem.nodes, solution.stops, is_at_hand)
    )
    is_at_hand &= ~is_visit(context, everyone)
    own_route, own_tail = at(stops.route_id, centre), at(stops.successor, centre)
    pace = at(problem.fleet.pace, at(solution.routes.vehicle, own_route))

    def km(origin: Array, destination: Array) -> Array:
        """NOBODY stands for the nearest dock."""
        way = road(shape, problem, jnp.maximum(origin, 0), jnp.maximum(destination, 0))
        soonest = at(customers.earliest + customers.stay, origin) + way.ticks(pace)
        between = jnp.where(soonest > at(customers.deadline, destination), NEVER, way.km)
        last = jnp.maximum(origin, destination)
        to_dock = jnp.where(last == NOBODY, 0, at(customers.remoteness, last))
        return jnp.where((origin == NOBODY) | (destination == NOBODY), to_dock, between)

    # Each customer stands for the cut after it; but a route's first, half the time, for the cut before it.
    is_whole = (stops.position == 1) & rng.chance(0.5)
    last_kept, tail = jnp.where(is_whole, NOBODY, everyone), jnp.where(is_whole, everyone, stops.successor)
    now = jnp.where(is_whole, customers.remoteness, road(shape, problem, everyone, jnp.maximum(tail, 0)).km)
    extra = km(centre, tail) + km(last_kept, own_tail) - now
    is_open = is_at_hand & (tail != NOBODY) & (stops.route_id != own_route) & rng.chance(_CONSIDERED, everyone)
    extra = jnp.where(is_open, extra, NEVER)
    best, dock = argmin(extra), jnp.int32(NOBODY)
    is_split = (own_tail != NOBODY) & (km(centre, dock) + km(dock, own_tail) < at(extra, best))
    return jnp.where(is_split | ~at(is_open, best), NOBODY, at(tail, best))
