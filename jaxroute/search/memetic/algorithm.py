"""`memetic` as the runner sees it. Each individual is an island, so one run can use every core."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.memetic.chain.annealing import anneal
from jaxroute.search.memetic.chain.state import PARTS, State
from jaxroute.search.memetic.chain.tasks import NEWCOMERS
from jaxroute.search.memetic.population.founders import Start, founder, start_for
from jaxroute.search.memetic.population.meeting import meet
from jaxroute.search.memetic.reading import read_draft
from jaxroute.search.memetic.settings import Operators, Settings
from jaxroute.search.memetic.setup.tuning import STEPS, Tuning, settings_for
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Algorithm, Compiler, Islands, Moment
from jaxroute.search.tunables import NO_SETTINGS, tuned


@dataclass(frozen=True)
class Memetic(Algorithm):
    shape: Shape
    tuning: Tuning = field(default_factory=Tuning, repr=False)  # numbers only, so no part of the compiled program
    operators: Operators = field(default_factory=Operators)
    parts = PARTS

    @property
    def is_one_kernel(self) -> bool:
        return self.operators.fit_one_kernel

    @property
    def variant(self) -> str:
        return self.operators.digest

    @property
    def meetings(self) -> int:
        return self.tuning.selections

    @property
    def evaluations(self) -> int:
        return STEPS

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        stops = len(encoding.instance.customers) + sum(offer.loads for offer in encoding.offers)
        steps = stops / NEWCOMERS + (len(initial.deliveries) + len(initial.pickups) if initial else 0)
        return math.ceil((steps + 1) / STEPS)

    def settings(self, encoding: Encoding, chosen: Mapping[str, float] = NO_SETTINGS) -> Settings:
        return tuned(settings_for(encoding, self.tuning), "memetic", chosen)

    def start(self, encoding: Encoding, initial: Plan | None) -> Start:
        return start_for(encoding, initial, self.tuning)

    def init(self, problem: Problem, settings: Settings, start: Start, key: Array, island: Array) -> State:
        return founder(self.shape, problem, start, key, island)

    def step(self, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
        return anneal(self.shape, problem, settings, state, moment, self.operators)

    def meet(self, problem: Problem, settings: Settings, islands: Islands, moment: Moment) -> Callable[[Array], State]:
        return meet(self.shape, problem, settings, islands, moment)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Draft]:
        return partial(read_draft, encoding)
