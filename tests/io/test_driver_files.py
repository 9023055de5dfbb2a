"""A driver's day in tables, in written files and in VRPLIB's backhaul files."""

import json
import re

import pytest

import jaxroute as jr
from tests.conftest import ROOT
from tests.io.test_planners_tables import day, heard
from tests.tiny import tiny_driver

DRIVER = ROOT / "tests" / "priced" / "driver.json"
LUNCH, DAY_WITH_LUNCH = (None, None, ((750, 810),)), (480, 1020, ((750, 810),))


def first_row(cells):
    return {header: [cell, None] for header, cell in cells.items()}


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        *(({"Window": text}, DAY_WITH_LUNCH) for text in ("8:00-12:30, 13:30-17:00", "13:30-17:00 / 08:00-12:30")),
        *(({"Opening hours": text}, DAY_WITH_LUNCH) for text in ("8-12:30 & 1:30-5pm", "8am-5pm (closed 12:30-1:30)")),
        ({"Hours": "8-12 and 2-5"}, (480, 1020, ((720, 840),))),
        ({"Window 1": "8:00-12:30", "Window 2": "13:30-17:00"}, DAY_WITH_LUNCH),
        ({"Morning": "8:00-12:30", "Afternoon": "13:30-17:00"}, DAY_WITH_LUNCH),
        ({"From": "8:00", "To": "12:30", "From 2": "13:30", "To 2": "17:00"}, DAY_WITH_LUNCH),
        ({"TW1 start": "8:00", "TW1 end": "12:30", "TW2 start": "13:30", "TW2 end": "17:00"}, DAY_WITH_LUNCH),
        ({"Open AM": "8:00", "Close AM": "12:30", "Open PM": "13:30", "Close PM": "17:00"}, DAY_WITH_LUNCH),
        ({"Window 1": None, "Window 2": "13:30-17:00"}, (810, 1020, ())),
        *(({header: "12:30-13:30"}, LUNCH) for header in ("closed", "Shut", "HGV ban", "Do not deliver", "Sperrzeit")),
        *(({"Closed for lunch": text}, LUNCH) for text in ("12.30 - 1.30", "1230-1330", "750-810")),
        *(({f"{word} from": "12:30", f"{word} to": "13:30"}, LUNCH) for word in ("Closed", "No access", "Lunch")),
        ({"Notes": "Ring first; closed for lunch 12:30-13:30."}, LUNCH),
        ({"Comment": "No deliveries 8:15-9:00 or 15:00-15:30"}, (None, None, ((495, 540), (900, 930)))),
        ({"School run": "8:15-9:00", "Lunch": "1-2"}, (None, None, ((495, 540), (780, 840)))),
        ({"Curfew": "22:00-7:00"}, (None, None, ((-120, 420), (1320, 1860)))),
        ({"Finish by": "12:00", "Service (min)": 25}, (None, 695, ())),
        ({"Window": "8:00-11:00", "Must be done by": "12:00", "Service (min)": 20}, (480, 660, ())),
    ],
    ids=str,
)
def test_hours_as_people_write_them(tmp_path, cells, hours):
    first, other = jr.read(day(tmp_path, first_row(cells)), strict=True).customers
    assert (first.earliest, first.latest, first.closed) == hours
    assert (other.earliest, other.latest, other.closed) == (None, None, ())


@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        *(({"Break": text}, {"breaks": ((690, 810, 45),)}) for text in ("45 min 11:30-13:30", "11:30-13:30 (45 mins)")),
        ({"Breaks": "15 min at 9:30; 1 h between 12 and 2pm"}, {"breaks": ((570, 570, 15), (720, 840, 60))}),
        ({"Break (min)": 45, "Break window": "11:30-13:30"}, {"breaks": ((690, 810, 45),)}),
        ({"Break length": "0:45", "Break from": "11:30", "Break to": "13:30"}, {"breaks": ((690, 810, 45),)}),
        ({"Lunch": "12:00-12:30"}, {"breaks": ((720, 720, 30),)}),
        ({"Break after (h)": 8, "Break (min)": 30}, {"max_driving": 480, "rest": 30, "breaks": ()}),
        ({"Driver's hours": "6:00-15:00"}, {"starts": 360, "ends": 900}),
        ({"Driver's hours": 9}, {"max_duration": 540}),
        ({"Time factor": 1.2}, {"time_factor": 1.2}),
    ],
    ids=str,
)
def test_a_drivers_duties_as_people_write_them(tmp_path, cells, fields):
    van, other = jr.read(day(tmp_path, fleet=first_row(cells)), strict=True).vehicles
    assert {field: getattr(van, field) for field in fields} == fields
    assert (other.breaks, other.max_driving) == ((), None)


