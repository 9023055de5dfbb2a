"""The times of a whole plan whose trucks and vans wait for each other one by one.

Trucks are unloaded in their turn, goods cross or take a trunk, and vans are loaded in theirs. No route is driven
again: each has left its `Span`, and a clock for each stop. Arrays are [N], by node or by route id.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.limits import MOST_DOORS
from jaxroute.search.kernel import NEVER, NOBODY, at, excess, most_by, repeat_briefly, row, sums_by, total, when
from jaxroute.search.memetic.dock.door_queue import DoorQueue
from jaxroute.search.memetic.dock.trunks import trunks_taken
from jaxroute.search.memetic.dock.unloading import inbound_doors
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Solution
from jaxroute.search.memetic.solution.sides import is_visit
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.pricing import door_ticks, visit
from jaxroute.search.problem.units import DAY_TICKS

_USUAL_ROUNDS = 3
_TURN_TICKS = 8  # between the places of two trips, so that rounding can't make them equal
_LONG_AGO = -2.0 * DAY_TICKS  # for the place in a queue of a truck that could come at any time


class Trucks(NamedTuple):
    latest: Array  # that each can arrive at the same cost
    arrive: Array
    precedence: Array
    done: Array
    queue: DoorQueue


class Vans(NamedTuple):
    able: Array  # to be loaded, if its door were free
    precedence: Array
    depart: Array


class Timetable:
    """A consignment's `other` route, and that one's dock, are those of its twin."""

    def __init__(self, context: Context, solution: Solution) -> None:
        self._context, self.solution, self._routes = context, solution, solution.routes
        self._problem, self._docks, self._turn = context.problem, context.problem.docks, solution.routes.turn
        nodes, self.route_id = jnp.arange(context.shape.nodes), solution.stops.route_id
        self.is_visit, self.is_placed = is_visit(context, nodes), self.route_id != NOBODY
        self.is_truck, self.is_van = ((self.route_id == nodes) & side for side in (self.is_visit, ~self.is_visit))
        self.is_paired = self._turn.partner != NOBODY
        self._reload = at(context.problem.fleet.reload, self._routes.vehicle)
        self._transfer = at(self._docks.transfer, self._routes.start)
        self.other = self.crosses = self.trunk = self.dock = self.other_dock = UNUSED
        if (consignments := context.problem.ties.consignments) is not None:
            self.other = jnp.where(consignments.twin == NOBODY, NOBODY, at(self.route_id, consignments.twin))
            is_aboard = (self.other != NOBODY) & (self.other == at(self._turn.partner, self.route_id))
            self.crosses = self.is_placed & ~is_aboard
            self.is_awaited = self.crosses & (self.other != NOBODY) & ~self.is_visit  # a van waits for these goods
            docks = self._routes.start if context.shape.docks > 1 else jnp.zeros(1, jnp.int32)
            self.dock, self.other_dock = at(docks, self.route_id), at(docks, self.other)
        if links := self._routes.links:
            self._earlier = most_by(
                jnp.where(self.is_van, links.following, NOBODY), nodes, jnp.full(nodes.size, NOBODY)
            )
        self.ticks = self._door_ticks()
        self.trucks = self._unloaded()
        self.ready, goods = self._goods_across()
        self.vans = self._loaded(goods)

    def _door_ticks(self) -> Array:
        load = jnp.maximum(self._routes.load, 1)
        if self.crosses is not None:
            load = sums_by(self.route_id, self.crosses * jnp.maximum(self._problem.nodes.load, 1), load.size)
        docks, start = self._docks, self._routes.start
        unloading, loading = (
            door_ticks(self._problem, own, start, load) for own in (docks.unload_time, docks.load_time)
        )
        return (load > 0) * jnp.where(self.is_visit, unloading, loading)

    def _queue(self, door: Array, precedence: Array, is_member: Array) -> DoorQueue:
        return DoorQueue.of(self._routes.start * MOST_DOORS + door, precedence, is_member & (self.ticks > 0))

    def _through(self, queue: DoorQueue, able: Array, backwards: bool = False) -> Array:
        """When each is done at its door."""
        return queue.written_back(able + self.ticks, queue.done(*row((able, self.ticks), queue.rows), backwards))

    def _arrivals(self) -> tuple[Array, Array]:
        """When each truck comes, and the latest that it could at the same cost."""
        span = self._routes.span
        soonest = span.whole.after(span.ready)
        latest = jnp.maximum(soonest, jnp.minimum(span.whole.start_by + span.whole.busy, span.closes))
        return jnp.clip(self._turn.requested, soonest, latest), latest

    def _unloaded(self) -> Trucks:
        arrive, latest = self._arrivals()

        def queued(trucks: Trucks) -> Trucks:
            doors = inbound_doors(self._context, self._routes, self.solution.dock_state)
            queue = self._queue(doors, trucks.precedence, self.is_truck)
            return trucks._replace(done=self._through(queue, arrive), queue=queue)

        nobody, precedence = jnp.full(arrive.size, NOBODY), jnp.maximum(arrive, _LONG_AGO) + self._turn.patience
        alone = Trucks(latest, arrive, precedence, arrive + self.ticks, DoorQueue(nobody, nobody, jnp.int32(0)))
        return when(self._problem.ties.has_queues, queued, alone)

    def _goods_across(self) -> tuple[Array, Array]:
        """[D] When each dock is ready; and when each van's goods are."""
        docks, done, dock_state = self._docks, self.trucks.done, self.solution.dock_state
        if self.other is None:
            last = self.by_dock(self.is_truck, done) + docks.transfer
            ready = jnp.where(self._problem.terms.after_pickup, jnp.maximum(last, docks.ready), docks.ready)
            return ready, at(ready, self._routes.start)
        unloaded, is_awaited = at(done, self.other), self.is_awaited
        across = unloaded + at(docks.transfer, self.dock)
        if dock_state.trunk is not None:
            trunks = self._problem.ties.consignments.trunks
            taken = trunks_taken(trunks, self.other_dock, self.dock, unloaded, dock_state.preferred)
            self.trunk = jnp.where(is_awaited, taken, NOBODY)
            across = jnp.where(self.trunk == NOBODY, across, at(trunks.ready, self.trunk))
        return docks.ready, most_by(jnp.where(is_awaited, self.route_id, NOBODY), across, jnp.full(done.size, -NEVER))

    def by_dock(self, is_member: Array, moments: Array) -> Array:
        """[D] The latest of some routes' moments."""
        is_there = is_member & (self._routes.start == jnp.arange(self._context.shape.docks)[:, None])
        return jnp.max(jnp.where(is_there, moments, -NEVER), axis=1)

    def _loaded(self, goods: Array) -> Vans:
        span, turn, ticks = self._routes.span, self._turn, self.ticks
        vehicle = jnp.where(self.is_paired, at(self.trucks.done, turn.partner) + self._reload, -NEVER)
        ready = jnp.maximum(span.ready, jnp.maximum(goods, vehicle))
        able = jnp.maximum(ready, self._granted(turn.requested) - ticks)
        vans = Vans(able, able + turn.patience, able + ticks)
        return self._in_turn(self._settled(self._after_earlier_trips, vans) if self._routes.links else vans, ready)

    def _granted(self, requested: Array) -> Array:
        """A route that has begun can't ask for a later departure."""
        return jnp.minimum(requested, self._problem.pins.by_node.departs)

    def _in_turn(self, vans: Vans, ready: Array) -> Vans:
        """Once the queues have held them up. They are `ready` when all but their vehicle's earlier trips are there."""

        def queued(vans: Vans) -> Vans:
            queue = self._queue(self._routes.door, vans.precedence, self.is_van)

            def once(vans: Vans) -> Vans:
                able = self._after_earlier_trips(vans).able if self._routes.links else vans.able
                return vans._replace(able=able, depart=self._through(queue, able))

            return self._settled(once, vans) if self._routes.links else once(vans)

        return when(self._problem.ties.has_queues, queued, vans)

    def _after_earlier_trips(self, vans: Vans) -> Vans:
        """A trip's place in the queues is after that of the trip before, or it could wait for ever."""
        back, earlier = self._routes.span.whole.after(vans.depart) + self._reload, self._earlier
        able = jnp.maximum(vans.able, jnp.where(earlier == NOBODY, -NEVER, at(back, earlier)))
        behind = jnp.where(earlier == NOBODY, -NEVER, at(vans.precedence, earlier) + _TURN_TICKS)
        return Vans(able, jnp.maximum(able + self._turn.patience, behind), able + self.ticks)

    def _settled(self, once: Callable[[Vans], Vans], vans: Vans) -> Vans:
        """Repeated until no van changes."""

        def again(state: tuple[Vans, Array, Array]) -> tuple[Vans, Array, Array]:
            old, _, rounds = state
            new = once(old)
            is_changed = self.is_van & ((new.depart != old.depart) | (new.precedence != old.precedence))
            return new, jnp.any(is_changed) & (rounds < jnp.sum(self.is_van)), rounds + 1

        return repeat_briefly(lambda state: state[1], again, (vans, jnp.bool_(True), jnp.int32(0)), _USUAL_ROUNDS)[0]

    @property
    def back(self) -> Array:
        """When each van is."""
        return self._routes.span.whole.after(self.vans.depart)

    @property
    def moments(self) -> Array:
        """What each route's request is held against."""
        return jnp.where(self.is_visit, self.trucks.arrive, self.vans.depart)

    def calls(self) -> tuple[Array, Array]:
        """What all windows cost; and the time warp at each stop."""
        shape, problem = self._context.shape, self._problem
        depart = jnp.where(self.is_visit, self._routes.span.ready, self.vans.depart)
        call = visit(shape, problem.terms, problem.nodes, self.solution.clocks.after(at(depart, self.route_id)))
        return total(jnp.where(self.is_placed & ~self.is_visit, call.cost, 0)), self.is_placed * call.time_warp

    def durations(self) -> Array:
        """Of each vehicle's day, in the row of its last route. A truck leaves as late as it can without harm."""
        span, links, trucks, partner = self._routes.span, self._routes.links, self.trucks, self._turn.partner
        whole, done_by = span.whole, jnp.maximum(self._trucks_due(), trucks.done)
        at_door = when(
            self._problem.ties.has_queues, lambda _: -self._through(trucks.queue, -done_by, True), done_by - self.ticks
        )
        leaves = jnp.minimum(jnp.minimum(at_door, trucks.latest) - whole.busy, whole.start_by)
        begins = jnp.where(self.is_paired, at(jnp.maximum(leaves, span.ready), partner), self.vans.depart)
        out = self.back - (at(begins, links.tour) if links else begins)
        alone = jnp.maximum(whole.busy, whole.after(span.ready) - jnp.maximum(whole.start_by, span.ready))
        is_last = self.is_van & (links.following == NOBODY if links else True)
        return jnp.where(is_last, excess(out, 0), jnp.where(self.is_truck & ~self.is_paired, alone, 0))

    def _trucks_due(self) -> Array:
        """When each must be done, if no van is to be loaded later and no trunk missed."""
        start, loads = self._routes.start, self.vans.depart - self.ticks
        own_van = jnp.where(self.is_paired, at(loads, self._turn.partner) - self._reload, NEVER)
        due = jnp.minimum(own_van, at(self._docks.unload_by, start))
        if self.other is None:
            return jnp.minimum(due, at(-self.by_dock(self.is_van, -loads), start) - self._transfer)
        needed = at(loads, self.route_id) - at(self._docks.transfer, self.dock)
        if self.trunk is not None:
            needed = jnp.where(self.trunk == NOBODY, needed, at(self._problem.ties.consignments.trunks.due, self.trunk))
        return -most_by(jnp.where(self.is_awaited, self.other, NOBODY), -needed, -due)
