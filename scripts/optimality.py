"""The default search against the exhaustive enumerator on tiny instances, and on files with known optima."""

import argparse
import itertools
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from measuring import ROOT, known_in, known_rows

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.problem.shape import Shape

sys.path.insert(0, str(ROOT))
from tests import consignment_enumerator, dock_enumerator, driver_enumerator
from tests.enumerator import optimum
from tests.searching import outcomes
from tests.tiny import (
    CONSIGNED_DRIVER_SHAPE,
    CONSIGNED_SHAPE,
    DRIVER_SHAPE,
    FULL_SHAPE,
    ONE_FLEET_SHAPE,
    TINY_SHAPE,
    tiny_collections,
    tiny_consigned,
    tiny_consigned_driver,
    tiny_day,
    tiny_dock,
    tiny_driver,
    tiny_fleet,
    tiny_instance,
    tiny_prizes,
    tiny_traffic,
)

FIRST_SEED = 1000  # the tests and the tuning use lower ones
COUNT, BATCH, TOLERANCE = 100, 20, 1e-4
KINDS = {
    "plain": (tiny_instance, TINY_SHAPE, lambda instance, _: optimum(instance)),
    "day": (tiny_day, FULL_SHAPE, lambda instance, _: optimum(instance)),
    "prizes": (tiny_prizes, FULL_SHAPE, lambda instance, _: optimum(instance)),
    "dock": (tiny_dock, FULL_SHAPE, dock_enumerator.optimum),
    "collections": (tiny_collections, FULL_SHAPE, dock_enumerator.optimum),
    "consigned": (tiny_consigned, CONSIGNED_SHAPE, consignment_enumerator.optimum),
    "fleet": (tiny_fleet, ONE_FLEET_SHAPE, consignment_enumerator.optimum),
    "driver": (tiny_driver, DRIVER_SHAPE, driver_enumerator.optimum),
    "traffic": (tiny_traffic, DRIVER_SHAPE, driver_enumerator.optimum),
    "consigned-driver": (tiny_consigned_driver, CONSIGNED_DRIVER_SHAPE, driver_enumerator.optimum),
}


def reproduced(folder: Path) -> str:
    solved = [(folder / row["file"], row) for row in known_rows(folder) if row.get("solution_file")]
    costs = [
        (jr.check(path, path.parent / row["solution_file"]).cost.total, row["solution_cost"]) for path, row in solved
    ]
    return f"{sum(abs(ours - float(theirs)) < 1e-3 for ours, theirs in costs)} of {len(solved)}"


def searched(draw: Callable[[int], jr.Instance], shape: Shape) -> Iterator[tuple[jr.Instance, float]]:
    """Each instance with the cost of the plan found for it, if any."""
    for first in itertools.count(FIRST_SEED, BATCH):
        instances = [draw(seed) for seed in range(first, first + BATCH)]
        possible = [instance for instance in instances if not causes_of_impossibility(instance)]
        verdicts = [outcome.verdict for outcome in outcomes(possible, shape=shape)]
        yield from zip(possible, (verdict.cost.total if verdict.feasible else math.inf for verdict in verdicts))


def against_enumeration(
    draw: Callable[[int], jr.Instance], shape: Shape, enumerated: Callable[[jr.Instance, float], float | None]
) -> str:
    """On the first hundred that have a plan. The enumerator may pass over plans that are dearer than the search's."""
    runs = (
        (instance.name, cost, enumerated(instance, cost + 10 * TOLERANCE)) for instance, cost in searched(draw, shape)
    )
    have_plans = ((name, cost, least) for name, cost, least in runs if least is not None or cost < math.inf)
    chosen = list(itertools.islice(have_plans, COUNT))
    # In traffic, the best departures may lie between those that the enumerator tries.
    better = [name for name, _, least in chosen if least is None and draw is tiny_traffic]
    missed = [
        f"{name} ({cost:g} for {least})"
        for name, cost, least in chosen
        if name not in better and (least is None or abs(cost - least) > TOLERANCE)
    ]
    feasible = sum(cost < math.inf for _, cost, _ in chosen)
    off_grid = f" ({len(better)} cheaper than any on the grid)" * bool(better)
    return " ".join([f"{feasible} of {COUNT} feasible, {COUNT - len(missed)} optimal{off_grid}", *missed])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with best_known.csv, which lists crossdock10/*.json")
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    folder = arguments.folder
    warnings.simplefilter("ignore", jr.JaxrouteWarning)  # random instances look like slips
    for name in arguments.kinds:
        print(f"{name}:", against_enumeration(*KINDS[name]), flush=True)
    if folder:
        optima = {name: cost for name, cost in known_in(folder).items() if name.startswith("crossdock10/")}
        results = [(jr.solve(folder / name), cost) for name, cost in optima.items()]
        optimal = sum(result.feasible and abs(result.cost.total - best) < 1e-6 for result, best in results)
        print(f"crossdock10: {optimal} of {len(optima)} optimal")
        print(f"published solutions that the checker prices alike: {reproduced(folder)}")


if __name__ == "__main__":
    main()
