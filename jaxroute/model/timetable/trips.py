"""A route as it is driven."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from jaxroute.model.plan import Route
from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import NO_SPACE


class Call(NamedTuple):
    """One stop of a route."""

    site: str
    arrive: float
    leave: float
    amounts: Mapping[str, float]
    early: float = 0.0
    late: float = 0.0
    wait: float = 0.0  # between arriving and the start of service


class Pause(NamedTuple):
    """Time in which a vehicle stands on a leg, or before a site that is closed."""

    kind: Literal["break", "rest", "waiting", "closed"]  # waiting is for a break's window
    leg: int  # the calls before it
    begin: float
    end: float
    number: int = 0  # of a break, in its vehicle's list

    @property
    def name(self) -> str:
        names = {"break": f"break {self.number}", "waiting": f"wait for break {self.number}", "closed": "wait to open"}
        return names.get(self.kind, self.kind)


class Cargo(NamedTuple):
    """What is aboard."""

    tonnes: float
    space: Mapping[str, float]


class Charges(NamedTuple):
    """Money by kind. Programs unpack these six, so wages and skip costs stand beside them."""

    dispatch: float = 0.0
    distance: float = 0.0
    fuel: float = 0.0
    early: float = 0.0
    late: float = 0.0
    forklift: float = 0.0

    @property
    def total(self) -> float:
        return math.fsum(self)


@dataclass(frozen=True)
class Trip:
    name: str
    vehicle: Vehicle
    start: str
    end: str
    door: int
    depart: float
    arrive: float
    calls: tuple[Call, ...]
    load: float
    distance: float
    litres: float
    charges: Charges
    missing_roads: tuple[tuple[str, str], ...]
    wages: float = 0.0  # with the time at the dock since the trip before
    loaded: float = 0.0  # the soonest that it could have left
    space: Mapping[str, float] = NO_SPACE
    tour: int = 0  # its vehicle's number: see `tour_numbers`
    turn: int = 1  # among its tour's deliveries
    returns: bool = True  # if not, `arrive` is when it leaves the last customer
    queued: float = 0.0  # the minutes for which it waits for its door
    handled: float = 0.0  # and for which it then holds it
    goes_on: bool = False  # of a pickup: whether its vehicle then delivers
    consignments: tuple[tuple[str, ...], ...] = ()  # of a pickup: for each call, the customers whose goods it takes
    aboard: frozenset[str] = (
        frozenset()
    )  # the customers whose goods stay on the vehicle from its pickup to its first trip
    is_handled: bool = True  # or else it has nothing to unload, or to load, and only names its door
    awaited: str = ""  # of a delivery: the consignment that is the last thing to be ready, if one is
    after_stops: tuple[Cargo, ...] = ()  # only where something is handed back, as the load can otherwise only fall
    pauses: tuple[Pause, ...] = ()
    at_wheel: float = 0.0  # the minutes that its driver has then driven since a rest
    misplaced_breaks: tuple[int, ...] = ()  # that are listed where it has no leg
    begun: bool = False  # as its route is marked, like the next
    locked: bool = False
    now: float = -math.inf  # the plan's, if that binds it

    @property
    def is_pickup(self) -> bool:
        return self.name.startswith("pickup")

    @property
    def at_door(self) -> tuple[float, float]:
        """From when until when it is unloaded, or loaded."""
        if self.is_pickup:
            return self.arrive + self.queued, self.arrive + self.queued + self.handled
        return self.depart - self.handled, self.depart

    @property
    def number(self) -> int:
        """Among the plan's pickups, or its deliveries."""
        return int(self.name.rpartition(" ")[2])

    @property
    def place_in_tour(self) -> dict[str, int]:
        """Its `tour` and its `trip`, as far as it has them."""
        return {"tour": self.tour} if self.is_pickup else {"tour": self.tour, "trip": self.turn}

    @property
    def begins(self) -> float:
        """When it leaves to collect, or its loading starts."""
        return self.depart if self.is_pickup else self.at_door[0]

    @property
    def cost(self) -> float:
        return self.charges.total + self.wages

    @property
    def handed_back(self) -> Cargo:
        """All that its customers give it."""
        return self.after_stops[-1] if self.after_stops else Cargo(0.0, NO_SPACE)

    @property
    def fill(self) -> float:
        """The share that is used of its payload, or of the kind of space that is fullest, when that is most."""
        vehicle, cargoes = self.vehicle, (Cargo(self.load, self.space), *self.after_stops)
        shares = [own.space.get(kind, 0) / room for own in cargoes for kind, room in vehicle.space.items() if room]
        return max([*(own.tonnes / vehicle.capacity for own in cargoes), *shares])

    def tonnes_of(self, commodity: str) -> float:
        return math.fsum(call.amounts.get(commodity, 0) for call in self.calls)

    @property
    def path(self) -> list[str]:
        return [self.start, *(call.site for call in self.calls), *[self.end] * self.returns]


Tour = Sequence[Trip]  # one vehicle's


def soonest_start(route: Route, now: float | None) -> float:
    """By its plan's `now`."""
    return -math.inf if now is None or route.begun else now


def days_of(pickups: Sequence[Trip], tours: Sequence[Tour]) -> tuple[Tour, ...]:
    """The pickups that are tours by themselves; and then the tours, each with the pickup that it begins with."""
    going_on = {trip.tour: (trip,) for trip in pickups if trip.goes_on}
    alone = [(trip,) for trip in pickups if not trip.goes_on]
    return *alone, *((*going_on.get(tour[0].tour, ()), *tour) for tour in tours)


def name_of(tour: Tour) -> str:
    if len(tour) > 1 and tour[0].is_pickup:
        return f"{tour[0].name} and {name_of(tour[1:])}"
    return tour[0].name if len(tour) == 1 else f"deliveries {', '.join(str(trip.number) for trip in tour)}"
