"""The individuals that a run begins with."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER, at
from jaxroute.search.memetic.chain.state import Midway, State
from jaxroute.search.memetic.settings import Excesses
from jaxroute.search.memetic.setup.construction import first_repair_queues
from jaxroute.search.memetic.setup.start import first_solution
from jaxroute.search.memetic.setup.tuning import HEATS, Tuning, first_penalties, heat_of, room_for
from jaxroute.search.memetic.solution.arrays import Solution, genes_of
from jaxroute.search.memetic.solution.layout import laid_out
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Best


class Start(NamedTuple):
    """What all founders have in common, or choose from."""

    solution: Solution
    repair_queues: Any  # [a few, N]
    heats: Any  # [HEATS] which the islands take in turn
    weights: Excesses
    is_fresh: Any  # 1 without an initial plan


def start_for(encoding: Encoding, initial: Plan | None, tuning: Tuning) -> Start:
    """Worked out on the host, once for all runs."""
    solution = first_solution(encoding, initial, room_for(encoding))
    heats = [heat_of(island, size_of(encoding.instance), initial is not None) for island in range(HEATS)]
    queues, weights = first_repair_queues(encoding, solution), first_penalties(encoding, tuning)
    return Start(solution, queues, np.array(heats, np.float32), weights, np.int32(initial is None))


def founder(shape: Shape, problem: Problem, start: Start, key: Array, island: Array) -> State:
    """Its first steps build a plan, or price the initial one."""
    solution = laid_out(shape, problem, start.solution)
    return State(
        key=key,
        solution=solution,
        repair_queue=at(start.repair_queues, (key % len(start.repair_queues)).astype(jnp.int32)),
        cursor=jnp.int32(0),
        proxies=jnp.asarray(problem.pins.proxies),
        heat=at(start.heats, island % HEATS),
        weights=start.weights,
        objective=jnp.float32(NEVER),
        is_copy=island % 2 * start.is_fresh,  # so that half begin with a dock closed
        midway=jax.tree.map(jnp.asarray, Midway.blank()),
        best=Best.none_yet(genes_of(solution)),
    )
