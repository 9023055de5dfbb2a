"""The default search on pickups: public split-delivery files, and Cordeau's multi-depot files mirrored.

FOLDER is as for against_peers.py, with split/ and mdvrp/ in it.
"""

import argparse
from pathlib import Path

from measuring import known_in, machine, report_gaps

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    folder, budget = arguments.folder, (arguments.seconds, arguments.seeds)
    known = known_in(folder)
    print(machine())
    report_gaps(
        "split", [(name, jr.read(folder / name), known[name]) for name in known if name.startswith("split/")], *budget
    )
    report_gaps("mirrored", [(name, mirrored(jr.read(folder / name)), 2 * known[name]) for name in MIRRORED], *budget)


if __name__ == "__main__":
    main()
