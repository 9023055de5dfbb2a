"""Selective route exchange, after Nagata and Kobayashi (2010).

A child is its recipient, with a few routes replaced by as many of the donor's that serve nearly the same customers.
The trips of a tour count as one route.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, argmin, at, first, order_by, repeat, row, sums_along, sums_before, sums_by
from jaxroute.search.memetic.solution.arrays import Genes, Routes, Solution, Stops, genes_of
from jaxroute.search.memetic.solution.layout import laid_out, vehicles_of
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape

MOST_EXCHANGED = 10  # routes, and at most half of all


class Luck(NamedTuple):
    """Each in [0, 1)."""

    place: Array
    size: Array
    twins: Array


def crossed(shape: Shape, problem: Problem, recipient: Solution, donor: Genes, luck: Luck) -> tuple[Solution, Array]:
    """The child; and its repair queue, on which the next steps finish it."""
    own, own_vehicle, is_customer = recipient.stops, vehicles_of(genes_of(recipient)), problem.nodes.offer == NOBODY
    is_customer |= shape.features.consignments  # whose visits are placed in the same way
    is_dropped, is_given = _exchanged(own, own_vehicle, donor, luck)
    # A customer who would be on two routes stays with the recipient's in half of the children.
    is_taken = is_given & (is_dropped | (luck.twins < 0.5))
    stock, is_trimmed = recipient.stock, jnp.zeros_like(is_taken)
    if donor.amount is not None:  # the parents may share an offer in other ways
        amount = jnp.where(is_taken, donor.amount, stock.amount * (~is_dropped | is_customer))
        stock = stock._replace(amount=_within_supply(problem, amount, is_taken))
        is_trimmed = stock.amount < amount
        is_dropped |= is_trimmed & (stock.amount == 0)
    stops = own._replace(
        route_id=jnp.where(is_taken, shape.nodes + donor.route_id, jnp.where(is_dropped, NOBODY, own.route_id)),
        position=jnp.where(is_taken, donor.position, own.position),
    )
    routes, charges = _inherited(recipient, donor, is_taken), row(recipient.charges, own.route_id)
    child = laid_out(shape, problem, recipient._replace(stops=stops, routes=routes, charges=charges, stock=stock))

    has_lost = at(sums_by(own_vehicle, is_taken | is_trimmed, shape.nodes), own_vehicle) > 0
    is_touched = is_taken | (has_lost & (own_vehicle != NOBODY))
    is_stale = is_touched & (vehicles_of(genes_of(child)) == jnp.arange(shape.nodes))
    return child, _repair_queue(own, is_stale, is_dropped & ~is_taken & is_customer)


def _exchanged(own: Stops, own_vehicle: Array, donor: Genes, luck: Luck) -> tuple[Array, Array]:
    """[N] The customers of the routes that are dropped, and of those that are given.

    From a customer on whom the parents differ, each side in turn adds the route that covers most of what only the
    other has. They stop when both cover the same customers, or have enough routes.
    """
    vehicle, nodes = vehicles_of(donor), jnp.arange(own_vehicle.size)
    differs = ((own_vehicle != vehicle) | (own.position != donor.position)) & (vehicle != NOBODY)
    origin = first(differs & (sums_before(differs) == (luck.place * jnp.sum(differs)).astype(jnp.int32)))
    wanted = 1 + (luck.size * jnp.minimum(jnp.sum(vehicle == nodes) / 2, MOST_EXCHANGED)).astype(jnp.int32)

    def add_routes(_: Array, chosen: tuple[Array, Array]) -> tuple[Array, Array]:
        is_dropped, is_given = chosen
        is_given |= _covering(vehicle, (is_dropped | (nodes == origin)) & ~is_given)
        return is_dropped | _covering(own_vehicle, is_given & ~is_dropped), is_given

    nobody = jnp.zeros_like(differs)
    return repeat(wanted, add_routes, (nobody, nobody), most=MOST_EXCHANGED)


def _covering(route_id: Array, wanting: Array) -> Array:
    """The customers of the route that has most of those `wanting`, if there are any."""
    counts = sums_by(route_id, wanting, route_id.size)
    most = argmin(-counts)
    return (route_id == most) & (at(counts, most) > 0)


def _within_supply(problem: Problem, amount: Array, is_firm: Array) -> Array:
    """[N] The amounts, with the later visits of an offer taking less if it hasn't enough. Firm ones come first."""
    offer, offers = problem.nodes.offer, problem.offers
    is_yielding = (offer != NOBODY) & ~is_firm
    left = offers.supply - sums_by(offer, amount * is_firm, offers.supply.size)
    earlier_visits = (offer != NOBODY) * (jnp.arange(offer.size) - at(offers.first_visit, offer))
    taken_before = sums_along(amount * is_yielding, earlier_visits) - amount
    return jnp.where(is_yielding, jnp.clip(at(left, offer) - taken_before, 0, amount), amount)


def _inherited(recipient: Solution, donor: Genes, is_taken: Array) -> Routes:
    """In each node's row, the route that it comes from: any node may become a first stop."""

    def either(mine: Any, theirs: Array) -> Any:
        return jnp.where(is_taken, at(theirs, donor.route_id), mine)

    routes = row(recipient.routes, recipient.stops.route_id)
    routes = routes._replace(**dict(zip(routes._fields, map(either, routes, donor.routes))))
    if donor.tours is not None:
        tour, turn = map(either, routes.links[:2], donor.tours)
        routes = routes._replace(links=routes.links._replace(tour=tour + is_taken * is_taken.size, turn=turn))
    loading, turn = jax.tree.map(either, (routes.loading, routes.turn), (donor.loading, donor.turn))
    return routes._replace(loading=loading, turn=turn)


def _repair_queue(own: Stops, is_stale: Array, is_missing: Array) -> Array:
    """The ids of routes to be priced; then the missing customers in their old order, each near the last."""
    is_due = is_stale | is_missing
    order = order_by(~is_due, ~is_stale, own.route_id, own.position)
    return jnp.where(at(is_due, order), order, NOBODY)
