"""Runs, and the inputs that a program needs for them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Algorithm
from jaxroute.search.runtime.programs.blocks import Inputs
from jaxroute.search.runtime.programs.compiler import usual_numbers
from jaxroute.search.runtime.programs.packing import Packing

_packings: dict[Algorithm, Packing] = {}


class Job(NamedTuple):
    """One run."""

    encoding: Encoding
    settings: Any
    seed: int
    initial: Plan | None = None


class Cases:
    """Jobs that differ only in their seeds are one case, and share its inputs."""

    def __init__(self, algorithm: Algorithm, jobs: Sequence[Job]) -> None:
        keys = [(id(job.encoding), id(job.settings), id(job.initial)) for job in jobs]
        distinct = dict(zip(keys, jobs))
        numbers = {key: number for number, key in enumerate(distinct)}
        self.of_job = np.array([numbers[key] for key in keys], np.int32)
        self._algorithm, self._samples = algorithm, list(distinct.values())
        self.inputs = [
            Inputs(job.encoding.problem, job.settings, algorithm.start(job.encoding, job.initial))
            for job in self._samples
        ]

    @cached_property
    def least_generations(self) -> int:
        """How many it takes for all to have a whole plan."""
        return max(self._algorithm.least_generations(job.encoding, job.initial) for job in self._samples)

    @property
    def packing(self) -> Packing:
        """For the algorithm's states."""
        if self._algorithm not in _packings:
            with usual_numbers():
                state = jax.eval_shape(self._algorithm.init, *self.inputs[0], np.uint32(0), np.int32(0))
            _packings[self._algorithm] = Packing(state)
        return _packings[self._algorithm]
