"""Moves that leave the order of customers alone, and change the type, docks or door of the bench's first route."""

from enum import IntEnum, auto
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Dice, at, put, row
from jaxroute.search.memetic.bench import Bench
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Vans
from jaxroute.search.memetic.tours import joined_up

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
    """Routes leave one dock for another, a benchful at each step."""

    steps: Array
    old: Array
    new: Array
    is_whole: Array  # 1 for all of them; 0 for only those that begin nearer to the new dock


def reassigned(
    context: Context, bench: Bench, inbound: Array | None, move: Array, relocation: Relocation, dice: Dice
) -> tuple[Vans, Array | None]:
    """Mending then balances the fleets and spreads the doors."""
    problem, vans, routes = context.problem, bench.vans, jnp.arange(context.shape.routes)
    way, is_me, is_used = dice.below(len(Way)), routes == 0, vans.size > 0
    is_eligible = is_used & ~is_me & ((move != Move.DOORS) | (vans.start == vans.start[0]))
    partner = jnp.where(is_eligible[1] & dice.chance(0.5), 1, dice.among(is_eligible))
    opening = row(vans, dice.among(~is_used))
    trades = is_any(way, Way.TRADE_ENDS, Way.TRADE_STARTS, Way.TRADE_BOTH)

    def changed(column: Array, is_wanted: Array, new: Array) -> Array:
        traded = jnp.where(is_me, at(column, partner), jnp.where(routes == partner, column[0], column))
        return jnp.where(is_wanted, jnp.where(trades, traded, jnp.where(is_me, new, column)), column)

    is_docks, is_doors = move == Move.DOCKS, move == Move.DOORS
    has_home = at(problem.fleet.home, vans.vehicle[0]) != NOBODY
    moves_start = is_docks & ~is_any(way, Way.TRADE_ENDS, Way.NEW_END)
    vehicle = changed(vans.vehicle, (move == Move.RETYPE) | (is_docks & has_home), opening.vehicle)
    start = changed(vans.start, moves_start, opening.start)
    end = changed(vans.end, is_docks & ~is_any(way, Way.TRADE_STARTS, Way.NEW_START), opening.start)
    if context.shape.features.pickups:
        emigrates = (move == Move.RELOCATE) & _is_emigrant(context, bench, relocation)
        start, end = (jnp.where(emigrates, relocation.new, docks) for docks in (start, end))
    if context.shape.features.tours:
        for route in (partner, jnp.int32(0)):
            vehicle = jnp.where(vans.links.tour == at(vans.links.tour, route), at(vehicle, route), vehicle)
    else:
        home = at(problem.fleet.home, vehicle)
        start = jnp.where(home == NOBODY, start, home)
        end = jnp.where(problem.terms.joint & (home == NOBODY), end, start)
    vans = joined_up(context, vans._replace(vehicle=vehicle, start=start, end=end))
    start = vans.start

    num_doors = at(problem.docks.outbound_doors, start)
    any_door = dice.below(num_doors, routes)
    one, two, is_new = vans.door[0], any_door[0], is_doors & (way != Way.NEW_INBOUND_DOOR)
    door = changed(vans.door, is_new | moves_start, jnp.where(is_doors, two, opening.door))
    swaps = is_doors & (way == Way.SWAP_TWO_DOORS) & (start == start[0])
    door = jnp.where(swaps & (vans.door == one), two, jnp.where(swaps & (vans.door == two), one, door))
    vans = vans._replace(door=jnp.where(door < num_doors, door, any_door))
    if inbound is None:
        return vans, None
    doors = at(inbound, start[0])
    doors = jnp.where(is_doors & (way == Way.NEW_INBOUND_DOOR), _other_inbound(context, doors, start[0], dice), doors)
    return vans, put(inbound, start[0], doors)


def _is_emigrant(context: Context, bench: Bench, relocation: Relocation) -> Array:
    shape = context.shape
    cells = at(bench.stop, bench.head + 1) * shape.sites + shape.customers
    to_old, to_new = (at(context.problem.roads.distance, cells + dock) for dock in (relocation.old, relocation.new))
    return (
        (bench.vans.size > 0) & (bench.vans.start == relocation.old) & ((relocation.is_whole > 0) | (to_new < to_old))
    )


def _other_inbound(context: Context, doors: Array, dock: Array, dice: Dice) -> Array:
    """A commodity takes another door. Whoever has that door usually gets the old one."""
    problem, commodities = context.problem, jnp.arange(doors.size)
    commodity, new = dice.below(problem.terms.num_commodities), dice.below(at(problem.docks.inbound_doors, dock))
    is_displaced = (doors == new) & dice.chance(_TRADE_SHARE, commodities)
    return jnp.where(commodities == commodity, new, jnp.where(is_displaced, at(doors, commodity), doors))
