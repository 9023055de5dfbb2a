"""Many runs, in chunks that fit memory. The plans of one chunk are checked while the next searches."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxroute.errors import JaxrouteError, tell, warn
from jaxroute.model.plan import Plan
from jaxroute.search.problem.encoding import STRICT, Encoding, encode
from jaxroute.search.protocol import Setup
from jaxroute.search.result import Usage
from jaxroute.search.runtime.checking import Checks, Outcome, Receiver
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.devices.sharing import Demand, Share, Team, team_for
from jaxroute.search.runtime.devices.speeds import Speeds
from jaxroute.search.runtime.executors import CoreExecutor, compiled
from jaxroute.search.runtime.lanes import Job, lane_bytes
from jaxroute.search.runtime.programs.program import Start, is_at_hand, is_out_of_memory

REPAIR_GENERATIONS = 32
SLOW_COMPILATION = 1.0  # seconds; loading from the cache takes less
GRACE_SECONDS = 5.0


class Deadline(NamedTuple):
    moment: float  # on the performance counter
    seconds: float  # the time limit


@dataclass
class Runs:
    """Runs jobs that share one compiled program, and keeps the accounts."""

    setup: Setup
    machines: Sequence[Machine]  # as `machines_for` gives them
    watch: Callable[[Chunk, float], None] = lambda chunk, progress: None  # told the progress of the whole
    seconds_each: float | None = None  # a time limit for each run, on one core or on its share of a GPU
    start: Start = Start.WAIT
    compile_seconds: float = 0.0
    search_seconds: float = 0.0
    is_interrupted: bool = False
    is_overdue: bool = False  # whether the deadline was put off, as compiling took so long
    _evaluations: Counter[Machine] = field(default_factory=Counter, init=False)
    _pace: float = field(default=math.inf, init=False)  # seconds for a generation of one run

    def __post_init__(self) -> None:
        self._speeds = Speeds(self.setup.algorithm)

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
        size = self.chunk_size(jobs[0].encoding, len(jobs), self.machines[0])
        try:
            while done < len(jobs):
                try:
                    team = team or self.team_for(jobs[done : done + size], len(jobs) - done, deadline)
                    size = min(size, self.chunk_size(jobs[0].encoding, len(jobs), team.shares[0].machine))
                    chunk = self._prepare(jobs[done : done + size], team)
                    budget = self._budget(team, len(chunk.jobs), deadline, len(chunk.jobs) / (len(jobs) - done))
                    self._search(chunk, budget, done / len(jobs), len(chunk.jobs) / len(jobs), checks)
                except Exception as error:
                    size, team, chunk = self._smaller(size, error), None, None
                    continue
                checks.add(done, chunk)
                done, chunk = done + len(chunk.jobs), None
                checks.catch_up(leaving=size)  # or memory would grow where checking is slower than searching
            checks.catch_up()
        except KeyboardInterrupt:
            self.is_interrupted = True
            if chunk is not None:
                checks.add(done, chunk)
            checks.catch_up()

    def compile_for(self, jobs: Sequence[Job]) -> None:
        """Fetches the programs that these jobs need."""
        size = self.chunk_size(jobs[0].encoding, len(jobs), self.machines[0])
        self._prepare(jobs[:size], self.team_for(jobs[:size], len(jobs)))

    def is_compiled(self, job: Job) -> bool:
        """For the cores. A GPU's program depends on its share of the lanes, which is not known yet."""
        (executor,) = Chunk(self.setup.algorithm, [job], 1, Team.alone(self.machines[-1], 1)).executors
        return isinstance(executor, CoreExecutor) and is_at_hand(executor.source())

    def most_at_once(self, encoding: Encoding, machine: Machine) -> int:
        """The runs that fit a machine's memory."""
        return max(1, machine.most_lanes(lane_bytes(self.setup.algorithm, encoding)) // self.setup.islands)

    def chunk_size(self, encoding: Encoding, runs: int, machine: Machine) -> int:
        """All chunks are of about one size, so that they share a program."""
        return math.ceil(runs / math.ceil(runs / self.most_at_once(encoding, machine)))

    def team_for(self, jobs: Sequence[Job], runs_in_all: int, deadline: Deadline | None = None) -> Team:
        """For chunks like this one."""

        def trial(share: Share) -> float:
            runs = math.ceil(share.width * len(share.machine.workers) / setup.islands)
            chunk = self._prepare(jobs[:runs], Team((share, Share(self.machines[-1], 1))))
            chunk.executors[0].try_out()
            return chunk.executors[0].pace or math.inf

        setup, seconds = self.setup, deadline.seconds if deadline else math.inf
        if self.seconds_each is not None:
            seconds = self.seconds_each * runs_in_all / len(self.machines[-1].workers)
        generations = (setup.generations or math.inf) * runs_in_all / len(jobs)
        demand = Demand(len(jobs) * setup.islands, generations, seconds, setup.algorithm.parts)
        team = team_for(self.machines, demand, self._speeds, trial)
        if len(self.machines) > 1:
            tell(f"auto chose {' and '.join(_described(team, demand.lanes))}")
        return team

    def _smaller(self, size: int, error: Exception) -> int:
        if not is_out_of_memory(error):
            raise error
        if size == 1:
            raise JaxrouteError("one run doesn't fit in memory; choose a smaller population") from None
        for machine in self.machines:
            self._speeds.of(machine).clear()  # or the same width would be chosen again
        warn(f"{size} runs at once don't fit in memory, so going on with {size // 2}")
        return size // 2

    def _prepare(self, jobs: Sequence[Job], team: Team) -> Chunk:
        chunk = Chunk(self.setup.algorithm, jobs, self.setup.islands, team)
        chunk.seconds_per_generation = self._pace * len(jobs)
        began = time.perf_counter()
        chunk.compile(self.start)
        self.setup.algorithm.reader(jobs[0].encoding, compiled)
        self.compile_seconds += time.perf_counter() - began
        return chunk

    def _budget(self, team: Team, size: int, deadline: Deadline | None, share: float) -> Budget:
        if self.seconds_each is not None:
            machine = team.shares[0].machine
            at_once = size if machine.is_vectorised else min(size * self.setup.islands, len(machine.workers))
            return Budget(self.setup.generations, self.seconds_each * size / (team.cores_worth or at_once))
        if deadline is None:
            return Budget(self.setup.generations)
        # After a slow compilation, a user would rather wait a little than get a poor plan, or none.
        left = max(deadline.moment - time.perf_counter(), 0.0)
        if self.compile_seconds > SLOW_COMPILATION and (owed := deadline.seconds / 2 - self.search_seconds) > left:
            left, self.is_overdue = owed, True
        return Budget(self.setup.generations, left * share, GRACE_SECONDS * share * self.is_overdue)

    def _search(self, chunk: Chunk, budget: Budget, done: float, share: float, checks: Checks) -> None:
        began = time.perf_counter()
        try:
            chunk.run(budget, lambda progress: self.watch(chunk, done + share * progress), checks.make_one)
        finally:
            self.search_seconds += time.perf_counter() - began
            for executor in chunk.executors:
                self._evaluations[executor.share.machine] += round(executor.done * chunk.algorithm.evaluations)
        self._pace = chunk.seconds_per_generation / len(chunk.jobs)
        for executor in chunk.executors if self.machines[0].is_vectorised else ():
            if executor.pace:
                self._speeds.remember(*executor.share, executor.pace)

    def _repair(self, job: Job, plan: Plan) -> Plan:
        """Search on with tightened limits, from a plan that kept one only thanks to rounding."""
        if self.is_interrupted:
            return plan
        lenient = job.encoding
        encoding = encode(lenient.instance, lenient.shape, STRICT, like=lenient, best_effort=lenient.best_effort)
        team = Team.alone(self.machines[-1], self.setup.islands)
        chunk = self._prepare([job._replace(encoding=encoding, initial=plan)], team)
        chunk.run(Budget(REPAIR_GENERATIONS))
        best = chunk.best_of(0)
        return chunk.algorithm.reader(encoding, compiled)(best.genes) if best else plan


def _described(team: Team, lanes: int) -> list[str]:
    return [f"{share.machine} for {len(own):,} lanes" for share, own in zip(team.shares, team.lanes_of(lanes)) if own]
