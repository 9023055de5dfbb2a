"""When the vans on the bench are where."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, row, scan_along, shifted
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.problem.arrays import Customers, Problem
from jaxroute.search.problem.spans import Span, joined, span_of


class Clocks(NamedTuple):
    """[L] for each slot, or [R] where it says so."""

    customer: Customers  # at a head, one without a window or a stay
    pace: Array
    ticks: Array  # of the leg
    span: Span  # from the dock to the end of the leg
    whole: Span  # [R]
    ready: Array  # [R]
    depart: Array  # [R]
    closes: Array  # [R]
    longest: Array  # [R]
    reach: Array  # the end of the leg
    arrive: Array  # at the slot's own stop


def stops_of(problem: Problem, stop: Array) -> Customers:
    customer, is_stop = row(problem.customers, stop), stop != NOBODY
    free = {"stay": 0, "earliest": -NEVER, "latest": NEVER, "deadline": NEVER}
    return customer._replace(**{name: jnp.where(is_stop, getattr(customer, name), fill) for name, fill in free.items()})


def clocks_of(rule: Rule, scene: Scene) -> Clocks:
    features, problem, bench, vans = rule.shape.features, rule.problem, scene.bench, scene.bench.vans
    customer, pace = stops_of(problem, bench.stop), rule.of_vehicle(problem.vans.pace, bench)
    ticks = scene.legs.way.ticks(pace)
    span = scan_along(joined, span_of(features, problem.terms, customer, ticks), bench.position)
    ready, closes = at(scene.yard.ready, vans.start), at(problem.docks.closes, vans.end)
    whole, longest = row(span, bench.head + vans.size), at(problem.vans.longest, vans.vehicle)
    clocks = Clocks(customer, pace, ticks, span, whole, ready, ready, closes, longest, ticks, ticks)
    if features.flexible and features.soft_windows:
        clocks = clocks._replace(depart=_cheapest_departure(rule, scene, clocks))
    reach = span.after(at(clocks.depart, bench.route) if features.several_docks or features.flexible else ready[0])
    return clocks._replace(reach=reach, arrive=shifted(reach, 1))


def _cheapest_departure(rule: Rule, scene: Scene, clocks: Clocks) -> Array:
    """[R] Under soft windows. The cost is convex, so it is least at the first corner where it stops falling."""
    terms, bench, customer, whole = rule.problem.terms, scene.bench, clocks.customer, clocks.whole
    busy = shifted(clocks.span.busy, 1)
    # A later start reaches a stop only once it has used up all waiting before it.
    felt_from = jnp.full_like(busy, -NEVER) if clocks.span.low is None else shifted(clocks.span.low, 1) - busy
    early_until, late_from = customer.earliest - busy, jnp.maximum(felt_from, customer.latest - busy)
    ready, is_mate = at(clocks.ready, bench.route), (bench.route == bench.route[:, None]) & (bench.stop != NOBODY)

    def first_rise(corners: Array) -> Array:
        corners = jnp.maximum(corners, ready)
        moment = corners[:, None]
        early = jnp.sum(is_mate & (felt_from <= moment) & (moment < early_until), axis=1)
        late = jnp.sum(is_mate & (late_from <= moment), axis=1)
        return jnp.where(late * terms.late_cost >= early * terms.early_cost, corners, NEVER)

    rises = jnp.minimum(first_rise(early_until), first_rise(jnp.where(bench.stop == NOBODY, ready, late_from)))
    cheapest = jnp.min(jnp.where(bench.route == jnp.arange(rule.shape.routes)[:, None], rises, NEVER), axis=1)
    finish = whole.after(clocks.ready)
    short_enough = finish - jnp.maximum(clocks.longest, whole.busy)
    back_in_time = jnp.maximum(clocks.closes, finish) - whole.busy
    depart = jnp.maximum(jnp.minimum(jnp.maximum(cheapest, short_enough), back_in_time), clocks.ready)
    return jnp.where(terms.flexible & ~terms.hard & (depart < NEVER / 2), depart, clocks.ready)


def latest_start(rule: Rule, clocks: Clocks) -> Array:
    """[R] Under hard windows a later start only saves waiting, so a route leaves as late as they allow."""
    terms, whole = rule.problem.terms, clocks.whole
    if whole.start_by is None:
        return clocks.depart
    start_by = jnp.maximum(jnp.minimum(whole.start_by, clocks.closes - whole.busy), clocks.depart)
    return jnp.where(terms.flexible & terms.hard, start_by, clocks.depart)
