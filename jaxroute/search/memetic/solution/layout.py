"""A whole solution from the route and the place of each node."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, at, order_by, shifted, sums_by
from jaxroute.search.memetic.solution.arrays import Genes, Links, Routes, Solution, Stock, Stops, Tallies
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape

PARENTS = 2  # routes and tours may be numbered up to this many times the nodes, so that each parent keeps its own


def laid_out(shape: Shape, problem: Problem, draft: Solution) -> Solution:
    """The solution for a draft, whose routes may have any ids, and gaps in their positions.

    It must have each visit's amount, and each route's vehicle, docks, door, tour and charges in its first stop's row.
    """
    nodes, stock = problem.nodes, draft.stock
    stops = Stops(*_linked(draft.stops.route_id, draft.stops.position), draft.stops.trouble)
    amount, cargo = nodes.load, None
    if stock:
        is_visit = nodes.offer != NOBODY
        amount = jnp.where(is_visit, stock.amount * (stops.route_id != NOBODY), nodes.load)
        cargo = sums_by(stops.route_id, nodes.demand * jnp.where(is_visit, amount, 1)[:, None], shape.nodes)
        stock = Stock(amount, problem.offers.supply - sums_by(nodes.offer, amount, shape.offers))
    size, load = (sums_by(stops.route_id, each, shape.nodes) for each in (jnp.ones_like(amount), amount))
    routes = draft.routes._replace(size=size, load=load, cargo=cargo)
    routes = routes._replace(links=routes.links and _links(stops, routes))
    if routes.turn:  # a draft names a partner by any of its stops
        partner = jnp.where(routes.turn.partner == NOBODY, NOBODY, at(stops.route_id, routes.turn.partner))
        routes = routes._replace(turn=routes.turn._replace(partner=partner))
    dock_state = draft.dock_state._replace(tallies=_tallies(shape, problem, stops, routes))
    return Solution(stops, routes, draft.charges, dock_state, stock, draft.clocks, draft.drives)


def vehicles_of(genes: Genes) -> Array:
    """[N] For each node, the first node of its vehicle's day; or NOBODY."""
    if genes.tours is None:
        return genes.route_id
    return jnp.where(genes.route_id == NOBODY, NOBODY, at(genes.tours[0], genes.route_id))


def vehicles_used(shape: Shape, stops: Stops, routes: Routes) -> Array:
    """[K]"""
    is_first_trip = routes.links.turn == 1 if routes.links else True
    return sums_by(routes.vehicle, (stops.position == 1) & is_first_trip, shape.types)


def _linked(label: Array, position: Array) -> tuple[Array, Array, Array]:
    """For the members of some lists: the next member, the first, and the position from 1. A label may be NOBODY."""
    order, places = order_by(label, position), jnp.arange(label.size)
    place, in_order = sums_by(order, places, label.size), at(label, order)
    is_first = in_order != shifted(in_order, 1, NOBODY)
    begin = at(sums_by(in_order, is_first * places, PARENTS * label.size), label)
    is_placed, is_last = label != NOBODY, at(shifted(is_first, -1, True), place)
    return (
        jnp.where(is_placed & ~is_last, at(order, place + 1), NOBODY),
        jnp.where(is_placed, at(order, begin), NOBODY),
        is_placed * (place - begin + 1),
    )


def _links(stops: Stops, routes: Routes) -> Links:
    is_first_stop = stops.position == 1
    following, tour, turn = _linked(jnp.where(is_first_stop, routes.links.tour, NOBODY), routes.links.turn)
    trips, sizes = (at(sums_by(tour, each, tour.size), tour) for each in (is_first_stop, routes.size))
    return Links(tour, turn, following, trips, sizes)


def _tallies(shape: Shape, problem: Problem, stops: Stops, routes: Routes) -> Tallies:
    features, is_first_stop, is_visit = shape.features, stops.position == 1, problem.nodes.offer != NOBODY
    is_van, is_truck = is_first_stop & ~is_visit, is_first_stop & is_visit

    def summed(among: Array, group: Array, groups: int, amounts: Any = is_first_stop) -> Array:
        return sums_by(jnp.where(among, group, NOBODY), amounts, groups)

    def by_type_at(dock: Array) -> Array:
        return summed(is_first_stop, routes.vehicle * shape.docks + dock, shape.types * shape.docks)

    doors = routes.start * shape.doors + routes.door, shape.docks * shape.doors
    inward = doors if features.mixed else (routes.start, shape.docks)
    return Tallies(
        used=vehicles_used(shape, stops, routes),
        surplus=by_type_at(routes.end) - by_type_at(routes.start),
        users=summed(is_van, *doors),
        flow=summed(is_van, *doors, routes.cargo) if features.pickups else None,
        trucks=summed(is_truck, *doors) if features.mixed else None,
        inflow=summed(is_truck, *inward, routes.cargo) if features.pickups else None,
    )
