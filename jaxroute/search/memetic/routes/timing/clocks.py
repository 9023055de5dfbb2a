"""When the vans on the bench are where.

A trip's *delay* is its departure less its `offset`. Delays never fall along a tour.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, choose, row, scan_along, shifted, times
from jaxroute.search.memetic.bench import Bench, loads_at
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.memetic.solution import Arrival, Vans
from jaxroute.search.memetic.tours import Tours, least_over, most_over, sum_over
from jaxroute.search.problem.arrays import UNUSED, Nodes, Problem
from jaxroute.search.problem.pricing import door_ticks
from jaxroute.search.problem.spans import Span, joined, span_of


class Clocks(NamedTuple):
    """[L] for each slot, or [R] where it says so."""

    customer: Nodes  # at a head, one without a window or a stay
    pace: Array
    ticks: Array  # of the leg
    span: Span  # from the dock to the end of the leg
    whole: Span  # [R]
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


def stops_of(rule: Rule, scene: Scene) -> Nodes:
    """[L] With the time that a visit's amount takes."""
    problem, stop, is_arrival = rule.problem, scene.bench.stop, scene.legs.is_arrival
    node, free = row(problem.nodes, stop), {"stay": 0, "earliest": -NEVER, "latest": NEVER, "deadline": NEVER}
    is_new = stop != NOBODY if is_arrival is None else (stop != NOBODY) & is_arrival
    node = node._replace(**{name: jnp.where(is_new, getattr(node, name), fill) for name, fill in free.items()})
    if scene.bench.stock is None:
        return node
    return node._replace(
        stay=node.stay + rule.is_pickup * times(loads_at(problem, scene.bench, stop), problem.terms.handling)
    )


def released(rule: Rule, bench: Bench) -> Array:
    """[R] When the goods and the driver are there."""
    is_aboard = (bench.route == jnp.arange(rule.shape.routes)[:, None]) & (bench.stop != NOBODY)
    goods = most_over(is_aboard, at(rule.problem.nodes.release, bench.stop))
    return jnp.maximum(at(rule.problem.fleet.starts, bench.vans.vehicle), goods)


def loading_ticks(problem: Problem, vans: Vans) -> Array:
    return door_ticks(problem, problem.docks.load_time, vans.start, vans.load)


def soonest_clocks(rule: Rule, scene: Scene, minds_queue: Array | bool = True) -> Clocks:
    """With every route leaving as soon as it can, but not yet `driven`.

    One that `minds_queue` expects to be held up at its door for as long as it is now.
    """
    features, problem, bench, vans = rule.shape.features, rule.problem, scene.bench, scene.bench.vans
    customer, pace = stops_of(rule, scene), rule.of_vehicle(problem.fleet.pace, bench)
    ticks = scene.legs.way.ticks(pace)
    span = scan_along(joined, span_of(features, problem.terms, customer, ticks), bench.position)
    ready, closes = (
        at(choose(rule.is_pickup, problem.docks.pickups_from, scene.yard.ready), vans.start),
        at(problem.docks.closes, vans.end),
    )
    if features.roads:
        closes = jnp.where(scene.legs.is_one_way, NEVER, closes)
    if features.shifts:
        ready = jnp.maximum(ready, released(rule, bench))
        closes = jnp.minimum(closes, at(problem.fleet.ends, vans.vehicle))
    if features.loading:
        is_held = minds_queue & (vans.loading.depart > vans.loading.wish)
        is_held &= jnp.logical_not(rule.is_pickup)
        ready = jnp.maximum(ready + loading_ticks(problem, vans), jnp.where(is_held, vans.loading.depart, -NEVER))
    whole, longest = row(span, bench.head + vans.size), at(problem.fleet.longest, vans.vehicle)
    clocks = Clocks(customer, pace, ticks, span, whole, longest, closes, closes, ready, ready)
    return _with_other_trips(rule, scene, clocks) if features.tours else clocks


def _with_other_trips(rule: Rule, scene: Scene, clocks: Clocks) -> Clocks:
    tours, vans, busy = scene.legs.tours, scene.bench.vans, clocks.whole.busy
    reload = at(rule.problem.fleet.reload, vans.vehicle)
    if rule.shape.features.loading:
        reload += loading_ticks(rule.problem, vans)
        offset = sum_over(tours.earlier, busy + reload) + ~tours.is_first * (reload - tours.of_first(reload))
    else:
        offset = sum_over(tours.earlier, busy + reload)
    clocks = clocks._replace(reload=reload, offset=offset)
    most_delay = least_over(tours.later, jnp.maximum(clocks.depart_by, clocks.ready) - clocks.offset)
    back_by = jnp.minimum(clocks.closes, most_delay + clocks.offset + busy - (vans.size == 0) * reload)
    ready = in_turn(tours, clocks, clocks.ready)
    return clocks._replace(back_by=back_by, ready=ready, depart=ready)


def in_turn(tours: Tours, clocks: Clocks, not_before: Array) -> Array:
    """[R] The departures, if each trip also waits for the one before it."""
    delay_at_end = clocks.whole.after(not_before) - clocks.whole.busy - clocks.offset
    return jnp.maximum(not_before, clocks.offset + most_over(tours.earlier, delay_at_end))


def driven(rule: Rule, scene: Scene, clocks: Clocks) -> Clocks:
    features = rule.shape.features
    differ = rule.shape.docks > 1 or features.deadlines
    reach = clocks.span.after(at(clocks.depart, scene.bench.route) if differ else clocks.ready[0])
    return clocks._replace(reach=reach, arrive=shifted(reach, 1))


def leaves_late(rule: Rule) -> Array:
    """Without soft windows a later start only saves waiting, so a route leaves as late as the limits allow."""
    terms = rule.problem.terms
    return terms.flexible & terms.hard if rule.shape.features.soft_windows else terms.flexible


def arrivals(rule: Rule, scene: Scene) -> Arrival:
    """[R] Of pickups. One that leaves as late as it can without coming home later waits least."""
    clocks = soonest_clocks(rule, scene)
    soonest, start_by = clocks.whole.after(clocks.ready), clocks.whole.start_by
    return Arrival(soonest, jnp.maximum(soonest, start_by + clocks.whole.busy))


def latest_start(rule: Rule, clocks: Clocks) -> Array:
    """[R]"""
    if clocks.whole.start_by is None:
        return clocks.depart
    return jnp.where(leaves_late(rule), jnp.maximum(clocks.depart_by, clocks.depart), clocks.depart)
