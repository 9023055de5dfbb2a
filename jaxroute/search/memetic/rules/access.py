"""A site takes only vehicles with its skills, and a customer perhaps only one type, or those from one dock."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NOBODY, add, at, row, times
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts


class _Arrays(NamedTuple):
    barred: Array  # [N, K] 1 for a type that may not go there
    dock: Array  # [N] or NOBODY for any


class Access(Rule):
    """Its notes are [R, K] how many of a route's stops each type may not make."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        has_skills = any(row.skills for row in instance.customers) or any(row.skills for row in instance.suppliers)
        return has_skills or any(customer.dock or customer.vehicle for customer in instance.customers)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Arrays:
        places = parts.instance.index.position
        dock = parts.by_node((places.get(row.dock or "", NOBODY) for row in parts.instance.customers), np.int32, NOBODY)
        barred = [parts.by_node(not vehicle.may_visit(site) for site in parts.sites) for vehicle in parts.vehicles]
        return _Arrays(parts.by_type(barred or [0 * dock], np.int32).T.copy(), dock)

    def price(self, routing: Routing) -> Price:
        sub = routing.sub
        vehicle, start = row((sub.routes.vehicle, sub.routes.start), sub.route)
        return Price(legs=Charges(violations=times(self._violations(sub.stop, vehicle, start), sub.stop != NOBODY)))

    def _violations(self, node: Array, vehicle: Array, start: Array) -> Array:
        barred, dock = at(self.arrays.barred.reshape(-1), node * self.shape.types + vehicle), at(self.arrays.dock, node)
        return barred + ((dock != NOBODY) & (dock != start))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=self.totals_of(self.arrays.barred, routing.sub))

    def estimate_by_route(self, noted: Array, routes: Routes, customer: Nodes) -> Array:
        return times(self._violations(customer.number, routes.vehicle, routes.start), self.settings.violation_price)

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        return Notes(
            routes=add(notes.routes, insertion.route, at(self.arrays.barred, insertion.detour.customer.number))
        )

    def estimate_by_type(self, noted: Array, routes: Routes) -> Array:
        return times(noted, self.settings.violation_price)
