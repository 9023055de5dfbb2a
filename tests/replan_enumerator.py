"""Every way to go on from a plan in force, for tiny days. The checker judges each, at its best departures."""

import math
from functools import cached_property
from itertools import permutations, product

import jaxroute as jr
from jaxroute.model.checking.checker import check
from jaxroute.model.departures import with_best_departures
from jaxroute.model.plan import (
    DeliveryRoute,
    DeliveryStop,
    OffRoad,
    PickupRoute,
    PickupStop,
    PlacedBreak,
    TrunkLoad,
    routes_of,
    with_routes,
)
from tests.replans import SLACK, broken_promises, fixed_calls, needs_goods, stops_on, stranded_in


def least(replan, bound):
    """The least number of customers missing, and then cost, that is under the `bound`; or None."""
    return _Enumerator(replan, bound).best


def _changed(route, **changes):
    return route.model_copy(update=changes)


class _Enumerator:
    def __init__(self, replan, bound):
        self.replan, self.instance, self.now, self.bound, self.best = replan, replan.instance, replan.now, bound, None
        before, self.docks = replan.before, list(replan.instance.index.docks)
        self.fixed, self.closed, self.past, routes, due = {}, set(), {}, [], []
        trips = [*before.pickups, *before.deliveries]
        for route, trip in zip((*before.plan.pickups, *before.plan.deliveries), trips):
            calls, key = stops_on(trip), (trip.tour, trip.is_pickup, trip.depart)
            if trip.tour in replan.off_road:
                calls = [own for call, own in zip(trip.calls, calls) if call.arrive <= self.now > trip.depart + SLACK]
            if trip.begins < self.now - SLACK and calls:
                fixed = self.fixed[key] = sum(map(len, calls[: fixed_calls(trip, self.now)]))
                if trip.tour in replan.off_road or trip.calls[-1].leave < self.now - SLACK:
                    self.closed.add(key)
                due += [(stop.customer, key) for stop in route.stops[fixed : len(calls)] if not trip.is_pickup]
                taken = {own.number for own in trip.pauses if own.kind == "break" and own.begin < self.now - SLACK}
                self.past[key] = tuple(own for own in route.breaks if own.number in taken and own.after <= fixed)
                routes.append(
                    _changed(route, tour=trip.tour, begun=True, depart=trip.depart, stops=route.stops[:fixed])
                )
        ended = {day[0].tour for day in before.vehicles if not day[-1].returns and day[-1].arrive < self.now - SLACK}
        self.ended, stranded = ended | set(replan.off_road), stranded_in(replan)
        self.off_road = tuple(
            {t.tour: OffRoad(tour=t.tour, vehicle=t.vehicle.id) for t in trips if t.tour in replan.off_road}.values()
        )
        self.gone = {
            name: run.trunk.id for run in before.trunks if run.trunk.departs < self.now for name in run.customers
        }
        known = {s.customer for own in routes if isinstance(own, DeliveryRoute) for s in own.stops} | dict(due).keys()
        due += [(row.id, None) for row in self.instance.customers if row.id not in known | stranded]
        self.free_tour = 1 + max(trip.tour for trip in trips)
        self.deliver(tuple(routes), due, sum(self.instance.skip_price(self.row(name)) is None for name in stranded))

    def row(self, name):
        return self.instance.index.customers[name]

    def key(self, route):
        return route.tour, isinstance(route, PickupRoute), route.depart

    def with_stop(self, routes, place, stop):
        route = routes[place]
        for gap in range(self.fixed.get(self.key(route), 0), len(route.stops) + 1):
            yield (
                *routes[:place],
                _changed(route, stops=(*route.stops[:gap], stop, *route.stops[gap:])),
                *routes[place + 1 :],
            )

    def new_tours(self, routes, role):
        number, used = (
            max([self.free_tour, *(own.tour + 1 for own in routes)]),
            {own.tour: own.vehicle for own in routes},
        )
        for vehicle in self.instance.fleet(role):
            if vehicle.count is None or list(used.values()).count(vehicle.id) < vehicle.count:
                yield from ((vehicle.id, number, dock) for dock in self.docks if vehicle.dock in (None, dock))

    def deliver(self, routes, due, missing):
        if missing > self.bound[0]:
            return
        if not due:
            collected = {s.customer for own in routes if isinstance(own, PickupRoute) for s in own.stops}
            served = [s.customer for own in routes if isinstance(own, DeliveryRoute) for s in own.stops]
            self.collect(routes, [n for n in served if self.row(n).supplier and n not in collected], missing)
            return
        (name, aboard), stop = due[0], DeliveryStop(customer=due[0][0])
        for place, route in enumerate(routes):
            is_open = not route.begun or (self.key(route) not in self.closed and not needs_goods(self.instance, name))
            if isinstance(route, DeliveryRoute) and (self.key(route) == aboard if aboard else is_open):
                for longer in self.with_stop(routes, place, stop):
                    self.deliver(longer, due[1:], missing)
        if aboard:
            return
        self.deliver(routes, due[1:], missing + (self.instance.skip_price(self.row(name)) is None))
        options = [(*own, len(routes)) for own in self.new_tours(routes, "delivery")]
        for tour, vehicle in {own.tour: own.vehicle for own in routes if own.tour not in self.ended}.items():
            trips = [n for n, own in enumerate(routes) if own.tour == tour and isinstance(own, DeliveryRoute)]
            if (
                self.instance.index.vehicles[vehicle] in self.instance.fleet("delivery")
                and len(trips) < self.instance.index.vehicles[vehicle].trips
            ):
                places = [*(n for n in trips if not routes[n].begun), len(routes)]
                options += [(vehicle, tour, dock, place) for dock in self.docks for place in places]
        for vehicle, tour, dock, place in options:
            route = DeliveryRoute(vehicle=vehicle, tour=tour, start=dock, end=dock, stops=[stop])
            self.deliver((*routes[:place], route, *routes[place:]), due[1:], missing)

    def collect(self, routes, due, missing):
        if not due:
            self.finish(routes, missing)
            return
        stop = PickupStop(supplier=self.row(due[0]).supplier, customer=due[0])
        for place, route in enumerate(routes):
            if isinstance(route, PickupRoute) and self.key(route) not in self.closed:
                for longer in self.with_stop(routes, place, stop):
                    self.collect(longer, due[1:], missing)
        firsts = {own.tour: own for own in sorted(routes, key=lambda own: isinstance(own, DeliveryRoute))[::-1]}
        vans = [own for own in firsts.values() if isinstance(own, DeliveryRoute) and not own.begun]
        vans = [
            (own.vehicle, own.tour, own.start)
            for own in vans
            if self.instance.index.vehicles[own.vehicle].role == "both"
        ]
        for vehicle, tour, dock in (*vans, *self.new_tours(routes, "pickup")):
            self.collect((*routes, PickupRoute(vehicle=vehicle, tour=tour, dock=dock, stops=[stop])), due[1:], missing)

    def finish(self, routes, missing):
        """With every choice of ends and trunks."""
        trucks, vans = ([own for own in routes if isinstance(own, kind)] for kind in (PickupRoute, DeliveryRoute))
        ends = []
        for place, van in enumerate(vans):
            later = [own.start for own in vans[place + 1 :] if own.tour == van.tour]
            is_driving_home = self.key(van) in self.closed and van.tour not in self.replan.off_road
            ends.append([dock for dock in later[:1] or self.docks if dock == van.end or not is_driving_home])
        came = {stop.customer: truck.dock for truck in trucks for stop in truck.stops}
        to_come = [trunk for trunk in self.instance.trunks if trunk.departs >= self.now]
        ways = {
            stop.customer: [own.id for own in to_come if (own.start, own.end) == (came[stop.customer], van.start)]
            for van in vans for stop in van.stops
            if came.get(stop.customer, van.start) != van.start and stop.customer not in self.gone
        }  # fmt: skip
        for chosen, trunks in product(product(*ends), product(*ways.values())):
            loads = [TrunkLoad(trunk=own, customers=[name]) for name, own in (*self.gone.items(), *zip(ways, trunks))]
            deliveries = [_changed(van, end=end) for van, end in zip(vans, chosen)]
            try:
                plan = jr.Plan(
                    now=self.now, off_road=self.off_road, pickups=trucks, trunks=loads, deliveries=deliveries
                )
            except jr.InputError:  # a truck that goes on from another dock
                continue
            verdict = check(self.instance, plan)
            driving = math.fsum(
                verdict.cost.by_kind[kind] for kind in ("dispatch", "distance", "fuel", "skipped", "trunks")
            )
            is_hopeless = any(word in breach for breach in verdict.violations for word in _WHATEVER_THE_TIME)
            if not is_hopeless and (missing, driving) < self.bound and self.may_pay(plan):
                for other in self.arrangements(plan):
                    self.judge(with_best_departures(self.instance, other))

    @cached_property
    def roomy(self):
        doors = {"docks.*.inbound_doors": 99, "docks.*.outbound_doors": 99}
        return jr.read(self.instance, set=doors | {"costs.forklift_metre": 0, "rules.flexible_departure": True})

    def may_pay(self, plan):
        """No arrangement beats a door for each route and free departures. With pauses, no one timing is a bound."""
        if self.instance.has_pauses:
            return True
        apart = [own if own.begun else _changed(own, door=99 - place) for place, own in enumerate(routes_of(plan))]
        verdict = check(self.roomy, with_best_departures(self.roomy, with_routes(plan, apart)))
        is_late = any("door" not in own and "not visited" not in own for own in verdict.violations)
        return not is_late and (len(verdict.missing), verdict.cost.total - SLACK) < self.bound

    def arrangements(self, plan):
        """Every choice of doors, of turns at them, and of legs for breaks."""
        instance, sides = self.instance, []
        for routes, doors in ((plan.pickups, "inbound_doors"), (plan.deliveries, "outbound_doors")):
            choices = [
                [
                    _changed(own, door=door, breaks=breaks)
                    for door in (
                        [own.door] if own.begun else range(1, getattr(instance.index.docks[own.start], doors) + 1)
                    )
                    for breaks in self.breaks_of(own)
                ]
                for own in routes
            ]
            has_queues = (
                any(instance.unloading_at(d, 1) for d in instance.docks)
                if routes is plan.pickups
                else instance.loading_docks
            )
            orders = [
                order for order in (permutations(range(len(routes))) if has_queues else [range(len(routes))])
                if all(a < b or routes[a].tour != routes[b].tour for n, a in enumerate(order) for b in order[n + 1 :])
            ]  # fmt: skip
            sides.append([tuple(own[place] for place in order) for own in product(*choices) for order in orders])
        return (_changed(plan, pickups=pickups, deliveries=deliveries) for pickups, deliveries in product(*sides))

    def breaks_of(self, route):
        past, vehicle = self.past.get(self.key(route), ()), self.instance.index.vehicles[route.vehicle]
        numbers = [n for n in range(1, len(vehicle.breaks) + 1) if all(own.number != n for own in past)]
        for legs in product([None, *range(len(route.stops) + 1)], repeat=len(numbers)):
            yield (*past, *(PlacedBreak(number=n, after=leg) for n, leg in zip(numbers, legs) if leg is not None))

    def judge(self, plan):
        verdict = check(self.instance, plan)
        merit = len(verdict.missing), verdict.cost.total
        if verdict.is_drivable and merit < self.bound and not broken_promises(self.replan, verdict):
            self.best = self.bound = merit


_WHATEVER_THE_TIME = (
    "overloaded", "has space", "no road", "skill", "must be served", "whose vehicle", "farther", "max_stops", "home",
    "of which there are", "joint_delivery", "unbalanced", "doesn't return", "deliver_first", "takes trunk",
)  # fmt: skip
