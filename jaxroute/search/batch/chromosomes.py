"""The paper's chromosome as users see it: a permutation, without the padding that the kernels have.

In a stack, an instance with fewer genes than another fills each segment up with NOBODY.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate, pairwise
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.errors import InputError, RefusedError
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.lanes import kernel, lane_keys, whole_numbers
from jaxroute.search.batch.problem import Chromosome, Problem, Sizes, require_one
from jaxroute.search.batch.score import Score, score_of
from jaxroute.search.hga import operators
from jaxroute.search.hga.chromosome import bounds, random_chromosome
from jaxroute.search.hga.decoder import decode
from jaxroute.search.hga.deliveries import Tally
from jaxroute.search.hga.reading import draft_reader
from jaxroute.search.kernel import NOBODY, Rng, packed, put_rows
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.plans import leaving_at_once
from jaxroute.search.problem.shape import Shape
from jaxroute.search.runtime.executors.executor import compiled

SEGMENTS = "suppliers", "doors", "customers"


def segments(problem: Problem) -> dict[str, slice]:
    """Where the suppliers, the doors and the customers are. Each segment is a permutation of its own positions."""
    require_type("problem", problem, Problem, "what batch.encode returns")
    return dict(zip(SEGMENTS, _slices(problem.sizes.chromosome)))


def random_genes(problem: Problem, key: Array) -> Array:
    """A chromosome with each segment shuffled."""
    return _random_genes(for_hga(problem), lane_keys(key)[0])


def evaluate(problem: Problem, genes: Array) -> Score:
    """What a chromosome's plan costs and breaks, by the decoder of `hga`."""
    return _evaluate(for_hga(problem), as_genes(problem, genes))


def pso_crossover(problem: Problem, genes: Array, guide: Array, key: Array) -> Array:
    """The genes with a stretch of the guide's. The others keep their order."""
    return _cross(for_hga(problem), lane_keys(key)[0], as_genes(problem, genes), as_genes(problem, guide, "guide"))


def swap(problem: Problem, genes: Array, key: Array) -> Array:
    """The genes with two of one segment exchanged."""
    return _swap(for_hga(problem), lane_keys(key)[0], as_genes(problem, genes))


def reverse(problem: Problem, genes: Array, key: Array) -> Array:
    """The genes with a stretch of the customers turned round."""
    return _reverse(for_hga(problem), lane_keys(key)[0], as_genes(problem, genes))


def for_hga(problem: Problem) -> Problem:
    """Raises `RefusedError` if the chromosome can't express one of its rules."""
    require_one(problem)
    if problem.hga is None:
        raise RefusedError(str(problem.sizes.hga))
    return problem.only("hga")


def as_genes(problem: Problem, genes: Any, name: str = "genes") -> Array:
    return whole_numbers(name, genes, (sum(problem.sizes.chromosome.lengths),))


def _slices(chromosome: Chromosome) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(chromosome.lengths)])]


def without_padding(chromosome: Chromosome, lengths: Array, genes: Array) -> Array:
    """[..., genes] From the kernels' layout. `lengths` are the instance's own."""
    parts = []
    for number, (start, own) in enumerate(zip(bounds(chromosome.shape), _slices(chromosome))):
        part = genes[..., start : start + own.stop - own.start] - start
        parts.append(jnp.where(part < lengths[..., number, None], part + own.start, NOBODY))
    return jnp.concatenate(parts, axis=-1)


