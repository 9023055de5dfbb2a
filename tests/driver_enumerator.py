"""The optimum of a tiny instance with breaks, rests, closed periods or traffic, by trying everything.

On top of every route, door and order, that is every leg for every break, and every departure on the grid that all the
instance's times lie on. The checker drives each try, and the times share nothing with the search's or the product's.
In traffic the deliveries' grid is twice as fine, and still a departure between its points may be better.
"""

import math
from functools import cache
from itertools import pairwise, permutations, product

import jaxroute as jr
from jaxroute.model.plan import PlacedBreak
from jaxroute.model.timetable import days_of, drive_inbound, drive_tours
from jaxroute.model.timetable.breaches import tour_breaches
from tests.consignment_enumerator import ConsignmentEnumerator
from tests.tiny import GRID

SAME = 1e-7
LONGEST_PICKUPS = 500  # minutes, by which trucks may leave before a dock that doesn't wait for them opens
_NO_PAUSES = {"customers.*.closed": None, "suppliers.*.closed": None, "costs.early": 0, "network.traffic": None}
_NO_PAUSES |= {f"vehicles.*.{field}": None for field in ("breaks", "max_driving", "rest")}
_NO_QUEUES = {"docks.*.load_time": 0, "handling.door_minutes_per_tonne": 0}


def optimum(instance, up_to=math.inf):
    """The least cost of a feasible plan, or None. Plans dearer than `up_to` need not be tried."""
    return DriverEnumerator(instance).cheapest(up_to)


class DriverEnumerator(ConsignmentEnumerator):
    """Its routes and their bounds are those of the instance without pauses, which can only add to a cost."""

    def __init__(self, instance):
        super().__init__(jr.read(instance, set=_NO_PAUSES))
        self.real, self.alone = instance, cache(self.alone)
        self.unqueued = jr.read(instance, set=_NO_QUEUES | {"rules.flexible_departure": True})
        sites = (*instance.customers, *instance.suppliers)
        moments = [moment for row in sites for moment in (row.earliest, *(period.end for period in row.closed))]
        moments += [own.earliest + own.minutes for row in instance.vehicles for own in row.breaks]
        moments += [moment for row in instance.vehicles for moment in (row.starts,)]
        moments += [*(row.release for row in instance.customers), *(row.arrives + 2 * GRID for row in instance.trunks)]
        moments += [period.starts for period in instance.network.traffic]
        self.last = max([*(dock.opens for dock in instance.docks), *filter(None, moments), 0])  # nothing happens later

    def alone(self, tour):
        """What a tour that needs no other vehicle costs at least, beyond its bound."""
        if self.real.index.vehicles[tour[0].vehicle].role == "both":
            return 0
        routes = [route.model_copy(update={"tour": 0}) for route in tour]
        plan = Timings(self.unqueued, self.last).cheapest(jr.Plan(deliveries=routes), math.inf)
        if plan is None:
            return math.inf
        return (
            sum(trip.cost for trip in jr.check(self.unqueued, plan).deliveries)
            - self.relaxed.timed(tour, self.opening)[0]
        )

    def try_all(self, trucks, tours, partners, bound):
        if (bound := bound + sum(map(self.alone, tours))) >= self.best - SAME:
            return
        routes = [route.model_copy(update={"tour": number}) for number, tour in enumerate(tours) for route in tour]
        pickups = [truck.route.model_copy(update={"tour": tour}) for truck, tour in zip(trucks, partners)]
        for trunks in self.loads_of_trunks(pickups, routes):
            timed = {}
            for inbound, outbound in product(self.inbound_lines(pickups), self.outbound_lines(routes)):
                if (plan := _listed(pickups, trunks, routes, inbound, outbound)) is None:
                    continue
                at_docks = jr.check(self.instance, plan).cost
                if bound + at_docks.dock >= self.best - SAME:
                    continue
                key = _queues(self.real, inbound, outbound)
                if key in timed and timed[key] <= at_docks.dock + SAME:
                    continue  # the same times, at doors that cost no more
                timed[key], most = at_docks.dock, self.best - at_docks.dock - at_docks.skipped - SAME
                if plan := Timings(self.real, self.last).cheapest(plan, most):
                    verdict = jr.check(self.real, plan)
                    if verdict.feasible and verdict.cost.total < self.best:
                        self.best = self.found = verdict.cost.total


def _queues(instance, inbound, outbound):
    """All about the doors that bears on the times, or on whether their use is lawful."""
    is_timed = any(instance.unloading_at(dock, 1) for dock in instance.docks), bool(instance.loading_docks)
    sides = [frozenset(line for doors in side for line in doors if len(line) > 1) for side in (inbound, outbound)]
    return tuple(side if matters else None for side, matters in zip(sides, is_timed))


def _listed(pickups, trunks, routes, inbound, outbound):
    """A plan with these queues, if they don't make a tour wait for itself."""
    ahead = [(k, k + 1) for k in range(len(routes) - 1) if routes[k].tour == routes[k + 1].tour]
    ahead += [pair for doors in outbound for line in doors for pair in pairwise(line)]
    orders = (o for o in permutations(range(len(routes))) if all(o.index(a) < o.index(b) for a, b in ahead))
    if (order := next(orders, None)) is None:
        return None

    def at_doors(own, side, order):
        door = {k: door for doors in side for door, line in enumerate(doors, 1) for k in line}
        return [own[k].model_copy(update={"door": door[k]}) for k in order]

    trucks = at_doors(pickups, inbound, [k for doors in inbound for line in doors for k in line])
    return jr.Plan(pickups=trucks, trunks=trunks, deliveries=at_doors(routes, outbound, order))


