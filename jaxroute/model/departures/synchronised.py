"""The best times for trucks and vans that wait for each other one by one, in a given order at each door."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxroute.model.departures.linear import Sum
from jaxroute.model.departures.pickups import Truck, truck_on
from jaxroute.model.departures.timing import DELAY, LONG_AGO, WAITING, Timing
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, PickupRoute, Plan, untimed
from jaxroute.model.timetable import Tour, Trip, days_of, drive_inbound, drive_tours, not_before
from jaxroute.model.timetable.breaches import tour_breaches
from jaxroute.model.values.fields import TOLERANCE, is_limit, or_unlimited

_MOST_ROUNDS = 4


def timed_together(instance: Instance, plan: Plan, arrivals: Sequence[float] | None = None) -> Plan:
    """The plan with the best departures found for both sides. `arrivals` are good moments for the pickups to come.

    With `flexible_departure` they are the best there are. Without, a van leaves the moment that the last thing it
    waits for is there, and so the trucks are timed on from a few choices of which thing that is.
    """
    if not plan.pickups and not instance.rules.flexible_departure:
        return plan
    trucks = [truck_on(instance, route, plan.now) for route in plan.pickups]
    horizon = _horizon(instance, trucks)
    trucks = [truck._replace(soonest=min(max(truck.soonest, horizon), truck.latest)) for truck in trucks]

    def arriving(moments: Iterable[float]) -> Plan:
        pickups = (own.arriving(min(max(moment, own.soonest), own.latest)) for own, moment in zip(trucks, moments))
        deliveries = map(untimed, plan.deliveries)
        return plan.model_copy(update={"pickups": tuple(pickups), "deliveries": tuple(deliveries)})

    soonest = arriving(truck.soonest for truck in trucks)
    if instance.rules.flexible_departure:
        return PlanTiming(instance, soonest, trucks, None).solved()
    given = arriving(arrivals or [trip.arrive for trip in drive_inbound(instance, plan)[0]])
    found = [_improved(instance, start, trucks) for start in ([soonest] if given == soonest else [soonest, given])]
    return min(found, key=lambda pair: pair[0])[1]


def _horizon(instance: Instance, trucks: Sequence[Truck]) -> float:
    """No truck gains by coming sooner than this."""
    limits = [dock.opens for dock in instance.docks] + [trunk.departs for trunk in instance.trunks]
    limits += [truck.latest for truck in trucks] + [or_unlimited(vehicle.ends) for vehicle in instance.vehicles]
    pauses = [dock.transfer_time for dock in instance.docks] + [vehicle.reload_time for vehicle in instance.vehicles]
    return min(limits) - max(pauses) - math.fsum(truck.handled for truck in trucks)


def _improved(instance: Instance, plan: Plan, trucks: Sequence[Truck]) -> tuple[tuple[int, float], Plan]:
    """For as long as it gets better. Where a van waits for two things at once, either is tried as the last."""
    best: tuple[tuple[int, float], Plan] = merit_of(instance, plan), plan
    for _ in range(_MOST_ROUNDS):
        (breaches, cost), plan = best
        first = PlanTiming(instance, plan, trucks, 0)
        timed = [first.solved(), *([PlanTiming(instance, plan, trucks, -1).solved()] if first.has_ties else [])]
        other = min(((merit_of(instance, each), each) for each in timed), key=lambda pair: pair[0])
        best = other if other[0] <= (breaches, cost + TOLERANCE) else best
        if best[0] >= (breaches, cost - TOLERANCE):
            break
    return best


def merit_of(instance: Instance, plan: Plan) -> tuple[int, float]:
    """Lower is better."""
    pickups, ready, handover = drive_inbound(instance, plan)
    days = days_of(pickups, drive_tours(instance, plan.deliveries, ready, handover))
    breaches = sum(len(list(tour_breaches(instance, day))) for day in days)
    for name, truck in handover.trucks.items():
        if trunk := handover.trunks.get(name):
            breaches += truck.at_door[1] + instance.index.docks[truck.end].transfer_time > trunk.departs + TOLERANCE
    return breaches, math.fsum(trip.cost for day in days for trip in day)


class Moment(NamedTuple):
    unknown: Sum
    as_it_is: float  # in the plan that is given

    @staticmethod
    def fixed(moment: float) -> "Moment":
        return Moment(Sum(moment), moment)

    def after(self, minutes: float) -> "Moment":
        return Moment(self.unknown + minutes, self.as_it_is + minutes)


class PlanTiming(Timing):
    """With a `choice`, whatever waits for several things goes on waiting for that one of the last to happen."""

    def __init__(self, instance: Instance, plan: Plan, trucks: Sequence[Truck], choice: int | None) -> None:
        super().__init__(instance)
        self._plan, self._trucks, self._choice, self.has_ties = plan, trucks, choice, False
        pickups, self._ready, self._handover = drive_inbound(instance, plan)
        tours = drive_tours(instance, plan.deliveries, self._ready, self._handover)
        self._doors = dict[tuple[bool, str, int], Moment]()  # when each is free
        self._vehicles = dict[int, Moment]()  # by tour, when it can be loaded again
        self._out = dict[str, tuple[Sum, Sum]]()  # by route, its departure and its arrival
        self._done = [self._collect(trip) for trip in pickups]
        self._docks = {dock.id: self._dock_ready(dock.id, pickups) for dock in instance.docks}
        for trip in sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number):
            self._deliver(plan.deliveries[trip.number - 1], trip)
        for day in days_of(pickups, tours):
            self._work(day, self._out[day[0].name][0], self._out[day[-1].name][1])

    def _work(self, day: Tour, begins: Sum, ends: Sum) -> None:
        self._pay(day[0].vehicle, ends - begins)

    def solved(self) -> Plan:
        plan, value = self._plan, self.program.solved() if self._out else None
        if value is None:
            return plan
        pickups = (self._timed_pickup(n, *map(value, self._out[f"pickup {n + 1}"])) for n in range(len(plan.pickups)))
        deliveries = (
            route.model_copy(update={"depart": value(self._out[f"delivery {n}"][0])})
            if self._choice is None and not route.begun
            else route
            for n, route in enumerate(plan.deliveries, 1)
        )
        return plan.model_copy(update={"pickups": tuple(pickups), "deliveries": tuple(deliveries)})

    def _timed_pickup(self, place: int, depart: float, arrive: float) -> PickupRoute:
        return self._trucks[place].arriving(arrive)

    def _round(self, trip: Trip) -> tuple[Sum, Sum, float]:
        """A pickup's departure, its arrival, and the soonest that that can be."""
        truck = self._trucks[trip.number - 1]
        arrive = self.program.unknown(truck.soonest, truck.latest)
        depart = arrive - truck.busy if truck.latest > truck.soonest else Sum(truck.arriving(truck.soonest).depart or 0)
        return depart, arrive, truck.soonest

    def _last_of(self, awaited: Sequence[Moment], least: float) -> Moment:
        last = Moment(self.program.unknown(least), max(moment.as_it_is for moment in awaited))
        for moment in awaited:
            self.program.require(moment.unknown, last.unknown)
        if self._choice is not None:
            holdups = [moment.unknown for moment in awaited if moment.as_it_is >= last.as_it_is - TOLERANCE]
            self.program.require(last.unknown, holdups[self._choice])
            self.has_ties |= holdups[0] != holdups[-1]
        return last

    def _collect(self, trip: Trip) -> Moment:
        """Gives when it is done."""
        instance, dock, door = self._instance, self._instance.index.docks[trip.end], (True, trip.end, trip.door)
        (depart, arrive, soonest), is_after = self._round(trip), instance.rules.delivery_start != "opening"
        done = Moment(arrive, trip.arrive)
        if trip.handled:
            done = self._last_of([done, self._doors[door]], soonest) if door in self._doors else done
            done = self._doors[door] = done.after(trip.handled)
        self.program.charge(done.unknown - arrive, WAITING)
        self.program.charge(arrive, DELAY if is_after else -DELAY)
        self._limit(arrive, trip.vehicle.ends)
        self._limit(done.unknown + dock.transfer_time, None if is_after else dock.opens)
        trunks = filter(None, (self._handover.trunks.get(name) for names in trip.consignments for name in names))
        self._limit(done.unknown + dock.transfer_time, min((trunk.departs for trunk in trunks), default=None))
        if trip.goes_on:
            self._vehicles[trip.tour] = done.after(trip.vehicle.reload_time)
        self._out[trip.name] = depart, arrive
        return done

    def _dock_ready(self, name: str, pickups: Sequence[Trip]) -> Moment:
        instance, dock = self._instance, self._instance.index.docks[name]
        awaited = [done.after(dock.transfer_time) for done, trip in zip(self._done, pickups) if trip.end == name]
        if instance.consignments or instance.rules.delivery_start == "opening" or not awaited:
            return Moment.fixed(self._ready[name])
        return self._last_of(awaited, dock.opens)

    def _deliver(self, route: DeliveryRoute, trip: Trip) -> None:
        dock, door, handover = self._instance.index.docks[trip.start], (False, trip.start, trip.door), self._handover
        queues = trip.is_handled and trip.start in self._instance.loading_docks
        awaited = [self._docks[trip.start], self._vehicles.get(trip.tour), self._doors.get(door) if queues else None]
        if is_limit(released := max(not_before(self._instance, route, {trip.start: LONG_AGO}), trip.now)):
            awaited.append(Moment.fixed(released))
        for name in (call.site for call in trip.calls if handover.unloaded(call.site) is not None):
            trunk = handover.trunks.get(name)
            unloaded = Moment.fixed(trunk.arrives) if trunk else self._done[handover.trucks[name].number - 1]
            awaited.append(unloaded.after(dock.transfer_time))
        depart = Moment.fixed(trip.depart)
        if not trip.begun:
            depart = self._last_of([moment for moment in awaited if moment], dock.opens).after(trip.handled)
        self.program.charge(depart.unknown, DELAY)
        back = self._drive(trip, depart.unknown)
        self._vehicles[trip.tour] = Moment(back, trip.arrive).after(trip.vehicle.reload_time)
        self._out[trip.name] = depart.unknown, back
        if queues:
            self._doors[door] = depart
