"""What the runner asks of an algorithm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NEVER, order_by, row
from jaxroute.search.kernel.rng import keys_of
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.tunables import NO_SETTINGS

ONE_MISSING = 2.0**-20  # the violation of a best effort, for each customer that it leaves out


class Effort(NamedTuple):
    """Of a run whose generations may differ in their evaluations, so that it must count them itself."""

    generations: Array
    evaluations: Array
    spent: Array  # the share of a limit on those; 1 once another generation would pass it


class Best(NamedTuple):
    """The best individual so far. Every state has one, as its field `best`."""

    genes: Any
    cost: Array
    fixed: Array  # the vehicles' fixed costs and the skip costs, apart, as they may be large enough to drown the rest
    violation: Array  # 0 if the kernel holds it feasible; under 1 if it only leaves customers out
    effort: Effort | None = None

    @staticmethod
    def none_yet(genes: Any) -> "Best":
        """For a lane that has yet to find a plan."""
        return Best(genes, jnp.float32(NEVER), jnp.float32(0), jnp.float32(NEVER))

    @property
    def is_found(self) -> Array:
        """Whether there is a plan at all."""
        return self.cost < NEVER / 2

    @property
    def is_drivable(self) -> Array:
        """Whether it keeps every rule, though it may leave customers out."""
        return self.violation < 1

    def is_beaten_by(self, cost: Array, fixed: Array, violation: Array) -> Array:
        """Whether another is nearer to feasible, or as near and cheaper."""
        return jnp.where(violation == self.violation, cost - self.cost < self.fixed - fixed, violation < self.violation)

    @property
    def rank(self) -> tuple[Array, Array, Array]:
        """Keys to sort by, best first. The last is what rounding took from the sum before it, after Knuth."""
        rounded = self.cost + self.fixed
        of_fixed = rounded - self.cost
        return self.violation, rounded, (self.cost - (rounded - of_fixed)) + (self.fixed - of_fixed)

    @property
    def total(self) -> np.ndarray:
        """The whole cost, added up on the host."""
        return np.asarray(self.cost, np.float64) + np.asarray(self.fixed)


def best_of(some: Best) -> Best:
    """Of those along the first axis."""
    return row(some, order_by(*some.rank)[0])


class Moment(NamedTuple):
    """A generation, or one of its equal parts."""

    generation: Array
    progress: Array  # from 0 to 1, over whichever limit was given
    part: Array | int = 0
    parts: int = 1


class Islands(NamedTuple):
    """The states of one run, as they were when its islands met. Read them with the kernels' `row` and `at`."""

    states: Any  # with a leading axis of `room`
    size: Array | int  # those that are in use. It is no array's length, so that a core's program serves any population
    room: int

    @property
    def everyone(self) -> Array:
        """[room] The numbers of the islands, with the last repeated."""
        return jnp.minimum(jnp.arange(self.room), self.size - 1)


# Given a name, a function and example arguments, it returns the function compiled.
Compiler = Callable[[object, Callable[..., Any], tuple[Any, ...]], Callable[..., Any]]


class Algorithm(ABC):
    """A frozen dataclass of all that is static: equal algorithms share one compiled program, known by their repr.

    A run has one or more islands. Each is a lane of the compiled program, with a state of its own. `init`, `step` and
    `meet` are pure JAX functions; the rest runs on the host.
    """

    shape: Shape
    parts: ClassVar[int] = 1  # into which a generation may be cut, with the same result, to keep a GPU's calls short
    may_unroll: ClassVar[bool] = False  # its loops, on a CPU. That is quicker only where many have very few turns
    takes_initial: ClassVar[bool] = True  # whether it can go on from a plan

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """Plans priced by one island in one generation. Roughly, if its `Best` has an `effort`."""

    @property
    def meetings(self) -> int:
        """How often the islands of a run meet, if it has that many generations."""
        return 0

    @property
    def is_one_kernel(self) -> bool:
        """Whether a CPU can compile all of it into one."""
        return True

    @property
    def variant(self) -> str:
        """Tells apart those of one class that run different code."""
        return ""

    def least_generations(self, encoding: Encoding, initial: Plan | None) -> int:
        """How many it takes to have a whole plan."""
        return 1

    def keys(self, seeds: Sequence[int], islands: int) -> np.ndarray:
        """What `init` is given, for each seed's islands."""
        return keys_of(seeds, islands)

    @abstractmethod
    def settings(self, encoding: Encoding, chosen: Mapping[str, float] = NO_SETTINGS) -> Any:
        """The numbers that steer the search. They are arguments, so a change doesn't recompile."""

    def start(self, encoding: Encoding, initial: Plan | None) -> Any:
        """What `init` needs besides: NumPy arrays, of the same shapes with or without an initial plan."""
        return None

    @abstractmethod
    def init(self, problem: Problem, settings: Any, start: Any, key: Array, island: Array) -> Any:
        """The first state of one lane. Its numbers have 32 bits."""

    @abstractmethod
    def step(self, problem: Problem, settings: Any, state: Any, moment: Moment) -> Any:
        """The state of one lane after it."""

    def meet(self, problem: Problem, settings: Any, islands: Islands, moment: Moment) -> Callable[[Array], Any]:
        """Weighs up a run's islands before a generation. The result gives any island's new state, from its number."""
        return partial(row, islands.states)

    @abstractmethod
    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Draft | Plan]:
        """A function from genes to their plan, or its draft. Whatever it needs compiled is compiled here."""


def generations_between_meetings(algorithm: Algorithm, generations: float) -> int:
    """In a run of so many."""
    return max(1, math.ceil(generations / algorithm.meetings))


@dataclass(frozen=True)
class Setup:
    algorithm: Algorithm
    islands: int
    population: int
    generations: int | None
