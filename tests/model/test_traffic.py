"""Traffic and fuzzy demand in the checker, the proofs and the files, on days worked out by hand."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxroute as jr
from jaxroute.io.spreadsheets.workbook_writing import instance_sheets, workbook_bytes
from jaxroute.model.departures import with_best_departures
from jaxroute.model.proofs import causes_of_impossibility
from tests.conftest import ROOT
from tests.model.test_drivers_day import BREAK, LUNCH, line, pauses, plan, times

pytestmark = pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
TRAFFIC = ROOT / "tests" / "priced" / "traffic.json"
FUZZY = {"customers.A.demand": {"a": 0.75, "b": 0.25}, "customers.A.demand_low": 0.5, "customers.A.demand_high": 3}


def traffic(*periods):
    return {"network.traffic": [{"starts": starts, "speed_factor": factor} for starts, factor in periods]}


RUSH = traffic((60, 0.5), (120, 1))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (RUSH, [130, 190, 350]),
        (traffic((-5, 2)), [50, 85, 170]),
        (traffic((100, 0.1), (110, 1)), [100, 160, 320]),  # it passes during a service
        (traffic((10, 0.5), (20, 0.25), (40, 4)), [60, 82.5, 130]),
        (RUSH | {"scale.traffic": 0}, [100, 160, 320]),
        (RUSH | {"scale.traffic": 2}, [140, 200, 360]),
        (
            RUSH | {"vehicles.van.max_driving": 100},
            [165, 225, 475],
        ),  # slow minutes count at the wheel, and it rests in the jam
    ],
    ids=str,
)
def test_a_leg_changes_pace_on_the_way(changes, expected):
    assert times(jr.check(line(**changes), plan("AB"))) == pytest.approx(expected)


def test_a_break_in_the_rush_hour_costs_less_of_the_day():
    verdict = jr.check(line(**LUNCH, **traffic((130, 0.5), (160, 1))), plan(["A", BREAK, "B"]))
    assert (pauses(verdict), times(verdict)) == ([("break", 130, 160)], pytest.approx([100, 190, 350]))


@given(st.lists(st.floats(0.05, 3), min_size=1, max_size=6), st.floats(0, 300), st.floats(0, 50))
def test_leaving_later_never_arrives_sooner(factors, depart, later):
    instance = line(**traffic(*((40 * number, factor) for number, factor in enumerate(factors))))
    first, second = (times(jr.check(instance, plan("AB", depart=own))) for own in (depart, depart + later))
    assert all(one <= other + 1e-9 for one, other in zip(first, second))


def test_proofs_count_the_traffic():
    (cause,) = causes_of_impossibility(line(**RUSH, **{"customers.B.latest": 179}))
    assert "customer B" in cause and "before 180" in cause
    assert not causes_of_impossibility(line(**RUSH, **{"customers.B.latest": 180}))
    assert not causes_of_impossibility(line(**traffic((0, 2)), **{"customers.B.latest": 75, "docks.D.closes": 160}))


def test_a_departure_moves_to_the_end_of_the_rush_hour():
    instance = line(**RUSH, **{"vehicles.van.hourly_cost": 60})
    assert with_best_departures(instance, plan("AB", depart=90)).deliveries[0].depart == pytest.approx(120)


@pytest.mark.parametrize(("credibility", "tonnes"), [(0, 0.5), (0.25, 0.75), (0.5, 1), (0.75, 2), (0.9, 2.6), (1, 3)])
def test_a_plan_carries_what_its_credibility_asks_for(credibility, tonnes):
    instance = line(**FUZZY, **{"rules.credibility": credibility})
    for own in (instance, pickle.loads(pickle.dumps(instance)), jr.Instance(**instance.to_dict())):
        verdict = jr.check(own, plan("AB"))
        assert dict(verdict.deliveries[0].calls[0].amounts) == pytest.approx({"a": 0.75 * tonnes, "b": 0.25 * tonnes})
        assert (verdict.feasible, own.customers[0].demand.total) == (tonnes <= 2, 1)
    assert jr.check(jr.read(instance, set={"rules.credibility": None}), plan("AB")).deliveries[0].load == 2


def test_scaling_keeps_a_triangle_whole_or_makes_one():
    assert line(**FUZZY, scale=2).customers[0].triangle == (1, 2, 6)
    assert line(**{"scale.demand_low": 0.5, "scale.demand_high": 2}).customers[1].triangle == (0.5, 1, 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (traffic((60, 0)), r"traffic row 1, speed_factor: is 0; write the share"),
        (traffic((60, 60)), "such as 0.6"),
        (traffic((120, 0.5), (60, 1)), r"period 2 starts at 60 \(1:00\), not after .*list them in order"),
        ({"customers.A.demand_low": 1.5}, r"id 'A'.*demand_low is 1.5 t, above its likely demand of 1 t"),
        ({"customers.A.demand_high": 0.5}, "demand_high is 0.5 t, below"),
        ({"customers.A.demand": 0, "customers.A.demand_high": 1}, "give its likely tonnes"),
        ({"rules.credibility": 80}, "credibility: is 80; the limit is 1"),
        ({"uncertainty.travel": 20}, "uncertainty.travel: is 20"),
        ({"scale.traffic": 2}, "no traffic to scale"),
    ],
    ids=str,
)
def test_bad_input(changes, words):
    with pytest.raises(jr.InputError, match=words):
        line(**changes)


@pytest.mark.parametrize("suffix", [".json", ".toml", ".xlsx"])
def test_files_read_back_equal(tmp_path, suffix):
    instance = jr.read(TRAFFIC, set={"uncertainty.day": 0})
    jr.write_instance(instance, tmp_path / f"day{suffix}")
    assert jr.read(tmp_path / f"day{suffix}") == instance != jr.read(instance, set={"scale.traffic": 2})


def workbook(tmp_path, **sheets):
    own = {name: rows for name, rows in instance_sheets(line()).items() if name in ("docks", "customers", "vehicles")}
    (tmp_path / "day.xlsx").write_bytes(workbook_bytes(own | sheets))
    return jr.read(tmp_path / "day.xlsx")


def test_a_sheet_of_traffic_may_give_each_period_its_end(tmp_path):
    rows = [("From", "To", "Speed factor"), ("7:00", "8:00", 0.7), ("8:00", "9:00", 0.5), ("16:00", "18:00", 0.6)]
    periods = [(own.starts, own.speed_factor) for own in workbook(tmp_path, Traffic=rows).network.traffic]
    assert periods == [(420, 0.7), (480, 0.5), (540, 1), (960, 0.6), (1080, 1)]
    with pytest.raises(jr.InputError, match=r"Traffic.* row 2, speed_factor \(cell C2\): is 0"):
        workbook(tmp_path, Traffic=[rows[0], ("7:00", "8:00", 0)])


def test_a_sheet_of_that_name_for_something_else_gets_a_warning(tmp_path):
    with pytest.warns(jr.JaxrouteWarning, match="'Traffic' is not read.*starts and speed_factor"):
        assert not workbook(tmp_path, Traffic=[("Road", "Cars an hour"), ("A4", 900)]).network.traffic


def test_orders_for_one_customer_add_up_their_triangles(tmp_path):
    header = "Customer", "x", "y", "Weight (kg)", "Min demand (kg)", "Max demand (kg)"
    (row,) = workbook(tmp_path, customers=[header, ("A", 1, 2, 500, 400, 800), ("A", 1, 2, 300, None, 400)]).customers
    assert row.triangle == pytest.approx((0.7, 0.8, 1.2))


def test_a_plan_knows_the_traffic_that_it_was_made_for(tmp_path):
    jr.write_plan(line(**RUSH), plan("AB"), tmp_path / "plan.json")
    with pytest.warns(jr.JaxrouteWarning, match=r"network.traffic differs.*--set 'network.traffic=\[\{"):
        jr.check(line(), tmp_path / "plan.json")
