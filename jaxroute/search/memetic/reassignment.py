"""Moves that leave the order of customers alone: on a route's type, docks and door, and on the pickups."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import NEVER, NOBODY, argmin, at, put, put_row, row
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, door_users
from jaxroute.search.units import MOST_LOAD

RETYPE, DOCKS, RELOCATE, DOORS = range(4)  # the kinds of `reassign`, in the order of `Move`


def _swapped(column: Array, one: Array, other: Array) -> Array:
    slots = jnp.arange(column.size)
    return jnp.where(slots == one, at(column, other), jnp.where(slots == other, at(column, one), column))


def reassign(context: Context, solution: Solution, kind: Array, centre: Array, other: Array, dice: Dice) -> Solution:
    """Change the route of `centre`, or trade with another route. `mend` then balances fleets and doors.

    One of eight ways is drawn. In 0 to 2 the routes trade: types, doors, or the end, the start or both docks. In
    the others this route takes another type; another end (3), start (4) or both; or another door, unless two
    whole doors change places (6) or an inbound door changes (7).
    """
    shape, problem, old = context.shape, context.problem, solution.routes
    number, slots, is_live = at(solution.nodes.route, centre), jnp.arange(old.size.size), old.size > 0
    mine, nearby = row(old, number), at(solution.nodes.route, other)
    is_eligible = is_live & (slots != number) & ((kind != DOORS) | (old.start == mine.start))
    partner = jnp.where(at(is_eligible, nearby) & dice.chance(0.5), nearby, dice.among(is_eligible))
    is_relocating, is_me = kind == RELOCATE, slots == number
    kind, way = jnp.where(is_relocating, DOCKS, kind), jnp.where(is_relocating, 7, dice.below(8))
    template = row(old, shape.routes + dice.among(~is_relocating | (old.start[shape.routes :] != mine.start)))
    trades = way < 3

    def traded(column: Array, condition: Array) -> Array:
        return jnp.where(condition & trades, _swapped(column, number, partner), column)

    movers = jnp.where(
        is_relocating, _emigrants(context, solution, mine.start, template.start, dice), is_me & (kind == DOCKS)
    )
    is_homed = (kind == DOCKS) & (at(problem.vans.home, mine.vehicle) != NOBODY)
    vehicle = traded(old.vehicle, (kind == RETYPE) | is_homed)
    vehicle = jnp.where(~trades & ((is_me & (kind == RETYPE)) | (movers & is_homed)), template.vehicle, vehicle)
    start = traded(old.start, (kind == DOCKS) & (way != 0))
    start = jnp.where(movers & (way > 3), template.start, start)
    end = jnp.where(movers & ~trades & (way != 4), template.start, traded(old.end, (kind == DOCKS) & (way != 1)))
    home = at(problem.vans.home, vehicle)
    start = jnp.where(home == NOBODY, start, home)
    end = jnp.where(problem.terms.joint & (home == NOBODY), end, start)

    door = traded(old.door, (kind == DOORS) | ((kind == DOCKS) & (way != 0)))
    num_doors = at(problem.docks.outbound_doors, start)
    door = jnp.where(
        (is_me & (kind == DOORS) & (way > 2) & (way < 6)) | (door >= num_doors), dice.below(num_doors, slots), door
    )
    # Two whole doors change places.
    one, two = mine.door, dice.below(at(problem.docks.outbound_doors, mine.start))
    is_flipped = (kind == DOORS) & (way == 6) & is_live & (start == mine.start)
    door = jnp.where(is_flipped & (door == one), two, jnp.where(is_flipped & (door == two), one, door))

    is_stale = old.is_stale | (is_live & ((vehicle != old.vehicle) | (start != old.start) | (end != old.end)))
    routes = old._replace(vehicle=vehicle, start=start, end=end, door=door, is_stale=is_stale)
    if solution.inbound is None or routes.cargo is None:
        return solution._replace(routes=routes)
    flow = jnp.sum(door_users(shape, routes).reshape(-1, 1, slots.size) * routes.cargo.T, axis=2)
    doors = at(solution.inbound, mine.start)
    doors = jnp.where((kind == DOORS) & (way == 7), _vary_inbound(context, doors, mine.start, dice), doors)
    return solution._replace(routes=routes, flow=flow, inbound=put(solution.inbound, mine.start, doors))


def _emigrants(context: Context, solution: Solution, old: Array, new: Array, dice: Dice) -> Array:
    """All the routes of the old dock, or at times only those that begin nearer to the new one."""
    shape, routes = context.shape, solution.routes
    cells = solution.nodes.next[shape.customers :] * shape.sites + shape.customers
    to_old, to_new = (at(context.problem.roads.distance, cells + dock) for dock in (old, new))
    return (routes.size > 0) & (routes.start == old) & ((to_new < to_old) | dice.chance(0.75))


def _vary_inbound(context: Context, doors: Array, dock: Array, dice: Dice) -> Array:
    """A commodity takes another door. Whoever has that door usually gets the old one."""
    commodity, new = dice.below(doors.size), dice.below(at(context.problem.docks.inbound_doors, dock))
    displaced = (doors == new) & dice.chance(0.8, jnp.arange(doors.size))
    return jnp.where(jnp.arange(doors.size) == commodity, new, jnp.where(displaced, at(doors, commodity), doors))


def vary_pickups(context: Context, solution: Solution, dice: Dice) -> Solution:
    """Disturb one commodity's pickups, around a visit and one near it. `settle` then makes them whole.

    One of twelve ways is drawn. They drop two visits (0), two trucks (1) or several visits (2); move a visit to
    another truck (3); swap two suppliers (4) or replace one (5); reverse a truck's route (6); drive to a visit (7)
    or load it (8) at another point; swap two trucks' docks (9); change a truck's type (10) or its limit (11).
    """
    assert solution.pickups is not None
    shape, problem = context.shape, context.problem
    commodity = dice.below(shape.commodities)
    old, offers = row(solution.pickups, commodity), row(problem.offers, commodity)
    slots, trucks, is_live = jnp.arange(old.truck.size), jnp.arange(shape.trucks), old.truck != NOBODY
    one, sites = dice.among(is_live), at(offers.site, old.offer)
    apart = jnp.minimum(at(problem.roads.distance, at(sites, one) * shape.sites + sites), 1e15)
    apart = (apart + jnp.min(jnp.where(is_live & (apart > 0), apart, 1e15))) * dice.uniform(slots)
    two = argmin(jnp.where(is_live & (slots != one), apart, NEVER))
    mine, theirs, is_one = at(old.truck, one), at(old.truck, two), (slots == one) & is_live
    way = dice.below(12)

    is_dropped = jnp.where(
        way == 0, is_one | (slots == two), (way == 1) & ((old.truck == mine) | (old.truck == theirs))
    )
    is_dropped |= (way == 2) & dice.chance(8 / jnp.sum(is_live), slots)
    truck = jnp.where(is_dropped, NOBODY, jnp.where(is_one & (way == 3), theirs, old.truck))
    offer = jnp.where(way == 4, _swapped(old.offer, one, two), old.offer)
    offer = jnp.where(is_one & (way == 5), dice.among(offers.supply > 0), offer)
    rank = jnp.where((way == 6) & (old.truck == mine), slots.size - old.rank, 2 * old.rank + 1)
    rank = jnp.where(is_one & ((way == 3) | (way == 7)), 2 * dice.below(1 + jnp.sum(truck == at(truck, one))), rank)
    turn = jnp.where(is_one & ((way == 8) | dice.chance(0.3)), jnp.where(dice.chance(0.5), -1, slots.size), old.turn)
    dock = jnp.where(way == 9, _swapped(old.dock, mine, theirs), old.dock)
    vehicle = jnp.where((way == 10) & (trucks == mine), dice.among(problem.trucks.available > 0), old.vehicle)

    step, capacity = problem.terms.load_step, at(problem.trucks.capacity, at(old.vehicle, mine))
    part_load = step * (1 + dice.below(jnp.minimum(capacity, at(old.need, at(old.dock, mine))) // step))
    limit = jnp.where(
        (trucks == mine) | (trucks == theirs), jnp.where(dice.chance(0.5), MOST_LOAD, old.limit), old.limit
    )
    limit = jnp.where((way == 11) & (trucks == mine), part_load, limit)

    new = old._replace(
        truck=truck, offer=offer, rank=rank, turn=turn, dock=dock, vehicle=vehicle, limit=limit, need=0 * old.need - 1
    )
    return solution._replace(pickups=put_row(solution.pickups, commodity, new))
