"""Decodes the customer order into delivery routes, and prices them. R is the most routes there can be."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.hga.chromosome import Segments
from jaxroute.search.kernel import (
    NOBODY,
    at,
    choose,
    excess,
    folded,
    put,
    repeat_while,
    row,
    scan_along,
    shifted,
    spread,
    sums_along,
    sums_in_order,
    times,
    total,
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

    needed: Array  # []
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
    missing_roads: Array
    violations: Array  # a count of all else: of vehicles, or at the dock of doors


class _Cuts(NamedTuple):
    made: Array
    place: Array  # where the next begins
    used: list[Array]  # of each type
    stop: Array  # [R]
    vehicle: Array  # [R]


def cut_routes(shape: Shape, problem: Problem, segments: Segments, order: Array, genes: Array) -> Routes:
    """Cut `order` by capacity. Each route takes the type that it fills best, and its dock from its door gene."""
    by_commodity = sums_in_order(segments.demands, order)
    wishes = lax.rem(genes, problem.terms.num_docks)
    count, _, _, stop, vehicle = _cuts(
        shape, problem, order, reduce(jnp.add, by_commodity), wishes, segments.num_routes
    )
    aboard = [by_stop - shifted(by_stop, 1) for by_stop in row(by_commodity, stop - 1)]
    cargo, load = jnp.stack(aboard, axis=1) * (segments.num_commodities > 0), reduce(jnp.add, aboard)
    home = at(problem.fleet.home, vehicle)
    start = jnp.where(home == NOBODY, wishes, home)
    routes = Routes(count, stop, vehicle, start, start, 0 * start, cargo, load)
    return routes._replace(end=_end_docks(shape, problem, routes), door=_outbound_doors(problem, routes, genes))


def _cuts(shape: Shape, problem: Problem, order: Array, carried: Array, wishes: Array, num_routes: Array) -> _Cuts:
    """The types are weighed one by one: there are few, and a CPU would spend its time on starting short loops."""
    count, due, before_each = problem.terms.num_customers, jnp.sum(problem.docks.outbound_due), shifted(carried, 1)

    def cut(state: _Cuts) -> _Cuts:
        route, place, vans = state.made, state.place, [row(problem.fleet, kind) for kind in range(shape.types)]
        wished, before = at(wishes, route), at(before_each, place)
        docks = [jnp.where(van.home == NOBODY, wished, van.home) for van in vans]
        reaches = [jnp.sum(carried <= before + van.capacity) for van in vans]
        if shape.features.limits:
            reaches = list(
                _reach_in_time(shape, problem, order, place, jnp.minimum(jnp.stack(reaches), count), jnp.stack(docks))
            )

        def option(kind: int) -> tuple[Array, Array, Array]:
            van, reach, used = vans[kind], reaches[kind], state.used[kind]
            # Leave a customer for each door that is still due, and none after the last route.
            stop = jnp.clip(reach, place + 1, jnp.maximum(count - excess(due, route + 1), place + 1))
            stop = jnp.where(route == num_routes - 1, count, stop)
            # Among the well filled, the longest route wins. Else a few kilos would flip its type, and all later cuts.
            unfilled = jnp.abs(1 - (at(carried, stop - 1) - before) / van.capacity)
            unfilled = jnp.where(unfilled <= 1 - WELL_FILLED, unfilled / _TIE_BREAK - (stop - place) / count, unfilled)
            drawbacks = _OTHER_DOCK * (docks[kind] != wished) + _OVERRUN * (reach < stop)
            drawbacks += _NONE_LEFT * (used >= van.available) + _SWITCHED_OFF * (van.available == 0)  # or padding
            return jnp.minimum(unfilled, 1) + drawbacks, jnp.int32(kind), stop

        _, vehicle, stop = reduce(
            lambda best, other: choose(other[0] < best[0], other, best), map(option, range(shape.types))
        )
        used = [taken + (vehicle == kind) for kind, taken in enumerate(state.used)]
        return _Cuts(route + 1, stop, used, put(state.stop, route, stop), put(state.vehicle, route, vehicle))

    zero = jnp.int32(0)
    start = _Cuts(zero, zero, [zero] * shape.types, jnp.full(shape.routes, count), jnp.full(shape.routes, NOBODY))
    most = None if shape.features.limits else shape.routes  # with deadlines, that is one for each customer
    return repeat_while(lambda state: state.place < count, cut, start, most)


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
    numbers = jnp.arange(shape.routes)

    def turn_of(other: Array) -> Array:
        onwards = jnp.where(other > numbers, other, other + shape.routes)
        return jnp.where(routes.vehicle == at(routes.vehicle, other), onwards, 2 * shape.routes)

    following = folded(lax.min, routes.needed, shape.routes, turn_of, np.full(shape.routes, 2 * shape.routes, np.int32))
    ends = at(routes.start, following - shape.routes * (following >= shape.routes))
    return jnp.where(problem.terms.joint, ends, routes.start)


def _outbound_doors(problem: Problem, routes: Routes, genes: Array) -> Array:
    """A dock deals out its doors in the order of its routes' genes, so none is shared while one is free."""

    def comes_before(other: Array) -> Array:
        return ((routes.start == at(routes.start, other)) & (at(genes, other) < genes)).astype(jnp.int32)

    turn = folded(lax.add, routes.needed, genes.size, comes_before, np.zeros(genes.size, np.int32))
    return lax.rem(turn, at(problem.docks.outbound_doors, routes.start))


