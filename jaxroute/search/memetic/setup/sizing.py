"""The few coarse classes of size that programs are compiled for. A step hardly feels most kinds of padding."""

import math

from jaxroute.model.instance import Instance
from jaxroute.search.memetic.rules import OPTIONAL_RULES
from jaxroute.search.problem.needs import LONG_ROUTES_AT_ONCE, LONG_TOURS_AT_ONCE, needs_of
from jaxroute.search.problem.profile import with_profile
from jaxroute.search.problem.shape import Shape, size_class

SUBPROBLEM_ROUTES, _MOST_ROUTES = 16, 512
EMPTY_TRIPS = 10  # routes of a subproblem with tours that stay free for new trips and new tours
_LEAST_NODES, _LEAST_OFFERS, _NEW_VISITS = 128, 32, 16
_LEAST_SLOTS, _SLOT_STEP = 96, 32
_COARSE_UP_TO, _CUSTOMER_STEP = 1024, 512  # beyond this, the matrix of distances would waste too much memory


def needs(instance: Instance, best_effort: bool = False) -> Shape:
    """The shape without padding."""
    return needs_of(instance, best_effort, OPTIONAL_RULES)


def padded(needs: Shape) -> Shape:
    """The instance's class of size. `routes` and `stops` become the routes and the slots of the subproblem."""
    features, routes = with_profile(needs.features), SUBPROBLEM_ROUTES
    if features.tours:
        routes = min(size_class(needs.trips + EMPTY_TRIPS, 2 * SUBPROBLEM_ROUTES), _MOST_ROUTES)
    room = needs.stops * (LONG_TOURS_AT_ONCE if needs.trips > 1 else LONG_ROUTES_AT_ONCE)
    visits = min(needs.visits, math.ceil(needs.pickup_stops * LONG_ROUTES_AT_ONCE)) + _NEW_VISITS
    slots = routes + max(min(needs.customers, math.ceil(room)), visits * features.two_sides)
    return Shape(
        features,
        customers=_node_class(needs.customers),
        docks=size_class(needs.docks, 4) if needs.docks > 1 else 1,
        suppliers=_node_class(needs.suppliers)
        if features.consignments
        else size_class(needs.suppliers, 32, 4) * features.pickups,
        commodities=size_class(needs.commodities, 4) if features.pickups else 1,
        offers=size_class(needs.offers, _LEAST_OFFERS) * features.two_sides,
        visits=_node_class(needs.visits) * features.two_sides,
        types=size_class(needs.types, 2 if features.consignments else 8, 4 if features.consignments else 2)
        if needs.types > 1
        else 1,
        doors=size_class(needs.doors, 8) if needs.doors > 1 or features.pickups else 1,
        routes=routes,
        stops=_SLOT_STEP * size_class(math.ceil(slots / _SLOT_STEP), _LEAST_SLOTS // _SLOT_STEP, 4 / 3),
        spaces=size_class(needs.spaces, 2),
        trips=routes - EMPTY_TRIPS if features.tours else 1,
        trunks=size_class(needs.trunks, 4) if needs.trunks else 0,
        profiles=needs.profiles,
        periods=size_class(needs.periods, 1) if needs.periods else 0,
        breaks=needs.breaks,
        traffic=size_class(needs.traffic, 4) if needs.traffic else 0,
    )


def _node_class(count: int) -> int:
    coarse = size_class(count, _LEAST_NODES)
    return coarse if coarse <= _COARSE_UP_TO else _CUSTOMER_STEP * math.ceil(count / _CUSTOMER_STEP)


def effort(shape: Shape) -> float:
    """Roughly how long a step takes on a CPU, in the time that one slot of the subproblem takes."""
    door_ids = shape.docks * shape.doors * shape.commodities
    pickups = door_ids / 8 + shape.commodities * shape.routes / 4 + shape.nodes / 16
    pauses = (
        shape.stops
        * (shape.breaks + (shape.periods + shape.traffic) / 4 + shape.features.rests + shape.features.margins)
        / 4
    )
    return shape.stops + shape.nodes / 64 + shape.types + pickups * shape.features.pickups + pauses
