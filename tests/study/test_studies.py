"""A researcher's questions: baselines, growing a folder, several instances, and plots that don't mislead."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest

import jaxroute as jr
from jaxroute import plotting
from tests.conftest import ROOT
from tests.study.test_sweeps import rows_of

TRIALS, RELEASED = ROOT / "tests" / "trials", ROOT / "tests" / "released"
LORRIES, FIXED, PRICE = "vehicles.7.5t.count", "vehicles.Sprinter.fixed_cost", "costs.fuel_price"
pytestmark = pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")


def study(**design):
    return {"instance": "fan2023", "seeds": 2, "solver": {"generations": 1}} | design


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def totals_of(sweep, *names):
    return {tuple(run[name] for name in (*names, "seed")): run["total"] for run in sweep.runs.to_pylist()}


@pytest.fixture(scope="module")
def lorries(tmp_path_factory):
    return jr.sweep(TRIALS / "impossible_baseline.toml", tmp_path_factory.mktemp("lorries"))


@pytest.mark.thorough
def test_no_curve_rises_because_an_impossible_case_drops_out(tmp_path):
    sweep = jr.sweep(TRIALS / "reversed_curve.toml", tmp_path)
    ax = plotting.plot_response(sweep, LORRIES)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines if line.get_marker() != "x"}
    assert list(lines) == ["scale = 0.8", "scale = 1", "scale = 1.2"]
    assert not any(later > earlier + 1e-6 for means in lines.values() for earlier, later in pairwise(means))
    assert np.isnan(lines["scale = 1.2"]).tolist() == [True, False]
    assert [list(line.get_xdata()) for line in ax.lines if line.get_marker() == "x"] == [[2]]
    assert all(float(tick).is_integer() for tick in ax.get_xticks())
    cells = [text.get_text() for text in plotting.plot_heat_map(sweep, LORRIES, "scale").texts]
    assert cells == [
        "impossible" if row["mean"] is None else f"{row['mean']:,.0f}"
        for row in sorted(sweep.summary, key=lambda row: row["scale"])
    ]


@pytest.mark.thorough
def test_an_impossible_baseline_gives_way_and_the_report_says_so(lorries):
    first = next(row["case"] for row in lorries.summary if row["feasible_runs"])
    assert first > 1
    assert {row["baseline"] for row in lorries.summary} == {first}
    assert all(
        row["difference"] is not None for row in lorries.summary if row["feasible_runs"] and row["case"] != first
    )
    assert f"case 1 is impossible, so case {first} takes its place" in (lorries.folder / "report.html").read_text()


def test_a_named_baseline_fixes_what_it_names_and_needs_no_new_run(lorries, tmp_path):
    folder = shutil.copytree(lorries.folder, tmp_path / "copy")
    named = {
        "instance": TRIALS / "clean_day.xlsx", "seeds": 3, "solver": {"generations": 10},
        "grid": {FIXED: {"from": 60, "to": 180, "count": 3}, LORRIES: range(4)},
    }  # fmt: skip
    sweep = jr.sweep(named | {"baseline": {LORRIES: 3}}, folder)
    assert (sweep.new_runs, [row["baseline"] for row in sweep.summary]) == (0, [4] * 4 + [8] * 4 + [12] * 4)
    sweep = jr.sweep(named | {"baseline": {LORRIES: 0, FIXED: 120}}, folder)
    assert sweep.notes[0] == "Baseline: case 5 is impossible, so nothing is compared with it."


def test_a_plan_tells_when_it_is_priced_on_another_instance(lorries, cli, tmp_path):
    row, day = lorries.summary[-1], TRIALS / "clean_day.xlsx"
    plan = lorries.folder / row["plan"]
    for command in (("check", day, plan), ("report", day, plan, "--out", tmp_path / "page.html")):
        said = " ".join(cli(*command).stderr.split())
        assert said.count(f"{FIXED} was 180 and is") == 1
        assert f"--set {FIXED}=180 --set {LORRIES}=3" in said
    same = cli("check", day, plan, "--set", f"{FIXED}=180", "--set", f"{LORRIES}=3", "--json")
    assert ("different instance" in same.stderr, json.loads(same.stdout)["cost"]["total"]) == (False, row["best"])


def test_a_plan_knows_a_changed_table_and_a_change_that_it_was_made_without(tmp_path):
    fan, plan = jr.read("fan2023"), jr.read_plan("fan2023.published")
    jr.write_plan(fan, plan, tmp_path / "plan.json")
    assert jr.read_plan(tmp_path / "plan.json") == plan
    with pytest.warns(jr.JaxrouteWarning, match=r"customers\.\*\.demand differs.*use no --set"):
        jr.check(jr.read(fan, set={"scale.demand": 0.9}), jr.read_plan(tmp_path / "plan.json"))


def test_a_grown_folder_runs_only_what_is_new_and_ends_like_a_fresh_one(tmp_path):
    small = jr.sweep(study(grid={PRICE: [4, 8]}), tmp_path / "grown")
    scenarios = [{"name": "base"}, {"name": "Süd", "set": {"costs.late": 3}}]
    late = jr.read("fan2023").costs.forklift_trip
    larger = study(scenario=scenarios, grid={PRICE: np.linspace(4, 8, 3), "costs.forklift_trip": [1, late]})
    grown, fresh = (jr.sweep(larger, tmp_path / name) for name in ("grown", "fresh"))
    assert (grown.new_runs, fresh.new_runs) == (20, 24)
    assert totals_of(grown, "scenario", PRICE, "costs.forklift_trip") == totals_of(
        fresh, "scenario", PRICE, "costs.forklift_trip"
    )
    kept = [row for row in grown.summary if row["case"] <= 2]
    assert [(row["plan"], row["mean"]) for row in kept] == [(row["plan"], row["mean"]) for row in small.summary]
    for name in ("runs.csv", "summary.csv"):
        assert (grown.folder / name).read_bytes().startswith(b"\xef\xbb\xbfscenario,")
        assert rows_of(grown.folder / name)[-1]["scenario"] == "Süd"
    with pytest.raises(
        jr.InputError, match=r"lacks 10 of this folder's cases: case 3 \(scenario 'base', costs.fuel_price = 4"
    ):
        jr.sweep(study(grid={PRICE: [4, 8], "costs.forklift_trip": [late]}), grown.folder)


def test_a_sample_grows(tmp_path):
    results = [jr.sweep(study(sample={"count": count, "ranges": {PRICE: [4, 8]}}), tmp_path) for count in (3, 8)]
    assert [result.new_runs for result in results] == [6, 10]
    assert results[1].summary[:3] == results[0].summary
    assert results[1].influence[0]["total_high"] > 0.9
    for plot in (plotting.plot_influence, plotting.plot_tornado):
        assert plot(results[1]).get_yticklabels()[0].get_text().startswith(PRICE)


def test_a_folder_of_the_first_release_opens_unchanged_and_grows(cli, tmp_path):
    copy = shutil.copytree(RELEASED, tmp_path / "copy")
    folder, file = copy / "study_folder", copy / "study.toml"
    before, stored = files_in(folder), rows_of(folder / "summary.csv")
    assert [row["mean"] for row in jr.read_sweep(folder).summary] == [float(row["mean"]) for row in stored]
    file.write_text(file.read_text().replace("[1, 2]", "[0.5, 1, 2]"))
    outline = json.loads(cli("sweep", file, "--out", folder, "--dry-run", "--json").stdout)
    assert (outline["runs"], outline["new_runs"], outline["new_cases"]) == (6, 2, 1)
    refused = cli("sweep", file, "--out", folder, "--dry-run", "--set", "solver.generations=3")
    assert (refused.exit_code, "solver has changed" in refused.stderr, files_in(folder)) == (2, True, before)
    grown = jr.sweep(file, folder)
    assert (grown.new_runs, [row["case"] for row in grown.summary]) == (2, [3, 1, 2])
    assert [row["mean"] for row in grown.summary[1:]] == [float(row["mean"]) for row in stored]
    outline = json.loads(cli("sweep", file, "--out", folder, "--dry-run", "--json", "--seeds", 3).stdout)
    assert (outline["new_runs"], outline["new_compilations"]) == (3, 0)


def test_several_instances_have_their_own_baselines_and_the_folder_opens_again(tmp_path):
    fan = jr.read("fan2023")
    quiet = jr.read(fan, set={"name": "quiet", "scale": 0.9})
    jr.sweep(study(instance=fan, grid={PRICE: [4, 8]}), tmp_path)
    sweep = jr.sweep(study(instance=[quiet, "fan2023"], grid={PRICE: [4, 8]}), tmp_path)
    assert sweep.new_runs == 4
    assert [(row["instance"], row["case"], row["baseline"]) for row in sweep.summary] == [
        ("quiet", 3, 3), ("quiet", 4, 3), ("fan2023", 1, 1), ("fan2023", 2, 1),
    ]  # fmt: skip
    assert sweep.summary[1]["best"] == jr.solve(jr.read(quiet, set={PRICE: 8}), seeds=2, generations=1).cost.total
    opened = jr.read_sweep(tmp_path)
    assert (opened.summary, len(opened.where({"instance": "quiet"}).runs)) == (sweep.summary, 4)
    widths = [sum(bar.get_width() for bar in bars) for bars in zip(*plotting.plot_stages(opened).containers)]
    assert widths == pytest.approx([row["mean"] for row in sweep.summary])


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"grid": {PRICE: {"from": 4, "to": 8}}}, "costs.fuel_price: is no list of values and no range"),
        ({"grid": {PRICE: {"from": 4, "to": 8, "count": 1}}}, "has a count of 1"),
        ({"grid": {"vehicles.4t.count": {"from": 1, "to": 2, "count": 3}}}, "1.5 is not a whole number"),
        ({"baseline": "bsae"}, "no scenario of 'bsae'; did you mean 'base'"),
        ({"baseline": {PRICE: 4}}, "is not the scenario, the instance or in the grid"),
        ({"instance": []}, "instance: is missing"),
        ({"instances": ["metro60"]}, "both instance and instances"),
    ],
)
def test_a_mistake_in_a_study_is_named(tmp_path, design, words):
    with pytest.raises(jr.InputError, match=words):
        jr.sweep(study(**design), tmp_path)
