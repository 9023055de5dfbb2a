"""What users stored with a release opens whole. The files in released/ were written by version 0.1.0."""

import csv
import json
import shutil

import pytest

import jaxroute as jr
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
