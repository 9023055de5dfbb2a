"""A whole chromosome decoded and priced: deliveries, then what the docks need, then pickups and doors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.hga.chromosome import CUSTOMERS, DOORS, Segments, bounds
from jaxroute.search.hga.deliveries import Routes, Tally, cut_routes, price_routes
from jaxroute.search.hga.pickups import Pickups, collect
from jaxroute.search.kernel import add_rows, at, excess, times, total
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import trip_costs, trips
from jaxroute.search.problem.shape import Shape


class Decoded(NamedTuple):
    dock: Tally
    delivery: Tally
    order: Array  # [N]
    routes: Routes
    inbound: Array  # [D, C] doors
    pickups: Pickups | None

    @property
    def tally(self) -> Tally:
        """Of all three stages."""
        stages = self.dock, *([self.pickups.tally] if self.pickups else []), self.delivery
        return Tally(*map(sum, zip(*stages)))  # type: ignore[arg-type]


def decode(
    shape: Shape,
    problem: Problem,
    segments: Segments,
    genes: Array,
    known: Pickups | None = None,
    keep_visits: bool = False,
) -> Decoded:
    """The routes that a chromosome stands for, with their cost and what they break.

    The `known` pickups of another chromosome are used again if they still hold.
    """
    edges, docks = bounds(shape), problem.docks
    order = genes[edges[CUSTOMERS] :] - edges[CUSTOMERS]
    door_genes = genes[edges[DOORS] : edges[CUSTOMERS]] - edges[DOORS]
    cells = jnp.arange(shape.docks)[:, None] * segments.num_commodities + jnp.arange(shape.commodities)
    inbound_genes = at(door_genes, cells)
    route_genes = lax.dynamic_slice_in_dim(door_genes, problem.terms.num_docks * segments.num_commodities, shape.routes)

    routes = cut_routes(shape, problem, segments, order, route_genes)
    ready, pickups = docks.ready, None
    doors, blank = (
        routes.start * shape.doors + routes.door,
        jnp.zeros((shape.docks * shape.doors, shape.commodities), jnp.int32),
    )
    flow, users = add_rows((blank, blank[:, 0]), (doors, doors), (routes.cargo, jnp.ones_like(doors)), routes.needed)
    flow, users = flow.reshape(shape.docks, shape.doors, -1), users.reshape(shape.docks, -1)
    need = jnp.sum(flow, axis=1)
    inbound = _inbound_doors(problem, inbound_genes, need)
    idle = excess(docks.outbound_due, jnp.sum(users > 0, axis=1))
    idle += excess(docks.inbound_due, jnp.sum(need > 0, axis=1))
    cost = total(times(trips(flow, problem.terms.forklift_capacity), trip_costs(shape, problem, inbound)))
    at_docks = Tally(cost, 0 * cost, 0 * cost, 0 * cost, jnp.sum(idle))
    if shape.features.pickups:
        pickups = collect(shape, problem, genes[: edges[DOORS]], inbound_genes, need, known, keep_visits)
        ready += pickups.longest * problem.terms.after_pickup
    return Decoded(at_docks, price_routes(shape, problem, order, routes, ready), order, routes, inbound, pickups)


def is_read(shape: Shape, problem: Problem, segments: Segments, routes: Array) -> Array:
    """[G] All genes but the door genes that are left over, where there are so many routes."""
    edges = bounds(shape)
    places, spare_from = jnp.arange(edges[-1]), problem.terms.num_docks * segments.num_commodities + routes
    return (places < edges[DOORS] + spare_from) | (places >= edges[CUSTOMERS])


def _inbound_doors(problem: Problem, genes: Array, need: Array) -> Array:
    """A dock deals out its doors in the order of the genes of the commodities that it needs."""
    is_before = (need[:, None, :] > 0) & (genes[:, None, :] < genes[:, :, None])
    return lax.rem(jnp.sum(is_before, axis=2), jnp.broadcast_to(problem.docks.inbound_doors[:, None], need.shape))
