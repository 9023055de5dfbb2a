"""Forklift trips from inbound to outbound doors."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.records import Dock
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import TOLERANCE


class Flow(NamedTuple):
    """One commodity's way across a dock to one outbound door, from the inbound door that brings most of it."""

    dock: str
    commodity: str
    inbound_door: int
    outbound_door: int
    tonnes: float
    trips: int
    cost: float


def forklift_trips(instance: Instance, tonnes: float) -> int:
    capacity = instance.handling.forklift_capacity
    return 1 if capacity is None else max(int(tonnes > 0), math.ceil((tonnes - TOLERANCE) / capacity))


def trip_price(instance: Instance, dock: Dock, doors_apart: float) -> float:
    return instance.costs.forklift_trip + instance.costs.forklift_metre * (dock.width + dock.door_spacing * doors_apart)


def inbound_shares(instance: Instance, pickups: Sequence[Trip]) -> dict[tuple[str, str], dict[int, float]]:
    """By dock and commodity, the share of it that comes in by each door. Without mixed loads, the first has all."""
    arriving: dict[tuple[str, str], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for trip in pickups:
        for commodity, tonnes in (pair for call in trip.calls for pair in call.amounts.items() if pair[1] > 0):
            doors = arriving[trip.end, commodity]
            doors[trip.door if instance.rules.mixed_pickup else next(iter(doors), trip.door)] += tonnes
    return {
        goods: {door: tonnes / math.fsum(doors.values()) for door, tonnes in doors.items()}
        for goods, doors in arriving.items()
    }


def forklift_flows(instance: Instance, pickups: Sequence[Trip], deliveries: Sequence[Trip]) -> tuple[Flow, ...]:
    """Of pooled goods."""
    if not instance.suppliers or instance.consignments:
        return ()
    leaving: dict[tuple[str, int, str], float] = defaultdict(float)
    for trip in deliveries:
        for call in trip.calls:
            for commodity, tonnes in call.amounts.items():
                leaving[trip.start, trip.door, commodity] += tonnes
    inbound = inbound_shares(instance, pickups)
    flows = []
    for (name, outbound, commodity), tonnes in sorted(leaving.items()):
        dock, shares = instance.index.docks[name], inbound.get((name, commodity), {1: 1.0})
        trips = forklift_trips(instance, tonnes)
        doors_apart = math.fsum(share * abs(door - outbound) for door, share in shares.items())
        cost = trips * trip_price(instance, dock, doors_apart)
        flows.append(Flow(name, commodity, max(shares, key=shares.__getitem__), outbound, tonnes, trips, cost))
    return tuple(flows)
