"""The costs that both algorithms share: a leg, a stop and the forklifts."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxroute.search.kernel import at, divided, excess, times
from jaxroute.search.problem.arrays import Fleet, Nodes, Problem, Terms
from jaxroute.search.problem.shape import Shape

FAR = 1e15  # km; stands in for a missing road where lengths are only compared


class Road(NamedTuple):
    km: Array
    duration: Array  # ticks on top of those that the vehicle's pace gives
    pull: Array
    is_missing: Array  # 1 where there is no road; it then has no length

    def ticks(self, pace: Array) -> Array:
        """The time that it takes at a vehicle's pace."""
        return times(self.km, pace) + self.duration


def road(
    shape: Shape, problem: Problem, origin: ArrayLike, destination: ArrayLike, profile: Array | None = None
) -> Road:
    """The road from one site to another, for the usual vehicle or for one with another `profile`."""
    roads, cell = problem.roads, jnp.asarray(origin) * shape.sites + destination
    cell = cell if profile is None else cell + profile * shape.sites**2
    km = at(roads.distance, cell)
    zero = is_missing = jnp.zeros_like(km)
    if shape.features.roads:
        km, is_missing = jnp.where(km == jnp.inf, 0, km), (km == jnp.inf).astype(jnp.float32)
    duration = zero if roads.duration is None else at(roads.duration, cell)
    return Road(km, duration, km if roads.pull is None else at(roads.pull, cell), is_missing)


def profile_of(shape: Shape, problem: Problem, vehicle: Array) -> Any:
    """Of some types; None where all have the same."""
    return at(problem.fleet.profile, vehicle) if shape.profiles > 1 else None


def site_of(shape: Shape, problem: Problem, node: Array) -> Array:
    """Its number in the matrices."""
    return at(problem.nodes.site, node) if shape.visits else node


def weight_cost(terms: Terms, curb_cost: Array, pull: Array, aboard: ArrayLike) -> Array:
    """The fuel that a vehicle's weight and its load take."""
    return times(pull, curb_cost) + times(pull * terms.load_cost, aboard)


def leg_cost(shape: Shape, terms: Terms, vehicle: Fleet, way: Road, aboard: ArrayLike) -> Array:
    """What driving a leg with a load costs."""
    cost = times(way.km, vehicle.distance_cost)
    return cost + weight_cost(terms, vehicle.curb_cost, way.pull, aboard) if shape.features.fuel else cost


class Visit(NamedTuple):
    leave: Array
    cost: Array  # of being early or late
    time_warp: Array  # past a hard deadline


def visit(shape: Shape, terms: Terms, customer: Nodes, arrive: Array) -> Visit:
    """After a missed deadline the clock goes on from the deadline, so one delay isn't counted at every stop."""
    start = (
        jnp.where(terms.waits, jnp.maximum(arrive, customer.earliest), arrive) if shape.features.deadlines else arrive
    )
    cost = times(excess(customer.earliest, arrive), terms.early_cost)
    time_warp = jnp.zeros_like(arrive)
    if shape.features.soft_windows:
        cost += times(excess(arrive, customer.latest), terms.late_cost)
    if shape.features.deadlines:
        time_warp = excess(arrive, customer.deadline)
        start = jnp.minimum(start, customer.deadline)
    return Visit(start + customer.stay, cost, time_warp)


def trip_cost(problem: Problem, dock: Array, inbound: Array | int, outbound: Array | int) -> Array:
    """What a forklift trip between two doors of a dock costs."""
    crossing, sideways = at(problem.docks.crossing_cost, dock), at(problem.docks.sideways_cost, dock)
    return times(crossing, 1) + times(sideways, jnp.abs(inbound - outbound))


def trip_costs(shape: Shape, problem: Problem, inbound: Array) -> Array:
    """[D, doors, C] given the [D, C] inbound door of each commodity."""
    docks, doors = jnp.arange(shape.docks)[:, None, None], jnp.arange(shape.doors)[:, None]
    return trip_cost(problem, docks, inbound[:, None, :], doors)


def door_ticks(problem: Problem, fixed: Array, dock: Array, load: Array) -> Array:
    """For how long a vehicle holds its door. `fixed` is the docks' time for loading, or for unloading."""
    return at(fixed, dock) + times(load, problem.terms.door_handling)


def trips(load: Array, capacity: Array) -> Array:
    """How many it takes to carry the load."""
    return divided(load + capacity - 1, capacity)
