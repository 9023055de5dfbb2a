"""What it would cost to put a customer after each of some nodes: an estimate, where time is concerned."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, add, at, excess, row, times, update
from jaxroute.search.memetic.refitting import overload_costs
from jaxroute.search.memetic.scoring import dock_tolls
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, gate, site
from jaxroute.search.pricing import Leg, Visit, leg, leg_cost, visit
from jaxroute.search.problem import Customers, Fleet


class Detour(NamedTuple):
    """A customer between two nodes. Every field is a scalar, or has an entry for each candidate."""

    route: Array
    van: Fleet
    is_opening: Array
    there: Leg
    onward: Leg
    skipped: Leg


def detour(context: Context, solution: Solution, customer: Array, before: Array) -> Detour:
    shape, problem, nodes, routes = context.shape, context.problem, solution.nodes, solution.routes
    route, after = at(nodes.route, before), at(nodes.next, before)
    van = row(problem.vans, at(routes.vehicle, route))
    origin, destination = site(shape, before, routes.start, route), site(shape, after, routes.end, route)
    # One row of the matrix is far kinder to the cache than a column.
    there = leg(shape, problem, van, *((origin, customer) if shape.features.asymmetric else (customer, origin)))
    onward = leg(shape, problem, van, customer, destination)
    return Detour(route, van, after == before, there, onward, leg(shape, problem, van, origin, destination))


def insertion_costs(
    context: Context, solution: Solution, customer: Array, before: Array, way: Detour, upgrade: Array
) -> Array:
    shape, problem, settings, _ = context
    terms, van, details = problem.terms, way.van, row(problem.customers, customer)
    load, node = at(solution.routes.load, way.route), row(solution.nodes, before)
    longer = Leg(*(there + onward - skipped for there, onward, skipped in zip(way.there, way.onward, way.skipped)))
    pull = (way.there.km + way.onward.km - way.skipped.km) * problem.roads.level_pull
    longer = longer if shape.features.sloped else longer._replace(pull=pull)

    cost = leg_cost(shape, terms, van, longer, 0 if node.delivered is None else load - node.delivered)
    cost += overload_costs(context, solution, upgrade, way.route, details.load)
    cost += jnp.where(way.is_opening, van.fixed_cost, 0)
    if node.hauled is not None:
        cost += times(node.hauled + jnp.maximum(way.there.pull, 0), terms.load_cost * details.load)
    if shape.features.missing_roads:
        cost += times(longer.is_missing, settings.breach_price)
    if shape.features.pickups:
        cost += at(dock_tolls(context, solution, details.demand), gate(shape, solution.routes, way.route))
    if shape.features.timed:
        cost += _time_costs(context, solution, details, before, way)
    return cost


class _Timing(NamedTuple):
    call: Visit
    extra: Array  # ticks that the route is busy for longer
    busy: Array  # up to leaving the customer
    hard_by: Array  # for leaving the customer
    soft_by: Array
    hard_by_before: Array  # for leaving the node before
    finish: Array
    start_by: Array
    duration: Array


def _timing(context: Context, solution: Solution, customer: Customers, before: Array, way: Detour) -> _Timing:
    """Exact as long as no limit is broken and no detour is quicker than the direct road."""
    node, route, terms = row(solution.nodes, before), row(solution.routes, way.route), context.problem.terms
    extra = way.there.ticks + customer.stay + way.onward.ticks - way.skipped.ticks
    leave, busy_before, hard_by, soft_by, total, finish, start_by = (
        jnp.float32(default) if value is None else value
        for value, default in zip(
            (node.leave, node.busy, node.hard_by, node.soft_by, route.busy, route.finish, route.start_by),
            (0, 0, NEVER, NEVER, 0, 0, 0),
        )
    )
    call = visit(context.shape, terms, customer, leave + way.there.ticks)
    busy, saved = busy_before + way.there.ticks + customer.stay, way.skipped.ticks - way.onward.ticks
    hard_by_before = jnp.minimum(customer.deadline, hard_by + saved - customer.stay) - way.there.ticks
    finish = jnp.maximum(finish, call.leave + total + extra - busy)
    if context.shape.features.flexible:
        start_by = jnp.where(terms.flexible, jnp.minimum(start_by, hard_by_before - busy_before), start_by)
    duration = jnp.maximum(total + extra, finish - start_by) if context.shape.features.clocked else total + extra
    return _Timing(call, extra, busy, hard_by + saved, soft_by + saved, hard_by_before, finish, start_by, duration)


def _time_costs(context: Context, solution: Solution, customer: Customers, before: Array, way: Detour) -> Array:
    features, terms = context.shape.features, context.problem.terms
    node, route = row(solution.nodes, before), row(solution.routes, way.route)
    timing = _timing(context, solution, customer, before, way)
    cost = overtime = jnp.zeros(before.shape)
    if node.leave is not None and node.soft_by is not None and node.slope is not None:
        delay = timing.call.leave + way.onward.ticks - node.leave - way.skipped.ticks
        newly_late = excess(timing.call.leave, timing.soft_by) - excess(node.leave, node.soft_by)
        cost = timing.call.cost + times(delay, node.slope) + times(newly_late, terms.late_cost)
        if features.flexible:  # a new route leaves when it suits its one customer
            cost = jnp.where(
                way.is_opening & terms.flexible & (timing.call.leave <= customer.latest + customer.stay), 0, cost
            )
    if node.leave is not None and node.hard_by is not None:
        overtime = timing.call.overtime + excess(timing.call.leave, timing.hard_by) - excess(node.leave, node.hard_by)
    if features.limited_duration and route.busy is not None:
        duration = route.busy
        if route.finish is not None and route.start_by is not None:
            duration = jnp.maximum(duration, route.finish - route.start_by)
        longer = jnp.where(way.is_opening & terms.flexible, timing.extra, timing.duration)
        overtime += excess(longer, way.van.longest) - excess(duration, way.van.longest)
    return cost + times(overtime, context.prices.overtime) if features.deadlines else cost


def make_room(context: Context, solution: Solution, customer: Array, before: Array) -> Solution:
    """Shift the times of a route for a customer about to join it. Masks do this faster than driving it."""
    details, way = row(context.problem.customers, customer), detour(context, solution, customer, before)
    nodes, node = solution.nodes, row(solution.nodes, before)
    timing = _timing(context, solution, details, before, way)
    if nodes.leave is not None and nodes.busy is not None and node.busy is not None:
        is_mate = nodes.route == way.route
        is_after, is_before = is_mate & (nodes.position > node.position), is_mate & (nodes.position <= node.position)
        delayed = nodes.busy + (timing.call.leave + timing.extra - timing.busy)
        soft_by_before = jnp.minimum(details.latest, timing.soft_by - details.stay) - way.there.ticks

        since = nodes.busy - node.busy

        def hurried(by: Array | None, by_before: Array) -> Array | None:
            return None if by is None else jnp.where(is_before, jnp.minimum(by, by_before + since), by)

        nodes = nodes._replace(
            position=nodes.position + is_after,
            leave=jnp.where(is_after, jnp.maximum(nodes.leave, delayed), nodes.leave),
            busy=jnp.where(is_after, nodes.busy + timing.extra, nodes.busy),
            hard_by=hurried(nodes.hard_by, timing.hard_by_before),
            soft_by=hurried(nodes.soft_by, soft_by_before),
        )
        nodes = update(nodes, customer, position=node.position + 1, leave=timing.call.leave, busy=timing.busy)
        nodes = update(nodes, customer, hard_by=timing.hard_by, soft_by=timing.soft_by)
    inherited = {name: getattr(node, name) for name in ("slope", "delivered", "hauled")}
    nodes, routes = update(nodes, customer, **inherited), solution.routes
    if routes.km is not None:
        routes = routes._replace(km=add(routes.km, way.route, way.there.km + way.onward.km - way.skipped.km))
    if routes.busy is not None:
        busy = at(routes.busy, way.route) + timing.extra
        routes = update(routes, way.route, busy=busy, finish=timing.finish, start_by=timing.start_by)
    return solution._replace(nodes=nodes, routes=routes)
