"""What a detour does to the time. Exact as long as no limit is broken and no detour is quicker than the direct road."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, choose, put, put_row
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Rule
from jaxroute.search.memetic.rules.timing.clocks import leaves_late
from jaxroute.search.memetic.rules.timing.notes import Leg, Shift
from jaxroute.search.problem.pricing import Visit, visit


class Effect(NamedTuple):
    there: Array
    onward: Array
    extra: Array  # ticks that the route is busy for longer
    reload: Array | int  # and the tour on top of that, for a new trip
    leave: Array  # the stop before, now that the trip also waits for this customer's goods
    call: Visit
    shift: Shift


def effect_of(rule: Rule, leg: Leg, detour: Detour) -> Effect:
    """The times of a leg, or of each, with the detour."""
    features, terms, customer = rule.shape.features, rule.problem.terms, detour.customer
    there, onward = detour.there.ticks(leg.pace), detour.onward.ticks(leg.pace)
    extra, reload = there + customer.stay + onward - leg.ticks, detour.is_opening * leg.reload if features.tours else 0
    leave: Any = _given(leg.leave, 0)
    leave = sets_off = jnp.maximum(leave, customer.release + leg.out) if features.shifts else leave
    if features.tours:
        sets_off = jnp.where(detour.is_opening & terms.flexible, jnp.maximum(leave, customer.earliest - there), leave)
    call, shift = visit(rule.shape, terms, customer, sets_off + there), leg.shift
    if shift is not None:
        busy, start_by = _given(leg.busy, 0), shift.start_by
        if features.shifts:
            is_first_trip = leg.busy == leg.out
            start_by = jnp.where(is_first_trip, jnp.maximum(start_by, customer.release), start_by)
            start_by = jnp.where(is_first_trip & detour.is_opening & ~leaves_late(rule), sets_off, start_by)
        hard_by = jnp.minimum(customer.deadline - there, _given(leg.hard_by, NEVER) - extra)
        start_by = jnp.where(terms.flexible, jnp.minimum(start_by, hard_by - busy), start_by)
        rest = shift.busy + reload - busy - leg.ticks + onward
        shift = Shift(
            shift.longest, shift.busy + extra + reload, jnp.maximum(shift.finish, call.leave + rest), start_by
        )
    return Effect(there, onward, extra, reload, leave, call, shift)


def _given(note: Array | None, otherwise: float) -> Array | float:
    return otherwise if note is None else note


def with_insertion(rule: Rule, legs: Leg, leg: Leg, insertion: Insertion) -> Leg:
    """Masks shift the tour's times faster than driving it again would."""
    customer, effect, new = insertion.detour.customer, effect_of(rule, leg, insertion.detour), insertion.new
    is_before, is_after = insertion.is_before, insertion.is_after
    if legs.tour is not None:
        is_before |= (legs.tour == leg.tour) & (legs.turn < leg.turn)
        is_after |= (legs.tour == leg.tour) & (legs.turn > leg.turn)
    changes: dict[str, Any] = {"ticks": insertion.split(legs.ticks, effect.there, effect.onward)}
    if effect.shift is not None:
        changes["shift"] = put_row(choose(is_before | is_after, effect.shift, legs.shift), new, effect.shift)
    if legs.leave is None:
        return legs._replace(**changes)

    since, saved, to_customer = legs.busy - leg.busy, leg.ticks - effect.onward, effect.there + customer.stay
    leave = jnp.where(is_after, jnp.maximum(legs.leave, effect.call.leave + effect.reload - saved + since), legs.leave)
    if legs.out is not None:
        leave = jnp.where(insertion.is_before, jnp.maximum(leave, customer.release + legs.out), leave)
        changes["out"] = put(
            jnp.where(insertion.is_after, legs.out + effect.extra, legs.out), new, leg.out + to_customer
        )
    changes["leave"] = put(leave, new, effect.call.leave)
    busy = jnp.where(is_after, legs.busy + (effect.extra + effect.reload), legs.busy)
    changes["busy"] = put(busy, new, leg.busy + to_customer)

    def hurried(by: Array, own: Array, limit: Array) -> Array:
        sooner = jnp.minimum(limit - effect.there, own - effect.extra) + since
        return put(jnp.where(is_before, jnp.minimum(by, sooner), by), new, own + saved)

    if legs.hard_by is not None:
        changes["hard_by"] = hurried(legs.hard_by, leg.hard_by, customer.deadline)
    if legs.soft_by is not None:
        changes["soft_by"] = hurried(legs.soft_by, leg.soft_by, customer.latest)
    return legs._replace(**changes)