def price_routes(shape: Shape, problem: Problem, order: Array, routes: Routes, ready: Array) -> Tally:
    """Every route leaves as soon as its dock is `ready`. Each place of the order is charged for the leg after it."""
    features, terms, places = shape.features, problem.terms, jnp.arange(shape.customers)
    is_used, is_stop = routes.vehicle != NOBODY, places < terms.num_customers
    vans, begin = row(problem.fleet, routes.vehicle), shifted(routes.stop, 1)
    first_leg, depart = road(shape, problem, shape.customers + routes.start, at(order, begin)), at(ready, routes.start)
    by_route = (
        begin,
        routes.vehicle,
        routes.end,
        routes.load if features.fuel else None,
        depart + first_leg.ticks(vans.pace),
    )
    first_place, vehicle, end, load, first_arrival = spread(by_route, begin, routes.needed, shape.customers)
    van, customer, depth = row(problem.fleet, vehicle), row(problem.nodes, order), is_stop * (places - first_place)
    way = road(shape, problem, order, jnp.where(shifted(depth, -1) == 0, shape.customers + end, shifted(order, -1)))
    aboard = 0 if load is None else load - sums_along(customer.load, depth)
    costs, time_warp = leg_cost(shape, terms, van, way, aboard), jnp.float32(0)
    if features.timed:
        segments = segment_of(features, terms, customer, way.ticks(van.pace))._replace(start_by=None)
        reach = scan_along(merge, segments, depth).after(first_arrival)
        call = visit(shape, terms, customer, jnp.where(depth == 0, first_arrival, shifted(reach, 1)))
        costs += call.cost
        if features.limits:
            back_by = jnp.minimum(at(problem.docks.closes, routes.end), depart + vans.longest)
            time_warp = total(is_stop * call.time_warp) + total(is_used * excess(at(reach, routes.stop - 1), back_by))
    cost = total(is_stop * costs) + total(
        is_used * (vans.fixed_cost + leg_cost(shape, terms, vans, first_leg, routes.load))
    )
    used = jnp.sum(routes.vehicle == jnp.arange(shape.types)[:, None], axis=1)
    missing = jnp.sum(is_stop * way.is_missing) + jnp.sum(is_used * first_leg.is_missing)
    overload = times(jnp.sum(excess(routes.load, vans.capacity)), 1)
    return Tally(cost, overload, time_warp, missing, jnp.sum(excess(used, problem.fleet.available)))
