"""A plan as integer arrays of fixed lengths. Rows of the instance are numbered from 0.

A route takes its `size` of the stops, after those of the routes before it. A row whose vehicle is -1 is no route.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.errors import InputError
from jaxroute.model.values.fields import require_type
from jaxroute.search.batch.lanes import whole_numbers
from jaxroute.search.batch.tables import PlanSizes, Terms
from jaxroute.search.kernel import NEVER, NOBODY, at

BILLION = 10**9
WORDS = 3  # of a decimal: its whole part, its billionths, and billionths of those
NOT_GIVEN = np.iinfo(np.int32).min  # as the whole part of a departure


class Pickups(NamedTuple):
    vehicle: Array
    size: Array
    dock: Array
    door: Array  # from 1
    commodity: Array  # -1 if each stop has its own
    depart: Array  # [routes, WORDS]
    tour: Array  # -1 for none


class PickupStops(NamedTuple):
    supplier: Array
    commodity: Array  # -1 for its route's
    amount: Array  # [stops, WORDS]
    customer: Array  # whose consignment it takes, or -1


class Deliveries(NamedTuple):
    vehicle: Array
    size: Array
    start: Array
    end: Array
    door: Array
    tour: Array  # -1 for none
    depart: Array  # [routes, WORDS]


class DeliveryStops(NamedTuple):
    customer: Array


class Breaks(NamedTuple):
    """[routes, a few] Those of each route, in their order."""

    number: Array  # in its vehicle's list, from 1; -1 for none
    after: Array  # so many of the route's stops


class TrunkLoads(NamedTuple):
    """Like routes, whose stops are the customers that they carry goods for."""

    trunk: Array
    size: Array


BEGUN, LOCKED = 1, 2  # the bits of a route's mark


class Marks(NamedTuple):
    """Of a plan that has a `now`, vehicles off the road, or routes that have begun or are locked."""

    now: Array  # [WORDS]
    pickups: Array
    deliveries: Array
    absent_tours: Array  # -1 for none
    absent_vehicles: Array
    aboard: Array  # for each customer whose goods are stranded, the place of that tour among the absent; or -1


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Routes:
    """A plan as integer arrays. Later rules add fields, so change one with `dataclasses.replace`."""

    pickups: Pickups
    pickup_stops: PickupStops
    deliveries: Deliveries
    delivery_stops: DeliveryStops
    trunks: TrunkLoads
    trunk_stops: DeliveryStops
    pickup_breaks: Breaks | None = None  # where any vehicle has one
    delivery_breaks: Breaks | None = None
    marks: Marks | None = None

    def have_begun(self, side: str) -> Array:
        """For each of its "pickups" or "deliveries"."""
        marks = getattr(self.marks, side) if self.marks else jnp.zeros_like(getattr(self, side).size)
        return marks & BEGUN > 0

    def soonest_start(self, side: str, number: Array) -> Array:
        """Of one route, by the plan's `now`."""
        now = departure(self.marks.now, jnp.float64(-NEVER)) if self.marks else jnp.float64(-NEVER)
        return jnp.where(at(self.have_begun(side), number), -NEVER, now)

    def is_absent(self, tour: Array) -> Array:
        """Whether it is off the road."""
        return (tour != NOBODY) & jnp.any(self.marks.absent_tours == tour) if self.marks else jnp.bool_(False)


