"""What breaks, rests, closed periods, traffic and margins mean for an insertion. The exact times are the timetable's.

A route's breaks count as part of the stays where it last took them, and a closed period as the edge of a window.
A leg takes as long as it would in the traffic of about that hour, and a deadline is sooner by the margin of one leg.
"""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, at, row, shifted, times
from jaxroute.search.memetic.dock.driving import next_closing, opened
from jaxroute.search.memetic.rules.handover import Handover
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Routing
from jaxroute.search.memetic.rules.timing.clocks import Clocks, driven, soonest_clocks, stops_of
from jaxroute.search.memetic.rules.timing.notes import Leg
from jaxroute.search.memetic.solution.arrays import Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.pricing import Road
from jaxroute.search.problem.profile import Features
from jaxroute.search.problem.units import DAY_TICKS

_TRAFFIC_ROUNDS = 2


class Pauses(Handover):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.pauses

    def _clocks(self, routing: Routing, is_exact: bool) -> Clocks:
        stops = stops_of(self, routing)
        stops = stops._replace(stay=stops.stay + self._standing(routing))
        routing, way, is_stop = routing._replace(stops=stops), routing.legs.way, routing.sub.stop != NOBODY
        for _ in range(_TRAFFIC_ROUNDS if self.shape.traffic else 0):
            clocks = driven(self, routing, soonest_clocks(self, routing))
            slowed = self._in_traffic(way, clocks.pace, clocks.reach - clocks.ticks)
            routing = routing._replace(legs=routing.legs._replace(way=slowed))
        if self.shape.periods:
            stops = self._within_hours(stops, driven(self, routing, soonest_clocks(self, routing)).arrive, is_stop)
        if self.shape.features.margins:
            ticks = routing.legs.way.ticks(self.of_vehicle(self.problem.fleet.pace, routing.sub))
            stops = self._with_margin(stops, shifted(ticks, 1), is_stop)
        return super()._clocks(routing._replace(stops=stops), is_exact)

    def _in_traffic(self, way: Road, pace: Array, leave: Array) -> Road:
        ticks, traffic = way.ticks(pace), self.problem.ties.pauses.traffic
        return way._replace(duration=way.duration - ticks + traffic.duration(jnp.maximum(leave, -DAY_TICKS), ticks))

    def _with_margin(self, stop: Nodes, ticks: Array, is_stop: Array | bool = True) -> Nodes:
        """After a leg of so many `ticks`."""
        margins = self.problem.ties.pauses.margins
        due = at(margins.due, stop.number) - times(ticks, jnp.maximum(margins.travel, margins.day))
        return stop._replace(deadline=jnp.where(is_stop, jnp.minimum(stop.deadline, due), stop.deadline))

    def _standing(self, routing: Routing) -> Array:
        """[L] The ticks of break and of rest on each leg. Rests are all put on the last."""
        sub, stops, drives, is_last = routing.sub, self.solution.stops, self.solution.drives, routing.legs.is_last
        route_id = jnp.where(sub.stop == NOBODY, NOBODY, at(stops.route_id, sub.stop))
        ticks = (is_last & (route_id != NOBODY)) * at(drives.resting, route_id)
        for own, legs in zip(self.problem.ties.pauses.breaks, drives.break_legs):
            leg = jnp.where(route_id == NOBODY, NOBODY, at(legs, route_id))
            is_after = (leg != NOBODY) & (at(stops.position, sub.stop) > leg)
            is_here = ~is_after & jnp.where(is_last, leg != NOBODY, shifted(is_after, -1))
            ticks += is_here * self.of_vehicle(own.ticks, sub)
        return ticks

    def _within_hours(self, stop: Nodes, arrive: Array, is_stop: Array | bool = True) -> Nodes:
        """With the window that it is served in. In half the steps it may slip into a later one, as if for nothing."""
        closed = row(self.problem.ties.pauses.closed, stop.number)
        start = jnp.maximum(arrive, stop.earliest)
        reopens, closes = opened(closed, start), next_closing(closed, start)
        deadline = jnp.where(self.prices.is_thrifty, closes, stop.deadline)
        for shuts, opens in reversed(closed):
            deadline = jnp.where(
                (shuts < stop.deadline) & (stop.deadline < opens), jnp.minimum(deadline, shuts), deadline
            )
        return stop._replace(
            earliest=jnp.where(is_stop & (reopens > start), reopens, stop.earliest),
            deadline=jnp.where(is_stop, jnp.minimum(deadline, stop.deadline), stop.deadline),
        )

    def _in_hours(self, leg: Leg, detour: Detour) -> Detour:
        customer, there, onward = detour[:3]
        leave = jnp.maximum(leg.leave, customer.release + leg.out)
        if self.shape.traffic:
            there = self._in_traffic(there, leg.pace, leave)
            done = jnp.maximum(leave + there.ticks(leg.pace), customer.earliest) + customer.stay
            onward = self._in_traffic(onward, leg.pace, done)
        if self.shape.periods:
            customer = self._within_hours(customer, leave + there.ticks(leg.pace))
        if self.shape.features.margins:
            customer = self._with_margin(customer, there.ticks(leg.pace))
        return detour._replace(customer=customer, there=there, onward=onward)

    def estimate(self, legs: Leg, detour: Detour) -> Array:
        return super().estimate(legs, self._in_hours(legs, detour))

    def insert(self, notes: Notes, leg: Leg, routes: Routes, insertion: Insertion) -> Notes:
        return super().insert(notes, leg, routes, insertion._replace(detour=self._in_hours(leg, insertion.detour)))
