"""What the pickups and the trunks hand over to single deliveries: consignments, and vehicles that go on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, first_trips, tour_numbers
from jaxroute.model.records import Trunk
from jaxroute.model.timetable.pickups import drive_pickups
from jaxroute.model.timetable.trips import Trip


class Handover(NamedTuple):
    vehicles: Mapping[int, Trip] = {}  # by tour, the pickup that it begins with
    trucks: Mapping[str, Trip] = {}  # by customer, the pickup that brings its consignment
    trunks: Mapping[str, Trunk] = {}  # and the trunk that takes it on
    now: float | None = None  # the plan's
    tours: Sequence[int] = ()  # the number of each delivery's, if they are known

    def unloaded(self, customer: str) -> float | None:
        """When a consignment is on the floor of its last dock; None if it stays aboard, or nobody brings it."""
        if customer in self.trunks:
            return self.trunks[customer].arrives
        truck = self.trucks.get(customer)
        return None if truck is None or customer in truck.aboard else truck.at_door[1]


NO_HANDOVER = Handover()


def drive_inbound(instance: Instance, plan: Plan) -> tuple[tuple[Trip, ...], dict[str, float], Handover]:
    """The pickups, when each dock is ready, and what else the deliveries wait for."""
    tours = tour_numbers(plan)
    plain = Handover(now=plan.now, tours=tours[len(plan.pickups) :])
    if not (instance.consignments or plan.trunks or any(route.tour is not None for route in plan.pickups)):
        return *drive_pickups(instance, plan.pickups, None, plan.now, tours), plain
    trunks = {name: instance.index.trunks[load.trunk] for load in plan.trunks for name in load.customers}
    onward = {
        tour: {stop.customer for stop in plan.deliveries[place].stops} - trunks.keys()
        for tour, place in first_trips(plan.deliveries).items()
    }
    pickups, ready = drive_pickups(instance, plan.pickups, onward, plan.now, tours)
    vehicles = {trip.tour: trip for trip in pickups if trip.goes_on}
    trucks = {name: trip for trip in pickups for names in trip.consignments for name in names}
    return pickups, ready, plain._replace(vehicles=vehicles, trucks=trucks, trunks=trunks)
