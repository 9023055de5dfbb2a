"""Runs that advance together, block by block, with the clock and Ctrl-C acting in between."""

import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.executors import CALL_SECONDS, Block, executor_for
from jaxroute.search.runtime.lanes import Job, Lanes
from jaxroute.search.runtime.programs.blocks import BLOCK
from jaxroute.search.runtime.programs.program import Start

LEAST_ROUNDS = 50  # under a time limit, so that the schedule follows the clock
_MOST_CALLS_IN_A_ROW = 8  # in a block, so that progress is shown every few seconds


@dataclass(frozen=True)
class Budget:
    """Whichever limit comes first ends the search. But it always goes on until there is a whole plan."""

    generations: int | None = None
    seconds: float | None = None
    grace: float = 0.0  # further seconds, for as long as some run has no feasible plan


class Chunk(Lanes):
    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], islands: int, team: Team) -> None:
        super().__init__(algorithm, jobs, islands)
        self.generation = self._last_exchange = 0
        self.seconds_per_generation = math.inf  # of all lanes together
        lanes = copy.copy(self)  # the same rows, but no cycle, in which they would outlive the chunk
        self.executors = [
            executor_for(lanes, share, own) for share, own in zip(team.shares, team.lanes_of(len(self.rows))) if own
        ]
        self._halt = threading.Event()

    def compile(self, start: Start = Start.WAIT) -> None:
        """Fetches the programs of all executors."""
        for executor in self.executors:
            executor.compile(start)

    def run(
        self,
        budget: Budget,
        watch: Callable[[float], None] = lambda progress: None,
        meanwhile: Callable[[], bool] = lambda: False,
    ) -> None:
        """While the workers are busy, this thread calls `meanwhile`, until that says that it has nothing to do."""
        started = time.perf_counter()
        pools = [ThreadPoolExecutor(len(executor.share.machine.workers)) for executor in self.executors]
        try:
            while (progress := self._next_progress(budget, time.perf_counter() - started)).size:
                began = time.perf_counter()
                if self._until_exchange(budget) <= 0:
                    self._exchange()
                    progress = progress[: int(self._until_exchange(budget))]
                block = Block(self.generation, progress, self._end_of(budget, started))
                calls = [
                    pool.submit(call) for executor, pool in zip(self.executors, pools) for call in executor.calls(block)
                ]
                for call in calls:
                    while not call.done() and meanwhile():
                        pass
                    call.result()
                self.generation, self._progress = self.generation + progress.size, float(progress[-1])
                self.seconds_per_generation = (time.perf_counter() - began) / progress.size
                watch(self._progress)
        except BaseException:
            self._halt.set()
            raise
        finally:
            for pool in pools:
                pool.shutdown(cancel_futures=True)
            self.fetch()

    def fetch(self) -> None:
        """Brings the host's rows up to date."""
        for executor in self.executors:
            executor.fetch()

    def _end_of(self, budget: Budget, started: float) -> Callable[[], bool]:
        """Once there are whole plans, the clock may end even a generation."""
        is_timed = budget.seconds is not None and self.generation >= self.least_generations
        moment = started + (budget.seconds or 0) + budget.grace + CALL_SECONDS if is_timed else math.inf
        return lambda: self._halt.is_set() or time.perf_counter() > moment

    def _next_progress(self, budget: Budget, elapsed: float) -> np.ndarray:
        """The progress at each generation of the next block; empty when the budget is spent."""
        pace = self.seconds_per_generation
        in_a_row = max(
            len(executor.own) / len(executor.share.machine.workers) / executor.share.width
            for executor in self.executors
        )
        count = min(BLOCK, CALL_SECONDS * min(math.ceil(in_a_row), _MOST_CALLS_IN_A_ROW) / pace)
        if budget.seconds is not None:
            left = budget.seconds - elapsed
            if budget.grace and left < pace / 2 and not self._is_feasible():
                left += budget.grace
            if self.generation >= self.least_generations and left < pace / 2:
                return np.zeros(0)
            count = min(count, left / pace, budget.seconds / LEAST_ROUNDS / pace)
        until = self._until_exchange(budget)
        count = max(1, int(min(count, until if until > 0 else math.inf)))
        if budget.generations is not None:
            count = min(count, max(budget.generations, self.least_generations) - self.generation)
        turns, progress = np.arange(count), np.zeros(count)
        if budget.generations is not None:
            progress = (self.generation + turns + 0.5) / budget.generations
        if budget.seconds is not None and self.generation:
            progress = np.maximum(progress, (elapsed + (turns + 0.5) * pace) / max(budget.seconds, 1e-3))
        return np.minimum(progress, 1)

    def _is_feasible(self) -> bool:
        self.fetch()
        return bool(self.by_run.best.is_drivable.any(axis=1).all())

    def _until_exchange(self, budget: Budget) -> float:
        """In generations. The clock counts only where there is no limit on those, so that a seed repeats."""
        if self.islands == 1 or not self.algorithm.exchanges:
            return math.inf
        generations = budget.generations or (budget.seconds or 0) / self.seconds_per_generation
        return self._last_exchange + max(1, math.ceil(generations / self.algorithm.exchanges)) - self.generation

    def _exchange(self) -> None:
        self.fetch()
        self.algorithm.exchange([job.encoding for job in self.jobs], self.by_run, self.generation, self._progress)
        self._last_exchange = self.generation
