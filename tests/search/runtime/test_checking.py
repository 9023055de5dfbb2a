"""Large batches are checked by other processes, which must change nothing but the time."""

import os
import signal

import pytest

import jaxroute as jr
from jaxroute.search.runtime import runs
from jaxroute.search.runtime.checking import outcome
from jaxroute.search.runtime.checking.processes import Checkers, processes_for
from tests.conftest import output_of

pytestmark = pytest.mark.slow
SEEDS = 24


@pytest.fixture
def checked_here(fan, monkeypatch):
    """Solves with these checkers, and gives how many plans this process has checked."""
    expected, check = jr.solve(fan, seeds=SEEDS, generations=1), outcome.check

    def solve(checkers):
        plans = []
        monkeypatch.setattr(runs, "_checkers_for", lambda *_: checkers)
        monkeypatch.setattr(outcome, "check", lambda instance, plan: (plans.append(plan), check(instance, plan))[1])
        result = jr.solve(fan, seeds=SEEDS, generations=1)
        assert (result.runs, result.best, result.verdict) == (expected.runs, expected.best, expected.verdict)
        assert result.best in plans
        return len(plans)

    return solve


def test_only_the_plan_that_is_handed_over_is_checked_again(checked_here):
    assert checked_here(Checkers(2)) == 1


def test_plans_are_checked_here_if_a_process_dies(checked_here):
    checkers = Checkers(2)
    os.kill(checkers._pool.submit(os.getpid).result(), signal.SIGKILL)
    with pytest.raises(Exception, match="terminated"):
        checkers._pool.submit(signal.pause).result()
    assert checked_here(checkers) == SEEDS


def test_processes_are_started_only_where_they_pay():
    assert [processes_for(sites, cores) for sites, cores in ((10**4, 8), (10**6, 1), (10**6, 8))] == [0, 0, 8]


def test_a_script_without_a_main_guard_runs_once_and_its_checkers_ignore_ctrl_c(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, signal\n"
        "from jaxroute.search.runtime.checking.processes import Checkers\n"
        "print('once', flush=True)\n"
        "pool = Checkers(2)._pool\n"
        "for number in list(pool._processes):\n"
        "    os.kill(number, signal.SIGINT)\n"
        "print(pool.submit(eval, \"'jax' in __import__('sys').modules\").result())\n"
    )
    assert output_of(tmp_path / "script.py") == "once\nFalse\n"
