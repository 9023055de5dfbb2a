"""The optimum of a tiny instance with time at the dock or mixed loads, by trying everything.

That includes every order at every door, and every moment at which the pickups can have a dock ready. The times come
from a mixed-integer program that shares nothing with the product's, and the checker judges each plan.
"""

import math
from collections import Counter
from functools import cache
from itertools import pairwise, permutations, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import jaxroute as jr
from jaxroute.model.plan import PickupRoute
from jaxroute.model.timetable import drive_pickup, drive_tour
from jaxroute.model.timetable.breaches import tour_breaches
from tests.enumerator import LONG_AFTER, Enumerator

LAST_MOMENT = 2000  # of any departure
BIG = 2 * LAST_MOMENT


class Truck(NamedTuple):
    route: PickupRoute
    taken: tuple  # by offer
    cost: float
    soonest: float  # its arrival
    latest: float
    busy: float
    leave_by: float
    handled: float


class Unloading(NamedTuple):
    """The queues of one dock, and the range in which they can have it ready."""

    queues: tuple
    soonest: float
    latest: float


def optimum(instance, up_to=math.inf):
    """The least cost of a feasible plan, or None. Plans dearer than `up_to` need not be tried."""
    return DockEnumerator(instance).cheapest(up_to)


def queues_of(items, doors):
    """Every way to line the items up at some doors, where none is shared while one is free."""
    if len(items) < doors:
        for used in permutations(range(doors), len(items)):
            yield tuple((items[used.index(door)],) if door in used else () for door in range(doors))
        return
    for order, sizes in product(set(permutations(items)), product(range(1, len(items) + 1), repeat=doors)):
        if sum(sizes) == len(items):
            yield tuple(order[start:end] for start, end in pairwise(np.cumsum([0, *sizes])))


