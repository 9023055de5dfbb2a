"""Restores the rules that span several routes, so that no move has to mind them.

Only routes on the bench can change. What those can't mend counts as a breach, and the step is rejected.
"""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, Dice, add, argmin, at, divided, excess, first, put, repeat, when
from jaxroute.search.memetic.bench import Bench, gates_of
from jaxroute.search.memetic.routes.docking import dock_needs
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Tallies, Vans, Yard
from jaxroute.search.memetic.tours import tours_of
from jaxroute.search.problem.pricing import FAR

MOST_REPAIRS = 2  # of each kind, in one step


def mended(context: Context, bench: Bench, yard: Yard, dice: Dice) -> tuple[Bench, Yard, Array]:
    """Also gives the number of breaches that are left."""
    features, vans, tallies, breaches = context.shape.features, bench.vans, yard.tallies, jnp.int32(0)
    if features.joint:
        vans, tallies = _balance_fleets(context, bench, tallies, dice)
        breaches += _unbalanced(tallies)
    if features.doors:
        vans, tallies = _spread_outbound(context, vans, tallies, dice)
        doors_used, crowded = _outbound_use(context, tallies)
        breaches += jnp.sum(crowded + excess(context.problem.docks.outbound_due, doors_used))
    yard = yard._replace(tallies=tallies)
    if features.pickups:
        yard, crowded = _spread_inbound(context, yard, dice)
        breaches += crowded
    return bench._replace(vans=vans), yard, breaches


def _unbalanced(tallies: Tallies) -> Array:
    assert tallies.surplus is not None
    return jnp.sum(jnp.maximum(tallies.surplus, 0))


def _balance_fleets(context: Context, bench: Bench, tallies: Tallies, dice: Dice) -> tuple[Vans, Tallies]:
    """Send vans from docks where too many arrive to docks where too few do, each time by the least detour."""
    assert tallies.surplus is not None
    shape, vans, distance = context.shape, bench.vans, context.problem.roads.distance
    has_free_end = vans.size > 0
    if shape.features.tours:
        has_free_end &= tours_of(vans).is_last
    if shape.features.open_routes:
        has_free_end &= at(context.problem.vans.returns, vans.vehicle) > 0

    def redirect(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        end, surplus = state
        wanting = first(surplus < 0)
        vehicle = divided(wanting, jnp.int32(shape.docks))
        dock, pairs = wanting - vehicle * shape.docks, vans.vehicle * shape.docks + end
        may_go = has_free_end & (vans.vehicle == vehicle) & (at(surplus, pairs) > 0)
        cells = at(bench.stop, bench.head + vans.size) * shape.sites + shape.customers
        to_new, to_old = (jnp.minimum(at(distance, cells + docks), FAR) for docks in (dock, end))
        # Now and then any van goes: else a move that changed one end would only ever be undone.
        draw = dice.fork(turn)
        detours = jnp.where(draw.chance(0.5), to_new - to_old, draw.uniform(jnp.arange(end.size)))
        route = argmin(jnp.where(may_go, detours, NEVER))
        goes = at(may_go, route).astype(jnp.int32)
        surplus = add(add(surplus, at(pairs, route), -goes), wanting, goes)
        return put(end, route, jnp.where(goes, dock, at(end, route))), surplus

    repairs = jnp.minimum(_unbalanced(tallies), MOST_REPAIRS)
    end, surplus = repeat(repairs, redirect, (vans.end, tallies.surplus), MOST_REPAIRS)
    return vans._replace(end=end), tallies._replace(surplus=surplus)


def _outbound_use(context: Context, tallies: Tallies) -> tuple[Array, Array]:
    """[D] The doors in use, and how many stand free though another is shared."""
    assert tallies.users is not None
    users = tallies.users.reshape(context.shape.docks, -1)
    used = jnp.sum(users > 0, axis=1)
    return used, jnp.minimum(jnp.sum(users, axis=1), context.problem.docks.outbound_doors) - used


def _spread_outbound(context: Context, vans: Vans, tallies: Tallies, dice: Dice) -> tuple[Vans, Tallies]:
    shape = context.shape

    def move_one(turn: Array, state: tuple[Array, Tallies]) -> tuple[Array, Tallies]:
        doors, tallies = state
        assert tallies.users is not None
        gates = gates_of(shape, vans._replace(door=doors))
        may_go = (
            (vans.size > 0) & (at(tallies.users, gates) > 1) & (at(_outbound_use(context, tallies)[1], vans.start) > 0)
        )
        route = dice.fork(turn).among(may_go)
        goes, dock = at(may_go, route).astype(jnp.int32), at(vans.start, route)
        door = jnp.where(goes, first(at(tallies.users.reshape(shape.docks, -1), dock) == 0), at(doors, route))
        old, new = at(gates, route), dock * shape.doors + door
        tallies = tallies._replace(users=add(add(tallies.users, old, -1), new, 1))
        if tallies.flow is not None and vans.cargo is not None:
            cargo = at(vans.cargo, route)
            tallies = tallies._replace(flow=add(add(tallies.flow, old, -cargo), new, cargo))
        return put(doors, route, door), tallies

    repairs = jnp.minimum(jnp.sum(_outbound_use(context, tallies)[1]), MOST_REPAIRS)
    doors, tallies = repeat(repairs, move_one, (vans.door, tallies), MOST_REPAIRS)
    return vans._replace(door=doors), tallies


def _spread_inbound(context: Context, yard: Yard, dice: Dice) -> tuple[Yard, Array]:
    """One commodity that shares a door moves to a free one. Also gives how many more should."""
    assert yard.inbound is not None
    is_needed, commodities = dock_needs(context.shape, yard) > 0, jnp.arange(context.shape.commodities)
    is_twin = (yard.inbound[:, :, None] == yard.inbound[:, None, :]) & (commodities < commodities[:, None])
    is_repeat = is_needed & jnp.any(is_twin & is_needed[:, None, :], axis=2)
    doors_used = jnp.sum(is_needed & ~is_repeat, axis=1)
    crowded = jnp.minimum(jnp.sum(is_needed, axis=1), context.problem.docks.inbound_doors) - doors_used
    if context.shape.features.mixed:  # then it is trucks that count: see `pickups.doors`
        crowded *= ~context.problem.terms.mixed

    def move_one(inbound: Array) -> Array:
        dock = first(crowded > 0)
        doors = at(inbound, dock)
        free = first(~jnp.any((doors == commodities[:, None]) & at(is_needed, dock), axis=1))
        return put(inbound, dock, jnp.where(commodities == dice.among(at(is_repeat, dock)), free, doors))

    due = jnp.sum(crowded)
    return yard._replace(inbound=when(due > 0, move_one, yard.inbound)), excess(due, 1)
