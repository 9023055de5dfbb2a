"""Consignments and trunks in tables, Wen's files, plan files and reports."""

import json

import pytest
from python_calamine import CalamineWorkbook

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from tests.model.test_consignments import CARRIER, carrier, plan
from tests.report.test_reports import Tags
from tests.tiny import tiny_consigned, tiny_fleet

ORDERS = "2 33 6 22 60 10 1\n0 0 0 0 0 0\n1 30000 0 0 40000 4\n2 3000 4000 -6000 8000 7\n"
WINDOWS = "600 720 360 480\n500 620 370 490\n"


def with_jobs(folder, jobs, **tables):
    for name, text in {"customers": jobs, **tables}.items():
        (folder / f"{name}.csv").write_text(text)
    own = {name: f"{name}.csv" for name in ("customers", *tables)}
    data = {"format": "jaxroute-instance/1", "docks": CARRIER["docks"], "vehicles": CARRIER["vehicles"]} | own
    (folder / "day.json").write_text(json.dumps(data))
    return jr.read(folder / "day.json", strict=True)


@pytest.mark.parametrize(
    "jobs",
    [
        "Job,Consignor,Collection x,Collection y,Collection window,Delivery x,Delivery y,Delivery window,Weight (kg)\n"
        "A,Mill,1,2,7:00-9:00,3,4,10:00-15:00,500\n",
        "Con No,Sender,From X,From Y,Pickup from,Pickup until,To X,To Y,Deliver from,Deliver by,Tonnes\n"
        "A,Mill,1,2,7:00,9:00,3,4,10:00,15:00,0.5\n",
        "id,supplier,pickup_x,pickup_y,pickup_earliest,pickup_latest,x,y,earliest,latest,demand\n"
        "A,Mill,1,2,420,540,3,4,600,900,0.5\n",
    ],
)
def test_a_job_has_both_ends_in_one_row(tmp_path, jobs):
    instance = with_jobs(tmp_path, jobs)
    (mill,), (job,) = instance.suppliers, instance.customers
    assert (mill.id, mill.x, mill.y, mill.earliest, mill.latest) == ("Mill", 1, 2, 420, 540)
    assert (job.supplier, job.x, job.y, job.earliest, job.latest, job.demand.total) == ("Mill", 3, 4, 600, 900, 0.5)


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteNote")
def test_jobs_share_a_supplier_only_at_one_place_and_window(tmp_path):
    rows = "A,Mill,1,2,7:00-9:00", "B,Mill,1,2,7:00-9:00", "C,Mill,1,2,13:00-14:00", "D,,5,6,", "E,West,,,"
    headers = "Job,Consignor,Collection x,Collection y,Collection window,Delivery x,Delivery y,Tonnes\n"
    instance = with_jobs(tmp_path, headers + "".join(f"{row},3,4,1\n" for row in rows))
    assert [job.supplier for job in instance.customers] == ["Mill", "Mill", "Mill (2)", "D (collection)", None]
    assert ([row.latest for row in instance.suppliers], instance.customers[-1].dock) == ([540, 840, None], "West")


def test_a_job_may_name_a_listed_supplier(tmp_path):
    suppliers = "Supplier,x,y\nMill,1,2\n"
    assert with_jobs(tmp_path, "id,Supplier,x,y,Tonnes\nA,Mill,3,4,1\n", suppliers=suppliers).consignments
    with pytest.raises(jr.InputError, match=r"customers.csv.*row 2.*unknown supplier 'Mil'; did you mean 'Mill'"):
        with_jobs(tmp_path, "id,Supplier,x,y,Tonnes\nA,Mil,3,4,1\n", suppliers=suppliers)


def test_a_bad_cell_of_a_collection_is_named(tmp_path):
    with pytest.raises(jr.InputError, match=r"customers.csv.*row 2.*soon"):
        with_jobs(tmp_path, "Job,pickup_x,pickup_y,pickup_latest,x,y,Tonnes\nA,1,2,soon,3,4,1\n")


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteNote")
def test_a_row_of_totals_is_no_trunk(tmp_path):
    trunks = "Trunk,From,To,Departs,Arrives,Cost\nnoon,West,East,12:00,14:00,50\nTotal,,,,,50\n"
    instance = with_jobs(tmp_path, "Job,pickup_x,pickup_y,x,y,Tonnes\nA,1,2,3,4,1\n", trunks=trunks)
    assert [(own.id, own.arrives, own.cost) for own in instance.trunks] == [("noon", 840, 50)]


def test_the_bundled_carrier():
    instance = jr.read("pennine", strict=True)
    assert len(instance.consignments) == len(instance.customers) > len(instance.suppliers)
    assert [(own.start, own.departs, own.capacity, own.space["pallets"]) for own in instance.trunks] == [
        ("Leeds", 615, 24, 26),
        ("Warrington", 615, 24, 26),
    ]


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
def test_every_field_survives_conversion(tmp_path, suffix):
    for instance in (carrier(), jr.read("pennine"), *map(tiny_consigned, range(8)), *map(tiny_fleet, range(3))):
        jr.write_instance(instance, tmp_path / f"day.{suffix}")
        assert jr.read(tmp_path / f"day.{suffix}") == instance


