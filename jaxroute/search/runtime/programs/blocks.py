"""A block of generations as one function of inputs, rows of states and a schedule: what both forms have in common."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxroute.search.problem.arrays import Problem, assert_shapes
from jaxroute.search.protocol import Algorithm, Moment

BLOCK = 64  # the most turns in one call


class Inputs(NamedTuple):
    """Of one case."""

    problem: Problem
    settings: Any
    start: Any


class Turn(IntEnum):
    NONE = 0
    STEP = 1  # a generation on a core, and a part of one on a GPU
    START = 2
    MEETING = 3


class Schedule(NamedTuple):
    """The turns of a call. Fewer needn't recompile."""

    opening: Array  # [] the turn that comes before the steps
    generation: Array  # [] of the first step
    part: Array  # [] likewise
    steps: Array  # []
    progress: Array  # [BLOCK] at each step

    def moment(self, step: Array | int, parts: int) -> Moment:
        """Of a step, where a generation takes so many."""
        later, part = divmod(self.part + step, parts) if parts > 1 else (step, 0)
        return Moment(self.generation + later, self.progress[step], part, parts)


def schedule_of(opening: Turn, generation: int, progress: np.ndarray, part: int = 0) -> Any:
    """A call's schedule, with a step for each value of the progress."""
    padded = np.zeros(BLOCK, np.float32)
    padded[: progress.size] = progress
    return Schedule._make([*np.array([opening, generation, part, progress.size], np.int32), padded])


def stepped(algorithm: Algorithm, inputs: Inputs, state: Any, moment: Moment) -> Any:
    """The algorithm's step, with its shapes checked while it is traced."""
    import chex

    assert_shapes(algorithm.shape, inputs.problem)
    advanced = algorithm.step(inputs.problem, inputs.settings, state, moment)
    chex.assert_trees_all_equal_shapes_and_dtypes(state, advanced)
    return advanced
