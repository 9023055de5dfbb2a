"""In a mixed fleet the vehicle follows the load, up and down."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NEVER, NOBODY, add, argmin, at, excess, times, total, totals_by
from jaxroute.search.memetic.rules.capacity import Capacity, is_too_small
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Routing
from jaxroute.search.memetic.solution.arrays import Routes
from jaxroute.search.memetic.solution.tours import takes_a_vehicle, tours_of
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.shape import types_of
from jaxroute.search.problem.units import MOST_LOAD

_LONGEST_LEG = 2.0**17  # in parts of a km, so that no sum overflows


class _Upgrade(NamedTuple):
    """[R] The next larger type of which a vehicle is spare."""

    vehicle: Array
    capacity: Array
    dearer: Array
    km_price: Array  # by which `dearer` grows with the route
    length: Array  # of the route
    spare: Array  # [K], if the subproblem were empty


class MixedFleet(Capacity):
    """Its notes on a route are its capacity and its upgrade."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        sizes = {(vehicle.role, vehicle.capacity) for vehicle in types_of(instance)}
        return len(sizes) > len({role for role, _ in sizes})

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> None:
        return None

    def prepare(self, routing: Routing) -> Notes:
        return Notes(routes=(super().prepare(routing).routes, self._upgrade(routing)))

    def _upgrade(self, routing: Routing) -> _Upgrade:
        fleet, sub, km_prices = self.problem.fleet, routing.sub, self.settings.km_prices
        spare, vehicle = fleet.available - routing.dock_state.tallies.used, sub.routes.vehicle
        may_replace = (spare > 0) & (fleet.capacity > fleet.capacity[:, None])
        may_replace &= (fleet.home == NOBODY) | (fleet.home == fleet.home[:, None])
        next_larger = argmin(jnp.where(may_replace, fleet.capacity, MOST_LOAD + 1))
        larger = at(jnp.where(jnp.any(may_replace, axis=1), next_larger, jnp.arange(spare.size)), vehicle)
        parts = times(jnp.minimum(routing.legs.way.km, _LONGEST_LEG / self.settings.km_grains), self.settings.km_grains)
        length = totals_by(sub.route, parts.astype(jnp.int32), self.shape.routes)
        fixed_cost, km_price = (at(prices, larger) - at(prices, vehicle) for prices in (fleet.fixed_cost, km_prices))
        dearer, growth = jnp.maximum(fixed_cost + times(length, km_price), 0), self.prices.is_thrifty * km_price
        return _Upgrade(larger, at(fleet.capacity, larger), dearer, growth, length, spare + self._in_use(sub.routes))

    def with_type_estimates(self, notes: Notes, routes: Routes, by_type: list[Array]) -> Notes:
        (capacity, upgrade), firsts = notes.routes, jnp.arange(self.shape.routes) * self.shape.types
        for costs in (each.reshape(-1) for each in by_type):
            worse = excess(at(costs, firsts + upgrade.vehicle), at(costs, firsts + routes.vehicle))
            upgrade = upgrade._replace(dearer=upgrade.dearer + worse)
        return Notes(routes=(capacity, upgrade))

    def _in_use(self, routes: Routes) -> Array:
        return jnp.sum((routes.vehicle == jnp.arange(self.shape.types)[:, None]) & takes_a_vehicle(routes), axis=1)

    def estimate_by_route(self, noted: tuple[Array, _Upgrade], routes: Routes, customer: Nodes) -> Array:
        (capacity, upgrade), price = noted, self.prices.penalties.overload

        def cost(load: Array) -> Array:
            upgraded = upgrade.dearer + times(excess(load, upgrade.capacity), price)
            return jnp.minimum(times(excess(load, capacity), price), upgraded)

        return cost(routes.load + customer.load) - cost(routes.load)

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        capacity, upgrade = notes.routes
        longer = jnp.clip(times(insertion.detour.longer_km, self.settings.km_grains), -_LONGEST_LEG, _LONGEST_LEG)
        length = add(upgrade.length, insertion.route, longer.astype(jnp.int32))
        dearer = upgrade.dearer + times(length - upgrade.length, upgrade.km_price)
        return Notes(routes=(capacity, upgrade._replace(dearer=dearer, length=length)))

    def finish(self, noted: tuple[Array, _Upgrade], routes: Routes, may_change: Array, by_type: list[Array]) -> Routes:
        """Each route asks for the type that looks cheapest, and the earlier ones get it while some are spare."""
        upgrade, fleet, types = noted[1], self.problem.fleet, jnp.arange(self.shape.types)
        spare, load, length = upgrade.spare - self._in_use(routes), routes.load[:, None], upgrade.length[:, None]
        overload = times(excess(load, fleet.capacity), self.prices.penalties.overload)
        costs = sum(by_type, times(length, self.settings.km_prices) + overload)
        if tours := routes.links and tours_of(routes):  # the first trip asks for all
            costs = total(jnp.where(tours.all[:, :, None], costs, 0), axis=1)
            may_change = jnp.any(tours.all & may_change, axis=1) & tours.is_first
        costs += fleet.fixed_cost
        is_at_home = (fleet.home == NOBODY) | (
            (fleet.home == routes.start[:, None]) & (fleet.home == routes.end[:, None])
        )
        wanted = argmin(jnp.where((types == routes.vehicle[:, None]) | ((spare > 0) & is_at_home), costs, NEVER))
        wanted = jnp.where(may_change & (routes.size > 0) & (wanted != routes.vehicle), wanted, NOBODY)
        places = jnp.arange(wanted.size)
        rivals = jnp.sum((wanted == wanted[:, None]) & (places < places[:, None]), axis=1)
        vehicle = jnp.where((wanted != NOBODY) & (rivals < at(spare, wanted)), wanted, routes.vehicle)
        vehicle = tours.of_first(vehicle) if tours else vehicle
        # A little overload looks cheaper than a larger van, even where no other van has room for it.
        used = fleet.available - upgrade.spare + self._in_use(routes._replace(vehicle=vehicle))
        shrinks = at(fleet.capacity, vehicle) < at(fleet.capacity, routes.vehicle)
        return routes._replace(vehicle=jnp.where(shrinks & is_too_small(self.problem, used), routes.vehicle, vehicle))
