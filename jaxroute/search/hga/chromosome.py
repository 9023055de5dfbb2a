"""The chromosome: an order of suppliers, door genes, and an order of customers.

Each segment holds a permutation of its own positions, so one set of operators serves all three. A segment
is padded at its end, and operators leave the padding alone.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import Rng, at, order_by
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import Shape, offers_of

SUPPLIERS, DOORS, CUSTOMERS = range(3)
_SPARE_DOOR_GENES = 64


class Segments(NamedTuple):
    """Where the genes of one instance lie. A supplier gene is the number of an offer."""

    start: Array  # [3]
    length: Array  # [3] without the padding
    num_commodities: Array  # []
    num_routes: Array  # [] door genes that are read as routes
    demands: list[
        Array
    ]  # for each commodity, the [N] load units of each customer gene. Without pickups all are the first


def _door_genes(docks: int, commodities: int, routes: int) -> int:
    """One for each commodity at each dock, one for each route, and spares that let routes share a dock."""
    return docks * commodities + routes + min(routes * (docks - 1), _SPARE_DOOR_GENES)


def bounds(shape: Shape) -> list[int]:
    """The start of each segment, and the end of the last."""
    lengths = [shape.offers, _door_genes(shape.docks, shape.commodities, shape.routes), shape.customers]
    return [0, *np.cumsum(lengths).tolist()]


def lengths_of(needs: Shape) -> tuple[int, ...]:
    """Of the segments, for a shape without padding."""
    commodities = needs.commodities * needs.features.pickups
    return needs.offers, _door_genes(needs.docks, commodities, needs.routes), needs.customers


def segments_of(encoding: Encoding) -> Segments:
    """Where each segment of the instance's chromosome begins, and how long it is."""
    instance, shape = encoding.instance, encoding.shape
    commodities = instance.commodities if instance.suppliers else ()
    routes = min(encoding.needs.routes, shape.routes)
    lengths = lengths_of(replace(encoding.needs, routes=routes))
    parts, nodes = (bounds(shape)[:3], lengths, len(commodities), routes), encoding.problem.nodes
    demands = nodes.demand.T.copy() if commodities else nodes.load * (np.arange(shape.commodities)[:, None] == 0)
    return Segments(*(np.asarray(part, np.int32) for part in parts), list(demands))  # type: ignore[arg-type, call-arg]


def random_chromosome(shape: Shape, segments: Segments, rng: Rng) -> Array:
    """With each segment shuffled."""
    places = jnp.arange(bounds(shape)[-1])
    segment = jnp.sum(places[:, None] >= segments.start[1:], axis=1)
    is_padding = places >= at(segments.start + segments.length, segment)
    return order_by(segment, is_padding, jnp.where(is_padding, 0, rng.bits(places)))


def imitate(encoding: Encoding, segments: Segments, genes: np.ndarray, plan: Plan) -> np.ndarray:
    """`genes` with the orders and docks of `plan`. The decoder may cut them into other routes than it has."""
    instance, start = encoding.instance, np.asarray(segments.start)
    genes = genes.copy()

    def lead_with(first: int, last: int, route_ids: list[int]) -> None:
        genes[first:last] = list(dict.fromkeys([*route_ids, *genes[first:last]]))

    number = {customer.id: start[CUSTOMERS] + place for place, customer in enumerate(instance.customers)}
    visited = [stop.customer for route in plan.deliveries for stop in route.stops]
    lead_with(start[CUSTOMERS], len(genes), [number[name] for name in visited])

    offers = [(name, row.id) for name in instance.commodities for row in offers_of(instance, name)]
    taken = [(route.commodity, stop.supplier) for route in plan.pickups for stop in route.stops]
    lead_with(0, start[DOORS], [offers.index(offer) for offer in taken if offer in offers])

    docks, first = list(instance.index.docks), start[DOORS] + len(instance.docks) * int(segments.num_commodities)
    pool, route_ids = list(genes[first : start[DOORS] + int(segments.length[DOORS])]), []
    for route in plan.deliveries:
        if fitting := [gene for gene in pool if (gene - start[DOORS]) % len(docks) == docks.index(route.start)]:
            pool.remove(fitting[0])
            route_ids.append(fitting[0])
    lead_with(first, start[CUSTOMERS], route_ids)
    return genes
