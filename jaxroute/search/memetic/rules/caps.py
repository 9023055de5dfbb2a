"""The most stops and the longest distance of a tour. Stops too many count as overload, and km as time warp."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import is_limit, or_unlimited
from jaxroute.search.kernel import NOBODY, at, excess, row, times, totals_by
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.tours import sum_over
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts, scalar
from jaxroute.search.problem.units import MOST_LOAD

_EXACT_LENGTHS = 2**22  # length units in the longest limit, so that a float32 adds them exactly


class _Arrays(NamedTuple):
    farthest: Array  # [K] in length units
    most_stops: Array  # [K]
    lengths: Array  # length units in a km
    length_ticks: Array  # what a length unit beyond a limit counts as


class _Tour(NamedTuple):
    """[R] Of the tour that each route is in."""

    stops: Array
    length: Array


class _Leg(NamedTuple):
    tour: Array
    spare: Array  # length units that the tour may still drive
    stops: Array  # and stops that it may still make


class Caps(Rule):
    """Its notes are a `_Leg` for each leg, and a `_Tour` for each route."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return any(is_limit(vehicle.max_distance) or is_limit(vehicle.max_stops) for vehicle in instance.vehicles)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Arrays:
        limits = [or_unlimited(vehicle.max_distance) for vehicle in parts.vehicles]
        lengths = 10.0 ** math.floor(math.log10(_EXACT_LENGTHS / (max(filter(is_limit, limits), default=0) or 1)))
        return _Arrays(
            farthest=parts.by_type(np.rint(np.multiply(limits, lengths)) + parts.margin),
            most_stops=parts.by_type((min(or_unlimited(row.max_stops), MOST_LOAD) for row in parts.vehicles), np.int32),
            lengths=scalar(lengths),
            length_ticks=scalar(max(parts.units.km_ticks, 1) / lengths),
        )

    def _time_warp(self, length: Array, farthest: Array) -> Array:
        return jnp.ceil(excess(length, farthest) * self.arrays.length_ticks)

    def tour_of(self, routing: Routing) -> _Tour:
        """[R] The stops and the length of each route's tour, on its own side."""
        sub, tours = routing.sub, routing.legs.tours
        length = totals_by(sub.route, times(routing.legs.way.km, self.arrays.lengths), self.shape.routes)
        stops = sub.routes.size
        if routing.legs.is_arrival is not None:
            stops = totals_by(sub.route, ((sub.stop != NOBODY) & routing.legs.is_arrival).astype(jnp.int32), stops.size)
        own = _Tour(stops, length)
        return own if tours is None else _Tour(*(sum_over(tours.all, column) for column in own))

    def _overload(self, stops: Array, most: Array) -> Array:
        return times(excess(stops, most), self.settings.mean_load)

    def price(self, routing: Routing) -> Price:
        counts = routing.legs.tours.is_first if routing.legs.tours else True
        overload, time_warp = self.excesses(routing.sub.routes.vehicle, *self.tour_of(routing))
        return Price(routes=Charges(overload=counts * overload, time_warp=counts * time_warp))

    def excesses(self, vehicle: Array, stops: Array, length: Array) -> tuple[Array, Array]:
        """The overload and the time warp of some tours."""
        most, farthest = at(self.arrays.most_stops, vehicle), at(self.arrays.farthest, vehicle)
        return self._overload(stops, most), self._time_warp(length, farthest)

    def prepare(self, routing: Routing) -> Notes:
        sub, tour = routing.sub, self.tour_of(routing)
        spare = at(self.arrays.farthest, sub.routes.vehicle) - tour.length
        stops = at(self.arrays.most_stops, sub.routes.vehicle) - tour.stops
        return Notes(row(_Leg(_tour_ids(sub.routes), spare, stops), sub.route), tour)

    def estimate(self, legs: _Leg, detour: Detour) -> Array:
        time_warp = self._time_warp(times(detour.longer_km, self.arrays.lengths), jnp.maximum(legs.spare, 0))
        overload = (detour.is_arrival & (legs.stops <= 0)) * self.settings.mean_load
        return times(time_warp, self.prices.penalties.time_warp) + times(overload, self.prices.penalties.overload)

    def insert(self, notes: Notes, leg: _Leg, routes: Routes, insertion: Insertion) -> Notes:
        longer, is_mine = times(insertion.detour.longer_km, self.arrays.lengths), _tour_ids(routes) == leg.tour
        (tour, spare, stops), is_arrival = notes.legs, insertion.detour.is_arrival
        legs = _Leg(tour, spare - (tour == leg.tour) * longer, stops - ((tour == leg.tour) & is_arrival))
        return Notes(legs, _Tour(notes.routes.stops + (is_mine & is_arrival), notes.routes.length + is_mine * longer))

    def estimate_by_type(self, noted: _Tour, routes: Routes) -> Array:
        penalties = self.prices.penalties
        overload = self._overload(noted.stops[:, None], self.arrays.most_stops)
        time_warp = self._time_warp(noted.length[:, None], self.arrays.farthest)
        return times(overload, penalties.overload) + times(time_warp, penalties.time_warp)


def _tour_ids(routes: Routes) -> Array:
    return jnp.arange(routes.size.size) if routes.links is None else routes.links.tour
