"""An instance as the kernels see it: arrays of numbers, padded to a `Shape`.

Axes: N customers, D docks, C commodities, S offers (a supplier's supply of one commodity), P pools of offers that can
share a truck, K vehicle types. Sites are numbered customers first, then docks, then suppliers, so that a customer is
its own site. Money is in grains, time in ticks and weight in whole load units: see `units`.
"""

from typing import Any, NamedTuple

from jax import Array

from jaxroute.search.problem.shape import Shape

UNUSED: Any = None  # a field that only some feature needs, where that is off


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
    skip_cost: Array = UNUSED  # [N]
    is_required: Array = UNUSED  # [N] 1 for one without a skip cost
    space: Array = UNUSED  # [N, kinds]
    barred: Array = UNUSED  # [N, K] 1 for a type that lacks a skill
    dock: Array = UNUSED  # [N] or NOBODY for any
    release: Array = UNUSED  # [N]


class Docks(NamedTuple):
    ready: Array  # [D] if no pickup holds it up
    closes: Array  # [D]
    inbound_doors: Array  # [D]
    outbound_doors: Array  # [D]
    inbound_due: Array  # [D] doors that must be used
    outbound_due: Array  # [D]
    crossing_cost: Array  # [D] of a forklift trip straight across
    sideways_cost: Array  # [D] on top, for each door along
    load_time: Array = UNUSED  # [D] 0 where deliveries don't queue, and at least a tick where they do
    unload_time: Array = UNUSED  # [D]
    transfer: Array = UNUSED  # [D]
    pickups_from: Array = UNUSED  # [D] the soonest that one may leave
    unload_by: Array = UNUSED  # [D]


class Fleet(NamedTuple):
    capacity: Array  # [K]
    available: Array  # [K]
    home: Array  # [K] a dock, or NOBODY
    longest: Array  # [K]
    pace: Array  # [K] ticks per km
    fixed_cost: Array  # [K]
    distance_cost: Array  # [K] per km, with air drag
    curb_cost: Array  # [K] per unit of pull, when empty
    wage: Array = UNUSED  # [K] per tick
    farthest: Array = UNUSED  # [K] in length units
    most_stops: Array = UNUSED  # [K]
    space: Array = UNUSED  # [K, kinds]
    starts: Array = UNUSED  # [K]
    ends: Array = UNUSED  # [K]
    trips: Array = UNUSED  # [K]
    reload: Array = UNUSED  # [K]
    returns: Array = UNUSED  # [K] 0 or 1


class Offers(NamedTuple):
    site: Array  # [P, S]
    supply: Array  # [P, S]
    service: Array  # [P, S]
    barred: Array = UNUSED  # [P, S, K] 1 for a type of truck that lacks a skill
    commodity: Array = UNUSED  # [P, S]
    earliest: Array = UNUSED  # [P, S]
    deadline: Array = UNUSED  # [P, S]


class Terms(NamedTuple):
    """Prices and rule switches, all scalars."""

    num_customers: Array
    num_docks: Array
    num_commodities: Array
    total_load: Array  # the least that the vehicles in use must hold at once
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
    best_effort: Array = UNUSED
    forgone: Array = UNUSED  # the skip costs of those who can't be served at all
    lengths: Array = UNUSED  # length units in a km
    length_ticks: Array = UNUSED  # what a length unit beyond a limit counts as
    door_handling: Array = UNUSED  # ticks per load unit
    mixed: Array = UNUSED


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
    chex.assert_tree_shape_prefix(problem.offers, (shape.pools, shape.offers))
    chex.assert_rank([term for term in problem.terms if term is not None], 0)
