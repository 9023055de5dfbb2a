"""An algorithm's generations as one function of inputs, rows of states and a schedule. Only here are lanes batched."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel import at, put
from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.problem.arrays import assert_shapes
from jaxroute.search.protocol import Algorithm, Moment
from jaxroute.search.runtime.programs.packing import Packing

BLOCK = 64  # the most turns in one call


class Schedule(NamedTuple):
    """The turns of a call. A turn is a generation on a core, and a part of one on a GPU. Fewer needn't recompile."""

    generation: Array  # [] of the first turn
    part: Array  # [] likewise
    turns: Array  # []
    lanes: Array  # [] the rows that are in use
    progress: Array  # [BLOCK]


def schedule_of(generation: int, progress: np.ndarray, lanes: int, part: int = 0) -> Any:
    """A call's schedule, with a turn for each value of the progress."""
    padded = np.zeros(BLOCK, np.float32)
    padded[: progress.size] = progress
    return Schedule._make([*np.array([generation, part, progress.size, lanes], np.int32), padded])


class Advanced(NamedTuple):
    """The host reads only the best lane, so that the rows can stay on the device."""

    rows: Array
    best_lane: Array  # the lane with the best plan
    leading_row: Array


def serial_block(algorithm: Algorithm, packing: Packing) -> Callable[[Any, Array, Schedule], Array]:
    """For lanes that share their problem and settings."""

    def run_block(inputs: Any, rows: Array, schedule: Schedule) -> Array:
        def run_next(lane: Array, rows: Array) -> Array:
            state = _run_lane(algorithm, 1, shared, packing.states_in(at(rows, lane)), schedule)
            return put(rows, lane, packing.row_of(state))

        shared = jax.tree.map(lambda array: array[0], inputs)
        return lax.fori_loop(0, schedule.lanes, run_next, rows)

    return run_block


def parallel_block(algorithm: Algorithm, packing: Packing) -> Callable[[Any, Array, Schedule], Advanced]:
    """Each of the inputs has a leading axis of lanes, of length 1 for an array that all share."""

    def run_block(inputs: Any, rows: Array, schedule: Schedule) -> Advanced:
        axes = jax.tree.map(lambda array: None if len(array) == 1 else 0, inputs)
        inputs = jax.tree.map(lambda array: array[0] if len(array) == 1 else array, inputs)
        run_lanes = jax.vmap(partial(_run_lane, algorithm, algorithm.parts), (axes, 0, None), axis_name=LANES)
        with traced_as(Form.PARALLEL):
            states = run_lanes(inputs, packing.states_in(rows), schedule)
        best, rows = states.best, jax.vmap(packing.row_of)(states)
        best_lane = jnp.argmin(jnp.where(best.violation == 0, best.cost + best.fixed, jnp.inf))
        return Advanced(rows, best_lane, at(rows, best_lane))

    return run_block


def _run_lane(algorithm: Algorithm, parts: int, inputs: Any, state: Any, schedule: Schedule) -> Any:
    import chex

    problem, settings = inputs
    assert_shapes(algorithm.shape, problem)

    def take_turn(state: Any, turn: Array) -> tuple[Any, None]:
        def advance(state: Any) -> Any:
            later, part = divmod(schedule.part + turn, parts) if parts > 1 else (turn, 0)
            moment = Moment(schedule.generation + later, schedule.progress[turn], part, parts)
            advanced = algorithm.step(problem, settings, state, moment)
            chex.assert_trees_all_equal_shapes_and_dtypes(state, advanced)
            return advanced

        return lax.cond(turn < schedule.turns, advance, lambda state: state, state), None

    return lax.scan(take_turn, state, jnp.arange(BLOCK))[0]
