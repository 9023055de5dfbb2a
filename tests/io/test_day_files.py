"""The rules of a working day in tables, benchmark files and reports."""

import csv
import json

import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute import plotting
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.working_day import rules_of_the_day
from tests.io.test_benchmark_formats import CVRP
from tests.model.test_day_rules import day, trip
from tests.report.test_reports import Tags
from tests.tiny import tiny_day


def vrplib(tmp_path, sections, vehicles=2):
    text = CVRP.replace("DEPOT_SECTION", f"{sections}\nDEPOT_SECTION").replace("CAPA", f"VEHICLES: {vehicles}\nCAPA")
    (tmp_path / "day.vrp").write_text(text)
    return jr.read(tmp_path / "day.vrp")


def priced(tmp_path, instance, routes):
    (tmp_path / "day.sol").write_text(routes)
    return jr.check(instance, tmp_path / "day.sol")


def test_prizes_are_skip_costs(tmp_path):
    verdict = priced(tmp_path, vrplib(tmp_path, "PRIZE_SECTION\n1 0\n2 7\n3 11\n4 13"), "Route #1: 1\n")
    assert (verdict.feasible, verdict.cost.total) == (True, 10 + 11 + 13)


def test_reloads_and_release_times(tmp_path):
    instance = vrplib(tmp_path, "RELEASE_TIME_SECTION\n1 0\n2 0\n3 0\n4 50\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1", 1)
    verdict = priced(tmp_path, instance, "Route #1: 1 2 0 3\n")
    assert (verdict.feasible, verdict.cost.total, [each.depart for each in verdict.deliveries]) == (True, 22, [0, 50])
    jr.write_plan(instance, jr.read_plan(tmp_path / "day.sol", instance), tmp_path / "again.sol")
    assert (tmp_path / "again.sol").read_text().startswith("Route #1: 1 2 0 3\n")


def test_allowed_clients(tmp_path):
    instance = vrplib(tmp_path, "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 3\n2 3 4")
    assert priced(tmp_path, instance, "Route #1: 1 2\nRoute #2: 3\n").feasible
    assert len(priced(tmp_path, instance, "Route #1: 3\nRoute #2: 1 2\n").violations) == 2


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 3", "no vehicle may visit node 4"),
        ("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 9\n2 3 4", "a node in VEHICLES_ALLOWED_CLIENTS_SECTION"),
        ("VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n1 1", "lists number 1 twice"),
        ("VEHICLES_RELOAD_DEPOT_SECTION\n1 2\n2 1", "vehicle 1 may reload at some depots only, or at a customer"),
        ("PRIZE_SECTION\n1 5\n2 7\n3 11\n4 13", "depot 1: a prize"),
    ],
)
def test_bad_sections(tmp_path, sections, words):
    with pytest.raises(jr.InputError, match=f"day.vrp.*{words}"):
        vrplib(tmp_path, sections)


def test_the_headers_that_planners_use():
    instance = jr.read("severn", strict=True)
    van, shop = instance.index.vehicles["e-van"], instance.index.customers["Redland Grocer"]
    assert (van.space, van.skills, van.hourly_cost) == ({"pallets": 3}, ("fridge", "old_town"), 15)
    assert (van.starts, van.ends, van.trips, van.reload_time, van.max_distance) == (390, 960, 3, 20, 160)
    assert (shop.space, shop.release, instance.customers[-1].skip_cost) == ({"pallets": 1}, 630, 30)
    assert (instance.vehicles[-1].returns, instance.vehicles[-1].max_stops) == (False, 6)


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
def test_every_field_survives_conversion(tmp_path, suffix):
    for instance in (jr.read("severn"), day(), *map(tiny_day, range(8))):
        jr.write_instance(instance, tmp_path / f"day.{suffix}")
        assert jr.read(tmp_path / f"day.{suffix}") == instance


def test_a_generated_day(cli):
    assert cli("generate", "--customers", 60, "--working-day", "--out", "day.xlsx").exit_code == 0
    instance = jr.read("day.xlsx", strict=True)
    assert {"skip_cost", "space", "skills", "hourly_cost", "starts", "trips"} <= rules_of_the_day(instance).keys()
    assert not causes_of_impossibility(instance)
    assert not rules_of_the_day(jr.generate(60))


@pytest.fixture
def reported():
    """A van reloads from 65 to 75, waits for B's goods until 90 and for B until 150. C is left out."""
    data = day(**{"rules.windows": "hard", "customers.B.release": 90, "customers.B.earliest": 150}).to_dict()
    data["customers"].append({"id": "<b>C", "x": 900, "y": 0, "demand": 1, "skip_cost": 5})
    return jr.Instance(**data), jr.Plan(deliveries=[trip("A"), trip("B")])


def test_sheets_tell_waiting_and_reloading_from_service(reported, tmp_path):
    for name in ("day.csv", "day.xlsx"):
        jr.write_report(*reported, tmp_path / name)
    with (tmp_path / "day.csv").open(encoding="utf-8-sig") as file:
        *stops, left_out = csv.DictReader(file)
    minutes = [[row[f"minutes_{name}"] for name in ("service", "reloading", "waiting")] for row in stops]
    assert [minutes[place] for place in (1, 3, 4)] == [["5.0", "", ""], ["", "10.0", "15.0"], ["", "", "20.0"]]
    assert [(row["tour"], row["trip"]) for row in stops] == [("1", "1")] * 3 + [("1", "2")] * 3
    sheet = (
        CalamineWorkbook.from_path(tmp_path / "day.xlsx")
        .get_sheet_by_name("unserved", load_merged_cells=False)
        .to_python()
    )
    assert sheet[1] == [left_out["site"], left_out["reason"]]
    assert "its skip_cost is only 5" in left_out["reason"]


def test_the_page_and_the_plot_have_a_row_for_each_vehicle(reported, tmp_path):
    jr.write_report(*reported, tmp_path / "day.html")
    text = (tmp_path / "day.html").read_text()
    assert [text.count(mark) for mark in ('data-trips="2"', '<i class="reload"', '<i class="wait"')] == [1, 1, 2]
    assert "<b>C" in Tags(text).text
    assert "its skip_cost is only 5" in Tags(text).text
    assert len(plotting.plot_timeline(*reported, ax=Figure().subplots()).get_yticks()) == 1


def test_a_written_plan_keeps_its_tours_and_reasons(reported, tmp_path):
    jr.write_plan(*reported, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["unserved"][0]["customer"] == "<b>C"
    assert jr.check(reported[0], tmp_path / "plan.json").cost == jr.check(*reported).cost
