"""What a synchronised plan is charged for its times, and for all else that takes both sides to tell."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, excess, most_by, times, total, totals_by, when
from jaxroute.search.memetic.chain.scoring import Score, nothing, with_excesses
from jaxroute.search.memetic.dock.partners import is_unlike_partner
from jaxroute.search.memetic.dock.paused_timetable import PausedTimetable
from jaxroute.search.memetic.dock.timetable import Timetable
from jaxroute.search.memetic.dock.trunks import trunk_loads
from jaxroute.search.memetic.rules.caps import Caps
from jaxroute.search.memetic.rules.commitments import BROKEN
from jaxroute.search.memetic.settings import Context, Excesses
from jaxroute.search.memetic.solution.arrays import ASTRAY, LATE, Solution
from jaxroute.search.problem.pricing import trip_cost


def synchronised(context: Context, solution: Solution) -> tuple[Solution, Score]:
    """The solution with its timetable and its troubles, and the score of those."""
    table = (PausedTimetable if context.shape.features.pauses else Timetable)(context, solution)
    solution, routes, fleet, zero = table.solution, table.solution.routes, context.problem.fleet, jnp.float32(0)
    (cost, late), pins = table.calls(), context.problem.pins.by_node
    late += table.is_van * excess(table.vans.depart, pins.departs)
    wages, overtime = when(context.problem.ties.minds_duration, lambda _: _days(context, solution, table), (zero, zero))
    overload, too_far = _caps(context, solution, table)
    late, cost, is_astray = late + _at_docks(context, solution, table), cost + wages, table.is_truck
    is_astray &= is_unlike_partner(context, routes, routes)
    solution, is_amiss, trucks = _with_turns(context, solution, table), jnp.zeros_like(is_astray), zero

    if (own := context.problem.ties.consignments) is not None:
        is_served = jnp.where(table.is_visit, table.other != NOBODY, table.is_placed)
        is_amiss = table.is_visit & (own.twin != NOBODY) & (is_served != table.is_placed)
        is_amiss &= pins.departs == NEVER  # goods that have been collected may stay at the dock
        cost, trucks = cost + _forklifts(context, solution, table), total(is_served * own.solo_cost)
        if context.shape.docks > 1:
            is_stranded = table.is_awaited & (table.dock != table.other_dock)
            is_stranded &= True if table.trunk is None else table.trunk == NOBODY
            is_astray |= table.is_visit & (own.twin != NOBODY) & at(is_stranded, own.twin)
    if table.trunk is not None:
        runs, overfull = trunk_loads(own, table.trunk)
        late += (table.trunk != NOBODY) * excess(at(table.trucks.done, table.other), at(own.trunks.due, table.trunk))
        cost, overload = cost + total(runs * own.trunks.cost), overload + overfull
        solution = solution._replace(dock_state=solution.dock_state._replace(trunk=table.trunk, runs=runs))

    late = excess(late, pins.blur)
    broken = when(context.problem.pins.are_any, lambda _: _wrong_partners(context, solution, table), jnp.int32(0))
    is_late = table.is_placed & at(late > 0, table.route_id) | (late > 0) if solution.drives else late > 0
    flags = solution.stops.trouble & ~(LATE | ASTRAY) | LATE * is_late | ASTRAY * (is_astray | is_amiss)
    orders = (times(jnp.sum(each), context.settings.mean_load) for each in (is_amiss, is_astray))
    pairs, used = solution.dock_state.pairs, solution.dock_state.tallies.used
    in_use = used + at(used, context.problem.ties.sister) - pairs
    too_many = jnp.sum((context.problem.ties.sister != NOBODY) * fleet.is_pickup * excess(in_use, fleet.available))
    score = nothing()._replace(
        cost=cost,
        fixed=-total(times(pairs * fleet.is_pickup, fleet.fixed_cost)),
        violations=too_many + BROKEN * broken,
        trucks=trucks,
    )
    score = with_excesses(context, score, Excesses(overload, total(late) + overtime + too_far, *orders))
    return solution._replace(stops=solution.stops._replace(trouble=flags)), score


def _at_docks(context: Context, solution: Solution, table: Timetable) -> Array:
    """Each route's time warp on coming back."""
    span, unload_by = solution.routes.span, at(context.problem.docks.unload_by, solution.routes.start)
    of_truck = excess(table.trucks.arrive, span.closes) + excess(table.trucks.done, unload_by)
    of_van = excess(table.back, span.closes)
    return jnp.where(table.is_truck, of_truck, jnp.where(table.is_van, of_van, 0))


