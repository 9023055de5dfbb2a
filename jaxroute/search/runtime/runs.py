"""Many runs, in chunks that fit memory. The plans of one chunk are checked while the next searches."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax

from jaxroute.errors import JaxrouteError, tell, warn
from jaxroute.model.plan import Plan
from jaxroute.search.problem.encoding import STRICT, encode
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.protocol import Setup
from jaxroute.search.result import Usage
from jaxroute.search.runtime.checking.checks import Checks, Receiver
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.checking.processes import Checkers, processes_for
from jaxroute.search.runtime.chunk import Budget, Chunk, executor_for
from jaxroute.search.runtime.devices.cores import count_cores
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Demand, Share, Team, candidates, team_for
from jaxroute.search.runtime.devices.speeds import Speeds
from jaxroute.search.runtime.executors.executor import compiled, for_host
from jaxroute.search.runtime.executors.gpus import TooWideError, guessed_bytes
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Source, Start, is_out_of_memory

REPAIR_GENERATIONS = 32
SLOW_COMPILATION = 1.0  # seconds; loading from the cache takes less
GRACE_SECONDS = 5.0


class Deadline(NamedTuple):
    moment: float  # on the performance counter
    seconds: float  # the time limit


class Series(NamedTuple):
    """Runs that come in several batches, which must all use the programs that a dry run has counted."""

    runs: int
    most_runs: int  # in a batch
    most_cases: int  # likewise


@dataclass
class Runs:
    """Runs jobs that share one compiled program, and keeps the accounts."""

    setup: Setup
    machines: Sequence[Machine]  # as `machines_for` gives them
    watch: Callable[[Chunk, float], None] = lambda chunk, progress: None  # told the progress of the whole
    seconds_each: float | None = None  # a time limit for each run, on one core or on its share of a GPU
    start: Start = Start.WAIT
    series: Series | None = None
    keeps_curves: bool = False  # of each run, in its outcome
    compile_seconds: float = 0.0
    search_seconds: float = 0.0
    is_interrupted: bool = False
    is_overdue: bool = False  # whether the deadline was put off, as compiling took so long
    _evaluations: Counter[Machine] = field(default_factory=Counter, init=False)
    _pace: float = field(default=math.inf, init=False)  # seconds for a generation of one run

    def __post_init__(self) -> None:
        self._layout = Layout(self.setup.islands, self.series.most_cases if self.series else 1)
        self._speeds = Speeds(self.setup.algorithm, self._layout)

    @property
    def usage(self) -> tuple[Usage, ...]:
        """The evaluations that each machine has made."""
        return tuple(Usage(machine.kind, str(machine), count) for machine, count in self._evaluations.items())

    def outcomes(self, jobs: Sequence[Job]) -> list[Outcome]:
        """Runs the jobs, and gives the outcome of each."""
        found: dict[int, Outcome] = {}
        self.run(jobs, found.__setitem__)
        return list(found.values())

    def run(
        self, jobs: Sequence[Job], receive: Receiver, deadline: Deadline | None = None, team: Team | None = None
    ) -> None:
        """Each job's outcome is received in order. After Ctrl-C: those of the runs that had begun, and no more."""
        checks, done, chunk = Checks(receive, self._repair), 0, None
        try:
            while done < len(jobs):
                team = team or self.team_for(jobs[done:], deadline)
                size = min(
                    self.chunk_size(jobs[0], len(jobs), each) for each in (self.machines[0], team.shares[0].machine)
                )
                try:
                    chunk = self._prepare(jobs[done : done + size], team)
                    checks.checkers = checks.checkers or _checkers_for(jobs, team.shares[0].machine)
                    budget = self._budget(chunk, deadline, len(chunk.jobs) / (len(jobs) - done))
                    self._search(chunk, budget, done / len(jobs), len(chunk.jobs) / len(jobs), checks)
                except Exception as error:
                    self._make_room(size, error)
                    team = chunk = None
                    continue
                checks.add(done, chunk)
                earlier, done, chunk = done, done + len(chunk.jobs), None
                checks.catch_up(until=earlier)  # or memory would grow where checking is slower than searching
            checks.catch_up()
        except KeyboardInterrupt:
            self.is_interrupted = True
            if chunk is not None:
                checks.add(done, chunk)
            checks.catch_up()

    def compile_for(self, jobs: Sequence[Job]) -> None:
        """Fetches the programs that these jobs need."""
        while True:
            team, size = self.team_for(jobs), self.chunk_size(jobs[0], len(jobs), self.machines[0])
            try:
                self._prepare(jobs[:size], team)
                return
            except Exception as error:
                self._make_room(size, error)

    def sources(self, job: Job) -> list[Source]:
        """The programs that a series with this job needs."""
        algorithm, demand, found = self.setup.algorithm, self._demand([job], None), list[Source]()
        for machine in candidates(self.machines, demand):
            share = Share(machine, machine.width(demand.lanes, demand.islands))
            found.append(executor_for(algorithm, [job], self._layout, share).source())
        algorithm.reader(job.encoding, lambda *given: found.append(for_host(*given)) or given[1])  # type: ignore[func-returns-value]
        return found

    def bytes_for(self, job: Job) -> tuple[int, int]:
        """A generous guess at the memory of one lane on a GPU, and of what all there share."""
        return guessed_bytes(self.setup.algorithm, job, self._layout.cases)

    def most_at_once(self, job: Job, machine: Machine) -> int:
        """The runs that fit a machine's memory."""
        guess = max(1, machine.most_lanes(*self.bytes_for(job)) // self.setup.islands)
        return min(guess, machine.most_runs.get((self.setup.algorithm, self._layout), guess))

    def chunk_size(self, job: Job, runs: int, machine: Machine) -> int:
        """All chunks are of about one size, so that they share a program."""
        runs = self.series.most_runs if self.series else runs
        return math.ceil(runs / math.ceil(runs / self.most_at_once(job, machine)))

    def team_for(self, jobs: Sequence[Job], deadline: Deadline | None = None) -> Team:
        """For the chunks of these jobs, or of the series."""

        def trial(share: Share) -> float:
            runs = math.ceil(share.width * len(share.machine.workers) / self.setup.islands)
            (executor,) = self._prepare(jobs[:runs], Team((share,))).executors
            executor.try_out()
            return executor.pace or math.inf

        while True:
            demand = self._demand(jobs, deadline)
            try:
                team = team_for(self.machines, demand, self._speeds, trial)
                break
            except Exception as error:
                self._make_room(demand.lanes // demand.islands, error)
        if len(self.machines) > 1:
            tell(f"auto chose {' and '.join(_described(team, demand.lanes))}")
        return team

    def _demand(self, jobs: Sequence[Job], deadline: Deadline | None) -> Demand:
        setup, runs = self.setup, self.series.runs if self.series else len(jobs)
        size, seconds = self.chunk_size(jobs[0], runs, self.machines[0]), deadline.seconds if deadline else math.inf
        if self.seconds_each is not None:
            seconds = self.seconds_each * runs / len(self.machines[-1].workers)
        generations = (setup.generations or math.inf) * runs / size
        return Demand(
            size * setup.islands, generations, seconds, setup.algorithm.parts, setup.islands, bool(self.series)
        )

    def _make_room(self, size: int, error: Exception) -> None:
        """After an error for lack of memory, chunks are smaller. Any other is raised."""
        if not is_out_of_memory(error):
            raise error
        if size == 1:
            raise JaxrouteError("one run doesn't fit in memory; choose a smaller population") from None
        smaller = max(1, int(size * error.share_that_fits)) if isinstance(error, TooWideError) else size // 2
        for machine in self.machines:
            machine.most_runs[self.setup.algorithm, self._layout] = smaller
            self._speeds.of(machine).clear()  # or the same width would be chosen again
        (tell if isinstance(error, TooWideError) else warn)(
            f"{size} runs at once don't fit in memory, so going on with {smaller}"
        )

    def _prepare(self, jobs: Sequence[Job], team: Team) -> Chunk:
        chunk = Chunk(self.setup.algorithm, jobs, self._layout, team)
        chunk.seconds_per_generation = self._pace * len(jobs)
        began = time.perf_counter()
        try:
            chunk.compile(self.start)
            self.setup.algorithm.reader(jobs[0].encoding, compiled)
        finally:
            self.compile_seconds += time.perf_counter() - began
        return chunk

    def _budget(self, chunk: Chunk, deadline: Deadline | None, share: float) -> Budget:
        if self.seconds_each is not None:
            return Budget(self.setup.generations, self.seconds_each / chunk.own_share)
        if deadline is None:
            return Budget(self.setup.generations)
        # After a slow compilation, a user would rather wait a little than get a poor plan, or none.
        left = max(deadline.moment - time.perf_counter(), 0.0)
        if self.compile_seconds > SLOW_COMPILATION and (owed := deadline.seconds / 2 - self.search_seconds) > left:
            left, self.is_overdue = owed, True
        return Budget(self.setup.generations, left * share, GRACE_SECONDS * share * self.is_overdue)

    def _search(self, chunk: Chunk, budget: Budget, done: float, share: float, checks: Checks) -> None:
        began, budget = time.perf_counter(), replace(budget, has_checkpoints=self.keeps_curves)
        try:
            chunk.run(budget, lambda progress: self.watch(chunk, done + share * progress), checks.go_on)
            if self.keeps_curves:
                chunk.checkpoints.append(chunk.checkpoint())
        finally:
            self.search_seconds += time.perf_counter() - began
            for executor in chunk.executors:
                self._evaluations[executor.share.machine] += executor.evaluations
        self._pace = chunk.seconds_per_generation / len(chunk.jobs)
        for executor in chunk.executors if self.machines[0].is_vectorised else ():
            if executor.pace:
                self._speeds.remember(*executor.share, executor.pace)

    def _repair(self, job: Job, plan: Plan) -> Plan:
        """Search on with tightened limits, from a plan that kept one only thanks to rounding."""
        if self.is_interrupted or not self.setup.algorithm.takes_initial:
            return plan
        lenient = job.encoding
        encoding = encode(lenient.instance, lenient.shape, STRICT, like=lenient, best_effort=lenient.best_effort)
        team = Team.alone(self.machines[-1], self.setup.islands, self.setup.islands)
        chunk = self._prepare([job._replace(encoding=encoding, initial=plan)], team)
        chunk.run(Budget(REPAIR_GENERATIONS))
        best = jax.tree.map(lambda leaf: leaf[0], chunk.champions())
        read = chunk.algorithm.reader(encoding, compiled)
        return assemble_plan(encoding.instance, read(best.genes)) if best.is_found else plan


def _checkers_for(jobs: Sequence[Job], machine: Machine) -> Checkers | None:
    """Where the cores search, they have no time to spare, and one thread keeps up with them."""
    count = processes_for(len(jobs) * len(jobs[0].encoding.instance.sites), machine.host_cores or count_cores())
    with suppress(OSError, BrokenExecutor):  # such as a system without semaphores
        return Checkers(count) if count and machine.is_vectorised else None
    return None


def _described(team: Team, lanes: int) -> list[str]:
    return [f"{share.machine} for {len(own):,} lanes" for share, own in zip(team.shares, team.lanes_of(lanes)) if own]
