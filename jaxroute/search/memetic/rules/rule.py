"""What the search asks of a rule. Only `price` must be exact; the rest guides insertions, and may be left out."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add_rows, at, put
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Charges, DockState, Routes
from jaxroute.search.memetic.solution.subproblem import Legs, Subproblem
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.pricing import Road
from jaxroute.search.problem.profile import Features


class Routing(NamedTuple):
    sub: Subproblem
    legs: Legs
    dock_state: DockState
    loading: tuple[Array, Array] | None = None  # [R] from when, and for how long, where that depends on the other side
    stops: Nodes | None = None  # [L] in place of the problem's own


class Price(NamedTuple):
    legs: Charges = Charges()  # [L]
    routes: Charges = Charges()  # [R]


class Notes(NamedTuple):
    """What a rule wants to know during insertions. A new leg starts with the notes of the one that it splits."""

    legs: Any = None  # a tree of [L]
    routes: Any = None


class Detour(NamedTuple):
    """A customer on the way along a leg, or along each of all legs."""

    customer: Nodes
    there: Road
    onward: Road
    longer_km: Array
    is_opening: Array  # whether the route is empty
    is_arrival: Array | bool = True  # or else the truck is at that supplier anyway


class Insertion(NamedTuple):
    """The detour that was chosen."""

    detour: Detour
    route: Array
    old: Array  # the slot of the leg that now leads to the customer
    new: Array  # the slot of the leg that leaves it
    is_before: Array  # [L] on this route, up to the old leg
    is_after: Array  # [L] on this route, after the new leg

    def split(self, column: Array, old: Array, new: Array) -> Array:
        """A column of notes with these values for the two legs."""
        return put(put(column, self.old, old), self.new, new)


class Rule:
    """A core rule `applies` by the profile. An optional one has `is_needed` and `arrays_for`: see `OptionalRule`."""

    def __init__(self, context: Context) -> None:
        self.shape, self.problem, self.settings, self.prices, self.is_pickup, self.solution = context
        self.arrays: Any = self.problem.rules.get(type(self).__name__)

    @staticmethod
    def applies(features: Features) -> bool:
        """Whether a program with this profile has the rule."""
        return True

    def of_vehicle(self, column: Array, sub: Subproblem) -> Array:
        """[L] A column of the fleet, for each slot."""
        if len(column) == 1:
            return jnp.broadcast_to(column[0], sub.route.shape)
        return at(at(column, sub.routes.vehicle), sub.route)

    def totals_of(self, table: Array, sub: Subproblem) -> Array:
        """[R, ·] A table of the customers' whole numbers, added up for each route."""
        amounts = (sub.stop != NOBODY)[:, None] * at(table, sub.stop)
        return add_rows(jnp.zeros((self.shape.routes, table.shape[1]), jnp.int32), sub.route, amounts, sub.slots_used)

    def price(self, routing: Routing) -> Price:
        """What the rule charges each leg and each route, exactly."""
        return Price()

    def prepare(self, routing: Routing) -> Notes:
        """Before the first insertion."""
        return Notes()

    def with_type_estimates(self, notes: Notes, routes: Routes, by_type: list[Array]) -> Notes:
        """The notes, once the rule knows what the others have against other vehicles: see `estimate_by_type`."""
        return notes

    def on_each_route(self, noted: Any, routes: Routes, customer: Nodes) -> Nodes | None:
        """The customer with [R] a `release` and an `at_dock` for each route, if those depend on it."""
        return None

    def estimate_by_route(self, noted: Any, routes: Routes, customer: Nodes) -> Array | None:
        """[R] What the customer would add to each route, wherever in it. `routes` are the rule's notes."""
        return None

    def estimate(self, legs: Any, detour: Detour) -> Array | None:
        """[L] What each detour would add. `legs` are the rule's notes."""
        return None

    def overrun(self, leg: Any, detour: Detour) -> Array | None:
        """The ticks by which the chosen detour breaks a limit. A visit then takes less, if that helps."""
        return None

    def insert(self, notes: Notes, leg: Any, routes: Routes, insertion: Insertion) -> Notes:
        """`leg` has the notes of the leg that is split. `routes` are still without the customer."""
        return notes

    def estimate_by_type(self, noted: Any, routes: Routes) -> Array | None:
        """[R, K] What the rule would charge each route on each type of vehicle."""
        return None

    def finish(self, noted: Any, routes: Routes, may_change: Array, by_type: list[Array]) -> Routes:
        """Routes that `may_change` can take another vehicle."""
        return routes
