"""What a delivery's goods cost at its dock, in forklift trips and pickup trucks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, sum_of_rows, times, total
from jaxroute.search.memetic.bench import gates_of
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.dock.unloading import DOOR_PARTS
from jaxroute.search.memetic.routes.rule import Insertion, Notes, Price, Rule, Scene
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Vans, Yard
from jaxroute.search.problem.arrays import Nodes, Problem
from jaxroute.search.problem.pricing import trip_cost, trip_costs, trips
from jaxroute.search.problem.profile import Features

_STEPS = 2.0**12  # in which the last truck or trip is charged


class _Share(NamedTuple):
    """[C, R] Of the door and the dock that each route leaves from."""

    flow: Array
    need: Array
    inflow: Array
    trip_cost: Array
    left: Array | None  # [C] at the suppliers. It matters where a customer can be left out


class DockCharges(NamedTuple):
    forklifts: Array
    relief: Array  # on trips and trucks that are nearly empty
    trucks: Array  # roughly what the fewest trucks that could meet the needs cost
    trucks_short: Array  # by how many that is more than the docks get
    idle_doors: Array  # inbound


def _pooled(problem: Problem, loads: Array) -> Array:
    """[C, ·] With mixed loads, the first commodity stands for all."""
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


def forklift_charges(context: Context, yard: Yard) -> DockCharges:
    """What the goods that leave by each door cost at their dock."""
    shape, problem, settings, prices, _ = context
    assert yard.tallies.flow is not None and yard.inbound is not None
    flow, need, capacity = (
        yard.tallies.flow.reshape(-1),
        by_dock(shape, yard.tallies.flow),
        problem.terms.forklift_capacity,
    )
    each = _mixed_trip_costs(problem, yard) if shape.features.mixed else trip_costs(shape, problem, yard.inbound)
    each, pooled = each.reshape(-1), _pooled(problem, need.T).T
    cost = total(times(trips(flow, capacity), each))
    relief = cost - total(times(_soft_count(flow, capacity, prices.forklift_softness), each))
    spared = trips(pooled, settings.truck_load) - _soft_count(pooled, settings.truck_load, prices.truck_softness)
    idle_doors = jnp.sum(excess(problem.docks.inbound_due, jnp.sum(need > 0, axis=1)))
    needed = trips(pooled, settings.truck_load)
    trucks = total(times(needed, settings.truck_price))
    coming = trips(_pooled(problem, by_dock(shape, yard.tallies.inflow).T).T, settings.truck_load)
    short = jnp.sum(excess(needed, coming))
    return DockCharges(cost, relief + total(times(spared, settings.truck_price)), trucks, short, idle_doors)


class Docking(Rule):
    """The exact cost is no one route's: see `forklift_charges`. Only a truck with mixed goods is at fault by itself."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.pickups

    def price(self, scene: Scene) -> Price:
        assert scene.bench.vans.cargo is not None
        is_unmixed = self.is_pickup & ~self.problem.terms.mixed
        return Price(routes=Charges(breaches=times(jnp.sum(scene.bench.vans.cargo > 0, axis=1) > 1, is_unmixed)))

    def survey(self, scene: Scene) -> Notes:
        vans, yard = scene.bench.vans, scene.yard
        assert yard.tallies.flow is not None and yard.inbound is not None
        flow, need = (
            at(yard.tallies.flow, gates_of(self.shape, vans)),
            at(by_dock(self.shape, yard.tallies.flow), vans.start),
        )
        each = trip_cost(self.problem, vans.start, at(yard.inbound, vans.start).T, vans.door)
        if self.shape.features.mixed:
            each = at(
                _mixed_trip_costs(self.problem, yard).reshape(-1, self.shape.commodities), gates_of(self.shape, vans)
            ).T
        inflow = at(by_dock(self.shape, yard.tallies.inflow), vans.start)
        left = self.settings.pickups.supply - jnp.sum(yard.tallies.flow, axis=0)
        return Notes(routes=_Share(flow.T, need.T, inflow.T, each, left if self.shape.features.skipping else None))

    def toll(self, routes: _Share, vans: Vans, customer: Nodes) -> Array:
        def more(load: Array, added: Array, capacity: Array, softness: Array) -> Array:
            return _soft_count(load + added, capacity, softness) - _soft_count(load, capacity, softness)

        demand = customer.demand[:, None]
        forklifts = more(routes.flow, demand, self.problem.terms.forklift_capacity, self.prices.forklift_softness)
        short = jnp.clip(routes.need + demand - routes.inflow, 0, demand)
        need, demand = _pooled(self.problem, routes.need), _pooled(self.problem, demand)
        trucks = more(need, demand, self.settings.truck_load, self.prices.truck_softness)
        toll = sum_of_rows(times(forklifts, routes.trip_cost) + times(trucks, self.settings.truck_price))
        toll += times(sum_of_rows(short), 2 * self.prices.balance)
        if routes.left is not None:
            shortage = jnp.sum(excess(customer.demand, jnp.maximum(routes.left, 0)))
            toll += times(shortage, self.prices.penalties.shortage)
        return jnp.where(self.is_pickup, 0, toll)

    def insert(self, notes: Notes, leg: object, vans: Vans, insertion: Insertion) -> Notes:
        share, demand = notes.routes, insertion.detour.customer.demand[:, None]
        is_at_dock = vans.start == at(vans.start, insertion.route)
        is_at_door = is_at_dock & (vans.door == at(vans.door, insertion.route))
        left = None if share.left is None else share.left - insertion.detour.customer.demand
        flow, need = share.flow + is_at_door * demand, share.need + is_at_dock * demand
        return Notes(routes=share._replace(flow=flow, need=need, left=left))
