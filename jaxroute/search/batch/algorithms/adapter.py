"""Any object with `init`, `step` and `best_plan`, as the runner sees it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.errors import InputError
from jaxroute.model.plan import Plan
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.algorithms.hga import Hga
from jaxroute.search.batch.algorithms.tracing import digest_of, lowered_text
from jaxroute.search.batch.problem import Problem, Sizes, problem_of
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Algorithm, Best, Compiler, Effort, Moment
from jaxroute.search.tunables import NO_SETTINGS

_UNLIMITED = np.iinfo(np.int32).max
_USUAL_EVALUATIONS = 100  # of a generation, for sizing a study's tasks
_NOT_FEASIBLE = NEVER / 4  # a cost that still counts as found


class Leaf(NamedTuple):
    """Of a user's state, which the runner keeps in words of 32 bits."""

    dtype: Any
    key_kind: Any  # for a key

    def stored(self, leaf: Any) -> Array:
        if self.key_kind is not None:
            return jax.random.key_data(leaf)
        leaf = jnp.asarray(leaf, self.dtype)
        is_real = jnp.issubdtype(self.dtype, jnp.floating)
        return leaf if leaf.dtype.itemsize == 4 else leaf.astype(jnp.float32 if is_real else jnp.int32)

    def restored(self, words: Any) -> Any:
        return (
            words.astype(self.dtype) if self.key_kind is None else jax.random.wrap_key_data(words, impl=self.key_kind)
        )


class Inputs(NamedTuple):
    problem: Problem
    grains: Array
    most_evaluations: Array


class State(NamedTuple):
    seed: Array
    counts_anew: Array  # 1 once `info.evaluations` has turned out to be those of one generation
    reported: Array  # its last value
    best: Best  # whose genes are all of the user's state


