"""What planning with the queues and with mixed loads saves, and what it costs in speed."""

import argparse
import tempfile
from functools import cache
from itertools import combinations
from math import ceil, inf
from statistics import fmean

from measuring import gap, jaxroute, machine, table

import jaxroute as jr
from jaxroute.io import bundled
from jaxroute.model.departures import with_timed_pickups
from jaxroute.model.records import Dock
from jaxroute.model.timetable import Trip

DOOR_TIMES = {"docks.*.load_time": 10, "docks.*.unload_time": 15, "handling.door_minutes_per_tonne": 6}
DAYS = {
    "two outbound doors": {"docks.*.outbound_doors": 2},
    "after the pickups": {"docks.*.opens": -180, "rules.delivery_start": "after_pickup"},
}

Queues = tuple[tuple[Trip, ...], ...]


def best_queues(instance: jr.Instance, verdict: jr.Verdict, dock: Dock) -> Queues:
    """The cheapest doors and orders for a dock's deliveries, by a dynamic program over sets of them.

    It is exact for soft windows, single trips and departures that aren't flexible.
    """
    trips, costs = [trip for trip in verdict.deliveries if trip.start == dock.id], instance.costs
    inbound = {flow.commodity: flow.inbound_door for flow in verdict.flows if flow.dock == dock.id}

    def off_time(trip: Trip, depart: float) -> float:
        arrivals = [(instance.index.customers[call.site], call.arrive - trip.depart + depart) for call in trip.calls]
        return sum(
            instance.early_price * max(0, row.earliest - at) + costs.late * max(0, at - row.latest)
            for row, at in arrivals
        )

    @cache
    def in_order(group: frozenset[int]) -> tuple[float, tuple[Trip, ...]]:
        done, options = verdict.ready[dock.id] + sum(trips[place].handled for place in group), []
        for last in group:
            cost, ahead = in_order(group - {last})
            options.append((cost + off_time(trips[last], done), (*ahead, trips[last])))
        return min(options, key=lambda option: option[0], default=(0.0, ()))

    @cache
    def at_door(group: frozenset[int], door: int) -> float:
        cost = in_order(group)[0]
        for commodity, origin in inbound.items():
            tonnes = sum(trips[place].tonnes_of(commodity) for place in group)
            each = costs.forklift_trip + costs.forklift_metre * (dock.width + dock.door_spacing * abs(origin - door))
            cost += each * ceil(tonnes / instance.handling.forklift_capacity - 1e-9)
        return cost

    @cache
    def spread(rest: frozenset[int], door: int) -> tuple[float, Queues]:
        if door > dock.outbound_doors:
            return inf if rest else 0.0, ()
        sizes = range(1, len(rest) + 1) if len(trips) >= dock.outbound_doors else (0, 1)
        best: tuple[float, Queues] = inf, ()
        for group in (frozenset(places) for size in sizes for places in combinations(rest, size)):
            cost, others = spread(rest - group, door + 1)
            if cost + at_door(group, door) < best[0]:
                best = cost + at_door(group, door), (in_order(group)[1], *others)
        return best

    return spread(frozenset(range(len(trips))), 1)[1]


def queued_afterwards(instance: jr.Instance, plan: jr.Plan) -> jr.Verdict:
    """A plan that was made without door times, with its trucks and vans in their best order."""
    plan = with_timed_pickups(instance, plan, {})
    verdict = jr.check(instance, plan)
    deliveries = [
        plan.deliveries[trip.number - 1].model_copy(update={"door": door})
        for dock in instance.docks
        for door, queue in enumerate(best_queues(instance, verdict, dock), 1)
        for trip in queue
    ]
    return jr.check(instance, with_timed_pickups(instance, jr.Plan(pickups=plan.pickups, deliveries=deliveries), {}))


def solved(instance: jr.Instance, seconds: float, seeds: int) -> list[jr.Result]:
    jr.solve(instance, generations=1)  # so that no run has to compile
    return [jr.solve(instance, time_limit=seconds, seed=seed) for seed in range(seeds)]


def total_of(verdict: jr.Verdict) -> float:
    return verdict.cost.total if verdict.feasible else inf


def compare_planning(arguments: argparse.Namespace) -> None:
    headers = "queued afterwards", "planned with queues", "saving, %", "best long run", "mean gap, %", "worst gap, %"
    print(table(["", *headers], []), end="")
    for name, day in ((name, day) for day in arguments.days for name in ("metro60", "metro150")):
        blind, instance = jr.read(name, set=DAYS[day]), jr.read(name, set=DAYS[day] | DOOR_TIMES)
        plans = [result.best for result in solved(blind, arguments.seconds, arguments.seeds)]
        afterwards = fmean(total_of(queued_afterwards(instance, plan)) for plan in plans)
        short = [total_of(result.verdict) for result in solved(instance, arguments.seconds, arguments.seeds)]
        best = min(total_of(result.verdict) for result in solved(instance, arguments.long, arguments.long_seeds))
        mean = fmean(short)
        figures = afterwards, mean, -gap(mean, afterwards), best, gap(mean, best), gap(max(short), best)
        print(f"| {name}, {day} | {' | '.join(f'{figure:.2f}' for figure in figures)} |", flush=True)


def compare_loads(arguments: argparse.Namespace) -> None:
    print(table(["", "one commodity a truck", "mixed loads", "saving, %"], []), end="")
    for name in (name for name in bundled.instances() if jr.read(name).suppliers):
        results = (
            jr.solve(jr.read(name, set={"rules.mixed_pickup": on}), seeds=arguments.seeds) for on in (False, True)
        )
        plain, mixed = (fmean(run.total if run.feasible else inf for run in result.runs) for result in results)
        print(f"| {name} | {plain:.2f} | {mixed:.2f} | {100 * (1 - mixed / plain):.2f} |", flush=True)


def compare_speeds(_: argparse.Namespace) -> None:
    print(table(["metro60", "compiling, s", "µs a step on one core"], []), end="")
    mixed, after = {"rules.mixed_pickup": "true"}, DOOR_TIMES | DAYS["after the pickups"]
    days = {"as it is": {}, "mixed loads": mixed, "door times": DOOR_TIMES, "and after the pickups": after}
    for name, day in days.items():
        changes = [f"--set={path}={value}" for path, value in day.items()]
        with tempfile.TemporaryDirectory() as cache_folder:
            command = "solve", "metro60", "--json", "--cores", 1, *changes
            run = jaxroute(*command, env={"JAXROUTE_CACHE_DIR": cache_folder}).output
        print(f"| {name} | {run['compile_seconds']:.0f} | {1e6 * run['search_seconds'] / run['evaluations']:.0f} |")


COMPARISONS = {"queues": compare_planning, "loads": compare_loads, "speed": compare_speeds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=COMPARISONS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--long", type=float, default=300, help="the seconds of a long run")
    parser.add_argument("--long-seeds", type=int, default=2)
    parser.add_argument("--days", nargs="+", choices=DAYS, default=list(DAYS))
    arguments = parser.parse_args()
    print(machine(), "\n")
    COMPARISONS[arguments.what](arguments)


if __name__ == "__main__":
    main()
