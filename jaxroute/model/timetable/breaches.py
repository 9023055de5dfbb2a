"""The rules that one vehicle can break by itself. Each function yields the breaches of a few of them, in words."""

import math
from collections.abc import Container, Iterator
from functools import partial
from itertools import dropwhile

from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer
from jaxroute.model.timetable.trips import Tour, Trip, name_of
from jaxroute.model.values.fields import TOLERANCE, figure, or_unlimited


def tour_breaches(instance: Instance, tour: Tour, off_road: Container[int] = ()) -> Iterator[str]:
    """All that one vehicle can break by itself, with its pickup, its deliveries or both."""
    for trip in tour:
        yield from _load_breaches(trip)
        yield from _access_breaches(instance, trip)
        yield from _order_breaches(instance, trip)
    yield from _limit_breaches(tour)
    yield from break_breaches(instance, tour) if tour[0].vehicle.breaks else ()
    for trip in tour:
        # Goods that stayed aboard, and are now no stop, count as unloaded. That can't undo what has been driven.
        is_off_road = trip.begun and trip.tour in off_road
        if not trip.is_pickup:
            yield from _time_breaches(instance, trip, trip is tour[0], is_off_road)
        elif instance.has_pickup_clock:
            yield from _clock_breaches(instance, trip, trip is tour[-1], is_off_road)
        if trip.is_pickup and (ahead := trip.now - trip.depart) > TOLERANCE:
            yield f"{trip.name} has not begun, but leaves {figure(ahead)} minutes before now{_at(instance, trip.now)}"


def _load_breaches(trip: Trip) -> Iterator[str]:
    vehicle, name = trip.vehicle, f"{trip.name} ({trip.vehicle.id})"
    if not trip.calls:
        yield f"{name} has no stops"
    if not vehicle.has_role("pickup" if trip.is_pickup else "delivery"):
        yield f"{name} uses a {vehicle.role} vehicle"
    tonnes, where = _most(trip, trip.load, [own.tonnes for own in trip.after_stops])
    if (excess := tonnes - vehicle.capacity) > TOLERANCE:
        yield f"{name} is overloaded by {figure(excess)} t{where}: {figure(tonnes)} t on {figure(vehicle.capacity)} t"
    for kind, room in vehicle.space.items():
        taken, where = _most(trip, trip.space.get(kind, 0), [own.space.get(kind, 0) for own in trip.after_stops])
        if taken > room + TOLERANCE:
            yield f"{name} carries {figure(taken)} {kind}{where}, but has space for {figure(room)}"


def _most(trip: Trip, at_the_dock: float, after_stops: list[float]) -> tuple[float, str]:
    """The greatest of these amounts; and where it is aboard, unless that is at the dock."""
    if not after_stops or (most := max(after_stops)) <= at_the_dock:
        return at_the_dock, ""
    return most, f" after {trip.calls[after_stops.index(most)].site}"


def _order_breaches(instance: Instance, trip: Trip) -> Iterator[str]:
    if trip.after_stops and instance.rules.deliver_first:
        customers = (instance.index.customers[call.site] for call in trip.calls)
        since = list(dropwhile(lambda customer: not customer.only_hands_back, customers))
        for customer in (customer for customer in since if customer.receives):
            yield f"{trip.name} delivers to {customer.id} after it collects at {since[0].id}, and deliver_first is on"


def _access_breaches(instance: Instance, trip: Trip) -> Iterator[str]:
    name = f"{trip.name} ({trip.vehicle.id})"
    for origin, destination in trip.missing_roads:
        yield f"{name} drives from {origin} to {destination}, where there is no road"
    sites = instance.index.suppliers if trip.is_pickup else instance.index.customers
    for site in (sites[call.site] for call in trip.calls):
        if site.skills and (lacking := [skill for skill in site.skills if skill not in trip.vehicle.skills]):
            yield f"{name} visits {site.id} without the skill {', '.join(lacking)}"
        if isinstance(site, Customer) and site.dock not in (None, trip.start):
            yield f"{name} starts at {trip.start}, but customer {site.id} must be served from {site.dock}"
        if isinstance(site, Customer) and site.vehicle not in (None, trip.vehicle.id):
            yield f"{name} visits {site.id}, whose vehicle is {site.vehicle}"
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
    if (trips := len(tour) - tour[0].is_pickup) > vehicle.trips:
        yield f"{name} has {trips} trips, but trips is {vehicle.trips}"
    if vehicle.dock is not None and {start, end} != {vehicle.dock}:
        yield f"{name} runs from {start} to {end}, but must start and end at its home {vehicle.dock}"


