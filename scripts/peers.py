"""PyVRP and OR-Tools on a routing instance. Their plans come back as ours, for the checker to price."""

import math
import time
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

import jaxroute as jr
from jaxroute.model.departures import with_best_departures

History = list[tuple[float, float]]  # seconds, and the best cost by then


class Whole(NamedTuple):
    """The instance in integers, as both peers need it. Times are rounded up, so that plans stay feasible."""

    scale: int
    distance: np.ndarray
    duration: np.ndarray
    windows: list[tuple[int, int]]
    has_times: bool

    @staticmethod
    def of(instance: jr.Instance) -> "Whole":
        scale = {"round": 1, "dimacs": 10, "none": 1000}[instance.network.round]
        sites = np.arange(len(instance.sites))
        km = np.round(instance.roads.distance(sites[:, None], sites) * scale, 6)
        edges = [(dock.opens, dock.closes) for dock in instance.docks] + [
            (c.earliest, c.latest) for c in instance.customers
        ]
        windows = [
            (round((early or 0) * scale), 2**40 if late is None else round(late * scale)) for early, late in edges
        ]
        has_times = any(late is not None for _, late in edges) or any(van.max_duration for van in instance.vehicles)
        return Whole(scale, np.rint(km).astype(np.int64), np.ceil(km).astype(np.int64) * has_times, windows, has_times)


def _fleet(instance: jr.Instance) -> list[tuple[Any, int, int]]:
    """Each type with its dock's number and its count."""
    docks = list(instance.index.docks)
    return [
        (van, docks.index(van.dock) if van.dock else 0, van.count or len(instance.customers))
        for van in instance.vehicles
    ]


def plan_of(instance: jr.Instance, tours: list[tuple[int, list[list[int]]]]) -> jr.Plan:
    """Each tour is the number of a type, and those of its customers on each trip."""
    deliveries = []
    for tour, (kind, trips) in enumerate(tours):
        van, dock, _ = _fleet(instance)[kind]
        route = {"vehicle": van.id, "tour": tour, "start": instance.docks[dock].id, "end": instance.docks[dock].id}
        deliveries += [route | {"stops": [{"customer": instance.customers[c].id} for c in trip]} for trip in trips]
    return with_best_departures(instance, jr.Plan(deliveries=deliveries))


def solve_with_pyvrp(instance: jr.Instance, seconds: float, seed: int) -> tuple[jr.Plan, History]:
    """With its default parameters. Building its model is not counted against its time."""
    import pyvrp
    from pyvrp.constants import MAX_VALUE
    from pyvrp.stop import MaxRuntime

    whole, docks = Whole.of(instance), len(instance.docks)
    scale = whole.scale

    def window(site: int) -> dict[str, int]:
        return dict(zip(("tw_early", "tw_late"), whole.windows[site])) if whole.windows[site][1] < 2**40 else {}

    def for_type(van: Any, matrix: np.ndarray) -> np.ndarray:
        """A barred client is a very long way off. Not in time too: that can overflow, and hang its search."""
        is_barred = np.array([False] * docks + [not van.may_visit(row) for row in instance.customers])
        is_closed = (is_barred | is_barred[:, None]) & ~np.eye(is_barred.size, dtype=bool)
        if instance.rules.deliver_first:  # as its own reader has it, but a route may only collect
            rows = instance.customers
            is_closed[docks:, docks:] |= np.outer([row.only_hands_back for row in rows], [row.receives for row in rows])
        return np.where(is_closed, MAX_VALUE, matrix)

    has_skills = any(row.skills for row in instance.customers)
    profiles = instance.vehicles if has_skills else instance.vehicles[:1]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(site.x, site.y) for site in instance.sites],
        clients=[
            pyvrp.Client(
                site,
                delivery=[round(row.demand.total * scale)],
                pickup=[round(row.collect * scale)],
                service_duration=round(row.service * scale),
                release_time=round((row.release or 0) * scale),
                prize=round((row.skip_cost or 0) * scale),
                required=row.skip_cost is None,
                **window(site),
            )
            for site, row in enumerate(instance.customers, docks)
        ],
        depots=[pyvrp.Depot(site, **window(site)) for site in range(docks)],
        vehicle_types=[
            pyvrp.VehicleType(
                count,
                [round(van.capacity * scale)],
                dock,
                dock,
                round(van.fixed_cost * scale),
                unit_distance_cost=round(instance.distance_price(van)),
                profile=kind if has_skills else 0,
                reload_depots=[dock] * (van.trips > 1),
                **window(dock),
                **({"shift_duration": round(van.max_duration * scale)} if van.max_duration else {}),
            )
            for kind, (van, dock, count) in enumerate(_fleet(instance))
        ],
        distance_matrices=[for_type(van, whole.distance) for van in profiles],
        duration_matrices=[whole.duration] * len(profiles),
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed)
    history: History = []
    for moment, step in zip(np.cumsum(result.stats.runtimes), result.stats.data):
        if step.best_feas and (not history or step.best_cost / scale < history[-1][1]):
            history.append((float(moment), step.best_cost / scale))
    tours = []
    for route in result.best.routes():
        stretches = groupby(route, lambda stop: stop.is_client())
        tours.append((route.vehicle_type(), [[stop.idx for stop in stops] for is_trip, stops in stretches if is_trip]))
    return plan_of(instance, tours), history


