"""Opening a route: its vehicle's fixed cost, and whether one is left. `scoring` has the exact figures."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.profile import Features

_FORBIDDEN = 4  # breaches, so that any other is chosen first


class Fleet(Rule):
    """Its notes on a route are the fixed cost of its type, and how many of those are spare."""

    def survey(self, scene: Scene) -> Notes:
        vans, vehicle = self.problem.fleet, scene.bench.vans.vehicle
        return Notes(routes=(at(vans.fixed_cost, vehicle), at(vans.available - scene.yard.tallies.used, vehicle)))

    def toll(self, routes: tuple[Array, Array], vans: Vans, customer: Nodes) -> Array:
        fixed_cost, spare = routes
        return jnp.where(vans.size > 0, 0, jnp.where(spare > 0, fixed_cost, _FORBIDDEN * self.settings.breach_price))

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        fixed_cost, spare = notes.routes
        is_taken = insertion.detour.is_opening & (vans.vehicle == at(vans.vehicle, insertion.route))
        return Notes(routes=(fixed_cost, spare - is_taken))


class Trips(Fleet):
    """Only a tour's first trip takes a vehicle. The notes also count the trips of each route's tour."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.tours

    def price(self, scene: Scene) -> Price:
        too_many = excess(scene.legs.tours.trips, at(self.problem.fleet.trips, scene.bench.vans.vehicle))
        return Price(routes=Charges(breaches=times(too_many, scene.legs.tours.is_first)))

    def survey(self, scene: Scene) -> Notes:
        return Notes(routes=(super().survey(scene).routes, scene.legs.tours.trips))

    def toll(self, routes: tuple[Any, Array], vans: Vans, customer: Nodes) -> Array:
        fleet, trips = routes
        is_one_too_many = (vans.size == 0) & (trips >= at(self.problem.fleet.trips, vans.vehicle))
        further = is_one_too_many * (_FORBIDDEN * self.settings.breach_price)
        return jnp.where(trips > 0, further, super().toll(fleet, vans, customer))

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        (fixed_cost, spare), trips = notes.routes
        is_opening, route = insertion.detour.is_opening, insertion.route
        is_taken = is_opening & (at(trips, route) == 0) & (vans.vehicle == at(vans.vehicle, route))
        is_longer = is_opening & (vans.links.tour == at(vans.links.tour, route))
        return Notes(routes=((fixed_cost, spare - is_taken), trips + is_longer))

    def objection(self, routes: tuple[Any, Array], vans: Vans) -> Array:
        return (routes[1][:, None] > self.problem.fleet.trips) * self.settings.breach_price
