"""`hga` as `init` and `step`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.batch import chromosomes
from jaxroute.search.batch.algorithms.bundled import Bundled, Info, info_of, require_function, require_state_of
from jaxroute.search.batch.chromosomes import as_genes, for_hga, with_padding, without_padding
from jaxroute.search.batch.lanes import kernel, lane_keys
from jaxroute.search.batch.problem import Problem, Sizes
from jaxroute.search.hga import evolution
from jaxroute.search.hga.algorithm import POPULATION, HybridGenetic
from jaxroute.search.hga.evolution import CHANGES, Brood, Population, State
from jaxroute.search.kernel import each_of
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.runtime.programs.compiler import usual_numbers


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class HgaState:
    sizes: Sizes = field(metadata={"static": True}, repr=False)
    generation: Array
    lengths: Array = field(repr=False)  # of the segments
    evolution: State = field(repr=False)

    @property
    def population(self) -> Array:
        """[individuals, genes]"""
        return without_padding(self.sizes.chromosome, self.lengths[..., None, :], self.evolution.population.genes)

    @property
    def best(self) -> Array:
        """The best chromosome so far."""
        return without_padding(self.sizes.chromosome, self.lengths, self.evolution.best.genes)


@dataclass(frozen=True, eq=False, repr=False)
class Hga(Bundled):
    kind = "hga"
    crossover: Callable[..., Array] = chromosomes.pso_crossover
    mutation: Callable[..., Array] = chromosomes.swap

    @property
    def operators(self) -> dict[str, Callable[..., Any]]:
        own = {"crossover": self.crossover, "mutation": self.mutation}
        return {name: operator for name, operator in own.items() if operator is not getattr(Hga, name)}

    @property
    def evaluations(self) -> int:
        """In a generation."""
        return CHANGES * (self.population or POPULATION)

    def init(self, problem: Problem, key: Array) -> HgaState:
        """A random population. The first step prices it."""
        return _starter(self.population or POPULATION)(for_hga(problem), lane_keys(key)[0])

    def step(self, problem: Problem, state: HgaState, key: Array) -> tuple[HgaState, Info]:
        """One generation. It draws from the key and the generation's number, so one key will do for a whole run."""
        tuned = self.tuned(for_hga(problem))
        state = replace(state, evolution=state.evolution._replace(key=lane_keys(key)[0]))
        if self.operators:
            # Within a trace, a jit would remember operators whose globals have since changed.
            evolve = _evolve_with if isinstance(state.generation, jax.core.Tracer) else _compiled_evolve_with
            evolved = evolve(self.crossover, self.mutation, replace(problem, hga=tuned.hga), state)
        else:
            evolved = _evolve(tuned, state)
        state = replace(state, generation=state.generation + 1, evolution=evolved)
        return state, info_of(evolved.best, tuned.hga, state.generation * CHANGES * evolved.population.cost.size)

    def best_plan(self, instance: Instance, state: HgaState) -> Plan:
        """Of one run, on the host. Unlike `to_plan`, it chooses the departures where they are flexible."""
        require_state_of(instance, state, HgaState)
        read = chromosomes.reader_for(instance, state.sizes.chromosome.shape)
        return assemble_plan(instance, read(np.asarray(state.evolution.best.genes)))


def hga(
    population: int | None = None,
    *,
    crossover: Callable[..., Array] = chromosomes.pso_crossover,
    mutation: Callable[..., Array] = chromosomes.swap,
    name: str | None = None,
    **settings: Any,
) -> Hga:
    """The paper's algorithm.

    `crossover(problem, genes, guide, key)` and `mutation(problem, genes, key)` give new genes. `name` labels it in a
    study. `jaxroute info` lists the settings, which may be traced.
    """
    require_function("crossover", crossover, "problem, genes, guide, key")
    require_function("mutation", mutation, "problem, genes, key")
    return Hga(population, None, settings, name, crossover, mutation)


