"""Draws the manual's pictures of studies and doors, and prints the table of the bundled study `doors`."""

import argparse
import tempfile
from typing import Any

from matplotlib.figure import Figure
from measuring import ROOT, table

import jaxroute as jr
from jaxroute import plotting

LARGE, SMALL = "vehicles.5t.count", "vehicles.3t.count"
INBOUND, OUTBOUND = "docks.*.inbound_doors", "docks.*.outbound_doors"
FLEETS = {
    "instance": "metro60",
    "seeds": 5,
    "solver": {"generations": 40},
    "grid": {LARGE: range(2, 7), SMALL: [0, 2, 4, 6]},
}


def swept(study: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return jr.sweep(study, folder)


def study(figure: Figure) -> None:
    sweep, (left, right) = swept(FLEETS), figure.subplots(1, 2)
    plotting.plot_response(sweep, LARGE, left)
    plotting.plot_heat_map(sweep, LARGE, SMALL, right)


def doors(figure: Figure) -> None:
    instance = jr.read("metro60", set={"docks.*.load_time": 10, "docks.*.unload_time": 15, OUTBOUND: 2})
    plotting.plot_doors(instance, jr.solve(instance).best, figure.subplots())


def doors_study(figure: Figure) -> None:
    sweep = swept("doors")
    for scenario, part in zip(dict.fromkeys(row["scenario"] for row in sweep.summary), figure.subfigures(2)):
        part.suptitle(scenario)
        for measure, ax in zip(("total", "late_minutes", "queue_minutes"), part.subplots(1, 3)):
            plotting.plot_heat_map(sweep.where({"scenario": scenario}), OUTBOUND, INBOUND, ax, measure=measure)
    columns = ["scenario", INBOUND, OUTBOUND, "mean", "spread", "mean_late_minutes", "mean_queue_minutes"]
    print(table(columns, [[row[column] for column in columns] for row in sweep.summary]))


PICTURES = {"study": (study, (11, 4)), "doors": (doors, (9, 3)), "doors_study": (doors_study, (13, 6.5))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", nargs="+", choices=PICTURES, default=list(PICTURES))
    for name in parser.parse_args().names:
        draw, size = PICTURES[name]
        draw(figure := Figure(figsize=size, layout="constrained"))
        figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
