"""One individual, as fixed-length arrays. A field that the instance's features don't need is None.

A route's id is its first stop, and what belongs to it is in that node's row. Axes: see `problem.arrays`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.segments import DurationSegment
from jaxroute.search.problem.shape import Shape

# The flags of a stop. The first two are its route's. The others come from a timetable, where the last marks a visit
# that doesn't go with its customer, or a truck that doesn't go with its van.
OVERLOADED, OVERDUE, LATE, ASTRAY = 1, 2, 4, 8


class Stops(NamedTuple):
    """[N] Where each customer is."""

    successor: Array  # NOBODY for the last of a route
    route_id: Array  # NOBODY for a customer that is left out, or yet to be placed
    position: Array  # from 1
    trouble: Array  # flags


NOWHERE = Stops(*np.array([NOBODY, NOBODY, 0, 0], np.int32))


class Links(NamedTuple):
    """How routes form tours. In a subproblem only the first two hold, as any numbers that tell them apart."""

    tour: Array  # the id of its first trip
    turn: Array  # from 1
    following: Array  # the id of the next trip, or NOBODY
    trips: Array  # of the whole tour
    stops: Array  # likewise


class Loading(NamedTuple):
    """A route's turn at its door, and all that the queue must know of it while it is outside the subproblem."""

    depart: Array  # also its place in the queue: a move changes it, and pricing then puts it right
    requested: Array  # where it may leave later than it is loaded: not before this
    busy: Array  # until the vehicle can be loaded again, without waiting; NOBODY if that is yet to be found
    released: Array  # when its goods and its driver are there
    free_from: Array = UNUSED  # that is, however early it leaves


class Arrival(NamedTuple):
    """The range in which a pickup can come to its dock at the same cost."""

    soonest: Array
    latest: Array


class Turn(NamedTuple):
    """A route's turn at its door, in a timetable: three decisions, and what follows from them."""

    partner: Array  # the id of the route on the other side that its vehicle drives too, or NOBODY
    requested: Array  # a van leaves no sooner. A truck arrives no sooner, if it can help it; or with pauses, leaves
    patience: Array  # its place in the queue is as if it came this much later
    precedence: Array  # that place
    moment: Array  # likewise its arrival, or its departure
    ticks: Array  # at the door
    queued: Array
    limit: Array  # when a truck is done; and by when a van's loading must begin
    breaks: Array = UNUSED  # a further decision: so many of its tour's are behind it when it ends


NO_TURN = Turn(np.int32(NOBODY), *np.array([-NEVER, 0, 0, 0, 0, 0, 0], np.float32))  # type: ignore[arg-type]


class Span(NamedTuple):
    """All that the timetable must know of a route while it is outside the subproblem."""

    whole: DurationSegment
    ready: Array  # to leave, if it had to wait for no other route
    closes: Array
    leave_by: Array  # or it will be late somewhere
    length: Array  # this and the next are of its whole tour, and only where there is a cap on them
    stops: Array


class Driver(NamedTuple):
    """What one route of a tour hands on to the next."""

    began: Array
    at_wheel: Array  # ticks since the last rest
    taken: Array  # a bit for each break
    margin: Array = UNUSED  # see `Margins`


class Drive(NamedTuple):
    """A route as it was last driven stop by stop. It is driven again when it changes, or one of the first four does."""

    state: Array  # one of those below
    depart: Array
    driver: Driver
    is_last: Array  # of its tour
    arrive: Array
    driver_after: Driver
    cost: Array  # of its windows
    time_warp: Array  # at its stops, and for its breaks
    resting: Array
    break_legs: tuple[Array, ...]  # for each break the stops before it, or NOBODY


DRIVEN, CHANGED, TO_BE_TIMED = range(3)  # the last also gets a departure that suits it better


class Stock(NamedTuple):
    """Where the goods are."""

    amount: Array  # [N] a customer's demand, or what a visit takes: 0 for one that isn't made
    left: Array  # [O] what the supplier still has


class Routes(NamedTuple):
    """[N] by id, or [R] in the subproblem."""

    vehicle: Array
    start: Array
    end: Array
    door: Array
    size: Array
    load: Array
    cargo: Array  # [·, C] with pickups, and else None
    links: Links = UNUSED
    loading: Loading = UNUSED
    arrival: Arrival = UNUSED
    turn: Turn = UNUSED
    span: Span = UNUSED


class Charges(NamedTuple):
    """What a route, or a leg of one, costs and breaks. The vehicle's fixed cost is counted apart."""

    cost: Any = None
    overload: Any = None
    time_warp: Any = None
    violations: Any = None  # a count of all other broken rules


class Tallies(NamedTuple):
    """Sums over all routes, for the rules that span several. Door ids number the doors across all docks."""

    used: Array  # [K]
    surplus: Array  # [K * D] vans that arrive, less those that leave
    users: Array  # [door ids] routes
    flow: Array | None  # [door ids, C] load
    trucks: Array | None  # [door ids] like `users`, at the inbound doors, where each truck has its own
    inflow: Array | None  # [door ids, C] like `flow`; or [D, C] where trucks have no doors of their own


class DockState(NamedTuple):
    """All that the routes share."""

    tallies: Tallies
    ready: Array  # [D]
    inbound: Array | None  # [D, C] doors
    apart: Array = UNUSED  # [D, doors, C] how far along a forklift goes, in `DOOR_PARTS`
    held_until: Array = UNUSED  # [D] pickups come later than they could, for the dock to be ready no sooner
    overdue: Array = UNUSED  # the ticks by which unloading ends too late
    pairs: Array = UNUSED  # [K] the vehicles that drive on both sides, under their types on each
    due: Array = UNUSED  # [D] with pooled goods, when the first van must begin loading
    preferred: Array = UNUSED  # [N] the trunk that a customer's goods take if they can, or NOBODY
    trunk: Array = UNUSED  # [N] and the one that they do take
    runs: Array = UNUSED  # [T] 1 for a trunk that carries anything