@dataclass(frozen=True)
class Adapter(Algorithm):
    """A run is one island."""

    shape: Shape
    sizes: Sizes
    digest: str
    own: Any = field(repr=False, compare=False)
    structure: Any = field(repr=False, compare=False)
    leaves: tuple[Leaf, ...] = field(repr=False, compare=False)
    most_evaluations: int | None = field(default=None, repr=False)
    takes_initial = False

    @staticmethod
    def of(own: Any, problem: Problem) -> "Adapter":
        """Traces the methods, and raises `InputError` for what they give wrongly, or refuse."""
        found: list[Any] = []

        def first_steps(problem: Problem, key: Array, step_key: Array) -> Any:
            state = own.init(problem, key)
            leaves, structure = jax.tree.flatten(state)
            found.extend([structure, tuple(map(_leaf_for, leaves))])
            return state, _stepped(own, problem, state, step_key)

        text = lowered_text(first_steps, problem, jax.random.key(0), jax.random.key(0))
        return Adapter(problem.sizes.memetic, problem.sizes, digest_of([text]), own, *found)

    @property
    def evaluations(self) -> int:
        return self.own.evaluations if isinstance(self.own, Hga) else 1 if self.most_evaluations else _USUAL_EVALUATIONS

    @property
    def is_one_kernel(self) -> bool:
        return False

    @property
    def variant(self) -> str:
        return self.digest

    def keys(self, seeds: Sequence[int], islands: int) -> np.ndarray:
        return np.array(seeds, np.uint32)

    def settings(self, encoding: Encoding, chosen: Mapping[str, float] = NO_SETTINGS) -> Inputs:
        problem = problem_of(encoding.instance, self.sizes, encoding)
        problem = replace(self.own, settings=chosen).tuned(problem) if isinstance(self.own, Hga) else problem
        return Inputs(problem, np.float32(encoding.units.grains), np.int32(self.most_evaluations or _UNLIMITED))  # type: ignore[arg-type]

    def init(self, problem: Any, settings: Inputs, start: None, key: Array, island: Array) -> State:
        zero, words = jnp.int32(0), self._stored(self.own.init(settings.problem, jax.random.key(key)))
        return State(key, zero, zero, Best.none_yet(words)._replace(effort=Effort(zero, zero, jnp.float32(0))))

    def step(self, problem: Any, settings: Inputs, state: State, moment: Moment) -> State:
        assert state.best.effort is not None
        return lax.cond(state.best.effort.spent < 1, partial(self._advanced, settings), lambda same: same, state)

    def reader(self, encoding: Encoding, compiler: Compiler) -> Callable[[Any], Plan]:
        def read(words: Any) -> Plan:
            plan = self.own.best_plan(encoding.instance, self._restored(words))
            require_type("best_plan's result", plan, Plan, "a Plan, as batch.to_plan returns")
            return plan

        return read

    def _advanced(self, inputs: Inputs, state: State) -> State:
        assert state.best.effort is not None
        (generation, before, _), key = state.best.effort, jax.random.key(state.seed)
        key = key if isinstance(self.own, Hga) else jax.random.fold_in(key, generation)
        own, total, reported = _stepped(self.own, inputs.problem, self._restored(state.best.genes), key)
        counts_anew = state.counts_anew | ((generation == 1) & (reported <= state.reported))
        evaluations = jnp.where(counts_anew, before + reported, reported)
        # The first generation may count those of `init` too, and so says little of the next.
        expected = jnp.maximum((evaluations - before) * (generation > 0), 1)
        share = jnp.minimum(evaluations / inputs.most_evaluations, np.nextafter(np.float32(1), np.float32(0)))
        effort = Effort(
            generation + 1, evaluations, jnp.where(inputs.most_evaluations - evaluations < expected, 1, share)
        )
        is_feasible = jnp.isfinite(total)
        cost, violation = jnp.where(is_feasible, total * inputs.grains, _NOT_FEASIBLE), jnp.float32(~is_feasible)
        return State(
            state.seed, counts_anew, reported, Best(self._stored(own), cost, state.best.fixed, violation, effort)
        )

    def _stored(self, state: Any) -> list[Array]:
        return [kind.stored(leaf) for kind, leaf in zip(self.leaves, jax.tree.leaves(state))]

    def _restored(self, words: Sequence[Any]) -> Any:
        return self.structure.unflatten(kind.restored(own) for kind, own in zip(self.leaves, words))


def _leaf_for(leaf: Any) -> Leaf:
    require_type("a leaf of init's state", leaf, jax.Array | np.ndarray | np.generic | int | float, "only arrays")
    if jnp.issubdtype(dtype := jax.typeof(leaf).dtype, jax.dtypes.prng_key):
        return Leaf(dtype, jax.random.key_impl(leaf))
    if dtype.itemsize > np.dtype(np.int32).itemsize:
        raise InputError(f"init: its state has a leaf of {dtype}; use numbers of at most 32 bits")
    return Leaf(dtype, None)


def _stepped(own: Any, problem: Problem, state: Any, key: Array) -> tuple[Any, Array, Array]:
    """The next state, the best total and the evaluations."""

    def outline(tree: Any) -> Any:
        return jax.tree.structure(tree), [(each.dtype, each.shape) for each in map(jax.typeof, jax.tree.leaves(tree))]

    result = own.step(problem, state, key)
    if not (isinstance(result, tuple | list) and len(result) == 2):
        raise InputError("step: doesn't return a pair; return the new state and a batch.Info")
    advanced, info = result
    if outline(advanced) != outline(state):
        raise InputError(
            f"step: gives a state of {outline(advanced)}, but init one of {outline(state)}; make them alike"
        )
    facts = [
        info.get(name) if isinstance(info, Mapping) else getattr(info, name, None) for name in ("best", "evaluations")
    ]
    if any(fact is None or jnp.ndim(fact) for fact in facts):
        raise InputError(
            "step: its info lacks the single numbers best and evaluations; return batch.Info(best, evaluations)"
        )
    return advanced, jnp.asarray(facts[0], jnp.float32), jnp.asarray(facts[1]).astype(jnp.int32)
