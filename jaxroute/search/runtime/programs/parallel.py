"""The block for GPUs: one program for all of them, each with its lanes side by side.

Axes: R runs and I islands, which are shared out over the mesh's axes of those names; and G, the groups of GPUs that
have runs of their own. A group is one GPU, unless a run spans several.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.sharding import Mesh

from jaxroute.search.kernel import View, row
from jaxroute.search.kernel.form import LANES, Form, traced_as
from jaxroute.search.protocol import Algorithm, Best, Islands, Moment, best_of
from jaxroute.search.runtime.programs.blocks import BLOCK, Inputs, Schedule, Turn, stepped
from jaxroute.search.runtime.programs.packing import Packing

RUNS, ISLANDS = "runs", "islands"


class Advanced(NamedTuple):
    """Between calls the host reads only the outlook; and for a history, now and then the standings."""

    rows: Any  # [R, I, words]
    champions: Any  # [R, words] each run's best
    leaders: Any  # [G, words] the best of those
    standings: Any  # [R] the champions without their genes
    outlook: Any  # [G, 4] the leader's cost, fixed cost and violation; and the greatest violation of a champion


# How the arguments are shared out: the inputs, each run's case, each lane's key, the rows and the schedule.
ARGUMENTS = jax.P(), jax.P(RUNS), jax.P(RUNS, ISLANDS), jax.P(RUNS, ISLANDS), jax.P()
_RESULTS = Advanced(jax.P(RUNS, ISLANDS), *[jax.P(RUNS)] * 4)


def parallel_block(algorithm: Algorithm, packing: Packing, mesh: Mesh) -> Callable[..., Advanced]:
    """Each of the inputs has a leading axis of cases."""
    block = device_block(algorithm, packing, mesh.shape[ISLANDS])
    return jax.shard_map(block, mesh=mesh, in_specs=ARGUMENTS, out_specs=_RESULTS, check_vma=False)


def device_block(algorithm: Algorithm, packing: Packing, span: int = 1) -> Callable[..., Advanced]:
    """One GPU's part of it, where each run has a `span` of so many."""

    def run_block(inputs: Inputs, case: Array, keys: Array, rows: Array, schedule: Schedule) -> Advanced:
        device, has_opening = _Device(algorithm, inputs, case, keys, span), schedule.opening != Turn.NONE

        def take_turn(states: Any, number: Array) -> tuple[Any, None]:
            step = number - has_opening
            moment = schedule.moment(jnp.maximum(step, 0), algorithm.parts)
            turn = jnp.select([step < 0, step < schedule.steps], [schedule.opening, Turn.STEP], Turn.NONE)
            ways: list[Callable[[Any], Any]] = [
                lambda same: same,
                partial(device.step, moment),
                device.start,
                partial(device.meet, moment),
            ]
            return lax.switch(turn, ways, states), None  # the ways are in the order of `Turn`

        with traced_as(Form.PARALLEL):
            states, _ = lax.scan(take_turn, packing.states_in(rows.reshape(keys.size, -1)), jnp.arange(BLOCK))
        champions = device.champions(states.best)
        leader, as_rows = best_of(champions), jax.vmap(Packing(packing.state.best).row_of)
        outlook = jnp.stack([leader.cost, leader.fixed, leader.violation, jnp.max(champions.violation)])
        rows, leaders = (
            jax.vmap(packing.row_of)(states).reshape(rows.shape),
            jax.tree.map(lambda leaf: leaf[None], leader),
        )
        return Advanced(rows, as_rows(champions), as_rows(leaders), champions._replace(genes=None), outlook[None])

    return run_block


class _Device:
    """The turns of one GPU's lanes. Their states have one leading axis, with each run's islands in a row."""

    def __init__(self, algorithm: Algorithm, inputs: Inputs, case: Array, keys: Array, span: int) -> None:
        self._algorithm, self._inputs, self._case, self._keys, self._span = algorithm, inputs, case, keys, span
        runs, islands = keys.shape
        self._islands = jnp.arange(islands) + (islands * lax.axis_index(ISLANDS) if span > 1 else 0)
        self._lane_cases, self._lane_islands = jnp.repeat(case, islands), jnp.tile(self._islands, runs)

    def start(self, _: Any) -> Any:
        def start_lane(case: Array, key: Array, island: Array) -> Any:
            return self._algorithm.init(*self._inputs_of(case), key, island)

        return jax.vmap(start_lane, axis_name=LANES)(self._lane_cases, self._keys.ravel(), self._lane_islands)

    def step(self, moment: Moment, states: Any) -> Any:
        def step_lane(case: Array, state: Any) -> Any:
            return stepped(self._algorithm, self._inputs_of(case), state, moment)

        return jax.vmap(step_lane, axis_name=LANES)(self._lane_cases, states)

    def meet(self, moment: Moment, states: Any) -> Any:
        def meet_run(case: Array, states: Any) -> Any:
            (problem, settings, _), count = self._inputs_of(case), self._span * self._islands.size
            return jax.vmap(self._algorithm.meet(problem, settings, Islands(states, count, count), moment))(
                self._islands
            )

        met = jax.vmap(meet_run)(self._case, self._of_whole_runs(self._by_run(states)))
        return jax.tree.map(lambda leaf, old: leaf.reshape(old.shape), met, states)

    def champions(self, best: Best) -> Best:
        own = jax.tree.map(lambda leaf: leaf[:, None], jax.vmap(best_of)(self._by_run(best)))
        return jax.vmap(best_of)(self._of_whole_runs(own))

    def _by_run(self, tree: Any) -> Any:
        return jax.tree.map(lambda leaf: leaf.reshape(*self._keys.shape, *leaf.shape[1:]), tree)

    def _of_whole_runs(self, tree: Any) -> Any:
        """With the islands that other GPUs have. These go from GPU to GPU, and not through the host."""
        return lax.all_gather(tree, ISLANDS, axis=1, tiled=True) if self._span > 1 else tree

    def _inputs_of(self, case: Array) -> Inputs:
        """A lane gets a copy of its case's short tables, but reads the matrices where they are."""
        inputs, roads = self._inputs, self._inputs.problem.roads
        if len(roads.distance) == 1:
            return jax.tree.map(lambda leaf: leaf[0], inputs)
        own = row(inputs._replace(problem=inputs.problem._replace(roads=None)), case)  # type: ignore[arg-type]
        views = jax.tree.map(lambda tables: View(tables.shape[1:], partial(_read, tables, case)), roads)
        return own._replace(problem=own.problem._replace(roads=views))


def _read(tables: Array, case: Array, index: Array) -> Array:
    return tables.at[case, index].get(mode="clip", wrap_negative_indices=False)
