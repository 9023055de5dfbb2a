"""The rules that a plan must keep. Each function yields the breaches of a few of them, in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, Plan
from jaxroute.model.records import Customer
from jaxroute.model.timetable import Tour, Trip, name_of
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


def _name_of(tour: Tour) -> str:
    return name_of(tour) if len(tour) == 1 else f"the tour of {name_of(tour)}"


def _limit_breaches(tour: Tour) -> Iterator[str]:
    vehicle, start, end = tour[0].vehicle, tour[0].start, tour[-1].end
    name, km = f"{_name_of(tour)} ({vehicle.id})", math.fsum(trip.distance for trip in tour)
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


def fleet_breaches(instance: Instance, pickups: Sequence[Trip], tours: Sequence[Tour]) -> Iterator[str]:
    used = Counter(trip.vehicle.id for trip in (*pickups, *(tour[0] for tour in tours)))
    for vehicle in instance.vehicles:
        if vehicle.count is not None and used[vehicle.id] > vehicle.count:
            what = "routes" if vehicle.trips == 1 else "tours"
            yield f"{used[vehicle.id]} {what} use {vehicle.id}, of which there are {vehicle.count}"
    if not instance.rules.joint_delivery:
        for tour in tours:
            if tour[0].start != tour[-1].end:
                start, end = tour[0].start, tour[-1].end
                yield f"{_name_of(tour)} starts at {start} but ends at {end}, and joint_delivery is off"
        return
    leaving = Counter((tour[0].vehicle.id, tour[0].start) for tour in tours)
    arriving = Counter((tour[0].vehicle.id, tour[-1].end) for tour in tours)
    for key in sorted(leaving | arriving):
        if leaving[key] != arriving[key]:
            yield f"the fleet of {key[0]} is unbalanced at {key[1]}: {leaving[key]} leave and {arriving[key]} arrive"


def customer_breaches(instance: Instance, visits: Mapping[str, int]) -> Iterator[str]:
    for customer in instance.customers:
        if customer.id not in visits and instance.skip_price(customer) is None:
            yield f"customer {customer.id} is not visited"
        elif visits.get(customer.id, 0) > 1:
            yield f"customer {customer.id} is visited {visits[customer.id]} times"


def supply_breaches(
    instance: Instance, plan: Plan, pickups: Sequence[Trip], deliveries: Sequence[Trip]
) -> Iterator[str]:
    if not instance.suppliers:
        if plan.pickups:
            yield "there are pickup routes, but no suppliers"
        return
    given: dict[tuple[str, str], list[float]] = defaultdict(list)
    collected: dict[tuple[str, str], float] = defaultdict(float)
    delivered: dict[tuple[str, str], float] = defaultdict(float)
    for number, route in enumerate(plan.pickups, 1):
        for stop in route.stops:
            if stop.amount <= 0:
                yield f"pickup {number} takes nothing at supplier {stop.supplier}"
        if len(route.commodities) > 1 and not instance.rules.mixed_pickup:
            yield f"pickup {number} collects {' and '.join(route.commodities)}, and mixed_pickup is off"
    for trip in pickups:
        for call in trip.calls:
            for commodity, tonnes in call.amounts.items():
                given[call.site, commodity].append(tonnes)
                collected[trip.end, commodity] += tonnes
    for (supplier, commodity), amounts in given.items():
        supply = instance.index.suppliers[supplier].supply.get(commodity, 0.0)
        if sum(amounts) > supply + TOLERANCE:
            yield f"supplier {supplier} gives {figure(sum(amounts))} t of {commodity}, but has {figure(supply)} t"
        if len(amounts) > 1 and not instance.rules.split_pickup:
            yield f"supplier {supplier} is visited {len(amounts)} times for {commodity}, and split_pickup is off"
    for trip in deliveries:
        for call in trip.calls:
            for commodity, tonnes in call.amounts.items():
                delivered[trip.start, commodity] += tonnes
    for key in sorted(collected | delivered):
        if abs(collected[key] - delivered[key]) > TOLERANCE:
            (dock, commodity), inward, outward = key, figure(collected[key]), figure(delivered[key])
            yield f"dock {dock} collects {inward} t of {commodity}, but sends out {outward} t"


def door_breaches(instance: Instance, plan: Plan) -> Iterator[str]:
    for dock in instance.docks:
        doors_of = _inbound_doors(instance, [route for route in plan.pickups if route.dock == dock.id])
        for commodity, doors in doors_of.items():
            if len(doors) > 1:
                yield f"{commodity} comes into dock {dock.id} by inbound doors {sorted(doors)}, but must use one"
        inbound = Counter(door for doors in doors_of.values() for door in doors)
        outbound = Counter(route.door for route in plan.deliveries if route.start == dock.id)
        users_due = len(doors_of) if instance.rules.mixed_pickup else len(instance.commodities)
        inbound_due = min(dock.inbound_doors, users_due) if instance.suppliers else 0
        for side, users, num_doors, due in (
            ("inbound", inbound, dock.inbound_doors, inbound_due),
            ("outbound", outbound, dock.outbound_doors, dock.outbound_doors),
        ):
            for door in sorted(door for door in users if door > num_doors):
                yield f"dock {dock.id} has no {side} door {door}: it has {num_doors}"
            free = [door for door in range(1, num_doors + 1) if door not in users]
            shared = sorted(door for door, count in users.items() if count > 1)
            if free and shared:
                yield f"dock {dock.id} shares {side} door {shared[0]} while door {free[0]} is free"
            if instance.rules.use_all_doors and num_doors - len(free) < due:
                yield f"dock {dock.id} uses {num_doors - len(free)} {side} doors, but use_all_doors asks for {due}"


def _inbound_doors(instance: Instance, routes: Sequence[PickupRoute]) -> dict[str, set[int]]:
    """Of each commodity; or with mixed loads, of each truck."""
    doors: dict[str, set[int]] = defaultdict(set)
    for number, route in enumerate(routes):
        for user in [str(number)] if instance.rules.mixed_pickup else route.commodities:
            doors[user].add(route.door)
    return doors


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
