"""Any core takes any lane. A call has several, as Python runs only one thread at a time between calls."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxroute.search.kernel import NEVER
from jaxroute.search.protocol import Best
from jaxroute.search.runtime.executors.executor import CALL_SECONDS, Block, Executor, Leader, key_for, room_for
from jaxroute.search.runtime.programs.blocks import Turn, schedule_of
from jaxroute.search.runtime.programs.packing import WORD
from jaxroute.search.runtime.programs.program import Source, Start, program_of
from jaxroute.search.runtime.programs.serial import Stretch, serial_block

_MOST_IN_A_ROW, _MOST_WORDS = 16, 2**16  # lanes in one call, and the words that it copies
_MOST_COMPARED_BYTES = 2**14  # a larger array is known by its address


class CoreExecutor(Executor):
    """The rows are a NumPy array, which programs read in place."""

    @property
    def _capacity(self) -> int:
        return max(1, min(_MOST_WORDS // self.packing.words, _MOST_IN_A_ROW))

    def source(self) -> Source:
        rows = jax.ShapeDtypeStruct((room_for(self.islands), self.packing.words), WORD)
        arguments = self.cases.inputs[0], rows, self._stretch(range(1)), schedule_of(Turn.NONE, 0, np.zeros(0))
        key = key_for(self.algorithm, self._layout, self.share)
        source = Source.of(key, serial_block(self.algorithm, self.packing), arguments)
        return source._replace(may_unroll=self.algorithm.may_unroll, is_one_kernel=self.algorithm.is_one_kernel)

    def compile(self, start: Start) -> None:
        self.program = program_of(self.source(), start)
        self._inputs = jax.tree.map(partial(_moved, self.share.machine.workers[0], {}), self.cases.inputs)
        self._rows, self._before = (self.packing.blank_rows(self.lanes + room_for(self.islands)) for _ in range(2))
        self._best = self.states().best
        self._best.cost[:] = self._best.violation[:] = NEVER
        # For each run, the lane at which its case ends.
        ends = np.flatnonzero(np.diff(self.cases.of_job, append=-1)) + 1
        self._case_ends = (np.repeat(ends, np.diff(ends, prepend=0)) * self.islands).tolist()

    def calls(self, block: Block) -> list[Callable[[], None]]:
        """They get smaller towards the end, so that all cores finish together."""
        rows = self._rows
        if block.opening == Turn.MEETING:  # a lane may have gone on by the time that another copies it
            rows, self._before[: self.lanes] = self._before, rows[: self.lanes]
        most = min(self._capacity, CALL_SECONDS / max(block.progress.size, 1) / self.pace) if self.pace else 1
        calls, first, runs_in_view = list[Callable[[], None]](), 0, room_for(self.islands) // self.islands
        while first < self.lanes:
            size, run = (
                int(min(most, (self.lanes - first) / 2 / len(self.share.machine.workers))),
                first // self.islands,
            )
            end = min(first + max(1, size), self._case_ends[run], (run + runs_in_view) * self.islands)
            calls.append(partial(self._advance, block, rows, range(first, end)))
            first = end
        return calls

    def try_out(self) -> None:
        for generation in range(self.cases.least_generations + 1):
            self._busy = self._calls_worth = 0.0  # building a first plan is slower than the rest
            opening = Turn.NONE if generation else Turn.START
            self._advance(Block(opening, generation, np.array([0.5]), lambda: False), self._rows, range(1))

    def leader(self) -> Leader:
        totals = np.where(self._best.violation == 0, self._best.total, math.inf)
        lane = totals.argmin()
        genes = jax.tree.map(lambda leaf: leaf[lane].copy(), self._best.genes)
        return Leader(float(totals[lane]), lambda: genes)

    def are_drivable(self) -> bool:
        return bool(self._best.is_drivable.reshape(-1, self.islands).any(axis=1).all())

    def champions(self) -> Best:
        return self._of_best_islands(self._best)

    def standings(self) -> Best:
        return self._of_best_islands(self._best._replace(genes=None))

    def states(self) -> Any:
        return self.packing.states_in(self._rows[: self.lanes])

    def _of_best_islands(self, best: Best) -> Best:
        island = np.lexsort([key.reshape(-1, self.islands) for key in reversed(best.rank)])[:, 0]
        return jax.tree.map(lambda leaf: leaf[np.arange(0, self.lanes, self.islands) + island], best)

    def _stretch(self, own: range) -> Any:
        keys = np.resize(self._keys[own.start : own.stop], self._capacity)
        return Stretch._make([*np.array([own.start % self.islands, len(own), self.islands], np.int32), keys])

    def _advance(self, block: Block, rows: np.ndarray, own: range) -> None:
        if block.is_over():
            return
        began, run = time.perf_counter(), own.start // self.islands
        inputs, in_view = self._inputs[self.cases.of_job[run]], rows[run * self.islands :][: room_for(self.islands)]
        schedule = schedule_of(block.opening, block.generation, block.progress)
        advanced = self.program(inputs, in_view, self._stretch(own), schedule)
        self._rows[own.start : own.stop] = np.asarray(advanced)[: len(own)]
        self._count(began, block.progress.size, len(own))


def _moved(device: Any, moved: dict[Any, Any], leaf: Any) -> Any:
    """The cases of a sweep have most arrays in common, and one that was `moved` before is used again."""
    array = np.asarray(leaf)
    key = array.dtype, array.shape, array.tobytes() if array.nbytes < _MOST_COMPARED_BYTES else array.ctypes.data
    if key not in moved:
        moved[key] = jax.device_put(array, device, may_alias=True)
    return moved[key]
