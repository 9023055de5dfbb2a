"""No run is lost to a driver, a locked file, a slip of a unit or the size of a day."""

import json
import os
import pathlib

import pytest

import jaxroute as jr
from jaxroute.model.checking import insertions
from tests.conftest import output_of
from tests.io.test_trials import TRIALS
from tests.searching import outcomes
from tests.tiny import FULL_SHAPE

pytestmark = pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteNote")
SOLVE = ("solve", "fan2023", "--generations", 1)


def test_the_cores_work_though_another_platform_fails_to_start():
    code = """
import warnings, jax.extend.backend, jaxroute as jr
from jaxroute.search.runtime.devices.detection import machines_for

def fail():
    raise RuntimeError("the driver is too old")

jax.extend.backend.register_backend_factory("broken", fail, priority=300, fail_quietly=False)
with warnings.catch_warnings(record=True) as said:
    print(machines_for("cpu")[0].kind, len(said), machines_for("auto")[0].kind, "too old" in str(said[0].message))
try:
    machines_for("gpu")
except jr.InputError as error:
    print("too old" in str(error), "cuda12" in str(error))
"""
    assert output_of("-c", code, env={"JAX_PLATFORMS": ""}).split() == ["cpu", "0", "cpu", "True", "True", "True"]


def refusing(monkeypatch, method, is_refused):
    """As Windows does with a file that is open in Excel."""
    plain = getattr(pathlib.Path, method)

    def guarded(path, *arguments, **keywords):
        if is_refused(path, *arguments):
            raise PermissionError(13, "Permission denied")
        return plain(path, *arguments, **keywords)

    monkeypatch.setattr(pathlib.Path, method, guarded)


def test_a_file_that_is_open_elsewhere_is_noticed_before_the_search(cli, monkeypatch):
    pathlib.Path("day.xlsx").write_text("yesterday")
    refusing(monkeypatch, "open", lambda path, mode="r": path.name == "day.xlsx" and "+" in mode)
    result = cli(*SOLVE, "--report", "day.xlsx")
    assert (result.exit_code, "close it if it is open in Excel" in result.stderr, result.stdout) == (2, True, "")


@pytest.mark.kernel
@pytest.mark.parametrize(("option", "name"), [("--out", "day.json"), ("--report", "day.xlsx")])
def test_a_plan_outlives_a_file_that_is_opened_during_the_search(cli, monkeypatch, fan, option, name):
    pathlib.Path(name).write_text("yesterday")
    refusing(monkeypatch, "replace", lambda _, target: target.name == name)
    result = cli(*SOLVE, option, name, "--json")
    (kept,) = set(os.listdir()) - {name}  # noqa: PTH208
    assert (result.exit_code, kept in result.stderr, pathlib.Path(name).read_text()) == (2, True, "yesterday")
    assert jr.check(fan, kept).cost.total == pytest.approx(json.loads(result.stdout)["cost"]["total"])


def test_a_truck_that_is_too_small_by_far_is_refused_at_once(cli):
    result = cli("solve", TRIALS / "tiny_truck.json", "--time-limit", 5)
    assert result.exit_code == 2
    assert "300,000 pickup trucks are more than the limit of 16,384; is the capacity of T" in result.stderr


@pytest.mark.kernel
def test_orders_that_pay_are_not_left_out():
    (found,) = outcomes([jr.read(TRIALS / "prizes.json")], shape=FULL_SHAPE)
    assert found.verdict.cost.total == pytest.approx(1519.28, abs=0.01)


@pytest.mark.kernel
def test_a_day_without_weights_is_planned_by_its_pallets():
    (found,) = outcomes([jr.read(TRIALS / "pallets_only.xlsx")], shape=FULL_SHAPE, generations=2)
    assert (found.verdict.feasible, sorted(trip.fill for trip in found.verdict.deliveries)) == (True, [3 / 6, 4 / 6])


def routes_of(*routes):
    shared = {"vehicle": "van", "start": "D", "end": "D"}
    return jr.Plan(deliveries=[shared | {"tour": tour, "stops": [{"customer": name}]} for name, tour in routes])


def day_of(names, customer=None, van=None, dock=None):
    customers = [{"id": name, "x": 3, "y": 4, "demand": 1, **(customer or {})} for name in names]
    vehicles = [{"id": "van", "capacity": 9, **(van or {})}]
    return jr.Instance(docks=[{"id": "D", "x": 0, "y": 0, **(dock or {})}], customers=customers, vehicles=vehicles)


def test_reasons_on_a_large_day_with_queues_drive_no_other_tour_again(monkeypatch):
    instance = day_of(range(120), {"skip_cost": 1, "demand": 5}, dock={"load_time": 5})
    monkeypatch.setattr(insertions, "drive_tours", None)
    unserved = jr.check(instance, routes_of(*((name, None) for name in range(60)))).unserved
    assert len(unserved) == 60
    assert "alone in a spare van, adds 10.00 apart from the queues at the doors" in unserved[0].reason


def test_a_tour_has_the_number_that_its_plan_gives_it():
    instance, plan = day_of("ABCE", van={"trips": 2}), routes_of(("A", 7), ("B", None), ("C", 7), ("E", 1))
    assert [trip.tour for trip in jr.check(instance, plan).deliveries] == [7, 2, 7, 1]


def test_a_van_with_all_its_pallets_is_full():
    instance = day_of("A", {"space": {"pallets": 14}}, {"space": {"pallets": 14, "cages": 0}})
    assert jr.check(instance, routes_of(("A", None))).deliveries[0].fill == 1


@pytest.mark.parametrize("suffix", ["csv", "html", "svg"])
def test_control_characters_reach_no_report(tmp_path, suffix):
    name = "A\x1b[2J\x00\x9b\u202eB"
    instance = day_of([name], {"notes": {"Gate\x07": "code\x08"}})
    jr.write_report(instance, routes_of((name, None)), tmp_path / f"plan.{suffix}")
    assert not set("\x1b\x00\x9b\u202e\x07\x08") & set((tmp_path / f"plan.{suffix}").read_text())
