"""The pickups of one pool of offers; a solution stacks P of them. V is the most visits that there can be."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, at, shifted
from jaxroute.search.problem.arrays import UNUSED, Offers, Problem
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
    door: Array = UNUSED  # with mixed loads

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
    def visits_before(self) -> Array:
        """Of the same truck."""
        slots = jnp.arange(self.truck.size)
        return jnp.sum(self.is_mate & (slots < slots[:, None]), axis=1)

    @property
    def visits_after(self) -> Array:
        slots = jnp.arange(self.truck.size)
        return jnp.sum(self.is_mate & (slots > slots[:, None]), axis=1)

    def is_arrival(self, problem: Problem, offers: Offers) -> Array | bool:
        """With mixed loads, a truck that takes more goods from the supplier where it stands makes no new stop."""
        if self.door is None:
            return True
        site = at(offers.site, self.offer)
        return self.is_first | (site != shifted(site, 1)) | ~problem.terms.mixed

    def stops(self, problem: Problem, offers: Offers) -> Array:
        """Of each visit's truck."""
        return jnp.sum(self.is_mate & self.is_arrival(problem, offers), axis=1)

    def legs(self, shape: Shape, offers: Offers) -> tuple[Array, Array, Array]:
        """The sites before each visit, of the visit, and of its dock."""
        site, home = at(offers.site, self.offer), shape.customers + self.dock
        return jnp.where(self.is_first, home, shifted(site, 1)), site, home


def job_of(shape: Shape, offers: Offers, dock: Array, offer: Array) -> Array:
    """Which of a pool's needs an offer meets at a dock."""
    return dock * shape.commodities + at(offers.commodity, offer) if shape.features.mixed else dock


def by_dock(shape: Shape, amounts: Array) -> Array:
    """[D] from an amount for each job."""
    return jnp.sum(amounts.reshape(shape.docks, -1), axis=1) if shape.features.mixed else amounts


class Arrivals(NamedTuple):
    """[V] At each truck's last visit: the range in which it can come to its dock, and its ticks at the door."""

    soonest: Array
    latest: Array
    ticks: Array


class Bill(NamedTuple):
    cost: Array
    fixed: Array
    shortage: Array
    overtime: Array
    breaches: Array
    used: Array  # [K]
    longest: Array  # [D] ticks
    arrivals: Arrivals = UNUSED
    apart: Array = UNUSED  # [jobs, doors] see `doors.doors_apart`


class Pickups(NamedTuple):
    visits: Visits
    need: Array  # [jobs] what the bill was worked out for; NOBODY if it is out of date
    bill: Bill


def no_pickups(shape: Shape) -> Any:
    """As NumPy arrays."""

    def filled(value: float, *sizes: int) -> Any:
        return np.full((shape.pools, *sizes), value, np.float32 if isinstance(value, float) else np.int32)

    visits = Visits(*(filled(value, shape.visits) for value in (NOBODY, 0, 0, 0, 0, MOST_LOAD)))
    visits = visits._replace(door=filled(0, shape.visits) if shape.features.mixed else UNUSED)
    bill = Bill(
        filled(0.0),
        filled(0.0),
        filled(0),
        filled(0.0),
        filled(0),
        filled(0, shape.truck_types),
        filled(0.0, shape.docks),
        Arrivals(*(filled(0.0, shape.visits) for _ in Arrivals._fields)) if shape.features.unloading else UNUSED,
        filled(0, shape.jobs, shape.doors) if shape.features.mixed else UNUSED,
    )
    return Pickups(visits, filled(NOBODY, shape.jobs), bill)
