"""A consignment from its supplier to its customer: truck, door, trunk, door, truck."""

from typing import NamedTuple

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.checking.consignments import Transfer
from jaxroute.model.records import Trunk
from jaxroute.model.timetable import Call, Trip


class Journey(NamedTuple):
    customer: str
    truck: Trip
    collected: Call
    trunk: Trunk | None
    van: Trip
    delivered: Call

    @property
    def stays_aboard(self) -> bool:
        return self.customer in self.van.aboard


def journeys_of(verdict: Verdict) -> list[Journey]:
    """Of those that are collected and delivered, in the order of the deliveries."""
    trunks = {name: run.trunk for run in verdict.trunks for name in run.customers}
    collected = {
        name: (trip, call)
        for trip in verdict.pickups
        for call, names in zip(trip.calls, trip.consignments)
        for name in names
    }
    return [
        Journey(call.site, *collected[call.site], trunks.get(call.site), van, call)
        for van in verdict.deliveries
        for call in van.calls
        if call.site in collected
    ]


def transfer_list(verdict: Verdict, dock: str) -> list[Transfer]:
    """For a dock's staff: the most urgent first, and what goes onto one vehicle together."""
    own = (transfer for transfer in verdict.transfers if transfer.dock == dock)
    return sorted(own, key=lambda each: (each.due, carrier_name(each.target), each.unloaded))


def carrier_name(carrier: Trip | Trunk) -> str:
    return f"trunk {carrier.id}" if isinstance(carrier, Trunk) else carrier.name


def door_name(carrier: Trip | Trunk) -> str:
    """A trunk holds none."""
    return "" if isinstance(carrier, Trunk) else f"{'in' if carrier.is_pickup else 'out'} {carrier.door}"
