"""Moves that leave each trip as it is, and change the tour and the turn of the subproblem's first route."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import Rng, at
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.solution.arrays import Routes

_WITH_LATER_SHARE = 0.5


def retoured(routes: Routes, move: Array, rng: Rng) -> Routes:
    """Two trips change places, where one may be empty; or two tours exchange all that comes after them; or both."""
    links, rows = routes.links, jnp.arange(routes.size.size)
    swaps = move == Move.TRIPS
    partner = jnp.where(swaps, 1 + rng.below(rows.size - 1), 1)
    is_apart = links.tour[0] != at(links.tour, partner)
    with_later = is_any(move, Move.TRIPS, Move.TAILS, Move.HANDOVER) & is_apart & rng.chance(_WITH_LATER_SHARE)

    def leaves(route: Array | int) -> Array:
        is_later = (links.tour == at(links.tour, route)) & (links.turn > at(links.turn, route))
        return (swaps & (rows == route)) | (with_later & is_later)

    goes, comes = leaves(0), leaves(partner)

    def traded(column: Array) -> Array:
        return jnp.where(goes, at(column, partner), jnp.where(comes, column[0], column))

    turn = links.turn + (goes.astype(jnp.int32) - comes) * (at(links.turn, partner) - links.turn[0])
    return routes._replace(vehicle=traded(routes.vehicle), links=links._replace(tour=traded(links.tour), turn=turn))
