"""Windows, closing times, shifts, release times, the longest duration and wages."""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, choose, excess, row, times
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import Clocks, driven, soonest_clocks
from jaxroute.search.memetic.rules.timing.departure import with_cheapest_departures
from jaxroute.search.memetic.rules.timing.detours import Effect, effect_of, with_insertion
from jaxroute.search.memetic.rules.timing.notes import Leg, notes_on_legs, shift_of
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import route_ids_of
from jaxroute.search.problem.arrays import UNUSED, Nodes
from jaxroute.search.problem.pricing import visit
from jaxroute.search.problem.profile import Features

_TIME_WARP_CAUTION = 2  # those who are placed later will add to a delay


class _Departures(NamedTuple):
    """[R] The notes on the routes, where goods can hold one back at its dock."""

    head: Array
    leg: Leg  # the first


class Timing(Rule):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.timed

    def _clocks(self, routing: Routing, is_exact: bool) -> Clocks:
        clocks = soonest_clocks(self, routing)
        if is_exact and self.shape.features.loading:  # the queue has settled the departures
            return driven(
                self,
                routing,
                clocks._replace(depart=choose(self.is_pickup, clocks.ready, routing.sub.routes.loading.depart)),
            )
        return driven(self, routing, with_cheapest_departures(self, routing, clocks, is_exact))

    def price(self, routing: Routing) -> Price:
        features, terms, clocks = self.shape.features, self.problem.terms, self._clocks(routing, is_exact=True)
        call, shift = visit(self.shape, terms, clocks.customer, clocks.arrive), shift_of(self, routing, clocks)
        shift = choose(self.is_pickup, shift, shift._replace(start_by=clocks.depart)) if features.loading else shift
        duration = shift.duration(self) * routing.legs.tours.is_first if features.tours else shift.duration(self)
        time_warp = excess(clocks.whole.after(clocks.depart), clocks.closes) + excess(duration, shift.longest)
        if features.shifts:  # else nothing can hold up a route that has begun
            time_warp += excess(clocks.depart, self.problem.pins.of(route_ids_of(routing.sub)).departs)
        cost = times(duration, at(self.problem.fleet.wage, routing.sub.routes.vehicle)) if features.durations else None
        if features.deadlines and not (features.tours or features.loading):
            waiting = excess(shift.finish - clocks.depart, shift.busy)
            saved = times(jnp.minimum(shift.start_by - clocks.depart, waiting), terms.early_cost)
            cost = -saved if cost is None else cost - saved
        return Price(
            legs=Charges(
                cost=call.cost if features.clocked else None, time_warp=call.time_warp if features.deadlines else None
            ),
            routes=Charges(cost=cost, time_warp=time_warp if features.limits else None),
        )

    def prepare(self, routing: Routing) -> Notes:
        legs = notes_on_legs(self, routing, self._clocks(routing, is_exact=False))
        return Notes(legs, _departures(legs, routing.sub.head) if self.shape.features.shifts else None)

    def estimate_by_route(self, noted: Any, routes: Routes, customer: Nodes) -> Array | None:
        if noted is None:
            return None
        cost, time_warp = self._delay(noted.leg, noted.leg.leave, jnp.maximum(noted.leg.leave, customer.release))
        return cost + self._penalty(time_warp)

    def _delay(self, legs: Leg, before: Array, after: Array) -> tuple[Array, Array]:
        """The cost and the time warp further on, of beginning a leg at another moment."""
        cost = time_warp = jnp.float32(0)
        if legs.soft_by is not None:
            newly_late = excess(after, legs.soft_by) - excess(before, legs.soft_by)
            cost = times(after - before, legs.slope) + times(newly_late, self.problem.terms.late_cost)
        if legs.hard_by is not None:
            time_warp = excess(after, legs.hard_by) - excess(before, legs.hard_by)
        return cost, time_warp

    def _penalty(self, time_warp: Array) -> Array:
        return times(time_warp, _TIME_WARP_CAUTION * self.prices.penalties.time_warp)

    def estimate(self, legs: Leg, detour: Detour) -> Array:
        return self._estimate(legs, detour, effect_of(self, legs, detour))

    def _estimate(self, legs: Leg, detour: Detour, effect: Effect) -> Array:
        features, customer = self.shape.features, detour.customer
        # When the old leg would have to begin, to end when the detour does.
        cost, time_warp = self._delay(legs, effect.leave, effect.call.leave + effect.onward - legs.ticks)
        # A new route leaves when it suits its one customer. In a tour, `effect_of` has seen to that.
        is_free = detour.is_opening & self.problem.terms.flexible & (not features.tours)
        if features.soft_windows:
            cost += effect.call.cost
            if features.deadlines:
                cost = jnp.where(is_free & (effect.call.leave <= customer.latest + customer.stay), 0, cost)
        if features.deadlines:
            time_warp += effect.call.time_warp
        if features.durations:
            before, after = legs.shift.duration(self), jnp.where(is_free, effect.extra, effect.shift.duration(self))
            time_warp += excess(after, legs.shift.longest) - excess(before, legs.shift.longest)
            cost = cost + times(after - before, legs.wage)
        return cost + self._penalty(time_warp) if features.limits else cost

    def overrun(self, leg: Leg, detour: Detour) -> Array | None:
        features, effect, overruns = self.shape.features, effect_of(self, leg, detour), []
        if features.deadlines:
            overruns.append(effect.call.leave + effect.onward - leg.ticks - leg.hard_by)
        if features.durations:
            overruns.append(effect.shift.busy - leg.shift.longest)
        return reduce(jnp.maximum, overruns) if overruns else None

    def insert(self, notes: Notes, leg: Leg, routes: Routes, insertion: Insertion) -> Notes:
        legs = with_insertion(self, notes.legs, leg, insertion)
        return Notes(legs, notes.routes and _departures(legs, notes.routes.head))


def _departures(legs: Leg, head: Array) -> _Departures:
    return _Departures(
        head, row(Leg(UNUSED, UNUSED, legs.leave, hard_by=legs.hard_by, soft_by=legs.soft_by, slope=legs.slope), head)
    )
