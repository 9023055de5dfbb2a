"""Restores the rules that span several routes, so that no move has to mind them.

Only routes in the subproblem can change. What those can't repair counts as a violation, and the step is rejected.
"""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, add, argmin, at, divided, excess, first, put, repeat, when
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState, Routes, Tallies
from jaxroute.search.memetic.solution.subproblem import Subproblem, door_ids_of, facing, route_ids_of, tallied
from jaxroute.search.memetic.solution.tours import tours_of
from jaxroute.search.problem.pricing import FAR

MOST_REPAIRS = 2  # of each kind, in one step


def repaired(
    context: Context, side: Context, sub: Subproblem, dock_state: DockState, rng: Rng
) -> tuple[Subproblem, DockState, Array]:
    """The routes, the dock state with them added to it, and the number of violations that are left."""
    features, docks = context.shape.features, context.problem.docks
    routes, tallies = _balance_fleets(context, sub, tallied(side, dock_state.tallies, sub.routes), rng)
    may_move = context.problem.pins.of(route_ids_of(sub)).door == NOBODY
    routes, tallies = _spread(side, routes, may_move, facing(side, tallies), rng)
    tallies = facing(side, tallies)
    doors_used, crowded = _use_of(tallies.users, docks.outbound_doors)
    violations = _unbalanced(tallies) + jnp.sum(crowded + excess(docks.outbound_due, doors_used))
    if features.mixed:
        violations += context.problem.terms.mixed * jnp.sum(_use_of(tallies.trucks, docks.inbound_doors)[1])
    dock_state = dock_state._replace(tallies=tallies)
    if features.pickups:
        dock_state, crowded = _spread_inbound(context, dock_state, rng)
        violations += crowded
    return sub._replace(routes=routes), dock_state, violations


def _unbalanced(tallies: Tallies) -> Array:
    return jnp.sum(jnp.maximum(tallies.surplus, 0))


def _balance_fleets(context: Context, sub: Subproblem, tallies: Tallies, rng: Rng) -> tuple[Routes, Tallies]:
    """Send vans from docks where too many arrive to docks where too few do, each time by the least detour."""
    shape, routes, distance = context.shape, sub.routes, context.problem.roads.distance
    has_free_end = (routes.size > 0) & (context.problem.pins.of(route_ids_of(sub)).end == NOBODY)
    if shape.features.tours:
        has_free_end &= tours_of(routes).is_last
    if shape.features.roads:
        has_free_end &= at(context.problem.fleet.returns, routes.vehicle) > 0

    def redirect(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        end, surplus = state
        wanting = first(surplus < 0)
        vehicle = divided(wanting, jnp.int32(shape.docks))
        dock, pairs = wanting - vehicle * shape.docks, routes.vehicle * shape.docks + end
        may_go = has_free_end & (routes.vehicle == vehicle) & (at(surplus, pairs) > 0)
        cells = at(sub.stop, sub.head + routes.size) * shape.sites + shape.customers
        to_new, to_old = (jnp.minimum(at(distance, cells + docks), FAR) for docks in (dock, end))
        # Now and then any van goes: else a move that changed one end would only ever be undone.
        draw = rng.fork(turn)
        detours = jnp.where(draw.chance(0.5), to_new - to_old, draw.uniform(jnp.arange(end.size)))
        route = argmin(jnp.where(may_go, detours, NEVER))
        goes = at(may_go, route).astype(jnp.int32)
        surplus = add(add(surplus, at(pairs, route), -goes), wanting, goes)
        return put(end, route, jnp.where(goes, dock, at(end, route))), surplus

    repairs = jnp.minimum(_unbalanced(tallies), MOST_REPAIRS)
    end, surplus = repeat(repairs, redirect, (routes.end, tallies.surplus), MOST_REPAIRS)
    return routes._replace(end=end), tallies._replace(surplus=surplus)


def _use_of(users: Array | None, doors: Array) -> tuple[Array, Array]:
    """[D] The doors in use, and how many stand free though another is shared."""
    assert users is not None
    users = users.reshape(doors.size, -1)
    used = jnp.sum(users > 0, axis=1)
    return used, jnp.minimum(jnp.sum(users, axis=1), doors) - used


def _spread(context: Context, routes: Routes, may_move: Array, tallies: Tallies, rng: Rng) -> tuple[Routes, Tallies]:
    """A few routes that share a door move to free ones."""
    shape = context.shape

    def crowded(tallies: Tallies) -> Array:
        return excess(_use_of(tallies.users, context.problem.docks.outbound_doors)[1], 0)

    def move_one(turn: Array, state: tuple[Array, Tallies]) -> tuple[Array, Tallies]:
        doors, tallies = state
        door_ids = door_ids_of(shape, routes._replace(door=doors))
        may_go = (routes.size > 0) & (at(tallies.users, door_ids) > 1) & (at(crowded(tallies), routes.start) > 0)
        may_go &= may_move
        route = rng.fork(turn).among(may_go)
        goes, dock = at(may_go, route).astype(jnp.int32), at(routes.start, route)
        door = jnp.where(goes, first(at(tallies.users.reshape(shape.docks, -1), dock) == 0), at(doors, route))
        old, new = at(door_ids, route), dock * shape.doors + door
        tallies = tallies._replace(users=add(add(tallies.users, old, -1), new, 1))
        if tallies.flow is not None and routes.cargo is not None:
            cargo = at(routes.cargo, route)
            tallies = tallies._replace(flow=add(add(tallies.flow, old, -cargo), new, cargo))
        return put(doors, route, door), tallies

    repairs = jnp.minimum(jnp.sum(crowded(tallies)), MOST_REPAIRS)
    doors, tallies = repeat(repairs, move_one, (routes.door, tallies), MOST_REPAIRS)
    return routes._replace(door=doors), tallies


def _spread_inbound(context: Context, dock_state: DockState, rng: Rng) -> tuple[DockState, Array]:
    """One commodity that shares a door moves to a free one. Also gives how many more should."""
    assert dock_state.inbound is not None
    is_needed, commodities = by_dock(context.shape, dock_state.tallies.flow) > 0, jnp.arange(context.shape.commodities)
    is_twin = (dock_state.inbound[:, :, None] == dock_state.inbound[:, None, :]) & (commodities < commodities[:, None])
    is_repeat = is_needed & jnp.any(is_twin & is_needed[:, None, :], axis=2)
    doors_used = jnp.sum(is_needed & ~is_repeat, axis=1)
    crowded = jnp.minimum(jnp.sum(is_needed, axis=1), context.problem.docks.inbound_doors) - doors_used
    if context.shape.features.mixed:  # then it is trucks that count
        crowded *= ~context.problem.terms.mixed

    def move_one(inbound: Array) -> Array:
        dock = first(crowded > 0)
        doors = at(inbound, dock)
        free = first(~jnp.any((doors == commodities[:, None]) & at(is_needed, dock), axis=1))
        return put(inbound, dock, jnp.where(commodities == rng.among(at(is_repeat, dock)), free, doors))

    due = jnp.sum(crowded)
    return dock_state._replace(inbound=when(due > 0, move_one, dock_state.inbound)), excess(due, 1)
