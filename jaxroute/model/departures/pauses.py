"""Departures for a plan with breaks, rests, closed periods or traffic, whose times jump or bend as a departure moves.

In between they are linear. So a linear program finds the best departures at which each vehicle stays on its side of
each closed period, meets the same traffic, and takes the breaks and the rests that it takes now.
"""

from itertools import product

from jaxroute.model.departures.breaks import driven_days, with_breaks_placed
from jaxroute.model.departures.linear import Sum
from jaxroute.model.departures.synchronised import PlanTiming, merit_of
from jaxroute.model.departures.timing import WAITING
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute, Plan, untimed
from jaxroute.model.records import Customer, Supplier
from jaxroute.model.timetable import Call, Pause, Tour, Trip
from jaxroute.model.values.fields import TOLERANCE, is_limit

_ROUNDING = 0.02  # minutes by which the search's departure may be too late for a site that is about to close
_JUST_AFTER = 1e-4  # minutes
_MOST_ROUNDS = 3


def timed_with_pauses(instance: Instance, plan: Plan) -> Plan:
    """With the best departures found near the plan's own, and with any break that it lacks."""
    if not (instance.rules.flexible_departure or (plan.pickups and instance.has_pickup_clock)):
        return with_breaks_placed(instance, _sooner(instance, plan, 0))
    best = merit_of(instance, given := _sooner(instance, plan, 0)), given
    start = _sooner(instance, plan, _ROUNDING)
    for _ in range(_MOST_ROUNDS):
        (breaches, cost), found = best[0], _best_near(instance, start)
        for lacking in (found[1], start):
            if found[0][0] and (placed := with_breaks_placed(instance, lacking)) != lacking:
                found = min(found, _best_near(instance, placed), key=lambda own: own[0])
        best = found if found[0] <= (breaches, cost + TOLERANCE) else best
        if best[0] >= (breaches, cost - TOLERANCE):
            break
        start = best[1]
    return best[1]


def _sooner(instance: Instance, plan: Plan, minutes: float) -> Plan:
    """Each route that may choose its departure leaves so much sooner. The others name none."""
    changes = {}
    for table, may_choose in (
        ("pickups", instance.has_pickup_clock),
        ("deliveries", instance.rules.flexible_departure),
    ):
        changes[table] = tuple(
            route.model_copy(update={"depart": route.depart - minutes})
            if may_choose and route.depart is not None and not route.begun
            else untimed(route)
            for route in getattr(plan, table)
        )
    return plan.model_copy(update=changes)


def _best_near(instance: Instance, plan: Plan) -> tuple[tuple[int, float], Plan]:
    """A wait that serves as a rest may be worth keeping, or not."""
    choices = (None,) if instance.rules.flexible_departure else (0, -1)
    keeps = (True, False) if any(row.must_rest for row in instance.vehicles) else (False,)
    leanings = (_JUST_AFTER, -_JUST_AFTER) if instance.network.traffic else (0,)
    timed = [_PausedTiming(instance, plan, *each).solved() for each in product(choices, keeps, leanings)]
    return min(((merit_of(instance, each), each) for each in timed), key=lambda pair: pair[0])


