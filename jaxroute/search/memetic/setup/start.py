"""The solution that a chain starts from, built on the host: empty, or as much of a given plan as is usable."""

from typing import Any

import numpy as np

from jaxroute.model.checking.checker import check
from jaxroute.model.departures import may_hold_docks_back
from jaxroute.model.plan import Plan, first_trips, tours_of
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.memetic.solution.arrays import blank_solution
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.pauses import breaks_in_order
from jaxroute.search.problem.pins import nodes_on
from jaxroute.search.problem.shape import fleet_of, trunks_of, types_of


def first_solution(encoding: Encoding, initial: Plan | None, room: int) -> Any:
    """It is yet to be `laid_out`, and its routes have no charges: see `first_repair_queues`."""
    shape, problem = encoding.shape, encoding.problem
    solution = blank_solution(shape)
    solution.dock_state.ready[:] = problem.docks.ready
    if shape.features.pickups:
        solution.dock_state.inbound[:] = np.arange(shape.commodities) % np.asarray(problem.docks.inbound_doors)[:, None]
    if initial is not None:
        _copy_deliveries(encoding, initial, solution, room)
        trucks = _copy_pickups(encoding, initial, solution, room) if shape.features.two_sides else {}
        if shape.features.synchronised:
            _copy_turns(encoding, initial, solution, trucks)
        if shape.features.loading:
            _copy_times(encoding, initial, solution)
    return solution


def _copy_deliveries(encoding: Encoding, plan: Plan, solution: Any, longest: int) -> None:
    """A route for which there is no vehicle any more is left out, and its customers are placed anew."""
    instance, problem, stops, routes = encoding.instance, encoding.problem, solution.stops, solution.routes
    types, docks = {van.id: van for van in fleet_of(instance, "delivery")}, list(instance.index.docks)
    numbers = {customer.id: number for number, customer in enumerate(instance.customers)}
    spare = np.array(problem.fleet.available)
    is_kept = [route.begun or route.locked for route in plan.deliveries]
    for places in sorted(tours_of(plan.deliveries), key=lambda places: not any(is_kept[place] for place in places)):
        given, room, tour = [plan.deliveries[place] for place in places], longest, None
        if given[0].vehicle not in types:
            continue
        if spare[vehicle := list(types).index(given[0].vehicle)] <= 0 and not any(is_kept[own] for own in places):
            continue
        home, trips = types[given[0].vehicle].dock, int(problem.fleet.trips[vehicle]) if routes.links else 1
        for turn, route in enumerate(given[:trips], 1):
            customers = [numbers.pop(stop.customer) for stop in route.stops[:room] if stop.customer in numbers]
            if not customers:
                continue
            route_id, start = customers[0], docks.index(home if home and turn == 1 else route.start)
            end = docks.index(route.end) if instance.rules.joint_delivery and not home else start
            door, room = (route.door - 1) % int(problem.docks.outbound_doors[start]), room - len(customers)
            stops.route_id[customers], stops.position[customers] = route_id, np.arange(len(customers)) + 1
            routes.vehicle[route_id], routes.start[route_id], routes.end[route_id], routes.door[route_id] = (
                vehicle,
                start,
                end,
                door,
            )
            if routes.links:
                tour = route_id if tour is None else tour
                routes.links.tour[route_id], routes.links.turn[route_id] = tour, turn
        spare[vehicle] -= room < longest


