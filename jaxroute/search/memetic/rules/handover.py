"""What the other side means for an insertion, where trucks and vans wait for each other one by one.

A van can't be loaded before some moment, and a truck must be unloaded by one. With the truck's negated, both are a
*bound* that each further stop can only raise. The exact times are the timetable's.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, at, choose, excess, put_row, row, times, totals_by
from jaxroute.search.memetic.dock.trunks import connection
from jaxroute.search.memetic.rules.fleet import FORBIDDEN
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing
from jaxroute.search.memetic.rules.timing import Timing
from jaxroute.search.memetic.rules.timing.clocks import released
from jaxroute.search.memetic.rules.timing.detours import effect_of
from jaxroute.search.memetic.rules.timing.notes import Leg
from jaxroute.search.memetic.solution.arrays import Routes
from jaxroute.search.memetic.solution.tours import most_over
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.pricing import door_ticks, trip_cost
from jaxroute.search.problem.profile import Features


class _Door(NamedTuple):
    """[R] A route's turn there."""

    bound: Array
    ticks: Array


class _Stop(NamedTuple):
    """[R] What one stop would make of each route's turn."""

    door: _Door
    due: Array  # for a truck, when it must arrive
    cost: Array  # of the way across


class _Route(NamedTuple):
    timing: Any
    door: _Door
    opening: Array  # [R] what the other side adds to the price of a new vehicle, or saves of it


