"""What the goods that cross a dock cost there in forklift trips, and roughly in pickup trucks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import excess, sum_of_rows, times, total
from jaxroute.search.memetic.dock.needs import by_dock
from jaxroute.search.memetic.dock.unloading import DOOR_PARTS
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import trip_costs, trips

_STEPS = 2.0**12  # in which the last truck or trip is charged


class DockCharges(NamedTuple):
    forklifts: Array
    relief: Array  # on trips and trucks that are nearly empty
    trucks: Array  # roughly what the fewest trucks that could meet the needs cost
    trucks_short: Array  # by how many that is more than the docks get
    idle_doors: Array  # inbound


def pooled_loads(problem: Problem, loads: Array) -> Array:
    """[C, ·] With mixed loads, the first commodity stands for all."""
    return jnp.where(problem.terms.mixed, (jnp.arange(len(loads)) == 0)[:, None] * sum_of_rows(loads), loads)


def mixed_trip_costs(problem: Problem, dock_state: DockState) -> Array:
    """[D, doors, C] What a forklift trip costs, where each truck has a door of its own."""
    crossing, sideways = problem.docks.crossing_cost[:, None, None], problem.docks.sideways_cost[:, None, None]
    return times(crossing, 1) + times(sideways, dock_state.apart * (1 / DOOR_PARTS))


def soft_count(load: Array, capacity: Array, softness: Array) -> Array:
    """How many trucks or trips `load` is charged for: the last of them only in part, if it is nearly empty."""
    full = jnp.floor(load * (1 / capacity))
    part = times(load - times(full, capacity), _STEPS / (softness * capacity))
    return full + jnp.clip(part, 0, _STEPS) * (1 / _STEPS)


def forklift_charges(context: Context, dock_state: DockState) -> DockCharges:
    """What the goods that leave by each door cost at their dock."""
    shape, problem, settings, prices = context[:4]
    assert dock_state.tallies.flow is not None and dock_state.inbound is not None
    flow, need, capacity = (
        dock_state.tallies.flow.reshape(-1),
        by_dock(shape, dock_state.tallies.flow),
        problem.terms.forklift_capacity,
    )
    each = (
        mixed_trip_costs(problem, dock_state)
        if shape.features.mixed
        else trip_costs(shape, problem, dock_state.inbound)
    )
    each, pooled = each.reshape(-1), pooled_loads(problem, need.T).T
    cost = total(times(trips(flow, capacity), each))
    relief = cost - total(times(soft_count(flow, capacity, prices.forklift_softness), each))
    spared = trips(pooled, settings.truck_load) - soft_count(pooled, settings.truck_load, prices.truck_softness)
    idle_doors = jnp.sum(excess(problem.docks.inbound_due, jnp.sum(need > 0, axis=1)))
    needed = trips(pooled, settings.truck_load)
    trucks = total(times(needed, settings.truck_price))
    coming = trips(pooled_loads(problem, by_dock(shape, dock_state.tallies.inflow).T).T, settings.truck_load)
    short = jnp.sum(excess(needed, coming))
    return DockCharges(cost, relief + total(times(spared, settings.truck_price)), trucks, short, idle_doors)
