"""What `--on-time` costs beside slowing all vehicles alike, and how fast `simulate` is beside `check`."""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, median

import numpy as np
from measuring import machine, table

import jaxroute as jr

NAMES = "R101", "RC101", "R201", "RC201"
SHARE, SPREAD = 0.95, 0.2
FRESH = {"days": 50_000, "seed": 12345}
FACTORS, SECONDS_A_FACTOR, FURTHER_FACTORS = np.arange(1.2, 2, 0.025).tolist(), 3, 2


def able_customers(instance: jr.Instance) -> set[str]:
    """Those that reach the share if each has a vehicle to itself."""
    way = {"vehicle": instance.vehicles[0].id, "start": instance.docks[0].id, "end": instance.docks[0].id}
    plan = jr.Plan(deliveries=[way | {"stops": [{"customer": row.id}]} for row in instance.customers])
    return {name for name, share in jr.simulate(instance, plan, **FRESH).on_time.items() if share >= SHARE}


def least_share(instance: jr.Instance, plan: jr.Plan, able: set[str]) -> float:
    shares = jr.simulate(instance, plan, **FRESH).on_time
    return min(shares[name] for name in able)


def slowed(instance: jr.Instance, factor: float) -> jr.Instance:
    """A window that can't then be kept at all closes when a direct drive ends. The dock's hours need no slack."""
    (dock,), van = instance.docks, instance.vehicles[0]
    direct = dock.opens + factor * instance.roads.minutes(0, np.arange(1, len(instance.sites)), van) + 1e-3
    changes = {f"customers.{row.id}.latest": own for row, own in zip(instance.customers, direct) if own > row.latest}
    return jr.read(instance, set=changes | {"vehicles.*.time_factor": factor, "docks.*.closes": dock.closes * factor})


def best_slowed(instance: jr.Instance, able: set[str], seconds: float, wanted: float) -> tuple[float, float, float]:
    """The cost, least share and factor of the cheapest that passes. The first few that do get the whole time too."""
    passed: list[tuple[float, float, float]] = []
    for factor in FACTORS:
        for limit in (SECONDS_A_FACTOR, seconds):
            plan = jr.solve(slowed(instance, factor), time_limit=limit).best
            share, verdict = least_share(instance, plan, able), jr.check(instance, plan)
            if share < wanted or not verdict.feasible:
                break
            passed.append((verdict.cost.total, share, factor))
            if min(passed)[2] != factor:
                break
        if passed and factor >= FACTORS[FACTORS.index(passed[0][2]) + FURTHER_FACTORS]:
            break
    return min(passed)


def seconds_for(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def speed(instance: jr.Instance, plan: jr.Plan) -> list[float]:
    """The milliseconds for 10,000 days and for 100 checks, each the median of five turns."""
    works = lambda: jr.simulate(instance, plan), lambda: [jr.check(instance, plan) for _ in range(100)]
    turns = [[seconds_for(work) for work in works] for _ in range(6)][1:]
    return [1000 * median(own) for own in zip(*turns)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with solomon/*.vrp")
    parser.add_argument("--names", nargs="*", default=NAMES)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--slowed-share", type=float, default=SHARE, help="that a slowed plan must reach")
    arguments, savings = parser.parse_args(), []
    warnings.simplefilter("ignore", jr.JaxrouteWarning)
    changes = {"vehicles.*.count": None, "uncertainty.travel": SPREAD}
    plans = {"fan2023": (jr.read("fan2023", set={"uncertainty.travel": SPREAD}), jr.read_plan("fan2023.best"))}
    headers = "", "can reach it", "`--on-time`", "least share", "slowed alike", "least share", "by", "saving, %"
    print(machine(), "", table(headers, []), sep="\n", end="")
    for name in arguments.names:
        instance = jr.read(arguments.folder / "solomon" / f"{name}.vrp", set=changes)
        able = able_customers(instance)
        for own, options in ((instance, {"on_time": SHARE}), (slowed(instance, FACTORS[0]), {})):
            jr.solve(own, generations=1, **options)  # so that no run has to compile
        result = jr.solve(instance, on_time=SHARE, time_limit=arguments.seconds)
        ours, share = result.cost.total, least_share(instance, result.best, able)
        theirs, their_share, factor = best_slowed(instance, able, arguments.seconds, arguments.slowed_share)
        savings.append(100 * (1 - ours / theirs))
        cells = f"{ours:.1f} | {share:.3f} | {theirs:.1f} | {their_share:.3f} | {factor:.3f} | {savings[-1]:.1f}"
        print(f"| {name} | {len(able)} | {cells} |", flush=True)
        plans[name] = instance, result.best
    print(f"| **mean** | | | | | | | **{fmean(savings):.1f}** |\n")
    print(table(["ms", "10,000 days", "100 checks"], [[name, *speed(*own)] for name, own in plans.items()]))


if __name__ == "__main__":
    main()
