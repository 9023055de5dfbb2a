"""The best times for deliveries that hold each other up, in a given order at each door: a linear program."""

from collections.abc import Iterator, Mapping, Sequence

from jaxroute.model.departures.linear import Program, Sum
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute
from jaxroute.model.timetable import Trip, drive_tours, not_before
from jaxroute.model.values.fields import TOLERANCE, is_limit

# For a minute, in units of the dearest that time can cost. The last two only break ties.
_BREACH, _WAITING, _DELAY = 1e4, 1e-5, 1e-6
_LONG_AGO = -1e18


def best_turns(instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float]) -> list[float | None]:
    """The departures, where deliveries may leave later than they are loaded."""
    timing = _Timing(instance, routes, ready, {name: (moment, moment) for name, moment in ready.items()})
    value = timing.program.solved()
    return [value(depart) if value else None for depart in timing.departures]


def best_readiness(
    instance: Instance,
    routes: Sequence[DeliveryRoute],
    ready: Mapping[str, float],
    leeway: Mapping[str, tuple[float, float]],
) -> Iterator[dict[str, float]]:
    """When the docks had best be ready, where deliveries leave as soon as they are loaded.

    Each goes on waiting for whatever holds it up now. That may be two things at once, so both are tried.
    """
    for choice in (0, -1):
        timing = _Timing(instance, routes, ready, leeway)
        for depart, holdups in zip(timing.departures, timing.holdups):
            timing.program.require(depart, holdups[choice])
        if value := timing.program.solved():
            yield {name: value(moment) for name, moment in timing.ready.items()}
        if all(len(holdups) == 1 for holdups in timing.holdups):
            return


class _Timing:
    """A breach of a limit has a high price, so that a plan that can't keep them all still gets its times."""

    def __init__(
        self,
        instance: Instance,
        routes: Sequence[DeliveryRoute],
        ready: Mapping[str, float],
        leeway: Mapping[str, tuple[float, float]],
    ) -> None:
        self._instance, self.program = instance, Program()
        self._unit = (
            max(instance.early_price, instance.costs.late, *(v.hourly_cost / 60 for v in instance.vehicles)) or 1
        )
        self.ready = {name: self.program.unknown(*ends) for name, ends in leeway.items()}
        self.departures: list[Sum] = []
        self.holdups: list[list[Sum]] = []  # for each route: the bounds on its departure that it meets as it is

        tours = drive_tours(instance, [route.model_copy(update={"depart": None}) for route in routes], ready)
        trips = sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number)
        never = dict.fromkeys(ready, _LONG_AGO)
        doors, vehicles = dict[tuple[str, int], tuple[Sum, float]](), dict[int, tuple[Sum, float]]()
        for route, trip in zip(routes, trips):
            depart, door, released = self.program.unknown(leeway[route.start][0]), (route.start, route.door), None
            if (moment := not_before(instance, route, never)) > _LONG_AGO:
                released = Sum(moment), moment
            awaited = (self.ready[route.start], ready[route.start]), doors.get(door), vehicles.get(trip.tour), released
            self._load(trip, depart, [each for each in awaited if each])
            back, reload = self._drive(trip, depart), trip.vehicle.reload_time
            vehicles[trip.tour] = back + reload, trip.arrive + reload
            if route.start in instance.loading_docks:
                doors[door] = depart, trip.depart
        for first, *_ in tours:
            out = vehicles[first.tour][0] - first.vehicle.reload_time - self.departures[first.number - 1]
            self.program.charge(out, first.vehicle.hourly_cost / 60 / self._unit + _WAITING)
            self._limit(out, first.vehicle.max_duration)

    def _load(self, trip: Trip, depart: Sum, awaited: Sequence[tuple[Sum, float]]) -> None:
        """Each thing that is `awaited` comes with the moment at which it happens if nobody lingers."""
        bounds = [(moment + trip.handled, as_it_is + trip.handled) for moment, as_it_is in awaited]
        for bound, _ in bounds:
            self.program.require(bound, depart)
        self.program.charge(depart, _DELAY)
        self.departures.append(depart)
        self.holdups.append([bound for bound, as_it_is in bounds if as_it_is >= trip.depart - TOLERANCE])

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
                price = instance.early_price / self._unit + _WAITING
                early = self.program.excess(Sum(customer.earliest or 0) - clock, price)
                clock = clock if instance.rules.windows == "soft" else clock + early
            clock, left = clock + instance.stay_at(customer), call.leave
        clock += trip.arrive - left
        self._limit(clock, instance.index.docks[trip.end].closes if trip.returns else None)
        self._limit(clock, trip.vehicle.ends)
        return clock

    def _limit(self, amount: Sum, limit: float | None) -> None:
        if limit is not None and is_limit(limit):
            self.program.excess(amount - limit, _BREACH)
