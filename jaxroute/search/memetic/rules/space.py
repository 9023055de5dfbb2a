"""Pallets and other kinds of space must fit too. What doesn't counts as overload, by the size of a typical order."""

import jax.numpy as jnp
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import add, at, excess, sum_of_rows, times
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.space import SpaceTables, space_tables


class Space(Rule):
    """Its notes are [R, kinds] the space that each route takes."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return any(kind in vehicle.space for vehicle in instance.vehicles for kind in instance.kinds_of_space)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> SpaceTables:
        return space_tables(parts, nodes, parts.vehicles, parts.shape.types)

    def _overload(self, taken: Array, room: Array) -> Array:
        loads = jnp.ceil(excess(taken, room) * self.arrays.loads)
        return sum_of_rows(jnp.moveaxis(loads, -1, 0))

    def price(self, routing: Routing) -> Price:
        room = at(self.arrays.room, routing.sub.routes.vehicle)
        return Price(routes=Charges(overload=self._overload(self.prepare(routing).routes, room)))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=self.totals_of(self.arrays.taken, routing.sub))

    def estimate_by_route(self, noted: Array, routes: Routes, customer: Nodes) -> Array:
        room = jnp.maximum(at(self.arrays.room, routes.vehicle), noted)
        return times(
            self._overload(noted + at(self.arrays.taken, customer.number), room), self.prices.penalties.overload
        )

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        return Notes(routes=add(notes.routes, insertion.route, at(self.arrays.taken, insertion.detour.customer.number)))

    def estimate_by_type(self, noted: Array, routes: Routes) -> Array:
        return times(self._overload(noted[:, None], self.arrays.room), self.prices.penalties.overload)
