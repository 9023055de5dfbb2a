"""Decodes the customer order into delivery routes, and prices them. R is the most routes there can be."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import (
    NOBODY,
    argmin,
    at,
    blend,
    excess,
    first,
    repeat,
    repeat_while,
    row,
    running_sum,
    times,
    total,
)
from jaxroute.search.pricing import leg, leg_cost, visit
from jaxroute.search.problem import Problem, Shape

WELL_FILLED = 0.92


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
    overtime: Array  # ticks
    breaches: Array  # a count of all else


def cut_routes(shape: Shape, problem: Problem, order: Array, genes: Array, num_routes: Array) -> Routes:
    """Cut `order` by capacity. Each route takes the type that it fills best, and its dock from its door gene."""
    vans, count = problem.vans, problem.terms.num_customers
    carried = running_sum(at(problem.customers.load, order))
    due = jnp.sum(problem.docks.outbound_due)

    def cut(state: tuple[Array, Array, Array, Array, Routes]) -> tuple[Array, Array, Array, Array, Routes]:
        route, place, before, used, routes = state
        wished = at(genes, route) % problem.terms.num_docks
        dock = jnp.where(vans.home == NOBODY, wished, vans.home)
        reach = jnp.sum(carried - before <= vans.capacity[:, None], axis=1)
        if shape.features.deadlines:
            reach = _reach_in_time(shape, problem, order, place, jnp.minimum(reach, count), dock)
        # Leave a customer for each door that is still due, and none after the last route.
        stop = jnp.clip(reach, place + 1, jnp.maximum(count - excess(due, route + 1), place + 1))
        stop = jnp.where(route == num_routes - 1, count, stop)
        load = at(carried, stop - 1) - before
        # Among the well filled, the longest route wins. Else a few kilos would flip its type, and all later cuts.
        unfilled = jnp.abs(1 - load / vans.capacity)
        unfilled = jnp.where(unfilled <= 1 - WELL_FILLED, unfilled / 1024 - (stop - place) / count, unfilled)
        drawbacks = 2 * (dock != wished) + 4 * (reach < stop) + 16 * (used >= vans.available)
        drawbacks += 32 * (vans.available == 0)  # switched off, or padding
        vehicle = argmin(jnp.minimum(unfilled, 1) + drawbacks)
        stop, load, dock = at(stop, vehicle), at(load, vehicle), at(dock, vehicle)
        decided = {"stop": stop, "vehicle": vehicle, "start": dock, "load": load}
        routes = routes._replace(**{name: blend(getattr(routes, name), route, decided[name]) for name in decided})
        return route + 1, stop, before + load, used + (jnp.arange(used.size) == vehicle), routes

    zero, zeros = jnp.int32(0), jnp.zeros(shape.routes, jnp.int32)
    routes = Routes(zeros + count, zeros + NOBODY, zeros, zeros, zeros, zeros, zeros)
    routes = repeat_while(lambda state: state[1] < count, cut, (zero, zero, zero, 0 * vans.available, routes))[-1]
    cargo = at(running_sum(at(problem.customers.demand, order)), routes.stop - 1)
    routes = routes._replace(cargo=jnp.diff(cargo, axis=0, prepend=0), end=_end_docks(shape, problem, routes))
    return routes._replace(door=_outbound_doors(problem, routes, genes)) if shape.features.doors else routes


def _reach_in_time(shape: Shape, problem: Problem, order: Array, place: Array, reach: Array, dock: Array) -> Array:
    """[K] How far along the order each type gets from `place`, and back to its dock, within the hard limits."""
    vans, depart, home = problem.vans, at(problem.docks.ready, dock), shape.customers + dock
    back_by = jnp.minimum(at(problem.docks.closes, dock), depart + vans.longest)

    def extend(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        place, site, clock, reach = state
        customer = at(order, place)
        arrive = clock + leg(shape, problem, vans, site, customer).ticks
        call = visit(shape, problem.terms, row(problem.customers, customer), arrive)
        is_late = (call.overtime > 0) | (call.leave + leg(shape, problem, vans, customer, home).ticks > back_by)
        return place + 1, 0 * site + customer, call.leave, jnp.where(is_late, jnp.minimum(reach, place), reach)

    return repeat_while(lambda state: state[0] < jnp.max(state[3]), extend, (place, home, depart, reach))[-1]


def _end_docks(shape: Shape, problem: Problem, routes: Routes) -> Array:
    """Each route ends where the next of its type starts, and the last where the first does: fleets balance."""
    if not shape.features.joint:
        return routes.start
    is_type = routes.vehicle[:, None] == jnp.arange(shape.van_types)

    def look_back(next_start: Array, route: tuple[Array, Array]) -> tuple[Array, Array]:
        is_type, start = route
        return jnp.where(is_type, start, next_start), jnp.sum(next_start * is_type)

    first_starts = at(routes.start, first(is_type.T))
    ends = lax.scan(look_back, first_starts, (is_type, routes.start), reverse=True)[1]
    return jnp.where(problem.terms.joint, ends, routes.start)


def _outbound_doors(problem: Problem, routes: Routes, genes: Array) -> Array:
    """A dock deals out its doors in the order of its routes' genes, so none is shared while one is free."""
    is_before = (routes.start[:, None] == routes.start) & (routes.vehicle != NOBODY) & (genes < genes[:, None])
    return lax.rem(jnp.sum(is_before, axis=1), at(problem.docks.outbound_doors, routes.start))


