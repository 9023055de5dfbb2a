"""Who is at which door and when, and how busy that keeps the doors."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import TOLERANCE


class Side(NamedTuple):
    """The inbound or the outbound doors of a dock."""

    dock: str
    name: str  # in or out
    doors: dict[int, list[Trip]]  # each with its vehicles, in their order
    takes_any: bool = True  # or else a truck must take its commodity's door

    def idle_for(self, trip: Trip) -> list[tuple[int, float]]:
        """The doors that stand idle while it waits for its own, and from when; soonest first."""
        gaps = ((door, _gaps(self.doors[door], *_wait_of(trip))) for door in self._open_to(trip))
        return sorted(((door, own[0][0]) for door, own in gaps if own), key=lambda pair: pair[1])

    def queueing(self, trip: Trip) -> list[tuple[float, float]]:
        """The parts of its wait in which every door that it could take is busy. The rest is by the plan's choice."""
        wait = _wait_of(trip)
        return _outside([gap for door in self._open_to(trip) for gap in _gaps(self.doors[door], *wait)], *wait)

    def queueing_minutes(self, trip: Trip) -> float:
        return math.fsum(end - begin for begin, end in self.queueing(trip))

    def _open_to(self, trip: Trip) -> Iterable[int]:
        return () if trip.queued <= TOLERANCE else self.doors if self.takes_any else (trip.door,)

    @property
    def trips(self) -> list[Trip]:
        return [trip for trips in self.doors.values() for trip in trips]

    @property
    def held_minutes(self) -> float:
        return math.fsum(trip.handled for trip in self.trips)

    @property
    def working_minutes(self) -> float:
        """Of all its doors, from when the first vehicle takes one until the last leaves one."""
        moments = [moment for trip in self.trips for moment in trip.at_door]
        return len(self.doors) * (max(moments) - min(moments)) if self.held_minutes else 0.0


def _wait_of(trip: Trip) -> tuple[float, float]:
    return trip.at_door[0] - trip.queued, trip.at_door[0]


def _gaps(trips: Sequence[Trip], begin: float, end: float) -> list[tuple[float, float]]:
    return _outside([trip.at_door for trip in trips], begin, end)


def _outside(periods: Iterable[tuple[float, float]], begin: float, end: float) -> list[tuple[float, float]]:
    """What they leave of the time from `begin` to `end`."""
    left = []
    for start, finish in (*sorted(periods), (end, end)):
        if min(start, end) > begin + TOLERANCE:
            left.append((begin, min(start, end)))
        begin = max(begin, finish)
    return left


class Queues(NamedTuple):
    """A side's use is the share of its working time for which its doors are held; None where they take no time."""

    queue_minutes: float = 0.0  # of all vehicles
    inbound_door_use: float | None = None
    outbound_door_use: float | None = None

    @property
    def is_timed(self) -> bool:
        """Whether any door takes time."""
        return self.inbound_door_use is not None or self.outbound_door_use is not None

    def in_words(self) -> str:
        uses = {"inbound": self.inbound_door_use, "outbound": self.outbound_door_use}
        busy = "".join(f"; {side} doors are {use:.0%} busy" for side, use in uses.items() if use is not None)
        return f"Vehicles queue for {self.queue_minutes:,.0f} minutes in all{busy}"


def sides_of(instance: Instance, pickups: Sequence[Trip], deliveries: Sequence[Trip]) -> list[Side]:
    sides = []
    for dock in instance.docks:
        for name, count, trips in (("in", dock.inbound_doors, pickups), ("out", dock.outbound_doors, deliveries)):
            doors: dict[int, list[Trip]] = {door: [] for door in range(1, count + 1)}
            for trip in sorted(
                (trip for trip in trips if trip.start == dock.id and trip.is_handled), key=lambda trip: trip.at_door
            ):
                doors.setdefault(trip.door, []).append(trip)
            sides.append(Side(dock.id, name, doors, name == "out" or instance.has_mixed_loads))
    return sides


def queues_of(instance: Instance, pickups: Sequence[Trip], deliveries: Sequence[Trip]) -> Queues:
    if not (instance.loading_docks or instance.has_pickup_clock):
        return Queues()
    sides = sides_of(instance, pickups, deliveries)

    def use(name: str) -> float | None:
        working = math.fsum(side.working_minutes for side in sides if side.name == name)
        return math.fsum(side.held_minutes for side in sides if side.name == name) / working if working else None

    return Queues(round(math.fsum(trip.queued for trip in (*pickups, *deliveries)), 6), use("in"), use("out"))
