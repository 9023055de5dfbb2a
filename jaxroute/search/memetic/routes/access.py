"""A site takes only vehicles with its skills, and a customer perhaps only those from a dock of its own."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NOBODY, add, at, row, times
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts


class _Arrays(NamedTuple):
    barred: Array  # [N, K] 1 for a type that lacks a skill
    dock: Array  # [N] or NOBODY for any


class Access(Rule):
    """Its notes are [R, K] how many of a route's stops each type may not make."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        has_skills = any(site.skills for site in (*instance.customers, *instance.suppliers))
        return has_skills or any(customer.dock for customer in instance.customers)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Arrays:
        places = parts.instance.index.position
        dock = parts.by_node((places.get(row.dock or "", NOBODY) for row in parts.instance.customers), np.int32, NOBODY)
        barred = [parts.by_node(not vehicle.may_visit(site) for site in parts.sites) for vehicle in parts.vehicles]
        return _Arrays(parts.by_type(barred or [0 * dock], np.int32).T.copy(), dock)

    def price(self, scene: Scene) -> Price:
        bench = scene.bench
        vehicle, start = row((bench.vans.vehicle, bench.vans.start), bench.route)
        return Price(legs=Charges(breaches=times(self._breaches(bench.stop, vehicle, start), bench.stop != NOBODY)))

    def _breaches(self, node: Array, vehicle: Array, start: Array) -> Array:
        barred, dock = at(self.arrays.barred.reshape(-1), node * self.shape.types + vehicle), at(self.arrays.dock, node)
        return barred + ((dock != NOBODY) & (dock != start))

    def survey(self, scene: Scene) -> Notes:
        return Notes(routes=self.totals_of(self.arrays.barred, scene.bench))

    def toll(self, routes: Array, vans: Vans, customer: Nodes) -> Array:
        return times(self._breaches(customer.number, vans.vehicle, vans.start), self.settings.breach_price)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        return Notes(
            routes=add(notes.routes, insertion.route, at(self.arrays.barred, insertion.detour.customer.number))
        )

    def objection(self, routes: Array, vans: Vans) -> Array:
        return times(routes, self.settings.breach_price)
