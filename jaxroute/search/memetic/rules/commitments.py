"""A replan keeps the routes that have begun, or are locked. A kept route's first stop is always one of its members.

Its times are the timing rules' to keep, and its partner is the timetable's.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.commitments import Admits
from jaxroute.search.kernel import NOBODY, row, times, totals_by, when
from jaxroute.search.memetic.rules.rule import Detour, Notes, Price, Routing, Rule
from jaxroute.search.memetic.solution.arrays import Charges, Routes
from jaxroute.search.memetic.solution.subproblem import Subproblem, route_ids_of
from jaxroute.search.problem.arrays import Nodes, Pin, Pins

BROKEN = 16  # violations, so that any other rule is broken first
_BARRED = 64  # and in an estimate


class _Leg(NamedTuple):
    route: Array  # whose members it takes
    admits: Array  # of the others


def is_held(pins: Pins, sub: Subproblem) -> Array:
    """[L] The stops that no ruin takes out."""

    def held(_: Array) -> Array:
        pin = pins.of(sub.stop)
        return (pin.position > 0) | ((pin.route != NOBODY) & (sub.position == 1))

    return when(pins.are_any, held, jnp.zeros(sub.stop.size, bool))


def _differs(wanted: Array, actual: Array) -> Array:
    return (wanted != NOBODY) & (wanted != actual)


class Commitments(Rule):
    """Its note on a leg is who may be put there."""

    def price(self, routing: Routing) -> Price:
        none = jnp.zeros(self.shape.routes)
        return Price(routes=Charges(violations=when(self.problem.pins.are_any, lambda _: self._broken(routing), none)))

    def _broken(self, routing: Routing) -> Array:
        sub, routes, pins = routing.sub, routing.sub.routes, self.problem.pins
        pin, terms = pins.of(sub.stop), pins.of(route_ids_of(sub))
        is_member, (kept, admits, start) = (
            pin.route != NOBODY,
            row((terms.route, terms.admits, routes.start), sub.route),
        )
        is_amiss = jnp.where(is_member, pin.route != kept, pin.needs > admits) | _differs(pin.start, start)
        is_amiss = (sub.stop != NOBODY) & (is_amiss | ((pin.position > 0) & (pin.position != sub.position)))
        amiss, members = totals_by(
            sub.route, (is_amiss.astype(jnp.int32), is_member.astype(jnp.int32)), self.shape.routes
        )
        is_changed = (members != terms.members) | _differs(terms.vehicle, routes.vehicle)
        is_changed |= _differs(terms.end, routes.end) | _differs(terms.door, routes.door)
        if tours := routing.legs.tours:
            mates = jnp.sum(tours.all & (terms.tour == terms.tour[:, None]), axis=1)
            all_kept = jnp.sum(tours.all & (terms.tour != NOBODY), axis=1)
            is_regrouped = (mates != terms.trips) | (jnp.where(terms.is_ended, tours.trips, all_kept) != mates)
            is_changed |= (terms.tour != NOBODY) & is_regrouped
        return times(amiss + is_changed, BROKEN)

    def prepare(self, routing: Routing) -> Notes:
        sub, pins = routing.sub, self.problem.pins
        free = _Leg(jnp.full(sub.stop.size, NOBODY), jnp.full(sub.stop.size, int(Admits.ANY)))

        def of_legs(_: _Leg) -> _Leg:
            terms: Pin = pins.of(route_ids_of(sub))
            admits = terms.admits
            if tours := routing.legs.tours:
                admits = jnp.where(jnp.any(tours.all & (terms.is_ended > 0), axis=1), int(Admits.NONE), admits)
            kept, fixed, admits = row((terms.route, terms.fixed, admits), sub.route)
            is_past, is_first = sub.position < fixed, (kept != NOBODY) & (sub.position == 0)
            return _Leg(jnp.where(is_past, NOBODY, kept), jnp.where(is_past | is_first, int(Admits.NONE), admits))

        return Notes(when(pins.are_any, of_legs, free), route_ids_of(sub))

    def estimate(self, legs: _Leg, detour: Detour) -> Array:
        pin = self.problem.pins.of(detour.customer.number)
        is_barred = jnp.where(pin.route != NOBODY, legs.route != pin.route, pin.needs > legs.admits)
        return jnp.where(is_barred, _BARRED * self.settings.violation_price, 0)

    def estimate_by_route(self, noted: Array, routes: Routes, customer: Nodes) -> Array | None:
        if not self.shape.trunks:
            return None
        is_elsewhere = _differs(self.problem.pins.of(customer.number).start, routes.start)
        return jnp.where(is_elsewhere, _BARRED * self.settings.violation_price, 0)

    def estimate_by_type(self, noted: Array, routes: Routes) -> Array:
        is_other = _differs(self.problem.pins.of(noted).vehicle[:, None], jnp.arange(self.shape.types))
        return jnp.where(is_other, _BARRED * self.settings.violation_price, 0)
