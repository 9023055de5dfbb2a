"""What a replan has changed, driver by driver, and what that costs or saves."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from jaxroute.errors import held_back
from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, PickupRoute, Plan, Route, routes_of, with_routes, without_unknown_names
from jaxroute.model.replanning.tours import numbered, routes_by_tour
from jaxroute.model.timetable import Trip

_CENT = 0.005
Stop = tuple[bool, str]  # whether it is a pickup's, and its name


def changes_from(instance: Instance, previous: Plan, plan: Plan) -> tuple[str, ...]:
    """A line for each tour and trunk that is new, changed or gone; and then one for the whole.

    The earlier plan is priced on the instance as it is now.
    """
    with held_back():  # whoever made the plan has told of what the instance lacks
        known = without_unknown_names(instance, numbered(previous), most_lost=1)
    known = with_routes(known, (route for route in routes_of(known) if route.stops))
    before, now = _Version(previous, check(instance, known)), _Version(plan, check(instance, plan))
    lines = [*_Comparison(instance, before, now).tours(), *_trunk_changes(previous, plan)]
    old, new = before.verdict.cost.total, now.verdict.cost.total
    if lines or abs(new - old) >= _CENT:
        served = [len({call.site for trip in own.verdict.deliveries for call in trip.calls}) for own in (now, before)]
        customers = f", for {served[0]} customers instead of {served[1]}" * (served[0] != served[1])
        lines.append(f"in all: {new:,.2f} instead of {old:,.2f}{customers}; {_balance(new - old) or 'costs the same'}")
    return tuple(lines)


class _Version:
    """One of the two plans, by tour."""

    def __init__(self, plan: Plan, verdict: Verdict) -> None:
        self.plan, self.verdict, self.routes = plan, verdict, routes_by_tour(plan)
        self.trips: Mapping[int, Sequence[Trip]] = {day[0].tour: day for day in verdict.vehicles}
        self.stops = {tour: [stop for own in routes for stop in _stops(own)] for tour, routes in self.routes.items()}
        self.tours = defaultdict[Stop, list[int]](list)
        for tour, stops in self.stops.items():
            for stop in stops:
                self.tours[stop].append(tour)

    def cost(self, tour: int) -> float:
        return math.fsum(trip.cost for trip in self.trips.get(tour, ()))


def _stops(route: Route) -> list[Stop]:
    if isinstance(route, DeliveryRoute):
        return [(False, stop.customer) for stop in route.stops]
    return [(True, f"{own.supplier} for {own.customer or route.commodity_at(own)}") for own in route.stops]


def _balance(more: float) -> str:
    return "" if abs(more) < _CENT else f"costs {more:,.2f} more" if more > 0 else f"saves {-more:,.2f}"


class _Comparison:
    def __init__(self, instance: Instance, before: _Version, now: _Version) -> None:
        self._instance, self._before, self._now = instance, before, now
        self._stranded = {name for own in now.plan.off_road for name in own.aboard}
        self._absent = {own.tour for own in now.plan.off_road} - {own.tour for own in before.plan.off_road}

    def tours(self) -> Iterator[str]:
        before, now = self._before, self._now
        for tour in sorted({*before.routes, *now.routes}):
            state = "is new" if tour not in before.routes else "stays in" if tour not in now.routes else ""
            words = ["is off the road" if tour in self._absent else state, *self._stops(tour), *self._decisions(tour)]
            if words := [own for own in (*words, _balance(now.cost(tour) - before.cost(tour))) if own]:
                vehicle = (now.routes.get(tour) or before.routes[tour])[0].vehicle
                yield f"tour {tour} ({vehicle}): {'; '.join(words)}"

    def _stops(self, tour: int) -> Iterator[str]:
        old, new = (own.stops.get(tour, []) for own in (self._before, self._now))
        for verb, stops, others, reason in (("gains", new, old, self._source), ("loses", old, new, self._fate)):
            groups = defaultdict(list)
            for stop in dict.fromkeys(stop for stop in stops if stop not in others):
                groups[reason(stop)].append(stop[1])
            if groups:
                yield f"{verb} " + ", ".join(", ".join(names) + why for why, names in groups.items())
        if [stop for stop in new if stop in old] != [stop for stop in old if stop in new]:
            yield "calls in another order"

    def _source(self, stop: Stop) -> str:
        return f" (from tour {tours[0]})" if (tours := self._before.tours.get(stop)) else " (new)"

    def _fate(self, stop: Stop) -> str:
        if tours := self._now.tours.get(stop):
            return f" (to tour {tours[0]})"
        if stop[0]:
            return " (not collected)"
        if stop[1] not in self._instance.index.customers:
            return " (cancelled)"
        return " (stranded)" if stop[1] in self._stranded else " (left out)"

    def _decisions(self, tour: int) -> Iterator[str]:
        """Of each of its routes, beside the one that had the same turn."""
        old, new = (own.trips.get(tour, ()) for own in (self._before, self._now))
        if not (old and new):
            return
        if old[0].vehicle.id != new[0].vehicle.id:
            yield f"instead of {old[0].vehicle.id}"
        for is_pickup in (True, False):
            before, now = ([trip for trip in day if trip.is_pickup == is_pickup] for day in (old, new))
            for was, trip in zip_longest(before, now):
                which = (
                    "" if len(old) == len(new) == 1 else "its pickup " if is_pickup else f"trip {(trip or was).turn} "
                )
                if was and trip:
                    yield from (which + words for words in self._differences(was, trip))
                else:
                    yield which + ("is added" if trip else "is dropped")
        pickups = [
            [own.stops for own in v.routes[tour] if isinstance(own, PickupRoute)] for v in (self._before, self._now)
        ]
        if pickups[0] != pickups[1] and self._before.stops[tour] == self._now.stops[tour]:
            yield "takes other amounts"

    def _differences(self, was: Trip, trip: Trip) -> Iterator[str]:
        for field, verb in (("start", "starts at"), ("end", "ends at"), ("door", "takes door")):
            if getattr(was, field) != getattr(trip, field) and not (trip.is_pickup and field == "end"):
                yield f"{verb} {getattr(trip, field)} instead of {getattr(was, field)}"
        if round(was.depart) != round(trip.depart):
            moment = self._instance.moment
            yield f"leaves at {moment(round(trip.depart))} instead of {moment(round(was.depart))}"
        old, new = ([(own.number, own.leg) for own in each.pauses if own.kind == "break"] for each in (was, trip))
        if old != new and was.path == trip.path:
            yield "takes its breaks elsewhere"


def _trunk_changes(previous: Plan, plan: Plan) -> Iterator[str]:
    before, now = ({name: load.trunk for load in each.trunks for name in load.customers} for each in (previous, plan))
    for trunk in dict.fromkeys([*now.values(), *before.values()]):
        changes = {
            verb: [name for name, own in one.items() if own == trunk != other.get(name)]
            for verb, one, other in (("gains", now, before), ("loses", before, now))
        }
        if words := [f"{verb} {', '.join(names)}" for verb, names in changes.items() if names]:
            yield f"trunk {trunk}: {'; '.join(words)}"
