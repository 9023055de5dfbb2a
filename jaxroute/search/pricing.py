"""The costs that both algorithms share: a leg, a stop and the forklifts."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxroute.search.kernel import at, excess, times
from jaxroute.search.problem import Customers, Fleet, Problem, Shape, Terms


class Leg(NamedTuple):
    km: Array
    ticks: Array
    pull: Array
    is_missing: Array  # 1 where there is no road; the leg then has no length


def leg(shape: Shape, problem: Problem, vehicle: Fleet, origin: ArrayLike, destination: ArrayLike) -> Leg:
    """`vehicle` is one row of a fleet."""
    roads, cell = problem.roads, jnp.asarray(origin) * shape.sites + destination
    km = at(roads.distance, cell)
    is_missing = jnp.zeros_like(km)
    if shape.features.missing_roads:
        km, is_missing = jnp.where(km == jnp.inf, 0, km), (km == jnp.inf).astype(jnp.float32)
    ticks = times(km, vehicle.pace)
    if roads.duration is not None:
        ticks += at(roads.duration, cell)
    return Leg(km, ticks, km * roads.level_pull if roads.pull is None else at(roads.pull, cell), is_missing)


def leg_cost(shape: Shape, terms: Terms, vehicle: Fleet, road: Leg, aboard: ArrayLike) -> Array:
    cost = times(road.km, vehicle.distance_cost)
    if shape.features.weighed:
        cost += times(road.pull, vehicle.curb_cost) + times(road.pull * terms.load_cost, aboard)
    return cost


class Visit(NamedTuple):
    leave: Array
    cost: Array  # of being early or late
    overtime: Array  # past a hard deadline


def visit(shape: Shape, terms: Terms, customer: Customers, arrive: Array) -> Visit:
    """After a missed deadline the clock goes on from the deadline, so one delay isn't counted at every stop."""
    start = jnp.where(terms.waits, jnp.maximum(arrive, customer.earliest), arrive)
    cost = times(excess(customer.earliest, arrive), terms.early_cost)
    overtime = jnp.zeros_like(arrive)
    if shape.features.soft_windows:
        cost += times(excess(arrive, customer.latest), terms.late_cost)
    if shape.features.due_times:
        overtime = excess(arrive, customer.deadline)
        start = jnp.minimum(start, customer.deadline)
    return Visit(start + customer.stay, cost, overtime)


def trip_costs(shape: Shape, problem: Problem, inbound: Array) -> Array:
    """[D, doors, C] What a forklift trip costs, given the [D, C] inbound door of each commodity."""
    docks = problem.docks
    doors_along = jnp.abs(inbound[:, None, :] - jnp.arange(shape.doors)[:, None])
    return times(docks.crossing_cost, 1)[:, None, None] + times(docks.sideways_cost[:, None, None], doors_along)


def trips(load: Array, capacity: Array) -> Array:
    return lax.div(load + capacity - 1, capacity)
