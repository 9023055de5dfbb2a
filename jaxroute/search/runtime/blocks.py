"""An algorithm's generations as one function. This is the one place that batches lanes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.problem.arrays import assert_shapes
from jaxroute.search.protocol import Algorithm

BLOCK = 64  # the most generations in one call


class Schedule(NamedTuple):
    """Which generations a block runs. A shorter block needn't recompile."""

    first: Array  # []
    length: Array  # []
    progress: Array  # [BLOCK]


def schedule_of(first: int, progress: np.ndarray) -> Any:
    padded = np.zeros(BLOCK, np.float32)
    padded[: progress.size] = progress
    return Schedule(np.int32(first), np.int32(progress.size), padded)  # type: ignore[arg-type]


def block_function(algorithm: Algorithm, is_vectorised: bool) -> Callable[[Any, Any, Schedule], Any]:
    """A function of inputs, states and a schedule.

    States have a leading axis of lanes. So has each of the inputs, the problem and the settings, but there
    it has length 1 for an array that all lanes share.
    """

    def run_lane(inputs: Any, state: Any, schedule: Schedule) -> Any:
        import chex

        problem, settings = inputs
        assert_shapes(algorithm.shape, problem)

        def generation(state: Any, turn: Array) -> tuple[Any, None]:
            def advance(state: Any) -> Any:
                advanced = algorithm.step(problem, settings, state, schedule.first + turn, schedule.progress[turn])
                chex.assert_trees_all_equal_shapes_and_dtypes(state, advanced)
                return advanced

            return lax.cond(turn < schedule.length, advance, lambda state: state, state), None

        return lax.scan(generation, state, jnp.arange(BLOCK))[0]

    def run_block(inputs: Any, states: Any, schedule: Schedule) -> Any:
        axes = jax.tree.map(lambda array: None if len(array) == 1 else 0, inputs)
        inputs = jax.tree.map(lambda array: array[0] if len(array) == 1 else array, inputs)
        if is_vectorised:
            with traced_as(Form.PARALLEL):
                return jax.vmap(run_lane, (axes, 0, None), axis_name=LANES)(inputs, states, schedule)
        state = run_lane(inputs, jax.tree.map(lambda array: array[0], states), schedule)
        return jax.tree.map(lambda array: array[None], state)

    return run_block
