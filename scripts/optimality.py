"""The default search against the exhaustive enumerator on 100 tiny instances, and on files with known optima."""

import argparse
import csv
import itertools
import sys
from pathlib import Path

from measuring import ROOT, known_in

import jaxroute as jr

sys.path.insert(0, str(ROOT))
from tests.enumerator import optimum
from tests.searching import outcomes
from tests.tiny import tiny_instance


def reproduced(folder: Path) -> str:
    with (folder / "best_known.csv").open() as file:
        solved = [(folder / row["file"], row) for row in csv.DictReader(file) if row["solution_file"]]
    costs = [
        (jr.check(path, path.parent / row["solution_file"]).cost.total, row["solution_cost"]) for path, row in solved
    ]
    return f"{sum(abs(ours - float(theirs)) < 1e-3 for ours, theirs in costs)} of {len(solved)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with best_known.csv, which lists crossdock10/*.json")
    folder = parser.parse_args().folder
    candidates = ((instance, optimum(instance)) for instance in map(tiny_instance, itertools.count(1000)))
    instances, least = zip(*itertools.islice((pair for pair in candidates if pair[1] is not None), 100))
    verdicts = [outcome.verdict for outcome in outcomes(instances)]
    missed = [
        i.name for i, v, best in zip(instances, verdicts, least) if not v.feasible or abs(v.cost.total - best) > 1e-4
    ]
    print(f"tiny instances: {sum(v.feasible for v in verdicts)} of 100 feasible, {100 - len(missed)} optimal", *missed)
    if folder:
        optima = {name: cost for name, cost in known_in(folder).items() if name.startswith("crossdock10/")}
        results = [(jr.solve(folder / name), cost) for name, cost in optima.items()]
        optimal = sum(result.feasible and abs(result.cost.total - best) < 1e-6 for result, best in results)
        print(f"crossdock10: {optimal} of {len(optima)} optimal")
        print(f"published solutions that the checker prices alike: {reproduced(folder)}")


if __name__ == "__main__":
    main()
