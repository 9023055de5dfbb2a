"""The workers of one machine, advancing their lanes of a chunk in calls that are short enough for Ctrl-C."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import jax
import numpy as np

from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime.devices.detection import host_device
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.lanes import Lanes, inputs_on
from jaxroute.search.runtime.programs import cache
from jaxroute.search.runtime.programs.blocks import BLOCK, parallel_block, schedule_of, serial_block
from jaxroute.search.runtime.programs.program import Program, Source, Start, programs_of

CALL_SECONDS = 0.25  # how long Ctrl-C may have to wait for a worker
_MOST_IN_A_ROW, _MOST_WORDS = 16, 2**16  # lanes in one call on a core, and the words that it copies


@dataclass(frozen=True)
class Block:
    """Some generations of every lane."""

    generation: int  # the first
    progress: np.ndarray  # at each
    is_over: Callable[[], bool]  # whether no more calls are to be made


def compiled(name: object, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Program:
    """For the host. The repr of `name` must identify the function."""
    return programs_of([Source.of(cache.Key("", (), repr(name), host_device()), function, arguments)])[0]


def cached_shapes(algorithm: Algorithm, share: Share) -> list[Shape]:
    """Those for which the cache has a program of this kind."""
    found = cache.sizes_in(_family(algorithm, share), share.machine.workers[0])
    return [Shape(algorithm.shape.features, *sizes) for sizes in found]


def _family(algorithm: Algorithm, share: Share) -> str:
    """What the programs of an algorithm have in common if they differ only in their sizes."""
    return repr((type(algorithm).__name__, algorithm.shape.features, share.machine.kind, share.width))


class Executor(ABC):
    def __init__(self, lanes: Lanes, share: Share, own: range) -> None:
        self.lanes, self.share, self.own = lanes, share, own
        self.done = 0.0  # generations, summed over the lanes
        self._busy = self._calls_worth = 0.0  # seconds in calls, and the generations of a worker that those made
        self._lock = threading.Lock()

    @property
    def pace(self) -> float | None:
        """The seconds that a worker takes for a generation, at its width."""
        return self._busy / self._calls_worth if self._calls_worth and self._busy else None

    @abstractmethod
    def compile(self, start: Start) -> None:
        """Move the inputs to the devices, and fetch the programs."""

    @abstractmethod
    def calls(self, block: Block) -> list[Callable[[], None]]:
        """For a pool with a thread for each worker."""

    @abstractmethod
    def try_out(self) -> None:
        """Do the least work that gives a `pace`. The lanes are of no use afterwards."""

    @abstractmethod
    def fetch(self) -> None:
        """Bring the host's rows up to date. They may then be changed, until the next block."""

    def _source(self, function: Callable[..., Any], device: Any, inputs: Any, width: int) -> Source:
        algorithm, packing = self.lanes.algorithm, self.lanes.packing
        key = cache.Key(_family(algorithm, self.share), algorithm.shape.sizes, repr((algorithm, packing)), device)
        rows = jax.ShapeDtypeStruct((width, packing.words), self.lanes.rows.dtype)
        return Source.of(key, function, (inputs, rows, schedule_of(0, np.zeros(0), 0)))

    def _count(self, began: float, generations: float, lanes: int) -> None:
        with self._lock:
            self._busy += time.perf_counter() - began
            self._calls_worth += generations * (1 if self.share.machine.is_vectorised else lanes)
            self.done += generations * lanes


