"""The block for a core, which takes a few lanes of one case, one after another."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import as_one_kernel, at, put, repeat
from jaxroute.search.kernel.form import loop_body
from jaxroute.search.protocol import Algorithm, Islands
from jaxroute.search.runtime.programs.blocks import BLOCK, Inputs, Schedule, Turn, stepped
from jaxroute.search.runtime.programs.packing import Packing


class Stretch(NamedTuple):
    """The lanes of a call. Its rows begin with a run, and hold the other islands of these lanes' runs too."""

    first: Array  # [] a row
    lanes: Array  # []
    islands: Array  # [] of each run
    keys: Array  # [the most lanes]


def serial_block(algorithm: Algorithm, packing: Packing) -> Callable[[Inputs, Array, Stretch, Schedule], Array]:
    """It gives the new rows of the stretch."""

    def run_block(inputs: Inputs, rows: Array, stretch: Stretch, schedule: Schedule) -> Array:
        def take_turn(state: Any, step: Array) -> tuple[Any, None]:
            def advance(state: Any) -> Any:
                return stepped(algorithm, inputs, state, schedule.moment(step, parts=1))

            return lax.cond(step < schedule.steps, loop_body(advance), lambda state: state, state), None

        def run_lane(lane: Array, own: Array) -> Array:
            state, _ = lax.scan(take_turn, packing.states_in(at(own, lane)), jnp.arange(BLOCK))
            return put(own, lane, packing.row_of(state))

        def opened() -> Array:
            own = at(rows, stretch.first + jnp.arange(stretch.keys.size))
            own = _started(algorithm, packing, inputs, own, stretch, schedule)
            return _met(algorithm, packing, inputs, rows, own, stretch, schedule)

        # Two kernels, which XLA compiles side by side.
        return as_one_kernel(partial(lax.fori_loop, 0, stretch.lanes, run_lane))(as_one_kernel(opened)())

    return run_block


def _started(
    algorithm: Algorithm, packing: Packing, inputs: Inputs, own: Array, stretch: Stretch, schedule: Schedule
) -> Array:
    def start(lane: Array, own: Array) -> Array:
        state = algorithm.init(*inputs, at(stretch.keys, lane), lax.rem(stretch.first + lane, stretch.islands))
        return put(own, lane, packing.row_of(state))

    return repeat(stretch.lanes * (schedule.opening == Turn.START), start, own)


def _met(
    algorithm: Algorithm,
    packing: Packing,
    inputs: Inputs,
    rows: Array,
    own: Array,
    stretch: Stretch,
    schedule: Schedule,
) -> Array:
    end = stretch.first + stretch.lanes

    def meet(run: Array, own: Array) -> Array:
        first = run * stretch.islands
        islands = Islands(packing.views_of(rows, first), stretch.islands, len(rows))
        state_of = algorithm.meet(inputs.problem, inputs.settings, islands, schedule.moment(0, parts=1))

        low, high = jnp.maximum(first, stretch.first), jnp.minimum(first + stretch.islands, end)

        def renew(turn: Array, own: Array) -> Array:
            return put(own, low + turn - stretch.first, packing.row_of(state_of(low + turn - first)))

        return repeat(high - low, renew, own)

    runs = lax.div(end - 1, stretch.islands) + 1
    return repeat(runs * (schedule.opening == Turn.MEETING), meet, own)
