"""Studies that compare solvers."""

import json
import shutil
import time
import tomllib

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxroute as jr
from jaxroute import plotting
from jaxroute.report.study.effects import swings_of
from tests.conftest import spawn

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteNote")]
NAMES = "north_1", "south & east", "$west$"
STUDY = """
instances = ["0.json", "1.json", "2.json"]
seeds = 8
best_known = "known.csv"
plans = "all"
[solver]
evaluations = 6144
[grid]
"solver.algorithm" = ["hga", "memetic"]
"solver.settings.ruin_size" = [0.2, 1.0]
"""


def day(number):
    sites = [{"id": f"C{n}", "x": n * (37 + number) % 101, "y": n * 53 % 97, "demand": 1 + n % 3} for n in range(30)]
    return jr.Instance(
        name=NAMES[number], docks=[{"id": "D", "x": 0, "y": 0}], customers=sites, vehicles=[{"id": "v", "capacity": 9}]
    )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    for number in range(3):
        jr.write_instance(day(number), folder / f"{number}.json")
    (folder / "known.csv").write_text("Instance;Cost\nnorth_1;1200,5\n1.json;1300\n2;1400\nunused;5\n")
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.fixture(scope="module")
def sweep(home):
    with pytest.warns(jr.JaxrouteNote, match="ruin_size: is no setting of hga"):
        return jr.sweep(home / "study.toml", home / "out")


def runs_of(sweep):
    runs = pd.read_csv(sweep.folder / "runs.csv")
    return runs.assign(
        solver=runs["solver.algorithm"] + ", ruin_size = " + runs["solver.settings.ruin_size"].map("{:g}".format)
    )


def test_runs_have_equal_evaluations_their_gaps_and_their_plans(sweep):
    runs = runs_of(sweep)
    assert (len(runs), set(runs.evaluations), runs.feasible.all()) == (96, {6144}, True)
    assert runs.groupby("solver.algorithm").generations.first().to_dict() == {"hga": 64, "memetic": 6}
    known = runs.instance.map(dict(zip(NAMES, (1200.5, 1300, 1400))))
    assert runs.gap.tolist() == pytest.approx((100 * (runs.total / known - 1)).tolist())
    assert not any("Efforts differ" in note for note in sweep.notes)
    last = runs.iloc[-1]
    path = sweep.folder / "plans" / f"case-{last.case}" / f"seed-{last.seed}.json"
    alone = jr.solve(day(2), seed=last.seed, evaluations=6144, settings={"ruin_size": 1})
    assert (jr.read_plan(path), last.total) == (alone.best, alone.cost.total)
    assert json.loads(path.read_text())["solver"]["settings"]["settings"] == {"ruin_size": 1}
    assert len(list((sweep.folder / "plans").glob("*/*.json"))) == 96


def test_a_history_never_rises_and_ends_at_its_run(sweep):
    history, runs = pd.read_parquet(sweep.folder / "history.parquet"), runs_of(sweep).set_index(["case", "seed"])
    for key, own in history.groupby(["case", "seed"]):
        assert own.total.dropna().is_monotonic_decreasing and own.seconds.is_monotonic_increasing
        assert (
            own.iloc[-1][["total", "evaluations", "generation"]].tolist()
            == runs.loc[key, ["total", "evaluations", "generations"]].tolist()
        )
    short = jr.solve(day(0), algorithm="hga", generations=8).cost.total
    assert history.query("case == 1 and seed == 0 and generation == 8").total.item() == pytest.approx(short, rel=1e-4)
    assert sweep.history.num_rows == len(history) > 5 * len(runs)