class _PausedTiming(PlanTiming):
    """A moment between two periods of traffic counts as in the one that its `leaning` points to."""

    def __init__(
        self, instance: Instance, plan: Plan, choice: int | None, keeps_long_waits: bool, leaning: float
    ) -> None:
        self._keeps_long_waits, self._leaning = keeps_long_waits, leaning
        trips = [trip for day in driven_days(instance, plan) for trip in day]
        day = max((trip.at_door[1] - trip.depart for trip in trips if trip.is_pickup), default=0)
        self._long_ago = min((trip.depart for trip in trips), default=0) - day
        super().__init__(instance, plan, (), choice)

    def _timed_pickup(self, place: int, depart: float, arrive: float) -> PickupRoute:
        route = self._plan.pickups[place]
        is_chosen = self._instance.has_pickup_clock and not route.begun
        return route.model_copy(update={"depart": depart}) if is_chosen else untimed(route)

    def _round(self, trip: Trip) -> tuple[Sum, Sum, float]:
        instance, opens = self._instance, self._instance.index.docks[trip.start].opens
        first = max(opens if instance.rules.delivery_start == "after_pickup" else self._long_ago, trip.now)
        if trip.begun:
            depart, first = Sum(trip.depart), trip.depart
        elif not instance.has_pickup_clock:  # a dock's trucks come together, but it is ready as if each left at once
            depart = Sum(first if instance.rules.delivery_start == "after_pickup" else trip.depart)
        else:
            depart = self.program.unknown(first if trip.vehicle.starts is None else max(first, trip.vehicle.starts))
        return depart, self._drive(trip, depart), first

    def _work(self, day: Tour, begins: Sum, ends: Sum) -> None:
        """A break that isn't taken must not fall due. Nobody leaves later if that would spend the search's margins."""
        super()._work(day, begins, ends)
        for trip in day if self._instance.margin is not None else ():
            self._limit(self._out[trip.name][0], trip.depart + 2 * _ROUNDING)
        taken = {pause.number for trip in day for pause in trip.pauses if pause.kind == "break"}
        for number, own in enumerate(day[0].vehicle.breaks, 1):
            is_over = own.earliest + own.minutes
            if number not in taken and is_over - day[0].depart < day[-1].arrive - own.latest:
                self._limit(begins * -1, -is_over)
            elif number not in taken:
                self._limit(ends, own.latest)

    def _drive(self, trip: Trip, clock: Sum) -> Sum:
        index, left = self._instance.index, trip.depart
        for leg, call in enumerate(trip.calls):
            pauses = [pause for pause in trip.pauses if pause.leg == leg]
            came = next((pause.begin for pause in pauses if pause.kind == "closed"), call.arrive)
            clock = self._leg(trip, clock, left, came, pauses)
            site = index.suppliers[call.site] if trip.is_pickup else index.customers[call.site]
            clock, left = self._call(trip, site, call, came, clock), call.leave
        clock = self._leg(trip, clock, left, trip.arrive, [own for own in trip.pauses if own.leg == len(trip.calls)])
        self._limit(clock, index.docks[trip.end].closes if trip.returns and not trip.is_pickup else None)
        self._limit(clock, trip.vehicle.ends)
        return clock

    def _leg(self, trip: Trip, leaves: Sum, left: float, came: float, pauses: list[Pause]) -> Sum:
        """Gives its end. It now lasts from `left` until `came`, with its `pauses`."""
        standing = sum(own.end - own.begin for own in pauses if own.kind in ("break", "waiting"))
        arrive = self._delay(leaves - left, left, came, pauses) + (came - standing)
        for pause in (pause for pause in pauses if pause.kind == "break"):
            own = trip.vehicle.breaks[pause.number - 1]
            self._limit(leaves, own.latest)
            leaves, arrive = (self._not_before(moment, own.earliest) + own.minutes for moment in (leaves, arrive))
        return arrive

    def _delay(self, later: Sum, left: float, came: float, pauses: list[Pause]) -> Sum:
        """At a leg's end, if it begins so much `later`. What isn't driven at one speed is made up at another."""
        if not self._instance.network.traffic or came == left:
            return later
        reached = next((own.begin for own in pauses if own.kind == "waiting"), came)
        moving = [own for own in pauses if own.kind == "rest" or (own.kind == "break" and own.begin == left < reached)]
        lost = self._speed(left, later) + sum(
            self._speed(own.end, later) - self._speed(own.begin, later) for own in moving
        )
        delay = later * (lost / self._instance.traffic.period_at(reached + self._leaning)[2])
        self._speed(reached, delay)
        return delay

    def _speed(self, moment: float, later: Sum) -> float:
        """Its factor at a moment, which from now on stays in its period."""
        start, end, factor = self._instance.traffic.period_at(moment + self._leaning)
        self._limit(later + moment, end)
        self._limit((later + moment) * -1, -start)
        return factor

    def _not_before(self, clock: Sum, moment: float, price: float = 0.0) -> Sum:
        return clock + self.program.excess(Sum(moment) - clock, price + WAITING)

    def _call(self, trip: Trip, site: Supplier | Customer, call: Call, came: float, clock: Sum) -> Sum:
        """Gives when it leaves. It now comes at `came`."""
        instance, served = self._instance, call.arrive + call.wait
        if self._keeps_long_waits and trip.vehicle.must_rest and served - came >= trip.vehicle.rest - TOLERANCE:
            self._limit(clock, served - trip.vehicle.rest)
        for start, end in site.closed:
            if call.arrive > start + TOLERANCE:
                self._limit(clock * -1, -start - _JUST_AFTER)
                clock = self._not_before(clock, end)
            elif served <= start + TOLERANCE:
                self._limit(clock, start)
        if trip.is_pickup or instance.rules.windows == "hard":
            self._limit(clock, site.latest)
        elif is_limit(site.latest):
            self.program.excess(clock - (site.latest or 0), instance.costs.late / self._unit)
        if is_limit(site.earliest):
            price = instance.early_price / self._unit * (not trip.is_pickup)
            waited = self._not_before(clock, site.earliest or 0, price)
            clock = waited if trip.is_pickup or instance.rules.windows != "soft" else clock
        if call.wait > call.early + TOLERANCE:  # its window opens while it is closed
            clock = self._not_before(clock, served)
        return clock + (call.leave - served)
