"""The bench: the few routes that a step works on, copied out of the solution and laid end to end.

A step costs the same whatever the size of the instance, and one that is rejected has nothing to undo.
Axes: R routes, of which the last few are empty, and L slots. A route is a head and then its customers, and each slot
stands for the leg that leaves it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add_rows, at, distinct, put_rows, row, shifted, sums_before, walked
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Charges, Solution, Stops, Tallies, Vans
from jaxroute.search.memetic.tours import (
    Tours,
    links_on_bench,
    links_to_store,
    takes_a_vehicle,
    tours_of,
    with_other_trips,
)
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.pricing import Road, road
from jaxroute.search.problem.shape import Shape

LEAST_EMPTY = 4  # routes, any of which a step may open


class Bench(NamedTuple):
    stop: Array  # [L] a customer, or NOBODY for a head or a free slot
    route: Array  # [L]
    vans: Vans  # [R]
    head: Array  # [R] slots

    @property
    def slots_used(self) -> Array:
        return self.head[-1] + self.vans.size[-1] + 1

    @property
    def position(self) -> Array:
        """Of each customer, from 1; and 0 for any other slot."""
        return jnp.where(self.stop == NOBODY, 0, jnp.arange(self.stop.size) - at(self.head, self.route))


class Legs(NamedTuple):
    """[L] The bench as it is driven. An empty route has one leg, of no length."""

    origin: Array
    destination: Array
    way: Road
    is_last: Array
    tours: Tours = UNUSED
    is_one_way: Array = UNUSED  # [R] whether a route ends at its last customer


def with_sizes(bench: Bench, size: Array) -> Bench:
    return bench._replace(vans=bench.vans._replace(size=size), head=sums_before(size + 1))


def fetch(context: Context, solution: Solution, candidates: Array, room: Array) -> tuple[Bench, Array]:
    """The routes of some customers, in their order, as far as they fit; and the [R] customer that brought each."""
    shape, stops = context.shape, solution.stops
    leaders = jnp.where(candidates == NOBODY, NOBODY, at(stops.leader, candidates))
    if shape.features.tours:
        leaders = with_other_trips(context, solution, leaders, room)
        candidates = jnp.concatenate([candidates, leaders[candidates.size :]])
    places = distinct(leaders, solution.vans.size, room, jnp.int32(shape.routes - LEAST_EMPTY), shape.routes)
    leaders, members = (jnp.where(places == NOBODY, NOBODY, at(column, places)) for column in (leaders, candidates))
    vans, is_used = row(solution.vans, leaders), leaders != NOBODY
    cargo = None if vans.cargo is None else is_used[:, None] * vans.cargo
    vans = vans._replace(size=is_used * vans.size, load=is_used * vans.load, cargo=cargo)
    vans = vans._replace(links=vans.links and links_on_bench(vans.links, is_used))
    head = sums_before(vans.size + 1)
    stop, route = walked(stops.successor, stops.leader, stops.position, leaders, head, shape.stops)
    return Bench(stop, route, vans, head), members


def assert_bench(shape: Shape, bench: Bench) -> None:
    import chex

    chex.assert_shape([bench.stop, bench.route], (shape.stops,))
    chex.assert_tree_shape_prefix((bench.vans, bench.head), (shape.routes,))
    chex.assert_type(jax.tree.leaves(bench._replace(vans=bench.vans._replace(loading=UNUSED))), jnp.int32)


def leaders_of(bench: Bench) -> Array:
    """[R]"""
    return jnp.where(bench.vans.size > 0, at(bench.stop, bench.head + 1), NOBODY)


def legs_of(context: Context, bench: Bench) -> Legs:
    shape, features, following = context.shape, context.shape.features, shifted(bench.stop, -1, NOBODY)
    start, end = (
        at(docks, bench.route) if features.several_docks else 0 for docks in (bench.vans.start, bench.vans.end)
    )
    origin = jnp.where(bench.stop == NOBODY, shape.customers + start, bench.stop)
    destination = jnp.where(following == NOBODY, shape.customers + end, following)
    is_driven = (bench.stop != NOBODY) | (following != NOBODY)
    tours, is_one_way = bench.vans.links and tours_of(bench.vans), UNUSED
    if features.open_routes:
        is_one_way = (at(context.problem.vans.returns, bench.vans.vehicle) == 0) & (tours.is_last if tours else True)
        is_driven &= (following != NOBODY) | ~at(is_one_way, bench.route)
    may_idle = features.joint or features.open_routes or (features.tours and features.several_docks)
    way = road(shape, context.problem, origin, jnp.where(is_driven, destination, origin) if may_idle else destination)
    return Legs(origin, destination, way, following == NOBODY, tours, is_one_way)


def loaded(context: Context, vans: Vans, stop: Array, route: Array, count: Array, sign: int = 1) -> Vans:
    """With the loads of the first `count` of these stops added to their routes, or taken away."""
    customers, weight = context.problem.customers, sign * (stop != NOBODY)
    cargo = None if vans.cargo is None else weight[:, None] * at(customers.demand, stop)
    routes = route, None if cargo is None else route
    load, cargo = add_rows((vans.load, vans.cargo), routes, (weight * at(customers.load, stop), cargo), count)
    return vans._replace(load=load, cargo=cargo)


def gates_of(shape: Shape, vans: Vans) -> Array:
    return vans.start * shape.doors + vans.door


def _routes_in_use(vans: Vans) -> Array:
    """Up to the last that isn't empty."""
    return jnp.max(jnp.where(vans.size > 0, jnp.arange(vans.size.size) + 1, 0))


def tallied(shape: Shape, tallies: Tallies, vans: Vans, sign: int = 1) -> Tallies:
    """With these routes added, or taken away."""
    weight, gates, pairs = sign * (vans.size > 0), gates_of(shape, vans), vans.vehicle * shape.docks
    leaving = None if tallies.surplus is None else 0 * tallies.surplus
    entries = [  # a table, where each route counts in it, and with how much
        (tallies.used, vans.vehicle, sign * takes_a_vehicle(vans)),
        (tallies.surplus, pairs + vans.end, weight),
        (leaving, pairs + vans.start, weight),
        (tallies.users, gates, weight),
        (tallies.flow, gates, None if vans.cargo is None else sign * vans.cargo),
    ]
    tables, indices, amounts = zip(*((None, None, None) if entry[0] is None else entry for entry in entries))
    used, arriving, leaving, users, flow = add_rows(tables, indices, amounts, _routes_in_use(vans))
    return Tallies(used, None if leaving is None else arriving - leaving, users, flow)


def stored(solution: Solution, bench: Bench, charges: Charges, troubles: Array, is_wanted: Array) -> Solution:
    """The solution with the bench's routes in place of those that were fetched. `troubles` has the flags of each."""
    leaders, routes = leaders_of(bench), _routes_in_use(bench.vans)
    successor = shifted(bench.stop, -1, NOBODY)
    stops = Stops(successor, at(leaders, bench.route), bench.position, at(troubles, bench.route))
    stops = put_rows(
        solution.stops, bench.stop, stops, is_wanted * at(bench.head + bench.vans.size + 1, routes - 1), may_skip=True
    )
    vans = bench.vans._replace(links=bench.vans.links and links_to_store(bench.vans, leaders))
    vans, charges = put_rows(
        (solution.vans, solution.charges), leaders, (vans, charges), is_wanted * routes, may_skip=True
    )
    return solution._replace(stops=stops, vans=vans, charges=charges)