class Handover(Timing):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.synchronised

    def price(self, routing: Routing) -> Price:
        return Price()

    def _signed(self, for_van: Array, for_truck: Array) -> Array:
        return jnp.where(self.is_pickup, -for_truck, for_van)

    def _crossing(self, node: Array, dock: Array, door: Array, partner: Array) -> tuple[Array, Array, Array]:
        """Whether a stop's goods pass its route's door, the bound that they set, and what their way across costs."""
        problem, others, own = self.problem, self.solution.routes, self.problem.ties.consignments
        if own is None:
            return jnp.bool_(True), jnp.float32(-NEVER), jnp.float32(0)
        twin = at(own.twin, node)
        other = jnp.where(twin == NOBODY, NOBODY, at(self.solution.stops.route_id, twin))
        limit, transfer = at(others.turn.limit, other), at(problem.docks.transfer, dock)
        bound, trips = self._signed(limit + transfer, limit - transfer), at(own.forklift_trips, node)
        cost = times(trips, trip_cost(problem, dock, door, at(others.door, other)))
        if self.shape.docks > 1:
            their_dock = at(others.start, other)
            apart = connection(self.shape, problem, self.solution.dock_state, self.is_pickup, dock, their_dock, limit)
            by_trunk = self.prices.is_thrifty * apart.cost  # else those who follow may share it
            by_trunk += times(trips, trip_cost(problem, dock, 0, 0) + trip_cost(problem, their_dock, 0, 0))
            stranded = times(self.settings.mean_load, 2 * self.prices.balance)
            bound = jnp.where(dock == their_dock, bound, jnp.where(apart.exists, apart.bound, -NEVER))
            cost = jnp.where(dock == their_dock, cost, jnp.where(apart.exists, by_trunk, stranded))
        crosses = (other == NOBODY) | (other != partner)
        bound = jnp.where(other == NOBODY, at(own.soonest, node), jnp.where(crosses, bound, -NEVER))
        return crosses, bound, (other != partner) * (other != NOBODY) * cost

    def _door(self, routing: Routing) -> _Door:
        problem, sub, routes, count = self.problem, routing.sub, routing.sub.routes, self.shape.routes
        partner, docks, state = routes.turn.partner, problem.docks, routing.dock_state
        limit, reload = at(self.solution.routes.turn.limit, partner), at(problem.fleet.reload, routes.vehicle)
        due = docks.unload_by if state.due is None else jnp.minimum(docks.unload_by, state.due - docks.transfer)
        bound = self._signed(jnp.maximum(at(state.ready, routes.start), released(self, sub)), at(due, routes.start))
        bound = jnp.maximum(bound, jnp.where(partner == NOBODY, -NEVER, self._signed(limit + reload, limit - reload)))
        load = routes.load + (routes.size > 0)
        if self.shape.features.consignments:
            crosses, bounds, _ = self._crossing(sub.stop, *row((routes.start, routes.door, partner), sub.route))
            crosses &= sub.stop != NOBODY
            load = totals_by(sub.route, crosses * jnp.maximum(at(problem.nodes.load, sub.stop), 1), count)
            bound = jnp.maximum(bound, most_over((sub.route == jnp.arange(count)[:, None]) & crosses, bounds))
        return _Door(bound, (load > 0) * door_ticks(problem, docks.load_time, routes.start, load))

    def _opening(self, routing: Routing) -> Array:
        fleet, state, routes, sister = (
            self.problem.fleet,
            routing.dock_state,
            routing.sub.routes,
            self.problem.ties.sister,
        )
        elsewhere = jnp.where(sister == NOBODY, 0, at(state.tallies.used, sister) - state.pairs)
        is_spare = at((fleet.available - state.tallies.used > elsewhere) | (sister == NOBODY), routes.vehicle)
        alone = ~is_spare * (FORBIDDEN * self.settings.violation_price)
        opening = jnp.where(routes.turn.partner == NOBODY, alone, -at(fleet.fixed_cost, routes.vehicle))
        return opening if routing.legs.tours is None else (routing.legs.tours.trips == 0) * opening

    def prepare(self, routing: Routing) -> Notes:
        door, queued = self._door(routing), routing.sub.routes.turn.queued
        loading = choose(self.is_pickup, (jnp.float32(-NEVER), jnp.float32(0)), (door.bound, door.ticks + queued))
        legs, timing = super().prepare(routing._replace(loading=loading))
        door = self._as_late_as_it_is(door, at(legs.shift.finish, routing.sub.head) + queued)
        return Notes(legs, _Route(timing, door, self._opening(routing)))

    def _as_late_as_it_is(self, door: _Door, arrival: Array) -> _Door:
        """So that an insertion into a truck is charged only for the delay that it adds."""
        return door._replace(
            bound=jnp.where(self.is_pickup, jnp.minimum(door.bound, -arrival - door.ticks), door.bound)
        )

    def on_each_route(self, noted: _Route, routes: Routes, customer: Nodes) -> Nodes:
        crosses, bound, cost = self._crossing(customer.number, routes.start, routes.door, routes.turn.partner)
        ticks = jnp.maximum(noted.door.ticks, at(self.problem.docks.load_time, routes.start))
        ticks = jnp.where(crosses, ticks + times(customer.load, self.problem.terms.door_handling), noted.door.ticks)
        door = _Door(jnp.maximum(jnp.maximum(noted.door.bound, bound), customer.release), ticks)
        through = door.bound + door.ticks + routes.turn.queued
        release, due = jnp.where(self.is_pickup, -NEVER, through), jnp.where(self.is_pickup, -through, NEVER)
        return customer._replace(release=release, at_dock=_Stop(door, due, cost + 0 * ticks))

    def estimate_by_route(self, noted: _Route, routes: Routes, customer: Nodes) -> Array:
        delay = super().estimate_by_route(noted.timing, routes, customer)
        return customer.at_dock.cost + (routes.size == 0) * noted.opening + delay

    def estimate(self, legs: Leg, detour: Detour) -> Array:
        effect = effect_of(self, legs, detour)
        late = excess(effect.shift.finish, detour.customer.at_dock.due)
        return self._estimate(legs, detour, effect) + self._penalty(late) + times(late, self.problem.ties.lateness_cost)

    def insert(self, notes: Notes, leg: Leg, routes: Routes, insertion: Insertion) -> Notes:
        own, route = notes.routes, insertion.route
        legs, timing = super().insert(notes._replace(routes=own.timing), leg, routes, insertion)
        arrival = at(legs.shift.finish, insertion.new) + at(routes.turn.queued, route)
        door = self._as_late_as_it_is(insertion.detour.customer.at_dock.door, arrival)
        return Notes(legs, _Route(timing, put_row(own.door, route, door), own.opening))
