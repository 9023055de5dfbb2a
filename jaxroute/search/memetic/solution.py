"""One individual, as fixed-length arrays. Fields that the instance's features don't need are None.

Axes, besides those of `problem`: R route slots, U nodes, T trucks and V visits for one commodity.

A route is a ring of nodes through its head. Nodes are the N customers and then a head for each slot. The
last `van_options` slots are templates: routes that stay empty, so that opening a route is priced like any
other insertion.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add, at, put, update
from jaxroute.search.problem import Problem, Shape


class Nodes(NamedTuple):
    next: Array  # [U]
    previous: Array  # [U]
    route: Array  # [U] NOBODY for a customer that is waiting to be placed
    position: Array  # [U] 0 for a head
    leave: Array | None  # [U]
    busy: Array | None  # [U] ticks of driving and serving, up to leaving
    hard_by: Array | None  # [U] leaving later than this breaks a limit further on
    soft_by: Array | None  # [U] leaving later than this makes a punctual stop late
    slope: Array | None  # [U] what the stops further on pay for each tick of delay
    delivered: Array | None  # [U] load so far
    hauled: Array | None  # [U] pull so far


class Routes(NamedTuple):
    vehicle: Array  # [R]
    start: Array  # [R]
    end: Array  # [R]
    door: Array  # [R]
    size: Array  # [R]
    load: Array  # [R]
    cargo: Array | None  # [R, C]
    is_stale: Array  # [R] whether the fields below, and its nodes' times, are out of date
    cost: Array  # [R]
    km: Array | None  # [R]
    overtime: Array | None  # [R]
    missing: Array | None  # [R] legs without a road
    busy: Array | None  # [R]
    finish: Array | None  # [R]
    start_by: Array | None  # [R] the departure that makes it shortest


class Pickups(NamedTuple):
    """The pickups of one commodity; a solution stacks C of them.

    Visits are loaded in the order of their `turn`, each with as much as its supplier has left, its truck can
    take and its dock still needs. So the amounts follow by themselves when a customer changes dock.
    """

    truck: Array  # [V] NOBODY for a free slot
    offer: Array  # [V]
    rank: Array  # [V] the order of driving
    turn: Array  # [V] the order of loading
    vehicle: Array  # [T]
    dock: Array  # [T]
    limit: Array  # [T] it goes home with this load, even if not full
    need: Array  # [D] what the fields below were worked out for
    cost: Array
    shortage: Array
    overtime: Array
    missing: Array
    used: Array  # [K]
    longest: Array  # [D]


class Solution(NamedTuple):
    nodes: Nodes
    routes: Routes
    ready: Array  # [D]
    flow: Array | None  # [D * doors, C] the load that leaves by each outbound door
    inbound: Array | None  # [D, C] doors
    pickups: Pickups | None


def num_slots(shape: Shape) -> int:
    return shape.routes + shape.van_options


def head(shape: Shape, route: Array) -> Array:
    return shape.customers + route


def site(shape: Shape, node: Array, docks: Array, route: Array) -> Array:
    """Where `node` of `route` is. `docks` is `routes.start` for a node being left, else `routes.end`."""
    return jnp.where(node < shape.customers, node, shape.customers + (at(docks, route) if shape.docks > 1 else 0))


def gate(shape: Shape, routes: Routes, route: Array) -> Array:
    """A route's outbound door, numbered across all docks."""
    return at(routes.start, route) * shape.doors + at(routes.door, route)


def vans_in_use(shape: Shape, routes: Routes) -> Array:
    """[K]"""
    return jnp.sum((routes.vehicle == jnp.arange(shape.van_types)[:, None]) & (routes.size > 0), axis=1)


def door_users(shape: Shape, routes: Routes) -> Array:
    """[D, doors, R] Which routes leave by which door."""
    gates = jnp.where(routes.size > 0, routes.start * shape.doors + routes.door, NOBODY)
    return gates == jnp.arange(shape.docks * shape.doors).reshape(shape.docks, shape.doors, 1)


def needs(shape: Shape, flow: Array) -> Array:
    """[D, C]"""
    return jnp.sum(flow.reshape(shape.docks, shape.doors, -1), axis=1)


def unlink(shape: Shape, problem: Problem, solution: Solution, customer: Array) -> Solution:
    nodes = solution.nodes
    before, after = at(nodes.previous, customer), at(nodes.next, customer)
    solution = _carry(shape, problem, solution, at(nodes.route, customer), customer, -1)
    nodes = nodes._replace(next=put(nodes.next, before, after), previous=put(nodes.previous, after, before))
    return solution._replace(nodes=update(nodes, customer, route=NOBODY))


def link(shape: Shape, problem: Problem, solution: Solution, customer: Array, before: Array) -> Solution:
    nodes = solution.nodes
    route, after = at(nodes.route, before), at(nodes.next, before)
    nodes = update(nodes, customer, next=after, previous=before, route=route)
    nodes = nodes._replace(next=put(nodes.next, before, customer), previous=put(nodes.previous, after, customer))
    return _carry(shape, problem, solution, route, customer, +1)._replace(nodes=nodes)


def _carry(shape: Shape, problem: Problem, solution: Solution, route: Array, customer: Array, sign: int) -> Solution:
    routes = solution.routes
    routes = routes._replace(
        size=add(routes.size, route, sign),
        load=add(routes.load, route, sign * at(problem.customers.load, customer)),
        is_stale=put(routes.is_stale, route, 1),
    )
    if solution.flow is None or routes.cargo is None:
        return solution._replace(routes=routes)
    demand = sign * at(problem.customers.demand, customer)
    flow = add(solution.flow, gate(shape, routes, route), demand)
    return solution._replace(routes=routes._replace(cargo=add(routes.cargo, route, demand)), flow=flow)
