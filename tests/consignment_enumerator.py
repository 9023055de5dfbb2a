"""The optimum of a tiny instance with consignments, or with one fleet for pooled goods, by trying everything.

That is every route on both sides, every way to make one vehicle of two, every trunk, and every order at every door.
The times come from a mixed-integer program that shares nothing with the product's, and the checker judges each plan.
"""

import math
from collections import Counter
from functools import cache
from itertools import pairwise, permutations, product
from typing import NamedTuple

import jaxroute as jr
from jaxroute.model.plan import PickupRoute
from jaxroute.model.timetable import drive_pickup, drive_tour
from tests.dock_enumerator import LAST_MOMENT, DockEnumerator, Program, queues_of
from tests.enumerator import LONG_AFTER, partitions

EARLIEST = -1000  # of any departure


class Truck(NamedTuple):
    route: PickupRoute
    taken: tuple  # of pooled goods, by offer
    cost: float  # the least that it can add, as part of a vehicle that is paid for
    busy: float
    leave_from: float
    leave_by: float
    soonest: float  # its arrival


def optimum(instance, up_to=math.inf):
    """The least cost of a feasible plan, or None. Plans dearer than `up_to` need not be tried."""
    return ConsignmentEnumerator(instance).cheapest(up_to)


class ConsignmentEnumerator(DockEnumerator):
    def __init__(self, instance):
        super().__init__(instance)
        self.truck, self.fleets_for = cache(self.truck), cache(self.fleets_for)
        self.narrow = jr.read(instance, set={"docks.*.door_spacing": 0})
        self.is_flexible = instance.rules.flexible_departure

    def cheapest(self, up_to):
        self.best, self.found, options = up_to, None, []
        for tours, skipped in self.deliveries(0):
            alone = [self.relaxed.timed(tour, self.opening) for tour in tours]
            starts = Counter(route.start for tour in tours for route in tour)
            has_idle_doors = any(starts[dock.id] < dock.outbound_doors for dock in self.instance.docks)
            if None not in alone and not (has_idle_doors and self.instance.rules.use_all_doors):
                options.append((skipped + sum(cost for cost, _ in alone), tours))
        for bound, tours in sorted(options, key=lambda option: option[0]):
            for cost, trucks in self.fleets_for(self.wanted(tours)) if bound < self.best else ():
                if bound + cost >= self.best:
                    break
                for partners in self.pairings(trucks, tours):
                    lone = [truck.route.vehicle for truck, tour in zip(trucks, partners) if tour is None]
                    fixed = sum(self.instance.index.vehicles[name].fixed_cost for name in lone)
                    if bound + cost + fixed < self.best:
                        self.try_all(trucks, tours, partners, bound + cost + fixed)
        return self.found

    def wanted(self, tours):
        if not self.instance.consignments:
            return self.needs(tours)
        served = {stop.customer for tour in tours for route in tour for stop in route.stops}
        return tuple(row.id for row in self.instance.consignments if row.id in served)

    def truck(self, route):
        """None if it breaks a rule by itself."""
        instance, vehicle = self.instance, self.instance.index.vehicles[route.vehicle]
        leave_from = instance.index.docks[route.dock].opens if self.is_after else EARLIEST
        leave_from = max(leave_from, EARLIEST if vehicle.starts is None else vehicle.starts)
        trip, unhurried = drive_pickup(instance, route, leave_from), drive_pickup(instance, route, LONG_AFTER)
        busy, leave_by = unhurried.arrive - LONG_AFTER, LONG_AFTER - max(call.late for call in unhurried.calls)
        fits = trip.load <= vehicle.capacity and all(trip.space.get(k, 0) <= n for k, n in vehicle.space.items())
        may_go = all(vehicle.may_visit(instance.index.suppliers[call.site]) and not call.late for call in trip.calls)
        taken = Counter(o for stop in route.stops for o in [(stop.supplier, stop.commodity)] * round(stop.amount))
        is_split = 0 < len(taken) < len(route.stops) and not instance.rules.split_pickup
        if not (fits and may_go) or trip.missing_roads or is_split or vehicle.dock not in (None, route.dock):
            return None
        cost = trip.charges.total - trip.charges.dispatch + vehicle.hourly_cost * busy / 60
        return Truck(route, tuple(taken[o] for o in self.offers), cost, busy, leave_from, leave_by, trip.arrive)

    def trucks_at(self, dock):
        return sorted(filter(None, map(self.truck, self.routes_at(dock))), key=lambda truck: truck.cost)

    def fleets_for(self, wanted):
        """With their costs, the cheapest first."""
        if not self.instance.consignments:
            found = [(cost, sum(fleets, ())) for cost, fleets in self.all_fleets(wanted, self.best)]
            return sorted(found, key=lambda pair: pair[0])

        def trucks_for(names):
            stops = [{"supplier": self.instance.index.customers[name].supplier, "customer": name} for name in names]
            choices = product(self.instance.fleet("pickup"), self.docks, permutations(stops))
            return filter(None, (self.truck(PickupRoute(vehicle=v.id, dock=d, stops=s)) for v, d, s in choices))

        fleets = (fleet for groups in partitions(list(wanted)) for fleet in product(*map(trucks_for, groups)))
        return sorted(((sum(truck.cost for truck in fleet), fleet) for fleet in fleets), key=lambda pair: pair[0])

    def pairings(self, trucks, tours):
        """For each truck, the tour that its vehicle goes on to, or None."""

        def mates(route):
            return [
                None,
                *(k for k, (own, *_) in enumerate(tours) if (own.vehicle, own.start) == (route.vehicle, route.dock)),
            ]

        for partners in product(*(mates(truck.route) for truck in trucks)):
            paired, lone = (
                [k for k in partners if k is not None],
                [t.route for t, k in zip(trucks, partners) if k is None],
            )
            if len(set(paired)) == len(paired) and self.within_counts([*lone, *(tour[0] for tour in tours)]):
                yield partners

    def loads_of_trunks(self, pickups, routes):
        brought = {stop.customer: route.dock for route in pickups for stop in route.stops if stop.customer}
        ways = {
            stop.customer: (brought.get(stop.customer, route.start), route.start)
            for route in routes
            for stop in route.stops
        }
        names = [name for name, (start, end) in ways.items() if start != end]
        for chosen in product(*([t.id for t in self.instance.trunks if (t.start, t.end) == ways[n]] for n in names)):
            yield [{"trunk": trunk, "customers": [name]} for name, trunk in zip(names, chosen)]

    def try_all(self, trucks, tours, partners, bound):
        """Every trunk, door and order for these routes, whose cost without the docks' is at least the `bound`."""
        routes = [route.model_copy(update={"tour": number}) for number, tour in enumerate(tours) for route in tour]
        pickups = [
            truck.route.model_copy(update={"tour": tour, "depart": truck.leave_from})
            for truck, tour in zip(trucks, partners)
        ]
        for trunks in self.loads_of_trunks(pickups, routes):
            plan = jr.Plan(pickups=pickups, trunks=trunks, deliveries=routes)
            if bound + self.least_at_docks(plan) >= self.best:
                continue
            times = cache(lambda *chains, plan=plan: self.best_times(plan, trucks, *chains))
            if (unqueued := times(None, None)) is None:
                continue
            for inbound, outbound in product(self.inbound_lines(pickups), self.outbound_lines(routes)):
                if unqueued[0] >= self.best or bound >= self.best:
                    break
                self.try_one(plan, inbound, outbound, times, unqueued[0])

    def least_at_docks(self, plan):
        """With a door for each route, and none of them to the side. Infinite if a rule is broken even so.

        Pooled goods that share a door can share a forklift's trip, so for them this only finds broken rules.
        """
        own = {
            table: tuple(route.model_copy(update={"door": k}) for k, route in enumerate(getattr(plan, table), 1))
            for table in ("pickups", "deliveries")
        }
        verdict = jr.check(self.narrow, plan.model_copy(update=own))
        is_curable = all("stays out" in words or " door" in words for words in verdict.violations)
        return verdict.cost.dock * bool(self.instance.consignments) if is_curable else math.inf

    def inbound_lines(self, pickups):
        def at(dock):
            own = [k for k, route in enumerate(pickups) if route.dock == dock.id]
            if self.instance.has_mixed_loads:
                return queues_of(own, dock.inbound_doors)
            goods = queues_of(sorted({pickups[k].commodities for k in own}), dock.inbound_doors)
            lines = (
                product(*(permutations(k for k in own if pickups[k].commodities in g) for g in doors))
                for doors in goods
            )
            return {line for each in lines for line in each}

        return product(*map(at, self.instance.docks))

    def outbound_lines(self, routes):
        own = ([k for k, route in enumerate(routes) if route.start == name] for name in self.docks)
        return product(*(queues_of(each, dock.outbound_doors) for each, dock in zip(own, self.instance.docks)))

    def try_one(self, plan, inbound, outbound, times, least):
        chains = [frozenset(line for doors in side for line in doors if len(line) > 1) for side in (inbound, outbound)]
        routes = plan.deliveries
        ahead = [(k, k + 1) for k in range(len(routes) - 1) if routes[k].tour == routes[k + 1].tour]
        ahead += [pair for chain in chains[1] for pair in pairwise(chain)]
        orders = (o for o in permutations(range(len(routes))) if all(o.index(a) < o.index(b) for a, b in ahead))
        if (order := next(orders, None)) is None:
            return

        def listed(own, side, order, departures):
            door = {k: door for doors in side for door, line in enumerate(doors, 1) for k in line}
            return tuple(own[k].model_copy(update={"door": door[k], "depart": departures[k]}) for k in order)

        def checked(leaving, departing):
            pickups = listed(plan.pickups, inbound, [k for doors in inbound for line in doors for k in line], leaving)
            changes = {"pickups": pickups, "deliveries": listed(routes, outbound, order, departing)}
            return jr.check(self.instance, plan.model_copy(update=changes))

        at_once = checked([route.depart for route in plan.pickups], [None] * len(routes))
        is_curable = all("stays out" in words for words in at_once.violations)  # waiting mends nothing else
        if is_curable and least + at_once.cost.dock + self.skipped(routes) < self.best and (timed := times(*chains)):
            verdict = checked(*timed[1:])
            assert verdict.feasible, verdict.violations
            if verdict.cost.total < self.best:
                self.best = self.found = verdict.cost.total

    def skipped(self, routes):
        served = {stop.customer for route in routes for stop in route.stops}
        return sum(self.instance.skip_price(row) for row in self.instance.customers if row.id not in served)

    def best_times(self, plan, trucks, inbound, outbound):
        """The routes' least cost, and the departures on both sides. Without queues it is a bound."""
        instance, program, is_prompt = (
            self.instance,
            Program(self.instance),
            inbound is not None and not self.is_flexible,
        )
        one, verdict, cost, out = program.one, jr.check(instance, plan), 0 * program.one, {}
        trunks = {load.customers[0]: instance.index.trunks[load.trunk] for load in plan.trunks}
        leaves = [
            program.unknown(own.leave_from, max(own.leave_from, min(own.leave_by, LAST_MOMENT))) for own in trucks
        ]
        arrivals, done = ([program.unknown(EARLIEST, LAST_MOMENT) for _ in trucks] for _ in range(2))
        for k, (truck, trip) in enumerate(zip(trucks, verdict.pickups)):
            dock = instance.index.docks[trip.end]
            program.not_before(arrivals[k], [leaves[k] + truck.busy * one, truck.soonest * one], is_prompt)
            before = _ahead_of(k, inbound, [own.is_handled for own in verdict.pickups])
            program.not_before(done[k] - trip.handled * one, [arrivals[k], *(done[j] for j in before)], is_prompt)
            due = [trunks[name].departs for names in trip.consignments for name in names if name in trunks]
            for moment in (*due, *[dock.opens] * (not self.is_after)):
                program.at_most(done[k] + dock.transfer_time * one, moment)
            program.at_most(arrivals[k], trip.vehicle.ends)
            out[trip.tour if trip.goes_on else trip.name] = [trip.vehicle, leaves[k], arrivals[k]]
            cost = cost + trip.charges.total * one

        departures, free = [program.unknown(EARLIEST, LAST_MOMENT) for _ in plan.deliveries], {}
        free |= {trip.tour: done[k] for k, trip in enumerate(verdict.pickups) if trip.goes_on}
        queues = [trip.is_handled and trip.start in instance.loading_docks for trip in verdict.deliveries]
        for k, (route, trip) in enumerate(zip(plan.deliveries, verdict.deliveries)):
            van, awaited = trip.vehicle, self.goods_for(trip, verdict, trunks, done, one)
            awaited += [free[route.tour] + van.reload_time * one] if route.tour in free else []
            awaited += [departures[j] for j in _ahead_of(k, outbound, queues)]
            program.not_before(departures[k] - trip.handled * one, awaited, is_prompt)
            own = {
                j: r.model_copy(update={"depart": LONG_AFTER})
                for j, r in enumerate(plan.deliveries)
                if r.tour == route.tour
            }
            unhurried = drive_tour(instance, own, dict(self.opening))[trip.turn - 1]
            free[route.tour], charges = program.drive(unhurried, departures[k])
            out.setdefault(route.tour, [van, departures[k], None])[2] = free[route.tour]
            cost = cost + charges + (trip.charges.dispatch + trip.charges.distance + trip.charges.fuel) * one
        for vehicle, begins, ends in out.values():
            program.at_most(ends - begins, vehicle.max_duration)
            cost = cost + vehicle.hourly_cost / 60 * (ends - begins)
        if not out:
            return 0, [], []
        if (values := program.solve(cost)) is None:
            return None
        departing = [float(each @ values) if self.is_flexible else None for each in departures]
        return cost @ values, [float(each @ values) for each in leaves], departing

    def goods_for(self, trip, verdict, trunks, done, one):
        """What a delivery waits for, apart from its vehicle and its door."""
        instance, dock = self.instance, self.instance.index.docks[trip.start]
        customers, transfer = [instance.index.customers[call.site] for call in trip.calls], dock.transfer_time * one
        moments = [dock.opens, trip.vehicle.starts, *(row.release for row in customers)]
        awaited = [max(moment for moment in moments if moment is not None) * one]
        if not instance.consignments:
            there = [done[k] for k, truck in enumerate(verdict.pickups) if truck.end == dock.id] or [dock.opens * one]
            return awaited + [moment + transfer for moment in there if self.is_after]
        for row in (row for row in customers if row.supplier and row.id not in trip.aboard):
            (truck,) = (
                k for k, own in enumerate(verdict.pickups) if any(row.id in names for names in own.consignments)
            )
            awaited.append((trunks[row.id].arrives * one if row.id in trunks else done[truck]) + transfer)
        return awaited


def _ahead_of(place, chains, takes_turn):
    """The one that has the door just before, if any."""
    lines = ([k for k in chain if takes_turn[k]] for chain in chains or ())
    return [one for line in lines for one, other in pairwise(line) if other == place]