def solve_with_ortools(instance: jr.Instance, seconds: float, seed: int) -> tuple[jr.Plan, History]:
    """Guided local search. It takes no seed, so each core starts from another construction."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    whole, docks = Whole.of(instance), len(instance.docks)
    demand = sum(customer.demand.total for customer in instance.customers)
    vehicles = [
        (kind, van, dock)
        for kind, (van, dock, count) in enumerate(_fleet(instance))
        for _ in range(min(count, 2 * math.ceil(demand / van.capacity) + 25 * whole.has_times))
    ]
    homes = [dock for _, _, dock in vehicles]
    manager = pywrapcp.RoutingIndexManager(len(instance.sites), len(vehicles), homes, homes)
    model = pywrapcp.RoutingModel(manager)
    rates = {round(instance.distance_price(van)) for van in instance.vehicles}
    costs = {rate: model.RegisterTransitMatrix((whole.distance * rate).tolist()) for rate in rates}
    for number, (_, van, _) in enumerate(vehicles):
        model.SetArcCostEvaluatorOfVehicle(costs[round(instance.distance_price(van))], number)
        model.SetFixedCostOfVehicle(round(van.fixed_cost * whole.scale), number)
    loads = model.RegisterUnaryTransitVector([0] * docks + [round(row.demand.total) for row in instance.customers])
    model.AddDimensionWithVehicleCapacity(loads, 0, [round(van.capacity) for _, van, _ in vehicles], True, "load")
    if whole.has_times:
        stays = np.array([0] * docks + [round(row.service * whole.scale) for row in instance.customers])
        model.AddDimension(
            model.RegisterTransitMatrix((whole.duration + stays[:, None]).tolist()), 2**40, 2**40, False, "time"
        )
        clock = model.GetDimensionOrDie("time")
        for site in range(docks, len(instance.sites)):
            clock.CumulVar(manager.NodeToIndex(site)).SetRange(*whole.windows[site])
        for number, (_, van, dock) in enumerate(vehicles):
            for end in (model.Start(number), model.End(number)):
                clock.CumulVar(end).SetRange(*whole.windows[dock])
            if van.max_duration:
                clock.SetSpanUpperBoundForVehicle(round(van.max_duration * whole.scale), number)
    parameters, starts = pywrapcp.DefaultRoutingSearchParameters(), routing_enums_pb2.FirstSolutionStrategy
    parameters.first_solution_strategy = (starts.PARALLEL_CHEAPEST_INSERTION, starts.PATH_CHEAPEST_ARC)[seed % 2]
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    history: History = []
    began = time.perf_counter()
    model.AddAtSolutionCallback(
        lambda: history.append((time.perf_counter() - began, model.CostVar().Max() / whole.scale))
    )
    solution, routes = model.SolveWithParameters(parameters), []
    for number, (kind, _, _) in enumerate(vehicles if solution else ()):
        index, customers = model.Start(number), []
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            customers.append(manager.IndexToNode(index) - docks)
        routes += [(kind, [customers])] if customers else []
    return plan_of(instance, routes), history
