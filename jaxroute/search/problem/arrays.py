"""An instance as the kernels see it: arrays of numbers, padded to a `Shape`.

Axes: N nodes (the customers, then the visits that suppliers may get), O offers, D docks, C commodities, K vehicle types
(for deliveries, then for pickups). Sites are numbered customers first, then docks, then suppliers, so that a customer
is its own site. Money is in grains, time in ticks and weight in whole load units: see `units`.
"""

from typing import Any, NamedTuple

import jax
from jax import Array

from jaxroute.search.kernel import row
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.traffic import Traffic

UNUSED: Any = None  # a part of the search's state that its profile doesn't keep track of


class Roads(NamedTuple):
    """Flattened matrices, one after the other where vehicles differ. One that the program doesn't need is None."""

    distance: Array  # [sites * sites] km, infinite where there is no road
    duration: Array | None  # [sites * sites] ticks, on top of distance * pace
    pull: Array | None  # [sites * sites] the level km that would cost as much fuel, for the weight
    neighbours: Array  # [N, nearest] nodes of its own side, itself first
    nearest_docks: Array  # [N, a few]


class Nodes(NamedTuple):
    """[N] All that can be a stop on a route."""

    number: Array  # so that a row of this table can find its row in another
    site: Array
    offer: Array  # a visit's; NOBODY for a customer
    commodity: Array  # likewise
    demand: Array  # [N, C] for a visit, 1 for its commodity
    load: Array  # for a visit, all that is on offer
    stay: Array  # for a visit, without the time that its amount takes
    earliest: Array
    latest: Array  # later than this has a price
    deadline: Array  # later than this breaks a rule
    release: Array
    remoteness: Array  # km from the nearest dock
    skip_cost: Array
    is_required: Array  # 1 for a customer without a skip cost
    at_dock: Any = UNUSED  # no column: what a stop that is being placed would mean at its route's door


class Offers(NamedTuple):
    """[O] Each supplier's supply of each commodity."""

    site: Array
    commodity: Array  # NOBODY for padding
    supply: Array
    service: Array
    remoteness: Array
    first_visit: Array  # a node
    visits: Array


class Docks(NamedTuple):
    """[D]"""

    ready: Array  # if no pickup holds it up
    closes: Array
    inbound_doors: Array
    outbound_doors: Array
    inbound_due: Array  # doors that must be used
    outbound_due: Array
    crossing_cost: Array  # of a forklift trip straight across
    sideways_cost: Array  # on top, for each door along
    load_time: Array  # 0 where deliveries don't queue, and at least a tick where they do
    unload_time: Array
    transfer: Array
    pickups_from: Array  # the soonest that one may leave
    unload_by: Array


class Fleet(NamedTuple):
    """[K]"""

    capacity: Array
    available: Array
    is_pickup: Array  # 0 or 1
    home: Array  # a dock, or NOBODY
    longest: Array
    pace: Array  # ticks per km
    fixed_cost: Array
    distance_cost: Array  # per km, with air drag
    curb_cost: Array  # per unit of pull, when empty
    wage: Array  # per tick
    starts: Array
    ends: Array
    trips: Array
    reload: Array
    returns: Array  # 0 or 1
    profile: Array  # the number of its matrices


class Terms(NamedTuple):
    """Prices and rule switches, all scalars."""

    num_customers: Array
    num_nodes: Array
    num_docks: Array
    num_commodities: Array
    total_load: Array  # the least that the vehicles in use must hold at once
    early_cost: Array  # per tick
    late_cost: Array  # per tick
    load_cost: Array  # per load unit and unit of pull
    forgone: Array  # the skip costs of those who can't be served at all
    handling: Array  # ticks per load unit, at a stop
    door_handling: Array  # and at a door
    forklift_capacity: Array
    load_step: Array  # every amount in the instance is a multiple of this
    waits: Array
    hard: Array
    flexible: Array
    after_pickup: Array
    joint: Array
    split: Array
    mixed: Array
    best_effort: Array


class Trunks(NamedTuple):
    """[T] In the order in which they arrive. Padding starts at NOBODY."""

    start: Array
    end: Array
    due: Array  # when a truck must be done for it
    ready: Array  # and when a van can then be loaded
    cost: Array
    room: Array  # [T, measures] for the load, and then for each kind of space


class Consignments(NamedTuple):
    """[N] Each has two nodes, which are twins: its customer, and a visit."""

    twin: Array  # NOBODY for a customer that names no supplier
    forklift_trips: Array  # across one dock
    solo_cost: Array  # roughly, of a truck for this visit alone
    soonest: Array  # roughly, when this customer's goods can be across a dock
    sizes: Array  # [measures, N] a customer's: see `Trunks.room`
    loads: Array  # [measures] the overload that a unit of each counts as
    trunks: Trunks


