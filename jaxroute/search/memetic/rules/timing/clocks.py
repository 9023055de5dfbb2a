"""When the vans in the subproblem are where.

A trip's *delay* is its departure less its `offset`. Delays never fall along a tour.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, choose, row, scan_along, shifted, times
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.solution.arrays import Arrival, Routes
from jaxroute.search.memetic.solution.subproblem import Subproblem, loads_at, route_ids_of
from jaxroute.search.memetic.solution.tours import Tours, least_over, most_over, sum_over
from jaxroute.search.problem.arrays import UNUSED, Nodes, Problem
from jaxroute.search.problem.pricing import door_ticks
from jaxroute.search.problem.segments import DurationSegment, merge, segment_of


class Clocks(NamedTuple):
    """[L] for each slot, or [R] where it says so."""

    customer: Nodes  # at a head, one without a window or a stay
    pace: Array
    ticks: Array  # of the leg
    segment: DurationSegment  # from the dock to the end of the leg
    whole: DurationSegment  # [R]
    longest: Array  # [R]
    closes: Array  # [R] the dock, or the shift
    back_by: Array  # [R] sooner than that, if a later trip needs it
    ready: Array  # [R] the soonest that it can leave
    depart: Array  # [R]
    reload: Array = UNUSED  # [R] with its own loading
    offset: Array = UNUSED  # [R] the driving, serving and reloading of the earlier trips
    reach: Array = UNUSED  # the end of the leg
    arrive: Array = UNUSED  # at the slot's own stop

    @property
    def depart_by(self) -> Array:
        """[R] Leaving later breaks a limit."""
        in_time = self.back_by - self.whole.busy
        return in_time if self.whole.start_by is None else jnp.minimum(self.whole.start_by, in_time)


def stops_of(rule: Rule, routing: Routing) -> Nodes:
    """[L] With the time that a visit's amount takes."""
    problem, stop, is_arrival = rule.problem, routing.sub.stop, routing.legs.is_arrival
    node, free = row(problem.nodes, stop), {"stay": 0, "earliest": -NEVER, "latest": NEVER, "deadline": NEVER}
    is_new = stop != NOBODY if is_arrival is None else (stop != NOBODY) & is_arrival
    node = node._replace(**{name: jnp.where(is_new, getattr(node, name), fill) for name, fill in free.items()})
    if not rule.shape.features.two_sides:
        return node
    return node._replace(
        stay=node.stay + rule.is_pickup * times(loads_at(problem, routing.sub, stop), problem.terms.handling)
    )


def released(rule: Rule, sub: Subproblem) -> Array:
    """[R] When the goods and the driver are there, and it is no longer in the past."""
    begins = rule.problem.pins.of(route_ids_of(sub)).begins
    if not rule.shape.features.shifts:
        return begins
    is_aboard = (sub.route == jnp.arange(rule.shape.routes)[:, None]) & (sub.stop != NOBODY)
    goods = most_over(is_aboard, at(rule.problem.nodes.release, sub.stop))
    return jnp.maximum(at(rule.problem.fleet.starts, sub.routes.vehicle), jnp.maximum(goods, begins))


def loading_ticks(problem: Problem, routes: Routes) -> Array:
    """[R] For how long each delivery holds its door."""
    return door_ticks(problem, problem.docks.load_time, routes.start, routes.load)


