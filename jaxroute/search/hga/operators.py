"""The paper's operators, on one chromosome or on the costs of one population."""

from itertools import accumulate

import jax.numpy as jnp
from jax import Array

from jaxroute.search.hga.chromosome import CUSTOMERS, DOORS, SUPPLIERS, Segments
from jaxroute.search.kernel import at, excess, first, order_by, packed, put_rows, rolled, sums_before, times
from jaxroute.search.kernel.rng import Rng

_CUSTOMER_SHARE, _SHIFT_SHARE = 0.75, 0.75
_LONGEST_SHIFTED = 12
_WEIGHT_PARTS = 4096
_WHEEL = 2**30  # whole parts, so that the running sum is the same in any batch


def _two_places(segments: Segments, segment: Array | int, rng: Rng) -> tuple[Array, Array]:
    start, length = at(segments.start, segment), at(segments.length, segment)
    one, other = start + rng.below(length), start + rng.below(length)
    return jnp.minimum(one, other), jnp.maximum(one, other)


def _any_segment(segments: Segments, rng: Rng) -> Array:
    """Mostly the customers, as they are by far the hardest part; else by length."""
    suppliers, doors = segments.length[SUPPLIERS], segments.length[DOORS]
    small = first(rng.below(suppliers + doors) < jnp.stack([suppliers, suppliers + doors]))
    return jnp.where(rng.chance(_CUSTOMER_SHARE), CUSTOMERS, small)


def cross(genes: Array, donor: Array, segments: Segments, rng: Rng) -> Array:
    """Take a stretch of the donor. The other genes of that segment keep their order.

    Mostly the stretch is short and lands somewhere else, which helps even when all individuals are alike.
    """
    segment = _any_segment(segments, rng)
    low, high = _two_places(segments, segment, rng)
    start, length = at(segments.start, segment), at(segments.length, segment)
    shifts = rng.chance(_SHIFT_SHARE)
    short = jnp.minimum(1 + rng.below(1 + rng.below(_LONGEST_SHIFTED)), length)
    low = jnp.where(shifts, start + rng.below(length - short + 1), low)
    high, reach = jnp.where(shifts, low + short - 1, high), 1 + rng.below(1 + rng.below(length))
    aim = low + shifts * jnp.where(rng.chance(0.5), reach, -reach)
    landing = jnp.clip(aim, start, start + length - 1 - high + low)
    places, count = jnp.arange(genes.size), high - low + 1
    is_donated = put_rows(jnp.zeros(genes.size, bool), rolled(donor, -low), jnp.ones(genes.size, bool), count)
    others = packed(genes, ~at(is_donated, genes))
    before = jnp.where(places < landing, others, rolled(others, count))
    return jnp.where((places >= landing) & (places < landing + count), rolled(donor, landing - low), before)


def swap(genes: Array, segments: Segments, rng: Rng) -> Array:
    """The chromosome with two genes of one segment exchanged."""
    low, high = _two_places(segments, _any_segment(segments, rng), rng)
    places = jnp.arange(genes.size)
    return jnp.where(places == low, at(genes, high), jnp.where(places == high, at(genes, low), genes))


def reverse(genes: Array, segments: Segments, rng: Rng) -> Array:
    """The chromosome with a stretch of its customers turned round."""
    low, high = _two_places(segments, CUSTOMERS, rng)
    places = jnp.arange(genes.size)
    return jnp.where((places >= low) & (places <= high), rolled(genes[::-1], low + high + 1 - genes.size), genes)


def universal_sample(costs: Array, rng: Rng) -> Array:
    """Stochastic universal sampling with fitness 1 / cost: evenly spaced pointers on one wheel."""
    size = costs.size
    fitness = times((jnp.min(costs) + 1) / (costs + 1), _WHEEL // size).astype(jnp.int32)
    wheel = sums_before(fitness) + fitness
    spacing = wheel[-1] // size
    pointers = jnp.minimum(rng.below(spacing), spacing - 1) + spacing * jnp.arange(size)
    return jnp.searchsorted(wheel, pointers, side="right", method="scan_unrolled")


def shared_out(weights: tuple[Array, ...], turns: int, rng: Rng) -> Array:
    """[turns] The same sampling, for a few weights that may be 0. If all are, the last has every turn."""
    *edges, whole = accumulate(times(weight, _WEIGHT_PARTS).astype(jnp.int32) for weight in weights)
    pointers = jnp.minimum(rng.below(whole), excess(whole, 1)) + whole * jnp.arange(turns)
    return sum((pointers >= turns * edge).astype(jnp.int32) for edge in edges)  # type: ignore[return-value]


def reinsert(parent_costs: Array, child_costs: Array, num_elite: Array) -> Array:
    """For each child, the parent that takes its place, or -1: the best parents replace the worst children."""
    rank_from_worst = order_by(order_by(-child_costs))
    return jnp.where(rank_from_worst < num_elite, at(order_by(parent_costs), rank_from_worst), -1)
