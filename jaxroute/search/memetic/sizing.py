"""The few coarse classes of size that programs are compiled for. A step hardly feels most kinds of padding."""

import math

from jaxroute.search.problem.shape import Shape, size_class

BENCH_ROUTES, _MOST_ROUTES = 16, 512
EMPTY_TRIPS = 10  # routes of a bench with tours that stay free for new trips and new tours
_LONG_ROUTES_A_BENCH = 3.2
_LONG_TOURS_A_BENCH = 1.6  # few tours come near the longest that time allows
_LEAST_SLOTS, _SLOT_STEP = 96, 32
_COARSE_UP_TO, _CUSTOMER_STEP = 1024, 512  # beyond this, the matrix of distances would waste too much memory


def padded(needs: Shape) -> Shape:
    """`routes` and `stops` become the routes and the slots of the bench."""
    features = needs.features
    coarse = size_class(needs.customers, 128)
    routes = (
        min(size_class(needs.trips + EMPTY_TRIPS, 2 * BENCH_ROUTES), _MOST_ROUTES) if features.tours else BENCH_ROUTES
    )
    room = needs.stops * (_LONG_TOURS_A_BENCH if needs.trips > 1 else _LONG_ROUTES_A_BENCH)
    slots = routes + min(needs.customers, math.ceil(room))
    return Shape(
        features,
        customers=coarse if coarse <= _COARSE_UP_TO else _CUSTOMER_STEP * math.ceil(needs.customers / _CUSTOMER_STEP),
        docks=size_class(needs.docks, 4) if features.several_docks else 1,
        suppliers=size_class(needs.suppliers, 32, 4) if features.pickups else 0,
        commodities=size_class(needs.commodities, 4) if features.pickups else 1,
        offers=size_class(needs.offers, 16, 4) if features.pickups else 1,
        visits=size_class(needs.visits, 16) if features.pickups else 1,
        van_types=size_class(needs.van_types, 8) if features.several_types else 1,
        truck_types=size_class(needs.truck_types, 4) if features.pickups else 1,
        doors=size_class(needs.doors, 8) if features.doors else 1,
        routes=routes,
        stops=_SLOT_STEP * size_class(math.ceil(slots / _SLOT_STEP), _LEAST_SLOTS // _SLOT_STEP, 4 / 3),
        spaces=size_class(needs.spaces, 2) if features.spaced else 1,
        trips=routes - EMPTY_TRIPS if features.tours else 1,
        mixed_pools=needs.mixed_pools if features.mixed else 1,
    )


def effort(shape: Shape) -> float:
    """Roughly how long a step takes on a CPU, in the time that one slot of the bench takes."""
    gates = shape.docks * shape.doors * shape.commodities
    pickups = shape.pools * (shape.visits + shape.offers / 4) + shape.commodities * shape.routes
    return shape.stops + shape.customers / 64 + shape.van_types + (gates / 8 + pickups / 4) * shape.features.pickups
