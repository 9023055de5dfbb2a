"""The default search against the exhaustive enumerator on tiny instances, and on files with known optima."""

import argparse
import itertools
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from measuring import ROOT, known_in, known_rows

import jaxroute as jr
from jaxroute.search.problem.shape import Shape

sys.path.insert(0, str(ROOT))
from tests import dock_enumerator
from tests.enumerator import optimum
from tests.searching import outcomes
from tests.tiny import DAY_SHAPE, DOCK_SHAPE, TINY_SHAPE, tiny_day, tiny_dock, tiny_instance


def reproduced(folder: Path) -> str:
    solved = [(folder / row["file"], row) for row in known_rows(folder) if row["solution_file"]]
    costs = [
        (jr.check(path, path.parent / row["solution_file"]).cost.total, row["solution_cost"]) for path, row in solved
    ]
    return f"{sum(abs(ours - float(theirs)) < 1e-3 for ours, theirs in costs)} of {len(solved)}"


def against_enumeration(
    draw: Callable[[int], jr.Instance], shape: Shape, enumerated: Callable[[jr.Instance], float | None] = optimum
) -> str:
    """On the first hundred that have a plan."""
    candidates = ((instance, enumerated(instance)) for instance in map(draw, itertools.count(1000)))
    instances, least = zip(*itertools.islice((pair for pair in candidates if pair[1] is not None), 100))
    verdicts = [outcome.verdict for outcome in outcomes(instances, shape=shape)]
    missed = [
        i.name for i, v, best in zip(instances, verdicts, least) if not v.feasible or abs(v.cost.total - best) > 1e-4
    ]
    return " ".join([f"{sum(v.feasible for v in verdicts)} of 100 feasible, {100 - len(missed)} optimal", *missed])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with best_known.csv, which lists crossdock10/*.json")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", jr.JaxrouteWarning)  # random instances look like slips
    print("tiny instances:", against_enumeration(tiny_instance, TINY_SHAPE), flush=True)
    print("with the rules of a working day:", against_enumeration(tiny_day, DAY_SHAPE), flush=True)
    print("with time at the dock:", against_enumeration(tiny_dock, DOCK_SHAPE, dock_enumerator.optimum), flush=True)
    if folder:
        optima = {name: cost for name, cost in known_in(folder).items() if name.startswith("crossdock10/")}
        results = [(jr.solve(folder / name), cost) for name, cost in optima.items()]
        optimal = sum(result.feasible and abs(result.cost.total - best) < 1e-6 for result, best in results)
        print(f"crossdock10: {optimal} of {len(optima)} optimal")
        print(f"published solutions that the checker prices alike: {reproduced(folder)}")


if __name__ == "__main__":
    main()
