"""A route's load must fit its vehicle."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times
from jaxroute.search.memetic.rules.rule import Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes, Problem


class Capacity(Rule):
    """Its note on a route is its capacity."""

    def price(self, routing: Routing) -> Price:
        routes = routing.sub.routes
        overload = excess(routes.load, at(self.problem.fleet.capacity, routes.vehicle))
        return Price(routes=Charges(overload=times(overload, 1)))

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=at(self.problem.fleet.capacity, routing.sub.routes.vehicle))

    def estimate_by_route(self, noted: Any, routes: Routes, customer: Nodes) -> Array:
        return times(jnp.clip(routes.load + customer.load - noted, 0, customer.load), self.prices.penalties.overload)


def is_too_small(problem: Problem, used: Array) -> Array:
    """A fleet smaller than the demand is cheap, and a dead end: no rearranging can make it feasible."""
    demand = problem.terms.total_load
    return jnp.sum(
        jnp.minimum(times(used * (1 - problem.fleet.is_pickup), problem.fleet.capacity), demand)
    ) < demand * (1 - 2**-20)
