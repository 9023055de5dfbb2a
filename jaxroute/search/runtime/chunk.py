"""Runs that advance together, block by block, with the clock and Ctrl-C acting in between."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxroute.search.protocol import Algorithm, Best, generations_between_meetings
from jaxroute.search.runtime.curves import Checkpoint, next_checkpoint
from jaxroute.search.runtime.devices.machine import Layout
from jaxroute.search.runtime.devices.sharing import Share, Team
from jaxroute.search.runtime.executors.cores import CoreExecutor
from jaxroute.search.runtime.executors.executor import CALL_SECONDS, Block, Executor, Leader
from jaxroute.search.runtime.executors.gpus import GpuExecutor
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.blocks import BLOCK, Turn
from jaxroute.search.runtime.programs.program import Start

LEAST_ROUNDS = 50  # under a time limit, so that the schedule follows the clock
_MOST_CALLS_IN_A_ROW = 8  # in a block, so that progress is shown every few seconds


@dataclass(frozen=True)
class Budget:
    """Whichever limit comes first ends the search. But it always goes on until there is a whole plan."""

    generations: int | None = None
    seconds: float | None = None
    grace: float = 0.0  # further seconds, for as long as some run has no feasible plan
    has_checkpoints: bool = False  # at which each run's best cost is noted


class Chunk:
    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], layout: Layout, team: Team) -> None:
        self.algorithm, self.jobs, self.islands = algorithm, jobs, layout.islands
        self.generation = self._last_meeting = 0
        self.seconds_per_generation = math.inf  # of all lanes together
        self.executors = [
            executor_for(algorithm, jobs[own.start // self.islands : own.stop // self.islands], layout, share)
            for share, own in zip(team.shares, team.lanes_of(len(jobs) * self.islands))
            if own
        ]
        self.least_generations = max(executor.cases.least_generations for executor in self.executors)
        self.checkpoints: list[Checkpoint] = []
        self.seconds = 0.0  # of search
        machine = team.shares[0].machine
        at_once = len(jobs) if machine.is_vectorised else min(len(jobs) * self.islands, len(machine.workers))
        self.own_share = (team.cores_worth or at_once) / len(jobs)  # of that time, what one run would take on a core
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
                began, opening = time.perf_counter(), Turn.NONE if self.generation else Turn.START
                if self._until_meeting(budget) <= 0:
                    self._last_meeting, opening = self.generation, Turn.MEETING
                    progress = progress[: int(self._until_meeting(budget))]
                block = Block(opening, self.generation, progress, self._end_of(budget, started))
                calls = [
                    pool.submit(call) for executor, pool in zip(self.executors, pools) for call in executor.calls(block)
                ]
                for call in calls:
                    while not call.done() and meanwhile():
                        pass
                    call.result()
                self.generation += progress.size
                self.seconds_per_generation = (time.perf_counter() - began) / progress.size
                self.seconds += time.perf_counter() - began
                if budget.has_checkpoints and self.generation == next_checkpoint(self.generation - 1):
                    self.checkpoints.append(self.checkpoint())
                spent = self._share_spent()
                watch(max(float(progress[-1]), spent))
                if spent >= 1:
                    break
        except BaseException:
            self._halt.set()
            raise
        finally:
            for pool in pools:
                pool.shutdown(cancel_futures=True)

    def leader(self) -> Leader:
        """The cheapest feasible plan of any run."""
        return min((executor.leader() for executor in self.executors), key=lambda leader: leader.total)

    def champions(self) -> Best:
        """[runs] The best of each, fetched from the devices."""
        return joined(executor.champions() for executor in self.executors)

    def checkpoint(self) -> Checkpoint:
        """Where each run stands now."""
        best = joined(executor.standings() for executor in self.executors)
        generations = np.full(len(self.jobs), self.generation)
        effort = best.effort or (generations, generations * self.islands * self.algorithm.evaluations)
        totals = np.where(best.violation == 0, best.total, np.nan)
        return Checkpoint(effort[0], effort[1], np.full(len(self.jobs), self.seconds * self.own_share), totals)

    def states(self) -> Any:
        """[lanes] A copy of everything, for a look at the search itself. No solve fetches this."""
        return joined(executor.states() for executor in self.executors)

    def _share_spent(self) -> float:
        """Of their evaluations, by runs that count those themselves."""
        if self.executors[0].packing.state.best.effort is None:
            return 0.0
        return min(float(executor.standings().effort.spent.min()) for executor in self.executors)  # type: ignore[union-attr]

    def _end_of(self, budget: Budget, started: float) -> Callable[[], bool]:
        """Once there are whole plans, the clock may end even a generation."""
        is_timed = budget.seconds is not None and self.generation >= self.least_generations
        moment = started + (budget.seconds or 0) + budget.grace + CALL_SECONDS if is_timed else math.inf
        return lambda: self._halt.is_set() or time.perf_counter() > moment

    def _next_progress(self, budget: Budget, elapsed: float) -> np.ndarray:
        """The progress at each generation of the next block; empty when the budget is spent."""
        pace = self.seconds_per_generation
        in_a_row = max(
            executor.lanes / len(executor.share.machine.workers) / executor.share.width for executor in self.executors
        )
        count = min(BLOCK, CALL_SECONDS * min(math.ceil(in_a_row), _MOST_CALLS_IN_A_ROW) / pace)
        if budget.seconds is not None:
            left = budget.seconds - elapsed
            if budget.grace and left < pace / 2 and not all(each.are_drivable() for each in self.executors):
                left += budget.grace
            if self.generation >= self.least_generations and left < pace / 2:
                return np.zeros(0)
            count = min(count, left / pace, budget.seconds / LEAST_ROUNDS / pace)
        until = self._until_meeting(budget)
        count = max(1, int(min(count, until if until > 0 else math.inf)))
        if budget.has_checkpoints:
            count = min(count, next_checkpoint(self.generation) - self.generation)
        if budget.generations is not None:
            count = min(count, max(budget.generations, self.least_generations) - self.generation)
        turns, progress = np.arange(count), np.zeros(count)
        if budget.generations is not None:
            progress = (self.generation + turns + 0.5) / budget.generations
        if budget.seconds is not None and self.generation:
            progress = np.maximum(progress, (elapsed + (turns + 0.5) * pace) / max(budget.seconds, 1e-3))
        return np.minimum(progress, 1)

    def _until_meeting(self, budget: Budget) -> float:
        """In generations. The clock counts only where there is no limit on those, so that a seed repeats."""
        if self.islands == 1 or not self.algorithm.meetings:
            return math.inf
        generations = budget.generations or (budget.seconds or 0) / self.seconds_per_generation
        return self._last_meeting + generations_between_meetings(self.algorithm, generations) - self.generation


def executor_for(algorithm: Algorithm, jobs: Sequence[Job], layout: Layout, share: Share) -> Executor:
    """The kind of executor that suits the share's machine."""
    return (GpuExecutor if share.machine.is_vectorised else CoreExecutor)(algorithm, jobs, layout, share)


def joined(trees: Iterable[Any]) -> Any:
    """One tree, with each array's rows after one another."""
    return jax.tree.map(lambda *parts: np.concatenate(parts), *trees)
