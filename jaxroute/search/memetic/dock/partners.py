"""Vehicles that drive on both sides. A truck and a tour's first trip are one if each names the other as its partner."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, at, put_rows
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Routes, Solution
from jaxroute.search.memetic.solution.subproblem import Subproblem, route_ids_of
from jaxroute.search.memetic.solution.tours import tours_of


def with_partners(routes: Routes, partner: Array) -> Routes:
    """The routes with these."""
    return routes._replace(turn=routes.turn._replace(partner=partner))


def is_unlike_partner(context: Context, routes: Routes, others: Routes) -> Array:
    """Whether each has a partner among the `others` that is of another type, or at another dock."""
    partner, sister = routes.turn.partner, at(context.problem.ties.sister, routes.vehicle)
    is_unlike = at(others.vehicle, partner) != sister
    if context.shape.docks > 1:
        is_unlike |= at(others.start, partner) != routes.start
    return (partner != NOBODY) & is_unlike


def partners_kept(side: Context, solution: Solution, routes: Routes) -> Routes:
    """For the subproblem's routes. A van may stray from its truck, which then follows; a truck that strays is alone."""
    partner, rows = routes.turn.partner, jnp.arange(routes.size.size)
    if routes.links:  # the first trip may be another by now
        of_tour = jnp.max(jnp.where(routes.links.tour == routes.links.tour[:, None], partner, NOBODY), axis=1)
        partner = jnp.where(tours_of(routes).is_first, of_tour, NOBODY)
    strays = side.is_pickup & is_unlike_partner(side, with_partners(routes, partner), solution.routes)
    partner = jnp.where((routes.size > 0) & ~strays, partner, NOBODY)
    is_taken = jnp.any((partner == partner[:, None]) & (rows < rows[:, None]), axis=1)
    return with_partners(routes, jnp.where(is_taken, NOBODY, partner))


def named_back(context: Context, solution: Solution, sub: Subproblem) -> Solution:
    """Once the subproblem is stored: with its partners naming its routes, and without any tie that isn't mutual."""
    routes, nodes = solution.routes, jnp.arange(context.shape.nodes)
    named = put_rows(routes.turn.partner, sub.routes.turn.partner, route_ids_of(sub), sub.head.size, may_skip=True)
    may_pair = (solution.stops.route_id == nodes) & (at(context.problem.ties.sister, routes.vehicle) != NOBODY)
    named = jnp.where(may_pair & (routes.links.turn == 1 if routes.links else True), named, NOBODY)
    partner = jnp.where((named != NOBODY) & (at(named, named) == nodes), named, NOBODY)
    return solution._replace(routes=with_partners(routes, partner))
