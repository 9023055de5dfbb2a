"""Hands a study's runs to the workers of a Dask cluster, as they come and go.

Each task is cut for one worker and sent to it alone. The runs of one that is lost go back to the backlog.
"""

import logging
import math
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from distributed import Client, Future, KilledWorker

from jaxroute.errors import InputError, JaxrouteError, announce, warn
from jaxroute.model.instance import Instance
from jaxroute.search.options import Options
from jaxroute.software import software
from jaxroute.study.execution.backlog import MOST_OFFERED, Backlog
from jaxroute.study.execution.remote import Profile, introduce, work_on
from jaxroute.study.execution.tasks import Finished, Roll, Task

CONNECT_SECONDS = 15
_POLL_SECONDS = 0.5
_MOST_LOSSES = 5  # of workers, while on the same run
_RESUME = "the finished runs are written, and the same command resumes"
_NOISY_LOGS = ("distributed.client", "distributed.batched", "distributed.comm")


@dataclass
class _Worker:
    address: str
    future: Future | None  # of its introduction, and then of its task
    profile: Profile | None = None
    refusal: str | None = None
    base: Future | None = None  # its copy of the instances
    task: Task | None = None
    appetites: dict[int, int] = field(default_factory=dict)  # by group


class Cluster:
    def __init__(self, client: Client, options: Options) -> None:
        self._client, self._options = client, options
        self._workers: dict[str, _Worker] = {}
        self._losses: Counter[tuple[int, int]] = Counter()
        self._news, self._is_waiting = threading.Event(), False

    def results(self, backlog: Backlog, bases: Sequence[Instance], roll: Roll) -> Iterator[Finished]:
        try:
            yield from self._results(backlog, bases, roll)
        except (OSError, CancelledError) as error:
            self._addresses()  # a lost scheduler has its own message
            raise JaxrouteError(f"the cluster failed ({error}); {_RESUME}") from None

    def _results(self, backlog: Backlog, bases: Sequence[Instance], roll: Roll) -> Iterator[Finished]:
        while backlog or any(worker.task for worker in self._workers.values()):
            self._news.clear()
            present = self._addresses()
            for worker in list(self._workers.values()):
                if worker.future is not None and worker.future.done():
                    yield from self._hear_from(worker, worker.future, backlog, roll)
                if worker.address not in present:
                    self._lose(worker, backlog)
            for address in present - self._workers.keys():
                self._workers[address] = _Worker(address, self._submit(address, introduce, self._options))
            self._mind_the_count()
            for worker in self._idle():
                if backlog:
                    # One copy for all would be lost with the worker that holds it.
                    worker.base = worker.base or self._submit(worker.address, _identity, bases)
                    worker.task, cores = self._task_for(worker, backlog), self._cores_of(worker)
                    worker.future = self._submit(worker.address, work_on, worker.task, worker.base, cores)
            if any(worker.future for worker in self._workers.values()) or backlog:
                self._news.wait(_POLL_SECONDS)

    def _addresses(self) -> set[str]:
        with suppress(OSError, AttributeError, CancelledError):
            if self._client.status == "running":
                return set(self._client.nthreads())
        raise JaxrouteError(f"the scheduler was lost; {_RESUME}")

    def _submit(self, address: str, *call: Any) -> Future:
        future = self._client.submit(*call, workers=[address], pure=False)
        future.add_done_callback(lambda _: self._news.set())
        return future

    def _hear_from(self, worker: _Worker, future: Future, backlog: Backlog, roll: Roll) -> Iterator[Finished]:
        try:
            answer = future.result(CONNECT_SECONDS)
        except (KilledWorker, CancelledError, TimeoutError):  # it died, perhaps with the answer
            self._lose(worker, backlog)
            return
        except Exception as error:
            if worker.task is not None:
                raise
            answer = error
        task, worker.task, worker.future = worker.task, None, None
        if task is None:
            self._admit(worker, answer, roll)
            return
        finished, findings = answer
        announce(findings)
        backlog.put_back(task, len(finished.rows))
        worker.appetites[task.group] = finished.appetite
        yield finished

    def _admit(self, worker: _Worker, profile: Profile | Exception, roll: Roll) -> None:
        ours = software()
        if isinstance(profile, Exception):
            remedy = "" if isinstance(profile, JaxrouteError) else "; install the same jaxroute on all machines"
            worker.refusal = f"{profile}{remedy}"
        elif profile.software["source"] != ours["source"]:
            theirs, own = (f"{each['jaxroute']} (source {each['source']})" for each in (profile.software, ours))
            worker.refusal = f"it has jaxroute {theirs}, not {own}; install the same on all machines"
        else:
            worker.profile = profile
            roll({**profile.software, "devices": profile.devices})
            if (theirs := profile.software["jax"]) != ours["jax"]:
                warn(f"a worker has JAX {theirs}, not {ours['jax']}, so a seed may give another plan there")
            return
        warn(f"worker {worker.address} is left out: {worker.refusal}")

    def _lose(self, worker: _Worker, backlog: Backlog) -> None:
        if self._workers.pop(worker.address, None) is None:
            return
        for future in (worker.future, worker.base):
            if future is not None:
                future.release()
        if worker.task is not None:
            backlog.put_back(worker.task)
            case, seeds = worker.task.parts[0]
            self._losses[case.number, seeds.start] += 1
            if self._losses[case.number, seeds.start] >= _MOST_LOSSES:
                raise JaxrouteError(
                    f"{_MOST_LOSSES} workers ended while on case {case.number}; they may need more memory or time; "
                    f"{_RESUME}"
                )

    def _mind_the_count(self) -> None:
        workers = list(self._workers.values())
        if workers and all(worker.refusal for worker in workers):
            raise JaxrouteError(f"no worker can be used: {workers[0].refusal}; {_RESUME}")
        if not workers and not self._is_waiting:
            warn("the scheduler has no workers, so the sweep is waiting for one; Ctrl-C keeps what is finished")
        self._is_waiting = not workers

    def _idle(self) -> list[_Worker]:
        return [worker for worker in self._workers.values() if worker.profile and not worker.future]

    def _task_for(self, worker: _Worker, backlog: Backlog) -> Task:
        """Half its share, which leaves work for those that join or are quicker; but enough to keep it busy."""
        assert worker.profile is not None
        able, task = [other for other in self._workers.values() if not other.refusal], backlog.next_up()
        busy, series = worker.profile.busy_lanes / task.setup.islands, task.series
        wanted, fair = max(task.waiting / 2 / len(able), busy), task.waiting / sum(other.task is None for other in able)
        task = backlog.take(math.ceil(min(wanted, fair, worker.appetites.get(task.group, MOST_OFFERED))))
        # Or a GPU's program would be as wide as if it had the whole sweep to itself.
        most_runs = min(series.most_runs, math.ceil(max(series.runs / 2 / len(able), busy)))
        return replace(task, series=series._replace(most_runs=most_runs))

    def _cores_of(self, worker: _Worker) -> int | None:
        """Workers on the same cores share them out."""
        assert worker.profile is not None
        profiles = [other.profile for other in self._workers.values() if other.profile]
        share = worker.profile.cores // sum(profile.seat == worker.profile.seat for profile in profiles)
        return max(1, min(self._options.cores or share, worker.profile.cores))


def _identity(bases: Sequence[Instance]) -> Sequence[Instance]:
    return bases


@contextmanager
def connected(scheduler: str, options: Options) -> Iterator[Cluster]:
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler {scheduler}: {error}; check the address, and that `dask scheduler` runs") from None
    with _without_dasks_tracebacks(), client:
        yield Cluster(client, options)


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """It logs pages of them when a connection is lost, for which the sweep has a message of its own."""
    levels = {log: log.level for log in map(logging.getLogger, _NOISY_LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
