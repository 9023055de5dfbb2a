"""Restores the rules that span several routes, so that no move has to mind them."""

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import NEVER, add, argmin, at, first, put, repeat, update
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Routes, Solution, door_users, gate, needs


def mend(context: Context, solution: Solution, dice: Dice) -> Solution:
    if context.shape.features.joint:
        solution = _balance_fleets(context, solution, dice)
    if context.shape.features.doors:
        solution = _spread_outbound(context, solution, dice)
    if context.shape.features.pickups:
        solution = _spread_inbound(context, solution, dice)
    return solution


def _balance_fleets(context: Context, solution: Solution, dice: Dice) -> Solution:
    """Send vans from docks where too many arrive to docks where too few do, each time by the least detour."""
    shape, routes = context.shape, solution.routes
    pairs = jnp.arange(shape.van_types * shape.docks)[:, None]

    def pair(routes: Routes, docks: Array) -> Array:
        return jnp.where(routes.size > 0, routes.vehicle * shape.docks + docks, -1)

    def redirect(turn: Array, state: tuple[Routes, Array]) -> tuple[Routes, Array]:
        routes, surplus = state
        wanting = first(surplus < 0)
        vehicle, dock = lax.div(wanting, shape.docks), lax.rem(wanting, shape.docks)
        cells = solution.nodes.previous[shape.customers :] * shape.sites + shape.customers
        to_new, to_old = (
            jnp.minimum(at(context.problem.roads.distance, cells + end), 1e15) for end in (dock, routes.end)
        )
        may_go = (routes.size > 0) & (routes.vehicle == vehicle) & (at(surplus, pair(routes, routes.end)) > 0)
        # Now and then any van goes: else a move that changed one end would only ever be undone.
        draw = dice.fork(turn)
        detours = jnp.where(draw.chance(0.5), to_new - to_old, draw.uniform(jnp.arange(may_go.size)))
        route = argmin(jnp.where(may_go, detours, NEVER))
        surplus = add(add(surplus, vehicle * shape.docks + at(routes.end, route), -1), wanting, 1)
        return update(routes, route, end=dock, is_stale=1), surplus

    surplus = jnp.sum(pair(routes, routes.end) == pairs, axis=1) - jnp.sum(pair(routes, routes.start) == pairs, axis=1)
    return solution._replace(routes=repeat(jnp.sum(jnp.maximum(surplus, 0)), redirect, (routes, surplus))[0])


def _moves_due(users: Array, num_doors: Array) -> Array:
    """[D] How many doors stand free though another is shared, given the [D, doors] number of users."""
    return jnp.minimum(jnp.sum(users, axis=1), num_doors) - jnp.sum(users > 0, axis=1)


def _spread_outbound(context: Context, solution: Solution, dice: Dice) -> Solution:
    shape, num_doors = context.shape, context.problem.docks.outbound_doors

    def move_one(turn: Array, state: tuple[Solution, Array]) -> tuple[Solution, Array]:
        solution, users = state
        routes, dock = solution.routes, first(_moves_due(users.reshape(shape.docks, -1), num_doors) > 0)
        is_sharing = at(users, routes.start * shape.doors + routes.door) > 1
        route = dice.fork(turn).among((routes.size > 0) & (routes.start == dock) & is_sharing)
        door = first(at(users.reshape(shape.docks, -1), dock) == 0)
        old, new = gate(shape, routes, route), dock * shape.doors + door
        if solution.flow is not None and routes.cargo is not None:
            cargo = at(routes.cargo, route)
            solution = solution._replace(flow=add(add(solution.flow, old, -cargo), new, cargo))
        return solution._replace(routes=update(routes, route, door=door)), add(add(users, old, -1), new, 1)

    users = jnp.sum(door_users(shape, solution.routes), axis=2)
    return repeat(jnp.sum(_moves_due(users, num_doors)), move_one, (solution, users.reshape(-1)))[0]


def _spread_inbound(context: Context, solution: Solution, dice: Dice) -> Solution:
    assert solution.flow is not None and solution.inbound is not None
    shape, num_doors = context.shape, context.problem.docks.inbound_doors
    is_needed, commodities = needs(shape, solution.flow) > 0, jnp.arange(shape.commodities)

    def repeats(inbound: Array) -> tuple[Array, Array]:
        """[D, C] Which commodities have the door of an earlier one, and [D] how many of those must move."""
        is_twin = (
            (inbound[:, :, None] == inbound[:, None, :]) & is_needed[:, None, :] & (commodities < commodities[:, None])
        )
        is_repeat = is_needed & jnp.any(is_twin, axis=2)
        return is_repeat, jnp.minimum(jnp.sum(is_needed, axis=1), num_doors) - jnp.sum(is_needed & ~is_repeat, axis=1)

    def move_one(turn: Array, inbound: Array) -> Array:
        is_repeat, due = repeats(inbound)
        dock = first(due > 0)
        doors = at(inbound, dock)
        free = first(~jnp.any((doors == commodities[:, None]) & at(is_needed, dock), axis=1))
        return put(inbound, dock, jnp.where(commodities == dice.fork(turn).among(at(is_repeat, dock)), free, doors))

    return solution._replace(inbound=repeat(jnp.sum(repeats(solution.inbound)[1]), move_one, solution.inbound))