class Break(NamedTuple):
    """[K] It begins between the first two."""

    earliest: Array
    latest: Array
    ticks: Array
    over: Array  # a tour that leaves no sooner needn't take it


class Margins(NamedTuple):
    """A vehicle's *margin* is the delay that it must be able to bear: some standard deviations of its clock."""

    travel: Array  # a scalar, like the next: the margin for each tick of one leg
    day: Array  # and of all legs since the last wait
    service: Array  # [N] ticks
    due: Array  # [N] a customer's latest; or if no vehicle can keep that with its margin, the soonest that one can
    trucks_are_timed: Array  # a scalar. Or else they come at the last moment, whatever the search asks for


class Pauses(NamedTuple):
    """What makes a route's time more than the sum of its parts."""

    closed: tuple[tuple[Array, Array], ...]  # [N] from when until when, in order; NEVER for padding
    setup: Array  # [N] it is part of the stay
    breaks: tuple[Break, ...]  # by their latest
    longest_drive: Array  # [K]
    rest: Array  # [K]
    least_rest: Array  # [K] a wait this long is as good as one
    trucks_choose: Array  # a scalar: whether pickups may leave when they like
    traffic: Traffic = UNUSED
    margins: Margins = UNUSED


class Ties(NamedTuple):
    """What ties single trucks to single vans."""

    sister: Array  # [K] the same type on the other side, if it has both roles; or NOBODY
    has_queues: Array  # a scalar, as are the next three
    minds_duration: Array  # whether that of a tour has a price or a limit
    minds_waiting: Array  # or being early has
    lateness_cost: Array  # for each tick, where that is allowed
    consignments: Consignments = UNUSED
    pauses: Pauses = UNUSED


class Pin(NamedTuple):
    """What a replan must keep of a stop. Those that stay on a kept route are its *members*, and all know its terms."""

    route: Array  # among the kept ones; or NOBODY
    position: Array  # or 0 for any
    needs: Array  # of one that is no member: the least that a route must admit
    start: Array  # this and the next three are NOBODY for any
    vehicle: Array
    end: Array
    door: Array
    members: Array
    fixed: Array  # stops that keep their positions
    admits: Array  # see `Admits`
    tour: Array  # among those that have kept routes; or NOBODY
    trips: Array  # the tour's kept routes on this side
    is_paired: Array  # 1 if it has some on both
    is_ended: Array  # 1 if it takes no other
    begins: Array  # no sooner
    departs: Array  # and no later; NEVER unless it has begun
    blur: Array  # the time warp that rounding may give a route that has begun, which no move could mend
    first_legs: tuple[Array, ...]  # for each break, by the stops before them
    last_legs: tuple[Array, ...]


class Pins(NamedTuple):
    """They are numbers in every program, so that a replan needs no other than the plan did."""

    table: Pin  # [1 + N] with a row for NOBODY first, which is that of a free stop
    are_any: Array  # a scalar: whether any stop is bound by more than the time
    proxies: Array  # [N] see `State`

    def of(self, node: Array) -> Pin:
        """Of a stop; or of a route, by its id."""
        return row(self.table, node + 1)

    @property
    def by_node(self) -> Pin:
        """[N]"""
        return jax.tree.map(lambda column: column[1:], self.table)


class Problem(NamedTuple):
    """An instance, as the argument of a compiled program."""

    roads: Roads
    nodes: Nodes
    offers: Offers
    docks: Docks
    fleet: Fleet
    trucks: Fleet  # where the shape keeps their types apart
    terms: Terms
    rules: dict[str, Any]  # each optional rule's own arrays, by its name
    ties: Ties = UNUSED  # where the sides are synchronised
    pins: Pins = UNUSED


def assert_shapes(shape: Shape, problem: Problem) -> None:
    """Checks the comments above. Chex is imported only when a program is traced."""
    import chex

    roads = problem.roads
    chex.assert_tree_shape_prefix((roads.distance, roads.duration, roads.pull), (shape.profiles * shape.sites**2,))
    chex.assert_tree_shape_prefix((roads.neighbours, roads.nearest_docks, problem.nodes), (shape.nodes,))
    chex.assert_shape(problem.nodes.demand, (shape.nodes, shape.commodities))
    chex.assert_tree_shape_prefix(problem.offers, (max(shape.offers, 1),))
    chex.assert_tree_shape_prefix(problem.docks, (shape.docks,))
    chex.assert_tree_shape_prefix(problem.fleet, (shape.types,))
    chex.assert_rank(list(problem.terms), 0)
