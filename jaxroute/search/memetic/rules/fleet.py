"""Opening a route: its vehicle's fixed cost, and whether one is left. `scoring` has the exact figures."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.profile import Features

FORBIDDEN = 4  # violations, so that any other is chosen first


class Fleet(Rule):
    """Its notes on a route are the fixed cost of its type, and how many of those are spare."""

    def prepare(self, routing: Routing) -> Notes:
        routes, vehicle = self.problem.fleet, routing.sub.routes.vehicle
        return Notes(
            routes=(at(routes.fixed_cost, vehicle), at(routes.available - routing.dock_state.tallies.used, vehicle))
        )

    def estimate_by_route(self, noted: tuple[Array, Array], routes: Routes, customer: Nodes) -> Array:
        fixed_cost, spare = noted
        return jnp.where(
            routes.size > 0, 0, jnp.where(spare > 0, fixed_cost, FORBIDDEN * self.settings.violation_price)
        )

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        fixed_cost, spare = notes.routes
        is_taken = insertion.detour.is_opening & (routes.vehicle == at(routes.vehicle, insertion.route))
        return Notes(routes=(fixed_cost, spare - is_taken))


class Trips(Fleet):
    """Only a tour's first trip takes a vehicle. The notes also count the trips of each route's tour."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.tours

    def price(self, routing: Routing) -> Price:
        too_many = excess(routing.legs.tours.trips, at(self.problem.fleet.trips, routing.sub.routes.vehicle))
        return Price(routes=Charges(violations=times(too_many, routing.legs.tours.is_first)))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=(super().prepare(routing).routes, routing.legs.tours.trips))

    def estimate_by_route(self, noted: tuple[Any, Array], routes: Routes, customer: Nodes) -> Array:
        fleet, trips = noted
        is_one_too_many = (routes.size == 0) & (trips >= at(self.problem.fleet.trips, routes.vehicle))
        further = is_one_too_many * (FORBIDDEN * self.settings.violation_price)
        return jnp.where(trips > 0, further, super().estimate_by_route(fleet, routes, customer))

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        (fixed_cost, spare), trips = notes.routes
        is_opening, route = insertion.detour.is_opening, insertion.route
        is_taken = is_opening & (at(trips, route) == 0) & (routes.vehicle == at(routes.vehicle, route))
        is_longer = is_opening & (routes.links.tour == at(routes.links.tour, route))
        return Notes(routes=((fixed_cost, spare - is_taken), trips + is_longer))

    def estimate_by_type(self, noted: tuple[Any, Array], routes: Routes) -> Array:
        return (noted[1][:, None] > self.problem.fleet.trips) * self.settings.violation_price
