"""Drives the routes that have changed: their exact cost, and the times that insertions are judged by."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, at, excess, first, repeat, repeat_while, row, times, update
from jaxroute.search.memetic.solution import Nodes, Solution, head
from jaxroute.search.pricing import leg, leg_cost, visit
from jaxroute.search.problem import Fleet, Problem, Shape


class _Drive(NamedTuple):
    """A vehicle as it leaves a stop."""

    nodes: Nodes
    node: Array
    site: Array
    cost: Array
    km: Array
    missing: Array
    delivered: Array
    hauled: Array
    clock: Array
    busy: Array
    overtime: Array
    slope: Array  # what leaving the dock a tick later would cost
    corner: Array  # how much later until that slope changes


def _at_rest(nodes: Nodes) -> _Drive:
    whole, zero = jnp.int32(0), jnp.float32(0)
    totals = dict.fromkeys(("cost", "km", "missing", "hauled", "clock", "busy", "overtime", "slope"), zero)
    return _Drive(nodes, node=whole, site=whole, delivered=whole, corner=zero + NEVER, **totals)


def refresh(shape: Shape, problem: Problem, solution: Solution) -> Solution:
    def drive_next(_: Array, solution: Solution) -> Solution:
        return _drive_route(shape, problem, solution, first(solution.routes.is_stale > 0))

    return repeat(jnp.sum(solution.routes.is_stale), drive_next, solution)


def _drive_route(shape: Shape, problem: Problem, solution: Solution, number: Array) -> Solution:
    features, terms, route = shape.features, problem.terms, row(solution.routes, number)
    van, closes = row(problem.vans, route.vehicle), at(problem.docks.closes, route.end)
    depart = at(solution.ready, route.start)
    if features.flexible and features.soft_windows:
        depart, drive = _drive_at_best_time(shape, problem, solution, number, van, depart)
    else:
        drive = _drive(shape, problem, solution, number, van, depart)
    nodes, cost, start_by = drive.nodes, drive.cost, depart
    if features.clocked:
        nodes = _look_back(shape, problem, drive, route.size, closes)
    if features.flexible and nodes.hard_by is not None:
        # Under hard windows a later start only saves waiting, so leave as late as they allow.
        is_free = terms.flexible & terms.hard
        start_by = jnp.where(is_free, jnp.maximum(at(nodes.hard_by, head(shape, number)), depart), depart)
        cost -= times(jnp.minimum(start_by - depart, excess(drive.clock - depart, drive.busy)), terms.early_cost)
    duration = jnp.maximum(drive.busy, drive.clock - start_by) if features.clocked else drive.busy
    overtime = drive.overtime + excess(drive.clock, closes) * features.due_times + excess(duration, van.longest)
    is_used = route.size > 0
    routes = update(
        solution.routes, number, is_stale=0, cost=is_used * (van.fixed_cost + cost), overtime=is_used * overtime,
        km=drive.km, missing=is_used * drive.missing, busy=is_used * drive.busy, finish=drive.clock, start_by=start_by,
    )  # fmt: skip
    return solution._replace(nodes=nodes, routes=routes)


def _drive(shape: Shape, problem: Problem, solution: Solution, number: Array, van: Fleet, depart: Array) -> _Drive:
    """From the start dock to the end dock. `node` is then the last stop."""
    features, terms, route = shape.features, problem.terms, row(solution.routes, number)

    def serve_next(turn: Array, drive: _Drive) -> _Drive:
        node = at(drive.nodes.next, drive.node)
        customer = row(problem.customers, node)
        drive = _travel(shape, problem, van, drive, node, route.load)._replace(node=node)
        if features.weighed:
            drive = drive._replace(delivered=drive.delivered + customer.load)
        if features.flexible and features.soft_windows:
            is_early, is_late = drive.clock < customer.earliest, drive.clock >= customer.latest
            has_waited = drive.clock - drive.busy > depart
            shifts = ~(terms.waits & has_waited)  # a later start doesn't reach a stop that comes after a wait
            slope = shifts * jnp.where(is_late, terms.late_cost, is_early * -terms.early_cost)
            corner = jnp.where(is_early, customer.earliest, customer.latest) - drive.clock
            corner = jnp.minimum(drive.corner, jnp.where(shifts & ~is_late, corner, NEVER))
            drive = drive._replace(slope=drive.slope + slope, corner=corner)
        if features.clocked:
            call = visit(shape, terms, customer, drive.clock)
            drive = drive._replace(clock=call.leave, cost=drive.cost + call.cost)
            drive = drive._replace(overtime=drive.overtime + call.overtime) if features.due_times else drive
        if features.timed:
            drive = drive._replace(busy=drive.busy + customer.stay)
        return _note(drive, turn + 1)

    dock = shape.customers + route.start
    drive = _at_rest(solution.nodes)._replace(node=head(shape, number), site=dock, clock=depart)
    drive = repeat(route.size, serve_next, _note(drive, 0))
    return _travel(shape, problem, van, drive, shape.customers + route.end, route.load)


def _travel(shape: Shape, problem: Problem, van: Fleet, drive: _Drive, destination: Array, load: Array) -> _Drive:
    """Fields that the features don't need are left untouched, which keeps them out of the compiled loop."""
    features, road = shape.features, leg(shape, problem, van, drive.site, destination)
    return drive._replace(
        site=destination,
        cost=drive.cost + leg_cost(shape, problem.terms, van, road, load - drive.delivered),
        km=drive.km + road.km if features.mixed_fleet else drive.km,
        missing=drive.missing + road.is_missing if features.missing_roads else drive.missing,
        hauled=drive.hauled + times(road.pull, 2.0**16) if features.weighed else drive.hauled,
        clock=drive.clock + road.ticks if features.clocked else drive.clock,
        busy=drive.busy + road.ticks if features.timed else drive.busy,
    )


