"""The optimum of a tiny instance, by trying everything. It shares nothing with the searches.

Pickups are split in whole tonnes. They meet the deliveries only through what each dock needs and when it is
ready, so the two are enumerated apart, and the checker judges each combination that could be the best.
"""

import math
from collections import Counter
from functools import cache
from itertools import pairwise, permutations, product

import jaxroute as jr
from jaxroute.model import rules
from jaxroute.model.plan import DeliveryRoute, PickupRoute
from jaxroute.model.timetable import drive_delivery, drive_pickups


def optimum(instance):
    """The least cost of a feasible plan, or None."""
    enumerator, candidates = _Enumerator(instance), []
    for routes in enumerator.deliveries():
        for pickups, pickup_cost, ready in enumerator.pickups(enumerator.needs(routes)):
            timed = [enumerator.timed(route, ready[route.start]) for route in routes]
            if None not in timed:
                candidates.append(
                    (pickup_cost + sum(cost for cost, _ in timed), pickups, [route for _, route in timed])
                )
    best = math.inf
    for bound, pickups, routes in sorted(candidates, key=lambda candidate: candidate[0]):
        if bound >= best - 1e-9:  # forklifts only add to it
            break
        for plan in enumerator.with_doors(pickups, routes):
            verdict = jr.check(instance, plan)
            best = min(best, verdict.cost.total) if verdict.feasible else best
    return None if best == math.inf else best


def _partitions(items):
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [[items[0]], *rest]
        for place in range(len(rest)):
            yield [*rest[:place], [items[0], *rest[place]], *rest[place + 1 :]]


