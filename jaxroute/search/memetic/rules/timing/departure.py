"""The cheapest departures under soft windows.

The cost is convex, so it is least at the first corner where it stops falling.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, repeat_while, shifted, times, when
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import Clocks, in_turn
from jaxroute.search.memetic.solution.tours import least_over, most_over, sum_over

_POOLING_ROUNDS = 3
_SLOPE_PARTS = 2.0**16  # prices of time are compared in whole parts of their sum


class _Blocks(NamedTuple):
    """[R] Routes that share one delay."""

    name: Array  # alike within a block
    soonest: Array  # the least delay
    waits_until: Array  # the delay at which the last trip no longer waits anywhere
    begins_tour: Array | bool = True
    ends_tour: Array | bool = True


def with_cheapest_departures(rule: Rule, routing: Routing, clocks: Clocks, is_exact: bool) -> Clocks:
    """The clocks with each route leaving when it costs least. Unless that `is_exact`, tours get a quick guess."""
    features, terms = rule.shape.features, rule.problem.terms
    if not (features.deadlines and features.soft_windows):
        return clocks
    if not features.tours:
        is_chosen = terms.flexible & ~terms.hard
        return clocks._replace(depart=when(is_chosen, lambda _: _cheapest_alone(rule, routing, clocks), clocks.ready))
    # Under hard windows an insertion must know the soonest times, or it would miss places that fit.
    is_chosen, rounds = (
        terms.flexible & jnp.logical_not(rule.is_pickup) & (is_exact | ~terms.hard),
        _POOLING_ROUNDS if is_exact else 1,
    )
    depart = when(is_chosen, lambda _: _cheapest_in_tours(rule, routing, clocks, rounds), clocks.ready)
    return clocks._replace(depart=in_turn(routing.legs.tours, clocks, depart))


def _cheapest_alone(rule: Rule, routing: Routing, clocks: Clocks) -> Array:
    """[R] Where each route is a tour by itself."""
    whole = clocks.whole
    alone = _Blocks(jnp.arange(rule.shape.routes), clocks.ready, waits_until=whole.low - whole.busy)
    finish = whole.after(clocks.ready)
    short_enough = finish - jnp.maximum(clocks.longest, whole.busy)
    in_time = jnp.minimum(jnp.maximum(clocks.closes, finish) - whole.busy, whole.start_by)
    cheapest = _first_rise(rule, routing, clocks, alone)
    depart = jnp.maximum(jnp.minimum(jnp.maximum(cheapest, short_enough), in_time), clocks.ready)
    return jnp.where(depart < NEVER / 2, depart, clocks.ready)


def _cheapest_in_tours(rule: Rule, routing: Routing, clocks: Clocks, rounds: int) -> Array:
    """[R] Trips that would get in each other's way are pooled, and leave back to back (Ayer et al., 1955).

    It is exact for tours of up to `rounds` trips that keep within their longest duration, and always lawful if any is.
    """
    tours, whole, offset, is_used = routing.legs.tours, clocks.whole, clocks.offset, routing.sub.routes.size > 0
    routes, soonest = jnp.arange(rule.shape.routes), clocks.ready - offset
    soonest_end = whole.after(clocks.ready) - whole.busy - offset
    latest = jnp.maximum(jnp.maximum(clocks.back_by - whole.busy - offset, soonest_end), soonest)
    latest = jnp.maximum(jnp.minimum(latest, whole.start_by - offset), soonest)

    def pool(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        _, holds_next, _, turn = state
        rank = sum_over(tours.earlier, (~holds_next).astype(jnp.int32))
        name = jnp.where(is_used, tours.of_first(routes) + rank * routes.size, NOBODY - routes)
        is_mate = name == name[:, None]
        begins, ends = (jnp.any(is_mate & flags, axis=1) for flags in (tours.is_first, tours.is_last))
        blocks = _Blocks(name, most_over(is_mate, soonest), most_over(is_mate, soonest_end), begins, ends)
        delay = jnp.minimum(_first_rise(rule, routing, clocks, blocks), least_over(is_mate, latest))
        is_in_the_way = is_used & (delay > tours.of_next(delay, delay))
        return delay, holds_next | is_in_the_way, jnp.any(is_in_the_way), turn + 1

    def is_unsettled(state: tuple[Array, Array, Array, Array]) -> Array:
        *_, has_clash, turn = state
        return has_clash & (turn < rounds)

    start = soonest, jnp.zeros(routes.size, bool), jnp.bool_(True), jnp.int32(0)
    delay, *_ = pool(start) if rounds == 1 else repeat_while(is_unsettled, pool, start, rounds)
    delay = jnp.minimum(delay, least_over(tours.later, delay))

    slack = jnp.maximum(clocks.longest + clocks.reload - sum_over(tours.all, whole.busy + clocks.reload), 0)
    delay = jnp.maximum(delay, jnp.minimum(most_over(tours.all, soonest_end) - slack, latest))
    delay = jnp.maximum(jnp.minimum(delay, tours.of_first(delay) + slack), soonest)
    return jnp.where(is_used & (delay < NEVER / 2), delay + offset, clocks.ready)


def _first_rise(rule: Rule, routing: Routing, clocks: Clocks, blocks: _Blocks) -> Array:
    """[R] The least delay of each block beyond which its cost no longer falls."""
    sub, customer = routing.sub, clocks.customer
    busy = shifted(clocks.segment.busy, 1) + (0 if clocks.offset is None else at(clocks.offset, sub.route))
    # A later start reaches a stop only once it has used up all waiting before it.
    felt_from = shifted(clocks.segment.low, 1) - busy
    early_until, late_from = customer.earliest - busy, jnp.maximum(felt_from, customer.latest - busy)
    name = sub.route if clocks.offset is None else at(blocks.name, sub.route)
    soonest, is_mate = at(blocks.soonest, sub.route), (name == name[:, None]) & (sub.stop != NOBODY)

    def first_rise(corners: Array) -> Array:
        corners = jnp.maximum(corners, soonest)
        moment = corners[:, None]
        early = jnp.sum(is_mate & (felt_from <= moment) & (moment < early_until), axis=1)
        late = jnp.sum(is_mate & (late_from <= moment), axis=1)
        return jnp.where(_slope_with_wages(rule, routing, blocks, corners, early, late) >= 0, corners, NEVER)

    rises = jnp.minimum(first_rise(early_until), first_rise(jnp.where(sub.stop == NOBODY, soonest, late_from)))
    return least_over(name == blocks.name[:, None], rises)


def _slope_with_wages(rule: Rule, routing: Routing, blocks: _Blocks, delay: Array, early: Array, late: Array) -> Array:
    """[L] A later first trip shortens the tour, and a later last one lengthens it once it has used up its waiting."""
    terms, route, wage = rule.problem.terms, routing.sub.route, rule.of_vehicle(rule.problem.fleet.wage, routing.sub)
    begins, ends = (
        at(jnp.broadcast_to(flags, blocks.name.shape), route) for flags in (blocks.begins_tour, blocks.ends_tour)
    )
    is_longer = ends & (delay >= at(blocks.waits_until, route))
    parts = _SLOPE_PARTS / (terms.late_cost + terms.early_cost + wage + 1 / NEVER)
    late_price, early_price, wage = (times(price, parts) for price in (terms.late_cost, terms.early_cost, wage))
    return times(late, late_price) - times(early, early_price) + times(is_longer.astype(jnp.int32) - begins, wage)
