"""A plan in plain numbers, which are quick to read from genes, and to send to another process."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance


class Stop(NamedTuple):
    supplier: str
    commodity: str
    amount: float
    customer: str | None = None  # whose consignment it is


class Day(NamedTuple):
    """What the search has decided for a route that has pauses."""

    depart: float | None = None
    breaks: Sequence[tuple[int, int]] = ()  # the number of each, and the stops before it


class Van(NamedTuple):
    vehicle: int
    start: int
    end: int
    door: int
    customers: Sequence[int]
    tour: int | None = None
    day: Day = Day()


class Truck(NamedTuple):
    vehicle: int  # among the pickup vehicles
    dock: int
    door: int
    stops: Sequence[Stop]
    tour: int | None = None
    arrive: float = 0.0  # about when, where the sides are synchronised
    day: Day = Day()
    is_locked: bool = False  # then its amounts are exact


class Draft(NamedTuple):
    """Its amounts may be off by a rounding, and its departures are yet to be timed."""

    vans: Sequence[Van]  # in their order at the doors
    trucks: Sequence[Truck]
    held_until: Mapping[str, float]  # docks that were held back are ready at about these minutes
    trunks: Mapping[str, Sequence[str]] = {}  # the customers on each


def needs_of_docks(instance: Instance, vans: Sequence[Van]) -> dict[tuple[int, str], float]:
    """The tonnes of each commodity that leave each dock."""
    needs: dict[tuple[int, str], float] = defaultdict(float)
    for van in vans:
        for customer in van.customers:
            for commodity, tonnes in instance.customers[customer].planned.items():
                needs[van.start, commodity] += tonnes
    return needs
