"""Decodes the customer order into delivery routes, and prices them. R is the most routes there can be."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel import (
    NOBODY,
    at,
    excess,
    least_of,
    masked_put,
    repeat_while,
    row,
    shifted,
    times,
    total,
    walk_along,
)
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import leg_cost, road, visit
from jaxroute.search.problem.segments import merge, segment_of
from jaxroute.search.problem.shape import Shape

WELL_FILLED = 0.92
_TIE_BREAK = 1024  # among the well filled, the fill counts for one part in this many
_OTHER_DOCK, _OVERRUN, _NONE_LEFT, _SWITCHED_OFF = 2, 4, 16, 32  # drawbacks, each worse than all before it


class Routes(NamedTuple):
    """Route r serves the places from `stop[r - 1]` up to `stop[r]` of the order; one not needed has none."""

    stop: Array  # [R]
    vehicle: Array  # [R] or NOBODY
    start: Array  # [R]
    end: Array  # [R]
    door: Array  # [R]
    cargo: Array  # [R, C]
    load: Array  # [R]


class Tally(NamedTuple):
    cost: Array
    overload: Array  # load units, above a capacity or missing at a dock
    time_warp: Array  # ticks
    violations: Array  # a count of all else


def cut_routes(shape: Shape, problem: Problem, order: Array, genes: Array, num_routes: Array) -> Routes:
    """Cut `order` by capacity. Each route takes the type that it fills best, and its dock from its door gene."""
    vans, places = problem.fleet, np.arange(shape.customers, dtype=np.int32)
    amounts = jnp.concatenate([problem.nodes.load[:, None], problem.nodes.demand], axis=1)
    carried = walk_along(jnp.add, at(amounts, order), places)  # the load, and then each commodity
    wishes = lax.rem(genes, problem.terms.num_docks)
    stop, vehicle = _cuts(shape, problem, order, carried[:, 0], wishes, num_routes)
    home, on_board = at(vans.home, vehicle), jnp.diff(at(carried, stop - 1), axis=0, prepend=0)
    start = jnp.where(home == NOBODY, wishes, home)
    routes = Routes(stop, vehicle, start, start, 0 * start, on_board[:, 1:], on_board[:, 0])
    routes = routes._replace(end=_end_docks(shape, problem, routes))
    return routes._replace(door=_outbound_doors(problem, routes, genes))


def _cuts(
    shape: Shape, problem: Problem, order: Array, carried: Array, wishes: Array, num_routes: Array
) -> tuple[Array, Array]:
    """[R] Where each route stops, and its type."""
    vans, count, types = problem.fleet, problem.terms.num_customers, jnp.arange(shape.types)
    due, lookup = jnp.sum(problem.docks.outbound_due), jnp.concatenate([wishes, shifted(carried, 1)])
    # All that changes is in one array, so that a GPU needs one kernel to update it.
    route_at, place_at, used_from = 0, 1, 2
    stops_from = used_from + shape.types
    vehicles_from = stops_from + shape.routes

    def cut(state: Array) -> Array:
        route, place, used = state[route_at], state[place_at], state[used_from:stops_from]
        wished, before = at(lookup, state[:used_from] + np.array([0, shape.routes], np.int32))
        dock = jnp.where(vans.home == NOBODY, wished, vans.home)
        reach = jnp.sum(carried - before <= vans.capacity[:, None], axis=1)
        if shape.features.limits:
            reach = _reach_in_time(shape, problem, order, place, jnp.minimum(reach, count), dock)
        # Leave a customer for each door that is still due, and none after the last route.
        stop = jnp.clip(reach, place + 1, jnp.maximum(count - excess(due, route + 1), place + 1))
        stop = jnp.where(route == num_routes - 1, count, stop)
        # Among the well filled, the longest route wins. Else a few kilos would flip its type, and all later cuts.
        unfilled = jnp.abs(1 - (at(carried, stop - 1) - before) / vans.capacity)
        unfilled = jnp.where(unfilled <= 1 - WELL_FILLED, unfilled / _TIE_BREAK - (stop - place) / count, unfilled)
        drawbacks = _OTHER_DOCK * (dock != wished) + _OVERRUN * (reach < stop) + _NONE_LEFT * (used >= vans.available)
        drawbacks += _SWITCHED_OFF * (vans.available == 0)  # or padding
        vehicle, stop = (least_of(jnp.minimum(unfilled, 1) + drawbacks, choices) for choices in (types, stop))
        cells = jnp.arange(state.size)
        state += (cells == route_at) | (cells == used_from + vehicle)
        state = jnp.where((cells == place_at) | (cells == stops_from + route), stop, state)
        return masked_put(state, vehicles_from + route, vehicle)

    start = jnp.concatenate(
        [jnp.zeros(stops_from, jnp.int32), jnp.full(shape.routes, count), jnp.full(shape.routes, NOBODY)]
    )
    most = None if shape.features.limits else shape.routes  # with deadlines, that is one for each customer
    end = repeat_while(lambda state: state[place_at] < count, cut, start, most)
    return end[stops_from:vehicles_from], end[vehicles_from:]


def _reach_in_time(shape: Shape, problem: Problem, order: Array, place: Array, reach: Array, dock: Array) -> Array:
    """[K] How far along the order each type gets from `place`, and back to its dock, within the hard limits."""
    vans, depart, home = problem.fleet, at(problem.docks.ready, dock), shape.customers + dock
    back_by = jnp.minimum(at(problem.docks.closes, dock), depart + vans.longest)

    def extend(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        place, site, clock, reach = state
        customer = at(order, place)
        arrive = clock + road(shape, problem, site, customer).ticks(vans.pace)
        call = visit(shape, problem.terms, row(problem.nodes, customer), arrive)
        is_late = (call.time_warp > 0) | (call.leave + road(shape, problem, customer, home).ticks(vans.pace) > back_by)
        return place + 1, 0 * site + customer, call.leave, jnp.where(is_late, jnp.minimum(reach, place), reach)

    return repeat_while(lambda state: state[0] < jnp.max(state[3]), extend, (place, home, depart, reach))[-1]


def _end_docks(shape: Shape, problem: Problem, routes: Routes) -> Array:
    """Each route ends where the next of its type starts, and the last where the first does: fleets balance."""
    if shape.docks == 1:
        return routes.start
    numbers, is_alike = jnp.arange(shape.routes), routes.vehicle == routes.vehicle[:, None]
    onwards = jnp.where(numbers > numbers[:, None], numbers, numbers + shape.routes)
    following = jnp.min(jnp.where(is_alike, onwards, 2 * shape.routes), axis=1)
    ends = at(routes.start, following - shape.routes * (following >= shape.routes))
    return jnp.where(problem.terms.joint, ends, routes.start)


def _outbound_doors(problem: Problem, routes: Routes, genes: Array) -> Array:
    """A dock deals out its doors in the order of its routes' genes, so none is shared while one is free."""
    is_before = (routes.start[:, None] == routes.start) & (routes.vehicle != NOBODY) & (genes < genes[:, None])
    return lax.rem(jnp.sum(is_before, axis=1), at(problem.docks.outbound_doors, routes.start))


