"""The subproblem: the few routes that a step works on, copied out of the solution and laid end to end.

A step costs the same whatever the size of the instance, and one that is rejected has nothing to undo.
Axes: R routes, of which the last few are empty, and L slots. A route is a head and then its customers, and each slot
stands for the leg that leaves it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add_rows, at, choose, distinct, put_rows, row, shifted, sums_before, walked
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import NO_TURN, NOWHERE, Charges, Routes, Solution, Stock, Stops, Tallies
from jaxroute.search.memetic.solution.tours import (
    Tours,
    links_to_fetch,
    links_to_store,
    takes_a_vehicle,
    tours_of,
    with_other_trips,
)
from jaxroute.search.problem.arrays import UNUSED, Problem
from jaxroute.search.problem.pricing import Road, profile_of, road, site_of
from jaxroute.search.problem.shape import Shape

LEAST_EMPTY = 4  # routes, any of which a step may open


class Subproblem(NamedTuple):
    stop: Array  # [L] a customer, or NOBODY for a head or a free slot
    route: Array  # [L]
    routes: Routes  # [R]
    head: Array  # [R] slots
    stock: Stock = UNUSED

    @property
    def slots_used(self) -> Array:
        """By heads and stops."""
        return self.head[-1] + self.routes.size[-1] + 1

    @property
    def position(self) -> Array:
        """Of each customer, from 1; and 0 for any other slot."""
        return jnp.where(self.stop == NOBODY, 0, jnp.arange(self.stop.size) - at(self.head, self.route))


class Legs(NamedTuple):
    """[L] The subproblem as it is driven. An empty route has one leg, of no length."""

    origin: Array
    destination: Array
    way: Road
    is_last: Array
    tours: Tours = UNUSED
    is_one_way: Array = UNUSED  # [R] whether a route ends at its last customer
    is_arrival: Array = UNUSED  # at the slot's own stop. With mixed loads, a truck may be at that supplier already
    profile: Array = UNUSED  # of its vehicle, where they differ


def with_sizes(sub: Subproblem, size: Array) -> Subproblem:
    """The subproblem with routes of these sizes, and their heads moved to suit."""
    return sub._replace(routes=sub.routes._replace(size=size), head=sums_before(size + 1))


def fetch(context: Context, solution: Solution, candidates: Array, room: Array) -> tuple[Subproblem, Array]:
    """The routes of some customers, in their order, as far as they fit; and the [R] customer that brought each."""
    shape, stops = context.shape, solution.stops
    route_ids = jnp.where(candidates == NOBODY, NOBODY, at(stops.route_id, candidates))
    if shape.features.tours:
        route_ids = with_other_trips(context, solution, route_ids, room)
        candidates = jnp.concatenate([candidates, route_ids[candidates.size :]])
    places = distinct(route_ids, solution.routes.size, room, jnp.int32(shape.routes - LEAST_EMPTY), shape.routes)
    route_ids, members = (jnp.where(places == NOBODY, NOBODY, at(column, places)) for column in (route_ids, candidates))
    routes, is_used = row(solution.routes, route_ids), route_ids != NOBODY
    cargo = None if routes.cargo is None else is_used[:, None] * routes.cargo
    routes = routes._replace(size=is_used * routes.size, load=is_used * routes.load, cargo=cargo)
    routes = routes._replace(links=routes.links and links_to_fetch(routes.links, is_used))
    if routes.turn:
        no_turn = NO_TURN._replace(breaks=jnp.int32(0)) if shape.breaks else NO_TURN
        routes = routes._replace(turn=choose(is_used, routes.turn, no_turn))
    head = sums_before(routes.size + 1)
    stop, route = walked(stops.successor, stops.route_id, stops.position, route_ids, head, shape.stops)
    return Subproblem(stop, route, routes, head, solution.stock), members


def assert_subproblem(shape: Shape, sub: Subproblem) -> None:
    """Checks the shapes and types that the comments give."""
    import chex

    chex.assert_shape([sub.stop, sub.route], (shape.stops,))
    chex.assert_tree_shape_prefix((sub.routes, sub.head), (shape.routes,))
    untimed = sub.routes._replace(loading=UNUSED, arrival=UNUSED, turn=UNUSED, span=UNUSED)
    chex.assert_type(jax.tree.leaves(sub._replace(routes=untimed)), jnp.int32)


def route_ids_of(sub: Subproblem) -> Array:
    """[R] Each route's first stop, or NOBODY."""
    return jnp.where(sub.routes.size > 0, at(sub.stop, sub.head + 1), NOBODY)


def legs_of(context: Context, sub: Subproblem) -> Legs:
    """The leg that leaves each slot."""
    shape, features, following = context.shape, context.shape.features, shifted(sub.stop, -1, NOBODY)
    start, end = at(sub.routes.start, sub.route), at(sub.routes.end, sub.route)
    if shape.docks == 1:  # a constant saves a CPU two look-ups
        start = end = jnp.int32(0)
    site = site_of(context.shape, context.problem, sub.stop)
    origin = jnp.where(sub.stop == NOBODY, shape.customers + start, site)
    destination = jnp.where(following == NOBODY, shape.customers + end, shifted(site, -1))
    is_driven = (sub.stop != NOBODY) | (following != NOBODY)
    tours, is_one_way = sub.routes.links and tours_of(sub.routes), UNUSED
    if features.roads:
        is_one_way = (at(context.problem.fleet.returns, sub.routes.vehicle) == 0) & (tours.is_last if tours else True)
        is_driven &= (following != NOBODY) | ~at(is_one_way, sub.route)
    may_idle = shape.docks > 1 or features.roads
    profile = row(profile_of(shape, context.problem, sub.routes.vehicle), sub.route)
    driven_to = jnp.where(is_driven, destination, origin) if may_idle else destination
    way = road(shape, context.problem, origin, driven_to, profile)
    is_arrival = (origin != shifted(origin, 1)) | ~context.problem.terms.mixed if features.mixed else UNUSED
    return Legs(origin, destination, way, following == NOBODY, tours, is_one_way, is_arrival, profile)


