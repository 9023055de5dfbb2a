"""The default search on pickups: public split-delivery files, and Cordeau's multi-depot files mirrored.

FOLDER is as for against_peers.py, with split/ and mdvrp/ in it.
"""

import argparse
from pathlib import Path
from statistics import fmean

from measuring import gap, known_in, machine, table

import jaxroute as jr

MIRRORED = ["mdvrp/p01", "mdvrp/p03", "mdvrp/p04", "mdvrp/p07"]


def mirrored(instance: jr.Instance) -> jr.Instance:
    """With a supplier at each customer and a truck for each van, so that driving a delivery plan twice is a plan."""
    data = instance.to_dict()
    suppliers = [
        {"id": f"S{row.id}", "x": row.x, "y": row.y, "service": row.service, "supply": dict(row.demand)}
        for row in instance.customers
    ]
    trucks = [van | {"id": f"P{van['id']}", "role": "pickup"} for van in data["vehicles"]]
    return jr.Instance(**data | {"suppliers": suppliers, "vehicles": data["vehicles"] + trucks})


def report(title: str, cases: list[tuple[str, jr.Instance, float]], seconds: float, seeds: int) -> None:
    print("\n" + table([title, "reference", "mean gap, %", "worst gap, %"], []), end="")
    means = []
    for name, instance, known in cases:
        jr.solve(instance, generations=1)  # so that no run has to compile
        results = [jr.solve(instance, time_limit=seconds, seed=seed) for seed in range(seeds)]
        gaps = [gap(result.cost.total if result.feasible else float("inf"), known) for result in results]
        means.append(fmean(gaps))
        print(f"| {Path(name).stem} | {known:g} | {means[-1]:.2f} | {max(gaps):.2f} |", flush=True)
    print(f"| **mean** | | {fmean(means):.2f} | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    folder, budget = arguments.folder, (arguments.seconds, arguments.seeds)
    known = known_in(folder)
    print(machine())
    report(
        "split", [(name, jr.read(folder / name), known[name]) for name in known if name.startswith("split/")], *budget
    )
    report("mirrored", [(name, mirrored(jr.read(folder / name)), 2 * known[name]) for name in MIRRORED], *budget)


if __name__ == "__main__":
    main()