class _Enumerator:
    def __init__(self, instance):
        self.instance, self.docks = instance, list(instance.index.docks)
        for name in ("timed", "pickups", "routes_for", "trucks", "pickups_of"):
            setattr(self, name, cache(getattr(self, name)))

    def within_counts(self, routes):
        used = Counter(route.vehicle for route in routes)
        return all(vehicle.count is None or used[vehicle.id] <= vehicle.count for vehicle in self.instance.vehicles)

    def routes_for(self, names):
        load = sum(self.instance.index.customers[name].demand.total for name in names)
        return [
            DeliveryRoute(vehicle=van.id, start=start, end=end, stops=[{"customer": name} for name in order])
            for van in self.instance.vehicles
            for start, end in product(self.docks, repeat=2)
            if van.role == "delivery" and load <= van.capacity and (start == end or self.instance.rules.joint_delivery)
            for order in permutations(names)
        ]

    def deliveries(self):
        for groups in _partitions(list(self.instance.index.customers)):
            for routes in product(*(self.routes_for(tuple(group)) for group in groups)):
                is_balanced = sorted((r.vehicle, r.start) for r in routes) == sorted((r.vehicle, r.end) for r in routes)
                if is_balanced and self.within_counts(routes):
                    yield routes

    def timed(self, route, ready):
        """The route's cost at its best departure, or None. Tries each moment at which some limit starts to bind."""
        index, departures = self.instance.index, [ready]
        if self.instance.rules.flexible_departure:
            unhurried = drive_delivery(self.instance, route.model_copy(update={"depart": 1e4}), 1, ready)
            for call in unhurried.calls:
                customer = index.customers[call.site]
                departures += [
                    edge - (call.arrive - 1e4) for edge in (customer.earliest, customer.latest) if edge is not None
                ]
            departures.append((index.docks[route.end].closes or ready) - (unhurried.arrive - 1e4))
            departures.append(
                drive_delivery(self.instance, route, 1, ready).arrive - (unhurried.vehicle.max_duration or 0)
            )
        options = []
        for depart in {moment for moment in departures if moment >= ready}:
            timed = route.model_copy(update={"depart": depart})
            trip = drive_delivery(self.instance, timed, 1, ready)
            if not [
                *rules.route_breaches(trip, "delivery"),
                *rules.time_breaches(self.instance, trip, {route.start: ready}),
            ]:
                options.append((trip.charges.total, timed))
        return min(options, key=lambda option: option[0], default=None)

    def needs(self, routes):
        def need(commodity, dock):
            stops = [stop for route in routes if route.start == dock for stop in route.stops]
            return round(sum(self.instance.index.customers[stop.customer].demand.get(commodity, 0) for stop in stops))

        commodities = self.instance.commodities if self.instance.suppliers else ()
        return tuple((commodity, tuple(need(commodity, dock) for dock in self.docks)) for commodity in commodities)

    def trucks(self, commodity, dock):
        """Every lawful pickup route, with its load, cost and duration. One may call at a supplier twice."""
        offers = {row.id: round(row.supply[commodity]) for row in self.instance.suppliers if commodity in row.supply}
        found = []
        for truck, size in product(self.instance.vehicles, (1, 2, 3)):
            for order in product(offers, repeat=size) if truck.role == "pickup" else ():
                if any(one == other for one, other in pairwise(order)):
                    continue
                for amounts in product(*(range(1, offers[name] + 1) for name in order)):
                    stops = [{"supplier": name, "amount": amount} for name, amount in zip(order, amounts)]
                    route = PickupRoute(vehicle=truck.id, dock=dock, commodity=commodity, stops=stops)
                    if sum(amounts) <= truck.capacity:
                        trip = drive_pickups(self.instance, [route])[0][0]
                        if not list(rules.route_breaches(trip, "pickup")):
                            found.append((route, sum(amounts), trip.charges.total))
        return found

    def fleets(self, commodity, dock, need, first=0):
        if need == 0:
            yield ()
        for place, truck in enumerate(self.trucks(commodity, dock)[first:], first):
            if truck[1] <= need:
                yield from ((truck, *rest) for rest in self.fleets(commodity, dock, need - truck[1], place))

    def pickups_of(self, commodity, needs):
        suppliers, options = self.instance.index.suppliers, []
        for fleets in product(*(list(self.fleets(commodity, dock, need)) for dock, need in zip(self.docks, needs))):
            trucks = [truck for fleet in fleets for truck in fleet]
            stops, taken = [stop for truck in trucks for stop in truck[0].stops], Counter()
            for stop in stops:
                taken[stop.supplier] += stop.amount
            is_whole = self.instance.rules.split_pickup or len(taken) == len(stops)
            if is_whole and all(amount <= suppliers[name].supply[commodity] for name, amount in taken.items()):
                options.append(([truck[0] for truck in trucks], sum(truck[2] for truck in trucks)))
        return self.cheapest_of_each_kind(options)

    def cheapest_of_each_kind(self, options):
        """Of pickups that use the same trucks and leave the docks ready at the same times, one is enough."""
        kinds = {}
        for routes, cost in sorted(options, key=lambda option: option[1]):
            is_timed = self.instance.rules.delivery_start == "after_pickup"
            ready = tuple(drive_pickups(self.instance, routes)[1].values()) if is_timed else ()
            kinds.setdefault((tuple(sorted(route.vehicle for route in routes)), ready), (routes, cost))
        return list(kinds.values())

    def pickups(self, needs):
        joined = [
            ([route for routes, _ in parts for route in routes], sum(cost for _, cost in parts))
            for parts in product(*(self.pickups_of(*need) for need in needs))
        ]
        cheapest = {}
        for routes, cost in sorted(joined, key=lambda option: option[1]):
            if self.within_counts(routes):
                ready = drive_pickups(self.instance, routes)[1]
                cheapest.setdefault(tuple(ready.values()), (routes, cost, ready))
        return list(cheapest.values())

    def with_doors(self, pickups, routes):
        docks, goods = self.instance.index.docks, sorted({(route.dock, route.commodity) for route in pickups})
        starts = Counter(route.start for route in routes)
        if self.instance.rules.use_all_doors and any(
            starts[name] < dock.outbound_doors for name, dock in docks.items()
        ):
            return
        for inbound in product(*(range(1, docks[dock].inbound_doors + 1) for dock, _ in goods)):
            doors = dict(zip(goods, inbound))
            with_inbound = [route.model_copy(update={"door": doors[route.dock, route.commodity]}) for route in pickups]
            for outbound in product(*(range(1, docks[route.start].outbound_doors + 1) for route in routes)):
                deliveries = [route.model_copy(update={"door": door}) for route, door in zip(routes, outbound)]
                yield jr.Plan(pickups=with_inbound, deliveries=deliveries)
