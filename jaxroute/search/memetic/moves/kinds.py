"""The moves that open a step."""

from enum import IntEnum, auto

import jax.numpy as jnp
from jax import Array


class Move(IntEnum):
    NONE = 0  # scores the solution at the generation's prices
    BUILD = auto()  # places customers who have no route yet, or prices a route of an initial plan
    STRINGS = auto()  # ruin and recreate alone
    DISSOLVE = auto()  # ruin a whole route
    PURGE = auto()  # rid a route of one commodity, which can save a forklift trip
    OPEN = auto()  # force a new route
    TAILS = auto()  # exchange the tails of two routes, to join a customer to a neighbour
    HANDOVER = auto()  # the same, wherever distance and windows favour it most
    REVERSAL = auto()
    RETYPE = auto()
    DOCKS = auto()
    DOORS = auto()
    SUPPLY = auto()  # the pickups follow what the docks now need. Never scheduled
    TRIPS = auto()  # a trip changes places with another, or moves to another vehicle
    RELOCATE = auto()  # routes leave a dock in a body. Never scheduled: selection forces it on a copy
    QUEUE = auto()  # a route takes another turn at the doors, or requests another departure
    HOLD = auto()  # a dock's pickups come later than they could, or sooner again
    PAIR = auto()  # a route's vehicle drives another route on the other side, or none
    TRUNK = auto()  # some consignments prefer another trunk


REWIRINGS = Move.TAILS, Move.HANDOVER, Move.REVERSAL
FORCED = Move.NONE, Move.BUILD, Move.RELOCATE  # accepted whatever they cost


def is_any(kind: Array, *kinds: int) -> Array:
    """For any enumeration of up to 31 members."""
    return (jnp.int32(sum(1 << member for member in kinds)) >> kind) & 1 > 0
