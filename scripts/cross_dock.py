"""The default search on the bundled cross-dock cases, against the best plans known; start-up; and `hga` beside it."""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from measuring import gap, jaxroute, machine, table

import jaxroute as jr

HEADERS = ["instance", "time limit, s", "seeds", "reference", "mean cost", "mean gap, %", "worst gap, %", "process, s"]
CASES = ["fan2023:10", "metro60:20", "metro150:60", "fan2023:60"]


def quality(cases: list[str], seeds: int, plans: Path) -> None:
    plans.mkdir(parents=True, exist_ok=True)
    print(table(HEADERS, []), end="")
    for name, seconds in (case.split(":") for case in cases):
        known = jr.check(name, f"{name}.best").cost.total
        jaxroute("solve", name, "--generations", 1)
        solving, out = ("solve", name, "--time-limit", seconds, "--json"), f"{name}-{seconds}s-{{}}.plan.json"
        runs = [jaxroute(*solving, "--seed", seed, "--out", plans / out.format(seed)) for seed in range(seeds)]
        costs = [run.output["cost"]["total"] if run.output["feasible"] else float("inf") for run in runs]
        mean, slowest = fmean(costs), max(run.seconds for run in runs)
        figures = known, mean, gap(mean, known), gap(max(costs), known), slowest
        print(f"| {name} | {seconds} | {seeds} | {' | '.join(f'{figure:.2f}' for figure in figures)} |", flush=True)


def start_up(plot: Path | None) -> None:
    with tempfile.TemporaryDirectory() as empty:
        cold = jaxroute("solve", "fan2023", "--json", env={"JAXROUTE_CACHE_DIR": empty})
    cost, compiling = cold.output["cost"]["total"], cold.output["compile_seconds"]
    print(f"\nEmpty cache, no flags: {cost:.2f} after {cold.seconds:.1f} s, of which {compiling:.1f} s compiling\n")
    import jax  # noqa: F401 (the clock starts once it is imported)

    published = jr.check("fan2023", "fan2023.published").cost.total
    figure = Figure((6, 3.4), layout="constrained")
    rows = []
    ax = figure.subplots()
    for algorithm in ("memetic", "hga"):
        jaxroute("solve", "fan2023", "--algorithm", algorithm, "--generations", 1)  # fills the cache on disk only
        history = jr.solve("fan2023", algorithm=algorithm, time_limit=10).history
        beats = next((point.seconds for point in history if point.total < published), "never")
        rows.append((algorithm, history[0].seconds, beats, history[-1].total))
        ax.step(*zip(*history), where="post", label=algorithm)
    print(table(["warm cache, 10 s", "first feasible plan, s", "beats the published plan, s", "final cost"], rows))
    if plot:
        ax.axhline(published, color="grey", linestyle="--", label="the published plan")
        ax.set(xlabel="seconds since the start", ylabel="total cost on fan2023", ylim=(7500, 8800))
        ax.legend(frameon=False)
        figure.savefig(plot, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="*", default=CASES, metavar="NAME:SECONDS")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plans", type=Path, help="a folder to keep the plans in")
    parser.add_argument("--no-start-up", action="store_true")
    parser.add_argument("--plot", type=Path, help="write cost against time here")
    arguments = parser.parse_args()
    print(machine(), "\n")
    with tempfile.TemporaryDirectory() as scratch:
        quality(arguments.cases, arguments.seeds, arguments.plans or Path(scratch))
    if not arguments.no_start_up:
        start_up(arguments.plot)


if __name__ == "__main__":
    main()