@pytest.mark.parametrize(
    ("orders", "fleet", "words"),
    [
        ({}, {"Break (min)": 45}, "lacks its length or when it may begin"),
        ({}, {"Max driving hours": 9}, "between two rests"),
        ({}, {"Daily driving limit (h)": 9}, "no rule for a whole day's driving"),
        ({}, {"Shift": "6:00-10:00, 14:00-18:00"}, "'Shift'"),
        ({}, {"profile": "heavy"}, "no profile has matrices"),
        ({"closed": "Sundays"}, {}, "'closed'"),
        ({"Notes": "Closed 12-1, and after 4pm"}, {}, "further time"),
    ],
    ids=str,
)
def test_what_is_no_rule_gets_a_warning(tmp_path, orders, fleet, words):
    assert re.search(f"Warning.*{words}", heard(day(tmp_path, first_row(orders), first_row(fleet)))[1])


@pytest.mark.parametrize(
    ("orders", "fleet", "words"),
    [
        ({"Closed": "13:30-12:30"}, {}, r"row 2 \(id 'Shop'\), closed \(cell E2\): a period's end \(12:30"),
        ({"Window": "12:40-13:00", "Closed": "12:30-13:30"}, {}, "'Shop'.*covers the whole window 12:40-13:00"),
        ({"Closed from": "12:30", "Closed to": "  "}, {}, None),
        ({}, {"Shift": "6:00-11:00", "Break": "45 min 11:30-13:30"}, "'Van'.*11:30-13:30 fits in no shift"),
    ],
    ids=str,
)
def test_bad_hours_are_named(tmp_path, orders, fleet, words):
    orders = first_row(orders) | ({} if words else {"Closed to": [None, "13:30"]})
    with pytest.raises(jr.InputError, match=words or "'Shop'.*only one end of a period"):
        jr.read(day(tmp_path, orders, first_row(fleet)))


@pytest.mark.parametrize(
    "orders", [{"C/D": ["D", "C"]}, {"Type": ["Drop off", "Pick up"]}, {"Collection?": ["no", "yes"]}], ids=str
)
def test_a_row_that_is_marked_as_a_collection_hands_its_goods_back(tmp_path, orders):
    customers = jr.read(day(tmp_path, orders), strict=True).customers
    assert [(row.demand.total, row.collect) for row in customers] == [(0.4, 0), (0, 0.3)]


def test_columns_for_returns(tmp_path):
    orders = {"Returns (kg)": [50, None], "Empty pallets": [2, 1], "Set-up (min)": [5, None]}
    first, other = jr.read(day(tmp_path, orders, {"Pallets": [4, 6]}), strict=True).customers
    assert (first.demand.total, first.collect, first.setup, dict(other.collect_space)) == (0.4, 0.05, 5, {"pallets": 1})


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
def test_an_instance_reads_back(tmp_path, suffix):
    odd = {
        "customers.A.closed": [[-30.5, -10], [1e-7, 0.25]],
        "vehicles.van.breaks": "7.5 min -20.25-1230",
        "clock": True,
    }
    for instance in (jr.read(DRIVER), jr.read(DRIVER, set=odd), *map(tiny_driver, range(8))):
        jr.write_instance(instance, path := tmp_path / f"day.{suffix}")
        assert jr.read(path) == instance


def test_a_profiles_matrix_may_be_a_file(tmp_path):
    data = json.loads(DRIVER.read_text())
    lorry = data["network"]["profiles"]["lorry"]
    (tmp_path / "lorry.csv").write_text("\n".join(",".join(map(str, row)) for row in lorry["distance"]))
    lorry["distance"] = "lorry.csv"
    (tmp_path / "day.json").write_text(json.dumps(data))
    assert jr.read(tmp_path / "day.json") == jr.read(DRIVER)


BACKHAULS = """NAME : back
TYPE : VRPB
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 0 30
3 40 30
4 40 0
DEMAND_SECTION
1 0
2 6
3 0
4 4
BACKHAUL_SECTION
1 0
2 0
3 9
4 0
DEPOT_SECTION
1
-1
EOF
"""


def test_a_backhaul_file_and_its_solution(tmp_path):
    (tmp_path / "back.vrp").write_text(BACKHAULS)
    for route, cost, feasible in (("1 3 2", 160, True), ("1 2 3", 140, False)):
        (tmp_path / "back.sol").write_text(f"Route #1: {route}\nCost {cost}\n")
        verdict = jr.check(tmp_path / "back.vrp", tmp_path / "back.sol")
        assert (verdict.cost.total, verdict.feasible) == (cost, feasible)
