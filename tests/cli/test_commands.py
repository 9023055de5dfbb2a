import json
import shutil

import pytest
from typer.testing import CliRunner

import jaxroute as jr
from jaxroute.cli import app
from tests.conftest import ROOT, output_of

QUICKLY = ("--algorithm", "hga", "--generations", 5)


def test_check(cli):
    result = cli("check", "fan2023", "fan2023.published", "--timetable")
    assert result.exit_code == 0
    assert "pickup 3968.26 + dock 612.00 + delivery 3480.19 = total 8060.45" in result.stdout
    broken = cli("check", "fan2023", "fan2023.published", "--set", "rules.joint_delivery=no", "--json")
    assert broken.exit_code == 1
    assert json.loads(broken.stdout)["feasible"] is False
    assert "joint_delivery is off" in json.loads(broken.stdout)["violations"][0]


def test_solve_writes_a_plan_that_checks_at_the_same_cost(cli, tmp_path):
    (tmp_path / "options.toml").write_text("seeds = 3\nseed = 7\ngenerations = 900\n")
    solved = json.loads(
        cli("solve", "fan2023", *QUICKLY, "--config", "options.toml", "--out", "plan.json", "--json").stdout
    )
    assert [run["seed"] for run in solved["runs"]] == [7, 8, 9]
    assert solved.keys() >= {"feasible", "cost", "runs", "evaluations", "compile_seconds", "search_seconds"}
    assert solved["cost"]["total"] == min(run["total"] for run in solved["runs"])
    assert json.loads(cli("check", "fan2023", "plan.json", "--json").stdout)["cost"] == solved["cost"]
    assert json.loads((tmp_path / "plan.json").read_text())["solver"]["settings"]["generations"] == 5


def test_solve_prints_routes_and_the_spread(cli):
    text = cli("solve", "fan2023", *QUICKLY, "--seeds", 2).stdout
    assert all(words in text for words in ("Pickups", "Deliveries", "best", "mean", "worst", "spread"))