def _arguments(problem: Problem) -> tuple[Any, Any, Any]:
    assert problem.hga is not None
    return problem.sizes.chromosome.shape, problem.hga.problem, problem.hga.settings


@cache
def _starter(population: int) -> Callable[[Problem, Array], HgaState]:
    def start(problem: Problem, key: Array) -> HgaState:
        (shape, arrays, settings), zero = _arguments(problem), jnp.int32(0)
        first = HybridGenetic(shape, population).init(arrays, settings, problem.hga.start, key, zero)  # type: ignore[union-attr]
        return HgaState(problem.sizes, zero, settings.segments.length, first)

    return kernel(start)


@kernel
def _evolve(problem: Problem, state: HgaState) -> State:
    return evolution.evolve(*_arguments(problem), state.evolution, state.generation)


def _evolve_with(
    crossover: Callable[..., Array], mutation: Callable[..., Array], problem: Problem, state: HgaState
) -> State:
    """`evolve`, cut into kernels between which a user's operators run as plain JAX, on all children at once."""
    own, chromosome = for_hga(problem), problem.sizes.chromosome
    children, keys, operators = _brood(own, state)
    pbest = without_padding(chromosome, state.lengths, state.evolution.pbest.genes)
    ways = [
        lambda genes, guide, key: as_genes(problem, crossover(problem, genes, guide, key), "crossover's result"),
        lambda genes, _, key: as_genes(problem, mutation(problem, genes, key), "mutation's result"),
        lambda genes, _, key: chromosomes.reverse(problem, genes, key),
    ]

    def change(turn: Array, children: Population) -> Population:
        words = jnp.stack([keys, jnp.full_like(keys, turn)], axis=1)
        genes, guides = (
            without_padding(chromosome, state.lengths, children.genes),
            evolution.guide_at(turn, pbest, state.best),
        )
        own_keys = jax.random.wrap_key_data(words, impl="threefry2x32")
        return _improved(own, children, lax.switch(operators[turn], list(map(jax.vmap, ways)), genes, guides, own_keys))

    with usual_numbers():
        return _renewed(own, state, lax.fori_loop(0, CHANGES, change, children))


_compiled_evolve_with = jax.jit(_evolve_with, static_argnums=(0, 1))


@kernel
def _brood(problem: Problem, state: HgaState) -> Brood:
    return evolution.brood_of(_arguments(problem)[-1], state.evolution, state.generation)


@kernel
def _improved(problem: Problem, children: Population, candidates: Array) -> Population:
    def of_child(child: Population, genes: Array) -> Population:
        padded, is_sound = with_padding(problem, genes)
        return evolution.improved(*_arguments(problem), child, jnp.where(is_sound, padded, child.genes))

    return each_of(of_child, children, candidates)


@kernel
def _renewed(problem: Problem, state: HgaState, children: Population) -> State:
    return evolution.renewed(_arguments(problem)[-1], state.evolution, children, state.generation)


def malformed_by(algorithm: Hga, problem: Problem, trials: int = 32) -> list[str]:
    """Those of its own operators that give something other than a chromosome, on a few random ones."""

    def trial(operator: Callable[..., Array], parents: int, problem: Problem, key: Array) -> Array:
        last, *keys = jax.random.split(key, 1 + parents)
        child = operator(problem, *(chromosomes.random_genes(problem, each) for each in keys), last)
        return _is_sound(for_hga(problem), as_genes(problem, child))

    with usual_numbers():
        keys = jax.random.split(jax.random.key(0), trials)
        return [
            name
            for name, operator in algorithm.operators.items()
            if not jax.jit(jax.vmap(partial(trial, operator, 1 + (name == "crossover")), (None, 0)))(
                problem, keys
            ).all()
        ]


@kernel
def _is_sound(problem: Problem, genes: Array) -> Array:
    return with_padding(problem, genes)[1]
