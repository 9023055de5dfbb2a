"""The solution that a chain starts from, built on the host: empty, or as much of a given plan as is usable."""

from typing import Any

import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.encoding import Encoding
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.solution import Nodes, Pickups, Routes, Solution, num_slots
from jaxroute.search.problem import Shape
from jaxroute.search.shapes import fleet_of, offers_of
from jaxroute.search.units import MOST_LOAD


def blank_solution(shape: Shape) -> Any:
    """A `Solution` of NumPy arrays, with empty routes and no pickups."""
    features, slots, size = shape.features, num_slots(shape), shape.customers + num_slots(shape)
    visits = 1 << (shape.offers + shape.trucks - 1).bit_length()

    def whole(*sizes: int, fill: int = 0, wanted: bool = True) -> Any:
        return np.full(sizes, fill, np.int32) if wanted else None

    def real(*sizes: int, wanted: bool = True) -> Any:
        return np.zeros(sizes, np.float32) if wanted else None

    ring: Any = np.arange(size, dtype=np.int32)
    nodes = Nodes(
        next=ring,
        previous=ring.copy(),
        route=np.maximum(ring - shape.customers, NOBODY),
        position=whole(size),
        leave=real(size, wanted=features.clocked),
        busy=real(size, wanted=features.clocked),
        hard_by=real(size, wanted=features.due_times),
        soft_by=real(size, wanted=features.soft_windows),
        slope=real(size, wanted=features.soft_windows),
        delivered=whole(size, wanted=features.weighed),
        hauled=real(size, wanted=features.weighed),
    )
    routes = Routes(
        vehicle=whole(slots),
        start=whole(slots),
        end=whole(slots),
        door=whole(slots),
        size=whole(slots),
        load=whole(slots),
        cargo=whole(slots, shape.commodities, wanted=features.pickups),
        is_stale=whole(slots, fill=1),
        cost=real(slots),
        km=real(slots, wanted=features.mixed_fleet),
        overtime=real(slots, wanted=features.deadlines),
        missing=real(slots, wanted=features.missing_roads),
        busy=real(slots, wanted=features.limited_duration),
        finish=real(slots, wanted=features.limited_duration and features.clocked),
        start_by=real(slots, wanted=features.limited_duration and features.clocked),
    )
    if not features.pickups:
        return Solution(nodes, routes, real(shape.docks), None, None, None)
    each, trucks = shape.commodities, shape.trucks
    pickups = Pickups(
        truck=whole(each, visits, fill=NOBODY),
        offer=whole(each, visits),
        rank=whole(each, visits),
        turn=whole(each, visits),
        vehicle=whole(each, trucks),
        dock=whole(each, trucks),
        limit=whole(each, trucks, fill=MOST_LOAD),
        need=whole(each, shape.docks, fill=-1),
        cost=real(each),
        shortage=whole(each),
        overtime=real(each),
        missing=real(each),
        used=whole(each, shape.truck_types),
        longest=real(each, shape.docks),
    )
    return Solution(
        nodes, routes, real(shape.docks), whole(shape.docks * shape.doors, each), whole(shape.docks, each), pickups
    )


def first_solution(encoding: Encoding, initial: Plan | None) -> Any:
    shape, problem = encoding.shape, encoding.problem
    solution = blank_solution(shape)
    solution.ready[:] = problem.docks.ready
    docks = range(len(encoding.instance.docks))
    homes = np.asarray(problem.vans.home)[: len(fleet_of(encoding.instance, "delivery"))]
    options = [(vehicle, dock) for vehicle, home in enumerate(homes) for dock in docks if home in (NOBODY, dock)]
    vehicles, starts = np.resize(options, (shape.van_options, 2)).T
    routes, templates = solution.routes, slice(shape.routes, None)
    routes.vehicle[templates], routes.start[templates], routes.end[templates] = vehicles, starts, starts
    if initial is not None:
        _copy_deliveries(encoding, initial, solution)
        if shape.features.pickups:
            _copy_pickups(encoding, initial, solution)
    return solution


