"""Draws the picture in docs/sweeps.md."""

import tempfile

from matplotlib.figure import Figure
from measuring import ROOT

import jaxroute as jr
from jaxroute import plotting

LARGE, SMALL = "vehicles.5t.count", "vehicles.3t.count"
STUDY = {
    "instance": "metro60",
    "seeds": 5,
    "solver": {"generations": 40},
    "grid": {LARGE: range(2, 7), SMALL: [0, 2, 4, 6]},
}


def main() -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    with tempfile.TemporaryDirectory() as folder:
        sweep = jr.sweep(STUDY, folder)
    plotting.plot_response(sweep, LARGE, left)
    plotting.plot_heat_map(sweep, LARGE, SMALL, right)
    figure.savefig(ROOT / "docs" / "images" / "study.png", dpi=90)


if __name__ == "__main__":
    main()
