"""What users stored with a release opens whole.

The files in released/ were written by version 0.1.0, and those in released/0.2.0 by that version.
"""

import csv
import json
import shutil

import pytest

import jaxroute as jr
from jaxroute.study.folder import manifest
from tests.conftest import ROOT

RELEASED = ROOT / "tests" / "released"


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
def test_instances_and_plans(suffix):
    instance = jr.read(RELEASED / f"matrix.{suffix}", strict=True)
    assert instance.to_dict() == json.loads((RELEASED / "matrix.json").read_text())
    stored = json.loads((RELEASED / "matrix.plan.json").read_text())
    assert jr.check(instance, RELEASED / "matrix.plan.json").cost.total == pytest.approx(stored["cost"]["total"])


def test_a_workbook_with_several_commodities():
    assert jr.read(RELEASED / "bakery.xlsx", strict=True) == jr.read("bakery")


@pytest.mark.filterwarnings("ignore:.*other versions")
def test_a_study_folder_grows_though_its_instance_now_has_notes_and_clock_times(tmp_path):
    copy = shutil.copytree(RELEASED, tmp_path / "copy")

    def runs():
        with (copy / "study_folder" / "runs.csv").open(encoding="utf-8-sig") as file:
            return {(row["costs.late"], row["seed"]): row["total"] for row in csv.DictReader(file)}

    before, instance = runs(), jr.read(copy / "linked.toml")
    assert (instance.clock, instance.customers[0].notes) == (True, {"Address": "1 High St"})
    assert jr.sweep(copy / "study.toml", out=copy / "study_folder", seeds=3).new_runs == 2
    assert (len(runs()), before.items() <= runs().items()) == (6, True)


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
def test_a_working_day_with_dock_times(suffix):
    folder = RELEASED / "0.2.0"
    instance, stored = jr.read(folder / f"day.{suffix}"), json.loads((folder / "day.plan.json").read_text())
    assert instance.to_dict() == json.loads((folder / "day.json").read_text())
    assert jr.check(instance, folder / "day.plan.json").cost.total == pytest.approx(stored["cost"]["total"])


def test_a_workbook_with_notes_and_clock_times():
    assert jr.read(RELEASED / "0.2.0" / "ruhr.xlsx", strict=True) == jr.read("ruhr")


@pytest.mark.filterwarnings("ignore:.*other versions")
def test_a_study_folder_takes_its_grid_in_another_order(tmp_path):
    copy = shutil.copytree(RELEASED / "0.2.0", tmp_path / "copy")

    def runs():
        with (copy / "study_folder" / "runs.csv").open(encoding="utf-8-sig") as file:
            rows = csv.DictReader(file)
            return {(row["costs.late"], row["costs.fuel_price"], row["seed"]): row["total"] for row in rows}

    before, (*start, first, second) = runs(), (copy / "study.toml").read_text().splitlines()
    (copy / "study.toml").write_text("\n".join([*start, second, first]))
    assert jr.sweep(copy / "study.toml", out=copy / "study_folder").new_runs == 0
    assert (len(before), runs()) == (8, before)


@pytest.mark.parametrize(
    ("paths", "is_same"),
    [
        (("costs.late", "vehicles.van.count"), True),
        (("scale", "costs.late"), True),
        (("vehicles.*.count", "vehicles.van.count"), False),
        (("scale", "customers.C.demand"), False),
    ],
)
def test_the_order_of_paths_counts_only_where_one_overrides_another(paths, is_same):
    one, other = (manifest._key("", "", dict.fromkeys(order, 1)) for order in (paths, paths[::-1]))
    assert (one == other) == is_same