def loads_at(problem: Problem, sub: Subproblem, stop: Array) -> Array:
    """What is handed over at these nodes; 0 for NOBODY."""
    return (stop != NOBODY) * at(sub.stock.amount if sub.stock else problem.nodes.load, stop)


def loaded(context: Context, sub: Subproblem, stop: Array, route: Array, count: Array, sign: int = 1) -> Routes:
    """The routes with the loads of the first `count` of these stops added, or taken away."""
    routes, loads = sub.routes, sign * loads_at(context.problem, sub, stop)
    if routes.cargo is None:
        return routes._replace(load=add_rows(routes.load, route, loads, count))
    times_demand = jnp.where(context.is_pickup, loads, sign * (stop != NOBODY))
    cargo = times_demand[:, None] * at(context.problem.nodes.demand, stop)
    load, cargo = add_rows((routes.load, routes.cargo), (route, route), (loads, cargo), count)
    return routes._replace(load=load, cargo=cargo)


def with_amounts(problem: Problem, stock: Stock, visits: Array, amounts: Array, count: Array) -> Stock:
    """The stock with the first `count` of these visits taking other amounts."""
    left = add_rows(stock.left, at(problem.nodes.offer, visits), at(stock.amount, visits) - amounts, count)
    return Stock(put_rows(stock.amount, visits, amounts, count), left)


def door_ids_of(shape: Shape, routes: Routes) -> Array:
    """Each route's door, numbered across all docks."""
    return routes.start * shape.doors + routes.door


def _routes_in_use(routes: Routes) -> Array:
    """Up to the last that isn't empty."""
    return jnp.max(jnp.where(routes.size > 0, jnp.arange(routes.size.size) + 1, 0))


def tallied(context: Context, tallies: Tallies, routes: Routes, sign: int = 1) -> Tallies:
    """With these routes added, or taken away."""
    shape, inward = context.shape, jnp.int32(context.is_pickup)
    weight, door_ids, pairs = sign * (routes.size > 0), door_ids_of(shape, routes), routes.vehicle * shape.docks
    cargo = sign * (0 if routes.cargo is None else routes.cargo)
    entries = [  # a table, where each route counts in it, and with how much
        (tallies.used, routes.vehicle, sign * takes_a_vehicle(routes)),
        (tallies.surplus, pairs + routes.end, weight),
        (0 * tallies.surplus, pairs + routes.start, weight),
        (tallies.users, door_ids, (1 - inward) * weight),
        (tallies.flow, door_ids, (1 - inward) * cargo),
        (tallies.trucks, door_ids, inward * weight),
        (tallies.inflow, door_ids if shape.features.mixed else routes.start, inward * cargo),
    ]
    tables, indices, amounts = zip(*((None, None, None) if entry[0] is None else entry for entry in entries))
    used, arriving, leaving, *at_doors = add_rows(tables, indices, amounts, _routes_in_use(routes))
    return Tallies(used, arriving - leaving, *at_doors)


def facing(context: Context, tallies: Tallies) -> Tallies:
    """With the doors of the step's side in `users` and `flow`. Doing it again changes them back."""
    if tallies.trucks is None:
        return tallies
    turned = tallies._replace(users=tallies.trucks, trucks=tallies.users, flow=tallies.inflow, inflow=tallies.flow)
    return choose(context.is_pickup, turned, tallies)


def stored(
    solution: Solution,
    sub: Subproblem,
    charges: Charges,
    troubles: Array,
    is_wanted: Array | bool,
    clocks: Any = UNUSED,
) -> Solution:
    """The solution with the subproblem's routes in place of those fetched. `troubles` has the flags of each."""
    route_ids, count = route_ids_of(sub), _routes_in_use(sub.routes)
    successor = shifted(sub.stop, -1, NOBODY)
    stops = Stops(successor, at(route_ids, sub.route), sub.position, at(troubles, sub.route))
    slots = is_wanted * at(sub.head + sub.routes.size + 1, count - 1)
    stops, clocks = put_rows((solution.stops, solution.clocks), sub.stop, (stops, clocks), slots, may_skip=True)
    routes = sub.routes._replace(links=sub.routes.links and links_to_store(sub.routes, route_ids))
    routes, charges = put_rows(
        (solution.routes, solution.charges), route_ids, (routes, charges), is_wanted * count, may_skip=True
    )
    return solution._replace(stops=stops, routes=routes, charges=charges, clocks=clocks)


def restocked(solution: Solution, stock: Stock) -> Solution:
    """With these amounts, and without the visits that no longer take any."""
    is_dropped = (stock.amount == 0) & (solution.stock.amount > 0)
    return solution._replace(stops=choose(is_dropped, NOWHERE, solution.stops), stock=stock)
