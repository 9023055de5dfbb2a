"""Which routes a step puts in its subproblem, and which kinds of new route it may open there."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, argmin, at, choose, divided, first, row, sums_before, when
from jaxroute.search.memetic.moves.departures import opening_turns
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Solution, Tallies
from jaxroute.search.memetic.solution.sides import nodes_of_side
from jaxroute.search.memetic.solution.subproblem import LEAST_EMPTY, Subproblem, facing
from jaxroute.search.problem.geometry import NEAREST_DOCKS
from jaxroute.search.problem.neighbours import NEAREST

URGENT_SHARE, URGENT_FAR_SHARE = 0.3, 0.5
_STRANGERS = 4  # customers from anywhere, whose routes come last if there is room
_DRAWS_FOR_A_SERVED = 32
_OTHER_DOCK_SHARE = 0.3  # of the new trips in a tour
_REACH = 24  # the neighbours that a route may be rewired to


def choose_centre(context: Context, solution: Solution, troubles: Array, rng: Rng) -> tuple[Array, Array]:
    """Any customer; but where high penalties fail to repair some `troubles`, often one on such a route."""
    (low, count), places = nodes_of_side(context), jnp.arange(context.shape.nodes)
    is_urgent = (troubles != 0) & rng.chance(URGENT_SHARE)

    def next_troubled(start: Array) -> Array:
        is_troubled = (solution.stops.trouble & troubles != 0) & (places >= low) & (places < low + count)
        found = jnp.min(jnp.where(is_troubled, jnp.where(places < start, places + count, places), start + count))
        return jnp.where(found < low + count, found, found - count)

    centre = low + rng.below(count)
    if context.shape.features.skipping or context.shape.features.pickups:  # most nodes may be on no route
        others = low + rng.below(count, jnp.arange(_DRAWS_FOR_A_SERVED))
        served = at(others, first(at(solution.stops.route_id, others) != NOBODY))
        is_served = rng.chance(context.settings.skipping.served_share) if context.shape.features.skipping else False
        centre = jnp.where(context.is_pickup | is_served, served, centre)
    return when(is_urgent, next_troubled, centre), is_urgent


def candidates_around(context: Context, centre: Array, is_urgent: Array, move: Array, rng: Rng) -> Array:
    """Customers whose routes are wanted, the centre first. A move that rewires finds the other end second."""
    (low, count), neighbours = nodes_of_side(context), context.problem.roads.neighbours
    places = jnp.arange(NEAREST)
    other = at(at(neighbours, centre), 1 + rng.below(1 + rng.below(_REACH)))
    # Room for a bulky customer may be far away, where no neighbour list leads.
    is_far = rng.chance(jnp.where(is_urgent, URGENT_FAR_SHARE, context.settings.far_share)) & (move != Move.BUILD)
    near = at(at(neighbours, jnp.where(is_far, low + rng.below(count), centre)), places - 2)
    second = jnp.where(is_any(move, Move.TAILS, Move.REVERSAL), other, centre)
    near = jnp.where(places < NEAREST - _STRANGERS, near, low + rng.below(count, places))
    return jnp.where(places == 0, centre, jnp.where(places == 1, second, near))


def with_second(candidates: Array, other: Array) -> Array:
    """With NOBODY, only the centre's route is wanted, so that the second in the subproblem is empty."""
    places = jnp.arange(candidates.size)
    return jnp.where((places == 1) | ((places > 1) & (other == NOBODY)), other, candidates)


def with_openings(context: Context, sub: Subproblem, tallies: Tallies, docks: Array, rng: Rng) -> Subproblem:
    """The empty routes become the spare types in turn, at one of some `docks` after another; the last at any.

    With tours, all but the last few become further trips instead, just after and before each of the first routes.
    """
    shape, problem, routes = context.shape, context.problem, sub.routes
    is_empty, places = routes.size == 0, jnp.arange(shape.routes)
    turn = places - jnp.sum(~is_empty)
    if shape.features.tours:
        host = turn // 2
        is_further_trip = is_empty & (places < shape.routes - LEAST_EMPTY) & ~at(is_empty, host)
        is_further_trip &= jnp.logical_not(context.is_pickup)
        is_after, turn = turn % 2 == 0, turn - jnp.sum(is_further_trip)
    is_spare = tallies.used < problem.fleet.available
    kinds = jnp.maximum(jnp.sum(is_spare), 1)
    shifted_turn = turn + rng.below(kinds)
    rank, turn = shifted_turn - kinds * divided(shifted_turn, kinds), divided(turn, kinds)
    by_rank = first(is_spare & (sums_before(is_spare) == jnp.arange(is_spare.size)[:, None]))
    vehicle = jnp.where(jnp.any(is_spare), at(by_rank, rank), first(problem.fleet.is_pickup == context.is_pickup))
    dock = at(docks, turn % NEAREST_DOCKS)
    dock = jnp.where(places == shape.routes - 1, rng.below(problem.terms.num_docks), dock)
    home = at(problem.fleet.home, vehicle)
    dock = jnp.where(home == NOBODY, dock, home)
    end = dock
    if shape.features.tours:
        end = jnp.where(is_further_trip, jnp.where(is_after, at(routes.end, host), at(routes.start, host)), dock)
        dock = jnp.where(is_further_trip & rng.chance(_OTHER_DOCK_SHARE, places), docks[0], end)
        vehicle = jnp.where(is_further_trip, at(routes.vehicle, host), vehicle)
        beside = row(routes.links, host)
        beside = beside._replace(turn=beside.turn + jnp.where(is_after, 1, -1))
        routes = routes._replace(links=choose(is_further_trip, beside, routes.links))
    doors = jnp.arange(shape.doors)
    crowding = facing(context, tallies).users.reshape(shape.docks, -1) + rng.uniform(doors)
    door = at(argmin(jnp.where(doors < problem.docks.outbound_doors[:, None], crowding, NEVER)), dock)
    new = {"vehicle": vehicle, "start": dock, "end": end, "door": door}
    opened: dict[str, Any] = {name: jnp.where(is_empty, new[name], getattr(routes, name)) for name in new}
    routes = routes._replace(**opened)
    return sub._replace(routes=routes._replace(loading=routes.loading and opening_turns(context, routes, rng)))
