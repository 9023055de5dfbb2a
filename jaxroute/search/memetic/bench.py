"""The bench: the few routes that a step works on, copied out of the solution and laid end to end.

A step costs the same whatever the size of the instance, and one that is rejected has nothing to undo.
Axes: R routes, of which the last few are empty, and L slots. A route is a head and then its customers, and each slot
stands for the leg that leaves it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add_rows, at, choose, distinct, put_rows, row, shifted, sums_before, walked
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import NOWHERE, Charges, Solution, Stock, Stops, Tallies, Vans
from jaxroute.search.memetic.tours import (
    Tours,
    links_on_bench,
    links_to_store,
    takes_a_vehicle,
    tours_of,
    with_other_trips,
)
from jaxroute.search.problem.arrays import UNUSED, Problem
from jaxroute.search.problem.pricing import Road, road, site_of
from jaxroute.search.problem.shape import Shape

LEAST_EMPTY = 4  # routes, any of which a step may open


class Bench(NamedTuple):
    stop: Array  # [L] a customer, or NOBODY for a head or a free slot
    route: Array  # [L]
    vans: Vans  # [R]
    head: Array  # [R] slots
    stock: Stock = UNUSED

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
    is_arrival: Array = UNUSED  # at the slot's own stop. With mixed loads, a truck may be at that supplier already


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
    return Bench(stop, route, vans, head, solution.stock), members


def assert_bench(shape: Shape, bench: Bench) -> None:
    import chex

    chex.assert_shape([bench.stop, bench.route], (shape.stops,))
    chex.assert_tree_shape_prefix((bench.vans, bench.head), (shape.routes,))
    chex.assert_type(
        jax.tree.leaves(bench._replace(vans=bench.vans._replace(loading=UNUSED, arrival=UNUSED))), jnp.int32
    )


def leaders_of(bench: Bench) -> Array:
    """[R]"""
    return jnp.where(bench.vans.size > 0, at(bench.stop, bench.head + 1), NOBODY)


def legs_of(context: Context, bench: Bench) -> Legs:
    shape, features, following = context.shape, context.shape.features, shifted(bench.stop, -1, NOBODY)
    start, end = at(bench.vans.start, bench.route), at(bench.vans.end, bench.route)
    if shape.docks == 1:  # a constant saves a CPU two look-ups
        start = end = jnp.int32(0)
    site = site_of(context.shape, context.problem, bench.stop)
    origin = jnp.where(bench.stop == NOBODY, shape.customers + start, site)
    destination = jnp.where(following == NOBODY, shape.customers + end, shifted(site, -1))
    is_driven = (bench.stop != NOBODY) | (following != NOBODY)
    tours, is_one_way = bench.vans.links and tours_of(bench.vans), UNUSED
    if features.roads:
        is_one_way = (at(context.problem.fleet.returns, bench.vans.vehicle) == 0) & (tours.is_last if tours else True)
        is_driven &= (following != NOBODY) | ~at(is_one_way, bench.route)
    may_idle = shape.docks > 1 or features.roads
    way = road(shape, context.problem, origin, jnp.where(is_driven, destination, origin) if may_idle else destination)
    is_arrival = (origin != shifted(origin, 1)) | ~context.problem.terms.mixed if features.mixed else UNUSED
    return Legs(origin, destination, way, following == NOBODY, tours, is_one_way, is_arrival)


def loads_at(problem: Problem, bench: Bench, stop: Array) -> Array:
    """What is handed over at these nodes; 0 for NOBODY."""
    return (stop != NOBODY) * at(bench.stock.amount if bench.stock else problem.nodes.load, stop)


def loaded(context: Context, bench: Bench, stop: Array, route: Array, count: Array, sign: int = 1) -> Vans:
    """The routes with the loads of the first `count` of these stops added, or taken away."""
    vans, loads = bench.vans, sign * loads_at(context.problem, bench, stop)
    if vans.cargo is None:
        return vans._replace(load=add_rows(vans.load, route, loads, count))
    times_demand = jnp.where(context.is_pickup, loads, sign * (stop != NOBODY))
    cargo = times_demand[:, None] * at(context.problem.nodes.demand, stop)
    load, cargo = add_rows((vans.load, vans.cargo), (route, route), (loads, cargo), count)
    return vans._replace(load=load, cargo=cargo)


def with_amounts(problem: Problem, stock: Stock, visits: Array, amounts: Array, count: Array) -> Stock:
    """The stock with the first `count` of these visits taking other amounts."""
    left = add_rows(stock.left, at(problem.nodes.offer, visits), at(stock.amount, visits) - amounts, count)
    return Stock(put_rows(stock.amount, visits, amounts, count), left)


def gates_of(shape: Shape, vans: Vans) -> Array:
    return vans.start * shape.doors + vans.door


def _routes_in_use(vans: Vans) -> Array:
    """Up to the last that isn't empty."""
    return jnp.max(jnp.where(vans.size > 0, jnp.arange(vans.size.size) + 1, 0))


def tallied(context: Context, tallies: Tallies, vans: Vans, sign: int = 1) -> Tallies:
    """With these routes added, or taken away."""
    shape, inward = context.shape, jnp.int32(context.is_pickup)
    weight, gates, pairs = sign * (vans.size > 0), gates_of(shape, vans), vans.vehicle * shape.docks
    cargo = sign * (0 if vans.cargo is None else vans.cargo)
    entries = [  # a table, where each route counts in it, and with how much
        (tallies.used, vans.vehicle, sign * takes_a_vehicle(vans)),
        (tallies.surplus, pairs + vans.end, weight),
        (0 * tallies.surplus, pairs + vans.start, weight),
        (tallies.users, gates, (1 - inward) * weight),
        (tallies.flow, gates, (1 - inward) * cargo),
        (tallies.trucks, gates, inward * weight),
        (tallies.inflow, gates if shape.features.mixed else vans.start, inward * cargo),
    ]
    tables, indices, amounts = zip(*((None, None, None) if entry[0] is None else entry for entry in entries))
    used, arriving, leaving, *at_doors = add_rows(tables, indices, amounts, _routes_in_use(vans))
    return Tallies(used, arriving - leaving, *at_doors)


def facing(context: Context, tallies: Tallies) -> Tallies:
    """With the doors of the step's side in `users` and `flow`. Doing it again changes them back."""
    if tallies.trucks is None:
        return tallies
    turned = tallies._replace(users=tallies.trucks, trucks=tallies.users, flow=tallies.inflow, inflow=tallies.flow)
    return choose(context.is_pickup, turned, tallies)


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


def restocked(solution: Solution, stock: Stock) -> Solution:
    """With these amounts, and without the visits that no longer take any."""
    is_dropped = (stock.amount == 0) & (solution.stock.amount > 0)
    return solution._replace(stops=choose(is_dropped, NOWHERE, solution.stops), stock=stock)
