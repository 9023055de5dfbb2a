"""What is known about the time on each leg before the first insertion."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, at, excess, row, scan_along, shifted, times
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import Clocks, latest_start
from jaxroute.search.memetic.solution.tours import least_over, most_over, sum_over
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.segments import DurationSegment, merge

_SLOPE_STEPS = 256  # slopes are added up in whole parts of the prices of time
# Most stops of a ruined route are early only until their customers are back. At their full gain, detours would pay.
_EARLY_GAIN = 0.08


class Shift(NamedTuple):
    """Of the vehicle that drives a route or a leg."""

    longest: Array
    busy: Array
    finish: Array
    start_by: Array

    def duration(self, rule: Rule) -> Array:
        """For how long the vehicle is out."""
        features = rule.shape.features
        duration = jnp.maximum(self.busy, self.finish - self.start_by) if features.deadlines else self.busy
        return jnp.maximum(duration, 0) if features.tours else duration  # an empty tour is owed a reload


class Leg(NamedTuple):
    pace: Array
    ticks: Array
    leave: Array = UNUSED
    busy: Array = UNUSED  # ticks of driving, serving and reloading in the tour, up to leaving
    hard_by: Array = UNUSED  # leaving later than this breaks a limit further on
    soft_by: Array = UNUSED  # leaving later than this makes a punctual stop late
    slope: Array = UNUSED  # what the stops further on pay for each tick of delay
    shift: Shift = UNUSED
    wage: Array = UNUSED
    out: Array = UNUSED  # the part of `busy` since the trip left its dock
    reload: Array = UNUSED
    tour: Array = UNUSED
    turn: Array = UNUSED


class _Ahead(NamedTuple):
    """Of the stops from one to the end of its route."""

    deadlines: DurationSegment = UNUSED  # from the closing time back to the latest arrival
    soft_by: Array = UNUSED  # less the busy ticks since the dock
    slope: Array = UNUSED
    is_felt: Array = UNUSED  # whether a delay gets through all of them


def shift_of(rule: Rule, routing: Routing, clocks: Clocks) -> Shift:
    """[R] The shift of each route's vehicle."""
    own = Shift(clocks.longest, clocks.whole.busy, clocks.whole.after(clocks.depart), latest_start(rule, clocks))
    if (tours := routing.legs.tours) is None:
        return own
    finish = jnp.where(tours.trips > 0, most_over(tours.all, own.finish), own.finish)
    busy = sum_over(tours.all, own.busy + clocks.reload) - clocks.reload
    return Shift(own.longest, busy, finish, tours.of_first(own.start_by))


def notes_on_legs(rule: Rule, routing: Routing, clocks: Clocks) -> Leg:
    """[L] All that an insertion needs to estimate its effect on the time."""
    features, sub = rule.shape.features, routing.sub
    legs = Leg(
        clocks.pace,
        clocks.ticks,
        shift=row(shift_of(rule, routing, clocks), sub.route) if features.durations else UNUSED,
        wage=rule.of_vehicle(rule.problem.fleet.wage, sub) if features.durations else UNUSED,
    )
    if not features.clocked:
        return legs
    busy = clocks.segment.busy - clocks.ticks
    legs = legs._replace(leave=clocks.reach - clocks.ticks, busy=busy, out=busy if features.shifts else UNUSED)
    ahead = _look_ahead(rule, routing, clocks)

    def of_next(values: Array, at_end: Array | float) -> Array:
        return jnp.where(routing.legs.is_last, at_end, shifted(values, -1))

    if features.deadlines:
        back_by = at(clocks.back_by, sub.route)
        legs = legs._replace(hard_by=of_next(ahead.deadlines.after(back_by), back_by) - clocks.ticks)
    if features.soft_windows:
        slope = of_next(ahead.slope, 0) * (_time_prices(rule) / _SLOPE_STEPS)
        legs = legs._replace(soft_by=of_next(ahead.soft_by, NEVER) + busy, slope=slope)
    return _in_tours(routing, clocks, legs) if features.tours else legs


def _in_tours(routing: Routing, clocks: Clocks, legs: Leg) -> Leg:
    sub, links = routing.sub, routing.sub.routes.links
    offset, reload, tour, turn = row((clocks.offset, clocks.reload, links.tour, links.turn), sub.route)
    legs = legs._replace(busy=legs.busy + offset, reload=reload, tour=tour, turn=turn)
    if legs.soft_by is None:
        return legs
    # A later trip that is late already feels any delay to its departure.
    depart_by = jnp.where(at(legs.slope, sub.head) > 0, clocks.depart, at(legs.soft_by, sub.head))
    most_delay = (
        least_over(routing.legs.tours.later, depart_by - clocks.offset) - (sub.routes.size == 0) * clocks.reload
    )
    return legs._replace(soft_by=jnp.minimum(legs.soft_by, at(most_delay, sub.route) + legs.busy))


def _time_prices(rule: Rule) -> Array:
    return rule.problem.terms.late_cost + rule.problem.terms.early_cost + 1 / NEVER


def _look_ahead(rule: Rule, routing: Routing, clocks: Clocks) -> _Ahead:
    features, terms, sub, customer = rule.shape.features, rule.problem.terms, routing.sub, clocks.customer
    busy, own = customer.stay + clocks.ticks, _Ahead()
    if features.deadlines:
        not_before = jnp.where(terms.hard, customer.earliest, -NEVER)
        own = own._replace(deadlines=DurationSegment(-busy, not_before, customer.deadline, None))
    if features.soft_windows:
        is_early, is_late = clocks.arrive < customer.earliest, clocks.arrive > customer.latest
        slope = jnp.where(is_late, terms.late_cost, jnp.where(is_early, -_EARLY_GAIN * terms.early_cost, 0))
        own = own._replace(
            soft_by=jnp.where(is_late, NEVER, customer.latest - (clocks.segment.busy - busy)),
            slope=times(slope, _SLOPE_STEPS / _time_prices(rule)),
            is_felt=~(terms.waits & is_early) if features.deadlines else UNUSED,
        )
    remaining = excess(at(sub.head + sub.routes.size, sub.route), jnp.arange(sub.stop.size))
    return scan_along(_merge_ahead, own, remaining, backwards=True)


def _merge_ahead(later: _Ahead, sooner: _Ahead) -> _Ahead:
    ahead = sooner
    if later.deadlines is not None:
        ahead = ahead._replace(deadlines=merge(later.deadlines, sooner.deadlines))
    if later.soft_by is not None:
        slope = later.slope if sooner.is_felt is None else jnp.where(sooner.is_felt, later.slope, 0)
        ahead = ahead._replace(soft_by=jnp.minimum(later.soft_by, sooner.soft_by), slope=sooner.slope + slope)
    if later.is_felt is not None:
        ahead = ahead._replace(is_felt=later.is_felt & sooner.is_felt)
    return ahead
