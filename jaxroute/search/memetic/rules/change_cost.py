"""Each customer who ends up on another tour than before has a price.

Tours have no numbers in the search. One *inherits* the number of most of whose customers it has; so no two inherit the
same. A tour with a kept route has that one's number, whatever its customers had.
"""

from collections import Counter
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NOBODY, at, times, totals_by
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import route_ids_of
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.nodes import change_price
from jaxroute.search.problem.parts import Parts, scalar
from jaxroute.search.problem.pins import pinned_tours


class _Arrays(NamedTuple):
    tour: Array  # [N] that a customer had, numbered on from those of the pins; or NOBODY
    votes: Array  # [N] 2, or 3 for one customer of each tour, who breaks a tie
    all_votes: Array  # [N] of that tour
    pinned: Array  # a scalar, like the next: how many tours have kept routes
    price: Array


def _tours_of(routes: Routes) -> Array:
    """[R, R] Which share a vehicle."""
    ids = jnp.arange(routes.size.size) if routes.links is None else routes.links.tour
    return ids == ids[:, None]


class ChangeCost(Rule):
    """Its note on a route is the number that its tour looks likely to inherit."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return commitments_of(instance).change_cost > 0

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Arrays:
        commitments, numbers = commitments_of(parts.instance), pinned_tours(parts.instance)
        had = [commitments.tours.get(row.id) for row in parts.instance.customers]
        absent, pinned = {own.tour for own in commitments.plan.off_road}, len(numbers)
        tours = [NOBODY if own is None or own in absent else numbers.setdefault(own, len(numbers)) for own in had]
        sizes, firsts = Counter(tours), {tour: place for place, tour in enumerate(tours)}
        return _Arrays(
            tour=parts.by_node(tours, np.int32, NOBODY),
            votes=parts.by_node((2 + (firsts[tour] == place) for place, tour in enumerate(tours)), np.int32),
            all_votes=parts.by_node((2 * sizes[tour] + 1 for tour in tours), np.int32),
            pinned=scalar(pinned, np.int32),
            price=scalar(change_price(parts.instance, parts.units)),
        )

    def _kept_numbers(self, routing: Routing) -> Array:
        """[R] Of the tours that have a kept route, on either side; or NOBODY."""
        routes, pins = routing.sub.routes, self.problem.pins
        own = pins.of(route_ids_of(routing.sub)).tour
        if routes.turn:
            own = jnp.maximum(own, pins.of(routes.turn.partner).tour)
        return jnp.max(jnp.where(_tours_of(routes), own, NOBODY), axis=1)

    def _ballot(self, routing: Routing) -> tuple[Array, Array, Array, Array]:
        """[L] Each stop's old tour; how many on its new one had the same; their votes; and if that number is free."""
        sub, own = routing.sub, self.arrays
        had = jnp.where(sub.stop == NOBODY, NOBODY, at(own.tour, sub.stop))
        tour = sub.route if sub.routes.links is None else at(sub.routes.links.tour, sub.route)
        is_mate, kept = (tour == tour[:, None]) & (had == had[:, None]), at(self._kept_numbers(routing), sub.route)
        is_open = (had != NOBODY) & jnp.where(kept == NOBODY, had >= own.pinned, had == kept)
        return had, jnp.sum(is_mate, axis=1), jnp.sum(is_mate * at(own.votes, sub.stop), axis=1), is_open

    def _most(self, routing: Routing, values: Array) -> Array:
        """[R] Of [L] some values, on each route's tour."""
        return jnp.max(jnp.where(at(_tours_of(routing.sub.routes), routing.sub.route).T, values, NOBODY), axis=1)

    def price(self, routing: Routing) -> Price:
        sub, (had, mates, votes, is_open) = routing.sub, self._ballot(routing)
        is_inherited = is_open & ((had < self.arrays.pinned) | (2 * votes > at(self.arrays.all_votes, sub.stop)))
        staying = jnp.maximum(self._most(routing, is_inherited * mates), 0)
        regulars = totals_by(sub.route, (had != NOBODY).astype(jnp.int32), self.shape.routes)
        moved = regulars - staying * (routing.legs.tours.is_first if routing.legs.tours else True)
        return Price(routes=Charges(cost=times(moved, self.arrays.price)))

    def prepare(self, routing: Routing) -> Notes:
        had, mates, _, is_open = self._ballot(routing)
        strongest = self._most(routing, jnp.where(is_open, mates * self.shape.nodes + had, NOBODY))
        likely, kept = jnp.where(strongest < 0, NOBODY, strongest % self.shape.nodes), self._kept_numbers(routing)
        return Notes(routes=jnp.where(kept == NOBODY, likely, kept))

    def _may_inherit(self, noted: Array, had: Array) -> Array:
        """[R] Whether the customer would bring its number to a tour that has none."""
        return (noted == NOBODY) & (had >= self.arrays.pinned) & ~jnp.any(noted == had)

    def estimate_by_route(self, noted: Array, routes: Routes, customer: Nodes) -> Array:
        had = at(self.arrays.tour, customer.number)
        return jnp.where((had == NOBODY) | (noted == had) | self._may_inherit(noted, had), 0, self.arrays.price)

    def insert(self, notes: Notes, leg: object, routes: Routes, insertion: Insertion) -> Notes:
        had = at(self.arrays.tour, insertion.detour.customer.number)
        inherits = at(_tours_of(routes), insertion.route) & self._may_inherit(notes.routes, had)
        return Notes(routes=jnp.where(inherits, had, notes.routes))
