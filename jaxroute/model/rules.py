"""The rules that a plan must keep. Each function yields the breaches of a few of them, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from jaxroute.model.fields import TOLERANCE, figure
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.timetable import Trip


def route_breaches(trip: Trip, role: str) -> Iterator[str]:
    vehicle, name = trip.vehicle, f"{trip.name} ({trip.vehicle.id})"
    if not trip.calls:
        yield f"{name} has no stops"
    if vehicle.role != role:
        yield f"{name} uses a {vehicle.role} vehicle"
    if (excess := trip.load - vehicle.capacity) > TOLERANCE:
        yield f"{name} is overloaded by {figure(excess)} t: {figure(trip.load)} t on {figure(vehicle.capacity)} t"
    if vehicle.max_duration is not None and (excess := trip.arrive - trip.depart - vehicle.max_duration) > TOLERANCE:
        yield f"{name} stays out {figure(excess)} minutes longer than the {figure(vehicle.max_duration)} allowed"
    if vehicle.dock is not None and {trip.start, trip.end} != {vehicle.dock}:
        yield f"{name} runs from {trip.start} to {trip.end}, but must start and end at its home {vehicle.dock}"
    for origin, destination in trip.missing_roads:
        yield f"{name} drives from {origin} to {destination}, where there is no road"


def fleet_breaches(instance: Instance, pickups: Sequence[Trip], deliveries: Sequence[Trip]) -> Iterator[str]:
    used = Counter(trip.vehicle.id for trip in (*pickups, *deliveries))
    for vehicle in instance.vehicles:
        if vehicle.count is not None and used[vehicle.id] > vehicle.count:
            yield f"{used[vehicle.id]} routes use {vehicle.id}, of which there are {vehicle.count}"
    if not instance.rules.joint_delivery:
        for trip in deliveries:
            if trip.start != trip.end:
                yield f"{trip.name} starts at {trip.start} but ends at {trip.end}, and joint_delivery is off"
        return
    leaving = Counter((trip.vehicle.id, trip.start) for trip in deliveries)
    arriving = Counter((trip.vehicle.id, trip.end) for trip in deliveries)
    for key in sorted(leaving | arriving):
        if leaving[key] != arriving[key]:
            yield f"the fleet of {key[0]} is unbalanced at {key[1]}: {leaving[key]} leave and {arriving[key]} arrive"


def customer_breaches(instance: Instance, deliveries: Sequence[Trip]) -> Iterator[str]:
    visits = Counter(call.site for trip in deliveries for call in trip.calls)
    for customer in instance.customers:
        if visits[customer.id] == 0:
            yield f"customer {customer.id} is not visited"
        elif visits[customer.id] > 1:
            yield f"customer {customer.id} is visited {visits[customer.id]} times"


def supply_breaches(instance: Instance, plan: Plan, deliveries: Sequence[Trip]) -> Iterator[str]:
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
            given[stop.supplier, route.commodity].append(stop.amount)
            collected[route.dock, route.commodity] += stop.amount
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
        doors_of: dict[str, set[int]] = defaultdict(set)
        for route in plan.pickups:
            if route.dock == dock.id:
                doors_of[route.commodity].add(route.door)
        for commodity, doors in doors_of.items():
            if len(doors) > 1:
                yield f"{commodity} comes into dock {dock.id} by inbound doors {sorted(doors)}, but must use one"
        inbound = Counter(door for doors in doors_of.values() for door in doors)
        outbound = Counter(route.door for route in plan.deliveries if route.start == dock.id)
        inbound_due = min(dock.inbound_doors, len(instance.commodities)) if instance.suppliers else 0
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


def time_breaches(instance: Instance, trip: Trip, ready: Mapping[str, float]) -> Iterator[str]:
    def at(moment: float) -> str:
        return f" at {instance.moment(moment)}" if instance.clock else ""

    delay = trip.depart - ready[trip.start]
    if delay < -TOLERANCE:
        yield f"{trip.name} leaves {figure(-delay)} minutes before dock {trip.start} is ready{at(ready[trip.start])}"
    if delay > TOLERANCE and not instance.rules.flexible_departure:
        yield f"{trip.name} leaves {figure(delay)} minutes after {trip.start} is ready, and flexible_departure is off"
    closes = instance.index.docks[trip.end].closes
    if closes is not None and trip.arrive > closes + TOLERANCE:
        yield f"{trip.name} is back {figure(trip.arrive - closes)} minutes after dock {trip.end} closes{at(closes)}"
    if instance.rules.windows == "hard":
        for call in trip.calls:
            if call.late > TOLERANCE:
                late = f"{figure(call.late)} minutes after its hard deadline{at(call.arrive - call.late)}"
                yield f"{trip.name} reaches customer {call.site} {late}"