class DockEnumerator(Enumerator):
    def __init__(self, instance):
        super().__init__(instance)
        self.offers = [
            (row.id, name) for row in instance.suppliers for name in instance.commodities if name in row.supply
        ]
        self.supply = [round(instance.index.suppliers[name].supply[commodity]) for name, commodity in self.offers]
        self.is_after = instance.rules.delivery_start == "after_pickup"
        no_queues = {"docks.*.load_time": 0, "handling.door_minutes_per_tonne": 0, "rules.flexible_departure": True}
        self.relaxed = Enumerator(jr.read(instance, set=no_queues))
        self.opening = tuple((dock.id, dock.opens) for dock in instance.docks)
        for name in ("trucks_at", "unloadings", "times"):
            setattr(self, name, cache(getattr(self, name)))

    def cheapest(self, up_to):
        best, found = up_to, None
        options = [(skipped + sum(map(self.driving, tours)), skipped, tours) for tours, skipped in self.deliveries(0)]
        for driving, skipped, tours in sorted(options, key=lambda option: option[0]):
            if driving > best:
                break
            alone = [self.relaxed.timed(tour, self.opening) for tour in tours]
            if None in alone:
                continue
            bound, tried = skipped + sum(cost for cost, _ in alone), set()
            for cost, fleets in sorted(self.all_fleets(self.needs(tours), best - bound), key=lambda pair: pair[0]):
                for unloadings in product(*map(self.unloadings, self.docks, fleets)) if cost + bound < best else ():
                    if (kind := self.kind_of(unloadings)) in tried:
                        continue  # a cheaper fleet did the same for the deliveries
                    tried.add(kind)
                    for plan in self.plans(tours, unloadings, best - cost - skipped):
                        verdict = jr.check(self.instance, plan)
                        if verdict.feasible and verdict.cost.total < best:
                            best = found = verdict.cost.total
        return found

    def kind_of(self, unloadings):
        def doors(queues):
            return frozenset(
                Counter(
                    (door, commodity)
                    for door, queue in enumerate(queues)
                    for truck in queue
                    for (_, commodity), amount in zip(self.offers, truck.taken)
                    for _ in range(amount)
                ).items()
            )

        return tuple((doors(each.queues), round(each.soonest, 9), round(each.latest, 9)) for each in unloadings)

    def routes_at(self, dock):
        """With up to three visits, each of which takes some of one offer, or with mixed loads of several."""
        visits = {
            row.id: [
                [{"supplier": row.id, "commodity": name, "amount": n} for name, n in zip(row.supply, amounts) if n]
                for amounts in product(*(range(1 + round(tonnes)) for tonnes in row.supply.values()))
                if any(amounts)
            ]
            for row in self.instance.suppliers
        }
        orders = [order for size in (1, 2, 3) for order in product(visits, repeat=size)]
        for truck, order in product(self.instance.fleet("pickup"), orders):
            for chosen in product(*map(visits.get, order)) if all(a != b for a, b in pairwise(order)) else ():
                stops = [stop for visit in chosen for stop in visit]
                goods = {stop["commodity"] for stop in stops}
                is_allowed = goods <= {*self.instance.commodities} and (
                    len(goods) == 1 or self.instance.rules.mixed_pickup
                )
                if is_allowed and sum(stop["amount"] for stop in stops) <= truck.capacity:
                    yield PickupRoute(vehicle=truck.id, dock=dock, stops=stops)

    def truck(self, route):
        """With its cheapest departure; None if it breaks a rule by itself."""
        instance, dock = self.instance, self.instance.index.docks[route.dock]
        start, unhurried = dock.opens if self.is_after else -LONG_AFTER, drive_pickup(instance, route, LONG_AFTER)
        busy, leave_by = unhurried.arrive - LONG_AFTER, LONG_AFTER - max(call.late for call in unhurried.calls)
        soonest = drive_pickup(instance, route, start).arrive
        trip = drive_pickup(instance, route, max(start, min(leave_by, soonest - busy)))
        taken = Counter(
            offer for stop in route.stops for offer in [(stop.supplier, stop.commodity)] * round(stop.amount)
        )
        is_split = len(taken) < len(route.stops)
        if list(tour_breaches(instance, [trip])) or (is_split and not instance.rules.split_pickup):
            return None
        handled = dock.unload_time + instance.handling.door_minutes_per_tonne * trip.load
        latest = max(soonest, leave_by + busy) if instance.has_pickup_clock else soonest
        return Truck(
            route, tuple(taken[offer] for offer in self.offers), trip.cost, soonest, latest, busy, leave_by, handled
        )

    def trucks_at(self, dock):
        """The cheapest first, without those that another of the same type and load beats in every way."""
        kept = {}
        for truck in sorted(filter(None, map(self.truck, self.routes_at(dock))), key=lambda truck: truck.cost):
            rivals = kept.setdefault((truck.route.vehicle, truck.taken), [])
            if not any(other.soonest <= truck.soonest and other.latest >= truck.latest for other in rivals):
                rivals.append(truck)
        return sorted((truck for rivals in kept.values() for truck in rivals), key=lambda truck: truck.cost)

    def fleets_at(self, dock, need, left, budget, first=0):
        """Each with its cost, and with what it leaves at the suppliers."""
        if not any(need.values()):
            yield 0, (), left
            return
        for place, truck in enumerate(self.trucks_at(dock)[first:], first):
            if truck.cost > budget:
                break
            short = dict(need)
            for (_, commodity), amount in zip(self.offers, truck.taken):
                short[commodity] -= amount
            if min(short.values()) >= 0 and all(amount <= there for amount, there in zip(truck.taken, left)):
                is_split = self.instance.rules.split_pickup
                rest = [(there - amount) * (is_split or not amount) for amount, there in zip(truck.taken, left)]
                for cost, others, last in self.fleets_at(dock, short, rest, budget - truck.cost, place):
                    yield truck.cost + cost, (truck, *others), last

    def all_fleets(self, needs, budget):
        options = [(0, (), self.supply)]
        for number, dock in enumerate(self.docks):
            need = {commodity: amounts[number] for commodity, amounts in needs}
            options = [
                (cost + more, (*fleets, fleet), rest)
                for cost, fleets, left in options
                for more, fleet, rest in self.fleets_at(dock, need, left, budget - cost)
            ]
        return [
            (cost, fleets)
            for cost, fleets, _ in options
            if self.within_counts([t.route for each in fleets for t in each])
        ]

    def inbound_queues(self, dock, fleet):
        if self.instance.rules.mixed_pickup:
            yield from set(queues_of(fleet, dock.inbound_doors))
            return
        for doors in {
            tuple(map(frozenset, each))
            for each in queues_of(sorted({t.route.commodities for t in fleet}), dock.inbound_doors)
        }:
            yield from product(*({*permutations(t for t in fleet if t.route.commodities in goods)} for goods in doors))

    def unloadings(self, name, fleet):
        dock, found = self.instance.index.docks[name], {}

        def ready(queues, arrival):
            ends = [
                arrival(queue[k]) + sum(t.handled for t in queue[k:]) for queue in queues for k in range(len(queue))
            ]
            return max(ends, default=dock.opens if self.is_after else -math.inf) + dock.transfer_time

        for queues in self.inbound_queues(dock, fleet):
            soonest, latest = ready(queues, lambda truck: truck.soonest), ready(queues, lambda truck: truck.latest)
            if self.is_after:
                each = Unloading(
                    queues, soonest, soonest if self.instance.rules.flexible_departure else min(latest, BIG)
                )
            elif soonest <= dock.opens + 1e-9 or not self.instance.has_pickup_clock:
                each = Unloading(queues, dock.opens, dock.opens)
            else:
                continue
            doors, *_ = self.kind_of([each])[0]
            found.setdefault(doors, []).append(each)
        return [
            each
            for rivals in found.values()
            for place, each in enumerate(sorted(rivals, key=lambda each: (each.soonest, -each.latest)))
            if all(
                other.latest < each.latest
                for other in sorted(rivals, key=lambda each: (each.soonest, -each.latest))[:place]
            )
        ]

    def plans(self, tours, unloadings, budget):
        """One for each order at the outbound doors whose deliveries cost less than the budget."""
        routes = [route.model_copy(update={"tour": number}) for number, tour in enumerate(tours) for route in tour]
        leeway = tuple((each.soonest, each.latest) for each in unloadings)
        soonest = tuple((name, low) for name, (low, _) in zip(self.docks, leeway))
        alone = [self.relaxed.timed(tour, soonest) for tour in tours]
        if None in alone or sum(cost for cost, _ in alone) >= budget:
            return
        by_dock = [
            queues_of([place for place, route in enumerate(routes) if route.start == dock.id], dock.outbound_doors)
            for dock in self.instance.docks
        ]
        for queues in product(*by_dock):
            chains = frozenset(
                queue for name, own in zip(self.docks, queues) for queue in own if name in self.instance.loading_docks
            )
            if (timed := self.times(tuple(routes), chains, leeway)) and timed[0] < budget:
                _, order, departures, ready = timed
                door = {place: door for own in queues for door, queue in enumerate(own, 1) for place in queue}
                deliveries = [routes[k].model_copy(update={"door": door[k], "depart": departures[k]}) for k in order]
                pickups = [r for each in zip(self.instance.docks, unloadings, ready) for r in self.pickups_for(*each)]
                yield jr.Plan(pickups=pickups, deliveries=deliveries)

    def pickups_for(self, dock, unloading, ready):
        for door, queue in enumerate(unloading.queues, 1):
            for place, truck in enumerate(queue):
                due = ready - dock.transfer_time - sum(behind.handled for behind in queue[place:])
                depart = min(max(due, truck.soonest) - truck.busy, truck.leave_by)
                yield truck.route.model_copy(update={"door": door, "depart": depart})

    def times(self, routes, chains, leeway):
        """The deliveries' least cost, an order to list them in, their departures and when the docks are ready."""
        in_tours = [(k, k + 1) for k in range(len(routes) - 1) if routes[k].tour == routes[k + 1].tour]
        at_doors = [pair for chain in chains for pair in pairwise(chain)]
        orders = permutations(range(len(routes)))
        order = next((o for o in orders if all(o.index(a) < o.index(b) for a, b in in_tours + at_doors)), None)
        if order is None:
            return None
        program = Program(self.instance)
        ready = {name: program.unknown(low, min(high, LAST_MOMENT)) for name, (low, high) in zip(self.docks, leeway)}
        departures, backs, cost = [program.unknown(-LAST_MOMENT, LAST_MOMENT) for _ in routes], [], 0 * program.one
        for number in dict.fromkeys(route.tour for route in routes):
            own = {
                k: route.model_copy(update={"depart": LONG_AFTER})
                for k, route in enumerate(routes)
                if route.tour == number
            }
            trips = drive_tour(self.instance, own, dict(self.opening))
            for place, trip in zip(own, trips):
                back, charges = program.drive(trip, departures[place])
                van, customers = trip.vehicle, [self.instance.index.customers[call.site] for call in trip.calls]
                moments = [van.starts, *(customer.release for customer in customers)]
                awaited = [ready[trip.start], *(moment * program.one for moment in moments if moment is not None)]
                awaited += [departures[ahead] for ahead, behind in at_doors if behind == place]
                awaited += [backs[-1] + van.reload_time * program.one] if trip.turn > 1 else []
                program.not_before(
                    departures[place] - trip.handled * program.one, awaited, not self.instance.rules.flexible_departure
                )
                backs.append(back)
                cost = (
                    cost + charges + (trip.charges.dispatch + trip.charges.distance + trip.charges.fuel) * program.one
                )
            out = backs[-1] - departures[min(own)]
            program.at_most(out, van.max_duration)
            cost = cost + van.hourly_cost / 60 * out
        if (values := program.solve(cost)) is None:
            return None
        is_free = self.instance.rules.flexible_departure
        departures = [float(each @ values) if is_free else None for each in departures]
        return cost @ values, order, departures, [float(each @ values) for each in ready.values()]


