"""Disturbs one pool's pickups, around a visit and one near it. Settling then makes them whole."""

from enum import IntEnum, auto

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Dice, argmin, at, choose, first, put, put_row, row
from jaxroute.search.memetic.pickups.visits import FIRST_TURN, Pickups, Visits, by_dock
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import Offers
from jaxroute.search.problem.pricing import FAR
from jaxroute.search.problem.units import MOST_LOAD

_MEAN_DROPPED = 8
_TRADE_SHARE = 0.7
_TURN_SHARE = 0.3  # of the other ways, in which the visit is also loaded first or last


class Way(IntEnum):
    DROP_TWO_VISITS = 0
    DROP_TWO_TRUCKS = auto()
    DROP_SOME_VISITS = auto()
    MOVE_TO_OTHER_TRUCK = auto()
    MOVE_IN_TRUCK = auto()
    REVERSE_TRUCK = auto()
    SWAP_SUPPLIERS = auto()
    NEW_SUPPLIER = auto()
    NEW_TURN = auto()
    SWAP_DOCKS = auto()
    NEW_TYPE = auto()
    NEW_LIMIT = auto()
    NEW_DOOR = auto()  # only with mixed loads


def varied(context: Context, pickups: Pickups, dice: Dice) -> Pickups:
    shape, terms = context.shape, context.problem.terms
    is_mixed = terms.mixed if shape.features.mixed else False
    pool, way = dice.below(jnp.where(is_mixed, 1, terms.num_commodities)), dice.below(Way.NEW_DOOR + is_mixed)
    old, offers = row(pickups.visits, pool), row(context.problem.offers, pool)
    one = dice.among(old.is_live)
    two = _visit_near(context, offers, old, one, dice)
    visits = _edited(context, offers, old, by_dock(shape, at(pickups.need, pool)), way, one, two, dice)
    if shape.features.mixed:
        visits = visits._replace(door=_doors(context, old, way, one, two, dice))
    visits = _reordered(visits, old, way, one, two, dice)
    return pickups._replace(
        visits=put_row(pickups.visits, pool, visits), need=put(pickups.need, pool, jnp.full(shape.jobs, NOBODY))
    )


def _visit_near(context: Context, offers: Offers, visits: Visits, one: Array, dice: Dice) -> Array:
    slots, sites = jnp.arange(visits.truck.size), at(offers.site, visits.offer)
    apart = jnp.minimum(at(context.problem.roads.distance, at(sites, one) * context.shape.sites + sites), FAR)
    nearest = jnp.min(jnp.where(visits.is_live & (apart > 0), apart, FAR))
    return argmin(jnp.where(visits.is_live & (slots != one), (apart + nearest) * dice.uniform(slots), NEVER))


def _edited(
    context: Context, offers: Offers, old: Visits, need: Array, way: Array, one: Array, two: Array, dice: Dice
) -> Visits:
    """The ways that leave the order of driving alone."""
    problem, slots, mine, theirs = context.problem, jnp.arange(old.truck.size), row(old, one), row(old, two)
    is_one, is_two, is_mine, is_theirs = slots == one, slots == two, old.truck == mine.truck, old.truck == theirs.truck

    is_dropped = (way == Way.DROP_TWO_VISITS) & (is_one | is_two)
    is_dropped |= (way == Way.DROP_TWO_TRUCKS) & (is_mine | is_theirs)
    is_dropped |= (way == Way.DROP_SOME_VISITS) & (dice.uniform(slots) * jnp.sum(old.is_live) < _MEAN_DROPPED)

    swapped = jnp.where(is_one, theirs.offer, jnp.where(is_two, mine.offer, old.offer))
    offer = jnp.where(way == Way.SWAP_SUPPLIERS, swapped, old.offer)
    offer = jnp.where(is_one & (way == Way.NEW_SUPPLIER), dice.among(offers.supply > 0), offer)
    new_turn = jnp.where(dice.chance(0.5), FIRST_TURN, jnp.sum(old.is_live) + 1)
    turn = jnp.where(is_one & ((way == Way.NEW_TURN) | dice.chance(_TURN_SHARE)), new_turn, old.turn)
    swapped = jnp.where(is_mine, theirs.dock, jnp.where(is_theirs, mine.dock, old.dock))
    dock = jnp.where(way == Way.SWAP_DOCKS, swapped, old.dock)
    vehicle = jnp.where(is_mine & (way == Way.NEW_TYPE), dice.among(problem.trucks.available > 0), old.vehicle)

    step, most = problem.terms.load_step, jnp.minimum(at(problem.trucks.capacity, mine.vehicle), at(need, mine.dock))
    limit = jnp.where((is_mine | is_theirs) & dice.chance(0.5), MOST_LOAD, old.limit)
    limit = jnp.where(is_mine & (way == Way.NEW_LIMIT), step * (1 + dice.below(most // step)), limit)
    return Visits(jnp.where(is_dropped, NOBODY, old.truck), offer, turn, vehicle, dock, limit)


def _doors(context: Context, old: Visits, way: Array, one: Array, two: Array, dice: Dice) -> Array:
    """Trucks that change docks take each other's doors. One that takes a new door mostly trades with those there."""
    mine, theirs = row(old, one), row(old, two)
    is_mine, new = old.truck == mine.truck, dice.below(at(context.problem.docks.inbound_doors, mine.dock))
    swapped = jnp.where(is_mine, theirs.door, jnp.where(old.truck == theirs.truck, mine.door, old.door))
    is_displaced = (old.dock == mine.dock) & (old.door == new) & dice.chance(_TRADE_SHARE, old.truck)
    moved = jnp.where(is_mine, new, jnp.where(is_displaced, mine.door, old.door))
    return jnp.where(way == Way.SWAP_DOCKS, swapped, jnp.where(way == Way.NEW_DOOR, moved, old.door))


def _reordered(visits: Visits, old: Visits, way: Array, one: Array, two: Array, dice: Dice) -> Visits:
    slots, host = jnp.arange(old.truck.size), jnp.where(way == Way.MOVE_TO_OTHER_TRUCK, two, one)
    is_host = old.truck == at(old.truck, host)
    low, size = first(is_host), jnp.sum(is_host)
    gap = low + dice.below(size + 1)
    target = gap - (gap > one)
    moved = jnp.where(
        slots == target, one, slots + ((slots >= one) & (slots < target)) - ((slots <= one) & (slots > target))
    )
    reversed_ = jnp.where(is_host, 2 * low + size - 1 - slots, slots)
    is_moved = (way == Way.MOVE_TO_OTHER_TRUCK) | (way == Way.MOVE_IN_TRUCK)
    adopted = row(visits, host)._replace(offer=visits.offer, turn=visits.turn)
    visits = choose(is_moved & (slots == one), adopted, visits)
    return row(visits, jnp.where(is_moved, moved, jnp.where(way == Way.REVERSE_TRUCK, reversed_, slots)))
