"""A user's ruin, in place of the strings. It scores the stops, so that it needs no sort."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import NOBODY, Rng, at, shifted
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.subproblem import Subproblem, legs_of, loads_at
from jaxroute.search.problem.pricing import FAR, road, site_of


class Stops(NamedTuple):
    """What a ruin is shown: the few routes around a random centre, laid end to end. Each field has an entry a slot."""

    is_stop: Array  # other slots are docks, or empty
    route: Array  # from 0, the nearest first
    position: Array  # on its route, from 1
    distance: Array  # km from the centre
    detour: Array  # km that its route would save without it
    load: Array  # its share of the vehicle's capacity


def own_ruin(
    score: Callable[..., Array], context: Context, sub: Subproblem, centre: Array, is_due: Array, usual: Array,
    most: Array | int, rng: Rng,
) -> Array:  # fmt: skip
    """[L] If it `is_due`, the stops with the highest scores above 0; and else the `usual` ones."""
    count = jnp.minimum(1 + rng.below(2 * context.settings.mean_removed), most)
    stops, words, slots = _stops_of(context, sub, centre), rng.bits(jnp.arange(2)), jnp.arange(sub.stop.size)

    def scored() -> Array:
        scores = score(stops, jax.random.wrap_key_data(words, impl="threefry2x32"))
        return jnp.where(stops.is_stop & (scores > 0), scores, 0).astype(jnp.float32)

    scores = lax.cond(is_due, scored, lambda: jnp.zeros(slots.size))
    comes_first = (scores > scores[:, None]) | ((scores == scores[:, None]) & (slots < slots[:, None]))
    return jnp.where(is_due, (scores > 0) & (jnp.sum(comes_first, axis=1) < count), usual)


def _stops_of(context: Context, sub: Subproblem, centre: Array) -> Stops:
    shape, problem, legs = context.shape, context.problem, legs_of(context, sub)

    def km(origin: Array, destination: Array) -> Array:
        way = road(shape, problem, origin, destination)
        return jnp.where(way.is_missing > 0, FAR, way.km)

    capacity = at(problem.fleet.capacity, at(sub.routes.vehicle, sub.route))
    return Stops(
        is_stop=sub.stop != NOBODY,
        route=sub.route,
        position=sub.position,
        distance=km(site_of(shape, problem, centre), legs.origin),
        detour=shifted(legs.way.km, 1) + legs.way.km - km(shifted(legs.origin, 1), legs.destination),
        load=loads_at(problem, sub, sub.stop) / jnp.maximum(capacity, 1),
    )
