"""Compiled programs on disk: whatever is wrong with one costs a compilation, and no more."""

import json
import platform
import sys
import threading

import jax
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.search.kernel import as_one_kernel, repeat, total
from jaxroute.search.kernel.form import Form
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.programs import cache, program
from tests.conftest import output_of

pytestmark = pytest.mark.kernel


@pytest.fixture
def traces(tmp_path, monkeypatch):
    """Each call runs a small program as a new process would, and returns how often it has been traced in all."""
    monkeypatch.setenv("JAXROUTE_CACHE_DIR", str(tmp_path))
    seen, start = [], np.int32(1)

    def counting(start):
        seen.append(1)
        return as_one_kernel(lambda start: repeat(4, lambda turn, so_far: so_far + turn, start))(start)

    def call():
        monkeypatch.setattr(program, "_loaded", type(program._loaded)())
        assert compiled("counting", counting, (start,))(start) == 7
        return len(seen)

    return call


def test_a_damaged_entry(traces):
    assert (traces(), traces()) == (1, 1)
    (entry,) = cache.entries()
    entry.write_bytes(entry.read_bytes()[:-40] + bytes(40))
    assert (traces(), traces()) == (2, 2)


def test_an_entry_that_loads_but_does_not_run(traces, monkeypatch):
    def without_code(*_):
        raise jax.errors.JaxRuntimeError("NOT_FOUND: Function not found")

    monkeypatch.setattr(cache, "load", lambda *_: without_code)
    assert traces() == 1


def test_nothing_is_loaded_from_a_folder_that_others_can_write_to(traces, tmp_path):
    traces()
    tmp_path.chmod(0o777)
    with pytest.warns(jr.JaxrouteWarning, match="others can write"):
        assert traces() == 2


@pytest.mark.parametrize("fault", ["option", "tracing"])
def test_the_plain_form_stands_in_aloud_and_is_not_taken_for_the_fast_one(traces, monkeypatch, recwarn, fault):
    with monkeypatch.context() as broken:
        if fault == "option":
            broken.setitem(program.CPU_OPTIONS, "xla_cpu_no_such_option", True)
        else:
            broken.setattr("jaxroute.search.kernel.form.in_one_call", None)
        for _ in range(2):
            with pytest.warns(jr.JaxrouteWarning, match="refused the fast form"):
                count = traces()
    assert (traces(), traces(), len(recwarn)) == (count + 1, count + 1, 0)


@pytest.mark.parametrize(
    ("module", "words"),
    [
        ("jax._src.compiler", "refused the fast form"),
        ("jax.experimental.xla_metadata", "refused the fast form"),
        ("jax.experimental.serialize_executable", "can't store a compiled search"),
    ],
)
def test_the_search_runs_without_a_private_part_of_jax(traces, monkeypatch, module, words):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.warns(jr.JaxrouteWarning, match=words):
        assert traces() >= 1


def test_the_other_private_names_only_cost_convenience(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax.experimental.compilation_cache.compilation_cache", None)
    monkeypatch.setattr(cache, "import_module", lambda _: sys)
    device, one = jax.local_devices(backend="cpu")[0], np.int32(1)
    monkeypatch.setattr(type(jax.config), "jax_compilation_cache_dir", "anywhere")
    plus_one = program.Source.of(cache.Key("", (), "", (device,)), lambda x: x + 1, (one,)).compiled(Form.PLAIN)
    assert (plus_one(one), cache._instructions()) == (2, platform.node())


def test_a_cache_that_cannot_be_written_gets_one_warning(traces, tmp_path, monkeypatch, recwarn):
    (tmp_path / "file").touch()
    monkeypatch.setenv("JAXROUTE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert (traces(), traces()) == (1, 2)
    assert ["can't be written" in str(each.message) for each in recwarn] == [True]


def test_jaxs_own_cache_spoils_no_entry(tmp_path):
    code = (
        "import jax, numpy as np; from jaxroute.search.runtime.executors import executor;"
        "x = np.arange(99, dtype='float32');"
        "p = executor.compiled('f', lambda x: jax.numpy.sin(x).sum(), (x,)); p(x);"
        "print(p.executable is p.stored)"
    )
    env = {
        "JAXROUTE_CACHE_DIR": str(tmp_path / "ours"),
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "theirs"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    output_of("-c", code, env=env)
    next((tmp_path / "ours").iterdir()).unlink()
    assert [output_of("-c", code, env=env).strip() for _ in range(2)] == ["False", "True"]


def test_the_fast_form_can_add_up_thousands_of_customers():
    summing = as_one_kernel(lambda values: repeat(3, lambda _, factor: total(values * factor), values[0]))
    assert compiled("long sums", summing, (np.ones(2**14, np.float32),)).refusal is None


def test_a_quick_program_stands_in_until_the_fast_one_is_ready(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXROUTE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(program, "_loaded", type(program._loaded)())
    may_finish, compile_with = threading.Event(), program.compile_with

    def held_back(lowered, options, may_unroll):
        assert options is program.QUICK_OPTIONS or may_finish.wait(60)
        return compile_with(lowered, options, may_unroll)

    monkeypatch.setattr(program, "compile_with", held_back)
    counting, start = as_one_kernel(lambda start: repeat(4, lambda turn, so_far: so_far + turn, start)), np.int32(1)
    source = program.Source.of(cache.Key("", (), "counting", (jax.devices("cpu")[0],)), counting, (start,))
    found = program.program_of(source, program.Start.QUICK)
    quick = found.executable
    assert (found(start), source.key.path.exists(), len(cache.entries())) == (7, False, 1)
    may_finish.set()
    assert program.program_of(source) is found  # without a quick start, this waits
    assert (found(start), found.executable is quick, cache.entries()) == (7, False, [source.key.path])


@pytest.mark.slow
@pytest.mark.thorough
def test_the_plan_is_the_same_whichever_program_searches(tmp_path):
    """The first command begins with the quick program, and leaves the fast one to the second."""
    customers = [{"id": f"C{n}", "x": n * 37 % 101, "y": n * 53 % 97, "demand": 1 + n % 3} for n in range(60)]
    day = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=[{"id": "v", "capacity": 9}])
    jr.write_instance(day, tmp_path / "day.json")
    code = "import jaxroute.cli as c, jaxroute.search.solving as s; s.start_for = lambda *_: s.Start.QUICK; c.main()"
    solving = "-c", code, "solve", tmp_path / "day.json", "--generations", 8, "--json"
    runs = [json.loads(output_of(*solving, env={"JAXROUTE_CACHE_DIR": str(tmp_path / "cache")})) for _ in range(2)]
    assert runs[0]["cost"] == runs[1]["cost"]
    assert len(list((tmp_path / "cache").glob("*.program"))) == 1
