"""The price of distance, and roads that don't exist."""

from jax import Array

from jaxroute.search.kernel import times
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.profile import Features


class Driving(Rule):
    """Its note on a leg is the price of a km."""

    def _km_prices(self, routing: Routing) -> Array:
        return self.of_vehicle(self.problem.fleet.distance_cost, routing.sub)

    def price(self, routing: Routing) -> Price:
        return Price(legs=Charges(cost=times(routing.legs.way.km, self._km_prices(routing))))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(legs=self._km_prices(routing))

    def estimate(self, legs: Array, detour: Detour) -> Array:
        return times(detour.longer_km, legs)


class MissingRoads(Rule):
    """Its note on a leg is whether there is no road."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.roads

    def price(self, routing: Routing) -> Price:
        return Price(legs=Charges(violations=routing.legs.way.is_missing))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(legs=routing.legs.way.is_missing)

    def estimate(self, legs: Array, detour: Detour) -> Array:
        return times(detour.there.is_missing + detour.onward.is_missing - legs, self.settings.violation_price)

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        detour = insertion.detour
        return Notes(legs=insertion.split(notes.legs, detour.there.is_missing, detour.onward.is_missing))
