"""A route's load must fit its vehicle."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times
from jaxroute.search.memetic.routes.rule import Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.problem.arrays import Nodes, Problem


class Capacity(Rule):
    """Its note on a route is its capacity."""

    def price(self, scene: Scene) -> Price:
        vans = scene.bench.vans
        overload = excess(vans.load, at(self.problem.fleet.capacity, vans.vehicle))
        return Price(routes=Charges(overload=times(overload, 1)))

    def survey(self, scene: Scene) -> Notes:
        return Notes(routes=at(self.problem.fleet.capacity, scene.bench.vans.vehicle))

    def toll(self, routes: Any, vans: Vans, customer: Nodes) -> Array:
        return times(jnp.clip(vans.load + customer.load - routes, 0, customer.load), self.prices.penalties.overload)


def is_too_small(problem: Problem, used: Array) -> Array:
    """A fleet smaller than the demand is cheap, and a dead end: no rearranging can make it feasible."""
    demand = problem.terms.total_load
    return jnp.sum(
        jnp.minimum(times(used * (1 - problem.fleet.is_pickup), problem.fleet.capacity), demand)
    ) < demand * (1 - 2**-20)
