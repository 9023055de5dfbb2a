"""What the runner asks of an algorithm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape

ONE_MISSING = 2.0**-20  # the violation of a best effort, for each customer that it leaves out


class Best(NamedTuple):
    """The best individual so far. Every state has one, as its field `best`."""

    genes: Any
    cost: Array
    fixed: Array  # the vehicles' fixed costs and the skip costs, apart, as they may be large enough to drown the rest
    violation: Array  # 0 if the kernel holds it feasible; under 1 if it only leaves customers out

    @staticmethod
    def none_yet(genes: Any, lanes: int) -> "Best":
        """For lanes that have yet to find a plan."""
        return Best(genes, *(np.full(lanes, value, np.float32) for value in (NEVER, 0, NEVER)))  # type: ignore[arg-type]

    @property
    def is_drivable(self) -> Array:
        """Whether it keeps every rule, though it may leave customers out."""
        return self.violation < 1

    def is_beaten_by(self, cost: Array, fixed: Array, violation: Array) -> Array:
        """Whether another is nearer to feasible, or as near and cheaper."""
        return jnp.where(violation == self.violation, cost - self.cost < self.fixed - fixed, violation < self.violation)

    @property
    def total(self) -> np.ndarray:
        """The whole cost, added up on the host."""
        return np.asarray(self.cost, np.float64) + np.asarray(self.fixed)


class Moment(NamedTuple):
    """A generation, or one of its equal parts."""

    generation: Array
    progress: Array  # from 0 to 1, over whichever limit was given
    part: Array | int = 0
    parts: int = 1


# Given a name, a function and example arguments, it returns the function compiled.
Compiler = Callable[[object, Callable[..., Any], tuple[Any, ...]], Callable[..., Any]]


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
    def parts(self) -> int:
        """Into how many a generation may be cut, with the same result, so that a GPU's calls are short."""

    @property
    def exchanges(self) -> int:
        """How often the islands of a run meet, if it has that many generations."""

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        """How many it takes to have a whole plan."""

    def settings(self, encoding: Encoding) -> Any:
        """The numbers that steer the search. They are arguments, so a change doesn't recompile."""

    def init(self, encoding: Encoding, seeds: Sequence[int], islands: int, initial: Plan | None) -> Any:
        """The first states of each seed's islands, as NumPy arrays of 32 bits with a leading axis of lanes."""

    def step(self, problem: Problem, settings: Any, state: Any, moment: Moment) -> Any:
        """The state of one lane after it."""

    def exchange(self, encodings: Sequence[Encoding], states: Any, generation: int, progress: float) -> None:
        """Let the islands of each run meet. The states are NumPy arrays with the leading axes [runs, islands].

        It changes them in place; but never their `best`, which is read after Ctrl-C.
        """

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Plan]:
        """A function from genes to their plan. Whatever it needs compiled is compiled here."""


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    islands: int
    population: int
    generations: int | None
