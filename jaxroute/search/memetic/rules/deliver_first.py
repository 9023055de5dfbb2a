"""No customer gets its goods after one that only hands some back."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NOBODY, at, row, sums_along, times
from jaxroute.search.memetic.rules.rule import Detour, Insertion, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts


class _Kinds(NamedTuple):
    """1 for a node that is one; or how many stops of a route are."""

    linehaul: Array  # it gets goods
    backhaul: Array  # it only hands some back


class DeliverFirst(Rule):
    """Its notes on a leg are the linehauls that are still to come, and the backhauls so far."""

    @staticmethod
    def is_needed(instance: Instance) -> bool:
        return instance.rules.deliver_first and any(row.only_hands_back for row in instance.customers)

    @staticmethod
    def arrays_for(parts: Parts, nodes: Nodes) -> _Kinds:
        rows = parts.instance.customers if parts.instance.rules.deliver_first else ()
        kinds = [row.receives for row in rows], [row.only_hands_back for row in rows]
        return _Kinds(*(parts.by_node(column, np.int32) for column in kinds))

    def _kinds(self, routing: Routing) -> _Kinds:
        stop = routing.sub.stop
        return _Kinds(*(jnp.where(stop == NOBODY, 0, column) for column in row(self.arrays, stop)))

    def price(self, routing: Routing) -> Price:
        own = self._kinds(routing)
        is_too_late = sums_along(own.backhaul, routing.sub.position) > 0
        return Price(legs=Charges(violations=times(own.linehaul, is_too_late)))

    def prepare(self, routing: Routing) -> Notes:
        sub = routing.sub
        so_far = sums_along(self._kinds(routing), sub.position)
        in_all = at(at(so_far.linehaul, sub.head + sub.routes.size), sub.route)
        return Notes(legs=so_far._replace(linehaul=in_all - so_far.linehaul))

    def estimate(self, legs: _Kinds, detour: Detour) -> Array:
        own = row(self.arrays, detour.customer.number)
        return times(own.linehaul * legs.backhaul + own.backhaul * legs.linehaul > 0, self.settings.violation_price)

    def insert(self, notes: Notes, leg: _Kinds, routes: Routes, insertion: Insertion) -> Notes:
        own, legs = row(self.arrays, insertion.detour.customer.number), notes.legs
        linehaul = legs.linehaul + insertion.is_before * own.linehaul
        backhaul = legs.backhaul + insertion.is_after * own.backhaul
        return Notes(
            legs=_Kinds(
                insertion.split(linehaul, leg.linehaul + own.linehaul, leg.linehaul),
                insertion.split(backhaul, leg.backhaul, leg.backhaul + own.backhaul),
            )
        )