def with_padding(problem: Problem, genes: Array) -> tuple[Array, Array]:
    """In the kernels' layout; and whether they are a chromosome. If not, another stands in for them."""
    assert problem.hga is not None
    chromosome, lengths = problem.sizes.chromosome, problem.hga.settings.segments.length
    edges, parts, is_sound = bounds(chromosome.shape), [], jnp.bool_(True)
    for number, own in enumerate(_slices(chromosome)):
        part, places = genes[own], jnp.arange(edges[number + 1] - edges[number])
        if chromosome.has_padding and part.size:
            is_sound &= jnp.sum(part != NOBODY) == lengths[number]
            part = packed(part, part != NOBODY)
        part = jnp.pad(part - own.start, (0, places.size - part.size))
        is_gene = places < lengths[number]
        is_sound &= jnp.all(~is_gene | ((part >= 0) & (part < lengths[number])))
        parts.append(edges[number] + jnp.where(is_gene, part, places))
    in_order = jnp.arange(edges[-1])
    padded = jnp.where(is_sound, jnp.concatenate(parts), in_order)
    is_sound &= jnp.all(put_rows(jnp.zeros(padded.size, bool), padded, jnp.ones(padded.size, bool), padded.size))
    return jnp.where(is_sound, padded, in_order), is_sound


@kernel
def _random_genes(problem: Problem, key: Array) -> Array:
    assert problem.hga is not None
    chromosome, own = problem.sizes.chromosome, problem.hga.settings.segments
    return without_padding(chromosome, own.length, random_chromosome(chromosome.shape, own, Rng(key)))


def _operated(operator: Callable[..., Array], problem: Problem, key: Array, *parents: Array) -> Array:
    """A parent that is no chromosome has a child that is none."""
    assert problem.hga is not None
    (padded, are_sound), own = zip(*(with_padding(problem, genes) for genes in parents)), problem.hga.settings.segments
    child = without_padding(problem.sizes.chromosome, own.length, operator(*padded, own, Rng(key)))
    return jnp.where(are_sound[0] & are_sound[-1], child, NOBODY)


_cross, _swap, _reverse = (
    kernel(partial(_operated, each)) for each in (operators.cross, operators.swap, operators.reverse)
)


@kernel
def _evaluate(problem: Problem, genes: Array) -> Score:
    assert problem.hga is not None
    search, (padded, is_sound) = problem.hga, with_padding(problem, genes)
    decoded = decode(problem.sizes.chromosome.shape, search.problem, search.settings.segments, padded)
    pickup = decoded.pickups.tally if decoded.pickups else Tally(*jnp.zeros(len(Tally._fields)))
    dock, delivery, whole = decoded.dock, decoded.delivery, decoded.tally
    violations = {
        "capacity": delivery.overload / search.loads,
        "supply": pickup.overload / search.loads,
        "time": whole.time_warp / search.ticks,
        "roads": whole.missing_roads,
        "fleet": pickup.violations + delivery.violations,
        "doors": dock.violations,
    }
    return score_of(
        (pickup.cost / search.grains, dock.cost / search.grains, delivery.cost / search.grains), is_sound, violations
    )


def plan_of_genes(instance: Instance, genes: Any) -> Plan:
    """The plan that `evaluate` prices."""
    chromosome, values = _chromosome_of(instance), np.asarray(genes)
    length = sum(chromosome.lengths)
    if values.ndim == 1 and values.size > length and np.sum(values != NOBODY) == length:  # from a stack
        distinct, ranks = np.unique(values[values != NOBODY], return_inverse=True)
        values = ranks if distinct[0] >= 0 and distinct[-1] < values.size else values
    values, padded = whole_numbers("genes", values, (length,)), np.arange(bounds(chromosome.shape)[-1], dtype=np.int32)
    for name, start, own in zip(SEGMENTS, bounds(chromosome.shape), _slices(chromosome)):
        if not np.array_equal(np.sort(values[own]), np.arange(own.start, own.stop)):
            raise InputError(f"genes: the {name} stand for no plan; give each of {own.start} to {own.stop - 1} once")
        padded[start:][: own.stop - own.start] = values[own] - own.start + start
    return leaving_at_once(instance, reader_for(instance, chromosome.shape)(padded))


@lru_cache(maxsize=4)
def _chromosome_of(instance: Instance) -> Chromosome:
    return Sizes.of([instance]).chromosome


@lru_cache(maxsize=4)
def reader_for(instance: Instance, shape: Shape) -> Callable[[np.ndarray], Draft]:
    """Kept, as a batch has many plans to read."""
    return draft_reader(encode(instance, shape), compiled)
