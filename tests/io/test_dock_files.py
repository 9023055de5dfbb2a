"""Time at the dock in tables, plan files and reports."""

import json

import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute import plotting
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.working_day import rules_of_the_day
from tests.model.test_dock_rules import EGGS, FLOUR, HUB, MORE_FLOUR, hub, plan, truck
from tests.report.test_reports import Tags
from tests.tiny import tiny_dock


@pytest.mark.parametrize(
    ("docks", "suppliers"),
    [
        ("Loading time (min),Unloading time (min)\n12,20", "Opens,Closes,Loading (min)\n6:00,14:30,7"),
        ("Load (h),Unload minutes\n0.2,20", "Opening hours,Service\n6:00-14:30,7"),
        ("Ladezeit,Entladezeit\n12,20", "From,To,Standzeit\n6:00,14:30,7"),
    ],
)
def test_the_headers_that_planners_use(tmp_path, docks, suppliers):
    for name, (headers, cells), start in (
        ("docks", docks.split("\n"), "Hub,0,0"),
        ("suppliers", suppliers.split("\n"), "Mill,9,9"),
    ):
        more = (",supply.flour,supply.eggs", ",4,1") if name == "suppliers" else ("", "")
        (tmp_path / f"{name}.csv").write_text(f"id,x,y,{headers}{more[0]}\n{start},{cells}{more[1]}\n")
    data = HUB | {"format": "jaxroute-instance/1", "docks": "docks.csv", "suppliers": "suppliers.csv"}
    (tmp_path / "hub.json").write_text(json.dumps(data))
    instance = jr.read(tmp_path / "hub.json", strict=True)
    (dock,), (mill,) = instance.docks, instance.suppliers
    assert (dock.load_time, dock.unload_time, mill.earliest, mill.latest, mill.service) == (12, 20, 360, 870, 7)
    assert instance.clock


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
def test_every_field_survives_conversion(tmp_path, suffix):
    for instance in (hub(**{"suppliers.Mill.earliest": "-1:30"}), *map(tiny_dock, range(8))):
        jr.write_instance(instance, tmp_path / f"hub.{suffix}")
        assert jr.read(tmp_path / f"hub.{suffix}") == instance


def test_a_written_plan_keeps_its_departures_and_goods(tmp_path):
    mine = plan([truck(FLOUR, depart=1 / 3), truck(MORE_FLOUR, EGGS)])
    jr.write_plan(hub(), mine, tmp_path / "plan.json")
    again, written = jr.read_plan(tmp_path / "plan.json"), json.loads((tmp_path / "plan.json").read_text())
    assert (again, again.pickups[0].depart) == (mine, 1 / 3)
    assert again != plan([truck(FLOUR, depart=5), truck(MORE_FLOUR, EGGS)])
    stops = [(stop["commodity"], stop["arrive"], stop["leave"]) for stop in written["pickups"][1]["stops"]]
    assert (stops, written["queues"]["queue_minutes"]) == (
        [("flour", 40, 46), ("eggs", 40, 46)],
        pytest.approx(16 + 1 / 3),
    )


def test_a_solution_file_cannot_hold_a_queue(tmp_path):
    instance = jr.Instance(**HUB | {"suppliers": []})
    with pytest.raises(jr.InputError, match="can't hold the order at the doors"):
        jr.write_plan(instance, jr.Plan(deliveries=plan().deliveries), tmp_path / "plan.sol")


def test_a_generated_day(cli):
    assert cli("generate", "--customers", 60, "--dock-times", "--out", "day.xlsx").exit_code == 0
    instance = jr.read("day.xlsx", strict=True)
    assert {"load_time", "unload_time", "latest", "mixed_pickup"} <= rules_of_the_day(instance).keys()
    assert not causes_of_impossibility(instance)


def test_the_dock_staff_get_a_schedule(tmp_path):
    jr.write_report(hub(), plan(), tmp_path / "day.xlsx")
    headers, *rows = (
        CalamineWorkbook.from_path(tmp_path / "day.xlsx")
        .get_sheet_by_name("doors", load_merged_cells=False)
        .to_python()
    )
    shown = ("door", "route", "from", "until", "minutes_queueing", "tonnes.eggs")
    assert [[row[headers.index(name)] for name in shown] for row in rows] == [
        ["in 1", "pickup 1", "01:00", "01:26", "", ""],
        ["in 1", "pickup 2", "01:26", "01:50", "", 1],
        ["out 1", "delivery 1", "01:55", "02:11", "", ""],
        ["out 1", "delivery 2", "02:11", "02:25", 16, 1],
    ]


def test_the_door_chart_shows_who_is_there_and_who_waits(tmp_path):
    ax = plotting.plot_doors(hub(), plan(), ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Hub in 1", "Hub out 1"]
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [(60, 26), (86, 24), (115, 16), (131, 14)]
    assert [list(line.get_xdata()) for line in ax.lines] == [[115, 131, 131], [115, 131]]  # waits; and queues

    name = "<b>$H\\ub$"
    instance = jr.Instance(**json.loads(json.dumps(HUB).replace('"Hub"', json.dumps(name))))
    routes = jr.Plan(**json.loads(json.dumps(plan().to_dict()).replace('"Hub"', json.dumps(name))))
    jr.write_report(instance, routes, tmp_path / "day.html")
    text = Tags((tmp_path / "day.html").read_text()).text
    assert "Vehicles queue for 16 minutes in all; inbound doors are 100% busy" in text
    assert f"{name} out 1" in text


def test_the_terminal_tells_of_the_queues(cli, tmp_path):
    jr.write_instance(hub(), tmp_path / "hub.json")
    jr.write_plan(hub(), plan(), tmp_path / "plan.json")
    output = cli("check", "hub.json", "plan.json", "--timetable").stdout
    assert "flour, eggs" in output
    assert "Vehicles queue for 16 minutes in all" in output
    queues = json.loads(cli("check", "hub.json", "plan.json", "--json").stdout)["queues"]
    assert queues == {"queue_minutes": 16, "inbound_door_use": 1, "outbound_door_use": 1}
