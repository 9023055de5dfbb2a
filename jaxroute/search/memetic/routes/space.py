"""Pallets and other kinds of space must fit too. What doesn't counts as overload, by the size of a typical order."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import add, at, excess, sum_of_rows, times
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.arrays import Customers
from jaxroute.search.problem.shape import Features


class Space(Rule):
    """Its notes are [R, kinds] the space that each route takes."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.spaced

    def _overload(self, taken: Array, room: Array) -> Array:
        loads = jnp.ceil(excess(taken, room) * self.settings.space_loads)
        return sum_of_rows(jnp.moveaxis(loads, -1, 0))

    def price(self, scene: Scene) -> Price:
        room = at(self.problem.vans.space, scene.bench.vans.vehicle)
        return Price(routes=Charges(overload=self._overload(self.survey(scene).routes, room)))

    def survey(self, scene: Scene) -> Notes:
        return Notes(routes=self.totals_of(self.problem.customers.space, scene.bench))

    def toll(self, routes: Array, vans: Vans, customer: Customers) -> Array:
        room = jnp.maximum(at(self.problem.vans.space, vans.vehicle), routes)
        return times(self._overload(routes + customer.space, room), self.prices.penalties.overload)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        return Notes(routes=add(notes.routes, insertion.route, insertion.detour.customer.space))

    def objection(self, routes: Array, vans: Vans) -> Array:
        return times(self._overload(routes[:, None], self.problem.vans.space), self.prices.penalties.overload)
