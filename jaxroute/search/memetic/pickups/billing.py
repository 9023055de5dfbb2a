"""The exact cost of a pool's pickups."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, add_rows, at, excess, row, scan_along, sums_before, times, total
from jaxroute.search.memetic.pickups.doors import doors_apart, idle_doors
from jaxroute.search.memetic.pickups.hours import hours_of, stays
from jaxroute.search.memetic.pickups.loading import Ledger
from jaxroute.search.memetic.pickups.visits import Arrivals, Bill, Visits
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import UNUSED, Offers
from jaxroute.search.problem.pricing import beyond_reach, door_ticks, leg_cost, road


def durations(context: Context, offers: Offers, ledger: Ledger) -> Array:
    """[V] Of each visit's truck, without waiting."""
    shape, problem, visits = context.shape, context.problem, ledger.visits
    before, site, home = visits.legs(shape, offers)
    pace = at(problem.trucks.pace, visits.vehicle)
    ticks = road(shape, problem, before, site).ticks(pace)
    ticks += visits.is_last * road(shape, problem, site, home).ticks(pace)
    ticks += stays(context, offers, ledger)
    return at(add_rows(jnp.zeros_like(ticks), visits.truck, ticks, jnp.sum(visits.is_live)), visits.truck)


def lengths(context: Context, offers: Offers, visits: Visits) -> Array:
    """[V] Of each visit's truck, in length units."""
    shape, problem = context.shape, context.problem
    before, site, home = visits.legs(shape, offers)
    there, back = (
        times(road(shape, problem, *ends).km, problem.terms.lengths) for ends in ((before, site), (site, home))
    )
    return total(jnp.where(visits.is_mate, there + visits.is_last * back, 0), axis=1)


def _aboard(ledger: Ledger) -> Array:
    """[V] On the way to each visit."""
    collected, slots = sums_before(ledger.amount), jnp.arange(ledger.amount.size)
    at_start = jnp.where(ledger.visits.is_first, collected, 0)
    return collected - scan_along(jnp.maximum, at_start, slots)


def bill_of(context: Context, offers: Offers, ledger: Ledger, need: Array) -> Bill:
    shape, problem, visits = context.shape, context.problem, ledger.visits
    truck, is_live, is_last = row(problem.trucks, visits.vehicle), visits.is_live, visits.is_last
    before, site, home = visits.legs(shape, offers)
    there, back = road(shape, problem, before, site), road(shape, problem, site, home)
    cost = is_live * leg_cost(shape, problem.terms, truck, there, _aboard(ledger) if shape.features.weighed else 0)
    cost += is_last * leg_cost(shape, problem.terms, truck, back, ledger.load)
    is_misplaced = (truck.home != NOBODY) & (truck.home != visits.dock)
    breaches = is_live * there.is_missing + is_last * (back.is_missing + is_misplaced)
    overtime, longest = jnp.float32(0), jnp.zeros(shape.docks)
    hours, arrivals = hours_of(context, offers, ledger) if shape.features.unloading else None, UNUSED
    if shape.features.after_pickup or shape.features.durations:
        duration = is_last * (hours.duration if hours else durations(context, offers, ledger))
        overtime = total(excess(duration, truck.longest))
        longest = jnp.max(jnp.where(visits.dock == jnp.arange(shape.docks)[:, None], duration, 0), axis=1)
        cost = cost + times(duration, truck.wage) if shape.features.waged else cost
    if hours:
        overtime += total(hours.late)
        ticks = door_ticks(problem, problem.docks.unload_time, visits.dock, ledger.load)
        arrivals = Arrivals(hours.soonest, hours.latest, ticks)
    if shape.features.capped:
        overtime += total(is_last * beyond_reach(problem.terms, lengths(context, offers, visits), truck.farthest))
        breaches += is_last * excess(visits.stops(problem, offers), truck.most_stops)
    used = jnp.sum(is_last & (visits.vehicle == jnp.arange(shape.truck_types)[:, None]), axis=1)
    fixed = total(is_last * truck.fixed_cost)
    breaches, apart = jnp.sum(breaches.astype(jnp.int32)), UNUSED
    if shape.features.mixed:
        breaches, apart = breaches + idle_doors(context, visits), doors_apart(context, offers, ledger, need)
    return Bill(total(cost), fixed, jnp.sum(ledger.short), overtime, breaches, used, longest, arrivals, apart)
