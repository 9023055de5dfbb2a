"""The moves that open a step. Each changes something, and says what should then be ruined and recreated."""

from enum import IntEnum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import NEVER, NOBODY, argmin, at, choose, repeat, row, when
from jaxroute.search.memetic.reassignment import reassign, vary_pickups
from jaxroute.search.memetic.recreate import Openings
from jaxroute.search.memetic.ruin import Damage, typical_strings
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, head, link, unlink


class Move(IntEnum):
    NONE = 0  # places whoever is waiting, and scores the solution at the generation's prices
    STRINGS = 1
    DISSOLVE = 2  # ruin a whole route
    OPEN = 3  # force a new route
    TAILS = 4
    REVERSAL = 5
    RETYPE = 6
    DOCKS = 7
    RELOCATE = 8  # routes leave a dock in a body. Never scheduled: selection forces it on a copy
    DOORS = 9
    PICKUPS = 10
    PURGE = 11  # rid a route of one commodity, which can save a forklift trip


MOST_DISSOLVED = 30


class _Stretch(NamedTuple):
    """`length` customers from `first` on are to follow `anchor`."""

    first: Array
    length: Array
    anchor: Array


def make_move(context: Context, solution: Solution, move: Array, dice: Dice) -> tuple[Solution, Damage, Openings]:
    shape, problem = context.shape, context.problem
    centre, second_centre = _centres(context, solution, dice)
    other = at(at(problem.roads.neighbours, centre), 1 + dice.below(1 + dice.below(24)))
    route_size = at(solution.routes.size, at(solution.nodes.route, centre))
    is_repaired = (move != Move.NONE) & (move < Move.DOORS) & dice.chance(context.settings.repair_share)
    is_repaired |= (move == Move.STRINGS) | (move == Move.OPEN)
    is_dissolved = (move == Move.DISSOLVE) | (move == Move.PURGE)
    strings = jnp.where(is_repaired | is_dissolved, typical_strings(context, solution, dice), 0)
    first_length = jnp.minimum(route_size, MOST_DISSOLVED)
    damage = Damage(centre, second_centre, strings, is_dissolved, first_length, jnp.int32(NOBODY))

    is_rewiring = (move == Move.TAILS) | (move == Move.REVERSAL)
    solution = when(is_rewiring, lambda old: _rewire(context, old, move, centre, other, dice), solution)
    if shape.van_options > 1 or shape.features.pickups:
        is_reassigning = (move >= Move.RETYPE) & (move <= Move.DOORS)
        kind = move - Move.RETYPE
        solution = when(is_reassigning, lambda old: reassign(context, old, kind, centre, other, dice), solution)
    if shape.features.pickups:
        solution = when(move == Move.PICKUPS, lambda old: vary_pickups(context, old, dice), solution)
        damage = when(move == Move.PURGE, lambda old: _purge(context, solution, old, dice), damage)

    is_forced = move == Move.OPEN
    is_allowed = ~is_forced | (jnp.arange(shape.van_options) == dice.below(shape.van_options))
    return solution, damage, Openings(is_allowed, is_forced)


def _centres(context: Context, solution: Solution, dice: Dice) -> tuple[Array, Array]:
    """Any customer. But when high penalties fail to make a route feasible, often one of its customers."""
    problem, settings, prices, routes = context.problem, context.settings, context.prices, solution.routes
    is_overloaded = routes.load > at(problem.vans.capacity, routes.vehicle)
    is_broken = is_overloaded & (prices.overload > settings.fair_penalties[0])
    if routes.overtime is not None:
        is_broken |= (routes.overtime > 0) & (prices.overtime > settings.fair_penalties[1])
    is_urgent = jnp.any(is_broken) & dice.chance(0.3)

    def pick_broken(_: Array) -> Array:
        return dice.among(solution.nodes.route[: context.shape.customers] == dice.among(is_broken))

    centre = when(is_urgent, pick_broken, dice.below(problem.terms.num_customers))
    # Room for a bulky customer may be far away, where no neighbour list leads.
    is_far = dice.chance(jnp.where(is_urgent, 0.5, settings.far_share))
    return centre, jnp.where(is_far, dice.below(problem.terms.num_customers), centre)


def _purge(context: Context, solution: Solution, damage: Damage, dice: Dice) -> Damage:
    """Of a commodity on the centre's route; the less there is of it, the likelier."""
    assert solution.routes.cargo is not None
    route = at(solution.nodes.route, damage.centre)
    cargo = at(solution.routes.cargo, route)
    commodity = argmin(jnp.where(cargo > 0, cargo * dice.uniform(jnp.arange(cargo.size)), NEVER))
    orders_it = at(context.problem.customers.demand.T, commodity) > 0
    length = jnp.minimum(jnp.sum((solution.nodes.route[: orders_it.size] == route) & orders_it), MOST_DISSOLVED)
    return damage._replace(strings=damage.strings + 1, first_length=length, commodity=commodity)


def _rewire(context: Context, solution: Solution, move: Array, centre: Array, other: Array, dice: Dice) -> Solution:
    """Tail exchange and reversal both come down to moving two stretches of customers."""
    shape, nodes, routes = context.shape, solution.nodes, solution.routes
    one, two = row(nodes, centre), row(nodes, other)
    tail, zero = at(routes.size, one.route) - one.position, jnp.int32(0)
    nothing, last = _Stretch(zero, zero, zero), at(nodes.previous, head(shape, one.route))

    # The centre goes on to its neighbour, and from there along the neighbour's route in either direction.
    is_backward, is_apart = dice.chance(0.5), one.route != two.route
    rest = at(routes.size, two.route) - two.position + 1
    onward = _Stretch(other, rest, centre), _Stretch(one.next, tail, two.previous)
    backward = _Stretch(other, two.position, centre), _Stretch(last, tail, head(shape, two.route))
    tails = choose(is_apart, choose(is_backward, backward, onward), (nothing, nothing))

    low, high = choose(one.position < two.position, (centre, other), (other, centre))
    between = _Stretch(high, jnp.abs(one.position - two.position), low)
    whole = _Stretch(last, one.position + tail, head(shape, one.route))
    reversal = choose(is_apart, whole, between), nothing

    guide = jnp.where((move == Move.REVERSAL) | is_backward, nodes.previous, nodes.next)
    return _move_stretches(context, solution, guide, *choose(move == Move.TAILS, tails, reversal))


def _move_stretches(context: Context, solution: Solution, guide: Array, one: _Stretch, two: _Stretch) -> Solution:
    def move_next(turn: Array, state: tuple[Solution, Array, Array]) -> tuple[Solution, Array, Array]:
        solution, customer, anchor = state
        customer, anchor = choose(turn == one.length, (two.first, two.anchor), (customer, anchor))
        solution = unlink(context.shape, context.problem, solution, customer)
        solution = link(context.shape, context.problem, solution, customer, anchor)
        return solution, at(guide, customer), customer

    return repeat(one.length + two.length, move_next, (solution, one.first, one.anchor))[0]