def _note(drive: _Drive, position: Array | int) -> _Drive:
    facts = {"leave": drive.clock, "busy": drive.busy, "delivered": drive.delivered, "hauled": drive.hauled * 2.0**-16}
    return drive._replace(nodes=update(drive.nodes, drive.node, position=position, **facts))


def _drive_at_best_time(
    shape: Shape, problem: Problem, solution: Solution, number: Array, van: Fleet, ready: Array
) -> tuple[Array, _Drive]:
    """The cost of soft windows is convex in the departure, so go from corner to corner while it falls."""
    route, terms = row(solution.routes, number), problem.terms
    closes = at(problem.docks.closes, route.end)

    def try_later(state: tuple[Array, Array, Array, _Drive]) -> tuple[Array, Array, Array, _Drive]:
        tries, depart, delay, drive = state
        depart += delay
        drive = _drive(shape, problem, solution._replace(nodes=drive.nodes), number, van, depart)
        needed = drive.clock - jnp.maximum(van.longest, drive.busy) - depart
        allowed = jnp.maximum(closes, drive.clock) - drive.busy - depart
        delay = jnp.minimum(jnp.maximum(needed, (drive.slope < 0) * drive.corner), allowed)
        return tries + 1, depart, delay * (terms.flexible & ~terms.hard & (route.size > 0)), drive

    def may_gain(state: tuple[Array, Array, Array, _Drive]) -> Array:
        tries, _, delay, _ = state
        return (tries == 0) | ((delay > 0) & (delay < NEVER / 2) & (tries < 2 * route.size + 4))

    start = jnp.int32(0), ready, jnp.float32(0), _at_rest(solution.nodes)
    _, depart, _, drive = repeat_while(may_gain, try_later, start)
    return depart, drive


def _look_back(shape: Shape, problem: Problem, drive: _Drive, size: Array, closes: Array) -> Nodes:
    """From the last stop to the head, note how much delay the rest of the route can take."""
    terms, leave, busy, previous = problem.terms, drive.nodes.leave, drive.nodes.busy, drive.nodes.previous
    assert leave is not None and busy is not None

    def step_back(
        _: Array, state: tuple[Nodes, Array, Array, Array, Array]
    ) -> tuple[Nodes, Array, Array, Array, Array]:
        nodes, node, hard_by, soft_by, slope = state
        customer, before = row(problem.customers, node), at(previous, node)
        span = at(busy, node) - at(busy, before)
        if shape.features.due_times:
            hard_by = jnp.where(terms.hard, jnp.maximum(hard_by, customer.earliest + customer.stay), hard_by)
            hard_by = jnp.minimum(hard_by, customer.deadline + customer.stay) - span
        if shape.features.soft_windows:
            arrive = at(leave, before) + span - customer.stay
            is_early, is_late = arrive < customer.earliest, arrive > customer.latest
            soft_by = jnp.minimum(soft_by, jnp.where(is_late, NEVER, customer.latest + customer.stay)) - span
            slope = jnp.where(is_early & terms.waits, 0, slope)
            # An early stop gains only until it is on time, so half its gain is the better guess.
            slope += jnp.where(is_late, terms.late_cost, jnp.where(is_early, -0.5 * terms.early_cost, 0))
        return update(nodes, before, hard_by=hard_by, soft_by=soft_by, slope=slope), before, hard_by, soft_by, slope

    hard_by, soft_by, slope = closes - (drive.busy - at(busy, drive.node)), jnp.float32(NEVER), jnp.float32(0)
    nodes = update(drive.nodes, drive.node, hard_by=hard_by, soft_by=soft_by, slope=slope)
    return repeat(size, step_back, (nodes, drive.node, hard_by, soft_by, slope))[0]
