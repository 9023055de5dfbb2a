"""The best times for deliveries that hold each other up, in a given order at each door: a linear program."""

from collections.abc import Iterator, Mapping, Sequence

from jaxroute.model.departures.linear import Sum
from jaxroute.model.departures.timing import DELAY, LONG_AGO, Timing
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute
from jaxroute.model.timetable import Trip, drive_tours, not_before
from jaxroute.model.values.fields import TOLERANCE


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


class _Timing(Timing):
    def __init__(
        self,
        instance: Instance,
        routes: Sequence[DeliveryRoute],
        ready: Mapping[str, float],
        leeway: Mapping[str, tuple[float, float]],
    ) -> None:
        super().__init__(instance)
        self.ready = {name: self.program.unknown(*ends) for name, ends in leeway.items()}
        self.departures: list[Sum] = []
        self.holdups: list[list[Sum]] = []  # for each route: the bounds on its departure that it meets as it is

        tours = drive_tours(instance, [route.model_copy(update={"depart": None}) for route in routes], ready)
        trips = sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number)
        never = dict.fromkeys(ready, LONG_AGO)
        doors, vehicles = dict[tuple[str, int], tuple[Sum, float]](), dict[int, tuple[Sum, float]]()
        for route, trip in zip(routes, trips):
            depart, door, released = self.program.unknown(leeway[route.start][0]), (route.start, route.door), None
            if (moment := not_before(instance, route, never)) > LONG_AGO:
                released = Sum(moment), moment
            awaited = (self.ready[route.start], ready[route.start]), doors.get(door), vehicles.get(trip.tour), released
            self._load(trip, depart, [each for each in awaited if each])
            back, reload = self._drive(trip, depart), trip.vehicle.reload_time
            vehicles[trip.tour] = back + reload, trip.arrive + reload
            if route.start in instance.loading_docks:
                doors[door] = depart, trip.depart
        for first, *_ in tours:
            out = vehicles[first.tour][0] - first.vehicle.reload_time - self.departures[first.number - 1]
            self._pay(first.vehicle, out)

    def _load(self, trip: Trip, depart: Sum, awaited: Sequence[tuple[Sum, float]]) -> None:
        """Each thing that is `awaited` comes with the moment at which it happens if nobody lingers."""
        bounds = [(moment + trip.handled, as_it_is + trip.handled) for moment, as_it_is in awaited]
        for bound, _ in bounds:
            self.program.require(bound, depart)
        self.program.charge(depart, DELAY)
        self.departures.append(depart)
        self.holdups.append([bound for bound, as_it_is in bounds if as_it_is >= trip.depart - TOLERANCE])
