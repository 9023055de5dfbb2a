import csv
import json
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute import plotting
from jaxroute.report.plan.labels import labels_that_fit
from tests.conftest import ROOT
from tests.model import test_consignments
from tests.model.test_checker import bakery_plan
from tests.study.test_sweeps import STUDY

BROWSER = shutil.which("google-chrome") or shutil.which("chromium")
NAMES = {"A": "<img src=x onerror=alert(1)>", "B": "=1+1", "C": "[red]大连\x1b[31m", "Hub": r"$\frac$"}


@pytest.fixture
def unruly(bakery, tmp_path):
    """The paths of an instance and a plan whose names try to be something else than text."""
    for name, data in (("instance", bakery), ("plan", {"format": "jaxroute-plan/1", **bakery_plan()})):
        text = json.dumps(data)
        for old, new in NAMES.items():
            text = text.replace(f'"{old}"', json.dumps(new))
        (tmp_path / f"{name}.json").write_text(text)
    return tmp_path / "instance.json", tmp_path / "plan.json"


def test_route_sheets(cli, unruly, tmp_path):
    for name in ("sheets.csv", "sheets.xlsx"):
        assert cli("report", *unruly, "--out", name).exit_code == 0
    with (tmp_path / "sheets.csv").open(encoding="utf-8-sig") as file:
        late = next(row for row in csv.DictReader(file) if row["minutes_late"])
    assert [late[key] for key in ("route", "stop", "site", "arrive", "latest", "tonnes.flour")] == [
        "delivery 1",
        "2",
        "'=1+1",
        "01:15",
        "01:10",
        "2.0",
    ]
    assert "=1+1" in [
        row[3]
        for row in CalamineWorkbook.from_path(tmp_path / "sheets.xlsx")
        .get_sheet_by_name("stops", load_merged_cells=False)
        .to_python()
    ]


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.attributes, self.text = [], set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.names.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_names_and_notes_stay_text_in_the_page(unruly, tmp_path):
    note = '</script><script>alert(1)</script>" onmouseover="x'
    changes = {"customers.*.notes": {"<blink>": note}, "vehicles.*.notes": note, "name": "</title><marquee>"}
    jr.write_report(jr.read(unruly[0], set=changes), unruly[1], tmp_path / "page.html")
    page = Tags((tmp_path / "page.html").read_text())
    assert (page.names.count("script"), {"img", "blink", "marquee"} & set(page.names)) == (1, set())
    assert not {"onerror", "onmouseover"} & page.attributes
    assert NAMES["A"] in page.text
    assert f"<blink>: {note}" in page.text


def test_notes_reach_every_report(tmp_path):
    instance = jr.read("ruhr", set={"customers.Essen.notes.Address": "1 Quay", "vehicles.*.notes.Driver": "agency"})
    ends = dict.fromkeys(("start", "end"), instance.docks[0].id)
    plan = jr.Plan(deliveries=[{"vehicle": instance.vehicles[0].id, **ends, "stops": [{"customer": "Essen"}]}])
    for suffix in ("html", "csv", "geojson", "xlsx"):
        jr.write_report(instance, plan, path := tmp_path / f"a.{suffix}")
        cells = (
            CalamineWorkbook.from_path(path).get_sheet_by_name("stops", load_merged_cells=False).to_python()
            if suffix == "xlsx"
            else None
        )
        text = str(cells or path.read_text())
        assert ("1 Quay" in text, "agency" in text) == (True, True)


def test_litres_need_a_curb_weight_to_be_headlined(tmp_path):
    for weight, is_shown in ((0, False), (2, True)):
        instance = jr.read("fan2023", set={"vehicles.*.curb_weight": weight})
        jr.write_report(instance, "fan2023.best", tmp_path / "a.html")
        assert ("litres" in (tmp_path / "a.html").read_text()) == is_shown


def test_names_on_a_map_never_overlap():
    pixels = np.array([[50.0, 50], [52, 52], [54, 50], [50, 54], [53, 53], [55, 55], [200, 200]])
    labels = labels_that_fit([f"site {number}" for number in range(7)], pixels, 1, (300, 300), 10)
    sites = [label.site for label in labels]
    assert (sites[0], sites[-1]) == (0, 6)
    assert len({(label.right, label.above) for label in labels[:-1]}) == len(labels) - 1 < 6


