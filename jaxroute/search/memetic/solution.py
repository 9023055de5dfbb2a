"""One individual, as fixed-length arrays. A field that the instance's features don't need is None.

A route has no number. It is known by its first customer, its leader, and what belongs to it is in that customer's row.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.pickups.visits import Pickups, no_pickups
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.shape import Shape


class Stops(NamedTuple):
    """[N] Where each customer is."""

    successor: Array  # NOBODY for the last of a route
    leader: Array  # NOBODY for a customer that is left out, or yet to be placed
    position: Array  # from 1
    trouble: Array  # flags: see `scoring.troubles`


class Links(NamedTuple):
    """How routes form tours. On the bench only the first two hold, as any numbers that tell tours and turns apart."""

    tour: Array  # the leader of its first trip
    turn: Array  # from 1
    following: Array  # the leader of the next trip, or NOBODY
    trips: Array  # of the whole tour
    stops: Array  # likewise


class Vans(NamedTuple):
    """[N] by leader, or [R] on the bench."""

    vehicle: Array
    start: Array
    end: Array
    door: Array
    size: Array
    load: Array
    cargo: Array | None  # [·, C]
    links: Links = UNUSED


class Charges(NamedTuple):
    """What a route, or a leg of one, costs and breaks. The vehicle's fixed cost is counted apart."""

    cost: Any = None
    overload: Any = None
    overtime: Any = None
    breaches: Any = None  # a count of all other broken rules


class Tallies(NamedTuple):
    """Sums over all routes, for the rules that span several. A gate is an outbound door, numbered across all docks."""

    used: Array  # [K]
    surplus: Array | None  # [K * D] vans that arrive, less those that leave
    users: Array | None  # [gates] routes
    flow: Array | None  # [gates, C] load


class Yard(NamedTuple):
    """All that the routes share."""

    tallies: Tallies
    ready: Array  # [D]
    inbound: Array | None  # [D, C] doors


class Solution(NamedTuple):
    stops: Stops
    vans: Vans
    charges: Charges
    yard: Yard
    pickups: Pickups | None


class Genes(NamedTuple):
    """The decisions alone, from which a plan is read."""

    leader: Array
    position: Array
    vans: tuple[Array, ...]  # vehicle, start, end and door
    inbound: Array | None
    visits: Any
    tours: tuple[Array, Array] | None  # tour and turn


def genes_of(solution: Solution) -> Genes:
    stops, vans, visits = solution.stops, solution.vans, solution.pickups and solution.pickups.visits
    decisions = vans.vehicle, vans.start, vans.end, vans.door
    tours = vans.links and (vans.links.tour, vans.links.turn)
    return Genes(stops.leader, stops.position, decisions, solution.yard.inbound, visits, tours)


def blank_solution(shape: Shape) -> Any:
    """A `Solution` of NumPy arrays, without routes or pickups."""
    features, count, gates = shape.features, shape.customers, shape.docks * shape.doors

    def whole(*sizes: int, fill: int = 0, wanted: bool = True) -> Any:
        return np.full(sizes, fill, np.int32) if wanted else None

    def real(*sizes: int, wanted: bool = True) -> Any:
        return np.zeros(sizes, np.float32) if wanted else None

    tallies = Tallies(
        used=whole(shape.van_types),
        surplus=whole(shape.van_types * shape.docks, wanted=features.joint),
        users=whole(gates, wanted=features.doors),
        flow=whole(gates, shape.commodities, wanted=features.pickups),
    )
    cargo = whole(count, shape.commodities, wanted=features.pickups)
    links = Links(*(whole(count) for _ in Links._fields)) if features.tours else UNUSED
    has_overtime = features.deadlines or features.capped
    has_breaches = features.missing_roads or features.restricted or features.tours
    return Solution(
        Stops(whole(count, fill=NOBODY), whole(count, fill=NOBODY), whole(count), whole(count)),
        Vans(*(whole(count) for _ in range(6)), cargo=cargo, links=links),  # type: ignore[misc]
        Charges(real(count), real(count), real(count, wanted=has_overtime), real(count, wanted=has_breaches)),
        Yard(tallies, real(shape.docks), whole(shape.docks, shape.commodities, wanted=features.pickups)),
        no_pickups(shape) if features.pickups else None,
    )