class Program:
    """A linear expression is a vector, whose last entry is its constant."""

    SIZE = 64

    def __init__(self, instance):
        self.instance, self.basis, self.bounds, self.not_positive = instance, np.eye(self.SIZE + 1), [], []
        self.one = self.basis[-1]

    def unknown(self, low=0, high=BIG, is_whole=False):
        self.bounds.append((low, high, is_whole))
        return self.basis[len(self.bounds) - 1]

    def at_most(self, amount, limit):
        self.not_positive += [] if limit is None else [amount - limit * self.one]

    def not_before(self, moment, awaited, is_prompt):
        """If it `is_prompt`, it is the last of them exactly."""
        self.not_positive += [each - moment for each in awaited]
        if is_prompt:
            is_last = [self.unknown(0, 1, True) for _ in awaited]
            self.not_positive += [moment - each - BIG * (self.one - flag) for each, flag in zip(awaited, is_last)]
            self.not_positive.append(self.one - sum(is_last))

    def drive(self, trip, depart):
        """Its arrival, and what its customers charge. `trip` was driven long after all windows had opened."""
        instance, shift, cost = self.instance, depart - LONG_AFTER * self.one, 0 * self.one
        for call in trip.calls:
            customer, arrive = instance.index.customers[call.site], shift + call.arrive * self.one
            early, late = self.unknown(), self.unknown(0, BIG * (instance.rules.windows != "hard"))
            self.at_most(arrive - late, customer.latest)
            wait = 0 * self.one if customer.earliest is None else customer.earliest * self.one - arrive
            self.not_before(early, [0 * self.one, wait], not instance.rules.flexible_departure)
            cost = cost + instance.early_price * early + instance.costs.late * late
            shift = shift + early * (instance.rules.windows != "soft")
        back = shift + trip.arrive * self.one
        self.at_most(back, instance.index.docks[trip.end].closes if trip.returns else None)
        self.at_most(back, trip.vehicle.ends)
        return back, cost

    def solve(self, cost):
        size, rows = len(self.bounds), np.array([0 * self.one, *self.not_positive])
        low, high, is_whole = np.array(self.bounds, float).T
        limits, options = LinearConstraint(rows[:, :size], ub=-rows[:, -1]), {"mip_rel_gap": 0}
        result = milp(cost[:size], constraints=limits, integrality=is_whole, bounds=Bounds(low, high), options=options)
        if result.success and is_whole.any():  # again with exact flags, as BIG magnifies their tolerance
            low, high = (np.where(is_whole, np.rint(result.x), edge) for edge in (low, high))
            result = milp(cost[:size], constraints=limits, bounds=Bounds(low, high))
        return np.concatenate([result.x, np.zeros(self.SIZE - size), [1]]) if result.success else None
