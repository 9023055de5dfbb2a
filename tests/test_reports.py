import csv
import json
import shutil
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute import plotting
from tests.conftest import ROOT
from tests.test_checker import bakery_plan
from tests.test_sweeps import STUDY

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
        row[3] for row in CalamineWorkbook.from_path(tmp_path / "sheets.xlsx").get_sheet_by_name("stops").to_python()
    ]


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


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no chromium on the PATH to open the reports in")
def test_the_pages_in_a_browser(cli, unruly, tmp_path):
    from playwright.sync_api import sync_playwright

    (tmp_path / "study.toml").write_text(STUDY.replace("=dear", NAMES["A"]))
    assert cli("sweep", "study.toml", "--out", "sweep", "--seeds", 2).exit_code == 0
    assert (
        cli("solve", "fan2023", "--generations", 4, "--seeds", 2, "--report", "fan.html", "--out", "fan.json").exit_code
        == 0
    )
    assert cli("report", *unruly, "--out", "unruly.html").exit_code == 0
    complaints, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 390, "height": 800}
        )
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
        visit("sweep/report.html")
        assert NAMES["A"] in page.inner_text("table")
        assert page.locator("figure svg").count() >= 3
    assert complaints == []
    assert [url.rpartition("/")[2] for url in requests] == ["fan.html", "unruly.html", "report.html"]
