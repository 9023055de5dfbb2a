"""Opening a route: its vehicle's fixed cost, and whether one is left. `scoring` has the exact figures."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Rule, Scene
from jaxroute.search.memetic.solution import Vans
from jaxroute.search.problem.arrays import Customers


class Fleet(Rule):
    """Its notes on a route are the fixed cost of its type, and how many of those are spare."""

    def survey(self, scene: Scene) -> Notes:
        vans, vehicle = self.problem.vans, scene.bench.vans.vehicle
        return Notes(routes=(at(vans.fixed_cost, vehicle), at(vans.available - scene.yard.tallies.used, vehicle)))

    def toll(self, routes: tuple[Array, Array], vans: Vans, customer: Customers) -> Array:
        fixed_cost, spare = routes
        return jnp.where(vans.size > 0, 0, jnp.where(spare > 0, fixed_cost, 4 * self.settings.breach_price))

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        fixed_cost, spare = notes.routes
        is_taken = insertion.detour.is_opening & (vans.vehicle == at(vans.vehicle, insertion.route))
        return Notes(routes=(fixed_cost, spare - is_taken))
