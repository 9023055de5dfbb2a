"""A route as the lines of a driver's sheet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Call, Cargo, Pause, Tour, Trip
from jaxroute.model.timetable.legs import space_of
from jaxroute.model.values.fields import NO_NOTES, NO_SPACE
from jaxroute.model.values.periods import Period

_NO_WINDOW = 1e6  # minutes from the arrival, beyond which a limit is a stand-in


class Stop(NamedTuple):
    """The dock is a route's first, and its last unless it is an open one."""

    site: str
    arrive: float | None
    leave: float | None
    amounts: Mapping[str, float]
    door: str = ""
    earliest: float | None = None
    latest: float | None = None
    early: float = 0.0
    late: float = 0.0
    wait: float = 0.0  # minutes, as are the next two
    service: float = 0.0
    reload: float = 0.0
    space: Mapping[str, float] = NO_SPACE
    notes: Mapping[str, str] = NO_NOTES
    consignments: tuple[str, ...] = ()  # the customers whose goods are collected here
    handed_back: Cargo = Cargo(0.0, NO_SPACE)
    pauses: tuple[Pause, ...] = ()  # on the way here
    closed: tuple[Period, ...] = ()


def stops_of(instance: Instance, tour: Tour, trip: Trip) -> list[Stop]:
    """At a door, the service is loading or unloading."""
    first, last = Stop(trip.start, None, trip.depart, {}), Stop(trip.end, trip.arrive, None, {})
    begins, ends = trip.at_door
    door: dict[str, Any] = {"wait": trip.queued, "service": trip.handled}
    if trip.is_pickup:
        last = last._replace(door=f"in {trip.door}", leave=ends if ends > trip.arrive else None, **door)
    else:
        comes = begins - trip.queued
        first = first._replace(door=f"out {trip.door}", arrive=comes if comes < trip.depart else None, **door)
    if trip is not tour[0]:
        before, reload = tour[trip.turn - 2 + tour[0].is_pickup], trip.vehicle.reload_time
        back = before.at_door[1] if before.is_pickup else before.arrive
        first = first._replace(arrive=back, reload=reload, wait=max(0.0, round(begins - back - reload, 6)))
    calls = [_stop_at(instance, call) for call in trip.calls]
    for place, names in enumerate(trip.consignments):
        space = space_of(instance, [instance.index.customers[name] for name in names])
        calls[place] = calls[place]._replace(consignments=names, space=space)
    stops = [first, *calls, *[last] * trip.returns]
    for leg in {pause.leg for pause in trip.pauses}:
        stops[leg + 1] = stops[leg + 1]._replace(pauses=tuple(pause for pause in trip.pauses if pause.leg == leg))
    return [stop._replace(notes=instance.sites[instance.index.position[stop.site]].notes) for stop in stops]


def _stop_at(instance: Instance, call: Call) -> Stop:
    stop = Stop(call.site, call.arrive, call.leave, call.amounts, service=call.leave - call.arrive - call.wait)
    customer = instance.index.customers.get(call.site)
    site = customer or instance.index.suppliers[call.site]
    earliest, latest = (
        edge if edge is not None and abs(edge - call.arrive) < _NO_WINDOW else None
        for edge in (site.earliest, site.latest)
    )
    if customer:
        stop = stop._replace(space=customer.space, handed_back=Cargo(customer.collect, customer.collect_space))
    stop = stop._replace(closed=site.closed)
    return stop._replace(earliest=earliest, latest=latest, early=call.early, late=call.late, wait=call.wait)
