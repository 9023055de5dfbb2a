"""What the benchmark scripts share: running the command as a user would, and printing Markdown tables."""

import csv
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import jaxroute as jr
from jaxroute.software import processor

ROOT = Path(__file__).parents[1]
SHORT = {
    "cvrp": ["X-n101-k25.vrp", "X-n200-k36.vrp", "X-n153-k22.vrp", "X-n251-k28.vrp"],
    "mdvrp": ["p08", "pr04", "p10", "pr09"],
    "mdvrptw": ["pr04", "pr13", "pr09", "pr18"],
    "solomon": ["R201.vrp", "RC101.vrp", "R101.vrp", "RC208.vrp"],
    "hfvrp": ["X101-FSMFD.vrp", "X115-HVRP.vrp", "X106-FSMD.vrp", "X125-HVRP.vrp"],
}
# The defaults were chosen with these files in view, and with no others.
TUNED = {f"{family}/{name}" for family in SHORT for name in SHORT[family][:2]} | {
    "cvrp/X-n502-k39.vrp", "cvrp/X-n1001-k43.vrp", "mdvrp/pr10", "mdvrptw/PR11A.vrp", "large/R1_10_1.vrp",
    "large/RC2_10_1.vrp", "large/Antwerp1.vrp", "hfvrp/X106-FSMD.vrp",
    "pcvrptw/C2_10_2.vrp", "pcvrptw/R1_10_1.vrp",
    "mtvrptwr/C201R0.25.vrp", "mtvrptwr/R202R0.5.vrp", "mtvrptwr/R2_2_01R0.5.vrp", "mtvrptwr/RC205R0.75.vrp",
}  # fmt: skip


class Measured(NamedTuple):
    output: Any  # parsed, if it is JSON
    seconds: float
    peak_megabytes: float


def measure(*command: object, env: dict[str, str] | None = None, cores: Sequence[int] | None = None) -> Measured:
    """Run Python with these arguments in a process of its own."""
    pinning = [] if cores is None else ["taskset", "--cpu-list", ",".join(map(str, cores))]
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [*pinning, sys.executable, *map(str, command)], stdout=output, env=os.environ | (env or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if (code := os.waitstatus_to_exitcode(status)) not in (0, 1):
            raise SystemExit(f"{' '.join(map(str, command))} ended with status {code}")
        output.seek(0)
        text = output.read()
    return Measured(json.loads(text) if text.startswith("{") else text, seconds, usage.ru_maxrss / 1024)


def jaxroute(*arguments: object, **options: Any) -> Measured:
    return measure("-P", "-m", "jaxroute", *arguments, **options)  # -P, or this folder would come before PYTHONPATH


def known_rows(folder: Path) -> list[dict[str, str]]:
    return [row for path in folder.glob("*_known.csv") for row in csv.DictReader(path.read_text().splitlines())]


def known_in(folder: Path) -> dict[str, float]:
    """The best known cost of each public file."""
    return {row["file"]: float(row["best_known"]) for row in known_rows(folder)}


def gap(cost: float, best_known: float) -> float:
    return 100 * (cost / best_known - 1)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---", *["--:"] * (len(headers) - 1)]]
    lines += [[f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"


def report_gaps(title: str, cases: list[tuple[str, jr.Instance, float]], seconds: float, seeds: int) -> None:
    """Solves each named instance, and prints how far it ends from its reference."""
    print("\n" + table([title, "reference", "mean gap, %", "worst gap, %"], []), end="")
    means = []
    for name, instance, known in cases:
        jr.solve(instance, generations=1)  # so that no run has to compile
        results = [jr.solve(instance, time_limit=seconds, seed=seed) for seed in range(seeds)]
        gaps = [gap(result.cost.total if result.feasible else float("inf"), known) for result in results]
        means.append(fmean(gaps))
        print(f"| {Path(name).stem} | {known:g} | {means[-1]:.2f} | {max(gaps):.2f} |", flush=True)
    print(f"| **mean** | | {fmean(means):.2f} | |")


def machine() -> str:
    name = processor()
    return f"{len(os.sched_getaffinity(0))} cores of {name}, Python {platform.python_version()}, JAX {version('jax')}"