class Timings:
    """Decides one route after the other. Of the ways that leave the later ones in the same state, one is enough."""

    def __init__(self, instance, last):
        self.instance, self.last = instance, last
        rules = instance.rules
        self.is_sooner_better = rules.flexible_departure or (
            rules.delivery_start == "opening" and not instance.is_synchronised
        )

    def driven(self, plan):
        pickups, ready, handover = drive_inbound(self.instance, plan)
        days = days_of(pickups, drive_tours(self.instance, plan.deliveries, ready, handover))
        return {trip.name: (day, turn) for day in days for turn, trip in enumerate(day)}, handover

    def cheapest(self, plan, most):
        """With its departures and breaks, if its routes can cost less than `most`."""
        places = [("pickups", f"pickup {k + 1}", k) for k in range(len(plan.pickups))]
        places += [("deliveries", f"delivery {k + 1}", k) for k in range(len(plan.deliveries))]
        least = {name: sum(day[turn].charges[:3]) for name, (day, turn) in self.driven(plan)[0].items()}
        ways = [(0, plan)]
        for done, (table, name, place) in enumerate(places, 1):
            names, found = [each[1] for each in places[:done]], {}
            rest = sum(least[each[1]] for each in places[done:])
            for cost, so_far in ways:
                for option, days, own in self.options(so_far, table, name, place):
                    if cost + own + rest < most:
                        exact, times = self.state(days, names) if done < len(places) else ((), ())
                        found.setdefault(exact, []).append((cost + own, times, option))
            ways = [way for alike in found.values() for way in _undominated(alike)]
        return min(ways, key=lambda way: way[0])[1] if ways else None

    def options(self, plan, table, name, place):
        """Each lawful way to drive one route: the plan, its days, and the route's cost."""
        routes, (day, turn) = getattr(plan, table), self.driven(plan)[0][name]
        taken = {pause.number for trip in day[:turn] for pause in trip.pauses if pause.kind == "break"}
        numbers = [number for number in range(1, len(day[0].vehicle.breaks) + 1) if number not in taken]
        for depart in self.departures(day[turn]):
            for legs in product([None, *range(len(routes[place].stops) + 1)], repeat=len(numbers)):
                breaks = tuple(_placed(number, leg) for number, leg in zip(numbers, legs) if leg is not None)
                route = routes[place].model_copy(update={"depart": depart, "breaks": breaks})
                option = plan.model_copy(update={table: (*routes[:place], route, *routes[place + 1 :])})
                days, handover = self.driven(option)
                if self.is_lawful(*days[name], handover):
                    yield option, days, days[name][0][turn].cost

    def departures(self, trip):
        instance, opens = self.instance, self.instance.index.docks[trip.start].opens
        if not (instance.has_pickup_clock if trip.is_pickup else instance.rules.flexible_departure):
            return [None]
        first, last = round(trip.loaded), round(self.last)
        if trip.is_pickup and instance.rules.delivery_start == "opening":
            first, last = round(opens - LONGEST_PICKUPS), round(opens)
        step = GRID // 2 if instance.network.traffic and not trip.is_pickup else GRID
        return range(step * math.ceil(first / step), max(first, last) + step, step)

    def is_lawful(self, day, turn, handover):
        """As far as its tour has got."""
        trip, is_whole = day[turn], turn == len(day) - 1
        for name in (name for names in trip.consignments for name in names if name in handover.trunks):
            if trip.at_door[1] + self.instance.index.docks[trip.end].transfer_time > handover.trunks[name].departs:
                return False
        return not any(is_whole or "its home" not in words for words in tour_breaches(self.instance, day[: turn + 1]))

    def state(self, days, names):
        """What the later routes depend on: some of it exactly, and some moments that had better be early."""
        exact, times = [], []
        trips = [days[name][0][days[name][1]] for name in names]
        for name, trip in zip(names, trips):
            day, turn = days[name]
            if turn + 1 < len(day) and day[turn + 1].name not in names:
                taken = {pause.number for own in day[: turn + 1] for pause in own.pauses if pause.kind == "break"}
                exact += [day[0].depart, trip.at_wheel, frozenset(taken), trip.arrive]
            if trip.is_pickup or trip.start in self.instance.loading_docks:
                times.append(trip.at_door[1])
        return (tuple(exact), tuple(times)) if self.is_sooner_better else ((*exact, *times), ())


@cache
def _placed(number, after):
    return PlacedBreak(number=number, after=after)


def _undominated(ways):
    kept = []
    for cost, times, plan in sorted(ways, key=lambda way: (round(way[0], 6), way[1])):
        if not any(all(sooner <= own for sooner, own in zip(other, times)) for _, other, _ in kept):
            kept.append((cost, times, plan))
    return [(cost, plan) for cost, _, plan in kept]
