"""Why a customer is on no route: a proof that it can't be, or else what happens when it is put in."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxroute.model.departures import timed_deliveries
from jaxroute.model.departures.tours import timed_tour
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, DeliveryStop, Plan, tours_of
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.proofs.suppliers import cut_off_suppliers
from jaxroute.model.records import Customer
from jaxroute.model.timetable import Tour, drive_tour, drive_tours
from jaxroute.model.timetable.breaches import tour_breaches
from jaxroute.model.values.fields import TOLERANCE, figure, or_unlimited

_TRIES_IN_ALL, _MOST_TRIES = 1500, 300  # of places in the plan's routes; the second for one customer


class Unserved(NamedTuple):
    customer: str
    reason: str


class _Try(NamedTuple):
    """One way of serving a customer, with every other route left as it is."""

    where: str
    extra: float
    breaches: list[str]


def reasons_for(
    instance: Instance, plan: Plan, tours: Sequence[Tour], ready: Mapping[str, float], names: Sequence[str]
) -> tuple[Unserved, ...]:
    customers = [instance.index.customers[name] for name in names]
    proofs, trials = obstacles(instance, customers), _Trials(instance, plan, tours, ready)
    effort = len(names) * (1 + len(tours) if instance.loading_docks else 1)  # where they queue, all are driven again
    spare, tries = _spare_supply(instance, tours), min(max(1, _TRIES_IN_ALL // effort), _MOST_TRIES)

    def reason(customer: Customer) -> str:
        if customer.id in proofs:
            return f"it {proofs[customer.id]}"
        for commodity, tonnes in customer.demand.items() if instance.suppliers else ():
            if tonnes > spare[commodity] + TOLERANCE:
                return (
                    f"it needs {figure(tonnes)} t of {commodity}, but the suppliers within reach have only "
                    f"{figure(max(0, spare[commodity]))} t left after the other orders; raise a supply"
                )
        return _judged(instance, customer, [*trials.in_routes(customer, tries), *trials.on_its_own(customer)])

    return tuple(Unserved(customer.id, reason(customer)) for customer in customers)


def _spare_supply(instance: Instance, tours: Sequence[Tour]) -> dict[str, float]:
    cut_off, calls = cut_off_suppliers(instance), [call for tour in tours for trip in tour for call in trip.calls]
    return {
        commodity: math.fsum(row.supply.get(commodity, 0) for row in instance.suppliers if row.id not in cut_off)
        - math.fsum(call.amounts.get(commodity, 0) for call in calls)
        for commodity in instance.commodities
    }


def _judged(instance: Instance, customer: Customer, tries: Sequence[_Try]) -> str:
    price, lawful = instance.skip_price(customer), [each for each in tries if not each.breaches]
    if not tries:
        return (
            "no vehicle that may serve it is spare, or leaves from a dock that may; raise a count, or allow more trips"
        )
    if not lawful:
        closest = min(tries, key=lambda each: (len(each.breaches), each.extra))
        return (
            f"no place was found for it: {closest.where}, {closest.breaches[0]}; ease that limit, or add a vehicle"
            + ("" if price is None else ". A higher skip_cost would let it displace another order")
        )
    best = min(lawful, key=lambda each: each.extra)
    found = f"the cheapest place found for it, {best.where}, adds {best.extra:.2f}"
    if price is not None and best.extra >= price:
        return f"{found}, and its skip_cost is only {figure(price)}; raise that, or remove it, to have it served"
    if not (instance.suppliers and customer.demand):
        return f"{found}, and the search didn't take it; put it there, or search for longer"
    if price is None:
        return f"{found}, but no way was found to collect its goods; add a pickup vehicle, or search for longer"
    return (
        f"{found}, and no way was found to collect its goods and carry them across the dock for the rest of its "
        f"skip_cost of {figure(price)}; raise that, or add a pickup vehicle"
    )


class _Trials:
    def __init__(self, instance: Instance, plan: Plan, tours: Sequence[Tour], ready: Mapping[str, float]) -> None:
        self._instance, self._plan, self._tours, self._ready = instance, plan, tours, ready
        self._routes = [{place + 1: plan.deliveries[place] for place in tour} for tour in tours_of(plan.deliveries)]
        self._new, self._used = len(plan.deliveries) + 1, Counter(tour[0].vehicle.id for tour in tours)
        self._gaps = [(trip, gap) for tour in tours for trip in tour for gap in range(len(trip.calls) + 1)]
        position = instance.index.position
        ends = [[position[site] for site in (*trip.path, trip.path[-1])[gap : gap + 2]] for trip, gap in self._gaps]
        self._origins, self._destinations = np.array(ends, int).reshape(-1, 2).T

    def in_routes(self, customer: Customer, most: int) -> Iterator[_Try]:
        """The places with the shortest detours."""
        distance, site = self._instance.roads.distance, self._instance.index.position[customer.id]
        direct = np.nan_to_num(distance(self._origins, self._destinations), posinf=0)
        detours = distance(self._origins, site) + distance(site, self._destinations) - direct
        for trip, gap in map(self._gaps.__getitem__, np.argsort(detours, kind="stable").tolist()):
            if most and trip.vehicle.may_visit(customer) and customer.dock in (None, trip.start):
                routes, most = self._routes[trip.tour - 1], most - 1
                stops = routes[trip.number].stops
                stops = (*stops[:gap], DeliveryStop(customer=customer.id), *stops[gap:])
                changed = routes | {trip.number: routes[trip.number].model_copy(update={"stops": stops})}
                yield self._tried(f"in {trip.name} after {trip.path[gap]}", changed, self._tours[trip.tour - 1])
        for routes, tour in zip(self._routes, self._tours):
            van, dock = tour[0].vehicle, tour[-1].end
            if most and len(tour) < van.trips and van.may_visit(customer) and customer.dock in (None, dock):
                most, longer = most - 1, routes | self._alone(van.id, dock, customer)
                yield self._tried(f"on a new trip after {tour[-1].name}", longer, tour)

    def on_its_own(self, customer: Customer) -> Iterator[_Try]:
        instance, docks = self._instance, np.arange(len(self._instance.docks))
        nearest = instance.docks[int(np.argmin(instance.roads.distance(docks, instance.index.position[customer.id])))]
        for van in instance.fleet("delivery"):
            if self._used[van.id] < or_unlimited(van.count) and van.may_visit(customer):
                dock = van.dock or customer.dock or nearest.id
                yield self._tried(f"alone in a spare {van.id}", self._alone(van.id, dock, customer), ())

    def _alone(self, vehicle: str, dock: str, customer: Customer) -> dict[int, DeliveryRoute]:
        """It is the last at the door that the fewest use."""
        users = Counter(route.door for route in self._plan.deliveries if route.start == dock)
        door = min(range(1, self._instance.index.docks[dock].outbound_doors + 1), key=users.__getitem__)
        stops = (DeliveryStop(customer=customer.id),)
        return {self._new: DeliveryRoute(vehicle=vehicle, start=dock, end=dock, door=door, stops=stops)}

    def _tried(self, where: str, routes: Mapping[int, DeliveryRoute], before: Tour) -> _Try:
        """`routes` are those of the one tour that changes, which was `before`."""
        instance = self._instance
        if instance.loading_docks:
            old, new = self._tours, self._with_all_others(routes)
        else:
            timed = dict(zip(routes, timed_tour(instance, list(routes.values()), self._ready)))
            old, new = [before], [drive_tour(instance, timed, self._ready)]
        then, now = (math.fsum(trip.cost for tour in tours for trip in tour) for tours in (old, new))
        breaches = [words for tour in new for words in tour_breaches(instance, tour, "delivery")]
        return _Try(where, now - then, [words.replace(f"delivery {self._new} ", "it ") for words in breaches])

    def _with_all_others(self, routes: Mapping[int, DeliveryRoute]) -> list[Tour]:
        unused = 1 + max((route.tour or 0 for route in self._plan.deliveries), default=0)
        changed = {number: route.model_copy(update={"tour": unused}) for number, route in routes.items()}
        everyone = list((dict(enumerate(self._plan.deliveries, 1)) | changed).values())
        return drive_tours(self._instance, timed_deliveries(self._instance, everyone, self._ready), self._ready)
