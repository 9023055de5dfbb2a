"""Drives a few routes stop by stop, side by side, and places their breaks.

A route has a `_Clock` for each number of breaks that may be behind it, and each keeps the best way there so far.
Arrays are [routes], or [clocks, routes] for them all.
Breaks are taken in the order of their latest moments.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, choose, excess, put_row, repeat, row, times
from jaxroute.search.memetic.dock.margins import Margin
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DRIVEN, Drive, Driver, Solution
from jaxroute.search.memetic.solution.sides import is_visit
from jaxroute.search.problem.arrays import UNUSED, Break, Nodes
from jaxroute.search.problem.pricing import profile_of, road, site_of
from jaxroute.search.problem.wheel import Underway, Wheel


class _Clock(NamedTuple):
    now: Array
    to_drive: Array  # of the present leg
    at_wheel: Array
    cost: Array
    time_warp: Array  # NEVER if there is no such way
    resting: Array
    waited: Array
    slack: Array  # by which it could have left later without missing anything
    break_legs: tuple[Array, ...]
    margin: Margin = UNUSED


def opened(closed: tuple[tuple[Array, Array], ...], moment: Array) -> Array:
    """The moment; or if the site is closed then, when it opens again."""
    for start, end in closed:
        moment = jnp.where((start < moment) & (moment < end), end, moment)
    return moment


def next_closing(closed: tuple[tuple[Array, Array], ...], moment: Array) -> Array:
    """NEVER if the site stays open."""
    return reduce(jnp.minimum, (jnp.where(start >= moment, start, NEVER) for start, _ in closed), moment + NEVER)


def driven(context: Context, solution: Solution, route_ids: Array, given: Drive) -> tuple[Drive, Array]:
    """The routes from the departures and the drivers that are `given`; and how much later each had better leave."""
    driving = _Driving(context, solution, route_ids, given)
    none = jnp.zeros((context.shape.breaks + 1, route_ids.size))
    legs, time_warp = (jnp.full(none.shape, NOBODY),) * context.shape.breaks, none + (driving.behind > 0) * NEVER
    clocks = _Clock(
        none + given.depart, none, none + given.driver.at_wheel, none, time_warp, none, none, none + NEVER, legs
    )
    if given.driver.margin is not None:
        clocks = clocks._replace(margin=Margin.at_first(none + given.driver.margin))
    dock = context.shape.customers + driving.routes.start
    *_, clocks = repeat(jnp.max(driving.legs), driving.next_leg, (dock, route_ids, clocks))
    best, late = driving.best_in_the_end(clocks)
    taken = sum((leg != NOBODY).astype(jnp.int32) << turn for turn, leg in enumerate(best.break_legs))
    drive = given._replace(
        state=jnp.full_like(route_ids, DRIVEN),
        arrive=best.now,
        driver_after=Driver(
            given.driver.began, best.at_wheel, given.driver.taken | taken, best.margin and best.margin.ticks
        ),
        cost=best.cost,
        time_warp=best.time_warp,
        resting=best.resting,
        break_legs=best.break_legs,
    )
    return drive, jnp.where(late > 0, -late, jnp.minimum(best.waited, best.slack))


class _Driving:
    """What stays fixed from the first leg to the last."""

    def __init__(self, context: Context, solution: Solution, route_ids: Array, given: Drive) -> None:
        self._shape, self._problem, self._solution, self._given = context.shape, context.problem, solution, given
        self.routes, terms, pauses = row(solution.routes, route_ids), context.problem.terms, context.problem.ties.pauses
        vehicle, self._is_truck = self.routes.vehicle, is_visit(context, route_ids)
        self._vehicle, self._breaks = row((context.problem.fleet, pauses.breaks), vehicle)
        self.behind = jnp.arange(context.shape.breaks + 1)[:, None]
        self._longest, self._rest, self._least_rest = row(
            (pauses.longest_drive, pauses.rest, pauses.least_rest), vehicle
        )
        self._wheel = Wheel(pauses.traffic, self._longest if context.shape.features.rests else None, self._rest)
        self._margins, self._pin = pauses.margins, context.problem.pins.of(route_ids)
        self._profile = profile_of(context.shape, context.problem, vehicle)
        self.legs = (route_ids != NOBODY) * (self.routes.size + ((given.is_last == 0) | (self._vehicle.returns > 0)))
        self._is_pending = [
            (given.driver.taken >> turn & 1 == 0) & (given.driver.began < own.over)
            for turn, own in enumerate(self._breaks)
        ]
        # A minute gained may save lateness further on, or not. So a route that is keen on its breaks ignores that.
        self._haste = context.problem.ties.lateness_cost * (self.routes.turn.breaks == 0 if self._breaks else 1)
        self._waits, self._early_cost = terms.waits | self._is_truck, ~self._is_truck * terms.early_cost

    def next_leg(self, leg: Array, state: tuple[Array, Array, _Clock]) -> tuple[Array, Array, _Clock]:
        """From a site to a node, or else to the dock."""
        (origin, node, before), shape, problem = state, self._shape, self._problem
        is_stop = leg < self.routes.size
        site = jnp.where(is_stop, site_of(shape, problem, node), shape.customers + self.routes.end)
        way = road(shape, problem, origin, site, self._profile)
        is_leg = (origin != site) | ~(self._is_truck & problem.terms.mixed)  # or the truck is at that supplier already
        clocks = before._replace(to_drive=before.to_drive + way.ticks(self._vehicle.pace))
        clocks = self._with_breaks(clocks, leg, is_leg) if shape.breaks else clocks
        clocks = self._served(
            self._driven(clocks), is_stop & is_leg, *self._stop(node, is_stop, is_leg, (leg > 0) & (way.km == 0))
        )
        return site, at(self._solution.stops.successor, node), choose(leg < self.legs, clocks, before)

    def _with_breaks(self, clocks: _Clock, leg: Array, is_leg: Array) -> _Clock:
        """Each clock, or else the one before it with a break on this leg."""
        columns = zip(self._breaks, self._is_pending, self._pin.first_legs, self._pin.last_legs)
        breaks = jax.tree.map(lambda *own: jnp.stack(own), *columns)

        def take(turn: Array, clocks: _Clock) -> _Clock:
            (own, is_pending, first_leg, last_leg), without = row(breaks, turn), row(clocks, turn)
            other, is_allowed = row(clocks, turn + 1), is_leg & (first_leg <= leg) & (leg <= last_leg)
            later = choose(is_pending, self._after_break(without, own, turn, leg), without)
            is_better = (is_allowed | ~is_pending) & self._is_no_worse(later, other)
            clocks = put_row(clocks, turn + 1, choose(is_better, later, other))
            is_missed = (self.behind <= turn) & is_pending & (leg == last_leg)  # it was taken here, and that is past
            return clocks._replace(time_warp=jnp.where(is_missed, NEVER, clocks.time_warp))

        return repeat(self._shape.breaks, take, clocks)

    def _stop(
        self, node: Array, is_stop: Array, is_leg: Array, shares_setup: Array
    ) -> tuple[Nodes, tuple[tuple[Array, Array], ...]]:
        """With its closed periods. A dock has neither, and a further stop of one visit has only its handling."""
        problem, stock, is_call = self._problem, self._solution.stock, is_stop & is_leg
        stop, closed, setup = row((problem.nodes, problem.ties.pauses.closed, problem.ties.pauses.setup), node)
        stay = is_call * (stop.stay - shares_setup * setup)
        if self._shape.features.two_sides:
            amount = at(stock.amount, node) if stock else stop.load
            stay += (is_stop & self._is_truck) * times(amount, problem.terms.handling)
        earliest = jnp.where(is_call, stop.earliest, -NEVER)
        latest, deadline = (jnp.where(is_call, own, NEVER) for own in (stop.latest, stop.deadline))
        closed = tuple((jnp.where(is_call, start, NEVER), end) for start, end in closed)
        return stop._replace(stay=stay, earliest=earliest, latest=latest, deadline=deadline), closed

    def _driven(self, clock: _Clock, until: Array | None = None) -> _Clock:
        """To the leg's end, or `until` a moment."""
        way = self._wheel.driven(Underway(clock.now, clock.to_drive, clock.at_wheel, clock.resting), until)
        if clock.margin is not None:
            ticks = way.now - clock.now - (way.resting - clock.resting)
            clock = clock._replace(margin=clock.margin.after_driving(self._margins, ticks))
        return clock._replace(**way._asdict())

    def _after_break(self, clock: _Clock, own: Break, turn: Array, leg: Array) -> _Clock:
        slack, clock = clock.waited + excess(own.latest, clock.now), self._driven(clock, own.earliest)
        begin = jnp.maximum(clock.now, own.earliest)
        return self._standing(clock, begin + own.ticks)._replace(
            margin=clock.margin and clock.margin.after_waiting(begin - clock.now),
            time_warp=clock.time_warp + excess(begin, own.latest),
            waited=clock.waited + (begin - clock.now),
            slack=jnp.minimum(clock.slack, slack),
            break_legs=tuple(jnp.where(turn == place, leg, old) for place, old in enumerate(clock.break_legs)),
        )

    def _standing(self, clock: _Clock, until: Array) -> _Clock:
        return clock._replace(now=until, at_wheel=jnp.where(until - clock.now >= self._least_rest, 0, clock.at_wheel))

    def _served(self, clock: _Clock, is_call: Array, stop: Nodes, closed: tuple[tuple[Array, Array], ...]) -> _Clock:
        """After a missed deadline the clock goes on from there, so one delay isn't counted at every stop."""
        arrive = opened(closed, clock.now)
        start = jnp.where(self._waits, opened(closed, jnp.maximum(arrive, stop.earliest)), arrive)
        cost = times(excess(stop.earliest, arrive), self._early_cost)
        if self._shape.features.soft_windows:
            cost += times(excess(arrive, stop.latest), self._problem.terms.late_cost)
        due = jnp.minimum(jnp.minimum(stop.latest, stop.deadline), next_closing(closed, start))
        served = self._standing(clock, start)._replace(
            now=jnp.where(arrive > stop.deadline, stop.deadline, start) + stop.stay,
            cost=clock.cost + cost,
            time_warp=clock.time_warp + excess(arrive, stop.deadline),
            waited=clock.waited + (start - clock.now),
            slack=jnp.minimum(clock.slack, clock.waited + excess(due, clock.now)),
        )
        if clock.margin is None:
            return served
        service, due = row((self._margins.service, self._margins.due), stop.number)
        due, delayed = jnp.where(is_call, due, NEVER), opened(closed, clock.now + clock.margin.ticks)
        in_time = jnp.minimum(due, jnp.where(due < NEVER, next_closing(closed, delayed), NEVER))
        return served._replace(
            time_warp=served.time_warp + excess(delayed, due),
            slack=jnp.minimum(served.slack, clock.waited + excess(in_time, clock.now + clock.margin.ticks)),
            margin=clock.margin.after_waiting(start - (delayed - clock.margin.ticks)).after_serving(is_call * service),
        )

    def _is_no_worse(self, one: _Clock, other: _Clock, is_end: Array | bool = False) -> Array:
        """By the time warp; then by the cost, with a price on the time taken; and then by that time."""
        price = self._vehicle.wage + jnp.logical_not(is_end) * self._haste
        owed = jnp.logical_not(is_end) * self._rest * (1 / self._longest)  # of the next rest, for a tick at the wheel

        def ranks(clock: _Clock) -> tuple[Array, Array]:
            ticks = clock.now - self._given.depart + clock.to_drive + times(clock.at_wheel + clock.to_drive, owed)
            return clock.cost + times(ticks, price), ticks

        (cost, ticks), (other_cost, other_ticks) = ranks(one), ranks(other)
        is_cheaper = jnp.where(cost == other_cost, ticks <= other_ticks, cost < other_cost)
        return jnp.where(one.time_warp == other.time_warp, is_cheaper, one.time_warp < other.time_warp)

    def best_in_the_end(self, clocks: _Clock) -> tuple[_Clock, Array]:
        """With the time warp of the breaks that its tour lacks; and that with its lateness at the dock too."""
        is_last = self._given.is_last > 0
        leaves_again, missed = clocks.now + ~is_last * self._vehicle.reload, jnp.zeros_like(clocks.now)
        for turn, (own, is_pending) in enumerate(zip(self._breaks, self._is_pending)):
            missed += (is_pending & (self.behind <= turn)) * excess(leaves_again, own.latest)
        late = clocks.time_warp + missed + excess(clocks.now, self.routes.span.closes)
        shunned = (~is_last & (self.behind < self.routes.turn.breaks)) * (NEVER / 2) if self._breaks else 0
        options = (
            clocks._replace(time_warp=late + shunned),
            (clocks._replace(time_warp=clocks.time_warp + is_last * missed), late),
        )

        def better(turn: Array, fewer: tuple[_Clock, Any]) -> tuple[_Clock, Any]:
            """A break that costs nothing is taken only if the tour goes on."""
            more = row(options, turn + 1)
            is_worth_it = ~self._is_no_worse(fewer[0], more[0], is_end=True)
            return choose(jnp.where(is_last, is_worth_it, self._is_no_worse(more[0], fewer[0])), more, fewer)

        return repeat(self._shape.breaks, better, row(options, 0))[1]