def test_statistics_are_scipys_on_the_runs(sweep):
    runs, tests = runs_of(sweep), pd.read_csv(sweep.folder / "tests.csv")
    assert len(tests) == 6 * 4
    for row in tests.itertuples():
        own, measure = (runs, "gap") if row.instance == "all" else (runs[runs.instance == row.instance], "total")
        first, second = (own[own.solver == name][measure].to_numpy() for name in (row.first, row.second))
        expected = tuple(stats.wilcoxon(first, second)) if (first != second).any() else (0, 1)
        assert (row.statistic, row.p_value) == pytest.approx(expected)
        cheaper = row.first if first.mean() < second.mean() else row.second
        assert row.finding == (f"{cheaper} is cheaper" if row.p_holm < 0.05 else "no difference is shown")
    for _, family in tests.groupby(tests.instance == "all"):
        family = family.sort_values("p_value")
        holm = np.minimum(np.maximum.accumulate(family.p_value * np.arange(len(family), 0, -1)), 1)
        assert family.p_holm.tolist() == pytest.approx(holm.tolist())
    means, ranks = runs.pivot_table("total", "instance", "solver"), pd.read_csv(sweep.folder / "ranks.csv")
    assert ranks.set_index("solver").mean_rank.to_dict() == pytest.approx(means.rank(axis=1).mean().to_dict())
    assert (ranks.statistic[0], ranks.p_value[0]) == pytest.approx(tuple(stats.friedmanchisquare(*means.T.to_numpy())))
    gaps = pd.read_csv(sweep.folder / "gaps.csv").set_index(["instance", "solver"]).sort_index()
    expected = runs.groupby(["instance", "solver"]).gap.agg(["min", "mean", "std"])
    assert gaps[["best", "mean", "deviation"]].to_numpy() == pytest.approx(expected.to_numpy())
    assert any("no difference is shown between 'hga, ruin_size = 0.2' and" in note for note in sweep.notes)
    latex = (sweep.folder / "gaps.tex").read_text()
    assert all(words in latex for words in (r"north\_1", r"south \& east", r"\$west\$", r"\textbf"))
    assert jr.read_sweep(sweep.folder).tests == sweep.tests


@pytest.mark.thorough
def test_a_killed_study_resumes_and_its_folder_repeats_it(sweep, home, tmp_path):
    process = spawn("-m", "jaxroute", "sweep", home / "study.toml", "--out", tmp_path / "killed")
    while process.poll() is None and not list((tmp_path / "killed" / "chunks").glob("0*.parquet")):
        time.sleep(0.01)
    process.kill()
    process.communicate()
    resumed = jr.sweep(home / "study.toml", tmp_path / "killed")
    assert 0 < resumed.new_runs < 96
    assert resumed.runs == sweep.runs
    assert resumed.history.drop_columns("seconds") == sweep.history.drop_columns("seconds")
    moved = shutil.copytree(sweep.folder, tmp_path / "moved")
    assert jr.sweep(moved / "study-as-run.toml", tmp_path / "again").runs == sweep.runs
    assert tomllib.loads((moved / "study-as-run.toml").read_text())["solver"]["evaluations"] == 6144
    assert json.loads((moved / "manifest.json").read_text())["processors"][0]


@pytest.mark.thorough
def test_unequal_efforts_and_refusals_are_said(tmp_path, cli):
    paid = jr.read(day(1), set={"vehicles.v.max_stops": 4})
    study = {
        "instances": [day(0), paid],
        "seeds": 2,
        "solver": {"generations": 3},
        "grid": {"solver.algorithm": ["hga", "memetic"]},
    }
    for found in (jr.sweep(study, tmp_path / "out"), jr.read_sweep(tmp_path / "out")):
        assert [row["feasible_runs"] for row in found.summary] == [2, 2, 0, 2]
        assert found.summary[2]["reason"].startswith(
            "refused: hga is the paper's, and has no rule for vehicles.v.max_stops"
        )
        assert any(
            "Efforts differ: memetic had up to 10.7 times the evaluations of hga" in note for note in found.notes
        )
        assert any("So few seeds can't show one" in note for note in found.notes)
        assert found.runs["gap"].null_count == found.runs.num_rows == 8
    assert "Efforts differ" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(jr.InputError, match="ruin_size: is no setting of hga"):
        jr.sweep({"instance": day(0), "solver": {"algorithm": "hga", "settings": {"ruin_size": 2}}}, tmp_path / "none")