def price_routes(shape: Shape, problem: Problem, order: Array, routes: Routes, ready: Array) -> Tally:
    """Every route leaves as soon as its dock is `ready`."""
    features, terms, is_used = shape.features, problem.terms, routes.vehicle != NOBODY
    vans = row(problem.vans, jnp.maximum(routes.vehicle, 0))
    depart, origin = at(ready, routes.start), shape.customers + routes.start

    def drive(place: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        route, site, clock, aboard, cost, overtime, missing = state
        customer, van = at(order, place), row(vans, route)
        road, details = leg(shape, problem, van, site, customer), row(problem.customers, customer)
        cost += leg_cost(shape, terms, van, road, aboard)
        missing += road.is_missing
        is_last = place + 1 == at(routes.stop, route)
        if features.timed:
            call = visit(shape, terms, details, clock + road.ticks)
            clock, cost, overtime = call.leave, cost + call.cost, overtime + call.overtime
        if features.deadlines:
            end = at(routes.end, route)
            back = clock + leg(shape, problem, van, customer, shape.customers + end).ticks
            overtime += is_last * excess(
                back, jnp.minimum(at(problem.docks.closes, end), at(depart, route) + van.longest)
            )
        route += is_last
        site, clock = jnp.where(is_last, at(origin, route), customer), jnp.where(is_last, at(depart, route), clock)
        aboard = jnp.where(is_last, at(routes.load, route), aboard - details.load)
        return route, site, clock, aboard, cost, overtime, missing

    way_back = leg(shape, problem, vans, at(order, routes.stop - 1), shape.customers + routes.end)
    closing = is_used * (vans.fixed_cost + leg_cost(shape, terms, vans, way_back, 0))
    zero = jnp.float32(0)
    start: tuple[Array, ...] = (jnp.int32(0), origin[0], depart[0], routes.load[0], total(closing), zero, zero)
    *_, cost, overtime, missing = repeat(terms.num_customers, drive, start)
    used = jnp.sum(routes.vehicle[:, None] == jnp.arange(shape.van_types), axis=0)
    breaches = missing + jnp.sum(is_used * way_back.is_missing) + jnp.sum(excess(used, problem.vans.available))
    return Tally(cost, times(jnp.sum(excess(routes.load, vans.capacity)), 1), overtime, breaches)
