"""Drives an algorithm: compiled blocks on every worker, with the clock and Ctrl-C acting between them."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.blocks import BLOCK, Schedule, schedule_of
from jaxroute.search.runtime.machine import Machine
from jaxroute.search.runtime.program import compiled_block

CALL_SECONDS = 0.25  # how long Ctrl-C may have to wait for a worker
LEAST_ROUNDS = 50  # under a time limit, so that the schedule follows the clock


class Job(NamedTuple):
    """One run."""

    encoding: Encoding
    settings: Any
    seed: int
    initial: Plan | None = None


@dataclass(frozen=True)
class Budget:
    """Whichever limit comes first ends the search. But it always goes on until there is a whole plan."""

    generations: int | None = None
    seconds: float | None = None
    grace: float = 0.0  # further seconds, for as long as some run has no feasible plan


class Chunk:
    """Runs that advance together. Their states rest on the host between blocks."""

    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], islands: int, machine: Machine, width: int) -> None:
        self.algorithm, self.jobs, self.islands, self.machine = algorithm, jobs, islands, machine
        self.generation = self._last_exchange = 0
        self.seconds_per_generation = math.inf  # of all lanes together
        self._least = max(algorithm.least_generations(job.encoding, job.initial) for job in jobs)
        states = [
            algorithm.init(job.encoding, job.seed, island, job.initial) for job in jobs for island in range(islands)
        ]
        self.states = jax.tree.map(lambda *leaves: np.stack(leaves), *states)
        # The last batch is filled up with copies of the last lane.
        self._batches = np.minimum(np.arange(math.ceil(len(states) / width) * width), len(states) - 1).reshape(
            -1, width
        )
        self._calls: list[tuple[Any, Any]] = []

    def compile(self) -> None:
        """Move each batch's inputs to its device, once for each array, and fetch its program."""
        moved: dict[Any, Any] = {}
        calls: dict[Any, tuple[Any, Any]] = {}
        for number, lanes in enumerate(self._batches):
            device = self.machine.workers[number % len(self.machine.workers)]
            jobs = [self.jobs[lane // self.islands] for lane in lanes]
            key = (device, *((id(job.encoding), id(job.settings)) for job in jobs))
            if key not in calls:
                inputs = _inputs_on(device, jobs, moved)
                arguments = (inputs, self._states_of(lanes), schedule_of(0, np.zeros(0)))
                calls[key] = (compiled_block(self.algorithm, self.machine, device, arguments), inputs)
            self._calls.append(calls[key])

    def run(self, budget: Budget, watch: Callable[[float], None] = lambda progress: None) -> None:
        started, pool = time.perf_counter(), ThreadPoolExecutor(len(self.machine.workers))
        try:
            while (progress := self._next_block(budget, time.perf_counter() - started)).size:
                began = time.perf_counter()
                schedule = schedule_of(self.generation, progress)
                for call in [pool.submit(self._advance, number, schedule) for number in range(len(self._batches))]:
                    call.result()
                self.generation += progress.size
                if self._until_exchange(budget) <= 0:
                    self._exchange(float(progress[-1]))
                self.seconds_per_generation = (time.perf_counter() - began) / progress.size
                watch(float(progress[-1]))
        finally:
            pool.shutdown(cancel_futures=True)

    def best_of(self, run: int) -> Best | None:
        """The best individual on any of a run's islands; None if the run has yet to start."""
        lanes, best = np.arange(run * self.islands, (run + 1) * self.islands), self.states.best
        lane = lanes[np.lexsort((best.total[lanes], best.breach[lanes]))[0]]
        return jax.tree.map(lambda leaf: leaf[lane], best) if best.cost[lane] < NEVER / 2 else None

    def _next_block(self, budget: Budget, elapsed: float) -> np.ndarray:
        """The progress at each generation of the next block; empty when the budget is spent."""
        pace = self.seconds_per_generation
        calls_in_a_row = math.ceil(len(self._batches) / len(self.machine.workers))
        count = min(BLOCK, CALL_SECONDS * calls_in_a_row / pace)
        if budget.seconds is not None:
            is_feasible = (self.states.best.breach.reshape(-1, self.islands) == 0).any(axis=1).all()
            left = budget.seconds + budget.grace * (not is_feasible) - elapsed
            if self.generation >= self._least and left < pace / 2:
                return np.zeros(0)
            count = min(count, left / pace, budget.seconds / LEAST_ROUNDS / pace)
        count = max(1, int(min(count, self._until_exchange(budget))))
        if budget.generations is not None:
            count = min(count, max(budget.generations, self._least) - self.generation)
        turns, progress = np.arange(count), np.zeros(count)
        if budget.generations is not None:
            progress = (self.generation + turns + 0.5) / budget.generations
        if budget.seconds is not None and self.generation:
            progress = np.maximum(progress, (elapsed + (turns + 0.5) * pace) / max(budget.seconds, 1e-3))
        return np.minimum(progress, 1)

    def _until_exchange(self, budget: Budget) -> float:
        """In generations. The clock counts only where there is no limit on those, so that a seed repeats."""
        if self.islands == 1 or not self.algorithm.exchanges:
            return math.inf
        generations = budget.generations or (budget.seconds or 0) / self.seconds_per_generation
        return self._last_exchange + max(1, math.ceil(generations / self.algorithm.exchanges)) - self.generation

    def _states_of(self, lanes: np.ndarray) -> Any:
        return jax.tree.map(lambda leaf: leaf[lanes], self.states)

    def _advance(self, number: int, schedule: Schedule) -> None:
        (program, inputs), lanes = self._calls[number], self._batches[number]
        advanced = program(inputs, self._states_of(lanes), schedule)
        for leaf, new in zip(jax.tree.leaves(self.states), jax.tree.leaves(advanced)):
            leaf[lanes] = np.asarray(new)

    def _exchange(self, progress: float) -> None:
        by_run = jax.tree.map(lambda leaf: leaf.reshape(-1, self.islands, *leaf.shape[1:]), self.states)
        self.algorithm.exchange([job.encoding for job in self.jobs], by_run, self.generation, progress)
        self._last_exchange = self.generation


def lane_bytes(algorithm: Algorithm, job: Job) -> int:
    """A generous guess at the memory of one lane: its state, and working copies of it."""
    state = algorithm.init(job.encoding, job.seed, 0, None)
    return 8 * sum(leaf.nbytes for leaf in jax.tree.leaves(state))


def _inputs_on(device: Any, jobs: Sequence[Job], moved: dict[Any, Any]) -> Any:
    def move(*arrays: np.ndarray) -> Any:
        sample = np.asarray(arrays[0])
        if any(array is not arrays[0] and not np.array_equal(array, sample) for array in arrays):
            return jax.device_put(np.stack(arrays), device)
        key = (device, sample.dtype, sample.shape, sample.tobytes() if sample.nbytes < 2**14 else sample.ctypes.data)
        if key not in moved:
            moved[key] = jax.device_put(sample[None], device, may_alias=True)
        return moved[key]

    return jax.tree.map(move, *((job.encoding.problem, job.settings) for job in jobs))
