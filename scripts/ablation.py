"""What each part of the default search is worth: the change in cost with it left out, at equal time."""

import argparse
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from measuring import known_in, machine, table

import jaxroute as jr
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population.size import STEPS_A_CORE_SECOND, population_for
from jaxroute.search.memetic.rules import MixedFleet
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.memetic.setup.tuning import Tuning
from jaxroute.search.problem.encoding import Encoding, encode
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.runs import Runs

BUNDLED = ["fan2023", "metro60"]
FILES = ["cvrp/X-n200-k36.vrp", "mdvrp/pr04", "mdvrptw/pr04", "hfvrp/X101-FSMFD.vrp"]
MOVES = ("dissolve", "open", "tails", "handover", "reversal", "retype", "docks", "doors", "purge")
PARTS = {
    **{move: Tuning(**{move: 0}) for move in MOVES},
    "relocation": Tuning(relocation_ends=0),
    "refitting": Tuning(refit_share=0),
    "softness": Tuning(truck_softness=0, closing_softness=0, forklift_softness=0),
    "imbalance": Tuning(imbalance_price=1000),
    "stiffness": Tuning(stiffness=0),
    "selection": Tuning(selections=0),
    "crossover": Tuning(crossover_share=0),
    "diversity": Tuning(diversity=0),
    "own best": Tuning(own_best_share=0),
    "run's best": Tuning(run_best_share=0),
}


class Budget(NamedTuple):
    population: int | None
    generations: int | None
    seconds: float  # on one core, unless there are generations


class Case(NamedTuple):
    name: str
    encoding: Encoding
    best_known: float

    def has_use_for(self, part: str) -> bool:
        full, lesser = (Memetic(self.encoding.shape, each).settings(self.encoding) for each in (Tuning(), PARTS[part]))
        features = self.encoding.shape.features
        is_used = {"refitting": MixedFleet in features.rules, "softness": features.pickups}
        is_used["imbalance"] = features.pickups
        return is_used.get(part, not jax.tree.all(jax.tree.map(np.array_equal, full, lesser)))

    def gaps(self, tuning: Tuning, seeds: int, budget: Budget) -> np.ndarray:
        """NaN where a run found no feasible plan."""
        algorithm, (population, generations, seconds) = Memetic(self.encoding.shape, tuning), budget
        settings = algorithm.settings(self.encoding)
        population = population or population_for(seconds * STEPS_A_CORE_SECOND, len(self.encoding.instance.customers))
        setup = Setup(algorithm, population, population, generations)
        runs = Runs(setup, machines_for("cpu"), seconds_each=None if generations else seconds)
        found = runs.outcomes([Job(self.encoding, settings, seed) for seed in range(seeds)])
        totals = np.array([each.verdict.cost.total if each.verdict.feasible else np.nan for each in found])
        return 100 * (totals / self.best_known - 1)


def encoded(instance: jr.Instance) -> Encoding:
    return encode(instance, padded(needs(instance)))


def change(full: np.ndarray, lesser: np.ndarray) -> str:
    """In bold beyond two standard errors."""
    if failures := np.isnan(lesser).sum():
        return f"**{failures} infeasible**"
    difference = lesser.mean() - full.mean()
    error = np.sqrt(full.var(ddof=1) / full.size + lesser.var(ddof=1) / lesser.size)
    return f"**{difference:+.2f}**" if abs(difference) > 2 * error else f"{difference:+.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of public instances, with best_known.csv")
    parser.add_argument("--files", nargs="*", default=FILES)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--population", type=int)
    parser.add_argument("--generations", type=int, help="instead of the seconds")
    arguments = parser.parse_args()
    budget = Budget(arguments.population, arguments.generations, arguments.seconds)
    known = known_in(arguments.folder)
    cases = [Case(name, encoded(jr.read(name)), jr.check(name, f"{name}.best").cost.total) for name in BUNDLED]
    cases += [Case(name, encoded(jr.read(arguments.folder / name)), known[name]) for name in arguments.files]
    # Every row is compared with these, so they get twice the seeds.
    full = [case.gaps(Tuning(), 2 * arguments.seeds, budget) for case in cases]
    rows = [("mean gap of the whole search, %", *(gaps.mean() for gaps in full))]
    print(machine(), "\n\n" + table(["", *(case.name for case in cases)], rows), end="")
    for part in arguments.parts:
        cells = [
            change(gaps, case.gaps(PARTS[part], arguments.seeds, budget)) if case.has_use_for(part) else "-"
            for case, gaps in zip(cases, full)
        ]
        print(f"| without {part} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
