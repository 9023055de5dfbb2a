"""The rules that one vehicle can break by itself. Each function yields the breaches of a few of them, in words."""

import math
from collections.abc import Iterator
from functools import partial

from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer
from jaxroute.model.timetable.trips import Tour, Trip, name_of
from jaxroute.model.values.fields import TOLERANCE, figure, or_unlimited


def tour_breaches(instance: Instance, tour: Tour, role: str) -> Iterator[str]:
    """All that one vehicle can break by itself."""
    for trip in tour:
        yield from _load_breaches(trip, role)
        yield from _access_breaches(instance, trip, role)
    yield from _limit_breaches(tour)
    if role == "delivery":
        for trip in tour:
            yield from _time_breaches(instance, trip)
    elif instance.has_pickup_clock:
        yield from _clock_breaches(instance, tour[0])


def _load_breaches(trip: Trip, role: str) -> Iterator[str]:
    vehicle, name = trip.vehicle, f"{trip.name} ({trip.vehicle.id})"
    if not trip.calls:
        yield f"{name} has no stops"
    if vehicle.role != role:
        yield f"{name} uses a {vehicle.role} vehicle"
    if (excess := trip.load - vehicle.capacity) > TOLERANCE:
        yield f"{name} is overloaded by {figure(excess)} t: {figure(trip.load)} t on {figure(vehicle.capacity)} t"
    for kind, room in vehicle.space.items():
        if (taken := trip.space.get(kind, 0)) > room + TOLERANCE:
            yield f"{name} carries {figure(taken)} {kind}, but has space for {figure(room)}"


def _access_breaches(instance: Instance, trip: Trip, role: str) -> Iterator[str]:
    name = f"{trip.name} ({trip.vehicle.id})"
    for origin, destination in trip.missing_roads:
        yield f"{name} drives from {origin} to {destination}, where there is no road"
    sites = instance.index.customers if role == "delivery" else instance.index.suppliers
    for site in (sites[call.site] for call in trip.calls):
        if site.skills and (lacking := [skill for skill in site.skills if skill not in trip.vehicle.skills]):
            yield f"{name} visits {site.id} without the skill {', '.join(lacking)}"
        if isinstance(site, Customer) and site.dock not in (None, trip.start):
            yield f"{name} starts at {trip.start}, but customer {site.id} must be served from {site.dock}"
    if not trip.returns and trip.end != trip.start:
        yield f"{name} doesn't return, so its end must be its start {trip.start}, not {trip.end}"


def tour_name(tour: Tour) -> str:
    return name_of(tour) if len(tour) == 1 else f"the tour of {name_of(tour)}"


def _limit_breaches(tour: Tour) -> Iterator[str]:
    vehicle, start, end = tour[0].vehicle, tour[0].start, tour[-1].end
    name, km = f"{tour_name(tour)} ({vehicle.id})", math.fsum(trip.distance for trip in tour)
    if (excess := tour[-1].arrive - tour[0].depart - (longest := or_unlimited(vehicle.max_duration))) > TOLERANCE:
        yield f"{name} stays out {figure(excess)} minutes longer than the {figure(longest)} allowed"
    if (excess := km - (farthest := or_unlimited(vehicle.max_distance))) > TOLERANCE:
        yield f"{name} drives {figure(excess)} km farther than the {figure(farthest)} allowed"
    if (stops := sum(len(trip.calls) for trip in tour)) > or_unlimited(vehicle.max_stops):
        yield f"{name} makes {stops} stops, but max_stops is {vehicle.max_stops}"
    if len(tour) > vehicle.trips:
        yield f"{name} has {len(tour)} trips, but trips is {vehicle.trips}"
    if vehicle.dock is not None and {start, end} != {vehicle.dock}:
        yield f"{name} runs from {start} to {end}, but must start and end at its home {vehicle.dock}"


def _at(instance: Instance, moment: float) -> str:
    return f" at {instance.moment(moment)}" if instance.clock else ""


def _clock_breaches(instance: Instance, trip: Trip) -> Iterator[str]:
    """Of a pickup that leaves at a time of its own."""
    dock, at = instance.index.docks[trip.start], partial(_at, instance)
    for call in (call for call in trip.calls if call.late > TOLERANCE):
        shuts = at(call.arrive - call.late)
        yield f"{trip.name} reaches supplier {call.site} {figure(call.late)} minutes after it shuts{shuts}"
    if instance.rules.delivery_start == "after_pickup":
        if (ahead := dock.opens - trip.depart) > TOLERANCE:
            yield f"{trip.name} leaves {figure(ahead)} minutes before dock {dock.id} opens{at(dock.opens)}"
    elif (behind := trip.at_door[1] + dock.transfer_time - dock.opens) > TOLERANCE:
        yield (
            f"{trip.name} leaves at {instance.moment(trip.depart)}, and is unloaded {figure(behind)} minutes too late "
            f"for dock {dock.id} to be ready when it opens{at(dock.opens)}"
        )


def _time_breaches(instance: Instance, trip: Trip) -> Iterator[str]:
    at = partial(_at, instance)
    delay, closes, ends = trip.depart - trip.loaded, instance.index.docks[trip.end].closes, trip.vehicle.ends
    if delay < -TOLERANCE:
        yield f"{trip.name} leaves {figure(-delay)} minutes before {_awaited(instance, trip, 'dock ')}{at(trip.loaded)}"
    if delay > TOLERANCE and not instance.rules.flexible_departure:
        awaited = _awaited(instance, trip)
        yield f"{trip.name} leaves {figure(delay)} minutes after {awaited}, and flexible_departure is off"
    if trip.returns and closes is not None and trip.arrive > closes + TOLERANCE:
        yield f"{trip.name} is back {figure(trip.arrive - closes)} minutes after dock {trip.end} closes{at(closes)}"
    if ends is not None and trip.arrive > ends + TOLERANCE:
        yield f"{trip.name} is over {figure(trip.arrive - ends)} minutes after its vehicle's shift ends{at(ends)}"
    if instance.rules.windows == "hard":
        for call in trip.calls:
            if call.late > TOLERANCE:
                late = f"{figure(call.late)} minutes after its hard deadline{at(call.arrive - call.late)}"
                yield f"{trip.name} reaches customer {call.site} {late}"


def _awaited(instance: Instance, trip: Trip, title: str = "") -> str:
    """The last thing that a trip's departure waits for."""
    if trip.start in instance.loading_docks:
        return f"it can be loaded, in its turn at door {trip.door} of {title}{trip.start}"
    for call in trip.calls:
        if instance.index.customers[call.site].release == trip.loaded:
            return f"the goods for {call.site} are released"
    if trip.vehicle.starts == trip.loaded:
        return f"the shift of {trip.vehicle.id} starts"
    return f"{title}{trip.start} is ready" if trip.turn == 1 else f"it is loaded again at {trip.start}"
