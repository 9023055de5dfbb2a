"""jaxroute, PyVRP and OR-Tools in turn on public instances, with the same time and cores.

FOLDER holds the instances and best_known.csv, with the columns file, best_known, solution_file and
solution_cost. Needs the `bench` extra.
"""

import argparse
import csv
import math
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from measuring import SHORT, gap, machine, table
from peers import History, solve_with_ortools, solve_with_pyvrp

import jaxroute as jr

LONG = ["cvrp/X-n502-k39.vrp", "cvrp/X-n1001-k43.vrp", "mdvrp/p21", "mdvrp/pr10", "mdvrptw/PR11A.vrp"]
PEERS = {"PyVRP": solve_with_pyvrp, "OR-Tools": solve_with_ortools}


def checked_cost(instance: jr.Instance, plan: jr.Plan) -> float:
    verdict = jr.check(instance, plan)
    return verdict.cost.total if verdict.feasible else math.inf


def run(solver: str, path: Path, seconds: float, seed: int) -> tuple[float, History]:
    instance = jr.read(path)
    if solver == "jaxroute":
        jr.solve(instance, generations=1)  # warms the cache
        result = jr.solve(instance, time_limit=seconds, seed=seed)
        return checked_cost(instance, result.best), list(result.history)
    cores = len(os.sched_getaffinity(0))
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        found = list(
            pool.map(PEERS[solver], [instance] * cores, [seconds] * cores, range(seed * cores, (seed + 1) * cores))
        )
    return min(checked_cost(instance, plan) for plan, _ in found), [point for _, history in found for point in history]


def plot(histories: dict[str, list[tuple[float, History]]], seconds: float, path: Path) -> None:
    figure, moments = Figure(figsize=(6, 3.4), layout="constrained"), np.linspace(seconds / 20, 1.03 * seconds, 60)
    ax = figure.subplots()
    for solver, runs in histories.items():
        gaps = [
            [gap(min((c for t, c in history if t <= moment), default=math.inf), best) for moment in moments]
            for best, history in runs
        ]
        ax.plot(moments, np.median(gaps, axis=0), label=solver)
    ax.set(xlabel="seconds", ylabel="median gap to the best known, %", yscale="log")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--long", action="store_true", help="five large instances at 60 s, not twenty at 10 s")
    parser.add_argument("--solvers", nargs="+", default=["jaxroute", *PEERS])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--plot", type=Path, help="write the gap against time here")
    arguments = parser.parse_args()
    with (arguments.folder / "best_known.csv").open() as file:
        known = {row["file"]: row for row in csv.DictReader(file)}
    solved = [(arguments.folder / name, row) for name, row in known.items() if row["solution_file"]]
    errors = [
        abs(jr.check(path, path.parent / row["solution_file"]).cost.total - float(row["solution_cost"]))
        for path, row in solved
    ]
    print(f"{machine()}, PyVRP {version('pyvrp')}, OR-Tools {version('ortools')}")
    print(f"The checker reproduces {sum(error < 1e-3 for error in errors)} of {len(solved)} published costs.\n")

    seconds = 60 if arguments.long else 10
    names = LONG if arguments.long else [f"{family}/{name}" for family in SHORT for name in SHORT[family]]
    gaps: dict[str, list[float]] = {name: [] for name in names}
    histories: dict[str, list[tuple[float, History]]] = {solver: [] for solver in arguments.solvers}
    print(table(["gap to the best known, %", *arguments.solvers], []), end="")
    for name in names:
        best = float(known[name]["best_known"])
        for solver in arguments.solvers:
            runs = [run(solver, arguments.folder / name, seconds, seed) for seed in range(arguments.seeds)]
            gaps[name].append(fmean(gap(cost, best) for cost, _ in runs))
            histories[solver] += [(best, history) for _, history in runs]
        print(f"| {name} | {' | '.join(f'{value:.2f}'.replace('inf', 'none') for value in gaps[name])} |", flush=True)
    groups = {"all": names}
    if not arguments.long:
        halves = {
            "tuned on": [n for i, n in enumerate(names) if i % 4 < 2],
            "held out": [n for i, n in enumerate(names) if i % 4 >= 2],
        }
        groups = (
            {family: [name for name in names if name.startswith(f"{family}/")] for family in SHORT} | halves | groups
        )
    for group, members in groups.items():
        means = (
            f"**{value:.2f}**".replace("inf", "none") for value in np.mean([gaps[name] for name in members], axis=0)
        )
        print(f"| **mean, {group}** | {' | '.join(means)} |")
    if arguments.plot:
        plot(histories, seconds, arguments.plot)


if __name__ == "__main__":
    main()
