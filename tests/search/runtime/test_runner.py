"""What both algorithms owe to the runner: repeatable seeds in any batch, few compilations, limits and Ctrl-C."""

import re
import signal
import threading
from dataclasses import replace

import chex
import jax
import pytest

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.search import methods
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.checking import outcome as checking
from jaxroute.search.runtime.chunk import Chunk, executor_for
from jaxroute.search.runtime.devices import machine
from jaxroute.search.runtime.devices.machine import Layout
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.executors.cores import CoreExecutor
from jaxroute.search.runtime.executors.executor import cached_shapes
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs import cache, program
from tests.conftest import output_of, spawn
from tests.searching import clock_of_generations, cores, gpu_form, outcomes, plans_of_both_forms, setup_for
from tests.tiny import HGA_SHAPE, TINY_SHAPE, tiny_instance

pytestmark = pytest.mark.kernel
BOTH = pytest.mark.parametrize("algorithm", ["memetic", "hga"])


def plans(found):
    return [outcome.plan for outcome in found]


@BOTH
@pytest.mark.slow
def test_a_seed_gives_the_same_plan_alone_or_in_a_batch(fan, algorithm):
    batch = jr.solve(fan, algorithm=algorithm, seeds=5, generations=20)
    alone = [jr.solve(fan, algorithm=algorithm, seed=seed, generations=20) for seed in range(5)]
    assert batch.runs == tuple(result.runs[0] for result in alone)
    assert batch.best == min(alone, key=lambda result: result.cost.total).best
    assert len({run.total for run in batch.runs}) > 1


@pytest.mark.thorough
@pytest.mark.slow
def test_the_gpu_form_of_hga_gives_the_same_plans():
    instances = [tiny_instance(seed, most_customers=12) for seed in (202, 204, 246)]
    on_gpu, on_cpu = plans_of_both_forms(instances, HGA_SHAPE, algorithm="hga", generations=9)
    assert on_gpu == on_cpu


@pytest.mark.slow
def test_plans_are_checked_while_the_next_chunk_searches(fan, monkeypatch):
    """The second chunk can't go on until a plan of the first has been checked."""
    expected, checked, advance = (jr.solve(fan, seeds=4, generations=2).runs, threading.Event(), CoreExecutor._advance)
    check = checking.check

    def after_a_check(executor, *arguments):
        assert executor.jobs[0].seed == 0 or checked.wait(100)
        advance(executor, *arguments)

    seen, prepare = [], Chunk.compile
    monkeypatch.setattr(machine.Machine, "most_lanes", lambda *_: 4)
    monkeypatch.setattr(Chunk, "compile", lambda *given: (prepare(*given), seen.append(checked.is_set())))
    monkeypatch.setattr(CoreExecutor, "_advance", after_a_check)
    monkeypatch.setattr(checking, "check", lambda *arguments: (checked.set(), check(*arguments))[1])
    assert (jr.solve(fan, seeds=4, generations=2).runs, seen) == (expected, [False, False])


def source_for(search, encoding, share):
    return executor_for(search, [Job(encoding, search.settings(encoding), 0)], Layout(2), share).source()


@BOTH
@pytest.mark.slow
def test_another_price_or_instance_of_the_same_size_does_not_recompile(fan, algorithm, monkeypatch):
    jr.solve(fan, algorithm=algorithm, generations=1)
    monkeypatch.setattr(program, "compile_with", lambda *_: pytest.fail("it compiled"))
    monkeypatch.setattr(cache, "load", lambda *_: pytest.fail("it wanted another program"))
    data = fan.to_dict()
    data["customers"] = [row | {"x": row["y"], "y": row["x"] + 3} for row in data["customers"][:-2]]
    for other in (with_changes(fan, {"costs.fuel_price": 0, "costs.late": 3}), jr.Instance(**data)):
        assert jr.solve(other, algorithm=algorithm, seeds=3, generations=2).cost.total > 0


@pytest.mark.parametrize("algorithm", ["hga", pytest.param("memetic", marks=pytest.mark.thorough)])
def test_the_search_lowers_for_cuda_without_callbacks_or_float64(algorithm):
    encoding = encode(tiny_instance(203, most_customers=12), HGA_SHAPE if algorithm == "hga" else TINY_SHAPE)
    search = setup_for(Options(algorithm=algorithm), encoding.shape, 12).algorithm
    source = source_for(search, encoding, Share(gpu_form(), 4))
    text = jax.export.export(jax.jit(source.function), platforms=["cuda"])(*source.shapes).mlir_module()
    assert "stablehlo.while" in text
    assert not re.search(r"[<x]f64>|custom_call|stablehlo\.(send|recv|infeed|outfeed)", text)


@pytest.fixture
def now(fan, monkeypatch):
    jr.solve(fan, generations=1)
    return clock_of_generations(monkeypatch)


