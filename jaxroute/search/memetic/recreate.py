"""Puts the waiting customers back, one by one, each where it costs least among a few nearby places."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import NEVER, add, argmin, at, first, put, put_row, repeat, row, update, when
from jaxroute.search.memetic.insertion import detour, insertion_costs, make_room
from jaxroute.search.memetic.refitting import upgrades
from jaxroute.search.memetic.ruin import Pool
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, door_users, head, link, vans_in_use

PLACES = 48  # compared for each customer; a multiple of the widest vector
TEMPLATES = 8  # kinds of new route considered at once
LOOKAHEAD = 32  # waiting customers among which the next is chosen
BLINK = 0.01  # the chance of overlooking a place, which varies the outcome


class Openings(NamedTuple):
    """Which new routes a step may open."""

    is_allowed: Array  # [van options]
    is_forced: Array  # whether the first customer placed must open one


class _Placing(NamedTuple):
    solution: Solution
    pool: Pool
    used: Array  # [K]
    last: Array  # the node placed last, which is a place of last resort


def recreate(context: Context, solution: Solution, pool: Pool, openings: Openings, dice: Dice) -> tuple[Solution, Pool]:
    shape, problem = context.shape, context.problem
    heads, upgrade = head(shape, at(solution.nodes.route, pool.cuts)), upgrades(context, solution)

    def place_next(turn: Array, state: _Placing) -> _Placing:
        draw, (customer, pool) = dice.fork(turn), _take(state.pool)
        templates, toll = _templates(context, state, openings, turn, draw)
        before = _places(context, state, customer, heads, templates)
        way = detour(context, state.solution, customer, before)
        costs = insertion_costs(context, state.solution, customer, before, way, upgrade)
        costs += draw.chance(BLINK, jnp.arange(before.size)) * context.settings.breach_price / 2
        opening = costs[-templates.size :] + toll
        costs = jnp.where(way.is_opening | (way.route < 0), NEVER, costs).at[-templates.size :].set(opening)
        chosen = at(before, argmin(costs))
        solution, used, chosen = when(
            chosen >= shape.customers + shape.routes,
            lambda opened: _open_route(context, *opened, draw),
            (state.solution, state.used, chosen),
        )
        solution = link(shape, problem, make_room(context, solution, customer, chosen), customer, chosen)
        return _Placing(solution, pool, used, customer)

    largest = head(shape, argmin(-solution.routes.size))
    state = repeat(pool.size, place_next, _Placing(solution, pool, vans_in_use(shape, solution.routes), largest))
    return state.solution, state.pool


def _take(pool: Pool) -> tuple[Array, Pool]:
    window, top = min(LOOKAHEAD, pool.keys.size), pool.size - 1
    bottom = jnp.maximum(pool.size - window, 0)
    keys = lax.dynamic_slice_in_dim(pool.keys, bottom, window, allow_negative_indices=False)
    index = bottom + argmin(jnp.where(jnp.arange(window) < pool.size, keys, NEVER))
    customers, keys = (put(column, index, at(column, top)) for column in (pool.customers, pool.keys))
    return at(pool.customers, index), Pool(customers, keys, top, pool.cuts)


def _templates(context: Context, state: _Placing, openings: Openings, turn: Array, dice: Dice) -> tuple[Array, Array]:
    """The heads of some templates, and a toll on each that is not to be used, or that must be."""
    shape, price = context.shape, context.settings.breach_price
    options = jnp.arange(min(TEMPLATES, shape.van_options))
    if shape.van_options > TEMPLATES:
        options = lax.rem(options + dice.among(openings.is_allowed), shape.van_options)
    vehicle = at(state.solution.routes.vehicle, shape.routes + options)
    wish = jnp.where(at(openings.is_allowed, options), (openings.is_forced & (turn == 0)) * -price, price)
    toll = jnp.where(at(state.used < context.problem.vans.available, vehicle), wish, NEVER / 2)
    return head(shape, shape.routes + options), jnp.where(jnp.sum(state.used) < shape.routes, toll, NEVER)


def _places(context: Context, state: _Placing, customer: Array, heads: Array, templates: Array) -> Array:
    """The nodes after which the customer might go: by its neighbours, and where the ruin left room."""
    others = [heads, state.pool.cuts, state.last[None], templates]
    room = PLACES - heads.size - sum(part.size for part in others)
    near = at(context.problem.roads.neighbours, customer)[1:]
    ahead = at(state.solution.nodes.previous, jnp.concatenate([near[: room // 2], heads]))
    return jnp.concatenate([near[: room - room // 2], ahead, *others])


def _open_route(
    context: Context, solution: Solution, used: Array, template: Array, dice: Dice
) -> tuple[Solution, Array, Array]:
    """Copy a template into a free slot, and give that slot's head."""
    shape, routes = context.shape, solution.routes
    slot, model = first(routes.size == 0), row(routes, template - shape.customers)
    if shape.features.doors:
        doors = jnp.arange(shape.doors)
        users = jnp.sum(at(door_users(shape, routes), model.start), axis=1) + dice.uniform(doors)
        model = model._replace(
            door=argmin(jnp.where(doors < at(context.problem.docks.outbound_doors, model.start), users, NEVER))
        )
    node = head(shape, slot)
    times_of = row(solution.nodes, template)._asdict()
    nodes = update(solution.nodes, node, **{name: times_of[name] for name in ("leave", "hard_by", "soft_by")})
    return solution._replace(nodes=nodes, routes=put_row(routes, slot, model)), add(used, model.vehicle, 1), node
