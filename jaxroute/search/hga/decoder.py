"""A whole chromosome decoded and priced: deliveries, then what the docks need, then pickups and doors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.hga.chromosome import CUSTOMERS, DOORS, Segments, bounds
from jaxroute.search.hga.deliveries import Routes, Tally, cut_routes, price_routes
from jaxroute.search.hga.pickups import Visits, collect
from jaxroute.search.kernel import NOBODY, at, excess, times, total
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import trip_costs, trips
from jaxroute.search.problem.shape import Shape


class Decoded(NamedTuple):
    tally: Tally
    order: Array  # [N]
    routes: Routes
    inbound: Array  # [D, C] doors
    visits: Visits | None


def decode(shape: Shape, problem: Problem, segments: Segments, genes: Array, keep_visits: bool = False) -> Decoded:
    """The routes that a chromosome stands for, with their cost and what they break."""
    edges, docks = bounds(shape), problem.docks
    order = genes[edges[CUSTOMERS] :] - edges[CUSTOMERS]
    door_genes = genes[edges[DOORS] : edges[CUSTOMERS]] - edges[DOORS]
    cells = jnp.arange(shape.docks)[:, None] * segments.num_commodities + jnp.arange(shape.commodities)
    inbound_genes = at(door_genes, cells)
    route_genes = lax.dynamic_slice_in_dim(door_genes, problem.terms.num_docks * segments.num_commodities, shape.routes)

    routes = cut_routes(shape, problem, order, route_genes, segments.num_routes)
    tallies, ready, visits = [], docks.ready, None
    doors = jnp.where(routes.vehicle == NOBODY, NOBODY, routes.start * shape.doors + routes.door)
    uses_door = (doors == jnp.arange(shape.docks * shape.doors)[:, None]).reshape(shape.docks, shape.doors, -1)
    flow = jnp.sum(uses_door[:, :, None, :] * routes.cargo.T, axis=-1)
    need = jnp.sum(flow, axis=1)
    inbound = _inbound_doors(problem, inbound_genes, need)
    idle = excess(docks.outbound_due, jnp.sum(jnp.any(uses_door, axis=2), axis=1))
    idle += excess(docks.inbound_due, jnp.sum(need > 0, axis=1))
    cost = total(times(trips(flow, problem.terms.forklift_capacity), trip_costs(shape, problem, inbound)))
    tallies.append(Tally(cost, 0 * cost, 0 * cost, jnp.sum(idle)))
    if shape.features.pickups:
        suppliers = genes[: edges[DOORS]]
        tally, longest, visits = collect(shape, problem, suppliers, inbound_genes, need, keep_visits)
        ready += longest * problem.terms.after_pickup
        tallies.append(tally)
    tallies.append(price_routes(shape, problem, order, routes, ready))
    return Decoded(Tally(*map(sum, zip(*tallies))), order, routes, inbound, visits)  # type: ignore[arg-type]


def _inbound_doors(problem: Problem, genes: Array, need: Array) -> Array:
    """A dock deals out its doors in the order of the genes of the commodities that it needs."""
    is_before = (need[:, None, :] > 0) & (genes[:, None, :] < genes[:, :, None])
    return lax.rem(jnp.sum(is_before, axis=2), jnp.broadcast_to(problem.docks.inbound_doors[:, None], need.shape))
