"""Forklift trips from inbound to outbound doors."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jaxroute.model.fields import TOLERANCE
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute
from jaxroute.model.timetable import Trip


class Flow(NamedTuple):
    """One commodity's way across a dock to one outbound door."""

    dock: str
    commodity: str
    inbound_door: int
    outbound_door: int
    tonnes: float
    trips: int
    cost: float


def forklift_flows(instance: Instance, pickups: Sequence[PickupRoute], deliveries: Sequence[Trip]) -> tuple[Flow, ...]:
    if not instance.suppliers:
        return ()
    leaving: dict[tuple[str, int, str], float] = defaultdict(float)
    for trip in deliveries:
        for call in trip.calls:
            for commodity, tonnes in call.amounts.items():
                leaving[trip.start, trip.door, commodity] += tonnes
    inbound_doors = {(route.dock, route.commodity): route.door for route in reversed(pickups)}
    capacity, costs, flows = instance.handling.forklift_capacity, instance.costs, []
    for (name, outbound, commodity), tonnes in sorted(leaving.items()):
        dock, inbound = instance.index.docks[name], inbound_doors.get((name, commodity), 1)
        trips = 1 if capacity is None else max(1, math.ceil((tonnes - TOLERANCE) / capacity))
        metres = dock.width + dock.door_spacing * abs(inbound - outbound)
        cost = trips * (costs.forklift_trip + costs.forklift_metre * metres)
        flows.append(Flow(name, commodity, inbound, outbound, tonnes, trips, cost))
    return tuple(flows)
