"""`memetic` as the runner sees it. Each individual is an island, so one run can use every core."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.algorithm import Best
from jaxroute.search.dice import key_of
from jaxroute.search.encoding import Encoding
from jaxroute.search.kernel import NEVER, as_one_kernel
from jaxroute.search.memetic.annealing import State, anneal
from jaxroute.search.memetic.genes import genes_of, pack
from jaxroute.search.memetic.reading import read_plan
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.start import first_solution, waiting_customers
from jaxroute.search.memetic.tuning import STEPS, Tuning, fair_penalties, heat_of, may_close_docks, settings_for
from jaxroute.search.problem import Problem, Shape


@dataclass(frozen=True)
class Memetic:
    shape: Shape
    tuning: Tuning = field(default_factory=Tuning, repr=False)  # numbers only, so no part of the compiled program
    epoch: int = field(default=8, repr=False)

    @property
    def evaluations(self) -> int:
        return STEPS

    def settings(self, encoding: Encoding) -> Settings:
        return settings_for(encoding, self.tuning)

    def init(self, encoding: Encoding, seed: int, island: int, initial: Plan | None) -> Any:
        random = np.random.default_rng([seed, island])
        solution = first_solution(encoding, initial)
        genes, docks = pack(genes_of(solution)), solution.routes.start[self.shape.routes :]
        is_open = np.ones(self.shape.docks, bool)
        if island % 2 and may_close_docks(encoding.instance):
            is_open = random.random(self.shape.docks) < 0.5
            is_open[island // 2 % len(encoding.instance.docks)] = True
        fields: Any = (
            key_of(seed, island),
            pack(solution),
            waiting_customers(encoding, solution, random),
            is_open[docks],
            np.float32(heat_of(island, len(encoding.instance.customers), initial is not None)),
            fair_penalties(encoding),
            np.float32(NEVER),
            np.False_,
            Best.none_yet(genes),
        )
        return State(*fields)

    def step(self, problem: Problem, settings: Settings, state: State, generation: Array, progress: Array) -> State:
        return as_one_kernel(partial(anneal, self.shape))(problem, settings, state, generation, progress)

    def exchange(self, states: Any, progress: float, before: float) -> Any:
        """At intervals, let copies of each run's best individuals replace its worst."""
        tuning = self.tuning
        if progress < tuning.selection_from or int(progress * tuning.selections) == int(before * tuning.selections):
            return states
        runs, ranking = np.arange(len(states.key))[:, None], np.argsort(states.objective, axis=1, kind="stable")
        replaced = max(1, int(ranking.shape[1] * tuning.replaced_share))
        parents = np.empty_like(ranking)
        parents[runs, ranking] = np.concatenate([ranking[:, :-replaced], ranking[:, :replaced]], axis=1)
        inherited = {
            name: getattr(states, name)[runs, parents] for name in ("solution", "weights", "heat", "objective")
        }
        return states._replace(is_copy=parents != np.arange(ranking.shape[1]), **inherited)

    def reader(self, encoding: Encoding) -> Callable[[np.ndarray], Plan]:
        return partial(read_plan, encoding)