def _days(context: Context, solution: Solution, table: Timetable) -> tuple[Array, Array]:
    """All wages, and the time warp of tours that last too long."""
    fleet, vehicle, durations = context.problem.fleet, solution.routes.vehicle, table.durations()
    longest = at(fleet.longest, vehicle) + context.problem.pins.by_node.blur
    return total(times(durations, at(fleet.wage, vehicle))), total(excess(durations, longest))


def _wrong_partners(context: Context, solution: Solution, table: Timetable) -> Array:
    """How many trucks go on to a tour that isn't theirs in the plan in force, or don't go on to the one that is."""
    pins, links, partner = context.problem.pins.by_node, solution.routes.links, solution.routes.turn.partner
    tour = pins.tour
    if links:  # a locked trip needn't be the first
        tour = most_by(jnp.where(table.is_van, links.tour, NOBODY), tour, tour)
    onward = jnp.where(table.is_paired, at(tour, partner), NOBODY)
    is_bound = (pins.is_paired > 0) | (table.is_paired & (pins.is_ended > 0))
    is_bound |= (onward != NOBODY) & ((pins.tour != NOBODY) | (at(pins.is_paired + pins.is_ended, partner) > 0))
    return jnp.sum(table.is_truck & is_bound & (onward != pins.tour))


def _caps(context: Context, solution: Solution, table: Timetable) -> tuple[Array, Array]:
    """The overload and the time warp of vehicles whose two sides together have too many stops, or km."""
    if Caps not in context.shape.features.rules:
        return jnp.float32(0), jnp.float32(0)
    span, partner = solution.routes.span, solution.routes.turn.partner
    together = (own + at(own, partner) for own in (span.stops, span.length))
    overload, time_warp = Caps(context).excesses(solution.routes.vehicle, *together)
    return total(table.is_van * table.is_paired * overload), total(table.is_van * table.is_paired * time_warp)


def _forklifts(context: Context, solution: Solution, table: Timetable) -> Array:
    problem, door = context.problem, solution.routes.door if context.shape.doors > 1 else jnp.zeros(1, jnp.int32)
    each = trip_cost(problem, table.dock, at(door, table.other), at(door, table.route_id))
    if table.trunk is not None:
        by_trunk = trip_cost(problem, table.dock, 0, 0) + trip_cost(problem, table.other_dock, 0, 0)
        each = jnp.where(table.trunk == NOBODY, each, by_trunk)
    return total(table.is_awaited * times(problem.ties.consignments.forklift_trips, each))


def _with_turns(context: Context, solution: Solution, table: Timetable) -> Solution:
    """With what the next steps, and the reader of the plan, want to know of the timetable."""
    routes, trucks, vans, dock_state = solution.routes, table.trucks, table.vans, solution.dock_state
    load_by = jnp.maximum(routes.span.leave_by, vans.depart) - table.ticks
    turn = routes.turn._replace(
        precedence=jnp.where(table.is_visit, trucks.precedence, vans.precedence),
        moment=table.moments,
        ticks=table.ticks,
        queued=jnp.where(
            table.is_visit, trucks.done - (trucks.arrive + table.ticks), vans.depart - (vans.able + table.ticks)
        ),
        limit=jnp.where(table.is_visit, trucks.done, load_by),
    )
    pairs = totals_by(routes.vehicle, table.is_paired.astype(jnp.int32), context.shape.types)
    dock_state = dock_state._replace(ready=table.ready, pairs=pairs)
    if dock_state.due is not None:
        due = jnp.where(context.problem.terms.after_pickup, -table.by_dock(table.is_van, -load_by), NEVER)
        dock_state = dock_state._replace(due=due)
    return solution._replace(routes=routes._replace(turn=turn), dock_state=dock_state)
