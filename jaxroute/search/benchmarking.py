"""How fast each device searches an instance, and whether all find the same plans."""

import time
from typing import NamedTuple

import jax

from jaxroute.errors import ImpossibleError, InputError
from jaxroute.model.instance import Instance
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.methods import Methods
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Share, Team
from jaxroute.search.runtime.devices.speeds import Speeds
from jaxroute.search.runtime.executors.gpus import guessed_bytes
from jaxroute.search.runtime.jobs import Job

GPU_WIDTHS = 256, 2048, 16384
_LANES_A_CORE = 8
_COMPARED_RUNS, _COMPARED_GENERATIONS = 4, 4


class Speed(NamedTuple):
    device: str
    name: str
    algorithm: str
    lanes: int
    evaluations_per_second: float
    compile_seconds: float  # or loading, from the cache
    megabytes: float  # on each device, by XLA's analysis


class Benchmark:
    """Of one algorithm."""

    def __init__(self, instance: Instance, options: Options) -> None:
        if not instance.customers:
            raise InputError(f"{instance.name}: has no customers, so there is no search to measure; choose another")
        if causes := causes_of_impossibility(instance):
            raise ImpossibleError(*causes)
        self.name, self._machines = options.algorithm, machines_for(options.device, options.cores)
        method = Methods().method_for(options.model_copy(update={"generations": _COMPARED_GENERATIONS}), instance)
        self._encoding = encode(instance, method.padded(method.needs(instance)))
        self._setup = method.setup(self._encoding.shape, len(instance.customers))
        self._settings = self._setup.algorithm.settings(self._encoding, method.options.settings)

    def widths(self) -> list[tuple[Machine, int]]:
        """The numbers of lanes at which a machine is timed."""
        return [(machine, lanes) for machine in reversed(self._machines) for lanes in self._lanes_for(machine)]

    def speed(self, machine: Machine, lanes: int, seconds: float) -> Speed:
        """Once the first plans are built. On a GPU the runs have their meetings."""
        islands = self._setup.islands if machine.is_vectorised else 1  # a GPU's program is for one population
        began = time.perf_counter()
        chunk = self._chunk(max(1, lanes // islands), islands, Team.alone(machine, lanes, islands))
        compile_seconds = time.perf_counter() - began
        chunk.run(Budget(1))
        (executor,), began = chunk.executors, time.perf_counter()
        before = executor.evaluations
        chunk.run(Budget(seconds=seconds))
        if executor.evaluations == before:  # not even one generation fitted
            chunk.run(Budget(chunk.generation + 1))
        rate = (executor.evaluations - before) / (time.perf_counter() - began)
        if executor.pace:
            Speeds(chunk.algorithm, Layout(islands)).remember(*executor.share, executor.pace)
        return Speed(
            machine.kind, str(machine), self.name, lanes, rate, compile_seconds, executor.program.device_bytes / 2**20
        )

    def devices_agree(self) -> bool | None:
        """On the whole state of each run's best, bit for bit; None with only one kind of device."""
        if len(self._machines) == 1:
            return None
        found = []
        for machine in self._machines:
            width = machine.width(self._lanes_for(machine)[0], self._setup.islands)  # compiled already
            runs = min(_COMPARED_RUNS, max(1, self._lanes_for(self._machines[0])[0] // self._setup.islands))
            chunk = self._chunk(runs, self._setup.islands, Team((Share(machine, width),)))
            chunk.run(Budget(_COMPARED_GENERATIONS))
            found.append([leaf.tolist() for leaf in jax.tree.leaves(chunk.champions())])
        return found[0] == found[1]

    def _lanes_for(self, machine: Machine) -> list[int]:
        workers, job = len(machine.workers), Job(self._encoding, self._settings, 0)
        most = machine.most_lanes(*guessed_bytes(self._setup.algorithm, job, cases=1))
        wanted = (
            [workers * width for width in GPU_WIDTHS]
            if machine.is_vectorised
            else [1, workers, _LANES_A_CORE * workers]
        )
        return sorted({min(lanes, most) for lanes in wanted})

    def _chunk(self, runs: int, islands: int, team: Team) -> Chunk:
        jobs = [Job(self._encoding, self._settings, seed) for seed in range(runs)]
        chunk = Chunk(self._setup.algorithm, jobs, Layout(islands), team)
        chunk.compile()
        return chunk
