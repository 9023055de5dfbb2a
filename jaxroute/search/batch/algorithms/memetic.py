"""`memetic` as `init` and `step`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.errors import InputError, RefusedError
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.batch.algorithms.bundled import Bundled, Info, info_of, require_function, require_state_of
from jaxroute.search.batch.algorithms.tracing import digest_of, lowered_text
from jaxroute.search.batch.lanes import kernel, lane_keys
from jaxroute.search.batch.problem import Problem, Sizes, require_one
from jaxroute.search.kernel import each_of, row, when
from jaxroute.search.memetic import algorithm
from jaxroute.search.memetic.chain.state import State
from jaxroute.search.memetic.moves.own_ruin import Stops
from jaxroute.search.memetic.population import size
from jaxroute.search.memetic.reading import read_draft
from jaxroute.search.memetic.settings import Operators
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.protocol import Best, Islands, Moment, best_of, generations_between_meetings

_NOT_IN_ONE_KERNEL = re.compile(r"hlo\.(sort|top_k|scatter|dot|convolution|custom_call|fft|cholesky|triangular)")
_encoded = lru_cache(maxsize=4)(encode)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class MemeticState:
    sizes: Sizes = field(metadata={"static": True}, repr=False)
    generation: Array
    islands: State = field(repr=False)
    champion: Best = field(repr=False)

    @property
    def population(self) -> Array:
        """[individuals, customers] The next customer on each one's route, or -1."""
        return self.islands.solution.stops.successor[..., : self.sizes.plan.customers]


@dataclass(frozen=True, eq=False, repr=False)
class Memetic(Bundled):
    kind = "memetic"
    ruin: Callable[..., Array] | None = None
    temperature: Callable[..., Any] | None = None

    @property
    def operators(self) -> dict[str, Callable[..., Any]]:
        return {name: operator for name in ("ruin", "temperature") if (operator := getattr(self, name))}

    def traced_operators(self, sizes: Sizes) -> Operators:
        """As they are now: a function may read what has changed since it was last traced."""
        texts = []
        if self.ruin:
            kinds = bool, np.int32, np.int32, np.float32, np.float32, np.float32
            stops = Stops._make(np.zeros(sizes.memetic.stops, kind) for kind in kinds)
            texts.append(
                lowered_text(partial(_of_shape, "ruin", self.ruin, stops.route.shape), stops, jax.random.key(0))
            )
        if self.temperature:
            texts.append(lowered_text(partial(_of_shape, "temperature", self.temperature, ()), np.int32(0)))
        if not texts:
            return Operators()
        fits = not any(map(_NOT_IN_ONE_KERNEL.search, texts))
        return Operators(
            self.ruin, self.temperature, self.generations if self.temperature else None, digest_of(texts), fits
        )

    def init(self, problem: Problem, key: Array) -> MemeticState:
        """The individuals have no routes yet. The first step builds them."""
        require_one(problem)
        if problem.memetic is None:
            raise RefusedError("memetic can't search consignments and pooled goods in one stack; stack each kind apart")
        effort = problem.sizes.effort
        usual = (
            size.least_population(effort)
            if self.generations
            else size.population_for(size.default_steps(effort), effort)
        )
        return _start(problem.only("memetic"), lane_keys(key, self.population or usual))

    def step(self, problem: Problem, state: MemeticState, key: Array) -> tuple[MemeticState, Info]:
        """One generation, after a meeting if one is due. It draws from the key and the generation's number."""
        require_one(problem)
        sizes, population = problem.sizes, state.islands.key.size
        if sizes not in self._operators:
            self._operators[sizes] = self.traced_operators(sizes)
        own = algorithm.Memetic(sizes.memetic, operators=self._operators[sizes])
        generations = self.generations or size.generations_for(size.default_steps(sizes.effort), sizes.effort)
        pace = np.array([generations, generations_between_meetings(own, generations)], np.int32)
        state = replace(state, islands=state.islands._replace(key=lane_keys(key, population)))
        state = _stepper(own)(self.tuned(problem.only("memetic")), state, pace)
        return state, info_of(state.champion, problem.memetic, state.generation * population * own.evaluations)

    def best_plan(self, instance: Instance, state: MemeticState) -> Plan:
        """Of one run, on the host."""
        require_state_of(instance, state, MemeticState)
        genes = jax.tree.map(np.asarray, state.champion.genes)
        return assemble_plan(instance, read_draft(_encoded(instance, state.sizes.memetic), genes))

    @cached_property
    def _operators(self) -> dict[Sizes, Operators]:
        return {}


def memetic(
    generations: int | None = None,
    population: int | None = None,
    *,
    ruin: Callable[..., Array] | None = None,
    temperature: Callable[..., Any] | None = None,
    name: str | None = None,
    **settings: Any,
) -> Memetic:
    """The default search, which cools over so many `generations`.

    `ruin(stops, key)` scores the stops of a few routes, and the highest are removed. `temperature` is an optax schedule
    from the generation to a temperature, in the cost of a typical leg. `name` labels it in a study. `jaxroute info`
    lists the settings, which may be traced.
    """
    for label, operator, parameters in (("ruin", ruin, "stops, key"), ("temperature", temperature, "generation")):
        if operator is not None:
            require_function(label, operator, parameters)
    if temperature and (unused := sorted(settings.keys() & {"first_temperature", "last_temperature"})):
        raise InputError(f"{unused[0]}: has no effect beside a schedule for the temperature; give one or the other")
    return Memetic(population, generations, settings, name, ruin, temperature)


def _of_shape(name: str, operator: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> Array:
    if jnp.shape(result := jnp.asarray(operator(*arguments))) != shape:
        raise InputError(f"{name}: gives an array of the shape {list(result.shape)}; return one of {list(shape)}")
    return result


@kernel
def _start(problem: Problem, keys: Array) -> MemeticState:
    assert problem.memetic is not None
    start = partial(algorithm.Memetic(problem.sizes.memetic).init, *problem.memetic[:3])
    islands = each_of(start, keys, jnp.arange(keys.size))
    return MemeticState(problem.sizes, jnp.int32(0), islands, row(islands.best, 0))


@cache
def _stepper(own: algorithm.Memetic) -> Callable[..., MemeticState]:
    def step(problem: Problem, state: MemeticState, pace: Array) -> MemeticState:
        assert problem.memetic is not None
        (arrays, settings), (generations, period) = problem.memetic[:2], pace
        generation, population = state.generation, state.islands.key.size
        moment = Moment(generation, jnp.minimum((generation + 0.5) / generations, 1))

        def meet(islands: State) -> State:
            return each_of(
                own.meet(arrays, settings, Islands(islands, population, population), moment), jnp.arange(population)
            )

        is_due = (generation > 0) & (generation % period == 0)
        islands = when(is_due, meet, state.islands) if population > 1 else state.islands
        islands = each_of(lambda island: own.step(arrays, settings, island, moment), islands)
        return MemeticState(state.sizes, generation + 1, islands, best_of(islands.best))

    return kernel(step, is_one_kernel=own.is_one_kernel)
