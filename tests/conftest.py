import gc
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import jaxroute as jr
from jaxroute.cli import app
from jaxroute.search.runtime.programs.program import Start

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and a test that sends one would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Compiled programs are shared among the tests and kept between runs, but out of the user's own cache.
os.environ["JAXROUTE_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "programs")


@pytest.fixture(autouse=True, scope="module")
def frozen_heap():
    """JAX keeps millions of objects from tracing, which the collector would go over again and again."""
    yield
    gc.freeze()


@pytest.fixture(autouse=True)
def no_quick_start(monkeypatch):
    """Or each program would be compiled twice."""
    monkeypatch.setattr("jaxroute.search.solving.start_for", lambda *_: Start.WAIT)


@pytest.fixture(scope="session")
def fan():
    return jr.read("fan2023")


@pytest.fixture
def bakery():
    """The data of the instance that docs/model.md works by hand."""
    return json.loads((ROOT / "instances" / "bakery.json").read_text())


@pytest.fixture
def no_roads_kept(tmp_path, monkeypatch):
    """A cache of the test's own for roads, as an earlier server may have had the same port."""
    monkeypatch.setattr("jaxroute.osrm.cache.cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. A fault of our own fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)
        assert result.exit_code != 70, result.output
        return result

    return run


def spawn(*arguments, env=None, **options):
    """Starts Python in a process of its own."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **pipes | options)


def output_of(*arguments, **options):
    process = spawn(*arguments, **options)
    output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return output
