"""A plan as one list of steps, in which all that a step waits for comes before it.

In each step something waits, drives, waits for an opening, and stays. A call uses all four, a turn at a door only two.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer, Supplier, Trunk
from jaxroute.model.simulation import LIMITS
from jaxroute.model.timetable import Tour, Trip
from jaxroute.model.timetable.legs import legs_of
from jaxroute.model.values.fields import is_limit, or_unlimited
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.shape import size_class
from jaxroute.search.problem.traffic import Traffic, traffic_of

LONG_AGO = 0  # a step that was over before the day began
_LEAST_ROWS, _LEAST_STEPS, _STEP_CLASSES = 32, 64, 1.5


class Step(NamedTuple):
    """Or a column for each field."""

    after: Any = LONG_AGO  # a step that must be over
    awaited: Any = LONG_AGO  # and another, by some minutes
    lag: Any = 0.0
    not_before: Any = -NEVER
    vehicle: Any = 0  # counted from 1
    site: Any = 0  # that its leg leads to, and whose draws it takes
    minutes: Any = 0.0  # of a leg that begins here, at full speed
    is_break: Any = False  # it drives only until `earliest`, and the next step does the rest
    earliest: Any = -NEVER
    latest: Any = NEVER
    waits: Any = True  # if it is early
    is_customer: Any = False  # whose window has its prices
    service: Any = 0.0
    stay: Any = 0.0  # besides that


class Limit(NamedTuple):
    """It is broken if a step arrives later; counted `since` the end of another, if it `is_duration`."""

    kind: Any = 0  # its place among the `LIMITS`
    step: Any = LONG_AGO
    latest: Any = NEVER
    since: Any = LONG_AGO
    is_duration: Any = False
    unless_from: Any = NEVER  # it doesn't bind if the step `since` ends this late


class Shift(NamedTuple):
    """A vehicle's day, between the ends of two steps."""

    first: Any = LONG_AGO
    last: Any = LONG_AGO
    wage: Any = 0.0  # for a minute
    longest_drive: Any = NEVER
    rest: Any = 0.0


class Order(NamedTuple):
    """One commodity of a fuzzy demand."""

    site: Any = 0
    low: Any = 0.0  # the triangle of all its commodities
    likely: Any = 0.0
    high: Any = 0.0
    share: Any = 0.0
    planned: Any = 0.0
    cargo: Any = 0  # a number for its commodity on its route


class Arrays(NamedTuple):
    count: Any  # of the steps that are no padding
    steps: Step
    limits: Limit
    shifts: Shift  # by vehicle
    orders: Order | None
    closed: Any  # [steps, periods, 2]
    traffic: Traffic | None
    has_rests: Any  # None if not, so that a program without them is compiled
    spreads: Any  # of travel, the day and service
    prices: Any  # of a minute early, a minute late and a tonne short


