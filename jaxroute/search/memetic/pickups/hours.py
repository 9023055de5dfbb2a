"""The clock of trucks that keep to suppliers' hours.

A truck that leaves as late as it can without coming home later waits least. So its soonest arrival and its shortest
duration go together, and it needs no departure of its own.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, at, excess, scan_along, shifted, times
from jaxroute.search.memetic.pickups.loading import Ledger
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import Offers
from jaxroute.search.problem.pricing import door_ticks, road
from jaxroute.search.problem.spans import Span, joined


class Hours(NamedTuple):
    """[V] If each truck sets off as soon as it may. The last three hold at its last visit."""

    came_from: Array  # when it left the place before
    leave: Array
    late: Array
    duration: Array
    soonest: Array  # at its dock
    latest: Array


class _Calls(NamedTuple):
    """[V]"""

    there: Array
    stay: Array
    home: Array  # the drive from here to the dock
    earliest: Array
    deadline: Array


def stays(context: Context, offers: Offers, ledger: Ledger) -> Array:
    """[V]"""
    service = at(offers.service, ledger.visits.offer) * ledger.visits.is_arrival(context.problem, offers)
    return service + times(ledger.amount, context.problem.terms.handling)


def _calls(context: Context, offers: Offers, ledger: Ledger) -> _Calls:
    shape, problem, visits = context.shape, context.problem, ledger.visits
    (before, site, home), pace = visits.legs(shape, offers), at(problem.trucks.pace, visits.vehicle)
    return _Calls(
        road(shape, problem, before, site).ticks(pace),
        stays(context, offers, ledger),
        road(shape, problem, site, home).ticks(pace),
        at(offers.earliest, visits.offer),
        jnp.where(visits.is_arrival(problem, offers), at(offers.deadline, visits.offer), NEVER),
    )


def hours_of(context: Context, offers: Offers, ledger: Ledger) -> Hours:
    visits, (there, stay, home, earliest, deadline) = ledger.visits, _calls(context, offers, ledger)
    own = Span(there + stay, earliest + stay, deadline + stay, deadline - there)
    span = scan_along(joined, own, visits.visits_before)
    start = at(context.problem.docks.pickups_from, visits.dock)
    leave, start_by = span.after(start), jnp.maximum(jnp.asarray(span.start_by), start)
    came_from = jnp.where(visits.is_first, start, shifted(leave, 1))
    busy, soonest = span.busy + home, leave + home
    late = visits.is_live * excess(came_from + there, deadline)
    return Hours(
        came_from, leave, late, jnp.maximum(busy, soonest - start_by), soonest, jnp.maximum(start_by + busy, soonest)
    )


def home_by(context: Context, dock: Array, load: Array) -> Array:
    """For a truck that finds its door free."""
    problem = context.problem
    return at(problem.docks.unload_by, dock) - door_ticks(problem, problem.docks.unload_time, dock, load)


def arrive_by(context: Context, offers: Offers, ledger: Ledger) -> Array:
    """[V] Coming later to a visit breaks a limit, there or further on."""
    visits, calls = ledger.visits, _calls(context, offers, ledger)
    busy = calls.stay + jnp.where(visits.is_last, calls.home, shifted(calls.there, -1))
    ahead = scan_along(joined, Span(-busy, None, calls.deadline, None), visits.visits_after, backwards=True)
    return ahead.after(home_by(context, visits.dock, ledger.load))