class CoreExecutor(Executor):
    """Any core takes any lane. A call has several, as Python runs only one thread at a time between calls."""

    def compile(self, start: Start) -> None:
        (self.program,) = programs_of([self.source()], start)

    def source(self) -> Source:
        """Moves the inputs to the device."""
        lanes, device, moved = self.lanes, self.share.machine.workers[0], dict[Any, Any]()
        self._capacity = int(np.clip(_MOST_WORDS // lanes.packing.words, 1, _MOST_IN_A_ROW))
        self._stretches = []  # of lanes that have the same inputs
        for _, members in groupby(self.own, lambda lane: lanes.job_of(lane).inputs_id):
            first, *others = members
            inputs = inputs_on(device, [lanes.job_of(first)], moved)
            self._stretches.append((range(first, first + 1 + len(others)), inputs))
        return self._source(serial_block(lanes.algorithm, lanes.packing), device, inputs, self._capacity)

    def calls(self, block: Block) -> list[Callable[[], None]]:
        """They get smaller towards the end, so that all cores finish together."""
        most = min(self._capacity, CALL_SECONDS / block.progress.size / self.pace) if self.pace else 1
        calls: list[Callable[[], None]] = []
        for waiting, inputs in self._stretches:
            while waiting:
                size = max(1, int(min(most, (self.own.stop - waiting.start) / 2 / len(self.share.machine.workers))))
                calls.append(partial(self._advance, block, waiting[:size], inputs))
                waiting = waiting[size:]
        return calls

    def try_out(self) -> None:
        own, inputs = self._stretches[0]
        job = self.lanes.job_of(own.start)
        built = self.lanes.algorithm.least_generations(job.encoding, job.initial)
        for generation in range(built + 1):
            self._busy = self._calls_worth = 0.0  # building a first plan is slower than the rest
            self._advance(Block(generation, np.array([0.5]), lambda: False), own[:1], inputs)

    def fetch(self) -> None:
        """A core works on the host's rows."""

    def _advance(self, block: Block, own: range, inputs: Any) -> None:
        if block.is_over():
            return
        began, rows = time.perf_counter(), self.lanes.rows[own.start : own.stop]
        schedule = schedule_of(block.generation, block.progress, len(own))
        padded = np.resize(rows, (self._capacity, rows.shape[1]))
        rows[:] = np.asarray(self.program(inputs, padded, schedule))[: len(own)]
        self._count(began, block.progress.size, len(own))


@dataclass
class _Batch:
    """The lanes of one GPU."""

    lanes: np.ndarray  # filled up with copies of the last
    count: int
    inputs: Any
    program: Program
    rows: Any = None  # on the device, where they are newer than the host's


class GpuExecutor(Executor):
    """Each GPU keeps its lanes between blocks. The host gets only the best lane's row, until it fetches them all."""

    def compile(self, start: Start) -> None:
        lanes, (machine, width), moved = self.lanes, self.share, dict[Any, Any]()
        parts = [self.own[low : low + width] for low in range(0, len(self.own), width)]
        padded = [np.minimum(part.start + np.arange(width), part.stop - 1) for part in parts]
        inputs = [
            inputs_on(device, [lanes.job_of(lane) for lane in own.tolist()], moved)
            for device, own in zip(machine.workers, padded)
        ]
        function = parallel_block(lanes.algorithm, lanes.packing)
        programs = programs_of([self._source(function, *pair, width) for pair in zip(machine.workers, inputs)])
        self._batches: Sequence[_Batch] = list(map(_Batch, padded, map(len, parts), inputs, programs))

    def calls(self, block: Block) -> list[Callable[[], None]]:
        return [partial(self._advance, block, batch) for batch in self._batches]

    def try_out(self) -> None:
        for turns in (0, 1):  # the first call copies the rows, and loads the program
            self._busy = 0.0
            self._call(self._batches[0], 0, 0, np.full(turns, 0.5))

    def fetch(self) -> None:
        for batch in self._batches:
            if batch.rows is not None:
                self.lanes.rows[batch.lanes[: batch.count]] = np.asarray(batch.rows)[: batch.count]
                batch.rows = None

    def _advance(self, block: Block, batch: _Batch) -> None:
        parts = self.lanes.algorithm.parts
        progress, turn = np.repeat(block.progress, parts), 0
        while turn < progress.size and not block.is_over():
            turns = int(np.clip(CALL_SECONDS * parts / self.pace, 1, BLOCK)) if self.pace else 1
            self._call(batch, block.generation + turn // parts, turn % parts, progress[turn : turn + turns])
            turn += turns

    def _call(self, batch: _Batch, generation: int, part: int, progress: np.ndarray) -> None:
        began, rows = time.perf_counter(), self.lanes.rows[batch.lanes] if batch.rows is None else batch.rows
        batch.rows, best_lane, row = batch.program(
            batch.inputs, rows, schedule_of(generation, progress, batch.count, part)
        )
        self.lanes.rows[batch.lanes[int(best_lane)]] = np.asarray(row)
        self._count(began, progress.size / self.lanes.algorithm.parts, batch.count)


def executor_for(lanes: Lanes, share: Share, own: range) -> Executor:
    """The kind of executor that suits the share's machine."""
    return (GpuExecutor if share.machine.is_vectorised else CoreExecutor)(lanes, share, own)
