"""The rules that bind a plan's routes together. Each function yields the breaches of a few of them, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from jaxroute.model.instance import Instance
from jaxroute.model.plan import OffRoad, PickupRoute, Plan
from jaxroute.model.timetable import Tour, Trip
from jaxroute.model.timetable.breaches import tour_name
from jaxroute.model.values.fields import TOLERANCE, figure


def fleet_breaches(instance: Instance, tours: Sequence[Tour], off_road: Sequence[OffRoad]) -> Iterator[str]:
    absent = {own.tour: own.vehicle for own in off_road}
    used = Counter(tour[0].vehicle.id for tour in tours if tour[0].tour not in absent) + Counter(absent.values())
    for trip in (trip for tour in tours for trip in tour if trip.tour in absent and not trip.begun):
        yield f"{trip.name} has not begun, and its tour {trip.tour} is off the road"
    for vehicle in instance.vehicles:
        if vehicle.count is not None and used[vehicle.id] > vehicle.count:
            what = "routes" if vehicle.trips == 1 and vehicle.role != "both" else "tours"
            note = ", with those off the road" * (vehicle.id in absent.values())
            yield f"{used[vehicle.id]} {what} use {vehicle.id}{note}, of which there are {vehicle.count}"
    if not instance.rules.joint_delivery:
        for tour in tours:
            if tour[0].start != tour[-1].end:
                start, end = tour[0].start, tour[-1].end
                yield f"{tour_name(tour)} starts at {start} but ends at {end}, and joint_delivery is off"
        return
    tours = [tour for tour in tours if not tour[-1].is_pickup]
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
    """Of pooled goods."""
    if instance.consignments:
        return
    if not instance.suppliers:
        if plan.pickups:
            yield "there are pickup routes, but no suppliers"
        return
    given: dict[tuple[str, str], list[float]] = defaultdict(list)
    collected: dict[tuple[str, str], float] = defaultdict(float)
    delivered: dict[tuple[str, str], float] = defaultdict(float)
    for number, route in enumerate(plan.pickups, 1):
        for stop in route.stops:
            if stop.amount <= 0 and stop.customer is None:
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
        users_due = len(doors_of) if instance.has_mixed_loads else len(instance.commodities)
        inbound_due = min(dock.inbound_doors, users_due) if instance.suppliers else 0
        for side, users, num_doors, due, routes in (
            ("inbound", inbound, dock.inbound_doors, inbound_due, plan.pickups),
            ("outbound", outbound, dock.outbound_doors, dock.outbound_doors, plan.deliveries),
        ):
            for door in sorted(door for door in users if door > num_doors):
                yield f"dock {dock.id} has no {side} door {door}: it has {num_doors}"
            free = [door for door in range(1, num_doors + 1) if door not in users]
            shared = sorted(door for door, count in users.items() if count > 1)
            if free and shared and plan.now is not None:  # what has begun can't take a door that has since come free
                shared = sorted({own.door for own in routes if own.start == dock.id and not own.begun} & set(shared))
            if free and shared:
                yield f"dock {dock.id} shares {side} door {shared[0]} while door {free[0]} is free"
            if instance.rules.use_all_doors and num_doors - len(free) < due:
                yield f"dock {dock.id} uses {num_doors - len(free)} {side} doors, but use_all_doors asks for {due}"


def _inbound_doors(instance: Instance, routes: Sequence[PickupRoute]) -> dict[str, set[int]]:
    """Of each commodity; or with mixed loads, of each truck."""
    doors: dict[str, set[int]] = defaultdict(set)
    for number, route in enumerate(routes):
        for user in [str(number)] if instance.has_mixed_loads else route.commodities:
            doors[user].add(route.door)
    return doors
