"""Draws the manual's pictures of studies and doors."""

import argparse
import tempfile
from pathlib import Path

from door_queues import DOOR_TIMES
from matplotlib.figure import Figure
from measuring import ROOT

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


def study(figure: Figure, folder: Path) -> None:
    sweep, (left, right) = jr.sweep(FLEETS, folder / "fleets"), figure.subplots(1, 2)
    plotting.plot_response(sweep, LARGE, left)
    plotting.plot_heat_map(sweep, LARGE, SMALL, right)


def doors(figure: Figure, _: Path) -> None:
    instance = jr.read("metro60", set=DOOR_TIMES | {OUTBOUND: 2})
    plotting.plot_doors(instance, jr.solve(instance).best, figure.subplots())


def doors_study(figure: Figure, folder: Path) -> None:
    sweep = jr.sweep("doors", folder / "doors")
    for scenario, part in zip(dict.fromkeys(row["scenario"] for row in sweep.summary), figure.subfigures(2)):
        part.suptitle(scenario)
        for measure, ax in zip(("total", "late_minutes", "queue_minutes"), part.subplots(1, 3)):
            plotting.plot_heat_map(sweep.where({"scenario": scenario}), OUTBOUND, INBOUND, ax, measure=measure)


PICTURES = {"study": (study, (11, 4)), "doors": (doors, (9, 3)), "doors_study": (doors_study, (13, 6.5))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", nargs="+", choices=PICTURES, default=list(PICTURES))
    parser.add_argument("--folder", type=Path, help="keeps the studies, so that they are run only once")
    arguments = parser.parse_args()
    for name in arguments.names:
        draw, size = PICTURES[name]
        with tempfile.TemporaryDirectory() as scratch:
            draw(figure := Figure(figsize=size, layout="constrained"), arguments.folder or Path(scratch))
        figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
