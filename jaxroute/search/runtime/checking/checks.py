"""The runs that wait for the checker, in order."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import jax

from jaxroute.model.plan import Plan
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.checking.processes import Checkers
from jaxroute.search.runtime.checking.summary import Summary
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.curves import Checkpoint, curve_of
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.jobs import Job

_LEAST_SENT, _MOST_SENT = 8, 128  # runs of a case, with which its instance is sent to another process
_SENT_AHEAD = 3  # batches for each process

# Told the number of a job, and its outcome. Ctrl-C may have it told the same twice.
Receiver = Callable[[int, Outcome], None]


@dataclass
class _Batch:
    """Runs of one case."""

    algorithm: Algorithm
    jobs: Sequence[Job]
    numbers: list[int]
    champions: Best  # of their chunk
    places: list[int]  # among those
    checkpoints: Sequence[Checkpoint]  # likewise of their chunk
    drafts: Sequence[Draft | Plan] = ()
    summaries: "Future[list[Summary]] | None" = None  # where another process makes them


class Checks:
    def __init__(self, receive: Receiver, repair: Callable[[Job, Plan], Plan]) -> None:
        self.checkers: Checkers | None = None
        self._receive, self._repair = receive, repair
        self._waiting: deque[_Batch] = deque()
        self._reader: tuple[Encoding, Callable[[Any], Draft | Plan]] | None = None
        self._initial: Outcome | None = None

    def add(self, first: int, chunk: Chunk) -> None:
        """Fetches the best genes of a chunk's runs, and queues those that have begun."""
        champions, most, batches = chunk.champions(), _MOST_SENT if self.checkers else 1, []
        begun = [place for place, is_found in enumerate(champions.is_found.tolist()) if is_found]
        for _, alike in groupby(begun, lambda place: id(chunk.jobs[place].encoding)):
            own = list(alike)
            for places in (own[low : low + most] for low in range(0, len(own), most)):
                jobs, numbers = [chunk.jobs[place] for place in places], [first + place for place in places]
                batches.append(_Batch(chunk.algorithm, jobs, numbers, champions, places, chunk.checkpoints))
        self._waiting.extend(batches)

    def go_on(self, may_wait: bool = False) -> bool:
        """Does a little of the work. Gives whether there was any."""
        ahead = range(min(len(self._waiting), _SENT_AHEAD * self.checkers.count if self.checkers else 1))
        if unread := next((self._waiting[place] for place in ahead if not self._waiting[place].drafts), None):
            self._read(unread)
            return True
        if not self._waiting or ((sent := self._waiting[0].summaries) and not (may_wait or sent.done())):
            return False
        self._hand_over(self._waiting[0])
        self._waiting.popleft()
        return True

    def catch_up(self, until: float = float("inf")) -> None:
        """Checks all runs whose numbers are lower."""
        while self._waiting and self._waiting[0].numbers[0] < until:
            self.go_on(may_wait=True)

    def _read(self, batch: _Batch) -> None:
        encoding = batch.jobs[0].encoding
        if self._reader is None or self._reader[0] is not encoding:
            self._reader = encoding, batch.algorithm.reader(encoding, compiled)
        columns, structure = jax.tree.flatten(batch.champions.genes)
        batch.drafts = [
            self._reader[1](jax.tree.unflatten(structure, [each[place] for each in columns])) for place in batch.places
        ]
        if self.checkers and len(batch.jobs) >= _LEAST_SENT:
            with suppress(BrokenExecutor, OSError):  # then this process checks them
                batch.summaries = self.checkers.submit(encoding.instance, batch.drafts)

    def _hand_over(self, batch: _Batch) -> None:
        summaries: Sequence[Summary | None] = [None] * len(batch.jobs)
        with suppress(BrokenExecutor):
            summaries = batch.summaries.result() if batch.summaries else summaries
        are_drivable = batch.champions.is_drivable
        for number, place, job, draft, summary in zip(batch.numbers, batch.places, batch.jobs, batch.drafts, summaries):
            found = [Outcome(job, draft, summary)]
            if are_drivable[place] and found[0].rank[0] > 0:
                found.append(Outcome(job, self._repair(job, found[0].plan)))
            if job.initial is not None and job.encoding.instance.margin is None:  # a cheaper plan may lack the margin
                found.append(self._unchanged(job, job.initial))
            best = min(found, key=lambda outcome: outcome.rank)
            total = best.summary.cost.total if best.summary.feasible else None
            best.curve = curve_of(batch.checkpoints, place, job.encoding.units.grains, total)
            self._receive(number, best)

    def _unchanged(self, job: Job, initial: Plan) -> Outcome:
        """It is checked once for all seeds."""
        known = self._initial
        is_same = known is not None and known.job.initial is initial and known.job.encoding is job.encoding
        self._initial = Outcome(job, initial, known.summary if known and is_same else None)
        return self._initial