def test_impossible_is_kept_apart_from_not_found(cli):
    proven = cli("solve", "fan2023", "--set", "vehicles.*.count=1", "--json")
    assert (proven.exit_code, json.loads(proven.stdout)["impossible"]) == (1, True)
    assert "but the demand is 39.52 t" in proven.stderr
    # Five lorries carry enough in all, but each commodity needs two.
    lost = cli("solve", "fan2023", *QUICKLY, "--set", "vehicles.8t.count=5")
    assert lost.exit_code == 1
    assert "routes use 8t, of which there are 5" in lost.stdout
    assert "in the time given" in lost.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "fan2024"), "did you mean 'fan2023'"),
        (("solve", "fan2023", "--seeds", 0), "seeds: is 0; write 1 or more"),
        (("solve", "fan2023", "--time-limit", "nan"), "not a finite number"),
        (("solve", "fan2023", "--algorithm", "tabu"), "use one of memetic, hga"),
        (("solve", "fan2023", "--set", "costs.late"), "write PATH=VALUE"),
        (("solve", "fan2023", "--out", "no/folder.json"), "can't be written"),
        (("solve", "fan2023", "--out", "plan.sol"), "can't hold pickups"),
        (("solve", "fan2023", "--report", "map.geojson"), "needs lat and lon"),
        (("solve", "ruhr/ruhr.toml", "--out", "ruhr/customers.csv"), "would be overwritten"),
        (("convert", "ruhr/ruhr.toml", "ruhr/../ruhr/ruhr.toml"), "would be overwritten"),
        (("report", "ruhr/ruhr.toml", "fan2023.best", "--out", "a.html"), "has no vehicle '8t'"),
        (("check", "fan2023", "ruhr/ruhr.toml"), "give a 'jaxroute-plan/1' file"),
        (("convert", "fan2023", "mine.doc"), "name it .json"),
        (("generate", "--customers", 10**9, "--out", "a.json"), "write 0 to 12,000"),
    ],
)
def test_bad_usage_is_refused_before_any_work(cli, tmp_path, monkeypatch, arguments, words):
    shutil.copytree(ROOT / "instances" / "ruhr", tmp_path / "ruhr")
    monkeypatch.setattr("jaxroute.search.solving.search", lambda *_: pytest.fail("it searched"))
    result = cli(*arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_generate_repeats_and_is_possible(cli, tmp_path):
    assert (
        cli(
            "generate", "--customers", 40, "--suppliers", 2, "--docks", 3, "--commodities", 4, "--out", "a.toml"
        ).exit_code
        == 0
    )
    instance = jr.read(tmp_path / "a.toml")
    assert (
        instance
        == jr.generate(40, suppliers=2, docks=3, commodities=4)
        != jr.generate(40, suppliers=2, docks=3, commodities=4, seed=1)
    )
    assert (len(instance.customers), len(instance.suppliers), len(instance.docks), len(instance.commodities)) == (
        40,
        2,
        3,
        4,
    )
    assert sum(row.supply.total for row in instance.suppliers) == pytest.approx(
        sum(row.demand.total for row in instance.customers)
    )


def test_info(cli):
    assert all(words in cli("info").stdout for words in (jr.__version__, "metro150", "paper_sensitivity", "cache"))


def test_commands_that_do_not_search_do_not_import_jax(tmp_path):
    commands = [["--help"], ["check", "fan2023", "fan2023.best"], ["convert", "fan2023", str(tmp_path / "a.xlsx")]]
    lines = ["import sys", "from jaxroute.cli import app", *(f"app({c}, standalone_mode=False)" for c in commands)]
    code = "\n".join([*lines, "print('jax' in sys.modules)"])
    assert output_of("-c", code).endswith("False\n")


def test_a_failed_write_leaves_the_old_file(tmp_path, fan, monkeypatch):
    path = tmp_path / "mine.json"
    path.write_text("precious")
    monkeypatch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left on device")))
    with pytest.raises(jr.OutputError, match="no space left"):
        jr.write_instance(fan, path)
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("mine.json", "precious")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('// today\n{"format": "jaxroute-plan/1"}', "line 1: JSON allows no comments"),
        ('{"format": "jaxroute-plan/1",\n # today\n}', "line 2: JSON allows no comments"),
        ("PK\x03\x04", "is not a readable .xlsx workbook"),
        ('{"format": "jaxroute-plan/1", "deliveries": {"a": null}}', "deliveries: is a table"),
        ('{"format": "jaxroute-plan/1", "deliveries": true}', "deliveries: is true"),
    ],
)
def test_a_message_names_the_right_cause_in_plain_words(cli, tmp_path, content, words):
    (tmp_path / "plan").write_text(content)
    assert words in cli("check", "bakery", "plan").stderr


@pytest.mark.parametrize(
    "call",
    [
        lambda: jr.solve("bakery", progress=True),
        lambda: jr.solve("bakery", progress=lambda done: None),
        lambda: jr.solve("bakery", initial=7),
        lambda: jr.solve({"docks": []}),
        lambda: jr.read("bakery", set=["costs.late=2"]),
        lambda: jr.sweep("paper_sensitivity", out=None),
        lambda: jr.write_plan("bakery", "plan.json", "a.json"),
        lambda: jr.write_instance("bakery", "a.json"),
    ],
)
def test_a_wrong_type_is_refused_before_any_search(call, monkeypatch):
    monkeypatch.setattr("jaxroute.search.solving.search", None)
    with pytest.raises(jr.InputError, match="give "):
        call()


def test_progress_may_be_false(monkeypatch):
    monkeypatch.setattr("jaxroute.search.solving.search", lambda *arguments: arguments[3])
    assert jr.solve("bakery", progress=False) is None


def test_a_fault_of_our_own_has_its_own_status(monkeypatch):
    monkeypatch.setattr("jaxroute.api.check", None)
    result = CliRunner().invoke(app, ["check", "fan2023", "fan2023.published"])
    assert (result.exit_code, "own fault" in result.stderr) == (70, True)
