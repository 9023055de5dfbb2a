"""`memetic` as the runner sees it. Each individual is an island, so one run can use every core."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER, as_one_kernel
from jaxroute.search.kernel.dice import key_of
from jaxroute.search.memetic.annealing import NEWCOMERS, State, anneal
from jaxroute.search.memetic.population.meeting import meet
from jaxroute.search.memetic.reading import read_plan
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.solution import genes_of
from jaxroute.search.memetic.start import agenda_for, first_solution
from jaxroute.search.memetic.tuning import STEPS, Tuning, fair_penalties, heat_of, room_for, settings_for
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Best, Compiler


@dataclass(frozen=True)
class Memetic:
    shape: Shape
    tuning: Tuning = field(default_factory=Tuning, repr=False)  # numbers only, so no part of the compiled program

    @property
    def exchanges(self) -> int:
        return self.tuning.selections

    @property
    def evaluations(self) -> int:
        return STEPS

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        steps = len(encoding.instance.customers) / NEWCOMERS + (len(initial.deliveries) if initial else 0)
        return math.ceil((steps + 1) / STEPS)

    def settings(self, encoding: Encoding) -> Settings:
        return settings_for(encoding, self.tuning)

    def init(self, encoding: Encoding, seed: int, island: int, initial: Plan | None) -> Any:
        solution = first_solution(encoding, initial, *room_for(encoding))
        fields: Any = (
            key_of(seed, island),
            solution,
            agenda_for(encoding, solution, np.random.default_rng([seed, island])),
            np.int32(0),
            np.arange(self.shape.customers, dtype=np.int32),
            np.float32(heat_of(island, len(encoding.instance.customers), initial is not None)),
            fair_penalties(encoding),
            np.float32(NEVER),
            np.bool_(island % 2 and initial is None),  # so that half the individuals begin with a dock closed
            Best.none_yet(genes_of(solution)),
        )
        return State(*fields)

    def step(self, problem: Problem, settings: Settings, state: State, generation: Array, progress: Array) -> State:
        return as_one_kernel(partial(anneal, self.shape))(problem, settings, state, generation, progress)

    def exchange(self, encodings: Sequence[Encoding], states: Any, generation: int, progress: float) -> None:
        meet(self.tuning, encodings, states, generation, progress)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Plan]:
        return partial(read_plan, encoding)
