"""What the runner asks of an algorithm."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.encoding import Encoding
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem import Problem, Shape


class Best(NamedTuple):
    """The best individual so far. Every state has one, as its field `best`."""

    genes: Array
    cost: Array
    breach: Array  # 0 if the kernel holds it feasible

    @staticmethod
    def none_yet(genes: np.ndarray) -> "Best":
        return Best(genes, np.float32(NEVER), np.float32(NEVER))  # type: ignore[arg-type]

    def is_beaten_by(self, cost: Array, breach: Array) -> Array:
        return jnp.where(breach == self.breach, cost < self.cost, breach < self.breach)


class Algorithm(Protocol):
    """A frozen dataclass of all that is static: equal algorithms share one compiled program.

    A run has one or more islands. Each is a lane of the compiled program, with a state of its own.
    """

    @property
    def shape(self) -> Shape: ...

    @property
    def evaluations(self) -> int:
        """Plans priced by one island in one generation."""

    @property
    def epoch(self) -> int:
        """Generations between two exchanges."""

    def settings(self, encoding: Encoding) -> Any:
        """The numbers that steer the search. They are arguments, so a change doesn't recompile."""

    def init(self, encoding: Encoding, seed: int, island: int, initial: Plan | None) -> Any:
        """An island's first state, as NumPy arrays."""

    def step(self, problem: Problem, settings: Any, state: Any, generation: Array, progress: Array) -> Any:
        """One generation. `progress` runs from 0 to 1 over whichever limit was given."""

    def exchange(self, states: Any, progress: float, before: float) -> Any:
        """Let the islands of each run meet; they last did at the progress `before`.

        The states are NumPy arrays with the leading axes [runs, islands].
        """

    def reader(self, encoding: Encoding) -> Callable[[np.ndarray], Plan]:
        """A function from genes to their plan. Whatever it needs compiled is compiled here."""
