"""Windows, closing times and the longest duration of a route."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, at, choose, excess, put, put_row, row, scan_along, shifted, times
from jaxroute.search.memetic.routes.clocks import Clocks, clocks_of, latest_start
from jaxroute.search.memetic.routes.rule import Detour, Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.pricing import Visit, visit
from jaxroute.search.problem.shape import Features
from jaxroute.search.problem.spans import Span, joined

_SLOPE_STEPS = 256  # slopes are added up in whole parts of the prices of time
# Most stops of a ruined route are early only until their customers are back. At their full gain, detours would pay.
_EARLY_GAIN = 0.08
_OVERTIME_CAUTION = 2  # those who are placed later will add to a delay


class _Trip(NamedTuple):
    """Of the route that a leg is on."""

    longest: Array
    busy: Array
    finish: Array
    start_by: Array


class _Leg(NamedTuple):
    pace: Array
    ticks: Array
    leave: Array | None = None
    busy: Array | None = None  # ticks of driving and serving, up to leaving
    hard_by: Array | None = None  # leaving later than this breaks a limit further on
    soft_by: Array | None = None  # leaving later than this makes a punctual stop late
    slope: Array | None = None  # what the stops further on pay for each tick of delay
    trip: _Trip | None = None


class _Ahead(NamedTuple):
    """Of the stops from one to the end of its route."""

    deadlines: Span | None  # from the closing time back to the latest arrival
    soft_by: Array | None  # less the busy ticks since the dock
    slope: Array | None
    is_felt: Array | None  # whether a delay gets through all of them


class _Effect(NamedTuple):
    """Of a detour. Exact as long as no limit is broken and no detour is quicker than the direct road."""

    there: Array
    onward: Array
    extra: Array  # ticks that the route is busy for longer
    call: Visit
    hard_by: Array  # for leaving the stop before
    trip: _Trip | None


class Timing(Rule):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.timed

    def price(self, scene: Scene) -> Price:
        features, terms, clocks = self.shape.features, self.problem.terms, clocks_of(self, scene)
        call, trip = visit(self.shape, terms, clocks.customer, clocks.arrive), self._trip(clocks)
        waiting = excess(trip.finish - clocks.depart, trip.busy)
        saved = times(jnp.minimum(trip.start_by - clocks.depart, waiting), terms.early_cost)
        overtime = excess(trip.finish, clocks.closes) + excess(self._duration(trip), trip.longest)
        return Price(
            legs=Charges(
                cost=call.cost if features.clocked else None, overtime=call.overtime if features.due_times else None
            ),
            routes=Charges(
                cost=-saved if features.flexible else None, overtime=overtime if features.deadlines else None
            ),
        )

    def _trip(self, clocks: Clocks) -> _Trip:
        return _Trip(clocks.longest, clocks.whole.busy, clocks.whole.after(clocks.depart), latest_start(self, clocks))

    def _duration(self, trip: _Trip) -> Array:
        return jnp.maximum(trip.busy, trip.finish - trip.start_by) if self.shape.features.waits else trip.busy

    def survey(self, scene: Scene) -> Notes:
        features, clocks = self.shape.features, clocks_of(self, scene)
        legs = _Leg(
            clocks.pace,
            clocks.ticks,
            trip=row(self._trip(clocks), scene.bench.route) if features.limited_duration else None,
        )
        if not features.clocked:
            return Notes(legs=legs)
        busy = clocks.span.busy - clocks.ticks
        legs = legs._replace(leave=clocks.reach - clocks.ticks, busy=busy)
        ahead, is_last = self._look_ahead(scene, clocks), scene.legs.is_last

        def of_next(values: Array, at_end: Array | float) -> Array:
            return jnp.where(is_last, at_end, shifted(values, -1))

        if ahead.deadlines is not None:
            closes = at(clocks.closes, scene.bench.route)
            legs = legs._replace(hard_by=of_next(ahead.deadlines.after(closes), closes) - clocks.ticks)
        if ahead.soft_by is not None and ahead.slope is not None:
            slope = of_next(ahead.slope, 0) * (self._time_prices() / _SLOPE_STEPS)
            legs = legs._replace(soft_by=of_next(ahead.soft_by, NEVER) + busy, slope=slope)
        return Notes(legs=legs)

    def _time_prices(self) -> Array:
        return self.problem.terms.late_cost + self.problem.terms.early_cost + 1 / NEVER

    def _look_ahead(self, scene: Scene, clocks: Clocks) -> _Ahead:
        features, terms, bench, customer = self.shape.features, self.problem.terms, scene.bench, clocks.customer
        busy, own = customer.stay + clocks.ticks, _Ahead(None, None, None, None)
        if features.due_times:
            not_before = jnp.where(terms.hard, customer.earliest, -NEVER)
            own = own._replace(deadlines=Span(-busy, not_before, customer.deadline, None))
        if features.soft_windows:
            is_early, is_late = clocks.arrive < customer.earliest, clocks.arrive > customer.latest
            slope = jnp.where(is_late, terms.late_cost, jnp.where(is_early, -_EARLY_GAIN * terms.early_cost, 0))
            own = own._replace(
                soft_by=jnp.where(is_late, NEVER, customer.latest - (clocks.span.busy - busy)),
                slope=times(slope, _SLOPE_STEPS / self._time_prices()),
                is_felt=~(terms.waits & is_early) if features.waits else None,
            )
        remaining = excess(at(bench.head + bench.vans.size, bench.route), jnp.arange(bench.stop.size))
        return scan_along(_joined_ahead, own, remaining, backwards=True)

    def _effect(self, leg: _Leg, detour: Detour) -> _Effect:
        customer, there, onward = detour.customer, detour.there.ticks(leg.pace), detour.onward.ticks(leg.pace)
        extra = there + customer.stay + onward - leg.ticks
        leave, busy, hard_by = _given(leg.leave, 0), _given(leg.busy, 0), _given(leg.hard_by, NEVER)
        call = visit(self.shape, self.problem.terms, customer, leave + there)
        hard_by = jnp.minimum(customer.deadline - there, hard_by - extra)
        if (trip := leg.trip) is not None:
            rest = trip.busy - busy - leg.ticks + onward
            start_by = jnp.where(self.problem.terms.flexible, jnp.minimum(trip.start_by, hard_by - busy), trip.start_by)
            trip = _Trip(trip.longest, trip.busy + extra, jnp.maximum(trip.finish, call.leave + rest), start_by)
        return _Effect(there, onward, extra, call, hard_by, trip)

    def estimate(self, legs: _Leg, detour: Detour) -> Array:
        terms, customer, effect = self.problem.terms, detour.customer, self._effect(legs, detour)
        cost = overtime = jnp.zeros_like(legs.ticks)
        # When the old leg would have to begin, to end when the detour does.
        delayed = effect.call.leave + effect.onward - legs.ticks
        is_free = detour.is_opening & terms.flexible  # a new route leaves when it suits its one customer
        if legs.leave is not None and legs.soft_by is not None and legs.slope is not None:
            newly_late = excess(delayed, legs.soft_by) - excess(legs.leave, legs.soft_by)
            cost = effect.call.cost + times(delayed - legs.leave, legs.slope) + times(newly_late, terms.late_cost)
            if self.shape.features.flexible:
                cost = jnp.where(is_free & (effect.call.leave <= customer.latest + customer.stay), 0, cost)
        if legs.leave is not None and legs.hard_by is not None:
            overtime = effect.call.overtime + excess(delayed, legs.hard_by) - excess(legs.leave, legs.hard_by)
        if legs.trip is not None and effect.trip is not None:
            longer = jnp.where(is_free, effect.extra, self._duration(effect.trip))
            overtime += excess(longer, legs.trip.longest) - excess(self._duration(legs.trip), legs.trip.longest)
        price = _OVERTIME_CAUTION * self.prices.penalties.overtime
        return cost + times(overtime, price) if self.shape.features.deadlines else cost

    def insert(self, notes: Notes, leg: _Leg, vans: Vans, insertion: Insertion) -> Notes:
        """Masks shift the route's times faster than driving it again would."""
        legs, customer = notes.legs, insertion.detour.customer
        is_before, is_after = insertion.is_before, insertion.is_after
        effect = self._effect(leg, insertion.detour)
        changes: dict[str, Any] = {"ticks": insertion.split(legs.ticks, effect.there, effect.onward)}
        if effect.trip is not None:
            trip = choose(is_before | is_after, effect.trip, legs.trip)
            changes["trip"] = put_row(trip, insertion.new, effect.trip)
        if legs.leave is not None and legs.busy is not None and leg.busy is not None:
            since, saved = legs.busy - leg.busy, leg.ticks - effect.onward
            leave = jnp.where(is_after, jnp.maximum(legs.leave, effect.call.leave - saved + since), legs.leave)
            busy = jnp.where(is_after, legs.busy + effect.extra, legs.busy)
            changes["leave"] = put(leave, insertion.new, effect.call.leave)
            changes["busy"] = put(busy, insertion.new, leg.busy + effect.there + customer.stay)

            def hurried(by: Array, own: Array, limit: Array) -> Array:
                sooner = jnp.minimum(limit - effect.there, own - effect.extra) + since
                return put(jnp.where(is_before, jnp.minimum(by, sooner), by), insertion.new, own + saved)

            if legs.hard_by is not None and leg.hard_by is not None:
                changes["hard_by"] = hurried(legs.hard_by, leg.hard_by, customer.deadline)
            if legs.soft_by is not None and leg.soft_by is not None:
                changes["soft_by"] = hurried(legs.soft_by, leg.soft_by, customer.latest)
        return Notes(legs=legs._replace(**changes))


def _given(note: Array | None, otherwise: float) -> Array | float:
    return otherwise if note is None else note


def _joined_ahead(later: _Ahead, sooner: _Ahead) -> _Ahead:
    ahead = sooner
    if later.deadlines is not None and sooner.deadlines is not None:
        ahead = ahead._replace(deadlines=joined(later.deadlines, sooner.deadlines))
    if (
        later.soft_by is not None
        and sooner.soft_by is not None
        and later.slope is not None
        and sooner.slope is not None
    ):
        slope = later.slope if sooner.is_felt is None else jnp.where(sooner.is_felt, later.slope, 0)
        ahead = ahead._replace(soft_by=jnp.minimum(later.soft_by, sooner.soft_by), slope=sooner.slope + slope)
    if later.is_felt is not None and sooner.is_felt is not None:
        ahead = ahead._replace(is_felt=later.is_felt & sooner.is_felt)
    return ahead
