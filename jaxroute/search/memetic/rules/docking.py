"""What a delivery's goods cost at its dock, in forklift trips and pickup trucks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, sum_of_rows, times
from jaxroute.search.memetic.dock.forklifts import mixed_trip_costs, pooled_loads, soft_count
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import door_ids_of
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.pricing import trip_cost
from jaxroute.search.problem.profile import Features


class _Share(NamedTuple):
    """[C, R] Of the door and the dock that each route leaves from."""

    flow: Array
    need: Array
    inflow: Array
    trip_cost: Array
    left: Array | None  # [C] at the suppliers. It matters where a customer can be left out


class Docking(Rule):
    """The exact cost is no one route's: see `forklift_charges`. Only a truck with mixed goods is at fault by itself."""

    @staticmethod
    def applies(features: Features) -> bool:
        return features.pickups

    def price(self, routing: Routing) -> Price:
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
                mixed_trip_costs(self.problem, dock_state).reshape(-1, self.shape.commodities),
                door_ids_of(self.shape, routes),
            ).T
        inflow = at(by_dock(self.shape, dock_state.tallies.inflow), routes.start)
        left = self.settings.pickups.supply - jnp.sum(dock_state.tallies.flow, axis=0)
        return Notes(routes=_Share(flow.T, need.T, inflow.T, each, left if self.shape.features.skipping else None))

    def estimate_by_route(self, noted: _Share, routes: Routes, customer: Nodes) -> Array:
        def more(load: Array, added: Array, capacity: Array, softness: Array) -> Array:
            return soft_count(load + added, capacity, softness) - soft_count(load, capacity, softness)

        demand = customer.demand[:, None]
        forklifts = more(noted.flow, demand, self.problem.terms.forklift_capacity, self.prices.forklift_softness)
        short = jnp.clip(noted.need + demand - noted.inflow, 0, demand)
        need, demand = pooled_loads(self.problem, noted.need), pooled_loads(self.problem, demand)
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
