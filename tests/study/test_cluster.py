"""Sweeps on a real Dask scheduler and real workers, all on loopback."""

import json
import shutil
import socket

import numpy as np
import pytest
from distributed import Client

import jaxroute as jr
from jaxroute.study.design.reading import read_study
from jaxroute.study.execution import cluster
from jaxroute.study.execution.backlog import Backlog
from jaxroute.study.execution.planning import Work
from jaxroute.study.execution.remote import Profile
from tests.conftest import ROOT, spawn
from tests.study.test_sweeps import STUDY, assert_same_runs, rows_of, whole  # noqa: F401

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Site:
    """A scheduler, and workers that do two runs in a task."""

    def __init__(self, folder):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.address, self._quiet = f"tcp://127.0.0.1:{port}", {"stdout": None, "stderr": None, "cwd": folder}
        self.processes = [spawn("-m", "distributed.cli.dask_scheduler", "--port", port, *LOOPBACK, **self._quiet)]
        self._folder = folder

    def add_worker(self, name, source=ROOT):
        """It leaves a file of its name once it has done a task."""
        code = (
            "import pathlib, jaxroute.study.execution.tasks as t, jaxroute.study.execution.remote as r;"
            "t._appetite = lambda *_: 2;"
            f"r.perform = lambda *a: (t.perform(*a), pathlib.Path({name!r}).touch())[0];"
            "from distributed.cli.dask_worker import main; main()"
        )
        options = (self.address, "--name", name, "--nthreads", 1, "--no-nanny", *LOOPBACK)
        self.processes.append(spawn("-c", code, *options, env={"PYTHONPATH": str(source)}, **self._quiet))

    def wait_for(self, count):
        with Client(self.address, timeout=100, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=100)

    def has_worked(self, name):
        return (self._folder / name).exists()


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    for process in site.processes:
        process.kill()
        process.wait()


@pytest.mark.thorough
def test_workers_may_join_and_all_be_lost(whole, site, tmp_path, monkeypatch):  # noqa: F811
    said = []

    def replace_the_lost(message):
        said.append(message)
        site.add_worker("third")

    def meddle(done, due):
        if len(site.processes) == 2:
            site.add_worker("second")
            site.wait_for(2)
        elif site.has_worked("second"):
            for worker in site.processes[1:3]:
                worker.kill()

    monkeypatch.setattr(cluster, "warn", replace_the_lost)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 4)
    site.add_worker("first")
    site.wait_for(1)
    result = jr.sweep(whole[0], tmp_path / "out", scheduler=site.address, seeds=40, progress=meddle)
    assert all(map(site.has_worked, ("first", "second", "third")))
    assert (result.new_runs, len(said), "waiting for one" in said[0]) == (240, 1, True)
    local = jr.sweep(whole[0], tmp_path / "local", seeds=40)
    assert result.runs == local.runs
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert manifest["workers"][0].items() > manifest["software"][0].items()


@pytest.mark.thorough
def test_when_the_scheduler_is_lost_what_is_finished_is_written(whole, site, tmp_path, caplog):  # noqa: F811
    site.add_worker("only")
    site.wait_for(1)
    with pytest.raises(jr.JaxrouteError, match="the scheduler was lost; the finished runs are written"):
        jr.sweep(whole[0], tmp_path / "out", scheduler=site.address, progress=lambda *_: site.processes[0].kill())
    assert not [record for record in caplog.records if record.exc_info]
    assert sum(bool(row["total"]) for row in rows_of(tmp_path / "out" / "runs.csv")) == 2
    assert jr.sweep(whole[0], tmp_path / "out").new_runs == 22
    assert_same_runs(tmp_path / "out", whole)


def test_a_worker_with_other_source_under_the_same_version_is_refused(whole, site, tmp_path):  # noqa: F811
    copy = shutil.copytree(ROOT / "jaxroute", tmp_path / "copy" / "jaxroute")
    (copy / "limits.py").write_text((copy / "limits.py").read_text() + "# changed\n")
    site.add_worker("other", copy.parent)
    site.wait_for(1)
    with pytest.warns(jr.JaxrouteWarning, match="is left out"), pytest.raises(jr.JaxrouteError, match=r"\(source "):
        jr.sweep(whole[0], tmp_path / "out", scheduler=site.address)
    assert not site.has_worked("other")


@pytest.fixture
def backlog(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    work = Work(read_study(tmp_path / "study.toml", seeds=40))
    return Backlog(work, np.zeros((9, 40), bool), is_wide=False)


@pytest.mark.parametrize(
    ("workers", "busy_lanes", "offers"), [(16, 1024, [15] * 16), (1, 128, [120]), (2, 4, [60, 45])]
)
def test_tasks_are_cut_for_the_workers_that_are_there(backlog, workers, busy_lanes, offers):
    site = cluster.Cluster(None, None)
    site._workers = {n: cluster._Worker(n, None, Profile({}, "", 8, (n, ()), busy_lanes)) for n in range(workers)}
    for worker in site._workers.values():
        worker.task = site._task_for(worker, backlog)
    assert [worker.task.runs for worker in site._workers.values()] == offers


def test_what_a_worker_leaves_of_a_task_is_offered_again_once(backlog):
    first, second = backlog.take(50), backlog.take(50)
    backlog.put_back(first, done=45)
    backlog.put_back(second)
    rest = [(case.number, seed) for case, seeds in backlog.take().parts for seed in seeds]
    assert (sorted(rest), bool(backlog)) == ([(case, seed) for case in range(1, 7) for seed in range(40)][45:], False)
