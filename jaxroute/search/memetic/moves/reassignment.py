"""Moves that leave the order of customers alone, and change the type, docks or door of the subproblem's first route."""

from enum import IntEnum, auto
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, put, row
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Routes
from jaxroute.search.memetic.solution.subproblem import Subproblem
from jaxroute.search.memetic.solution.tours import joined_up

_TRADE_SHARE = 0.8


class Way(IntEnum):
    """One is drawn for each move, which takes the meaning that suits it."""

    TRADE_ENDS = 0  # with another route; like the next two, for types and doors simply a trade
    TRADE_STARTS = auto()
    TRADE_BOTH = auto()
    NEW_END = auto()
    NEW_START = auto()
    NEW_BOTH = auto()
    SWAP_TWO_DOORS = auto()  # with all their routes; for docks, like NEW_BOTH
    NEW_INBOUND_DOOR = auto()  # likewise


class Relocation(NamedTuple):
    """Routes leave one dock for another, a subproblem at each step."""

    steps: Array
    old: Array
    new: Array
    is_whole: Array  # 1 for all of them; 0 for only those that begin nearer to the new dock


def reassigned(
    context: Context, sub: Subproblem, inbound: Array | None, move: Array, relocation: Relocation, rng: Rng
) -> tuple[Routes, Array | None]:
    """The repair then balances the fleets and spreads the doors."""
    problem, routes, rows = context.problem, sub.routes, jnp.arange(context.shape.routes)
    way, is_me, is_used = rng.below(len(Way)), rows == 0, routes.size > 0
    is_eligible = is_used & ~is_me & ((move != Move.DOORS) | (routes.start == routes.start[0]))
    partner = jnp.where(is_eligible[1] & rng.chance(0.5), 1, rng.among(is_eligible))
    opening = row(routes, rng.among(~is_used))
    trades = is_any(way, Way.TRADE_ENDS, Way.TRADE_STARTS, Way.TRADE_BOTH)

    def changed(column: Array, is_wanted: Array, new: Array) -> Array:
        traded = jnp.where(is_me, at(column, partner), jnp.where(rows == partner, column[0], column))
        return jnp.where(is_wanted, jnp.where(trades, traded, jnp.where(is_me, new, column)), column)

    is_docks, is_doors = move == Move.DOCKS, move == Move.DOORS
    has_home = at(problem.fleet.home, routes.vehicle[0]) != NOBODY
    moves_start = is_docks & ~is_any(way, Way.TRADE_ENDS, Way.NEW_END)
    vehicle = changed(routes.vehicle, (move == Move.RETYPE) | (is_docks & has_home), opening.vehicle)
    start = changed(routes.start, moves_start, opening.start)
    end = changed(routes.end, is_docks & ~is_any(way, Way.TRADE_STARTS, Way.NEW_START), opening.start)
    if context.shape.features.pickups:
        emigrates = (move == Move.RELOCATE) & _is_emigrant(context, sub, relocation)
        start, end = (jnp.where(emigrates, relocation.new, docks) for docks in (start, end))
    if context.shape.features.tours:
        for route in (partner, jnp.int32(0)):
            vehicle = jnp.where(routes.links.tour == at(routes.links.tour, route), at(vehicle, route), vehicle)
    else:
        home = at(problem.fleet.home, vehicle)
        start = jnp.where(home == NOBODY, start, home)
        end = jnp.where(problem.terms.joint & (home == NOBODY), end, start)
    routes = joined_up(context, routes._replace(vehicle=vehicle, start=start, end=end))
    start = routes.start

    num_doors = at(problem.docks.outbound_doors, start)
    any_door = rng.below(num_doors, rows)
    one, two, is_new = routes.door[0], any_door[0], is_doors & (way != Way.NEW_INBOUND_DOOR)
    door = changed(routes.door, is_new | moves_start, jnp.where(is_doors, two, opening.door))
    swaps = is_doors & (way == Way.SWAP_TWO_DOORS) & (start == start[0])
    door = jnp.where(swaps & (routes.door == one), two, jnp.where(swaps & (routes.door == two), one, door))
    routes = routes._replace(door=jnp.where(door < num_doors, door, any_door))
    if inbound is None:
        return routes, None
    doors = at(inbound, start[0])
    doors = jnp.where(is_doors & (way == Way.NEW_INBOUND_DOOR), _other_inbound(context, doors, start[0], rng), doors)
    return routes, put(inbound, start[0], doors)


def _is_emigrant(context: Context, sub: Subproblem, relocation: Relocation) -> Array:
    shape = context.shape
    cells = at(sub.stop, sub.head + 1) * shape.sites + shape.customers
    to_old, to_new = (at(context.problem.roads.distance, cells + dock) for dock in (relocation.old, relocation.new))
    return (
        (sub.routes.size > 0) & (sub.routes.start == relocation.old) & ((relocation.is_whole > 0) | (to_new < to_old))
    )


def _other_inbound(context: Context, doors: Array, dock: Array, rng: Rng) -> Array:
    """A commodity takes another door. Whoever has that door usually gets the old one."""
    problem, commodities = context.problem, jnp.arange(doors.size)
    commodity, new = rng.below(problem.terms.num_commodities), rng.below(at(problem.docks.inbound_doors, dock))
    is_displaced = (doors == new) & rng.chance(_TRADE_SHARE, commodities)
    return jnp.where(commodities == commodity, new, jnp.where(is_displaced, at(doors, commodity), doors))
