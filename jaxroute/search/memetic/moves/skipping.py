"""Who is left out. A step offers a few such customers a place, and may leave out any of those that it has to place."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, at, distinct, put_rows, row, times
from jaxroute.search.memetic.moves.consignments import MOST_FOLLOWING, is_wanted
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import NOWHERE, Solution, Stops
from jaxroute.search.memetic.solution.subproblem import Subproblem

_EAGERNESS = 1.5  # the chance of being tried is drawn up to this, so in some steps it is certain
_HIGHEST_BID = 0.25  # of the price of a violation
_RANDOM_SHARE = 0.05  # of the steps, in which each customer is taken or left by the toss of a coin


def unserved_to_insert(
    context: Context, solution: Solution, sub: Subproblem, candidates: Array, move: Array, rng: Rng
) -> Queue:
    """Some of the `candidates` who are left out, mostly the first ones, as far as the subproblem has room."""
    is_out = (candidates != NOBODY) & (at(solution.stops.route_id, candidates) == NOBODY)
    keys = jnp.where(is_out & rng.chance(rng.uniform() * _EAGERNESS, jnp.arange(candidates.size)), candidates, NOBODY)
    most = is_any(move, Move.STRINGS, Move.OPEN, Move.DISSOLVE) * rng.below(context.settings.skipping.most_unserved + 1)
    most = jnp.where(context.is_pickup, 0, most)
    if context.shape.features.consignments:  # all the visits that are missing
        is_missing = is_out & is_wanted(context, solution, candidates)
        keys = jnp.where(context.is_pickup, jnp.where(is_missing, candidates, NOBODY), keys)
        most = jnp.where(context.is_pickup & (move != Move.BUILD), MOST_FOLLOWING, most)
    room = context.settings.room - jnp.sum(sub.routes.size)
    places = distinct(keys, jnp.ones_like(solution.stops.route_id), room, most, MOST_REMOVED)
    return Queue(at(keys, places), jnp.sum(places != NOBODY))


def one_after_the_other(queue: Queue, other: Queue) -> Queue:
    """The two queues as one."""
    places = jnp.arange(MOST_REMOVED)
    customers = jnp.where(places < queue.size, queue.customers, at(other.customers, places - queue.size))
    return Queue(customers, queue.size + other.size)


def highest_bids(context: Context, queue: Queue, move: Array, rng: Rng) -> Array:
    """[MOST_REMOVED] The most that placing each customer may cost.

    The first on a detour bears all of it, though those who follow may make it pay. So early bids are often higher.
    """
    settings, places = context.settings, jnp.arange(MOST_REMOVED)
    customers, is_building = row(context.problem.nodes, queue.customers), move == Move.BUILD
    skip_cost = customers.skip_cost + times(customers.skip_cost, context.prices.generosity)
    worth = jnp.where(customers.is_required > 0, settings.skipping.missing_price, skip_cost)
    to_come = (queue.size - 1 - places) * (1 / MOST_REMOVED)
    boldness = jnp.where(rng.chance(settings.skipping.bold_share), rng.exponential(settings.skipping.boldness), 0)
    bids = worth + times(worth, jnp.where(is_building, settings.skipping.first_boldness, boldness * to_come))
    # Estimates know little of what the pickups cost, or whether they can be made.
    highest = settings.violation_price * _HIGHEST_BID
    at_random = jnp.where(rng.chance(0.5, places), highest, -NEVER)
    bids = jnp.where(rng.chance(_RANDOM_SHARE) & ~is_building, at_random, jnp.minimum(bids, highest))
    bids = jnp.where((customers.is_required > 0) & ~context.problem.terms.best_effort, NEVER, bids)
    if context.shape.features.consignments:
        is_made = is_wanted(context, context.solution, queue.customers)
        bids = jnp.where(context.is_pickup, jnp.where(is_made, NEVER, -NEVER), bids)
    return jnp.where(context.problem.pins.of(queue.customers).route == NOBODY, bids, NEVER)


def without_routes(solution: Solution, queue: Queue, is_left_out: Array, is_kept: Array | bool) -> Solution:
    """The solution with those of the queue who are left out on no route, if the step is kept."""
    nowhere = Stops(*(jnp.full(MOST_REMOVED, value) for value in NOWHERE))
    customers = jnp.where(is_left_out, queue.customers, NOBODY)
    return solution._replace(stops=put_rows(solution.stops, customers, nowhere, is_kept * queue.size, may_skip=True))
