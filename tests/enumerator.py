"""The optimum of a tiny instance, by trying everything. It shares nothing with the searches.

Pickups are split in whole tonnes. They meet the deliveries only through what each dock needs and when it is
ready, so the two are enumerated apart, and the checker judges each combination that could be the best.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np
from scipy.optimize import linprog

import jaxroute as jr
from jaxroute.model.plan import DeliveryRoute, PickupRoute
from jaxroute.model.timetable import drive_pickups, drive_tour
from jaxroute.model.timetable.breaches import tour_breaches

LONG_AFTER = 1e4  # minutes, by when every window has opened


def optimum(instance):
    """The least cost of a feasible plan, or None."""
    return _cheapest(Enumerator(instance), 0)


def best_effort(instance):
    """The fewest customers without a skip cost that a plan leaves out, and its least cost; or None."""
    enumerator = Enumerator(instance)
    costs = ((missing, _cheapest(enumerator, missing)) for missing in range(len(instance.customers) + 1))
    return next((pair for pair in costs if pair[1] is not None), None)


def _cheapest(enumerator, missing):
    instance, candidates, best = enumerator.instance, [], math.inf
    for tours, skipped in enumerator.deliveries(missing):
        driving = skipped + sum(map(enumerator.driving, tours))
        for pickups, pickup_cost, ready in enumerator.pickups(enumerator.needs(tours)):
            candidates.append((driving + pickup_cost, skipped + pickup_cost, pickups, tours, tuple(ready.items())))
    for bound, cost, pickups, tours, ready in sorted(candidates, key=lambda candidate: candidate[0]):
        if bound >= best - 1e-9:  # time and forklifts only add to it
            break
        timed = [enumerator.timed(tour, ready) for tour in tours]
        if None in timed or cost + sum(own for own, _ in timed) >= best - 1e-9:
            continue
        routes = [route.model_copy(update={"tour": number}) for number, pair in enumerate(timed) for route in pair[1]]
        for plan in enumerator.with_doors(pickups, routes):
            verdict = jr.check(instance, plan)
            best = min(best, verdict.cost.total) if verdict.is_drivable else best
    return None if best == math.inf else best


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for place in range(len(rest)):
            yield [*rest[:place], [items[0], *rest[place]], *rest[place + 1 :]]


class Enumerator:
    def __init__(self, instance):
        self.instance, self.docks = instance, list(instance.index.docks)
        for name in ("timed", "driving", "pickups", "tours_for", "trucks", "pickups_of"):
            setattr(self, name, cache(getattr(self, name)))

    def within_counts(self, routes):
        used = Counter(route.vehicle for route in routes)
        return all(vehicle.count is None or used[vehicle.id] <= vehicle.count for vehicle in self.instance.vehicles)

    def tours_for(self, names):
        """Every order, cut into trips in every way, between any docks."""
        customers, found = self.instance.index.customers, []
        for van, order in product(self.instance.fleet("delivery"), permutations(names)):
            for cuts in (cuts for count in range(van.trips) for cuts in combinations(range(1, len(order)), count)):
                trips = [order[start:end] for start, end in pairwise((0, *cuts, len(order)))]
                if any(sum(customers[name].demand.total for name in trip) > van.capacity for trip in trips):
                    continue
                for docks in product(self.docks, repeat=len(trips) + 1):
                    if (docks[0] == docks[-1] or self.instance.rules.joint_delivery) and (
                        van.returns or docks[-1] == docks[-2]
                    ):
                        found.append(
                            tuple(
                                DeliveryRoute(
                                    vehicle=van.id, start=start, end=end, stops=[{"customer": c} for c in trip]
                                )
                                for trip, (start, end) in zip(trips, pairwise(docks))
                            )
                        )
        return found

    def deliveries(self, missing):
        """Sets of tours, each with the skip costs that it pays."""
        prices = {row.id: self.instance.skip_price(row) for row in self.instance.customers}
        for left_out in (names for count in range(len(prices) + 1) for names in combinations(prices, count)):
            if sum(prices[name] is None for name in left_out) != missing:
                continue
            for groups in partitions([name for name in prices if name not in left_out]):
                for tours in product(*(self.tours_for(tuple(group)) for group in groups)):
                    leaving = sorted((tour[0].vehicle, tour[0].start) for tour in tours)
                    is_balanced = leaving == sorted((tour[0].vehicle, tour[-1].end) for tour in tours)
                    if is_balanced and self.within_counts([tour[0] for tour in tours]):
                        yield tours, sum(prices[name] or 0 for name in left_out)

    def drive(self, tour, ready, departures=None):
        routes = [route.model_copy(update={"depart": at}) for route, at in zip(tour, departures or [None] * len(tour))]
        return routes, drive_tour(self.instance, dict(enumerate(routes, 1)), dict(ready))

    def driving(self, tour):
        """The part of its cost that no departure changes."""
        trips = self.drive(tour, dict.fromkeys(self.docks, 0))[1]
        return sum(trip.charges.dispatch + trip.charges.distance + trip.charges.fuel for trip in trips)

    def timed(self, tour, ready):
        """The tour's cost and its routes at their best departures, or None."""
        departures = self.best_departures(tour, ready) if self.instance.rules.flexible_departure else None
        routes, trips = self.drive(tour, ready, departures)
        is_lawful = not list(tour_breaches(self.instance, trips))
        return (sum(trip.cost for trip in trips), routes) if is_lawful else None

    def best_departures(self, tour, ready):
        """By a linear program, with a departure for each trip, and minutes early and late for each stop."""
        instance, unhurried = self.instance, self.drive(tour, ready, [LONG_AFTER] * len(tour))[1]
        van, size = unhurried[0].vehicle, len(tour) + 2 * sum(len(route.stops) for route in tour)
        *unknowns, one = np.eye(size + 1)  # a sum of these is a linear expression
        departures, others, cost, not_positive, back = unknowns[: len(tour)], iter(unknowns[len(tour) :]), 0, [], None
        for route, trip, depart in zip(tour, unhurried, departures):
            not_positive.append(self.drive([route], ready)[1][0].depart * one - depart)
            not_positive += [] if back is None else [back + van.reload_time * one - depart]
            shift = depart - LONG_AFTER * one
            for call in trip.calls:
                customer, arrive, early, late = (
                    instance.index.customers[call.site],
                    shift + call.arrive * one,
                    next(others),
                    next(others),
                )
                not_positive += [] if customer.earliest is None else [customer.earliest * one - arrive - early]
                not_positive += [] if customer.latest is None else [arrive - late - customer.latest * one]
                not_positive += [late] * (instance.rules.windows == "hard")
                cost = cost + instance.early_price * early + instance.costs.late * late
                shift = shift + early * (instance.rules.windows != "soft")
            back, closes = shift + trip.arrive * one, instance.index.docks[route.end].closes if trip.returns else None
            not_positive += [back - limit * one for limit in (closes, van.ends) if limit is not None]
        not_positive += [] if van.max_duration is None else [back - departures[0] - van.max_duration * one]
        cost, rows = cost + van.hourly_cost / 60 * (back - departures[0]), np.array(not_positive)
        bounds = [(None, LONG_AFTER)] * len(tour) + [(0, None)] * (size - len(tour))
        solved = linprog(cost[:-1], rows[:, :-1], -rows[:, -1], bounds=bounds)
        return solved.x[: len(tour)].tolist() if solved.success else None

    def needs(self, tours):
        def need(commodity, dock):
            stops = [stop for tour in tours for route in tour if route.start == dock for stop in route.stops]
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
                        if not list(tour_breaches(self.instance, [trip])):
                            found.append((route, sum(amounts), trip.cost))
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
