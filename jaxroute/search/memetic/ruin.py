"""Removes strings of neighbouring customers, after Christiaens and Vanden Berghe (2020)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import NOBODY, at, first, put, repeat, repeat_while
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, head, unlink

REMEMBERED_CUTS = 4


class Pool(NamedTuple):
    """The customers that are waiting to be placed."""

    customers: Array  # [N]
    keys: Array  # [N] the least goes first
    size: Array
    cuts: Array  # [REMEMBERED_CUTS] nodes after which a string was removed


class Damage(NamedTuple):
    """What a move asks the ruin to do."""

    centre: Array  # the customer around which strings are removed
    second_centre: Array  # for the strings after the first; as a rule the same
    strings: Array  # how many
    is_from_head: Array  # whether the first string begins at the head of the centre's route, rather than by chance
    first_length: Array  # if it does
    commodity: Array  # the first string takes only customers who order this, unless it is NOBODY


def typical_strings(context: Context, solution: Solution, dice: Dice) -> Array:
    """A number of strings that removes `mean_removed` customers on average."""
    most = 4 * context.settings.mean_removed / (1 + _longest(context, solution)) - 1
    return 1 + dice.below(jnp.maximum(most, 1))


def _longest(context: Context, solution: Solution) -> Array:
    mean_size = context.problem.terms.num_customers / jnp.maximum(jnp.sum(solution.routes.size > 0), 1)
    return jnp.minimum(context.settings.longest_string, mean_size + 1)


def ruin(context: Context, solution: Solution, pool: Pool, damage: Damage, dice: Dice) -> tuple[Solution, Pool]:
    """One string from each of the routes nearest to the centre."""
    near, longest = at(context.problem.roads.neighbours, damage.second_centre), _longest(context, solution)
    order = dice.below(11)

    def cut_string(turn: Array, state: tuple[Solution, Pool, Array]) -> tuple[Solution, Pool, Array]:
        solution, pool, near_routes = state
        draw, nearest = dice.fork(turn), first(near_routes >= 0)
        member = jnp.where(turn == 0, damage.centre, at(near, nearest))
        route = at(solution.nodes.route, member)
        size = at(solution.routes.size, route)
        length = jnp.minimum(1 + draw.below(jnp.minimum(size, longest)), size)
        # Half the strings spare some customers in their middle, at times so many that both ends of a route go.
        spared = jnp.where(draw.chance(0.5), 1 + draw.below(jnp.where(draw.chance(0.5), 3, size)), 0)
        spared = jnp.minimum(spared, size - length) * (length > 1)
        span, position = length + spared, at(solution.nodes.position, member)
        lowest = jnp.maximum(1, position - span + 1)
        begin = lowest + draw.below(jnp.minimum(position, size - span + 1) - lowest + 1)
        is_given = (turn == 0) & damage.is_from_head
        begin = jnp.where(is_given, 1, jnp.minimum(begin, size - span + 1))
        spared = spared * ~is_given
        length = jnp.where(is_given, damage.first_length, length) * (nearest < near.size)
        split = 1 + draw.below(length - 1)

        def remove(count: Array, state: tuple[Solution, Pool, Array]) -> tuple[Solution, Pool, Array]:
            solution, pool, cut = state
            cut = _skip(solution, cut, jnp.where(count == split, spared, 0))
            if context.shape.features.pickups:
                cut = _skip_to_order(context, solution, cut, jnp.where(turn == 0, damage.commodity, NOBODY))
            customer = at(solution.nodes.next, cut)
            key = _key(context, customer, order, draw.fork(count))
            pool = Pool(
                put(pool.customers, pool.size, customer), put(pool.keys, pool.size, key), pool.size + 1, pool.cuts
            )
            return unlink(context.shape, context.problem, solution, customer), pool, cut

        cut = _skip(solution, head(context.shape, route), begin - 1)
        pool = pool._replace(cuts=put(pool.cuts, lax.rem(turn, REMEMBERED_CUTS), cut))
        solution, pool, _ = repeat(length, remove, (solution, pool, cut))
        return solution, pool, jnp.where(near_routes == route, -1, near_routes)

    return repeat(damage.strings, cut_string, (solution, pool, at(solution.nodes.route, near)))[:2]


def _skip(solution: Solution, node: Array, count: Array) -> Array:
    return repeat(count, lambda _, node: at(solution.nodes.next, node), node)


def _skip_to_order(context: Context, solution: Solution, node: Array, commodity: Array) -> Array:
    demand, following = context.problem.customers.demand, solution.nodes.next

    def is_passed_over(node: Array) -> Array:
        customer = at(following, node)
        return (commodity != NOBODY) & (customer < context.shape.customers) & (at(at(demand, customer), commodity) == 0)

    return repeat_while(is_passed_over, lambda node: at(following, node), node)


def _key(context: Context, customer: Array, order: Array, dice: Dice) -> Array:
    """Random, heaviest first, farthest first or nearest first, in the ratio 4 : 4 : 2 : 1."""
    customers = context.problem.customers
    remoteness = at(customers.remoteness, customer)
    by_place = jnp.where(order < 10, -remoteness, remoteness)
    return jnp.where(order < 4, dice.uniform(), jnp.where(order < 8, -at(customers.load, customer), by_place))
