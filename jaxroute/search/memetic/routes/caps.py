"""The most stops and the longest distance of a tour. Stops too many count as overload, and km as overtime."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times, totals_by
from jaxroute.search.memetic.routes.rule import Detour, Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.memetic.tours import sum_over
from jaxroute.search.problem.arrays import Customers
from jaxroute.search.problem.pricing import beyond_reach
from jaxroute.search.problem.shape import Features


class _Tour(NamedTuple):
    """[R] Of the tour that each route is in."""

    stops: Array
    length: Array


class _Leg(NamedTuple):
    tour: Array
    spare: Array  # length units that the tour may still drive


class Caps(Rule):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.capped

    def _tour(self, scene: Scene) -> _Tour:
        bench, tours = scene.bench, scene.legs.tours
        length = totals_by(bench.route, times(scene.legs.way.km, self.problem.terms.lengths), self.shape.routes)
        own = _Tour(bench.vans.size, length)
        return own if tours is None else _Tour(*(sum_over(tours.all, column) for column in own))

    def _overload(self, stops: Array, most: Array) -> Array:
        return times(excess(stops, most), self.settings.mean_load)

    def price(self, scene: Scene) -> Price:
        fleet, vehicle, tour = self.problem.vans, scene.bench.vans.vehicle, self._tour(scene)
        counts = scene.legs.tours.is_first if scene.legs.tours else True
        overload = self._overload(tour.stops, at(fleet.most_stops, vehicle))
        overtime = beyond_reach(self.problem.terms, tour.length, at(fleet.farthest, vehicle))
        return Price(routes=Charges(overload=counts * overload, overtime=counts * overtime))

    def survey(self, scene: Scene) -> Notes:
        bench, tour = scene.bench, self._tour(scene)
        spare = at(self.problem.vans.farthest, bench.vans.vehicle) - tour.length
        return Notes(_Leg(at(_tour_ids(bench.vans), bench.route), at(spare, bench.route)), tour)

    def toll(self, routes: _Tour, vans: Vans, customer: Customers) -> Array:
        is_full = routes.stops >= at(self.problem.vans.most_stops, vans.vehicle)
        return is_full * times(self.settings.mean_load, self.prices.penalties.overload)

    def estimate(self, legs: _Leg, detour: Detour) -> Array:
        terms = self.problem.terms
        overtime = beyond_reach(terms, times(detour.longer_km, terms.lengths), jnp.maximum(legs.spare, 0))
        return times(overtime, self.prices.penalties.overtime)

    def insert(self, notes: Notes, leg: _Leg, vans: Vans, insertion: Insertion) -> Notes:
        longer, is_mine = times(insertion.detour.longer_km, self.problem.terms.lengths), _tour_ids(vans) == leg.tour
        legs = notes.legs._replace(spare=notes.legs.spare - (notes.legs.tour == leg.tour) * longer)
        return Notes(legs, _Tour(notes.routes.stops + is_mine, notes.routes.length + is_mine * longer))

    def objection(self, routes: _Tour, vans: Vans) -> Array:
        fleet, penalties = self.problem.vans, self.prices.penalties
        overload = self._overload(routes.stops[:, None], fleet.most_stops)
        overtime = beyond_reach(self.problem.terms, routes.length[:, None], fleet.farthest)
        return times(overload, penalties.overload) + times(overtime, penalties.overtime)


def _tour_ids(vans: Vans) -> Array:
    return jnp.arange(vans.size.size) if vans.links is None else vans.links.tour
