"""All GPUs run one program. States are made on them and never leave; between calls the host reads a few numbers."""

import math
import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding

from jaxroute.search.kernel import NEVER
from jaxroute.search.protocol import Algorithm, Best
from jaxroute.search.runtime.executors.executor import CALL_SECONDS, Block, Executor, Leader, key_for
from jaxroute.search.runtime.jobs import Cases, Job
from jaxroute.search.runtime.programs.blocks import BLOCK, Turn, schedule_of
from jaxroute.search.runtime.programs.packing import WORD, Packing
from jaxroute.search.runtime.programs.parallel import ARGUMENTS, ISLANDS, RUNS, Advanced, parallel_block
from jaxroute.search.runtime.programs.program import Source, Start, program_of

_WORKING_COPIES = 8  # of a state
_USABLE_SHARE = 0.8  # of a GPU's memory, as not all that is free is in one piece


class TooWideError(MemoryError):
    """By XLA's analysis of the program, before it has run."""

    def __init__(self, share_that_fits: float) -> None:
        self.share_that_fits = share_that_fits


def guessed_bytes(algorithm: Algorithm, job: Job, cases: int) -> tuple[int, int]:
    """Before there is a program to analyse: for each lane, and for the inputs of all cases."""
    sample = Cases(algorithm, [job])
    inputs, roads = (
        sum(leaf.nbytes for leaf in jax.tree.leaves(tree)) for tree in (sample.inputs, job.encoding.problem.roads)
    )
    states = _WORKING_COPIES * sample.packing.words * WORD().itemsize
    return states + (inputs - roads) * (cases > 1), cases * inputs


class GpuExecutor(Executor):
    """Spare lanes repeat the last run."""

    _latest: Advanced | None = None

    @cached_property
    def _mesh(self) -> Mesh:
        span = max(1, self.islands // self.share.width)
        return Mesh(np.array(self.share.machine.workers).reshape(-1, span), (RUNS, ISLANDS))

    @property
    def _runs(self) -> int:
        """With the spare ones."""
        return self.share.width * self._mesh.size // self.islands

    def source(self) -> Source:
        def room(leaf: Any) -> jax.ShapeDtypeStruct:
            return jax.ShapeDtypeStruct((self._layout.cases, *leaf.shape), leaf.dtype)

        rows = jax.ShapeDtypeStruct((self._runs, self.islands, self.packing.words), WORD)
        arguments = (
            jax.tree.map(room, self.cases.inputs[0]),
            *self._of_runs(),
            rows,
            schedule_of(Turn.NONE, 0, np.zeros(0)),
        )
        function = parallel_block(self.algorithm, self.packing, self._mesh)
        shardings = [NamedSharding(self._mesh, spec) for spec in ARGUMENTS]
        return Source.of(key_for(self.algorithm, self._layout, self.share), function, arguments, shardings)

    def compile(self, start: Start) -> None:
        source = self.source()
        self.program = program_of(source)
        if (needed := self.program.device_bytes) > (usable := _USABLE_SHARE * self.share.machine.device_bytes):
            shared = sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(source.shapes[0]))
            raise TooWideError(_USABLE_SHARE * (usable - shared) / (needed - shared))
        *given, rows, _ = source.shapes
        arguments = jax.tree.map(self._stacked, *self.cases.inputs), *self._of_runs()
        self._arguments = jax.device_put(arguments, jax.tree.map(lambda leaf: leaf.sharding, tuple(given)))
        self._rows = jnp.zeros(rows.shape, WORD, device=rows.sharding)

    def calls(self, block: Block) -> list[Callable[[], None]]:
        return [partial(self._advance, block)]

    def try_out(self) -> None:
        self._call(Turn.START, 0, 0, np.zeros(0))  # the first call loads the program
        self._busy = 0.0
        self._call(Turn.NONE, 0, 0, np.array([0.5]))

    def leader(self) -> Leader:
        if self._latest is None:
            return Leader(math.inf, lambda: None)
        leaders, packing = self._latest.leaders, self._best_packing
        cost, fixed, violation, _ = np.asarray(self._latest.outlook, np.float64).T
        group = (totals := np.where(violation == 0, cost + fixed, math.inf)).argmin()
        return Leader(float(totals[group]), lambda: packing.states_in(np.asarray(leaders)[group]).genes)

    def are_drivable(self) -> bool:
        return self._latest is not None and bool(np.all(np.asarray(self._latest.outlook)[:, -1] < 1))

    def champions(self) -> Best:
        if self._latest is not None:
            return self._best_packing.states_in(np.asarray(self._latest.champions)[: len(self.jobs)])
        none_yet = self._best_packing.states_in(self._best_packing.blank_rows(len(self.jobs)))
        none_yet.cost[:] = NEVER
        return none_yet

    def standings(self) -> Best:
        if self._latest is None:
            return self.champions()._replace(genes=None)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[: len(self.jobs)], self._latest.standings)

    def states(self) -> Any:
        return self.packing.states_in(np.asarray(self._rows).reshape(-1, self.packing.words)[: self.lanes])

    @cached_property
    def _best_packing(self) -> Packing:
        return Packing(self.packing.state.best)

    def _of_runs(self) -> tuple[np.ndarray, np.ndarray]:
        """The case of each, and the keys of its islands."""
        runs = np.minimum(np.arange(self._runs), len(self.jobs) - 1)
        return self.cases.of_job[runs], self._keys.reshape(-1, self.islands)[runs]

    def _stacked(self, *leaves: Any) -> np.ndarray:
        if self._layout.cases == 1:
            return np.asarray(leaves[0])[None]
        stack = np.zeros((self._layout.cases, *leaves[0].shape), leaves[0].dtype)
        np.stack(leaves, out=stack[: len(leaves)])
        return stack

    def _advance(self, block: Block) -> None:
        parts, opening = self.algorithm.parts, block.opening
        progress, step = np.repeat(block.progress, parts), 0
        while step < progress.size and not block.is_over():
            steps = int(np.clip(CALL_SECONDS * parts / self.pace, 1, BLOCK - bool(opening))) if self.pace else 1
            self._call(opening, block.generation + step // parts, step % parts, progress[step : step + steps])
            step, opening = step + steps, Turn.NONE

    def _call(self, opening: Turn, generation: int, part: int, progress: np.ndarray) -> None:
        began = time.perf_counter()
        latest = self.program(*self._arguments, self._rows, schedule_of(opening, generation, progress, part))
        self._latest, self._rows = latest, latest.rows
        self._count(began, progress.size / self.algorithm.parts, self.lanes)
