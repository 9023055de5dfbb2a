"""Loads a pool's visits in their turn, and drops those that get nothing."""

from itertools import accumulate
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add, at, excess, put, put_rows, repeat, row, sums_before
from jaxroute.search.memetic.pickups.visits import Visits, job_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import Offers


class Ledger(NamedTuple):
    visits: Visits  # without gaps; trucks are numbered from 0, and turns from 1
    amount: Array  # [V]
    load: Array  # [V] of each visit's truck
    left: Array  # [S]
    short: Array  # [jobs]


def most_load(context: Context, visits: Visits) -> Array:
    return jnp.minimum(visits.limit, at(context.problem.trucks.capacity, visits.vehicle))


def leftover(context: Context, left: Array, amount: Array) -> Array:
    """Without split pickups, what one visit leaves is lost."""
    return jnp.where(context.problem.terms.split | (amount == 0), left - amount, 0)


def loaded(context: Context, offers: Offers, visits: Visits, need: Array) -> Ledger:
    size, offer_count, dock_count = visits.truck.size, offers.supply.size, need.size
    slots, turns = jnp.arange(size), size + 2
    count = jnp.max(jnp.where(visits.is_live, slots + 1, 0))
    turn = jnp.where(visits.is_live, visits.turn, NOBODY)
    by_turn = put_rows(jnp.full(turns, NOBODY), turn, slots, count, may_skip=True)
    # All that changes is in one array, so that a GPU needs one kernel for a turn.
    left_from, short_from, load_from, taken_from = accumulate((0, offer_count, dock_count, size))
    stock = jnp.concatenate([offers.supply, need, jnp.zeros(size + turns, jnp.int32)])
    most = most_load(context, visits)
    if context.shape.features.restricted:  # a visit without the skills gets nothing, and so is dropped
        most *= 1 - at(offers.barred.reshape(-1), visits.offer * context.shape.truck_types + visits.vehicle)

    def take(turn: Array, stock: Array) -> Array:
        slot = at(by_turn, turn)
        visit = row(visits, slot)
        supplier = left_from + visit.offer
        dock = short_from + job_of(context.shape, offers, visit.dock, visit.offer)
        truck = load_from + jnp.maximum(visit.truck, 0)
        left, room = at(stock, supplier), excess(at(most, slot), at(stock, truck))
        amount = (slot != NOBODY) * jnp.minimum(jnp.minimum(left, at(stock, dock)), room)
        stock = add(add(put(stock, supplier, leftover(context, left, amount)), dock, -amount), truck, amount)
        return put(stock, taken_from + turn, amount)

    stock = repeat(jnp.max(turn) + 1, take, stock, turns)
    taken = stock[taken_from:]
    amount = visits.is_live * at(taken, visits.turn)
    kept, is_loaded = jnp.sum(amount > 0), amount > 0
    order = put_rows(slots, jnp.where(is_loaded, sums_before(is_loaded), NOBODY), slots, count, may_skip=True)
    visits, amount = row((visits, amount), order)
    load = at(stock, load_from + visits.truck)
    visits = visits._replace(truck=jnp.where(slots < kept, visits.truck, NOBODY))
    truck = jnp.where(visits.is_live, sums_before(visits.is_last), NOBODY)
    visits = visits._replace(truck=truck, turn=1 + at(sums_before(taken > 0), visits.turn))
    return Ledger(visits, visits.is_live * amount, load, stock[:short_from], stock[short_from:load_from])