def waiting_customers(encoding: Encoding, solution: Any, random: np.random.Generator) -> np.ndarray:
    """Those without a route, in an order in which each is near one that comes before it."""
    count = len(encoding.instance.customers)
    is_waiting = (solution.nodes.route[:count] == NOBODY).tolist()
    near = encoding.geometry.neighbours[:count, 8:0:-1].tolist()
    order: list[int] = []
    stack, due = random.permutation(count).tolist(), sum(is_waiting)
    while len(order) < due:
        if is_waiting[customer := stack.pop()]:
            is_waiting[customer] = False
            order.append(customer)
            stack += near[customer]
    return np.array(order[::-1] + [NOBODY] * (encoding.shape.customers - len(order)), np.int32)


def _copy_deliveries(encoding: Encoding, plan: Plan, solution: Any) -> None:
    """A route for which there is no vehicle any more is left out, and its customers are placed anew."""
    instance, shape, problem = encoding.instance, encoding.shape, encoding.problem
    nodes, routes = solution.nodes, solution.routes
    vans, docks = {van.id: van for van in fleet_of(instance, "delivery")}, list(instance.index.docks)
    numbers = {customer.id: number for number, customer in enumerate(instance.customers)}
    spare, slot = np.array(problem.vans.available), 0
    for route in plan.deliveries:
        if route.vehicle not in vans or slot == shape.routes or not spare[vehicle := list(vans).index(route.vehicle)]:
            continue
        customers = [numbers.pop(stop.customer) for stop in route.stops if stop.customer in numbers]
        if not customers:
            continue
        start = docks.index(vans[route.vehicle].dock or route.start)
        end = docks.index(route.end) if instance.rules.joint_delivery and not vans[route.vehicle].dock else start
        door = (route.door - 1) % int(problem.docks.outbound_doors[start])
        ring = [shape.customers + slot, *customers]
        nodes.next[ring], nodes.previous[ring], nodes.route[ring] = np.roll(ring, -1), np.roll(ring, 1), slot
        routes.vehicle[slot], routes.start[slot], routes.end[slot], routes.door[slot] = vehicle, start, end, door
        routes.size[slot], routes.load[slot] = len(customers), np.asarray(problem.customers.load)[customers].sum()
        if shape.features.pickups:
            routes.cargo[slot] = np.asarray(problem.customers.demand)[customers].sum(axis=0)
            solution.flow[start * shape.doors + door] += routes.cargo[slot]
        spare[vehicle] -= 1
        slot += 1


def _copy_pickups(encoding: Encoding, plan: Plan, solution: Any) -> None:
    instance, pickups = encoding.instance, solution.pickups
    types, docks = [truck.id for truck in fleet_of(instance, "pickup")], list(instance.index.docks)
    for commodity, name in enumerate(instance.commodities):
        offers = [supplier.id for supplier in offers_of(instance, name)]
        routes = [route for route in plan.pickups if route.commodity == name and route.vehicle in types]
        routes = routes[: encoding.shape.trucks]
        for truck, route in enumerate(routes):
            dock = docks.index(route.dock)
            pickups.vehicle[commodity, truck], pickups.dock[commodity, truck] = types.index(route.vehicle), dock
            solution.inbound[dock, commodity] = (route.door - 1) % instance.docks[dock].inbound_doors
        visits = [
            (truck, offers.index(stop.supplier), rank, stop.amount)
            for truck, route in enumerate(routes)
            for rank, stop in enumerate(route.stops)
            if stop.supplier in offers
        ][: pickups.truck.shape[1]]
        for turn, (truck, offer, rank, _) in enumerate(_in_loading_order(visits)):
            for column, value in zip(pickups, (truck, offer, rank, turn)):
                column[commodity, turn] = value
        for truck in range(len(routes) - 1):
            if any(route.dock == routes[truck].dock for route in routes[truck + 1 :]):
                load = sum(stop.amount for stop in routes[truck].stops)
                pickups.limit[commodity, truck] = np.ceil(encoding.units.weights(load))


def _in_loading_order(visits: list[tuple[int, int, int, float]]) -> list[tuple[int, int, int, float]]:
    """An order that gives the plan's amounts again: a visit comes once it is its supplier's or truck's last."""
    waiting, order = list(visits), []
    while waiting:
        trucks, offers = ([visit[column] for visit in waiting] for column in (0, 1))
        order.append(min(waiting, key=lambda visit: (offers.count(visit[1]) > 1, trucks.count(visit[0]) > 1)))
        waiting.remove(order[-1])
    return order
