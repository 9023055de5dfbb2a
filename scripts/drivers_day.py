"""jaxroute, VROOM and PyVRP in turn on Solomon's files with a driver's break and closed periods.

FOLDER has the files under solomon/. Needs the `bench` extra. Our checker prices every plan.
"""

import argparse
import math
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from statistics import fmean

from measuring import machine, table
from peers import Whole, plan_of

import jaxroute as jr
from jaxroute.model.departures import with_best_departures
from jaxroute.model.records import Customer

FILES = ["C101", "C201", "R101", "R201", "RC101", "RC201"]
BREAK_WINDOW, BREAK_LENGTH, CLOSED_EVERY = (0.4, 0.6), 1 / 20, 2
VEHICLES = 40  # for the peers, which want a number; no plan comes near it
Found = tuple[jr.Plan, float]  # with its seconds


def with_drivers_day(instance: jr.Instance) -> jr.Instance:
    """A break of a twentieth of the day begins in its middle fifth. Every second customer is closed for the middle
    third of its window. Times are rounded to whole minutes, and the fleet is unlimited."""
    day, data = instance.docks[0].closes, instance.to_dict()
    earliest, latest = (round(share * day) for share in BREAK_WINDOW)
    for vehicle in data["vehicles"]:
        vehicle |= {"breaks": [{"earliest": earliest, "latest": latest, "minutes": round(BREAK_LENGTH * day)}]}
        vehicle.pop("count", None)
    for row, customer in list(zip(data["customers"], instance.customers))[CLOSED_EVERY - 1 :: CLOSED_EVERY]:
        third = (customer.latest - customer.earliest) / 3
        row["closed"] = [[round(customer.earliest + third), round(customer.latest - third)]]
    data["rules"]["flexible_departure"] = False
    return jr.Instance(**data)


def windows_of(customer: Customer, scale: int) -> list[tuple[int, int]]:
    edges = [customer.earliest, *(edge for period in customer.closed for edge in period), customer.latest]
    return [(round(start * scale), round(end * scale)) for start, end in zip(edges[::2], edges[1::2])]


def solve_with_vroom(instance: jr.Instance, seconds: float, cores: int) -> Found:
    """At its highest exploration level. Its break is always due, and is taken at either end of a leg or on the way."""
    import vroom

    whole, van, problem = Whole.of(instance), instance.vehicles[0], vroom.Input()
    scale, (pause,) = whole.scale, van.breaks
    problem.set_durations_matrix("car", whole.duration.tolist())
    for number in range(VEHICLES):
        window = vroom.TimeWindow(round(pause.earliest * scale), round(pause.latest * scale))
        breaks = [vroom.Break(1, [window], service=round(pause.minutes * scale))]
        shift = vroom.TimeWindow(*whole.windows[0])
        problem.add_vehicle(
            vroom.Vehicle(number, start=0, end=0, capacity=[round(van.capacity)], time_window=shift, breaks=breaks)
        )
    for site, row in enumerate(instance.customers, 1):
        windows = [vroom.TimeWindow(*window) for window in windows_of(row, scale)]
        amount, service = [round(row.demand.total)], round(row.service * scale)
        problem.add_job(vroom.Job(site, site, default_service=service, delivery=amount, time_windows=windows))
    began = time.perf_counter()
    solution = problem.solve(exploration_level=5, nb_threads=cores, timeout=timedelta(seconds=seconds))
    took, deliveries = time.perf_counter() - began, []
    for _, steps in solution.routes.groupby("vehicle_id"):
        stops = [
            {"break": 1} if step.type == "break" else {"customer": instance.sites[step.id].id}
            for step in steps.itertuples()
            if step.type in ("job", "break")
        ]
        deliveries.append(
            {"vehicle": van.id, "start": instance.docks[0].id, "end": instance.docks[0].id, "stops": stops}
        )
    return jr.Plan(deliveries=deliveries), took


def solve_with_pyvrp(instance: jr.Instance, seconds: float, seed: int) -> jr.Plan:
    """It has no breaks, so they are put in afterwards. A customer is a group with a client for each window."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    whole, van = Whole.of(instance), instance.vehicles[0]
    scale, clients, groups, customers = whole.scale, [], [], []
    for number, row in enumerate(instance.customers):
        windows = windows_of(row, scale)
        groups.append(pyvrp.ClientGroup(list(range(len(clients), len(clients) + len(windows)))))
        own = {"delivery": [round(row.demand.total)], "service_duration": round(row.service * scale)}
        clients += [
            pyvrp.Client(number + 1, tw_early=start, tw_late=end, required=False, group=number, **own)
            for start, end in windows
        ]
        customers += [number] * len(windows)
    hours = dict(zip(("tw_early", "tw_late"), whole.windows[0]))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(site.x, site.y) for site in instance.sites],
        clients=clients,
        depots=[pyvrp.Depot(0, **hours)],
        vehicle_types=[pyvrp.VehicleType(VEHICLES, [round(van.capacity)], **hours)],
        distance_matrices=[whole.distance],
        duration_matrices=[whole.duration],
        groups=groups,
    )
    routes = pyvrp.solve(data, MaxRuntime(seconds), seed=seed).best.routes()
    return plan_of(instance, [(0, [[customers[stop.idx] for stop in route if stop.is_client()]]) for route in routes])


def cost_of(instance: jr.Instance, plan: jr.Plan) -> float:
    verdict = jr.check(instance, plan)
    return verdict.cost.total if verdict.feasible else math.inf


def ours(instance: jr.Instance, seconds: float, seeds: int) -> float:
    jr.solve(instance, generations=1)  # warms the cache
    return fmean(cost_of(instance, jr.solve(instance, time_limit=seconds, seed=seed).best) for seed in range(seeds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", nargs="+", default=FILES)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    seconds, cores, rows = arguments.seconds, len(os.sched_getaffinity(0)), []
    print(f"{machine()}, pyvroom {version('pyvroom')}, PyVRP {version('pyvrp')}\n")
    headers = ["cost", "jaxroute", "VROOM", "its seconds", "PyVRP", "no break: jaxroute", "PyVRP"]
    print(table(headers, []), end="")
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.files:
            instance = with_drivers_day(jr.read(arguments.folder / "solomon" / f"{name}.vrp"))
            unbroken = jr.read(instance, set={"vehicles.*.breaks": None})
            plan, took = pool.submit(solve_with_vroom, instance, seconds, cores).result()
            theirs = list(pool.map(solve_with_pyvrp, [unbroken] * cores, [seconds] * cores, range(cores)))
            with_breaks = min(cost_of(instance, with_best_departures(instance, each)) for each in theirs)
            row = [ours(instance, seconds, arguments.seeds), cost_of(instance, plan), took, with_breaks]
            rows.append(
                [*row, ours(unbroken, seconds, arguments.seeds), min(cost_of(unbroken, each) for each in theirs)]
            )
            print(f"| {name} | {' | '.join(f'{cell:.1f}'.replace('inf', 'none') for cell in rows[-1])} |", flush=True)
    print(f"| **mean** | {' | '.join(f'**{fmean(cells):.1f}**'.replace('inf', 'none') for cells in zip(*rows))} |")


if __name__ == "__main__":
    main()