def soonest_clocks(rule: Rule, routing: Routing, minds_queue: Array | bool = True) -> Clocks:
    """With every route leaving as soon as it can, but not yet `driven`.

    One that `minds_queue` expects to be held up at its door for as long as it is now.
    """
    features, problem, sub, routes = rule.shape.features, rule.problem, routing.sub, routing.sub.routes
    customer, pace = routing.stops or stops_of(rule, routing), rule.of_vehicle(problem.fleet.pace, sub)
    ticks = routing.legs.way.ticks(pace)
    segment = scan_along(merge, segment_of(features, problem.terms, customer, ticks), sub.position)
    ready, closes = (
        at(choose(rule.is_pickup, problem.docks.pickups_from, routing.dock_state.ready), routes.start),
        at(problem.docks.closes, routes.end),
    )
    if features.roads:
        closes = jnp.where(routing.legs.is_one_way, NEVER, closes)
    ready = jnp.maximum(ready, released(rule, sub))
    if features.shifts:
        closes = jnp.minimum(closes, at(problem.fleet.ends, routes.vehicle))
    if features.loading:
        is_held = minds_queue & (routes.loading.depart > routes.loading.requested)
        is_held &= jnp.logical_not(rule.is_pickup)
        ready = jnp.maximum(ready + loading_ticks(problem, routes), jnp.where(is_held, routes.loading.depart, -NEVER))
    if routing.loading:
        ready = jnp.maximum(ready, routing.loading[0]) + routing.loading[1]
    whole, longest = row(segment, sub.head + routes.size), at(problem.fleet.longest, routes.vehicle)
    if whole.start_by is not None:
        whole = whole._replace(start_by=jnp.minimum(whole.start_by, problem.pins.of(route_ids_of(sub)).departs))
    clocks = Clocks(customer, pace, ticks, segment, whole, longest, closes, closes, ready, ready)
    return _with_other_trips(rule, routing, clocks) if features.tours else clocks


def _with_other_trips(rule: Rule, routing: Routing, clocks: Clocks) -> Clocks:
    tours, routes, busy = routing.legs.tours, routing.sub.routes, clocks.whole.busy
    reload = at(rule.problem.fleet.reload, routes.vehicle)
    if rule.shape.features.loading or routing.loading:
        reload += routing.loading[1] if routing.loading else loading_ticks(rule.problem, routes)
        offset = sum_over(tours.earlier, busy + reload) + ~tours.is_first * (reload - tours.of_first(reload))
    else:
        offset = sum_over(tours.earlier, busy + reload)
    clocks = clocks._replace(reload=reload, offset=offset)
    most_delay = least_over(tours.later, jnp.maximum(clocks.depart_by, clocks.ready) - clocks.offset)
    back_by = jnp.minimum(clocks.closes, most_delay + clocks.offset + busy - (routes.size == 0) * reload)
    ready = in_turn(tours, clocks, clocks.ready)
    return clocks._replace(back_by=back_by, ready=ready, depart=ready)


def in_turn(tours: Tours, clocks: Clocks, not_before: Array) -> Array:
    """[R] The departures, if each trip also waits for the one before it."""
    delay_at_end = clocks.whole.after(not_before) - clocks.whole.busy - clocks.offset
    return jnp.maximum(not_before, clocks.offset + most_over(tours.earlier, delay_at_end))


def driven(rule: Rule, routing: Routing, clocks: Clocks) -> Clocks:
    """The clocks with the moments at which each leg ends and each stop is reached."""
    reach = clocks.segment.after(at(clocks.depart, routing.sub.route))
    return clocks._replace(reach=reach, arrive=shifted(reach, 1))


def leaves_late(rule: Rule) -> Array:
    """Without soft windows a later start only saves waiting, so a route leaves as late as the limits allow."""
    terms = rule.problem.terms
    return terms.flexible & terms.hard if rule.shape.features.soft_windows else terms.flexible


def arrivals(rule: Rule, routing: Routing) -> Arrival:
    """[R] Of pickups. One that leaves as late as it can without coming home later waits least."""
    clocks = soonest_clocks(rule, routing)
    soonest, start_by = clocks.whole.after(clocks.ready), clocks.whole.start_by
    return Arrival(soonest, jnp.maximum(soonest, start_by + clocks.whole.busy))


def latest_start(rule: Rule, clocks: Clocks) -> Array:
    """[R] The departure from which a route's duration counts."""
    if clocks.whole.start_by is None:
        return clocks.depart
    return jnp.where(leaves_late(rule), jnp.maximum(clocks.depart_by, clocks.depart), clocks.depart)
