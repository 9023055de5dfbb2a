"""The price of distance, and roads that don't exist."""

from jax import Array

from jaxroute.search.kernel import times
from jaxroute.search.memetic.routes.rule import Detour, Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.profile import Features


class Driving(Rule):
    """Its note on a leg is the price of a km."""

    def _km_prices(self, scene: Scene) -> Array:
        return self.of_vehicle(self.problem.fleet.distance_cost, scene.bench)

    def price(self, scene: Scene) -> Price:
        return Price(legs=Charges(cost=times(scene.legs.way.km, self._km_prices(scene))))

    def survey(self, scene: Scene) -> Notes:
        return Notes(legs=self._km_prices(scene))

    def estimate(self, legs: Array, detour: Detour) -> Array:
        return times(detour.longer_km, legs)


class MissingRoads(Rule):
    """Its note on a leg is whether there is no road."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.roads

    def price(self, scene: Scene) -> Price:
        return Price(legs=Charges(breaches=scene.legs.way.is_missing))

    def survey(self, scene: Scene) -> Notes:
        return Notes(legs=scene.legs.way.is_missing)

    def estimate(self, legs: Array, detour: Detour) -> Array:
        return times(detour.there.is_missing + detour.onward.is_missing - legs, self.settings.breach_price)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        detour = insertion.detour
        return Notes(legs=insertion.split(notes.legs, detour.there.is_missing, detour.onward.is_missing))
