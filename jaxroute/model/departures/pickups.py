"""When pickups on their own clock leave, and their order at each door.

A truck can arrive at any moment of a range at the same cost. A door is done soonest if it takes its trucks in the order
in which they can come (Jackson, 1955). Each then leaves so as to come when its door is free.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute
from jaxroute.model.timetable import drive_pickup
from jaxroute.model.timetable.trips import soonest_start
from jaxroute.model.values.fields import TOLERANCE, or_unlimited


class Truck(NamedTuple):
    route: PickupRoute
    busy: float  # driving and loading
    leave_by: float
    soonest: float  # its arrival
    handled: float

    @property
    def latest(self) -> float:
        return max(self.soonest, self.leave_by + self.busy)

    def arriving(self, moment: float) -> PickupRoute:
        """Its route, with the last departure that brings it to the dock then."""
        if self.route.begun:
            return self.route
        return self.route.model_copy(update={"depart": min(moment - self.busy, self.leave_by)})


def truck_on(instance: Instance, route: PickupRoute, now: float | None = None) -> Truck:
    dock, starts = instance.index.docks[route.dock], instance.index.vehicles[route.vehicle].starts
    first = dock.opens if instance.rules.delivery_start == "after_pickup" else -math.inf
    first, leave_by = max(first, -math.inf if starts is None else starts, soonest_start(route, now)), math.inf
    if route.begun:
        first = leave_by = max(first, dock.opens) if route.depart is None else route.depart
    trip, waited, leave_from = drive_pickup(instance, route, dock.opens), 0.0, first
    for call in trip.calls:
        supplier, way_there = instance.index.suppliers[call.site], call.arrive - trip.depart - waited
        if supplier.earliest is not None:
            leave_from = max(leave_from, supplier.earliest - way_there)
        leave_by, waited = min(leave_by, or_unlimited(supplier.latest) - way_there), waited + call.wait
    busy = trip.arrive - trip.depart - waited
    return Truck(route, busy, max(leave_by, first), leave_from + busy, instance.unloading_at(dock, trip.load))


class Inbound:
    """The pickups of a plan, door by door."""

    def __init__(self, instance: Instance, routes: Sequence[PickupRoute], now: float | None) -> None:
        self._instance, self._is_after = instance, instance.rules.delivery_start == "after_pickup"
        self._doors: dict[tuple[str, int], list[Truck]] = defaultdict(list)
        trucks = [truck_on(instance, route, now) for route in routes]
        for truck in sorted(trucks, key=lambda truck: (truck.soonest, truck.latest)):
            self._doors[truck.route.dock, truck.route.door].append(truck)
        self.leeway = {dock.id: self._leeway(dock.id) for dock in instance.docks}

    def _leeway(self, name: str) -> tuple[float, float]:
        """The soonest and the latest that a dock can be ready."""
        dock = self._instance.index.docks[name]
        if not self._is_after:
            return dock.opens, dock.opens
        queues = [queue for (owner, _), queue in self._doors.items() if owner == name]
        soonest, latest = (
            max((_done(queue, end)[-1] for queue in queues), default=dock.opens) for end in ("soonest", "latest")
        )
        return soonest + dock.transfer_time, latest + dock.transfer_time

    def timed_for(self, ready: Mapping[str, float]) -> tuple[PickupRoute, ...]:
        """The routes with their departures, for docks that are to be `ready` at moments within their leeway."""
        routes: list[PickupRoute] = []
        for (name, _), queue in sorted(self._doors.items()):
            end = ready[name] - self._instance.index.docks[name].transfer_time
            is_held = ready[name] > self.leeway[name][0]
            by_haste = sorted(queue, key=lambda truck: truck.latest)  # then nobody waits for a truck that had time
            queue = by_haste if not is_held and _done(by_haste, "soonest")[-1] <= end + TOLERANCE / 10 else queue
            routes += reversed(list(_backwards(queue, end, is_held)))
        return tuple(routes)


def _done(queue: Sequence[Truck], arrival: str) -> list[float]:
    """When the door is free at first, and after each truck."""
    moments = [-math.inf]
    for truck in queue:
        moments.append(max(moments[-1], getattr(truck, arrival)) + truck.handled)
    return moments


def _backwards(queue: Sequence[Truck], end: float, is_held: bool) -> Iterator[PickupRoute]:
    """The last truck first, each as late as those behind it allow. A dock that `is_held` may need them to queue."""
    for truck, free in reversed(list(zip(queue, _done(queue, "soonest")))):
        end -= truck.handled
        arrive = max(truck.soonest, min(end, truck.latest))
        yield truck.arriving(arrive)
        end = end if is_held else min(end, max(arrive, free))
