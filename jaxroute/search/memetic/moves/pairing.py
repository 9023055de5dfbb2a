"""Which route on the other side a route's vehicle drives too. That is free in km, and changes what stays aboard."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, first
from jaxroute.search.memetic.dock.partners import with_partners
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Routes, Solution, is_first_stop
from jaxroute.search.memetic.solution.sides import is_visit
from jaxroute.search.memetic.solution.subproblem import LEAST_EMPTY, Subproblem, route_ids_of
from jaxroute.search.memetic.solution.tours import joined_up, tours_of

_TWIN_UP_TO, _ANY_UP_TO = 0.6, 0.85  # of the draw that picks a new partner; else it is none
_TRADE_SHARE, _ADOPT_SHARE = 0.8, 0.7


def twins_route(context: Context, solution: Solution, node: Array) -> Array:
    """The first trip of the vehicle that has a node's consignment on the other side, or NOBODY."""
    if not context.shape.features.consignments:
        return jnp.int32(NOBODY)
    twin, links = at(context.problem.ties.consignments.twin, node), solution.routes.links
    route_id = jnp.where(twin == NOBODY, NOBODY, at(solution.stops.route_id, twin))
    return jnp.where(route_id == NOBODY, NOBODY, at(links.tour, route_id)) if links else route_id


def _may_be_partner(context: Context, solution: Solution) -> Array:
    """[N]"""
    routes, is_across = solution.routes, is_visit(context, jnp.arange(context.shape.nodes)) != context.is_pickup
    return is_first_stop(solution) & is_across & (routes.links.turn == 1 if routes.links else True)


def _any_of(mask: Array, rng: Rng) -> Array:
    """The first from some place on, or NOBODY."""
    places = jnp.arange(mask.size)
    later = first(mask & (places >= rng.below(mask.size)))
    found = jnp.where(later < mask.size, later, first(mask))
    return jnp.where(found < mask.size, found, NOBODY)


def like_partners(context: Context, solution: Solution, routes: Routes, is_wanted: Array) -> Routes:
    """Some routes take their partners' type and dock, where that type can drive on both sides."""
    partner, others = routes.turn.partner, solution.routes
    vehicle, dock = at(context.problem.ties.sister, at(others.vehicle, partner)), at(others.start, partner)
    follows = is_wanted & (partner != NOBODY) & (vehicle != NOBODY)
    moves = follows & (dock != routes.start)
    start, end = jnp.where(moves, dock, routes.start), jnp.where(moves, dock, routes.end)
    vehicle = jnp.where(follows, vehicle, routes.vehicle)
    if routes.links:
        is_led = follows & (routes.links.tour == routes.links.tour[:, None])
        vehicle = jnp.where(jnp.any(is_led, axis=1), jnp.max(is_led * vehicle, axis=1), vehicle)
    end = jnp.where(at(context.problem.fleet.home, vehicle) == NOBODY, end, start)
    door = jnp.minimum(routes.door, at(context.problem.docks.outbound_doors, start) - 1)
    return joined_up(context, routes._replace(vehicle=vehicle, start=start, end=end, door=door))


def with_partnered_openings(context: Context, solution: Solution, routes: Routes, centre: Array, rng: Rng) -> Routes:
    """Two empty routes are for vehicles that so far drive on the other side alone: the centre's twin's, and any."""
    is_free = _may_be_partner(context, solution) & (solution.routes.turn.partner == NOBODY)
    is_free &= at(context.problem.ties.sister, solution.routes.vehicle) != NOBODY
    twin, rows = twins_route(context, solution, centre), jnp.arange(context.shape.routes)
    twin = jnp.where((twin != NOBODY) & at(is_free, twin), twin, NOBODY)
    turn, other = (
        rows - (context.shape.routes - LEAST_EMPTY),
        _any_of(is_free & (jnp.arange(is_free.size) != twin), rng),
    )
    is_new = (turn == 0) | (turn == 1)
    routes = with_partners(routes, jnp.where(is_new, jnp.where(turn == 0, twin, other), routes.turn.partner))
    return like_partners(context, solution, routes, is_new | context.is_pickup)


def paired_anew(context: Context, solution: Solution, sub: Subproblem, centre: Array, rng: Rng) -> tuple[Routes, Array]:
    """The subproblem's routes, and [N] the partners of all. The two that its first leaves behind often pair up."""
    partners, routes, route_ids = solution.routes.turn.partner, sub.routes, route_ids_of(sub)
    rows, draw = jnp.arange(context.shape.routes), rng.uniform()
    row = tours_of(routes).of_first(rows)[0] if routes.links else jnp.int32(0)
    twin, anyone = twins_route(context, solution, centre), _any_of(_may_be_partner(context, solution), rng)
    new = jnp.where((draw < _TWIN_UP_TO) & (twin != NOBODY), twin, jnp.where(draw < _ANY_UP_TO, anyone, NOBODY))
    own = at(route_ids, row)
    old, rival, trades = (
        at(partners, own),
        jnp.where(new == NOBODY, NOBODY, at(partners, new)),
        rng.chance(_TRADE_SHARE),
    )
    nodes = jnp.arange(partners.size)
    for route, partner in (
        (old, jnp.where(trades, rival, NOBODY)), (rival, jnp.where(trades, old, NOBODY)), (own, new), (new, own),
    ):  # fmt: skip
        partners = jnp.where((nodes == route) & (own != NOBODY), partner, partners)
    routes = with_partners(routes, jnp.where(route_ids == NOBODY, routes.turn.partner, at(partners, route_ids)))
    adopts = context.is_pickup | ((rows == row) & rng.chance(_ADOPT_SHARE))
    return like_partners(context, solution, routes, adopts), partners
