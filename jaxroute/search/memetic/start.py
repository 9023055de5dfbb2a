"""The solution that a chain starts from, built on the host: empty, or as much of a given plan as is usable."""

from collections import Counter
from typing import Any

import numpy as np

from jaxroute.model.checking.checker import check
from jaxroute.model.departures import may_hold_docks_back
from jaxroute.model.plan import Plan, tours_of
from jaxroute.search.kernel import NEVER
from jaxroute.search.memetic.pickups.visits import Visits
from jaxroute.search.memetic.population.layout import laid_out, orders_of, rows_of
from jaxroute.search.memetic.solution import blank_solution
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import fleet_of, pools_of
from jaxroute.search.problem.units import MOST_LOAD


def first_solution(encoding: Encoding, initial: Plan | None, bench_room: int, most_visits: int) -> Any:
    """Its routes have no charges yet: see `agendas_for`."""
    shape, problem = encoding.shape, encoding.problem
    solution = blank_solution(shape)
    solution.yard.ready[:] = problem.docks.ready
    if shape.features.pickups:
        solution.yard.inbound[:] = np.arange(shape.commodities) % np.asarray(problem.docks.inbound_doors)[:, None]
    if initial is not None:
        solution = _with_deliveries(encoding, initial, solution, bench_room)
        if shape.features.pickups:
            _copy_pickups(encoding, initial, solution, most_visits)
        if shape.features.loading or shape.features.unloading:
            _copy_times(encoding, initial, solution)
    return solution


def _with_deliveries(encoding: Encoding, plan: Plan, solution: Any, longest: int) -> Any:
    """A route for which there is no vehicle any more is left out, and its customers are placed anew."""
    instance, problem, stops, vans = encoding.instance, encoding.problem, solution.stops, solution.vans
    types, docks = {van.id: van for van in fleet_of(instance, "delivery")}, list(instance.index.docks)
    numbers = {customer.id: number for number, customer in enumerate(instance.customers)}
    spare = np.array(problem.vans.available)
    for tour, places in enumerate(tours_of(plan.deliveries)):
        routes, room = [plan.deliveries[place] for place in places], longest
        if routes[0].vehicle not in types or spare[vehicle := list(types).index(routes[0].vehicle)] <= 0:
            continue
        home, trips = types[routes[0].vehicle].dock, int(problem.vans.trips[vehicle]) if vans.links else 1
        for turn, route in enumerate(routes[:trips], 1):
            customers = [numbers.pop(stop.customer) for stop in route.stops[:room] if stop.customer in numbers]
            if not customers:
                continue
            leader, start = customers[0], docks.index(home if home and turn == 1 else route.start)
            end = docks.index(route.end) if instance.rules.joint_delivery and not home else start
            door, room = (route.door - 1) % int(problem.docks.outbound_doors[start]), room - len(customers)
            stops.leader[customers], stops.position[customers] = leader, np.arange(len(customers)) + 1
            vans.vehicle[leader], vans.start[leader], vans.end[leader], vans.door[leader] = vehicle, start, end, door
            if vans.links:
                vans.links.tour[leader], vans.links.turn[leader] = tour, turn
        spare[vehicle] -= room < longest
    alone = rows_of(solution, np.newaxis)
    return rows_of(laid_out(encoding.shape, orders_of([encoding]), alone, alone.stops.leader, alone.stops.position), 0)


def _copy_pickups(encoding: Encoding, plan: Plan, solution: Any, most_visits: int) -> None:
    instance = encoding.instance
    types, docks = [truck.id for truck in fleet_of(instance, "pickup")], list(instance.index.docks)
    for pool, offers in enumerate(pools_of(instance)):
        numbers = {(supplier.id, commodity): number for number, (supplier, commodity) in enumerate(offers)}
        goods = {offer.commodity for offer in offers}
        routes = [route for route in plan.pickups if goods & {*route.commodities} and route.vehicle in types]
        routes = routes[:most_visits]
        visits = [
            (truck, numbers[taken])
            for truck, route in enumerate(routes)
            for stop in route.stops
            if (taken := (stop.supplier, route.commodity_at(stop))) in numbers
        ][:most_visits]
        for turn, slot in enumerate(_in_loading_order(visits), 1):
            (truck, offer), route = visits[slot], routes[visits[slot][0]]
            dock, load = docks.index(route.dock), sum(stop.amount for stop in route.stops)
            has_helper = any(other.dock == route.dock for other in routes[truck + 1 :])
            limit = int(np.ceil(encoding.units.weights(load))) if has_helper else MOST_LOAD
            door = (route.door - 1) % instance.docks[dock].inbound_doors
            values: Any = truck, offer, turn, types.index(route.vehicle), dock, limit, door
            for column, value in zip(solution.pickups.visits, Visits(*values)):
                if column is not None:
                    column[pool, slot] = value
            solution.yard.inbound[dock, pool] = door


def _copy_times(encoding: Encoding, plan: Plan, solution: Any) -> None:
    """Its order at the doors holds, even where its departures don't."""
    instance, moments, loading = encoding.instance, encoding.units.moments, solution.vans.loading
    untimed = tuple(route.model_copy(update={"depart": None}) for route in plan.deliveries)
    verdict = check(instance, plan.model_copy(update={"deliveries": untimed}))
    if solution.yard.held_until is not None and may_hold_docks_back(instance):
        solution.yard.held_until[: len(instance.docks)] = moments(verdict.ready.values(), -NEVER)
    first = len(instance.sites) - len(instance.customers)
    for route, trip in zip(plan.deliveries, verdict.deliveries) if loading else ():
        customers = [instance.index.position[stop.customer] - first for stop in route.stops]
        loading.depart[customers] = moments([trip.depart], -NEVER)
        if loading.wish is not None and instance.rules.flexible_departure:
            loading.wish[customers] = moments([route.depart], -NEVER)


def _in_loading_order(visits: list[tuple[int, int]]) -> list[int]:
    """An order that gives the plan's amounts again: a visit comes once it is its supplier's or truck's last."""
    waiting, order = list(range(len(visits))), []
    while waiting:
        trucks, offers = (Counter(visits[slot][column] for slot in waiting) for column in (0, 1))
        order.append(min(waiting, key=lambda slot: (offers[visits[slot][1]] > 1, trucks[visits[slot][0]] > 1)))
        waiting.remove(order[-1])
    return order