class Itinerary:
    """Its numbers are those of steps."""

    def __init__(self, instance: Instance, verdict: Verdict) -> None:
        self._instance, self._verdict, self._index = instance, verdict, instance.index
        self._steps, self._limits, self._closed = [Step()], list[Limit](), dict[int, Any]()
        self._vehicles = {trip.name: number for number, day in enumerate(verdict.vehicles, 1) for trip in day}
        self._doors, self._trunks = dict[tuple[bool, str, int], int](), dict[str, int]()
        self._left, self._back, self._done = dict[str, int](), dict[str, int](), dict[str, int]()  # by route
        self.calls, self.customers = list[int](), dict[str, int]()  # of the routes in their order; and by id
        for trip in verdict.pickups:
            self._collect(trip)
        for run in verdict.trunks:
            self._run(run.trunk)
        goods = self._goods()
        earlier = {later.name: trip for day in verdict.vehicles for trip, later in pairwise(day)}
        for trip in verdict.deliveries:
            self._deliver(trip, earlier.get(trip.name), goods[trip.name])
        self._shifts = [Shift(), *map(self._shift, verdict.vehicles)]

    @property
    def fixed_cost(self) -> float:
        """All that is the same on any day."""
        cost = self._verdict.cost
        return cost.total - cost.wages - cost.kinds.early - cost.kinds.late

    @property
    def kinds_of_limit(self) -> set[str]:
        """Those that the plan has."""
        return {list(LIMITS)[limit.kind] for limit in self._limits}

    def _add(self, **step: Any) -> int:
        self._steps.append(Step(**step))
        return len(self._steps) - 1

    def _limit(self, kind: str, step: int, latest: float | None, **others: Any) -> None:
        if is_limit(latest):
            self._limits.append(Limit(list(LIMITS).index(kind), step, latest, **others))

    def _after_all(self, awaited: Iterable[tuple[int, float]]) -> int:
        """Each is a step, and the minutes that must pass after it."""
        last = LONG_AGO
        for step, lag in dict.fromkeys(awaited):
            last = self._add(after=last, awaited=step, lag=lag)
        return last

    def _at_door(self, trip: Trip, after: int, queues: bool, not_before: float = -NEVER) -> int:
        door = trip.is_pickup, trip.start, trip.door
        awaited = self._doors.get(door, LONG_AGO) if queues else LONG_AGO
        step = self._add(after=after, awaited=awaited, not_before=not_before, stay=trip.handled)
        self._doors |= {door: step} if queues else {}
        return step

    def _collect(self, trip: Trip) -> None:
        instance, dock = self._instance, self._index.docks[trip.end]
        back = self._drive(trip, self._add(not_before=trip.depart))
        done = self._done[trip.name] = self._at_door(trip, back, instance.has_pickup_clock and trip.is_handled)
        if instance.rules.delivery_start == "opening":
            self._limit("dock_opening", done, dock.opens - dock.transfer_time - trip.handled)

    def _run(self, trunk: Trunk) -> None:
        trucks = (own.source for own in self._verdict.transfers if own.target is trunk)
        transfer = self._index.docks[trunk.start].transfer_time
        loaded = self._after_all((self._end_of(truck), transfer) for truck in trucks)
        self._trunks[trunk.id] = self._add(after=loaded, not_before=trunk.departs, stay=trunk.arrives - trunk.departs)
        self._limit("trunk_departure", self._trunks[trunk.id], trunk.departs)

    def _end_of(self, source: Trip | Trunk) -> int:
        return self._trunks[source.id] if isinstance(source, Trunk) else self._done[source.name]

    def _goods(self) -> dict[str, list[int]]:
        """For each delivery, the steps that put its goods on the dock's floor."""
        pooled, verdict = dict[str, int](), self._verdict
        for dock in () if self._instance.consignments else self._index.docks:
            pooled[dock] = self._after_all((self._done[trip.name], 0.0) for trip in verdict.pickups if trip.end == dock)
        goods = {trip.name: [pooled.get(trip.start, LONG_AGO)] for trip in verdict.deliveries}
        for own in verdict.transfers:
            if isinstance(own.target, Trip):
                goods[own.target.name].append(self._end_of(own.source))
        return goods

    def _deliver(self, trip: Trip, earlier: Trip | None, goods: Sequence[int]) -> None:
        awaited = [(step, self._index.docks[trip.start].transfer_time) for step in goods if step != LONG_AGO]
        awaited += [(self._done[earlier.name], trip.vehicle.reload_time)] if earlier else []
        queues = trip.is_handled and trip.start in self._instance.loading_docks
        loaded = self._at_door(trip, self._after_all(awaited), queues, trip.depart - trip.handled)
        self._done[trip.name] = self._drive(trip, loaded)
        if trip.returns:
            self._limit("dock_closing", self._done[trip.name], self._index.docks[trip.end].closes)

    def _drive(self, trip: Trip, step: int) -> int:
        """From the step with which it leaves to the one with which it is over."""
        self._left[trip.name] = step
        for leg, minutes in enumerate(
            legs_of(self._instance, trip.vehicle, trip.path).minutes if trip.path[1:] else ()
        ):
            way = {"vehicle": self._vehicles[trip.name], "site": self._index.position[trip.path[leg + 1]]}
            for pause in (pause for pause in trip.pauses if (pause.kind, pause.leg) == ("break", leg)):
                own = trip.vehicle.breaks[pause.number - 1]
                step = self._add(
                    after=step, minutes=minutes, is_break=True, earliest=own.earliest, stay=own.minutes, **way
                )
                self._limit("breaks", step, own.latest)
                minutes = 0.0
            if leg < len(trip.calls):
                step = self._call(trip, leg, after=step, minutes=minutes, **way)
            else:
                step = self._add(after=step, minutes=minutes, **way)
        self._back[trip.name] = step
        return step

    def _call(self, trip: Trip, leg: int, **way: Any) -> int:
        call, is_customer = trip.calls[leg], not trip.is_pickup
        site: Customer | Supplier = (self._index.customers if is_customer else self._index.suppliers)[call.site]
        step = self._add(
            earliest=-NEVER if site.earliest is None else site.earliest,
            latest=or_unlimited(site.latest),
            waits=trip.is_pickup or self._instance.rules.windows != "soft",
            is_customer=is_customer,
            service=site.service,
            stay=call.leave - call.arrive - call.wait - site.service,
            **way,
        )
        self.calls.append(step)
        self._closed |= {step: site.closed} if site.closed else {}
        if is_customer:
            self.customers[site.id] = step
        else:
            self._limit("supplier_hours", step, site.latest)
        return step

    def _shift(self, day: Tour) -> Shift:
        vehicle, first = day[0].vehicle, self._left[day[0].name]
        last = self._back[day[-1].name] if day[-1].returns else self._add(after=self._back[day[-1].name])
        self._limit("shift_end", last, vehicle.ends)
        self._limit("max_duration", last, vehicle.max_duration, since=first, is_duration=True)
        taken = {pause.number for trip in day for pause in trip.pauses if pause.kind == "break"}
        for own in (own for number, own in enumerate(vehicle.breaks, 1) if number not in taken):
            self._limit("breaks", last, own.latest, since=first, unless_from=own.earliest + own.minutes)
        longest = vehicle.max_driving if vehicle.must_rest else NEVER
        return Shift(first, last, vehicle.hourly_cost / 60, longest, vehicle.rest)

    def _orders(self) -> list[Order]:
        orders, cargoes = [], dict[tuple[str, str], int]()
        for trip in self._verdict.deliveries:
            for row in (row for call in trip.calls if (row := self._index.customers[call.site]).is_fuzzy):
                for name, tonnes in row.demand.items():
                    site, cargo = self._index.position[row.id], cargoes.setdefault((trip.name, name), len(cargoes))
                    orders.append(
                        Order(site, *row.triangle, tonnes / row.demand.total, row.planned.get(name, 0), cargo)
                    )
        return orders

    def arrays(self) -> Arrays:
        """Padded, so that plans of about one size share a program."""
        instance, orders = self._instance, self._orders()
        steps = _columns(Step(), self._steps, size_class(len(self._steps), _LEAST_STEPS, _STEP_CLASSES))
        closed = np.full((steps.site.size, max(map(len, self._closed.values()), default=0), 2), NEVER)
        for step, periods in self._closed.items():
            closed[step, : len(periods)] = periods
        periods = len(instance.network.traffic)
        return Arrays(
            np.int32(len(self._steps)),
            steps,
            _columns(Limit(), self._limits),
            _columns(Shift(), self._shifts),
            _columns(Order(), orders) if orders else None,
            closed,
            traffic_of(instance, periods and size_class(periods, 4)),
            np.True_ if any(row.must_rest for row in instance.vehicles) else None,
            np.array(instance.uncertainty.spreads),
            np.array([instance.early_price, instance.costs.late, instance.costs.shortage]),
        )


def _columns(blank: Any, rows: Sequence[Any], size: int = 0) -> Any:
    """Each of the type that the `blank` row has there."""
    padded = [*rows, *[blank] * ((size or size_class(len(rows), _LEAST_ROWS)) - len(rows))]
    columns = np.clip(np.array(padded, float), -NEVER, NEVER).T
    return blank._make(own.astype(np.int32 if type(fill) is int else type(fill)) for own, fill in zip(columns, blank))
