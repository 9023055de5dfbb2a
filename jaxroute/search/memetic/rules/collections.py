"""What customers hand back rides to the end of the route, so the load must fit after every stop.

The rules of capacity and space charge what doesn't fit at the dock. These charge what the peak adds to that.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NOBODY, at, excess, put, put_row, row, scan_along, sum_of_given, times
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import Subproblem
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts, scalar
from jaxroute.search.problem.resources import capacities
from jaxroute.search.problem.space import space_tables


class _Measure(NamedTuple):
    """Weight, or a kind of space."""

    delivered: Array  # [N]
    collected: Array  # [N]
    room: Array  # [K]
    loads: Array  # the overload that a unit counts as

    def overload(self, peak: Array, leaving: Array, room: Array) -> Array:
        return jnp.ceil(excess(peak, jnp.maximum(room, leaving)) * self.loads)


class _Stretch(NamedTuple):
    """Some stops in a row, as in Vidal et al. (2014)."""

    delivered: Array
    collected: Array
    peak: Array  # if their own goods were all that is aboard


class _Leg(NamedTuple):
    aboard: Array
    most_before: Array  # on any leg up to this one
    most_after: Array  # and from this one on
    leaving: Array  # the dock
    room: Array


class _Route(NamedTuple):
    leaving: Array
    peak: Array


def _merge(earlier: _Stretch, later: _Stretch) -> _Stretch:
    peak = jnp.maximum(earlier.peak + later.delivered, earlier.collected + later.peak)
    return _Stretch(earlier.delivered + later.delivered, earlier.collected + later.collected, peak)


def _stretches(measure: _Measure, sub: Subproblem) -> _Stretch:
    """[L] From the dock up to each slot's own stop."""
    off, on = (jnp.where(sub.stop == NOBODY, 0, at(own, sub.stop)) for own in (measure.delivered, measure.collected))
    return scan_along(_merge, _Stretch(off, on, jnp.maximum(off, on)), sub.position)


def _notes_on(measure: _Measure, sub: Subproblem) -> tuple[_Leg, _Route]:
    so_far, last = _stretches(measure, sub), sub.head + sub.routes.size
    whole = row(so_far, last)
    leaving, room = row((whole.delivered, at(measure.room, sub.routes.vehicle)), sub.route)
    to_come, remaining = leaving - so_far.delivered, excess(at(last, sub.route), jnp.arange(sub.stop.size))
    aboard = to_come + so_far.collected
    most_after = scan_along(jnp.maximum, aboard, remaining, backwards=True)
    return _Leg(aboard, to_come + so_far.peak, most_after, leaving, room), _Route(whole.delivered, whole.peak)


def _with_stop(measure: _Measure, legs: _Leg, leg: _Leg, routes: _Route, insertion: Insertion) -> tuple[_Leg, _Route]:
    """A peak that lies beyond the new stop hides any lower one between, so that is taken to be at either end."""
    off, on = row((measure.delivered, measure.collected), insertion.detour.customer.number)
    is_after = put(insertion.is_after, insertion.new, True)
    is_before = put(insertion.is_before, insertion.new, False)
    before, after, at_ends = leg.most_before + off, leg.most_after + on, jnp.maximum(legs.aboard, leg.aboard)
    since = jnp.where(legs.most_before > leg.most_before, legs.most_before, at_ends)
    until = jnp.where(legs.most_after > leg.most_after, legs.most_after, at_ends)
    legs = legs._replace(
        aboard=legs.aboard + is_before * off + is_after * on,
        most_before=jnp.where(is_after, jnp.maximum(before, since + on), legs.most_before + is_before * off),
        most_after=jnp.where(is_before, jnp.maximum(after, until + off), legs.most_after + is_after * on),
        leaving=legs.leaving + (is_before | is_after) * off,
    )
    return legs, put_row(routes, insertion.route, _Route(leg.leaving + off, jnp.maximum(before, after)))


class _Peaks(Rule):
    """Its arrays are some measures, and it has a `_Leg` and a `_Route` for each."""

    def price(self, routing: Routing) -> Price:
        return self._price(routing.sub, [_stretches(measure, routing.sub) for measure in self.arrays])

    def _price(self, sub: Subproblem, stretches: list[_Stretch]) -> Price:
        overloads = (
            measure.overload(whole.peak, whole.delivered, at(measure.room, sub.routes.vehicle))
            for measure, whole in zip(self.arrays, row(stretches, sub.head + sub.routes.size))
        )
        return Price(routes=Charges(overload=sum_of_given(overloads)))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(*zip(*(_notes_on(measure, routing.sub) for measure in self.arrays)))

    def estimate(self, legs: Any, detour: Detour) -> Array:
        def added(measure: _Measure, own: _Leg) -> Array:
            off, on = row((measure.delivered, measure.collected), detour.customer.number)
            old = measure.overload(jnp.maximum(own.most_before, own.most_after), own.leaving, own.room)
            peak = jnp.maximum(own.most_before + off, own.most_after + on)
            return measure.overload(peak, own.leaving + off, own.room) - old

        return times(sum_of_given(map(added, self.arrays, legs)), self.prices.penalties.overload)

    def insert(self, notes: Notes, leg: Any, routes: Routes, insertion: Insertion) -> Notes:
        return Notes(*zip(*(_with_stop(*own, insertion) for own in zip(self.arrays, notes.legs, leg, notes.routes))))

    def estimate_by_type(self, noted: Any, routes: Routes) -> Array:
        overloads = (
            measure.overload(own.peak[:, None], own.leaving[:, None], measure.room)
            for measure, own in zip(self.arrays, noted)
        )
        return times(sum_of_given(overloads), self.prices.penalties.overload)


class Collections(_Peaks):
    """By weight, which takes fuel too. An insertion doesn't foresee that."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return any(row.collect for row in instance.customers)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> tuple[_Measure]:
        tonnes = np.array([row.collect for row in parts.instance.customers])
        collected = parts.by_node(np.maximum(np.rint(parts.units.weights(tonnes)), tonnes > 0), np.int32)
        room = parts.by_type(capacities(parts, [row.capacity for row in parts.vehicles], parts.margin), np.int32, 1)
        return (_Measure(parts.by_node(nodes.load[: tonnes.size], np.int32), collected, room, scalar(1)),)

    def price(self, routing: Routing) -> Price:
        so_far = _stretches(self.arrays[0], routing.sub)
        price = self._price(routing.sub, [so_far])
        if not self.shape.features.fuel:
            return price
        fuel = times(routing.legs.way.pull * self.problem.terms.load_cost, so_far.collected)
        return price._replace(legs=Charges(cost=fuel))


class CollectedSpace(_Peaks):
    @staticmethod
    def is_needed(instance: Instance) -> bool:
        kinds = {kind for row in instance.customers for kind, amount in row.collect_space.items() if amount}
        return any(kind in kinds for vehicle in instance.vehicles for kind in vehicle.space)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> tuple[_Measure, ...]:
        tables, count = space_tables(parts, nodes, parts.vehicles, parts.shape.types), len(parts.instance.customers)
        by_kind = zip(tables.taken[:count].T, tables.handed_back.T, tables.room.T, tables.loads)
        return tuple(
            _Measure(parts.by_node(taken, np.int32), back.copy(), room.copy(), scalar(loads))
            for taken, back, room, loads in by_kind
        )