@pytest.mark.slow
def test_a_time_limit_ends_the_search_and_the_schedule_follows_it(fan, now):
    shares = []
    jr.solve(fan, time_limit=40, device="cpu", progress=lambda share, _: shares.append(share))
    assert now[0] == 40
    assert shares == sorted(shares)
    assert shares[0] < 0.05 < 0.95 < shares[-1]


@pytest.mark.slow
def test_after_a_slow_compilation_the_search_gets_half_the_limit(fan, now, monkeypatch):
    compile = Chunk.compile
    monkeypatch.setattr(Chunk, "compile", lambda chunk, _: (compile(chunk), now.append(now.pop() + 30)))
    with pytest.warns(jr.JaxrouteNote, match="the time limit was passed"):
        result = jr.solve(fan, time_limit=20, device="cpu")
    assert (result.feasible, result.search_seconds) == (True, 10)


@pytest.mark.slow
def test_running_out_of_memory_leads_to_smaller_chunks(fan, monkeypatch):
    expected, advance = jr.solve(fan, seeds=5, generations=2).runs, CoreExecutor._advance

    def cramped(executor, *arguments):
        if len(executor.jobs) > 2:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: out of memory")
        advance(executor, *arguments)

    monkeypatch.setattr(CoreExecutor, "_advance", cramped)
    with pytest.warns(jr.JaxrouteWarning, match="don't fit in memory"):
        assert jr.solve(fan, seeds=5, generations=2).runs == expected


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_writes_the_best_plan_so_far(tmp_path, number, status):
    announce = (
        "import jaxroute.search.runtime.history as h, jaxroute.cli as c; note = h.History.note;"
        "h.History.note = lambda *a: (note(*a), print('searching', flush=True)); c.main()"
    )
    process = spawn("-c", announce, "solve", "fan2023", "--time-limit", 500, "--out", tmp_path / "plan.json")
    assert process.stdout.readline() == "searching\n"
    process.send_signal(number)
    _, errors = process.communicate(timeout=100)
    assert (process.returncode, "Traceback" in errors) == (status, False)
    assert jr.check("fan2023", tmp_path / "plan.json").feasible


def business_day(day):
    """Between 70 and 120 orders, a door more or less, and on one day a hired type."""
    data = jr.generate((70, 120, 95, 83, 110, 101)[day], suppliers=8, docks=2, seed=day).to_dict()
    data["docks"] = [dock | {"outbound_doors": 3 + day % 3} for dock in data["docks"]]
    data["vehicles"] += [{"id": "hired", "capacity": 2.5, "fixed_cost": 400}] * (day == 3)
    return jr.Instance(**data)


def test_the_days_of_one_business_share_their_programs():
    assert len({padded(needs(business_day(day))) for day in range(6)}) <= 2


@pytest.mark.thorough
def test_a_larger_program_in_the_cache_is_used_and_gives_the_same_plan(monkeypatch):
    instance = jr.read("tuesday")
    own, options, share = padded(needs(instance)), Options(generations=12), Share(cores(), 1)
    larger, largest = (replace(own, customers=256, types=16, stops=stops) for stops in (own.stops, 4 * own.stops))
    found = [outcomes([instance], shape=shape, generations=12)[0].plan for shape in (own, larger)]
    assert found[0] == found[1]
    assert {own, larger} <= set(cached_shapes(Memetic(own), Layout(2), share))
    for cached, chosen in (([largest, larger], larger), ([largest], own), ([larger, own], own)):
        monkeypatch.setattr(methods, "cached_shapes", lambda *_, cached=cached: cached)
        assert methods.MemeticMethod(options).shape_at_hand(needs(instance), Layout(2), share) == chosen


@pytest.mark.slow
def test_compile_fills_the_cache_and_a_warm_start_imports_no_optax(cli):
    assert cli("compile", "tuesday").exit_code == 0
    assert "needs no compiling" in cli("compile", "tuesday").stdout
    code = "import sys, jaxroute as jr; jr.solve('tuesday', generations=1); print({'optax', 'chex'} & set(sys.modules))"
    assert output_of("-c", code) == "set()\n"


def test_a_step_is_traced_once_for_any_prices():
    chex.clear_trace_counter()
    search = Memetic(TINY_SHAPE)
    first, second = (
        source_for(search, encode(tiny_instance(seed), TINY_SHAPE), Share(cores(), 1)) for seed in (202, 203)
    )
    block = jax.jit(chex.assert_max_traces(first.function, n=1))
    block.trace(*first.shapes)
    block.trace(*second.shapes)


@pytest.mark.thorough
@pytest.mark.slow
def test_ctrl_c_acts_while_the_compiler_works(tmp_path):
    stuck = (
        "import time, jax, jaxroute.cli as c;"
        "jax.stages.Lowered.compile = lambda *_, **__: (print('compiling', flush=True), time.sleep(600)); c.main()"
    )
    process = spawn("-c", stuck, "solve", "tuesday", env={"JAXROUTE_CACHE_DIR": str(tmp_path)})
    assert process.stdout.readline() == "compiling\n"
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=100)
    assert (process.returncode, "Traceback" in errors) == (130, False)
