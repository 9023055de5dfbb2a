"""What happens if a customer who is on no route is put into one, with every other route left as it is."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from jaxroute.model.departures import timed_deliveries
from jaxroute.model.departures.tours import timed_tour
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import with_changes
from jaxroute.model.plan import DeliveryRoute, DeliveryStop, Plan, tours_of
from jaxroute.model.records import Customer
from jaxroute.model.timetable import Tour, drive_tour, drive_tours
from jaxroute.model.timetable.breaches import tour_breaches
from jaxroute.model.values.fields import or_unlimited

_DRIVES_IN_ALL, _MOST_TRIES = 1500, 300  # of tours; and of places, for one customer
_MOST_QUEUED_DRIVES = 2000  # customers times tours, up to which every try is followed through the doors' queues
_NO_LOADING = {"docks.*.load_time": 0, "handling.door_minutes_per_tonne": 0}

Routes = Mapping[int, DeliveryRoute]  # one tour's, by their numbers in the plan


class Insertion(NamedTuple):
    where: str
    extra: float
    breaches: list[str]


class Insertions:
    """The effort is shared among so many `customers`, so that it grows no faster than the plan."""

    def __init__(
        self, instance: Instance, plan: Plan, tours: Sequence[Tour], ready: Mapping[str, float], customers: int
    ) -> None:
        self._plan, self._tours, self._ready = plan, tours, ready
        effort = customers * (1 + len(tours))
        self.ignores_queues = bool(instance.loading_docks) and effort > _MOST_QUEUED_DRIVES
        self._instance = with_changes(instance, _NO_LOADING) if self.ignores_queues else instance
        self._tries = min(
            max(1, _DRIVES_IN_ALL // (effort if self._instance.loading_docks else customers)), _MOST_TRIES
        )
        self._routes = [{place + 1: plan.deliveries[place] for place in tour} for tour in tours_of(plan.deliveries)]
        self._new, self._used = len(plan.deliveries) + 1, Counter(tour[0].vehicle.id for tour in tours)
        self._unfinished = [place for place, tour in enumerate(tours) if len(tour) < tour[0].vehicle.trips]
        self._gaps = [
            (place, trip, gap)
            for place, tour in enumerate(tours)
            for trip in tour
            for gap in range(len(trip.calls) + 1)
        ]
        position = instance.index.position
        ends = [[position[site] for site in (*trip.path, trip.path[-1])[gap : gap + 2]] for _, trip, gap in self._gaps]
        self._origins, self._destinations = np.array(ends, int).reshape(-1, 2).T
        self._direct = np.nan_to_num(instance.roads.distance(self._origins, self._destinations), posinf=0)
        self._users = Counter((route.start, route.door) for route in plan.deliveries)
        trips = sorted((trip for tour in tours for trip in tour), key=lambda trip: trip.number)
        self._door_free = {(trip.start, trip.door): trip.depart for trip in trips}
        self._cost_now = cache(self._cost_of_tour)

    def of(self, customer: Customer) -> list[Insertion]:
        return [*islice(self._in_tours(customer), self._tries), *self._on_its_own(customer)]

    def _in_tours(self, customer: Customer) -> Iterator[Insertion]:
        """The places with the shortest detours first, and then new trips."""
        distance, site = self._instance.roads.distance, self._instance.index.position[customer.id]
        detours = distance(self._origins, site) + distance(site, self._destinations) - self._direct
        for place, trip, gap in map(self._gaps.__getitem__, np.argsort(detours, kind="stable")):
            if trip.vehicle.may_visit(customer) and customer.dock in (None, trip.start):
                routes = self._routes[place]
                stops = routes[trip.number].stops
                stops = (*stops[:gap], DeliveryStop(customer=customer.id), *stops[gap:])
                changed = routes | {trip.number: routes[trip.number].model_copy(update={"stops": stops})}
                yield self._tried(f"in {trip.name} after {trip.path[gap]}", changed, place)
        for place in self._unfinished:
            last = self._tours[place][-1]
            if last.vehicle.may_visit(customer) and customer.dock in (None, last.end):
                longer = self._routes[place] | self._alone(last.vehicle.id, last.end, customer)
                yield self._tried(f"on a new trip after {last.name}", longer, place)

    def _on_its_own(self, customer: Customer) -> Iterator[Insertion]:
        instance, docks = self._instance, np.arange(len(self._instance.docks))
        nearest = instance.docks[int(np.argmin(instance.roads.distance(docks, instance.index.position[customer.id])))]
        for van in instance.fleet("delivery"):
            if self._used[van.id] < or_unlimited(van.count) and van.may_visit(customer):
                dock = van.dock or customer.dock or nearest.id
                yield self._tried(f"alone in a spare {van.id}", self._alone(van.id, dock, customer), None)

    def _alone(self, vehicle: str, dock: str, customer: Customer) -> dict[int, DeliveryRoute]:
        """It is the last at the door that the fewest use."""
        doors = range(1, self._instance.index.docks[dock].outbound_doors + 1)
        door, stops = min(doors, key=lambda door: self._users[dock, door]), (DeliveryStop(customer=customer.id),)
        return {self._new: DeliveryRoute(vehicle=vehicle, start=dock, end=dock, door=door, stops=stops)}

    def _tried(self, where: str, routes: Routes, place: int | None) -> Insertion:
        """`routes` are those of the tour at this place, or of a new one."""
        if self._instance.loading_docks:
            new, before = self._with_all_others(routes), _cost(self._tours)
        else:
            new, before = [self._driven(routes, place)], 0 if place is None else self._cost_now(place)
        breaches = [words for tour in new for words in tour_breaches(self._instance, tour)]
        return Insertion(
            where, _cost(new) - before, [text.replace(f"delivery {self._new} ", "it ") for text in breaches]
        )

    def _cost_of_tour(self, place: int) -> float:
        return _cost([self._driven(self._routes[place], place) if self.ignores_queues else self._tours[place]])

    def _driven(self, routes: Routes, place: int | None) -> Tour:
        """By itself. Where vehicles queue, it keeps its turn, and a new one comes last."""
        ready, first = self._ready, next(iter(routes.values()))
        if self.ignores_queues:
            last = self._door_free.get((first.start, first.door), ready[first.start])
            ready = {**ready, first.start: last if place is None else self._tours[place][0].loaded}
        timed = timed_tour(self._instance, list(routes.values()), ready)
        return drive_tour(self._instance, dict(zip(routes, timed)), ready)

    def _with_all_others(self, routes: Routes) -> list[Tour]:
        unused = 1 + max((route.tour or 0 for route in self._plan.deliveries), default=0)
        changed = {number: route.model_copy(update={"tour": unused}) for number, route in routes.items()}
        everyone = list((dict(enumerate(self._plan.deliveries, 1)) | changed).values())
        return drive_tours(self._instance, timed_deliveries(self._instance, everyone, self._ready), self._ready)


def _cost(tours: Sequence[Tour]) -> float:
    return math.fsum(trip.cost for tour in tours for trip in tour)
