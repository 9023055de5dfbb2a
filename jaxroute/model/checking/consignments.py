"""Each consignment's way from its truck to its van: across a dock, or across two with a trunk in between."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxroute.model.checking.forklifts import forklift_trips, trip_price
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.records import Customer, Trunk
from jaxroute.model.timetable import Handover, Trip
from jaxroute.model.timetable.legs import space_of
from jaxroute.model.values.fields import TOLERANCE, figure, or_unlimited


class Transfer(NamedTuple):
    """One consignment's way across one dock."""

    dock: str
    customer: str
    source: Trip | Trunk
    target: Trip | Trunk
    tonnes: float
    trips: int  # of a forklift
    cost: float

    @property
    def unloaded(self) -> float:
        """When it is on the dock's floor."""
        return self.source.arrives if isinstance(self.source, Trunk) else self.source.at_door[1]

    @property
    def due(self) -> float:
        """When it must be across."""
        return self.target.departs if isinstance(self.target, Trunk) else self.target.at_door[0]


class TrunkRun(NamedTuple):
    """A trunk that carries something."""

    trunk: Trunk
    customers: tuple[str, ...]
    load: float


def trunk_runs(instance: Instance, plan: Plan) -> tuple[TrunkRun, ...]:
    """In the order of the instance's trunks."""
    carried: dict[str, tuple[str, ...]] = {}
    for load in plan.trunks:
        carried[load.trunk] = carried.get(load.trunk, ()) + load.customers
    customers = instance.index.customers
    return tuple(
        TrunkRun(trunk, names, math.fsum(customers[name].planned.total for name in names))
        for trunk in instance.trunks
        if (names := carried.get(trunk.id))
    )


def transfers_of(instance: Instance, handover: Handover, deliveries: Sequence[Trip]) -> tuple[Transfer, ...]:
    """Of all that is collected and delivered, and doesn't stay aboard."""

    def across(name: str, customer: Customer, source: Trip | Trunk, target: Trip | Trunk) -> Transfer:
        doors_apart = abs(source.door - target.door) if isinstance(source, Trip) and isinstance(target, Trip) else 0
        trips = forklift_trips(instance, customer.planned.total)
        cost = trips * trip_price(instance, instance.index.docks[name], doors_apart)
        return Transfer(name, customer.id, source, target, customer.planned.total, trips, cost)

    transfers = []
    for van in deliveries if handover.trucks else ():
        for name in (call.site for call in van.calls if call.site in handover.trucks and call.site not in van.aboard):
            customer, truck, trunk = instance.index.customers[name], handover.trucks[name], handover.trunks.get(name)
            if trunk is not None:
                transfers.append(across(trunk.start, customer, truck, trunk))
            transfers.append(across(van.start, customer, trunk or truck, van))
    return tuple(transfers)


def consignment_breaches(
    instance: Instance, plan: Plan, handover: Handover, runs: Sequence[TrunkRun], deliveries: Sequence[Trip]
) -> Iterator[str]:
    collected = Counter(stop.customer for route in plan.pickups for stop in route.stops if stop.customer is not None)
    if not (instance.consignments or collected or runs):
        return
    yield from _stop_breaches(instance, plan)
    vans = {call.site: trip for trip in deliveries for call in trip.calls}
    carried = Counter(name for run in runs for name in run.customers)
    for customer in instance.customers:
        name, goods = customer.id, f"the consignment of {customer.id}"
        if collected[name] > 1:
            yield f"{goods} is collected {collected[name]} times"
        if carried[name] > 1:
            yield f"{goods} is on {carried[name]} trunks, but may take one"
        if collected[name] and name in vans:
            yield from _dock_breaches(instance, goods, handover.trucks.get(name), handover.trunks.get(name), vans[name])
        elif collected[name]:
            if not (name in handover.trucks and handover.trucks[name].begun):  # then that can't be undone
                yield f"{goods} is collected, but not delivered"
        elif carried[name]:
            yield f"{goods} is on trunk {handover.trunks[name].id}, but not collected"
        elif name in vans and customer.supplier is not None:
            yield f"{goods} is delivered, but not collected from {customer.supplier}"
    for run in runs:
        yield from _trunk_breaches(instance, run)


def _stop_breaches(instance: Instance, plan: Plan) -> Iterator[str]:
    for number, route in enumerate(plan.pickups, 1):
        for stop in route.stops:
            if stop.customer is None:
                if instance.consignments:
                    yield f"pickup {number} names no consignment at {stop.supplier}, and no goods are pooled"
            elif (supplier := instance.index.customers[stop.customer].supplier) != stop.supplier:
                truth = "it names no supplier" if supplier is None else f"they are at {supplier}"
                yield f"pickup {number} collects the goods of {stop.customer} at {stop.supplier}, but {truth}"


def _dock_breaches(instance: Instance, goods: str, truck: Trip | None, trunk: Trunk | None, van: Trip) -> Iterator[str]:
    if truck is None:
        return
    if trunk is None:
        if truck.end != van.start:
            yield f"{goods} is brought to {truck.end} and takes no trunk, but {van.name} starts at {van.start}"
        return
    if trunk.start != truck.end:
        yield f"{goods} is brought to {truck.end}, but its trunk {trunk.id} starts at {trunk.start}"
    elif (late := truck.at_door[1] + instance.index.docks[trunk.start].transfer_time - trunk.departs) > TOLERANCE:
        leaves = instance.moment(trunk.departs)
        yield f"{goods} comes off {truck.name} {figure(late)} minutes too late for trunk {trunk.id}, at {leaves}"
    if trunk.end != van.start:
        yield f"{goods} takes trunk {trunk.id} to {trunk.end}, but {van.name} starts at {van.start}"


def _trunk_breaches(instance: Instance, run: TrunkRun) -> Iterator[str]:
    trunk, name = run.trunk, f"trunk {run.trunk.id}"
    if (excess := run.load - (capacity := or_unlimited(trunk.capacity))) > TOLERANCE:
        yield f"{name} is overloaded by {figure(excess)} t: {figure(run.load)} t on {figure(capacity)} t"
    space = space_of(instance, [instance.index.customers[customer] for customer in run.customers])
    for kind, room in trunk.space.items():
        if (taken := space.get(kind, 0)) > room + TOLERANCE:
            yield f"{name} carries {figure(taken)} {kind}, but has space for {figure(room)}"
