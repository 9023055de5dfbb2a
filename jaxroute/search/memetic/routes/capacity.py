"""A route's load must fit its vehicle. In a mixed fleet the vehicle follows the load, up and down."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, add, argmin, at, excess, times, total, totals_by
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.solution import Charges, Vans
from jaxroute.search.memetic.tours import takes_a_vehicle, tours_of
from jaxroute.search.problem.arrays import Customers, Problem
from jaxroute.search.problem.units import MOST_LOAD

_LONGEST_LEG = 2.0**17  # in parts of a km, so that no sum overflows


class _Upgrade(NamedTuple):
    """[R] The next larger type of which a vehicle is spare."""

    capacity: Array
    dearer: Array
    km_price: Array  # by which `dearer` grows with the route
    length: Array  # of the route
    spare: Array  # [K], if the bench were empty


class Capacity(Rule):
    """Its notes on a route are its capacity and, in a mixed fleet, its upgrade."""

    def price(self, scene: Scene) -> Price:
        vans = scene.bench.vans
        return Price(routes=Charges(overload=times(excess(vans.load, at(self.problem.vans.capacity, vans.vehicle)), 1)))

    def survey(self, scene: Scene) -> Notes:
        capacity = at(self.problem.vans.capacity, scene.bench.vans.vehicle)
        return Notes(routes=(capacity, self._upgrade(scene) if self.shape.features.mixed_fleet else None))

    def _upgrade(self, scene: Scene) -> _Upgrade:
        fleet, bench, km_prices = self.problem.vans, scene.bench, self.settings.van_km_prices
        spare, vehicle = fleet.available - scene.yard.tallies.used, bench.vans.vehicle
        may_replace = (spare > 0) & (fleet.capacity > fleet.capacity[:, None])
        may_replace &= (fleet.home == NOBODY) | (fleet.home == fleet.home[:, None])
        next_larger = argmin(jnp.where(may_replace, fleet.capacity, MOST_LOAD + 1))
        larger = at(jnp.where(jnp.any(may_replace, axis=1), next_larger, jnp.arange(spare.size)), vehicle)
        if self.shape.features.restricted:
            barred = self.totals_of(self.problem.customers.barred, bench).reshape(-1)
            larger = jnp.where(at(barred, jnp.arange(larger.size) * spare.size + larger) > 0, vehicle, larger)
        parts = times(jnp.minimum(scene.legs.way.km, _LONGEST_LEG / self.settings.km_grains), self.settings.km_grains)
        length = totals_by(bench.route, parts.astype(jnp.int32), self.shape.routes)
        fixed_cost, km_price = (at(prices, larger) - at(prices, vehicle) for prices in (fleet.fixed_cost, km_prices))
        dearer, growth = jnp.maximum(fixed_cost + times(length, km_price), 0), self.prices.is_thrifty * km_price
        return _Upgrade(at(fleet.capacity, larger), dearer, growth, length, spare + self._in_use(bench.vans))

    def _in_use(self, vans: Vans) -> Array:
        return jnp.sum((vans.vehicle == jnp.arange(self.shape.van_types)[:, None]) & takes_a_vehicle(vans), axis=1)

    def toll(self, routes: tuple[Array, _Upgrade | None], vans: Vans, customer: Customers) -> Array:
        (capacity, upgrade), price = routes, self.prices.penalties.overload
        if upgrade is None:
            return times(jnp.clip(vans.load + customer.load - capacity, 0, customer.load), price)

        def cost(load: Array) -> Array:
            upgraded = upgrade.dearer + times(excess(load, upgrade.capacity), price)
            return jnp.minimum(times(excess(load, capacity), price), upgraded)

        return cost(vans.load + customer.load) - cost(vans.load)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        capacity, upgrade = notes.routes
        if upgrade is None:
            return notes
        longer = jnp.clip(times(insertion.detour.longer_km, self.settings.km_grains), -_LONGEST_LEG, _LONGEST_LEG)
        length = add(upgrade.length, insertion.route, longer.astype(jnp.int32))
        dearer = upgrade.dearer + times(length - upgrade.length, upgrade.km_price)
        return Notes(routes=(capacity, upgrade._replace(dearer=dearer, length=length)))

    def finish(
        self, routes: tuple[Array, _Upgrade | None], vans: Vans, may_change: Array, objections: list[Array]
    ) -> Vans:
        """Each route wishes for the type that looks cheapest, and the earlier ones get it while some are spare."""
        if (upgrade := routes[1]) is None:
            return vans
        fleet, types = self.problem.vans, jnp.arange(self.shape.van_types)
        spare, load, length = upgrade.spare - self._in_use(vans), vans.load[:, None], upgrade.length[:, None]
        overload = times(excess(load, fleet.capacity), self.prices.penalties.overload)
        costs = sum(objections, times(length, self.settings.van_km_prices) + overload)
        if tours := vans.links and tours_of(vans):  # the first trip wishes for all
            costs = total(jnp.where(tours.all[:, :, None], costs, 0), axis=1)
            may_change = jnp.any(tours.all & may_change, axis=1) & tours.is_first
        costs += fleet.fixed_cost
        is_at_home = (fleet.home == NOBODY) | ((fleet.home == vans.start[:, None]) & (fleet.home == vans.end[:, None]))
        wish = argmin(jnp.where((types == vans.vehicle[:, None]) | ((spare > 0) & is_at_home), costs, NEVER))
        wish = jnp.where(may_change & (vans.size > 0) & (wish != vans.vehicle), wish, NOBODY)
        places = jnp.arange(wish.size)
        rivals = jnp.sum((wish == wish[:, None]) & (places < places[:, None]), axis=1)
        vehicle = jnp.where((wish != NOBODY) & (rivals < at(spare, wish)), wish, vans.vehicle)
        vehicle = tours.of_first(vehicle) if tours else vehicle
        # A little overload looks cheaper than a larger van, even where no other van has room for it.
        used = fleet.available - upgrade.spare + self._in_use(vans._replace(vehicle=vehicle))
        shrinks = at(fleet.capacity, vehicle) < at(fleet.capacity, vans.vehicle)
        return vans._replace(vehicle=jnp.where(shrinks & is_too_small(self.problem, used), vans.vehicle, vehicle))


def is_too_small(problem: Problem, used: Array) -> Array:
    """A fleet smaller than the demand is cheap, and a dead end: no rearranging can make it feasible."""
    demand = problem.terms.total_load
    return jnp.sum(jnp.minimum(times(used, problem.vans.capacity), demand)) < demand * (1 - 2**-20)
