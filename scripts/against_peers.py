"""jaxroute and its peers in turn on public instances, with the same time and cores.

FOLDER holds the instances, and files named *_known.csv with the columns file, best_known, solution_file and
solution_cost. Needs the `bench` extra.
"""

import argparse
import math
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from measuring import ROOT, SHORT, TUNED, gap, known_in, machine, measure, table
from peers import History, solve_with_ortools, solve_with_pyvrp

import jaxroute as jr

LONG = [
    "cvrp/X-n502-k39.vrp", "cvrp/X-n1001-k43.vrp", "mdvrp/p21", "mdvrp/pr10", "mdvrptw/PR11A.vrp",
    "large/R1_10_1.vrp", "large/RC2_10_1.vrp",
]  # fmt: skip
DAY = [
    "pcvrptw/C2_10_2.vrp", "pcvrptw/R1_10_1.vrp", "mtvrptwr/C201R0.25.vrp", "mtvrptwr/R202R0.5.vrp",
    "mtvrptwr/R2_2_01R0.5.vrp", "mtvrptwr/RC205R0.75.vrp", "sdvrptw/PR02.vrp", "sdvrptw/PR04.vrp", "sdvrptw/PR09.vrp",
    "sdvrptw/PR15.vrp",
]  # fmt: skip
BACKHAULS = [f"backhauls/X-{name}.vrp" for name in ("n524-66-k129", "n548-50-k25", "n573-80-k27", "n613-66-k41")]
SETS = {
    "backhauls": (BACKHAULS, 60),
    "day": (DAY, 30),
    "short": ([f"{family}/{name}" for family in SHORT for name in SHORT[family]], 10),
    "long": (LONG, 60),
    "huge": (["large/Antwerp1.vrp"], 120),
}
PEERS = {"PyVRP": solve_with_pyvrp, "OR-Tools": solve_with_ortools}
# Through the public API alone, which all releases share. The first call warms the cache.
SOLVING = """
import json, sys, jaxroute as jr
instance, seconds, seeds = jr.read(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
jr.solve(instance, generations=1)
print(json.dumps({seed: list(jr.solve(instance, time_limit=seconds, seed=seed).history) for seed in range(seeds)}))
"""


class Run(NamedTuple):
    cost: float  # by the checker
    history: History
    peak_megabytes: float = math.nan


def runs_of_checkout(checkout: Path, path: Path, seconds: float, seeds: int) -> list[Run]:
    process = measure("-P", "-c", SOLVING, path, seconds, seeds, env={"PYTHONPATH": str(checkout)})
    histories = process.output.values()
    return [Run(history[-1][1] if history else math.inf, history, process.peak_megabytes) for history in histories]


def runs_of_peer(peer: str, path: Path, seconds: float, seeds: int) -> list[Run]:
    """A run is a process on each core, of which the best counts."""
    instance, cores, runs = jr.read(path), len(os.sched_getaffinity(0)), []
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for first in range(0, seeds * cores, cores):
            found = list(pool.map(PEERS[peer], [instance] * cores, [seconds] * cores, range(first, first + cores)))
            verdicts = [jr.check(instance, plan) for plan, _ in found]
            cost = min(verdict.cost.total if verdict.feasible else math.inf for verdict in verdicts)
            runs.append(Run(cost, [point for _, history in found for point in history]))
    return runs


def plot(runs: dict[str, list[tuple[float, Run]]], seconds: float, path: Path) -> None:
    figure, moments = Figure(figsize=(6, 3.4), layout="constrained"), np.linspace(seconds / 20, 1.03 * seconds, 60)
    ax = figure.subplots()
    for solver, own in runs.items():
        gaps = [
            [gap(min((c for t, c in run.history if t <= moment), default=math.inf), best) for moment in moments]
            for best, run in own
        ]
        ax.plot(moments, np.median(gaps, axis=0), label=solver)
    ax.set(xlabel="seconds", ylabel="median gap to the best known, %", yscale="log")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=110)


def groups_of(names: list[str], by_family: bool) -> dict[str, list[str]]:
    families = dict.fromkeys(name.partition("/")[0] for name in names if by_family)
    groups = {family: [name for name in names if name.startswith(f"{family}/")] for family in families}
    groups["tuned on"] = [name for name in names if name in TUNED]
    groups["held out"] = [name for name in names if name not in TUNED]
    return {group: members for group, members in groups.items() if 0 < len(members) < len(names)} | {"all": names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", choices=SETS, default="short", help="10 files at 30 s, 20 at 10, 7 at 60, 1 at 120")
    parser.add_argument("--files", nargs="+", help="these instead of the set's, for its time")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=["PyVRP"])
    parser.add_argument("--release", type=Path, help="a checkout of an earlier version, which runs too")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plot", type=Path, help="write the gap against time here")
    arguments = parser.parse_args()
    (names, seconds), known = SETS[arguments.set], known_in(arguments.folder)
    names = arguments.files or names
    checkouts = {"jaxroute": ROOT} | ({"release": arguments.release} if arguments.release else {})
    runs: dict[str, list[tuple[float, Run]]] = {solver: [] for solver in [*checkouts, *arguments.peers]}
    gaps: dict[str, list[float]] = {name: [] for name in names}
    print(f"{machine()}, PyVRP {version('pyvrp')}, OR-Tools {version('ortools')}\n")
    print(table(["gap to the best known, %", *runs], []), end="")
    for name in names:
        task = arguments.folder / name, seconds, arguments.seeds
        for solver, so_far in runs.items():
            found = runs_of_peer(solver, *task) if solver in PEERS else runs_of_checkout(checkouts[solver], *task)
            gaps[name].append(fmean(gap(run.cost, known[name]) for run in found))
            so_far += [(known[name], run) for run in found]
        print(f"| {name} | {' | '.join(f'{value:.2f}'.replace('inf', 'none') for value in gaps[name])} |", flush=True)
    for group, members in groups_of(names, by_family=arguments.set in ("short", "day")).items():
        means = np.mean([gaps[name] for name in members], axis=0)
        print(f"| **mean, {group}** | {' | '.join(f'**{mean:.2f}**'.replace('inf', 'none') for mean in means)} |")
    print(f"\njaxroute's peak memory: {max(run.peak_megabytes for _, run in runs['jaxroute']):.0f} MB")
    if arguments.plot:
        plot(runs, seconds, arguments.plot)


if __name__ == "__main__":
    main()