def _copy_pickups(encoding: Encoding, plan: Plan, solution: Any, longest: int) -> dict[int, int]:
    """Gives each one's route id, by its place. The search makes up for stops for which there is no offer any more."""
    instance, stops, routes, route_ids = encoding.instance, solution.stops, solution.routes, dict[int, int]()
    types = {row.id: (number, row) for number, row in enumerate(types_of(instance)) if row.role == "pickup"}
    nodes = nodes_on(instance, encoding.offers, plan.pickups)
    offers, left = encoding.problem.nodes.offer, np.array(encoding.problem.offers.supply)
    for place, route in sorted(enumerate(plan.pickups), key=lambda pair: not pair[1].locked):
        visits = []
        for stop, visit in zip(route.stops[:longest], nodes[place]) if route.vehicle in types else ():
            if visit != NOBODY and stop.customer:
                visits.append(visit)
            elif visit != NOBODY and left[offers[visit]]:
                visits.append(visit)
                amount = np.clip(round(float(encoding.units.weights(stop.amount))), 1, left[offers[visit]])
                solution.stock.amount[visit], left[offers[visit]] = amount, left[offers[visit]] - amount
        if visits:
            route_id, (vehicle, truck) = route_ids.setdefault(place, visits[0]), types[route.vehicle]
            dock = instance.index.position[truck.dock or route.dock]
            door = (route.door - 1) % int(encoding.problem.docks.inbound_doors[dock])
            stops.route_id[visits], stops.position[visits] = route_id, np.arange(len(visits)) + 1
            routes.vehicle[route_id], routes.start[route_id], routes.end[route_id] = vehicle, dock, dock
            if instance.has_mixed_loads:
                routes.door[route_id] = door
            else:
                solution.dock_state.inbound[dock, encoding.problem.nodes.commodity[route_id]] = door
            if routes.links:
                routes.links.tour[route_id], routes.links.turn[route_id] = route_id, 1
    return route_ids


def _copy_turns(encoding: Encoding, plan: Plan, solution: Any, trucks: dict[int, int]) -> None:
    """Who drives on both sides, who comes when and in which turn, and which trunk each consignment takes."""
    instance, turn, ticks = encoding.instance, solution.routes.turn, encoding.units.ticks
    verdict, numbers = check(instance, plan), {row.id: number for number, row in enumerate(instance.customers)}
    vans = {
        place: route_id
        for place, route in enumerate(plan.deliveries)
        if route.stops and (route_id := solution.stops.route_id[numbers[route.stops[0].customer]]) != NOBODY
    }
    has_pauses = encoding.shape.features.pauses
    may_wait = encoding.problem.ties.minds_waiting or has_pauses
    for route_ids, trips in ((trucks, verdict.pickups), (vans, verdict.deliveries)):
        for place, route_id in route_ids.items():
            trip = trips[place]
            turn.patience[route_id] = round(trip.queued * ticks)
            if may_wait and (trip.is_pickup or (instance.rules.flexible_departure and trip.depart > trip.loaded)):
                moment = trip.arrive if trip.is_pickup and not has_pauses else trip.depart
                (turn.requested[route_id],) = encoding.units.moments([moment], 0)
            for pause in (pause for pause in trip.pauses if pause.kind == "break"):
                turn.breaks[route_id] = 1 + breaks_in_order(trip.vehicle).index(pause.number - 1)
    firsts = first_trips(plan.deliveries)
    for place, truck in trucks.items():
        if (van := vans.get(firsts.get(plan.pickups[place].tour, NOBODY))) is not None:  # type: ignore[arg-type]
            turn.partner[truck], turn.partner[van] = van, truck
    order = [trunk.id for trunk in trunks_of(instance)]
    for load in plan.trunks if encoding.shape.trunks else ():
        solution.dock_state.preferred[[numbers[name] for name in load.customers]] = order.index(load.trunk)


def _copy_times(encoding: Encoding, plan: Plan, solution: Any) -> None:
    """Its order at the doors holds, even where its departures don't."""
    instance, moments, loading = encoding.instance, encoding.units.moments, solution.routes.loading
    untimed = tuple(route.model_copy(update={"depart": None}) for route in plan.deliveries)
    verdict = check(instance, plan.model_copy(update={"deliveries": untimed}))
    if encoding.shape.features.unloading and may_hold_docks_back(instance):
        solution.dock_state.held_until[: len(instance.docks)] = moments(verdict.ready.values(), -NEVER)
    first = len(instance.sites) - len(instance.customers)
    for route, trip in zip(plan.deliveries, verdict.deliveries) if loading else ():
        customers = [instance.index.position[stop.customer] - first for stop in route.stops]
        loading.depart[customers] = moments([trip.depart], -NEVER)
        if instance.rules.flexible_departure:
            loading.requested[customers] = moments([route.depart], -NEVER)