def price_routes(shape: Shape, problem: Problem, order: Array, routes: Routes, ready: Array) -> Tally:
    """Every route leaves as soon as its dock is `ready`. Each place of the order is charged for the leg after it."""
    features, terms, places = shape.features, problem.terms, jnp.arange(shape.customers)
    is_used, is_stop = routes.vehicle != NOBODY, places < terms.num_customers
    vans, begin = row(problem.fleet, jnp.maximum(routes.vehicle, 0)), shifted(routes.stop, 1)
    route = jnp.sum(routes.stop <= places[:, None], axis=1)
    van, customer, depth = row(vans, route), row(problem.nodes, order), places - at(begin, route)
    depth *= is_stop
    is_last = places + 1 == at(routes.stop, route)
    first_leg = road(shape, problem, shape.customers + routes.start, at(order, begin))
    way = road(shape, problem, order, jnp.where(is_last, shape.customers + at(routes.end, route), shifted(order, -1)))
    aboard = at(routes.load, route) - walk_along(jnp.add, customer.load, depth) if features.fuel else 0
    costs, time_warp = leg_cost(shape, terms, van, way, aboard), jnp.float32(0)
    if features.timed:
        depart = at(ready, routes.start)
        first_arrival = at(depart + first_leg.ticks(vans.pace), route)
        spans = walk_along(
            merge, segment_of(features, terms, customer, way.ticks(van.pace))._replace(start_by=None), depth
        )
        reach = spans.after(first_arrival)
        call = visit(shape, terms, customer, jnp.where(depth == 0, first_arrival, shifted(reach, 1)))
        costs += call.cost
        if features.limits:
            back_by = jnp.minimum(at(problem.docks.closes, routes.end), depart + vans.longest)
            time_warp = total(is_stop * call.time_warp) + total(is_used * excess(at(reach, routes.stop - 1), back_by))
    cost = total(is_stop * costs) + total(
        is_used * (vans.fixed_cost + leg_cost(shape, terms, vans, first_leg, routes.load))
    )
    used = jnp.sum(routes.vehicle[:, None] == jnp.arange(shape.types), axis=0)
    missing = jnp.sum(is_stop * way.is_missing) + jnp.sum(is_used * first_leg.is_missing)
    overload = times(jnp.sum(excess(routes.load, vans.capacity)), 1)
    return Tally(cost, overload, time_warp, missing + jnp.sum(excess(used, problem.fleet.available)))