def test_a_written_plan_is_the_same_plan(tmp_path):
    jr.write_plan(carrier(), plan(), tmp_path / "plan.json")
    assert jr.read_plan(tmp_path / "plan.json") == plan()
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["trunks"] == [{"trunk": "noon", "customers": ["C"], "load": 1, "cost": 50}]


def test_wens_files(tmp_path):
    (tmp_path / "day.txt").write_text(ORDERS)
    (tmp_path / "day_tw.txt").write_text(WINDOWS)
    instance = jr.read(tmp_path / "day.txt")
    job, source = instance.customers[0], instance.suppliers[0]
    assert (job.x, job.y, job.earliest, source.x, source.y, source.latest) == (30, 0, 600, 0, 40, 480)
    routes = jr.Plan(
        pickups=[
            {"vehicle": "V1", "tour": 1, "dock": "0", "stops": [{"supplier": "P1", "customer": "1"}]},
            {"vehicle": "V1", "dock": "0", "door": 2, "stops": [{"supplier": "P2", "customer": "2"}]},
        ],
        deliveries=[{"vehicle": "V1", "tour": 1, "start": "0", "end": "0", "stops": [{"customer": n} for n in "21"]}],
    )
    verdict = jr.check(instance, routes)
    assert (verdict.feasible, verdict.deliveries[0].at_door) == (True, (440, 440 + 10 + 7))
    assert verdict.cost.total == pytest.approx(80 + 20 + 5 + (27**2 + 4**2) ** 0.5 + 30)


@pytest.mark.parametrize(
    ("orders", "windows", "words"),
    [
        (ORDERS, None, "day.txt: has its windows in day_tw.txt, which is missing"),
        (ORDERS, WINDOWS.splitlines()[0], "day_tw.txt: has 1 lines for 2 orders"),
        (ORDERS.replace("2 33", "3 33"), WINDOWS, "line 1.*announces 3 orders, but 2 follow"),
        (ORDERS.replace(" 7\n", " 7 1\n"), WINDOWS, "line 4.*has 7 numbers; give 6"),
    ],
)
def test_broken_files_of_wen(tmp_path, orders, windows, words):
    (tmp_path / "day.txt").write_text(orders)
    if windows:
        (tmp_path / "day_tw.txt").write_text(windows)
    with pytest.raises(jr.InputError, match=words):
        jr.read(tmp_path / "day.txt")


def test_a_generated_day(cli):
    assert cli("generate", "--customers", 60, "--docks", 2, "--consignments", "--out", "day.xlsx").exit_code == 0
    instance = jr.read("day.xlsx", strict=True)
    assert (len(instance.consignments), instance.has_one_fleet, len(instance.trunks)) == (60, True, 2)
    assert not causes_of_impossibility(instance)


def test_each_dock_gets_a_transfer_list(tmp_path):
    jr.write_report(carrier(), plan(), tmp_path / "day.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "day.xlsx")
    assert [row[:8] for row in book.get_sheet_by_name("transfers", load_merged_cells=False).to_python()] == [
        ["dock", "consignment", "off", "from door", "unloaded", "onto", "to door", "by"],
        ["West", "B", "pickup 2", "in 1", "01:44", "delivery 1", "out 1", "01:49"],
        ["West", "C", "pickup 1", "in 1", "01:22", "trunk noon", "", "02:00"],
        ["East", "C", "trunk noon", "", "03:20", "delivery 2", "out 1", "03:25"],
    ]
    assert [row[-1] for row in book.get_sheet_by_name("consignments", load_merged_cells=False).to_python()] == [
        "stays aboard",
        True,
        False,
        False,
    ]


def test_the_page_follows_a_consignment(tmp_path):
    name = "<b>noon"
    instance = jr.Instance(**json.loads(json.dumps(CARRIER).replace("noon", name)))
    jr.write_report(instance, plan(trunks=[{"trunk": name, "customers": ["C"]}]), tmp_path / "day.html")
    text = " ".join(Tags((tmp_path / "day.html").read_text()).text.split())
    assert (
        f"C 00:30 Mill pickup 1 01:22 West in 1 02:00\N{EN DASH}03:20 {name} 03:25 East out 1 delivery 2 04:07" in text
    )
    assert all(words in text for words in ("stays aboard at West", "Transfers at East"))


def test_the_terminal_and_the_map_show_the_trunks(cli, tmp_path):
    jr.write_instance(carrier(), tmp_path / "day.json")
    jr.write_plan(carrier(), plan(), tmp_path / "plan.json")
    assert "noon" in cli("check", "day.json", "plan.json", "--timetable").stdout
    assert json.loads(cli("check", "day.json", "plan.json", "--json").stdout)["cost"]["kinds"]["trunks"] == 50
