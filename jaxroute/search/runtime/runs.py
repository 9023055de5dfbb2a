"""Many runs, in chunks that fit memory, each ending in a plan that the checker has seen."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxroute.errors import JaxrouteError, warn
from jaxroute.model.checker import Verdict, check
from jaxroute.model.plan import Plan
from jaxroute.search.problem.encoding import STRICT, encode
from jaxroute.search.protocol import Best, Setup
from jaxroute.search.runtime.chunk import Budget, Chunk, Job, lane_bytes
from jaxroute.search.runtime.machine import Machine
from jaxroute.search.runtime.program import compiled, is_out_of_memory

REPAIR_GENERATIONS = 32
SLOW_COMPILATION = 1.0  # seconds; loading from the cache takes less
GRACE_SECONDS = 5.0


class Deadline(NamedTuple):
    moment: float  # on the performance counter
    seconds: float  # the time limit


class Outcome(NamedTuple):
    job: Job
    plan: Plan
    verdict: Verdict

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better."""
        return len(self.verdict.violations), self.verdict.cost.total


@dataclass
class Runs:
    """Runs jobs that share one compiled program, and keeps the accounts."""

    setup: Setup
    machine: Machine
    watch: Callable[[Chunk, float], None] = lambda chunk, progress: None  # told the progress of the whole
    seconds_each: float | None = None  # a time limit for each run, on one core or on its share of a GPU
    least_lanes: int = 0  # a GPU pads smaller chunks to this, so that they need no program of their own
    evaluations: int = 0
    compile_seconds: float = 0.0
    search_seconds: float = 0.0
    is_interrupted: bool = False
    is_overdue: bool = False  # whether the deadline was put off, as compiling took so long
    _pace: float = field(default=math.inf, init=False)  # seconds for a generation of one run

    def outcomes(self, jobs: Sequence[Job], deadline: Deadline | None = None) -> Iterator[Outcome]:
        """One for each job, in order. After Ctrl-C: those of the runs that had begun, and no more."""
        size, done = self._chunk_size(jobs), 0
        while done < len(jobs) and not self.is_interrupted:
            part = jobs[done : done + size]
            try:
                chunk = self._prepare(part, self.machine.width(max(size * self.setup.islands, self.least_lanes)))
                share = len(part) / (len(jobs) - done)
                self._search(chunk, self._budget(len(part), deadline, share), done / len(jobs), len(part) / len(jobs))
            except Exception as error:
                size = self._smaller(size, error)
                continue
            for run in range(len(part)):
                if best := chunk.best_of(run):
                    yield self._outcome(chunk, run, best)
            done += len(part)

    def compile_for(self, jobs: Sequence[Job]) -> None:
        size = self._chunk_size(jobs)
        self._prepare(jobs[:size], self.machine.width(size * self.setup.islands))

    def _chunk_size(self, jobs: Sequence[Job]) -> int:
        most = max(1, self.machine.most_lanes(lane_bytes(self.setup.algorithm, jobs[0])) // self.setup.islands)
        return math.ceil(len(jobs) / math.ceil(len(jobs) / most))

    def _smaller(self, size: int, error: Exception) -> int:
        if not is_out_of_memory(error):
            raise error
        if size == 1:
            raise JaxrouteError("one run doesn't fit in memory; choose a smaller population") from None
        self.least_lanes = 0
        warn(f"{size} runs at once don't fit in memory, so going on with {size // 2}")
        return size // 2

    def _prepare(self, jobs: Sequence[Job], width: int) -> Chunk:
        chunk = Chunk(self.setup.algorithm, jobs, self.setup.islands, self.machine, width)
        chunk.seconds_per_generation = self._pace * len(jobs)
        began = time.perf_counter()
        chunk.compile()
        self.setup.algorithm.reader(jobs[0].encoding, compiled)
        self.compile_seconds += time.perf_counter() - began
        return chunk

    def _budget(self, size: int, deadline: Deadline | None, share: float) -> Budget:
        if self.seconds_each is not None:
            at_once = size if self.machine.is_vectorised else min(size * self.setup.islands, len(self.machine.workers))
            return Budget(self.setup.generations, self.seconds_each * size / at_once)
        if deadline is None:
            return Budget(self.setup.generations)
        # After a slow compilation, a user would rather wait a little than get a poor plan, or none.
        left = max(deadline.moment - time.perf_counter(), 0.0)
        if self.compile_seconds > SLOW_COMPILATION and (owed := deadline.seconds / 2 - self.search_seconds) > left:
            left, self.is_overdue = owed, True
        return Budget(self.setup.generations, left * share, GRACE_SECONDS * share * self.is_overdue)

    def _search(self, chunk: Chunk, budget: Budget, done: float, share: float) -> None:
        began = time.perf_counter()
        try:
            chunk.run(budget, lambda progress: self.watch(chunk, done + share * progress))
        except KeyboardInterrupt:
            self.is_interrupted = True
        self._pace = chunk.seconds_per_generation / len(chunk.jobs)
        self.search_seconds += time.perf_counter() - began
        self.evaluations += chunk.generation * len(chunk.jobs) * chunk.islands * chunk.algorithm.evaluations

    def _outcome(self, chunk: Chunk, run: int, best: Best) -> Outcome:
        job = chunk.jobs[run]
        found = [_checked(job, chunk.algorithm.reader(job.encoding, compiled)(best.genes))]
        if best.breach == 0 and not found[0].verdict.feasible and not self.is_interrupted:
            found.append(_checked(job, self._repair(job, found[0].plan)))
        if job.initial is not None:
            found.append(_checked(job, job.initial))
        return min(found, key=lambda outcome: outcome.rank)

    def _repair(self, job: Job, plan: Plan) -> Plan:
        """Search on with tightened limits, from a plan that kept one only thanks to rounding."""
        encoding = encode(job.encoding.instance, job.encoding.shape, STRICT, like=job.encoding)
        chunk = self._prepare([job._replace(encoding=encoding, initial=plan)], self.machine.width(self.setup.islands))
        chunk.run(Budget(REPAIR_GENERATIONS))
        best = chunk.best_of(0)
        return chunk.algorithm.reader(encoding, compiled)(best.genes) if best else plan


def _checked(job: Job, plan: Plan) -> Outcome:
    return Outcome(job, plan, check(job.encoding.instance, plan))
