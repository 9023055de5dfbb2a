"""From a run's best genes to a plan that the checker has seen."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.plan import Plan
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.jobs import Job


class Outcome(NamedTuple):
    job: Job
    plan: Plan
    verdict: Verdict

    @staticmethod
    def of(job: Job, plan: Plan) -> "Outcome":
        """The plan with the checker's verdict."""
        return Outcome(job, plan, check(job.encoding.instance, plan))

    @property
    def rank(self) -> tuple[int, int, float]:
        """Lower is better. A best effort would rather leave customers out than break any other rule."""
        excused = len(self.verdict.missing) * self.job.encoding.best_effort
        return len(self.verdict.violations) - excused, excused, self.verdict.cost.total


# Told the number of a job, and its outcome. Ctrl-C may have it told the same twice.
Receiver = Callable[[int, Outcome], None]


class Checks:
    """The runs that wait for the checker, in order."""

    def __init__(self, receive: Receiver, repair: Callable[[Job, Plan], Plan]) -> None:
        self._receive, self._repair = receive, repair
        self._waiting: deque[tuple[int, Algorithm, Job, Best, int]] = deque()
        self._reader: tuple[Encoding, Callable[[Any], Plan]] | None = None

    def add(self, first: int, chunk: Chunk) -> None:
        """Queues the runs of a chunk for checking."""
        champions = chunk.champions()
        self._waiting.extend((first + run, chunk.algorithm, job, champions, run) for run, job in enumerate(chunk.jobs))

    def make_one(self) -> bool:
        """Whether there was one to make."""
        if not self._waiting:
            return False
        number, algorithm, job, champions, run = self._waiting[0]
        if (best := jax.tree.map(lambda leaf: leaf[run], champions)).is_found:
            found = [Outcome.of(job, self._read(algorithm, job.encoding, best.genes))]
            if best.is_drivable and found[0].rank[0] > 0:
                found.append(Outcome.of(job, self._repair(job, found[0].plan)))
            if job.initial is not None:
                found.append(Outcome.of(job, job.initial))
            self._receive(number, min(found, key=lambda outcome: outcome.rank))
        self._waiting.popleft()
        return True

    def catch_up(self, leaving: int = 0) -> None:
        """Checks plans until only so many are waiting."""
        while len(self._waiting) > leaving:
            self.make_one()

    def _read(self, algorithm: Algorithm, encoding: Encoding, genes: Any) -> Plan:
        if self._reader is None or self._reader[0] is not encoding:
            self._reader = encoding, algorithm.reader(encoding, compiled)
        return self._reader[1](genes)