def blank_routes(sizes: PlanSizes, has_marks: bool = False) -> Routes:
    """Of NumPy arrays, without any."""

    def table(kind: Any, rows: int) -> Any:
        blanks = {"size": 0, "door": 1, "amount": [0] * WORDS, "depart": [NOT_GIVEN, 0, 0]}
        return kind(*(np.array([blanks.get(name, NOBODY)] * rows, np.int32) for name in kind._fields))

    def breaks(rows: int) -> Breaks | None:
        blanks = (np.full((rows, sizes.breaks + 1), blank, np.int32) for blank in (NOBODY, 0))  # room for one too many
        return Breaks(*blanks) if sizes.breaks else None  # type: ignore[arg-type]

    inward, outward = sizes.pickups, sizes.deliveries
    nobody = (np.full(outward, NOBODY, np.int32) for _ in range(3))
    marks: Any = np.array([NOT_GIVEN, 0, 0], np.int32), np.zeros(inward, np.int32), np.zeros(outward, np.int32), *nobody
    return Routes(
        *(table(kind, inward) for kind in (Pickups, PickupStops)),
        *(table(kind, outward) for kind in (Deliveries, DeliveryStops, TrunkLoads, DeliveryStops)),
        *map(breaks, (inward, outward)),
        *[Marks(*marks)] * has_marks,
    )


def as_routes(routes: Any, sizes: PlanSizes) -> Routes:
    """Raises `InputError` for arrays of another kind or shape."""
    require_type("routes", routes, Routes, "what batch.from_plan returns")
    if (routes.delivery_breaks is None or routes.pickup_breaks is None) == bool(sizes.breaks):
        raise InputError("routes: its breaks don't suit the problem; give what batch.from_plan returns for this one")
    return jax.tree.map_with_path(
        lambda path, blank, leaf: whole_numbers(f"routes{jax.tree_util.keystr(path)}", leaf, blank.shape),
        blank_routes(sizes, routes.marks is not None),
        routes,
    )


def decimal(words: Array) -> Array:
    """As a float64."""
    whole, billionths, rest = (words[..., word].astype(jnp.float64) for word in range(WORDS))
    return whole + (billionths + rest / BILLION) / BILLION


def departure(words: Array, otherwise: Array) -> Array:
    """A route's own, if it has one."""
    return jnp.where(words[..., 0] == NOT_GIVEN, otherwise, decimal(words))


def is_within(values: Array, low: Any, end: Any) -> Array:
    """From `low` up to, but not including, `end`."""
    return (values >= low) & (values < end)


def rows_in_use(routes: Pickups | Deliveries | TrunkLoads) -> Array:
    """Up to the last route."""
    return jnp.max(jnp.where(routes[0] == NOBODY, 0, jnp.arange(routes.size.size, dtype=jnp.int32) + 1))


def is_well_formed(terms: Terms, break_counts: Array | None, routes: Routes) -> Array:
    """Whether each route fits the arrays and names what the instance has. Its stops are looked at when driven."""

    def is_driven(own: Pickups | Deliveries, breaks: Breaks | None) -> Array:
        is_known = is_within(own.vehicle, 0, terms.vehicles) & is_within(own.door, 1, BILLION + 1)
        if breaks and break_counts is not None:
            is_own = is_within(breaks.number, 1, at(break_counts, own.vehicle)[:, None] + 1)
            is_own &= is_within(breaks.after, 0, own.size[:, None] + 1)
            is_known &= jnp.all(is_own | (breaks.number == NOBODY), axis=1)
        return is_known & is_within(own.tour, NOBODY, BILLION + 1)

    def holds(own: Pickups | Deliveries | TrunkLoads, is_known: Array) -> Array:
        is_known &= is_within(own.size, 0, own.size.size + 1)
        fit = jnp.sum(own.size) <= own.size.size
        return jnp.all(jnp.where(own[0] == NOBODY, own.size == 0, is_known)) & fit

    pickups, deliveries = routes.pickups, routes.deliveries
    inward = is_within(pickups.dock, 0, terms.docks) & is_within(pickups.commodity, NOBODY, terms.commodities)
    outward = is_within(deliveries.start, 0, terms.docks) & is_within(deliveries.end, 0, terms.docks)
    between = holds(routes.trunks, is_within(routes.trunks.trunk, 0, terms.trunks))
    inward &= is_driven(pickups, routes.pickup_breaks)
    outward &= is_driven(deliveries, routes.delivery_breaks)
    return holds(pickups, inward) & holds(deliveries, outward) & between
