"""This checkout against an earlier one, side by side with a core each: cost at equal time, speed and compilation.

RELEASE is a checkout, such as one from `git worktree add ../release TAG`. FOLDER is as for against_peers.py.
"""

import argparse
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any

from measuring import ROOT, SHORT, gap, known_in, machine, measure, table

import jaxroute as jr

CROSS_DOCK = ["fan2023", "metro60", "metro150"]
# One process solves with every seed, through the public API alone, which all releases share.
SOLVING = """
import json, sys, jaxroute as jr
name, seconds, seeds = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
instance = jr.read(name)
first = jr.solve(instance, generations=1)
results = [jr.solve(instance, time_limit=seconds, seed=seed) for seed in range(seeds)]
print(json.dumps({
    "costs": [result.cost.total if result.feasible else None for result in results],
    "step": sum(result.search_seconds for result in results) / max(1, sum(result.evaluations for result in results)),
    "compile": first.compile_seconds,
}))
"""


def side_by_side(checkouts: list[Path], caches: list[Path], swapped: bool, *arguments: object) -> list[Any]:
    cores = sorted(os.sched_getaffinity(0))[:2][:: -1 if swapped else 1]

    def run(checkout: Path, cache: Path, core: int) -> Any:
        env = {"PYTHONPATH": str(checkout), "JAXROUTE_CACHE_DIR": str(cache)}
        return measure("-P", "-c", SOLVING, *arguments, env=env, cores=[core]).output

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, checkouts, caches, cores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument(
        "--names", nargs="*", default=[*CROSS_DOCK, *(f"{kind}/{name}" for kind in SHORT for name in SHORT[kind])]
    )
    parser.add_argument("--caches", nargs=2, type=Path, help="the release's and this checkout's; empty ones by default")
    arguments = parser.parse_args()
    known = known_in(arguments.folder)
    known |= {name: jr.check(name, f"{name}.best").cost.total for name in CROSS_DOCK}
    headers = [f"{what}, {whose}" for what in ("gap, %", "µs a step", "compiling, s") for whose in ("release", "now")]
    print(machine(), "\n\n" + table(["", *headers], []), end="")
    rows: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        caches = arguments.caches or [Path(scratch) / "release", Path(scratch) / "now"]
        for number, name in enumerate(arguments.names):
            source = name if name in CROSS_DOCK else arguments.folder / name
            both = side_by_side(
                [arguments.release, ROOT], caches, number % 2 == 1, source, arguments.seconds, arguments.seeds
            )
            gaps = [fmean(gap(cost or float("inf"), known[name]) for cost in each["costs"]) for each in both]
            rows[name] = [*gaps, *(1e6 * each["step"] for each in both), *(each["compile"] for each in both)]
            print(f"| {name} | {' | '.join(f'{figure:.2f}' for figure in rows[name])} |", flush=True)
    for title, is_cross_dock in (("cross-dock", True), ("public files", False)):
        if chosen := [row for name, row in rows.items() if (name in CROSS_DOCK) == is_cross_dock]:
            print(f"| **mean, {title}** | {' | '.join(f'{fmean(column):.2f}' for column in zip(*chosen))} |")


if __name__ == "__main__":
    main()
