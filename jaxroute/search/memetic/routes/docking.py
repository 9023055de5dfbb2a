"""What a delivery's goods cost at its dock, in forklift trips and pickup trucks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, sum_of_rows, times, total
from jaxroute.search.memetic.bench import gates_of
from jaxroute.search.memetic.pickups.doors import DOOR_PARTS
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Rule, Scene
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Vans, Yard
from jaxroute.search.problem.arrays import Customers, Problem
from jaxroute.search.problem.pricing import trip_cost, trip_costs, trips
from jaxroute.search.problem.shape import Features, Shape

_STEPS = 2.0**12  # in which the last truck or trip is charged


class _Share(NamedTuple):
    """[C, R] Of the door and the dock that each route leaves from."""

    flow: Array
    need: Array
    trip_cost: Array
    left: Array | None  # [C] at the suppliers. It matters where a customer can be left out


def dock_needs(shape: Shape, yard: Yard) -> Array:
    """[D, C]"""
    assert yard.tallies.flow is not None
    return sum_of_rows(yard.tallies.flow.reshape(shape.docks, shape.doors, -1).swapaxes(0, 1))


def jobs_of(context: Context, yard: Yard) -> Array:
    """[P, jobs] What the docks need of each pool."""
    shape, need = context.shape, dock_needs(context.shape, yard)
    if not shape.features.mixed:
        return need.T
    pool = jnp.where(context.problem.terms.mixed, 0, jnp.arange(shape.commodities))
    return jnp.where(pool == jnp.arange(shape.pools)[:, None, None], need, 0).reshape(shape.pools, -1)


def _pooled(problem: Problem, loads: Array) -> Array:
    """[C, ·] With mixed loads, the first commodity stands for all."""
    if problem.terms.mixed is None:
        return loads
    return jnp.where(problem.terms.mixed, (jnp.arange(len(loads)) == 0)[:, None] * sum_of_rows(loads), loads)


def _mixed_trip_costs(problem: Problem, yard: Yard) -> Array:
    """[D, doors, C]"""
    crossing, sideways = problem.docks.crossing_cost[:, None, None], problem.docks.sideways_cost[:, None, None]
    return times(crossing, 1) + times(sideways, yard.apart * (1 / DOOR_PARTS))


def _soft_count(load: Array, capacity: Array, softness: Array) -> Array:
    """How many trucks or trips `load` is charged for: the last of them only in part, if it is nearly empty."""
    full = jnp.floor(load * (1 / capacity))
    part = times(load - times(full, capacity), _STEPS / (softness * capacity))
    return full + jnp.clip(part, 0, _STEPS) * (1 / _STEPS)


def forklift_charges(context: Context, yard: Yard) -> tuple[Array, Array, Array]:
    """The forklifts' cost, the discount on trips and trucks that are nearly empty, and inbound doors that are idle."""
    shape, problem, settings, prices = context
    assert yard.tallies.flow is not None and yard.inbound is not None
    flow, need, capacity = yard.tallies.flow.reshape(-1), dock_needs(shape, yard), problem.terms.forklift_capacity
    each = _mixed_trip_costs(problem, yard) if shape.features.mixed else trip_costs(shape, problem, yard.inbound)
    each, pooled = each.reshape(-1), _pooled(problem, need.T).T if shape.features.mixed else need
    cost = total(times(trips(flow, capacity), each))
    relief = cost - total(times(_soft_count(flow, capacity, prices.forklift_softness), each))
    spared = trips(pooled, settings.truck_load) - _soft_count(pooled, settings.truck_load, prices.truck_softness)
    idle_doors = jnp.sum(excess(problem.docks.inbound_due, jnp.sum(need > 0, axis=1)))
    return cost, relief + total(times(spared, settings.truck_price)), idle_doors


class Docking(Rule):
    """The exact cost is no one route's: see `forklift_charges`, and the package `pickups`."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.pickups

    def survey(self, scene: Scene) -> Notes:
        vans, yard = scene.bench.vans, scene.yard
        assert yard.tallies.flow is not None and yard.inbound is not None
        flow, need = at(yard.tallies.flow, gates_of(self.shape, vans)), at(dock_needs(self.shape, yard), vans.start)
        each = trip_cost(self.problem, vans.start, at(yard.inbound, vans.start).T, vans.door)
        offers, commodities = self.problem.offers, jnp.arange(self.shape.commodities)
        supply = jnp.sum(offers.supply, axis=1)
        if self.shape.features.mixed:
            each = at(_mixed_trip_costs(self.problem, yard).reshape(-1, commodities.size), gates_of(self.shape, vans)).T
            supply = jnp.sum(jnp.where(offers.commodity == commodities[:, None, None], offers.supply, 0), axis=(1, 2))
        left = supply - jnp.sum(yard.tallies.flow, axis=0)
        return Notes(routes=_Share(flow.T, need.T, each, left if self.shape.features.skipping else None))

    def toll(self, routes: _Share, vans: Vans, customer: Customers) -> Array:
        def more(load: Array, added: Array, capacity: Array, softness: Array) -> Array:
            return _soft_count(load + added, capacity, softness) - _soft_count(load, capacity, softness)

        demand = customer.demand[:, None]
        forklifts = more(routes.flow, demand, self.problem.terms.forklift_capacity, self.prices.forklift_softness)
        need, demand = _pooled(self.problem, routes.need), _pooled(self.problem, demand)
        trucks = more(need, demand, self.settings.truck_load, self.prices.truck_softness)
        toll = sum_of_rows(times(forklifts, routes.trip_cost) + times(trucks, self.settings.truck_price))
        if routes.left is None:
            return toll
        shortage = jnp.sum(excess(customer.demand, jnp.maximum(routes.left, 0)))
        return toll + times(shortage, self.prices.penalties.shortage)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        share, demand = notes.routes, insertion.detour.customer.demand[:, None]
        is_at_dock = vans.start == at(vans.start, insertion.route)
        is_at_door = is_at_dock & (vans.door == at(vans.door, insertion.route))
        left = None if share.left is None else share.left - insertion.detour.customer.demand
        return Notes(
            routes=_Share(share.flow + is_at_door * demand, share.need + is_at_dock * demand, share.trip_cost, left)
        )