def break_breaches(instance: Instance, tour: Tour) -> Iterator[str]:
    vehicle, moment = tour[0].vehicle, instance.moment
    name, taken = f"{tour_name(tour)} ({vehicle.id})", [own for trip in tour for own in trip.pauses]
    for trip in tour:
        for number in trip.misplaced_breaks:
            where = "within one visit" if trip.is_pickup else "after its last stop"
            yield f"{trip.name} ({vehicle.id}) lists break {number} {where}, where it has no leg"
    for number, own in enumerate(vehicle.breaks, 1):
        begins = [pause.begin for pause in taken if (pause.kind, pause.number) == ("break", number)]
        if len(begins) > 1:
            yield f"{name} takes break {number} {len(begins)} times"
        elif begins and (late := begins[0] - own.latest) > TOLERANCE:
            yield f"{name} begins break {number} {figure(late)} minutes after its latest{_at(instance, own.latest)}"
        elif not begins and own.is_due(tour[0].depart, tour[-1].arrive):
            yield (
                f"{name} is out from {moment(tour[0].depart)} until {moment(tour[-1].arrive)} without break {number}, "
                f"which must begin between {moment(own.earliest)} and {moment(own.latest)}"
            )


def _at(instance: Instance, moment: float) -> str:
    return f" at {instance.moment(moment)}" if instance.clock else ""


def _clock_breaches(instance: Instance, trip: Trip, is_last: bool, is_off_road: bool) -> Iterator[str]:
    """Of a pickup that leaves at a time of its own."""
    dock, at = instance.index.docks[trip.start], partial(_at, instance)
    for call in (call for call in trip.calls if call.late > TOLERANCE):
        shuts = at(call.arrive - call.late)
        yield f"{trip.name} reaches supplier {call.site} {figure(call.late)} minutes after it shuts{shuts}"
    if (starts := trip.vehicle.starts) is not None and (ahead := starts - trip.depart) > TOLERANCE:
        yield f"{trip.name} leaves {figure(ahead)} minutes before the shift of {trip.vehicle.id} starts{at(starts)}"
    if is_last:
        yield from _shift_breaches(instance, trip)
    if instance.rules.delivery_start == "after_pickup":
        if (ahead := dock.opens - trip.depart) > TOLERANCE:
            yield f"{trip.name} leaves {figure(ahead)} minutes before dock {dock.id} opens{at(dock.opens)}"
    elif (behind := trip.at_door[1] + dock.transfer_time - dock.opens) > TOLERANCE and not is_off_road:
        yield (
            f"{trip.name} leaves at {instance.moment(trip.depart)}, and is unloaded {figure(behind)} minutes too late "
            f"for dock {dock.id} to be ready when it opens{at(dock.opens)}"
        )


def _shift_breaches(instance: Instance, trip: Trip) -> Iterator[str]:
    if (ends := trip.vehicle.ends) is not None and trip.arrive > ends + TOLERANCE:
        late = figure(trip.arrive - ends)
        yield f"{trip.name} is over {late} minutes after its vehicle's shift ends{_at(instance, ends)}"


def _time_breaches(instance: Instance, trip: Trip, is_first: bool, is_off_road: bool) -> Iterator[str]:
    at = partial(_at, instance)
    delay, closes = trip.depart - trip.loaded, instance.index.docks[trip.end].closes
    if delay < -TOLERANCE and not is_off_road:
        awaited = _awaited(instance, trip, is_first, "dock ")
        yield f"{trip.name} leaves {figure(-delay)} minutes before {awaited}{at(trip.loaded)}"
    if delay > TOLERANCE and not (instance.rules.flexible_departure or trip.begun):
        awaited = _awaited(instance, trip, is_first)
        yield f"{trip.name} leaves {figure(delay)} minutes after {awaited}, and flexible_departure is off"
    if trip.returns and closes is not None and trip.arrive > closes + TOLERANCE:
        yield f"{trip.name} is back {figure(trip.arrive - closes)} minutes after dock {trip.end} closes{at(closes)}"
    yield from _shift_breaches(instance, trip)
    if instance.rules.windows == "hard":
        for call in trip.calls:
            if call.late > TOLERANCE:
                late = f"{figure(call.late)} minutes after its hard deadline{at(call.arrive - call.late)}"
                yield f"{trip.name} reaches customer {call.site} {late}"


def _awaited(instance: Instance, trip: Trip, is_first: bool, title: str = "") -> str:
    """The last thing that a trip's departure waits for."""
    goods = f"the consignment of {trip.awaited}"
    if abs(trip.loaded - trip.handled - trip.now) < TOLERANCE:
        return "it can be loaded from now" if trip.handled else "now"
    if trip.start in instance.loading_docks and trip.is_handled:
        loaded = f"loaded with {goods}" if trip.awaited else "loaded"
        return f"it can be {loaded}, in its turn at door {trip.door} of {title}{trip.start}"
    if trip.awaited:
        return f"{goods} has crossed {title}{trip.start}"
    for call in trip.calls:
        if instance.index.customers[call.site].release == trip.loaded:
            return f"the goods for {call.site} are released"
    if trip.vehicle.starts == trip.loaded:
        return f"the shift of {trip.vehicle.id} starts"
    return f"{title}{trip.start} is ready" if is_first else f"it is loaded again at {trip.start}"
