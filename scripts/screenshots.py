"""Takes the manual's pictures of the plan's page. Needs chromium; and for the roads, osrm-bindings."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from door_queues import DOOR_TIMES
from measuring import ROOT

import jaxroute as jr

sys.path.insert(0, str(ROOT))
from tests import town

MORNING = 8 * 60  # metro60 counts its minutes from 0
# Each shows only some parts of the page.
HIDDEN = "main > *, .cards, .tiles, .explorer, .chooser, figcaption { display: none; }"
NO_MARGINS = "main { max-width: none; padding: 10px; }"
SIDE_BY_SIDE = """
main { display: grid; grid-template-columns: 630px minmax(0, 1fr); gap: 4px 24px; }
main > .explorer { display: block; grid-area: 1 / 1 / 4 / 2; }
main > .tiles { display: grid; grid-template-columns: repeat(4, 1fr); margin: 0; }
.tiles div:nth-child(n + 5) { display: none; }
main > .timeline, main > .scroll:has(.door-chart) { display: block; }
.door-chart { margin: 0; }
#map { max-height: 565px; }
"""


def plan(page: Path) -> str:
    data = jr.read("metro60", set=DOOR_TIMES | {"docks.*.outbound_doors": 2}).to_dict()
    for dock in data["docks"]:
        dock["opens"] = MORNING
    for customer in data["customers"]:
        customer |= {edge: customer[edge] + MORNING for edge in ("earliest", "latest")}
    jr.write_report(instance := jr.Instance(**data), jr.solve(instance), page)
    return SIDE_BY_SIDE


def day(page: Path) -> str:
    jr.write_report("severn", jr.solve("severn"), page)
    return "main > .timeline, main > .note:has(+ .timeline) { display: block; }"


def consignments(page: Path) -> str:
    jr.write_report("pennine", jr.solve("pennine"), page)
    return "main > .explorer, main > .journeys { display: block; } #map { max-height: 330px; }"


def risks(page: Path) -> str:
    instance = jr.read("severn", set={"uncertainty.travel": 0.3})
    jr.write_report(instance, jr.solve(instance, on_time=0.95, generations=40), page)
    return "main > .cards:has(.risks) { display: grid; } .cards:has(.risks) > :nth-child(n + 3) { display: none; }"


def roads(page: Path) -> str:
    with town.served(town.prepared(page.parent)) as url:
        instance = jr.roads(town.instance("Lighthouse"), url, refresh=True)
        jr.write_report(instance, jr.solve(instance), page, osrm=url, refresh=True)
    return "main > .explorer { display: block; } #map { max-height: none; }"


PICTURES = {
    "plan": (plan, "1320,585"),
    "day": (day, "960,235"),
    "consignments": (consignments, "960,620"),
    "risks": (risks, "1240,410"),
    "roads": (roads, "640,448"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", nargs="+", choices=PICTURES, default=list(PICTURES))
    for name in parser.parse_args().names:
        write, size = PICTURES[name]
        with tempfile.TemporaryDirectory() as scratch:
            style = write(page := Path(scratch, "page.html"))
            page.write_text(f"{page.read_text()}<style>{HIDDEN}{NO_MARGINS}{style}</style>")
            options = "--headless", "--no-sandbox", "--hide-scrollbars", "--force-device-scale-factor=1.5"
            picture = f"--screenshot={ROOT / 'docs' / 'images' / name}.png", f"--window-size={size}"
            subprocess.run(["chromium", *options, *picture, page], check=True, capture_output=True)


if __name__ == "__main__":
    main()
