"""Moves that leave each trip as it is, and change the tour and the turn of the bench's first route."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import Dice, at
from jaxroute.search.memetic.moves.kinds import Move, is_any
from jaxroute.search.memetic.solution import Vans

_WITH_LATER_SHARE = 0.5


def retoured(vans: Vans, move: Array, dice: Dice) -> Vans:
    """Two trips change places, where one may be empty; or two tours exchange all that comes after them; or both."""
    links, routes = vans.links, jnp.arange(vans.size.size)
    swaps = move == Move.TRIPS
    partner = jnp.where(swaps, 1 + dice.below(routes.size - 1), 1)
    is_apart = links.tour[0] != at(links.tour, partner)
    with_later = is_any(move, Move.TRIPS, Move.TAILS, Move.HANDOVER) & is_apart & dice.chance(_WITH_LATER_SHARE)

    def leaves(route: Array | int) -> Array:
        is_later = (links.tour == at(links.tour, route)) & (links.turn > at(links.turn, route))
        return (swaps & (routes == route)) | (with_later & is_later)

    goes, comes = leaves(0), leaves(partner)

    def traded(column: Array) -> Array:
        return jnp.where(goes, at(column, partner), jnp.where(comes, column[0], column))

    turn = links.turn + (goes.astype(jnp.int32) - comes) * (at(links.turn, partner) - links.turn[0])
    return vans._replace(vehicle=traded(vans.vehicle), links=links._replace(tour=traded(links.tour), turn=turn))
