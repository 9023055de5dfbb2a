"""What a chunk asks of any machine."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxroute.search.problem.shape import Shape, size_class
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.devices.detection import host_device
from jaxroute.search.runtime.devices.machine import Layout
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.jobs import Cases, Job
from jaxroute.search.runtime.programs import cache
from jaxroute.search.runtime.programs.blocks import Turn
from jaxroute.search.runtime.programs.program import Program, Source, Start, program_of

CALL_SECONDS = 0.25  # how long Ctrl-C may have to wait for a worker
_LEAST_ROOM, _ROOM_FACTOR = 64, 4


@dataclass(frozen=True)
class Block:
    """Some generations of every lane."""

    opening: Turn
    generation: int  # the first
    progress: np.ndarray  # at each
    is_over: Callable[[], bool]  # whether no more calls are to be made


class Leader(NamedTuple):
    total: float  # in grains, by the kernel's reckoning; infinite if no plan is feasible
    genes: Callable[[], Any]  # fetches them, at any later time


def for_host(name: object, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Source:
    """A small program. The repr of `name` must identify the function."""
    return Source.of(cache.Key("", (), repr(name), (host_device(),)), function, arguments)


def compiled(name: object, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Program:
    """The `Compiler` that algorithms are given."""
    return program_of(for_host(name, function, arguments))


def cached_shapes(algorithm: Algorithm, layout: Layout, share: Share) -> list[Shape]:
    """Those for which the cache has a program of this kind."""
    key = key_for(algorithm, layout, share)
    return [Shape(algorithm.shape.features, *sizes) for sizes in cache.sizes_in(key.family, key.devices)]


def key_for(algorithm: Algorithm, layout: Layout, share: Share) -> cache.Key:
    """Its family is what programs have in common if they differ only in their sizes."""
    machine = share.machine
    lanes = (share.width, layout) if machine.is_vectorised else room_for(layout.islands)
    family = repr((type(algorithm).__name__, algorithm.shape.features, machine.kind, lanes, algorithm.variant))
    devices = machine.workers if machine.is_vectorised else machine.workers[:1]
    return cache.Key(family, algorithm.shape.sizes, repr(algorithm), devices)


def room_for(islands: int) -> int:
    """The rows that a core's program can see."""
    return size_class(islands, _LEAST_ROOM, _ROOM_FACTOR)


class Executor(ABC):
    program: Program  # once it is compiled

    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], layout: Layout, share: Share) -> None:
        self.algorithm, self.jobs, self.share, self.cases = algorithm, jobs, share, Cases(algorithm, jobs)
        self.islands, self.lanes, self.packing = layout.islands, len(jobs) * layout.islands, self.cases.packing
        self.done = 0.0  # generations, summed over the lanes
        self._layout = layout._replace(cases=max(layout.cases, len(self.cases.inputs)))
        self._keys = algorithm.keys([job.seed for job in jobs], layout.islands)
        self._busy = self._calls_worth = 0.0  # seconds in calls, and the generations of a worker that those made
        self._lock = threading.Lock()

    @property
    def pace(self) -> float | None:
        """The seconds that a worker takes for a generation, at its width."""
        return self._busy / self._calls_worth if self._calls_worth and self._busy else None

    @property
    def evaluations(self) -> int:
        """Of all its runs so far."""
        if self.packing.state.best.effort is None:
            return round(self.done * self.algorithm.evaluations)
        return int(np.sum(self.standings().effort.evaluations, dtype=np.int64)) if self.done else 0  # type: ignore[union-attr]

    @abstractmethod
    def source(self) -> Source:
        """Of its program."""

    @abstractmethod
    def compile(self, start: Start) -> None:
        """Fetch the program, and move the inputs to the devices."""

    @abstractmethod
    def calls(self, block: Block) -> list[Callable[[], None]]:
        """For a pool with a thread for each worker."""

    @abstractmethod
    def try_out(self) -> None:
        """Do the least work that gives a `pace`. The lanes are of no use afterwards."""

    @abstractmethod
    def leader(self) -> Leader:
        """The cheapest feasible plan of any run."""

    @abstractmethod
    def are_drivable(self) -> bool:
        """Whether each run has a plan that keeps every rule."""

    @abstractmethod
    def champions(self) -> Best:
        """[runs] The best of each, on the host."""

    @abstractmethod
    def standings(self) -> Best:
        """[runs] The champions without their genes, once there has been a call."""

    @abstractmethod
    def states(self) -> Any:
        """[lanes] On the host."""

    def _count(self, began: float, generations: float, lanes: int) -> None:
        with self._lock:
            self._busy += time.perf_counter() - began
            self._calls_worth += generations * (1 if self.share.machine.is_vectorised else lanes)
            self.done += generations * lanes
