import csv
import json
import signal
import time

import pyarrow.parquet as pq
import pytest

import jaxroute as jr
from jaxroute.study.execution import tasks
from jaxroute.study.folder.lock import locked
from tests.conftest import spawn

STUDY = """
instance = "fan2023"
seeds = 4
[solver]
generations = 6
[[scenario]]
name = "base"
[[scenario]]
name = "=dear"
set = { "vehicles.8t.fixed_cost" = 600 }
[[scenario]]
name = "no lorries"
set = { vehicles.8t.count = 0 }
[grid]
"costs.fuel_price" = [4.0, 5.65, 7.0]
"""
# The command with tasks of a few runs, so that a small study has many.
IN_SMALL_TASKS = "import jaxroute.study.execution.tasks as p, jaxroute.cli as c; p.EVALUATIONS_PER_CORE = 1; c.main()"


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def chunks_in(folder):
    return sorted((folder / "chunks").glob("*.parquet"))


def wait_until(condition):
    for _ in range(30_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The study's file, and its result when run in one go."""
    folder = tmp_path_factory.mktemp("whole")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml", jr.sweep(folder / "study.toml", out=folder / "out")


def assert_same_runs(folder, whole):
    assert (folder / "runs.csv").read_text() == (whole[1].folder / "runs.csv").read_text()


def test_a_row_is_what_solve_gives_and_a_plan_is_its_cases_best(whole):
    folder, rows = whole[1].folder, rows_of(whole[1].folder / "runs.csv")
    assert len(rows) == len(whole[1].runs) == 36
    assert list(rows[0])[:6] == [
        "scenario",
        "vehicles.8t.fixed_cost",
        "vehicles.8t.count",
        "costs.fuel_price",
        "seed",
        "feasible",
    ]
    instance = jr.read("fan2023", set={"vehicles.8t.fixed_cost": 600, "costs.fuel_price": 7})
    solved, case = jr.solve(instance, seeds=4, generations=6), whole[1].summary[5]
    assert [float(row["total"]) for row in rows if row["case"] == "6"] == [run.total for run in solved.runs]
    assert jr.check(instance, folder / case["plan"]).cost.total == case["best"] == solved.cost.total
    assert (case["baseline"], case["baseline_pairs"], rows[12]["scenario"]) == (3, 4, "'=dear")
    assert case["difference"] == pytest.approx(case["mean"] - whole[1].summary[2]["mean"])


def test_an_impossible_case_is_a_row_with_its_reason(whole):
    last = rows_of(whole[1].folder / "runs.csv")[-1]
    assert (last["feasible"], last["total"]) == ("False", "")
    assert last["reason"].startswith("impossible: there is no pickup vehicle")


def test_a_dry_run_counts_runs_and_compilations(cli, whole):
    outline = json.loads(cli("sweep", whole[0], "--dry-run", "--json").stdout)
    assert (outline["runs"], outline["compilations"], outline["impossible_cases"]) == (36, 1, 3)
    assert json.loads(cli("sweep", "paper_sensitivity", "--dry-run", "--json").stdout)["runs"] == 80


def test_more_seeds_extend_a_folder_and_a_changed_study_is_refused(whole, tmp_path):
    assert [jr.sweep(whole[0], tmp_path, seeds=seeds).new_runs for seeds in (1, 4, 4)] == [6, 18, 0]
    assert_same_runs(tmp_path, whole)
    for options, words in (
        ({"set": {"costs.late": 2}}, "instance has changed"),
        ({"set": {"solver.generations": 7}}, "solver has changed"),
        ({"seeds": 2}, "for 4 seeds"),
    ):
        with pytest.raises(jr.InputError, match=words):
            jr.sweep(whole[0], tmp_path, **options)


def test_a_second_writer_and_a_strangers_folder_are_refused(whole, tmp_path):
    with locked(tmp_path), pytest.raises(jr.OutputError, match="another sweep"):
        jr.sweep(whole[0], tmp_path)
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(jr.OutputError, match="would be overwritten"):
        jr.sweep(whole[0], tmp_path)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_to_the_same_runs(whole, tmp_path, stop):
    process = spawn("-c", IN_SMALL_TASKS, "sweep", whole[0], "--out", tmp_path)
    wait_until(lambda: len(chunks_in(tmp_path)) > 1 or process.poll() is not None)
    process.send_signal(stop)
    process.communicate(timeout=100)
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert any(row["total"] for row in rows_of(tmp_path / "runs.csv"))
    assert 0 < jr.sweep(whole[0], tmp_path).new_runs < 24
    assert_same_runs(tmp_path, whole)


def test_a_failed_write_or_a_damaged_chunk_loses_nothing_else(whole, tmp_path, monkeypatch):
    write = pq.write_table

    def fill_the_disk(table, path, **options):
        if len(chunks_in(tmp_path)) == 2:
            path.write_bytes(b"PAR1 half a file")
            raise OSError(28, "No space left on device")
        write(table, path, **options)

    with monkeypatch.context() as patch, pytest.raises(jr.OutputError, match="no space left"):
        patch.setattr(tasks, "EVALUATIONS_PER_CORE", 1)
        patch.setattr(pq, "write_table", fill_the_disk)
        jr.sweep(whole[0], tmp_path)
    first, second = sorted((tmp_path / "chunks").iterdir())
    kept = len(pq.read_table(first))
    second.write_bytes(second.read_bytes()[:-30])
    with pytest.warns(jr.JaxrouteWarning, match="is damaged"):
        assert jr.sweep(whole[0], tmp_path).new_runs == 24 - kept
    assert_same_runs(tmp_path, whole)


def test_the_hardware_is_no_part_of_a_study(whole, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("[solver]", '[solver]\ndevice = "cpu"\ncores = 1'))
    assert jr.sweep(tmp_path / "study.toml", tmp_path / "out", seeds=1).devices[0].name == "1 core"
    assert jr.sweep(whole[0], tmp_path / "out").new_runs == 18
    assert_same_runs(tmp_path / "out", whole)


def test_a_folder_that_was_begun_on_a_gpu_keeps_its_population(tmp_path):
    (tmp_path / "study.toml").write_text('instance = "fan2023"\n[solver]\ngenerations = 1')
    jr.sweep(tmp_path / "study.toml", tmp_path / "out")
    manifest = tmp_path / "out" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"gpu": True}))
    assert jr.sweep(tmp_path / "study.toml", tmp_path / "out", seeds=2).devices[0].evaluations == 64 * 256


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("7.0]", "-7.0]", "case 3 .*costs.fuel_price: is -7"),
        ("8t.fixed", "9t.fixed", "has no row '9t'"),
        ("generations", "generation", "did you mean 'generations'"),
        ("[grid]", "[gird]", "did you mean 'grid'"),
        ("costs.fuel_price", "solver.cores", "solver.cores can't vary"),
        ("=dear", "base", "named twice"),
        ("costs.fuel_price", "vehicles.8t.count", "varied in two"),
    ],
)
def test_the_whole_study_is_validated_before_anything_runs(tmp_path, old, new, words):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(jr.InputError, match=words):
        jr.sweep(tmp_path / "study.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_sample_ranks_its_parameters(tmp_path):
    ranges = (
        '{ "vehicles.8t.fixed_cost" = [100, 2000], "costs.forklift_metre" = [0.9, 1.1], "scale.supply" = [1, 1.01] }'
    )
    (tmp_path / "study.toml").write_text(
        f'instance = "fan2023"\n[solver]\ngenerations = 2\n[sample]\ncount = 16\nranges = {ranges}'
    )
    top = jr.sweep(tmp_path / "study.toml", tmp_path / "out").influence[0]
    assert (top["parameter"], top["slope"]) == ("vehicles.8t.fixed_cost", pytest.approx(6, abs=1))
