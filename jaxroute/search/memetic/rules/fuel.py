"""The fuel that weight takes: the vehicle's own, and the load that is still aboard."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, choose, sums_along, times
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import loads_at
from jaxroute.search.problem.pricing import weight_cost
from jaxroute.search.problem.profile import Features

_LONG_WAY = 2.0**12


class _Leg(NamedTuple):
    pull: Array
    pull_price: Array  # for the vehicle and what is aboard
    hauling: Array  # what it costs to carry a typical order as far as this leg, or home from it


class Fuel(Rule):
    @staticmethod
    def applies(features: Features) -> bool:
        return features.fuel

    def _dropped(self, routing: Routing) -> Array:
        return loads_at(self.problem, routing.sub, routing.sub.stop)

    def _weight_cost(self, routing: Routing, pull: Array, delivered: Array) -> Array:
        sub = routing.sub
        aboard = choose(self.is_pickup, delivered, at(sub.routes.load, sub.route) - delivered)
        return weight_cost(self.problem.terms, self.of_vehicle(self.problem.fleet.curb_cost, sub), pull, aboard)

    def price(self, routing: Routing) -> Price:
        delivered = sums_along(self._dropped(routing), routing.sub.position)
        return Price(legs=Charges(cost=self._weight_cost(routing, routing.legs.way.pull, delivered)))

    def prepare(self, routing: Routing) -> Notes:
        pull, km_grains = routing.legs.way.pull, self.settings.km_grains
        hauling = times(pull * self.problem.terms.load_cost, self.settings.mean_load)
        delivered, hauled = sums_along((self._dropped(routing), hauling), routing.sub.position)
        # Priced over a long way, so that rounding to whole grains loses nothing.
        long_way = jnp.full_like(pull, _LONG_WAY / km_grains)
        pull_price, sub = self._weight_cost(routing, long_way, delivered) * (km_grains / _LONG_WAY), routing.sub
        homeward = at(at(hauled, sub.head + sub.routes.size), sub.route) - hauled
        return Notes(legs=_Leg(pull, pull_price, choose(self.is_pickup, homeward, hauled - hauling)))

    def estimate(self, legs: _Leg, detour: Detour) -> Array:
        load, load_cost = detour.customer.load, self.problem.terms.load_cost
        longer = detour.there.pull + detour.onward.pull - legs.pull if self.shape.features.roads else detour.longer_km
        carrying = times(legs.hauling, load * (1 / self.settings.mean_load))
        carrying += times(choose(self.is_pickup, detour.onward.pull, detour.there.pull), load_cost * load)
        return times(longer, legs.pull_price) + carrying

    def insert(self, notes: Notes, leg: _Leg, routes: Routes, insertion: Insertion) -> Notes:
        pull = insertion.split(notes.legs.pull, insertion.detour.there.pull, insertion.detour.onward.pull)
        return Notes(legs=notes.legs._replace(pull=pull))