def test_values_of_a_setting_share_a_program_and_a_changed_instance_has_no_gap(home, tmp_path, cli):
    grid = '[grid]\n"solver.settings.generation_gap" = [0.5, 0.9]\n"scale.demand" = [1, 1.1]\n'
    (tmp_path / "s.toml").write_text(
        f'instance = "{home}/0.json"\nbest_known = "{home}/known.csv"\n'
        f'[solver]\nalgorithm = "hga"\ngenerations = 9\n{grid}'
    )
    assert json.loads(cli("sweep", "s.toml", "--dry-run", "--json").stdout)["compilations"] == 2  # with hga's reader
    runs = jr.sweep(tmp_path / "s.toml", tmp_path / "out").runs.to_pandas()
    assert runs.gap.isna().tolist() == [False, True, False, True]
    assert (runs.total.nunique(), set(runs.instance)) == (4, {"north_1"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,cost\na,1\n", "has no header with the columns instance and cost"),
        ("instance,cost\nbakery,many\n", r"known.csv: line 2 \('bakery'\), cost: 'many' is not a number"),
        ("instance,cost\nbakery,0\n", "write more than 0"),
        ("instance,cost\nbakery,1,200\nother,3\n", "line 2: has more cells than the header"),
        ("instance,cost\nbakery,1\nbakery,2\n", "line 3 .* keep one"),
        ("instance,cost\n,1\n", "line 2, instance: is empty"),
    ],
)
def test_a_bad_table_of_best_costs_is_refused(text, words, tmp_path):
    (tmp_path / "known.csv").write_text(text)
    with pytest.raises(jr.InputError, match=words):
        jr.sweep({"instance": "bakery", "best_known": tmp_path / "known.csv"}, tmp_path / "out")


def test_figures_are_fit_to_print(sweep, tmp_path):
    runs = runs_of(sweep)
    bands, targets = plotting.plot_bands(sweep), plotting.plot_targets(sweep, target := runs.gap.median())
    for (_, own), band, reached in zip(runs.groupby("solver"), bands.lines, targets.lines, strict=True):
        assert band.get_xydata()[-1].tolist() == pytest.approx([6144, own.gap.quantile(0.5, "lower")])
        assert reached.get_ydata()[-1] == pytest.approx(100 * (own.gap <= target).mean())
    assert len({line.get_linestyle() for line in bands.lines}) == len({line.get_marker() for line in bands.lines}) == 4
    plotting.plot_gaps(sweep).figure.savefig(tmp_path / "gaps.pdf")
    pdf = (tmp_path / "gaps.pdf").read_bytes()
    assert b"FontFile2" in pdf and b"/Type3" not in pdf


def test_a_plot_of_the_wrong_kind_of_thing_says_so(sweep):
    arguments = {"plot_heat_map": ("a", "b"), "plot_response": ("a",), "plot_scatter": ("a",)}
    arguments |= dict.fromkeys(("plot_map", "plot_doors", "plot_timeline"), (jr.Plan(deliveries=[]),))
    for name in plotting.__all__:
        for wrong in ("results", [1, 2], sweep.summary[0]):
            with pytest.raises(jr.InputError, match=r"^(sweep|instance|history|runs): is .*; give"):
                getattr(plotting, name)(wrong, *arguments.get(name, ()))
    with pytest.raises(jr.InputError, match="ax: is a Figure"):
        plotting.plot_gaps(sweep, Figure())
    with pytest.raises(jr.InputError, match="did you mean 'seconds'"):
        plotting.plot_bands(sweep, effort="second")


def test_the_tornado_starts_from_the_tables_baseline_and_an_impossible_case_has_no_cost(tmp_path):
    grid = {"vehicles.v.capacity": [1, 6, 9, 12], "vehicles.v.fixed_cost": [0, 50, 100]}
    study = {"instance": day(0), "solver": {"algorithm": "hga", "generations": 2}, "grid": grid}
    found = jr.sweep(study | {"baseline": {"vehicles.v.capacity": 12, "vehicles.v.fixed_cost": 0}}, tmp_path)
    differences = {tuple(row[path] for path in grid): row["difference"] or 0 for row in found.summary}
    assert [swing.changes for swing in swings_of(found)[0]] == [(differences[6, 0], 0), (0, differences[12, 100])]
    ax = plotting.plot_response(found, "vehicles.v.capacity")
    crosses = [line for line in ax.lines if line.get_marker() == "x"]
    assert len(crosses) == 3
    assert all(line.get_transform().transform(line.get_xydata())[0, 1] > ax.bbox.y1 for line in crosses)
