"""Routes in a linear program, whose unknowns are their times."""

from jaxroute.model.departures.linear import Program, Sum
from jaxroute.model.instance import Instance
from jaxroute.model.records import Vehicle
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import is_limit

# For a minute, in units of the dearest that time can cost. The last two only break ties.
_BREACH, WAITING, DELAY = 1e4, 1e-5, 1e-6
LONG_AGO = -1e18


class Timing:
    """A breach of a limit has a high price, so that a plan that can't keep them all still gets its times."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self.program = instance, Program()
        wages = (vehicle.hourly_cost / 60 for vehicle in instance.vehicles)
        self._unit = max(instance.early_price, instance.costs.late, *wages) or 1

    def _pay(self, vehicle: Vehicle, out: Sum) -> None:
        """For the minutes of a whole tour."""
        self.program.charge(out, vehicle.hourly_cost / 60 / self._unit + WAITING)
        self._limit(out, vehicle.max_duration)

    def _drive(self, trip: Trip, clock: Sum) -> Sum:
        """Gives its arrival."""
        instance, left = self._instance, trip.depart
        for call in trip.calls:
            customer, clock = instance.index.customers[call.site], clock + (call.arrive - left)
            if instance.rules.windows == "hard":
                self._limit(clock, customer.latest)
            elif is_limit(customer.latest):
                self.program.excess(clock - (customer.latest or 0), instance.costs.late / self._unit)
            if is_limit(customer.earliest):
                price = instance.early_price / self._unit + WAITING
                early = self.program.excess(Sum(customer.earliest or 0) - clock, price)
                clock = clock if instance.rules.windows == "soft" else clock + early
            clock, left = clock + (call.leave - call.arrive - call.wait), call.leave
        clock += trip.arrive - left
        self._limit(clock, instance.index.docks[trip.end].closes if trip.returns else None)
        self._limit(clock, trip.vehicle.ends)
        return clock

    def _limit(self, amount: Sum, limit: float | None) -> None:
        if limit is not None and is_limit(limit):
            self.program.excess(amount - limit, _BREACH)
