"""For each outbound door, what goes onto which vehicle. The last stop's goods go on first."""

from collections.abc import Mapping
from typing import NamedTuple

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.checking.doors import sides_of
from jaxroute.model.checking.journeys import carrier_name
from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Trip


class Item(NamedTuple):
    stop: int  # on its route, from 1
    customer: str
    amounts: Mapping[str, float]
    space: Mapping[str, float]
    source: str  # the truck or the trunk that brings a consignment


class LoadingList(NamedTuple):
    dock: str
    door: int
    loads: list[tuple[Trip, list[Item]]]  # in their turn


def loading_lists(instance: Instance, verdict: Verdict) -> list[LoadingList]:
    """Without what stays aboard, and without customers who only hand goods back."""
    sources = {own.customer: carrier_name(own.source) for own in verdict.transfers if isinstance(own.target, Trip)}

    def items_of(trip: Trip) -> list[Item]:
        rows = enumerate((instance.index.customers[call.site] for call in trip.calls), 1)
        taken = [(stop, row) for stop, row in rows if row.receives and row.id not in trip.aboard]
        return [Item(stop, row.id, row.planned, row.space, sources.get(row.id, "")) for stop, row in reversed(taken)]

    return [
        LoadingList(side.dock, door, loads)
        for side in sides_of(instance, (), verdict.deliveries)
        for door, trips in side.doors.items()
        if (loads := [(trip, items) for trip in trips if (items := items_of(trip))])
    ]
