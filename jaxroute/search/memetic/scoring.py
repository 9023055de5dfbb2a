"""A solution's cost and breaches, and the objective that annealing follows."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import at, excess, times, total
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Solution, door_users, needs, vans_in_use
from jaxroute.search.pricing import trip_costs, trips


class Score(NamedTuple):
    cost: Array
    relief: Array  # the discount on trucks and forklift trips that are nearly empty
    excesses: Array  # [3] overload, overtime and shortage
    breaches: Array  # a count of all other broken rules


def penalty(score: Score, weights: Array, breach_price: Array) -> Array:
    overload, overtime, shortage = times(score.excesses, weights)
    return overload + overtime + shortage + times(score.breaches, breach_price)


def _soft_count(load: Array, capacity: Array, softness: Array) -> Array:
    """How many trucks or trips `load` is charged for: the last of them only in part, if it is nearly empty."""
    full = jnp.floor(load * (1 / capacity))
    part = times(load - times(full, capacity), 2.0**12 / (softness * capacity))
    return full + jnp.clip(part, 0, 2.0**12) * 2.0**-12


def dock_tolls(context: Context, solution: Solution, demand: Array) -> Array:
    """[D * doors] What more forklift trips and pickups would cost, if `demand` left by each door."""
    shape, problem, settings, prices = context
    assert solution.flow is not None and solution.inbound is not None

    def more(load: Array, capacity: Array, softness: Array) -> Array:
        return _soft_count(load + demand, capacity, softness) - _soft_count(load, capacity, softness)

    trip_cost = trip_costs(shape, problem, solution.inbound).reshape(solution.flow.shape)
    forklifts = times(more(solution.flow, problem.terms.forklift_capacity, prices.forklift_softness), trip_cost)
    trucks = times(more(needs(shape, solution.flow), settings.truck_load, prices.truck_softness), settings.truck_price)
    return jnp.sum(forklifts, axis=1) + jnp.repeat(jnp.sum(trucks, axis=1), shape.doors)


def score_of(context: Context, solution: Solution) -> Score:
    shape, problem = context.shape, context.problem
    routes, vans, zero = solution.routes, problem.vans, jnp.float32(0)
    capacity, cost, relief = at(vans.capacity, routes.vehicle), total(routes.cost), zero
    overtime, missing = (zero if column is None else total(column) for column in (routes.overtime, routes.missing))
    breaches, shortage = missing + jnp.sum(excess(vans_in_use(shape, routes), vans.available)), zero
    if shape.features.doors:
        doors_used = jnp.sum(jnp.any(door_users(shape, routes), axis=2), axis=1)
        breaches += jnp.sum(excess(problem.docks.outbound_due, doors_used))
    if solution.pickups is not None:
        pickups, (dock_cost, relief, idle_doors) = solution.pickups, _score_docks(context, solution)
        cost += dock_cost + total(pickups.cost)
        overtime, shortage = overtime + total(pickups.overtime), times(jnp.sum(pickups.shortage), 1)
        too_many = excess(jnp.sum(pickups.used, axis=0), problem.trucks.available)
        breaches += idle_doors + jnp.sum(pickups.missing) + jnp.sum(too_many)
    # A fleet smaller than the demand is cheap, and a dead end: no rearranging can make it feasible.
    room = total(times(capacity - routes.load, routes.size > 0))
    breaches += room < 0
    overload = times(jnp.sum(excess(routes.load, capacity)), 1)
    excesses = jnp.stack([overload, overtime, shortage])
    return Score(
        cost, relief, jnp.where(excesses > 0, jnp.maximum(excesses, context.settings.least_excesses), 0), breaches
    )


def _score_docks(context: Context, solution: Solution) -> tuple[Array, Array, Array]:
    shape, problem, settings, prices = context
    assert solution.flow is not None and solution.inbound is not None
    flow, need, capacity = solution.flow, needs(shape, solution.flow), problem.terms.forklift_capacity
    trip_cost = trip_costs(shape, problem, solution.inbound).reshape(flow.shape)
    cost = total(times(trips(flow, capacity), trip_cost))
    relief = cost - total(times(_soft_count(flow, capacity, prices.forklift_softness), trip_cost))
    spared = trips(need, settings.truck_load) - _soft_count(need, settings.truck_load, prices.truck_softness)
    idle_doors = jnp.sum(excess(problem.docks.inbound_due, jnp.sum(need > 0, axis=1)))
    return cost, relief + total(times(spared, settings.truck_price)), idle_doors