class Solution(NamedTuple):
    stops: Stops
    routes: Routes
    charges: Charges
    dock_state: DockState
    stock: Stock = UNUSED
    clocks: DurationSegment = UNUSED  # [N] from its route's departure to each stop, where the sides are synchronised
    drives: Drive = UNUSED  # [N] by route id, where there are pauses


class Genes(NamedTuple):
    """The decisions alone, from which a plan is read."""

    route_id: Array
    position: Array
    routes: tuple[Array, ...]  # vehicle, start, end and door
    inbound: Array | None
    amount: Array | None
    tours: tuple[Array, Array] | None  # tour and turn
    loading: Loading = UNUSED
    held_until: Array = UNUSED
    turn: Turn = UNUSED
    trunk: Array = UNUSED
    break_legs: tuple[Array, ...] = UNUSED


def is_first_stop(solution: Solution) -> Array:
    """[N] True for the node that is each route's id."""
    return solution.stops.route_id == jnp.arange(solution.stops.route_id.size)


def leaving_at(routes: Routes, departures: Array) -> Routes:
    """The routes with these departures."""
    return routes._replace(loading=routes.loading._replace(depart=departures))


def genes_of(solution: Solution) -> Genes:
    """The solution's decisions, without what follows from them."""
    stops, routes, amount = solution.stops, solution.routes, solution.stock and solution.stock.amount
    decisions = routes.vehicle, routes.start, routes.end, routes.door
    tours, dock_state = routes.links and (routes.links.tour, routes.links.turn), solution.dock_state
    return Genes(
        stops.route_id,
        stops.position,
        decisions,
        dock_state.inbound,
        amount,
        tours,
        routes.loading,
        dock_state.held_until,
        routes.turn,
        dock_state.trunk,
        solution.drives and solution.drives.break_legs,
    )


def blank_solution(shape: Shape) -> Any:
    """A `Solution` of NumPy arrays, without routes or pickups."""
    features, count, door_ids = shape.features, shape.nodes, shape.docks * shape.doors

    def whole(*sizes: int, fill: int = 0, wanted: bool = True) -> Any:
        return np.full(sizes, fill, np.int32) if wanted else None

    def real(*sizes: int, fill: float = 0, wanted: bool = True) -> Any:
        return np.full(sizes, fill, np.float32) if wanted else None

    tallies = Tallies(
        used=whole(shape.types),
        surplus=whole(shape.types * shape.docks),
        users=whole(door_ids),
        flow=whole(door_ids, shape.commodities, wanted=features.pickups),
        trucks=whole(door_ids, wanted=features.mixed),
        inflow=whole(door_ids if features.mixed else shape.docks, shape.commodities, wanted=features.pickups),
    )
    arrival = Arrival(real(count), real(count)) if features.unloading else UNUSED
    cargo = whole(count, shape.commodities, wanted=features.pickups)
    links = Links(*(whole(count) for _ in Links._fields)) if features.tours else UNUSED
    loading = Loading(
        depart=real(count),
        requested=real(count, fill=-NEVER),
        released=real(count, fill=-NEVER),
        busy=real(count),
        free_from=real(count, fill=-NEVER, wanted=features.tours),
    )
    dock_state = DockState(
        tallies,
        ready=real(shape.docks),
        inbound=whole(shape.docks, shape.commodities, wanted=features.pickups),
        apart=whole(shape.docks, shape.doors, shape.commodities, wanted=features.mixed and features.pickups),
        held_until=real(shape.docks, fill=-NEVER, wanted=features.unloading),
        overdue=real(wanted=features.unloading),
        pairs=whole(shape.types, wanted=features.synchronised),
        due=real(shape.docks, fill=NEVER, wanted=features.synchronised and features.pickups),
        preferred=whole(count, fill=NOBODY, wanted=shape.trunks > 0),
        trunk=whole(count, fill=NOBODY, wanted=shape.trunks > 0),
        runs=whole(shape.trunks, wanted=shape.trunks > 0),
    )
    routes = Routes(*(whole(count) for _ in range(6)), cargo, links, loading if features.loading else UNUSED, arrival)  # type: ignore[call-arg]
    clocks = drives = UNUSED
    if features.synchronised:
        turn = Turn(whole(count, fill=NOBODY), real(count, fill=-NEVER), *(real(count) for _ in Turn._fields[2:-1]))
        turn = turn._replace(breaks=whole(count, wanted=shape.breaks > 0))
        segment = DurationSegment(*(real(count) for _ in DurationSegment._fields))
        span = Span(segment, real(count), real(count), real(count), real(count), whole(count))
        routes, clocks = (
            routes._replace(turn=turn, span=span),
            DurationSegment(real(count), real(count), real(count), None),
        )
    if features.pauses:
        before, after = (
            Driver(real(count), real(count), whole(count), real(count, wanted=features.margins)) for _ in range(2)
        )
        legs = tuple(whole(count, fill=NOBODY) for _ in range(shape.breaks))
        inputs = whole(count, fill=CHANGED), real(count), before, whole(count)
        drives = Drive(*inputs, real(count), after, real(count), real(count), real(count), legs)
    return Solution(
        Stops(whole(count, fill=NOBODY), whole(count, fill=NOBODY), whole(count), whole(count)),
        routes,
        Charges(*(real(count) for _ in Charges._fields)),
        dock_state,
        Stock(whole(count), whole(shape.offers)) if features.pickups else UNUSED,
        clocks,
        drives,
    )
