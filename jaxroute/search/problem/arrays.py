"""An instance as the kernels see it: arrays of numbers, padded to a `Shape`.

Axes: N customers, D docks, C commodities, S offers (a supplier's supply of one commodity), K vehicle types. Sites are
numbered customers first, then docks, then suppliers, so that a customer is its own site. Money is in grains, time in
ticks and weight in whole load units: see `units`.
"""

from typing import NamedTuple

from jax import Array

from jaxroute.search.problem.shape import Shape


class Roads(NamedTuple):
    """Flattened matrices. One that the features don't need is None."""

    distance: Array  # [sites * sites] km, infinite where there is no road
    duration: Array | None  # [sites * sites] ticks, on top of distance * pace
    pull: Array | None  # [sites * sites] the level km that would cost as much fuel, for the weight
    neighbours: Array  # [N, nearest] customers, the customer itself first
    nearest_docks: Array  # [N, a few]


class Customers(NamedTuple):
    demand: Array  # [N, C]
    load: Array  # [N]
    stay: Array  # [N]
    earliest: Array  # [N]
    latest: Array  # [N] later than this has a price
    deadline: Array  # [N] later than this breaks a rule
    remoteness: Array  # [N] km from the nearest dock


class Docks(NamedTuple):
    ready: Array  # [D] if no pickup holds it up
    closes: Array  # [D]
    inbound_doors: Array  # [D]
    outbound_doors: Array  # [D]
    inbound_due: Array  # [D] doors that must be used
    outbound_due: Array  # [D]
    crossing_cost: Array  # [D] of a forklift trip straight across
    sideways_cost: Array  # [D] on top, for each door along


class Fleet(NamedTuple):
    capacity: Array  # [K]
    available: Array  # [K]
    home: Array  # [K] a dock, or NOBODY
    longest: Array  # [K]
    pace: Array  # [K] ticks per km
    fixed_cost: Array  # [K]
    distance_cost: Array  # [K] per km, with air drag
    curb_cost: Array  # [K] per unit of pull, when empty


class Offers(NamedTuple):
    site: Array  # [C, S]
    supply: Array  # [C, S]
    service: Array  # [C, S]


class Terms(NamedTuple):
    """Prices and rule switches, all scalars."""

    num_customers: Array
    num_docks: Array
    num_commodities: Array
    total_load: Array
    early_cost: Array  # per tick
    late_cost: Array  # per tick
    load_cost: Array  # per load unit and unit of pull
    handling: Array  # ticks per load unit
    forklift_capacity: Array
    load_step: Array  # every amount in the instance is a multiple of this
    waits: Array
    hard: Array
    flexible: Array
    after_pickup: Array
    joint: Array
    split: Array


class Problem(NamedTuple):
    roads: Roads
    customers: Customers
    docks: Docks
    vans: Fleet  # the delivery vehicles
    trucks: Fleet  # the pickup vehicles
    offers: Offers
    terms: Terms


def assert_shapes(shape: Shape, problem: Problem) -> None:
    """The comments above, as checks. Chex is imported only when a program is traced."""
    import chex

    roads = problem.roads
    chex.assert_tree_shape_prefix((roads.distance, roads.duration, roads.pull), (shape.sites**2,))
    chex.assert_tree_shape_prefix((roads.neighbours, roads.nearest_docks, problem.customers), (shape.customers,))
    chex.assert_shape(problem.customers.demand, (shape.customers, shape.commodities))
    chex.assert_tree_shape_prefix(problem.docks, (shape.docks,))
    chex.assert_tree_shape_prefix(problem.vans, (shape.van_types,))
    chex.assert_tree_shape_prefix(problem.trucks, (shape.truck_types,))
    chex.assert_tree_shape_prefix(problem.offers, (shape.commodities, shape.offers))
    chex.assert_rank(list(problem.terms), 0)