def test_names_do_not_style_the_terminal(cli, unruly):
    assert "[red]大连\\x1b[31m" in cli("check", *unruly).stdout


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml")])
def test_maps(unruly, tmp_path, suffix, start):
    jr.write_report(*unruly, tmp_path / f"map{suffix}")  # read as mathematics, the dock's name would raise
    assert (tmp_path / f"map{suffix}").read_bytes().startswith(start)


def test_a_map_without_coordinates(tmp_path):
    jr.write_report(ROOT / "tests/priced/matrix.json", ROOT / "tests/priced/matrix.plan.json", tmp_path / "map.svg")
    assert ElementTree.parse(tmp_path / "map.svg").getroot().tag.endswith("svg")
    assert "derived from the distance matrix" in (tmp_path / "map.svg").read_text()


def test_geojson(tmp_path):
    jr.write_report(ROOT / "tests/priced/globe.json", ROOT / "tests/priced/globe.plan.json", tmp_path / "map.geojson")
    shapes = [feature["geometry"] for feature in json.loads((tmp_path / "map.geojson").read_text())["features"]]
    assert [shape["type"] for shape in shapes] == ["Point"] * 9 + ["LineString"] * 9
    assert shapes[0]["coordinates"] == shapes[9]["coordinates"][0] == [113.298, 23.3604]


def test_a_report_lists_broken_rules(cli, tmp_path):
    assert (
        cli(
            "report", ROOT / "tests/priced/broken.json", ROOT / "tests/priced/broken.plan.json", "--out", "a.html"
        ).exit_code
        == 1
    )
    assert "is overloaded by 0.2 t" in (tmp_path / "a.html").read_text()


def test_plots_draw_on_the_given_axes_and_a_result_shows_itself(fan):
    result, axes = jr.solve(fan, seeds=3, generations=4), Figure().subplots(4)
    drawn = [
        plotting.plot_map(fan, result.best, ax=axes[0]),
        plotting.plot_timeline(fan, result.best, ax=axes[1]),
        plotting.plot_convergence(result.history, ax=axes[2]),
        plotting.plot_seeds(result.runs, ax=axes[3]),
    ]
    assert drawn == list(axes)
    assert len(axes[0].lines) == 2 * len(result.best.deliveries)
    assert sum(bar.get_height() for bar in axes[3].patches) == 3
    assert f"{result.cost.total:,.2f}" in result._repr_html_()


@pytest.mark.skipif(not BROWSER, reason="there is no Chrome or Chromium on the PATH to open the reports in")
def test_the_pages_in_a_browser(cli, unruly, tmp_path):
    from playwright.sync_api import sync_playwright

    (tmp_path / "study.toml").write_text(STUDY.replace("=dear", NAMES["A"]))
    assert cli("sweep", "study.toml", "--out", "sweep", "--seeds", 2).exit_code == 0
    assert (
        cli("solve", "fan2023", "--generations", 4, "--seeds", 2, "--report", "fan.html", "--out", "fan.json").exit_code
        == 0
    )
    assert cli("report", *unruly, "--out", "unruly.html").exit_code == 0
    jr.write_report(test_consignments.carrier(), test_consignments.plan(), tmp_path / "carrier.html")
    complaints, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(viewport={"width": 390, "height": 800})
        page.on("console", lambda message: complaints.append(message.text) if message.type == "error" else None)
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))

        def visit(name):
            page.goto((tmp_path / name).as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert page.locator("img").count() == 0

        visit("fan.html")
        page.get_by_role("button", name="delivery 2").click()
        stops = [stop.customer for stop in jr.read_plan(tmp_path / "fan.json").deliveries[1].stops]
        assert [name.strip() for name in page.locator("#chosen td:nth-child(2)").all_inner_texts()[1:-1]] == stops
        assert page.locator("#map .chosen circle").count() == len(stops)
        visit("unruly.html")
        assert all(name in page.inner_text("body") for name in (NAMES["A"], "大连"))
        visit("carrier.html")
        page.locator("[data-follows]", has_text="noon").click()
        assert page.locator("#map .trunk.chosen").count() == 1
        titles = page.locator("#chosen h3").all_inner_texts()
        assert [title.partition(":")[0] for title in titles] == ["pickup 1", "delivery 2"]
        visit("sweep/report.html")
        assert NAMES["A"] in page.inner_text("table")
        assert page.locator("figure svg").count() >= 3
    assert complaints == []
    assert [url.rpartition("/")[2] for url in requests] == ["fan.html", "unruly.html", "carrier.html", "report.html"]
