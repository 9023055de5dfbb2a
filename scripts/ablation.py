"""What each part of the default search is worth: the gap with it left out, at equal time on one core a run."""

import argparse
import csv
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
from measuring import gap, machine, table

import jaxroute as jr
from jaxroute.search.encoding import encode
from jaxroute.search.machine import Machine
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.tuning import Tuning
from jaxroute.search.runner import Job
from jaxroute.search.runs import Runs
from jaxroute.search.setup import Setup

MOVES = ("dissolve", "open", "tails", "reversal", "swap", "crossover", "retype", "docks", "doors", "pickups", "purge")
VARIANTS = {
    "nothing": {},
    **{move: {move: 0} for move in MOVES},
    "refitting": {"refit_share": 0},
    "softness": {"truck_softness": 0, "forklift_softness": 0},
    "selection": {"selections": 0},
}


def mean_gap(instance: jr.Instance, known: float, tuning: Tuning, seeds: int, seconds: float) -> float | str:
    """A dash where the instance has no use for the part that is left out."""
    encoding = encode(instance)
    algorithm, full = Memetic(encoding.shape, tuning), Memetic(encoding.shape).settings(encoding)
    settings = algorithm.settings(encoding)
    is_unchanged = np.array_equal(settings.schedule, full.schedule) and tuning.selections > 0
    is_unchanged &= tuning.refit_share > 0 or not encoding.shape.features.mixed_fleet
    if tuning != Tuning() and is_unchanged and (tuning.truck_softness or not instance.suppliers):
        return "-"
    runs = Runs(Setup(algorithm, 2, 2, None), Machine.detect(), seconds_each=seconds)
    verdicts = [outcome.verdict for outcome in runs.outcomes([Job(encoding, settings, seed) for seed in range(seeds)])]
    return fmean(gap(v.cost.total, known) for v in verdicts) if all(v.feasible for v in verdicts) else "infeasible"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of public instances, with best_known.csv")
    parser.add_argument("--files", nargs="*", default=["cvrp/X-n200-k36.vrp", "mdvrptw/pr04", "hfvrp/X101-FSMFD.vrp"])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--seconds", type=float, default=5)
    arguments = parser.parse_args()
    with (arguments.folder / "best_known.csv").open() as file:
        known = {row["file"]: float(row["best_known"]) for row in csv.DictReader(file)}
    cases = [(jr.read(name), jr.check(name, f"{name}.best").cost.total) for name in ("fan2023", "metro60")]
    cases += [(jr.read(arguments.folder / name), known[name]) for name in arguments.files]
    print(machine(), "\n\n" + table(["mean gap in %, without", *(instance.name for instance, _ in cases)], []), end="")
    for name, changes in VARIANTS.items():
        gaps = [mean_gap(*case, replace(Tuning(), **changes), arguments.seeds, arguments.seconds) for case in cases]
        print(table([], [(name, *gaps)]).splitlines()[-1], flush=True)


if __name__ == "__main__":
    main()
