"""Four simulated GPUs, which need a process of their own."""

import json

import pytest

import jaxroute as jr
from tests.conftest import ROOT, output_of

pytestmark = pytest.mark.thorough
PRELUDE = """
import json, sys, jax, jaxroute as jr
from jaxroute.search.runtime.devices import detection, machine
from jaxroute.search.runtime.programs import cache

detection._gpus = jax.devices
"""


def on_four_gpus(code, cache, *arguments):
    env = {"XLA_FLAGS": "--xla_force_host_platform_device_count=4", "JAX_PLATFORMS": "cpu"}
    env |= {"JAXROUTE_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT / "scripts")}
    return json.loads(output_of("-c", PRELUDE + code, *arguments, env=env))


def test_runs_that_span_two_gpus_give_the_same_plans_and_send_the_host_little(tmp_path):
    code = """
from host_traffic import counted
machine.LEAST_PART = 2
with counted() as traffic:
    result = jr.solve(sys.argv[1], seeds=2, population=4, generations=25, device="gpu")
totals = [run.total for run in result.runs]
print(json.dumps([totals, result.history[-1].total, traffic.before_the_end, traffic.in_all]))
"""
    customers = [{"id": f"C{n}", "x": n * 37 % 101, "y": n * 53 % 97, "demand": 1 + n % 3} for n in range(60)]
    day = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=[{"id": "v", "capacity": 9}])
    jr.write_instance(day, tmp_path / "day.json")
    totals, last, early_bytes, all_bytes = on_four_gpus(code, tmp_path / "cache", tmp_path / "day.json")
    assert totals == [run.total for run in jr.solve(day, seeds=2, population=4, generations=25).runs]
    assert last == min(totals)
    assert 0 < early_bytes < 1000 < all_bytes < 10_000  # one lane's state has 13 kB


def test_a_sweep_compiles_what_its_dry_run_says_however_it_is_cut_up(tmp_path):
    """Its chunks hold different numbers of runs, and of cases."""
    code = """
from typer.testing import CliRunner
from jaxroute.cli import app
machine.MOST_GPU_LANES = 2
sweeping = ["sweep", sys.argv[1], "--out", sys.argv[2], "--device", "gpu", "--json"]
outline = json.loads(CliRunner().invoke(app, [*sweeping, "--dry-run"]).stdout)
totals = jr.sweep(sys.argv[1], sys.argv[2], device="gpu").runs["total"].to_pylist()
print(json.dumps([outline["compilations"], outline["new_compilations"], len(cache.entries()), totals]))
"""
    study = tmp_path / "study.toml"
    study.write_text(
        'instance = "bakery"\nseeds = 7\n[solver]\nalgorithm = "hga"\ngenerations = 2\n'
        '[grid]\n"network.detour" = [1.2, 1.3, 1.5]\n'
    )
    *programs, totals = on_four_gpus(code, tmp_path / "cache", study, tmp_path / "on_gpus")
    assert programs == [2, 2, 2]  # the search, and hga's reader of plans
    assert totals == jr.sweep(study, tmp_path / "on_cores").runs["total"].to_pylist()
