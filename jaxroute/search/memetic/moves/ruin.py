"""Removes strings of neighbouring customers, after Christiaens and Vanden Berghe (2020)."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, argmin, at, ordered, sums_before, totals_by, without
from jaxroute.search.memetic.moves.kinds import REWIRINGS, Move, is_any
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.subproblem import Subproblem, loaded, with_amounts, with_sizes

MOST_REMOVED = 16
MOST_STRINGS = 6
_SHORT_GAP, _SHORT_GAP_SHARE = 3, 0.3
_RANDOM_UP_TO, _HEAVIEST_UP_TO, _FARTHEST_UP_TO = 4 / 11, 8 / 11, 10 / 11  # of the draw that picks an order


class Queue(NamedTuple):
    """The customers that are waiting to be placed."""

    customers: Array  # [MOST_REMOVED]
    size: Array


def ruin(
    context: Context, sub: Subproblem, anchors: Array, move: Array, mean_size: Array, most: Array | int, rng: Rng
) -> Array:
    """[L] One string from each of the first few routes, around the [R] positions `anchors`; `most` customers in all."""
    settings, size = context.settings, sub.routes.size
    slots, routes = jnp.arange(sub.stop.size), jnp.arange(anchors.size)
    longest = jnp.minimum(settings.longest_string, mean_size + 1)
    strings = 1 + rng.below(jnp.maximum(4 * settings.mean_removed / (1 + longest) - 1, 1))  # to remove the mean
    is_repaired = is_any(move, *REWIRINGS, Move.RETYPE, Move.DOCKS, Move.TRIPS, Move.QUEUE, Move.PAIR)
    is_repaired &= rng.chance(settings.repair_share)
    is_ruined = is_repaired | is_any(move, Move.STRINGS, Move.OPEN, Move.DISSOLVE, Move.PURGE)
    if settings.pickups:
        is_ruined |= (move == Move.SUPPLY) & rng.chance(settings.pickups.ruin_share)
    strings = is_ruined * jnp.minimum(strings + (move == Move.PURGE), MOST_STRINGS)

    length = jnp.minimum(1 + rng.below(jnp.minimum(size, longest), routes), size)
    length = jnp.where((routes == 0) & (move == Move.DISSOLVE), size, length)
    is_purged = jnp.zeros(slots.size, bool)
    if sub.routes.cargo is not None:
        is_purged = (move == Move.PURGE) & _orders_a_minor_commodity(context, sub, rng)
        is_purged &= jnp.sum(is_purged) <= most
        length = jnp.where((routes == 0) & (move == Move.PURGE), jnp.sum(is_purged), length)
    length *= routes < strings
    length = jnp.clip(most - sums_before(length), 0, length)

    cut = jnp.where((routes == 0) & (move == Move.PURGE), 0, length)
    return is_purged | _in_strings(sub, jnp.minimum(anchors, size), cut, rng)


def without_stops(context: Context, sub: Subproblem, is_removed: Array) -> tuple[Subproblem, Queue]:
    """The subproblem without up to MOST_REMOVED of its stops, and those stops."""
    left, removed = without(is_removed, MOST_REMOVED)
    queue, owners = Queue(at(sub.stop, removed), jnp.sum(removed != NOBODY)), at(sub.route, removed)
    routes = loaded(context, sub, queue.customers, owners, queue.size, sign=-1)
    if sub.stock:
        nothing, visits = jnp.zeros(MOST_REMOVED, jnp.int32), queue.size * context.is_pickup
        sub = sub._replace(stock=with_amounts(context.problem, sub.stock, queue.customers, nothing, visits))
    size = routes.size - totals_by(owners, (removed != NOBODY).astype(jnp.int32), routes.size.size)
    # The last slot may hold a head or nothing, but never a customer: so what lies beyond the end is free.
    return with_sizes(sub._replace(stop=at(sub.stop, left), route=at(sub.route, left), routes=routes), size), queue


def _in_strings(sub: Subproblem, anchors: Array, length: Array, rng: Rng) -> Array:
    """[L] Half the strings spare some customers in their middle, at times so many that both ends of a route go."""
    slots, routes, size = jnp.arange(sub.stop.size), jnp.arange(anchors.size), sub.routes.size
    gap = 1 + rng.below(jnp.where(rng.chance(_SHORT_GAP_SHARE, routes), _SHORT_GAP, size), routes)
    gap = jnp.minimum(gap, size - length) * ((length > 1) & rng.chance(0.5, routes))
    span = length + gap
    lowest, highest = jnp.maximum(1, anchors - span + 1), jnp.minimum(anchors, size - span + 1)
    begin = sub.head + jnp.minimum(lowest + rng.below(highest - lowest + 1, routes), size - span + 1)
    gap_begin = begin + 1 + rng.below(length - 1, routes)

    def is_within(start: Array, count: Array) -> Array:
        return (slots - start).astype(jnp.uint32) < count.astype(jnp.uint32)

    strings = (is_within(begin[r], span[r]) & ~is_within(gap_begin[r], gap[r]) for r in range(MOST_STRINGS))
    return reduce(jnp.logical_or, strings)


def _orders_a_minor_commodity(context: Context, sub: Subproblem, rng: Rng) -> Array:
    """[L] On the first route. The less there is of a commodity, the likelier it is the one."""
    cargo, demand = sub.routes.cargo[0], context.problem.nodes.demand
    commodity = argmin(jnp.where(cargo > 0, cargo * rng.uniform(jnp.arange(cargo.size)), NEVER))
    return (sub.route == 0) & (sub.stop != NOBODY) & (at(demand.reshape(-1), sub.stop * cargo.size + commodity) > 0)


def in_order(context: Context, queue: Queue, rng: Rng) -> Queue:
    """Random, heaviest first, farthest first or nearest first."""
    customers, places, draw = context.problem.nodes, jnp.arange(MOST_REMOVED), rng.uniform()
    remoteness = at(customers.remoteness, queue.customers)
    by_place = jnp.where(draw < _FARTHEST_UP_TO, -remoteness, remoteness)
    is_random, at_random = draw < _RANDOM_UP_TO, rng.uniform(places)
    by_merit = jnp.where(draw < _HEAVIEST_UP_TO, -at(customers.load, queue.customers), by_place)
    key = jnp.where(is_random, at_random, by_merit)
    # With the place in its last bits, no two keys are equal.
    key = jnp.where(places < queue.size, ordered(key), ordered(jnp.float32(NEVER))) & -MOST_REMOVED | places
    rank = jnp.sum((key < key[:, None]).astype(jnp.int32), axis=1)
    return queue._replace(customers=jnp.sum(jnp.where(rank == places[:, None], queue.customers, 0), axis=1))
