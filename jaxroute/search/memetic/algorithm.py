"""`memetic` as the runner sees it. Each individual is an island, so one run can use every core."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER, as_one_kernel
from jaxroute.search.kernel.rng import keys_of
from jaxroute.search.memetic.chain.annealing import anneal
from jaxroute.search.memetic.chain.state import PARTS, Midway, State
from jaxroute.search.memetic.chain.tasks import NEWCOMERS
from jaxroute.search.memetic.population.generation import next_generation
from jaxroute.search.memetic.reading import read_plan
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.setup.construction import first_repair_queues
from jaxroute.search.memetic.setup.start import first_solution
from jaxroute.search.memetic.setup.tuning import STEPS, Tuning, first_penalties, heat_of, room_for, settings_for
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Best, Compiler, Moment


@dataclass(frozen=True)
class Memetic:
    shape: Shape
    tuning: Tuning = field(default_factory=Tuning, repr=False)  # numbers only, so no part of the compiled program
    parts: int = PARTS

    @property
    def exchanges(self) -> int:
        return self.tuning.selections

    @property
    def evaluations(self) -> int:
        return STEPS

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        stops = len(encoding.instance.customers) + sum(offer.loads for offer in encoding.offers)
        steps = stops / NEWCOMERS + (len(initial.deliveries) + len(initial.pickups) if initial else 0)
        return math.ceil((steps + 1) / STEPS)

    def settings(self, encoding: Encoding) -> Settings:
        return settings_for(encoding, self.tuning)

    def init(self, encoding: Encoding, seeds: Sequence[int], islands: int, initial: Plan | None) -> Any:
        solution, keys = first_solution(encoding, initial, room_for(encoding)), keys_of(seeds, islands)
        count, lanes = size_of(encoding.instance), len(keys)
        heat = np.array([heat_of(island, count, initial is not None) for island in range(islands)], np.float32)
        is_copy = np.arange(islands, dtype=np.int32) % 2 * (initial is None)  # so that half begin with a dock closed

        def for_all(tree: Any) -> Any:
            return jax.tree.map(lambda leaf: np.broadcast_to(leaf, (lanes, *leaf.shape)), tree)

        fields: dict[str, Any] = {
            "key": keys,
            "solution": for_all(solution),
            "repair_queue": first_repair_queues(encoding, solution, keys),
            "cursor": for_all(np.int32(0)),
            "proxies": for_all(np.arange(self.shape.nodes, dtype=np.int32)),
            "heat": np.tile(heat, len(seeds)),
            "weights": for_all(first_penalties(encoding, self.tuning)),
            "objective": for_all(np.float32(NEVER)),
            "is_copy": np.tile(is_copy, len(seeds)),
            "midway": for_all(Midway.blank()),
            "best": Best.none_yet(for_all(genes_of(solution)), lanes),
        }
        return State(**fields)

    def step(self, problem: Problem, settings: Settings, state: State, moment: Moment) -> State:
        return as_one_kernel(anneal)(self.shape, problem, settings, state, moment)

    def exchange(self, encodings: Sequence[Encoding], states: Any, generation: int, progress: float) -> None:
        next_generation(self.tuning, encodings, states, generation, progress)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Plan]:
        return partial(read_plan, encoding)
