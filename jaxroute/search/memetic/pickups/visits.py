"""The pickups of one commodity; a solution stacks C of them. V is the most visits that there can be."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, at, shifted
from jaxroute.search.problem.arrays import Offers
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.units import MOST_LOAD

FIRST_TURN = 0  # the others count from 1


class Visits(NamedTuple):
    """[V] In the order of driving, truck after truck. Each also holds what belongs to its truck.

    Visits are loaded in the order of their `turn`, each with as much as its supplier has left, its truck can
    take and its dock still needs. So the amounts follow by themselves when a customer changes dock.
    """

    truck: Array  # NOBODY for a free slot
    offer: Array
    turn: Array
    vehicle: Array
    dock: Array
    limit: Array  # the truck goes home with this load, even if not full

    @property
    def is_live(self) -> Array:
        return self.truck != NOBODY

    @property
    def is_first(self) -> Array:
        return self.is_live & (self.truck != shifted(self.truck, 1, NOBODY))

    @property
    def is_last(self) -> Array:
        return self.is_live & (self.truck != shifted(self.truck, -1, NOBODY))

    @property
    def is_mate(self) -> Array:
        """[V, V]"""
        return self.is_live & (self.truck == self.truck[:, None])

    @property
    def stops(self) -> Array:
        """Of each visit's truck."""
        return jnp.sum(self.is_mate, axis=1)

    def legs(self, shape: Shape, offers: Offers) -> tuple[Array, Array, Array]:
        """The sites before each visit, of the visit, and of its dock."""
        site, home = at(offers.site, self.offer), shape.customers + self.dock
        return jnp.where(self.is_first, home, shifted(site, 1)), site, home


class Bill(NamedTuple):
    cost: Array
    fixed: Array
    shortage: Array
    overtime: Array
    breaches: Array
    used: Array  # [K]
    longest: Array  # [D] ticks


class Pickups(NamedTuple):
    visits: Visits
    need: Array  # [D] what the bill was worked out for; NOBODY if it is out of date
    bill: Bill


def no_pickups(shape: Shape) -> Any:
    """As NumPy arrays."""

    def filled(value: float, *sizes: int) -> Any:
        return np.full((shape.commodities, *sizes), value, np.float32 if isinstance(value, float) else np.int32)

    visits = Visits(*(filled(value, shape.visits) for value in (NOBODY, 0, 0, 0, 0, MOST_LOAD)))
    bill = Bill(
        filled(0.0),
        filled(0.0),
        filled(0),
        filled(0.0),
        filled(0),
        filled(0, shape.truck_types),
        filled(0.0, shape.docks),
    )
    return Pickups(visits, filled(NOBODY, shape.docks), bill)
