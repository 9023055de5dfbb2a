"""The runs of a chunk as lanes: a row of state for each island, and the inputs that go with it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.programs.packing import WORD, Packing

_WORKING_COPIES = 8
_MOST_COMPARED_BYTES = 2**14  # a larger array is known by its address


class Job(NamedTuple):
    """One run."""

    encoding: Encoding
    settings: Any
    seed: int
    initial: Plan | None = None

    @property
    def inputs_id(self) -> tuple[int, int]:
        """Alike for jobs that share their problem and settings."""
        return id(self.encoding), id(self.settings)


class Lanes:
    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job], islands: int) -> None:
        self.algorithm, self.jobs, self.islands = algorithm, jobs, islands
        alike = [list(group) for _, group in groupby(jobs, lambda job: (id(job.encoding), id(job.initial)))]
        self.least_generations = max(algorithm.least_generations(job.encoding, job.initial) for job, *_ in alike)
        firsts = [algorithm.init(own[0].encoding, [job.seed for job in own], islands, own[0].initial) for own in alike]
        self.packing = Packing(firsts[0])
        self.rows = np.empty((len(jobs) * islands, self.packing.words), WORD)
        self.states = self.packing.states_in(self.rows)
        jax.tree.map(lambda leaf, *parts: np.concatenate(parts, out=leaf), self.states, *firsts)

    def job_of(self, lane: int) -> Job:
        """The run that a lane belongs to."""
        return self.jobs[lane // self.islands]

    @property
    def by_run(self) -> Any:
        """The states, with the leading axes [runs, islands]."""
        return self.packing.states_in(self.rows.reshape(len(self.jobs), self.islands, -1))

    def best_of(self, run: int) -> Best | None:
        """The best individual on any of a run's islands; None if the run has yet to start."""
        best, own = self.states.best, slice(run * self.islands, (run + 1) * self.islands)
        scores = Best(None, best.cost[own], best.fixed[own], best.violation[own])
        lane = own.start + np.lexsort((scores.total, scores.violation))[0]
        return jax.tree.map(lambda leaf: leaf[lane], best) if best.cost[lane] < NEVER / 2 else None


def lane_bytes(algorithm: Algorithm, encoding: Encoding) -> int:
    """A generous guess at the memory of one lane."""
    return _WORKING_COPIES * sum(leaf.nbytes for leaf in jax.tree.leaves(algorithm.init(encoding, [0], 1, None)))


def inputs_on(device: Any, jobs: Sequence[Job], moved: dict[Any, Any]) -> Any:
    """Each array with an axis of the jobs, of length 1 where all agree. One that was `moved` before is used again."""
    distinct = {job.inputs_id: job for job in jobs}
    numbers = {key: number for number, key in enumerate(distinct)}
    choices = [numbers[job.inputs_id] for job in jobs]

    def move(*arrays: np.ndarray) -> Any:
        sample = np.asarray(arrays[0])
        if any(array is not arrays[0] and not np.array_equal(array, sample) for array in arrays):
            return jax.device_put(np.stack(arrays)[choices], device)
        content = sample.tobytes() if sample.nbytes < _MOST_COMPARED_BYTES else sample.ctypes.data
        if (key := (device, sample.dtype, sample.shape, content)) not in moved:
            moved[key] = jax.device_put(sample[None], device, may_alias=True)
        return moved[key]

    return jax.tree.map(move, *((job.encoding.problem, job.settings) for job in distinct.values()))
