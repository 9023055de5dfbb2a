"""What a delivery's goods cost at its dock, in forklift trips and pickup trucks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, sum_of_rows, times, total
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.dock.unloading import DOOR_PARTS
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState, Routes
from jaxroute.search.memetic.solution.subproblem import door_ids_of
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


def _mixed_trip_costs(problem: Problem, dock_state: DockState) -> Array:
    """[D, doors, C]"""
    crossing, sideways = problem.docks.crossing_cost[:, None, None], problem.docks.sideways_cost[:, None, None]
    return times(crossing, 1) + times(sideways, dock_state.apart * (1 / DOOR_PARTS))


def _soft_count(load: Array, capacity: Array, softness: Array) -> Array:
    """How many trucks or trips `load` is charged for: the last of them only in part, if it is nearly empty."""
    full = jnp.floor(load * (1 / capacity))
    part = times(load - times(full, capacity), _STEPS / (softness * capacity))
    return full + jnp.clip(part, 0, _STEPS) * (1 / _STEPS)


def forklift_charges(context: Context, dock_state: DockState) -> DockCharges:
    """What the goods that leave by each door cost at their dock."""
    shape, problem, settings, prices, _ = context
    assert dock_state.tallies.flow is not None and dock_state.inbound is not None
    flow, need, capacity = (
        dock_state.tallies.flow.reshape(-1),
        by_dock(shape, dock_state.tallies.flow),
        problem.terms.forklift_capacity,
    )
    each = (
        _mixed_trip_costs(problem, dock_state)
        if shape.features.mixed
        else trip_costs(shape, problem, dock_state.inbound)
    )
    each, pooled = each.reshape(-1), _pooled(problem, need.T).T
    cost = total(times(trips(flow, capacity), each))
    relief = cost - total(times(_soft_count(flow, capacity, prices.forklift_softness), each))
    spared = trips(pooled, settings.truck_load) - _soft_count(pooled, settings.truck_load, prices.truck_softness)
    idle_doors = jnp.sum(excess(problem.docks.inbound_due, jnp.sum(need > 0, axis=1)))
    needed = trips(pooled, settings.truck_load)
    trucks = total(times(needed, settings.truck_price))
    coming = trips(_pooled(problem, by_dock(shape, dock_state.tallies.inflow).T).T, settings.truck_load)
    short = jnp.sum(excess(needed, coming))
    return DockCharges(cost, relief + total(times(spared, settings.truck_price)), trucks, short, idle_doors)


class Docking(Rule):
    """The exact cost is no one route's: see `forklift_charges`. Only a truck with mixed goods is at fault by itself."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.pickups

    def price(self, routing: Routing) -> Price:
        assert routing.sub.routes.cargo is not None
        is_unmixed = self.is_pickup & ~self.problem.terms.mixed
        return Price(routes=Charges(violations=times(jnp.sum(routing.sub.routes.cargo > 0, axis=1) > 1, is_unmixed)))

    def prepare(self, routing: Routing) -> Notes:
        routes, dock_state = routing.sub.routes, routing.dock_state
        assert dock_state.tallies.flow is not None and dock_state.inbound is not None
        flow, need = (
            at(dock_state.tallies.flow, door_ids_of(self.shape, routes)),
            at(by_dock(self.shape, dock_state.tallies.flow), routes.start),
        )
        each = trip_cost(self.problem, routes.start, at(dock_state.inbound, routes.start).T, routes.door)
        if self.shape.features.mixed:
            each = at(
                _mixed_trip_costs(self.problem, dock_state).reshape(-1, self.shape.commodities),
                door_ids_of(self.shape, routes),
            ).T
        inflow = at(by_dock(self.shape, dock_state.tallies.inflow), routes.start)
        left = self.settings.pickups.supply - jnp.sum(dock_state.tallies.flow, axis=0)
        return Notes(routes=_Share(flow.T, need.T, inflow.T, each, left if self.shape.features.skipping else None))

    def estimate_by_route(self, noted: _Share, routes: Routes, customer: Nodes) -> Array:
        def more(load: Array, added: Array, capacity: Array, softness: Array) -> Array:
            return _soft_count(load + added, capacity, softness) - _soft_count(load, capacity, softness)

        demand = customer.demand[:, None]
        forklifts = more(noted.flow, demand, self.problem.terms.forklift_capacity, self.prices.forklift_softness)
        short = jnp.clip(noted.need + demand - noted.inflow, 0, demand)
        need, demand = _pooled(self.problem, noted.need), _pooled(self.problem, demand)
        trucks = more(need, demand, self.settings.truck_load, self.prices.truck_softness)
        estimate_by_route = sum_of_rows(times(forklifts, noted.trip_cost) + times(trucks, self.settings.truck_price))
        estimate_by_route += times(sum_of_rows(short), 2 * self.prices.balance)
        if noted.left is not None:
            shortage = jnp.sum(excess(customer.demand, jnp.maximum(noted.left, 0)))
            estimate_by_route += times(shortage, self.prices.penalties.shortage)
        return jnp.where(self.is_pickup, 0, estimate_by_route)

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        share, demand = notes.routes, insertion.detour.customer.demand[:, None]
        is_at_dock = routes.start == at(routes.start, insertion.route)
        is_at_door = is_at_dock & (routes.door == at(routes.door, insertion.route))
        left = None if share.left is None else share.left - insertion.detour.customer.demand
        flow, need = share.flow + is_at_door * demand, share.need + is_at_dock * demand
        return Notes(routes=share._replace(flow=flow, need=need, left=left))
