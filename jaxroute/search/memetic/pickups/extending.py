"""Adds a visit for a dock that is short: at a supplier near its trucks, on the leg where a tonne comes cheapest."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import NEVER, NOBODY, Dice, argmin, at, choose, excess, put, put_row, row, times
from jaxroute.search.memetic.pickups.billing import durations, lengths
from jaxroute.search.memetic.pickups.doors import quietest_door
from jaxroute.search.memetic.pickups.hours import arrive_by, home_by, hours_of
from jaxroute.search.memetic.pickups.loading import Ledger, leftover, most_load
from jaxroute.search.memetic.pickups.visits import Visits, by_dock, job_of
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import UNUSED, Offers
from jaxroute.search.problem.pricing import FAR, road
from jaxroute.search.problem.units import MOST_LOAD

_NOISE, _WILD_NOISE, _WILD_SHARE = 0.25, 256.0, 0.2


class _Places(NamedTuple):
    """[V, 2] Before and after each visit. The first free slot stands for a new truck."""

    cost: Array
    room: Array
    limit: Array


class _Leg(NamedTuple):
    """[V, 2] Where each of the `_Places` is."""

    origin: Array
    destination: Array
    leave: Array = UNUSED  # the origin
    arrive_by: Array = UNUSED  # at the destination


def extended(context: Context, offers: Offers, ledger: Ledger, spare: Array, dice: Dice) -> Ledger:
    """`spare` is how many trucks of each type the other pools leave. There must be a free slot."""
    shape, problem, slots = context.shape, context.problem, jnp.arange(context.shape.visits)
    dock, count = dice.among(by_dock(shape, ledger.short) > 0), jnp.sum(ledger.visits.is_live)
    is_new = slots == count
    new_truck, may_start = _new_truck(context, offers, ledger, dock, spare, dice)
    visits = choose(is_new, new_truck._replace(truck=jnp.int32(NOBODY)), ledger.visits)
    load = jnp.where(is_new, 0, ledger.load)
    before, site, home = visits.legs(shape, offers)
    before, site = jnp.where(is_new, home, before), jnp.where(is_new, home, site)
    room = most_load(context, visits) - load
    is_open = jnp.where(is_new, may_start, visits.is_live & (visits.dock == dock) & (room > 0))
    if shape.features.capped:
        may_stop = is_new | (ledger.visits.stops(problem, offers) < at(problem.trucks.most_stops, visits.vehicle))
        is_open &= may_stop | problem.terms.mixed if shape.features.mixed else may_stop

    host = dice.among(is_open)
    anchor, is_on_offer = at(site, host), ledger.left > 0
    if shape.features.mixed:
        is_on_offer &= at(ledger.short, job_of(shape, offers, dock, jnp.arange(shape.offers))) > 0
    if shape.features.restricted:
        is_on_offer &= at(offers.barred.T, at(visits.vehicle, host)) == 0
    apart = jnp.minimum(at(problem.roads.distance, anchor * shape.sites + offers.site), FAR) + 1 / FAR
    offer = argmin(jnp.where(is_on_offer, apart * dice.uniform(jnp.arange(shape.offers)), NEVER))
    if shape.features.restricted:
        is_open &= at(at(offers.barred, offer), visits.vehicle) == 0
    job, supplier = job_of(shape, offers, dock, offer), row(offers, offer)
    short = at(ledger.short, job)
    wanted = jnp.minimum(at(ledger.left, offer), short)

    # Ahead of each visit, or on the way home from it.
    leg = _Leg(jnp.stack([before, site], axis=1), jnp.stack([site, home], axis=1))
    leg = _on_the_clock(context, offers, ledger, leg, dock, is_new) if shape.features.unloading else leg
    is_open = jnp.stack([is_open, is_open & visits.is_last], axis=1)
    if shape.features.capped and shape.features.mixed:
        is_open &= may_stop[:, None] | _is_there(context, leg, supplier)
    duration = ~is_new * durations(context, offers, ledger) if shape.features.limited_duration else 0.0 * load
    length = ~is_new * lengths(context, offers, ledger.visits) if shape.features.capped else 0.0 * load
    column = jax.tree.map(lambda values: values[:, None], (visits, load, room, duration, length))
    place = _places(context, supplier, wanted, leg, *column)
    cost = place.cost + (is_new * at(problem.trucks.fixed_cost, new_truck.vehicle))[:, None]
    noise = jnp.where(dice.chance(_WILD_SHARE), _WILD_NOISE, _NOISE)
    cost += times(cost * noise, dice.uniform(jnp.arange(cost.size)).reshape(cost.shape))
    amount = jnp.minimum(place.room, wanted) * is_open
    chosen = argmin(jnp.where(is_open, cost / jnp.maximum(amount, 1), NEVER).reshape(-1))
    amount, limit = at(amount.reshape(-1), chosen), at(place.limit.reshape(-1), chosen)

    model, slot = chosen >> 1, (chosen + 1) >> 1
    visit = choose(model == count, new_truck, row(visits, model))._replace(offer=offer, turn=count + 1, limit=limit)
    old = row((ledger.visits, ledger.amount, ledger.load), slots - (slots > slot))
    visits, amounts, loads = put_row(old, slot, (visit, amount, at(load, model)))
    is_mate = visits.truck == visit.truck
    left = put(ledger.left, offer, leftover(context, at(ledger.left, offer), amount))
    visits = visits._replace(limit=jnp.where(is_mate, limit, visits.limit))
    new = Ledger(visits, amounts, loads + is_mate * amount, left, put(ledger.short, job, short - amount))
    return choose(amount > 0, new, ledger)


def _on_the_clock(context: Context, offers: Offers, ledger: Ledger, leg: _Leg, dock: Array, is_new: Array) -> _Leg:
    hours, back_by = hours_of(context, offers, ledger), home_by(context, dock, ~is_new * ledger.load)
    leave = jnp.stack([hours.came_from, hours.leave], axis=1)
    there_by = jnp.where(is_new, back_by, arrive_by(context, offers, ledger))
    return leg._replace(
        leave=jnp.where(is_new[:, None], at(context.problem.docks.pickups_from, dock), leave),
        arrive_by=jnp.stack([there_by, back_by], axis=1),
    )


def _is_there(context: Context, leg: _Leg, supplier: Offers) -> Array:
    """Whether a truck has just come to the supplier, and can take these goods too without another stop."""
    return context.problem.terms.mixed & (leg.origin == supplier.site)


def _new_truck(
    context: Context, offers: Offers, ledger: Ledger, dock: Array, spare: Array, dice: Dice
) -> tuple[Visits, Array]:
    """One of the type that looks cheapest by the tonne, and whether there is any."""
    trucks, types = context.problem.trucks, jnp.arange(context.shape.truck_types)
    visits, short = ledger.visits, at(by_dock(context.shape, ledger.short), dock)
    used = jnp.sum(visits.is_last & (visits.vehicle == types[:, None]), axis=1)
    may_start = (spare > used) & ((trucks.home == NOBODY) | (trucks.home == dock))
    if context.shape.features.restricted:
        may_start &= jnp.any((offers.barred == 0) & (ledger.left > 0)[:, None], axis=0)
    per_tonne = (trucks.fixed_cost + context.settings.truck_price) / jnp.minimum(trucks.capacity, short)
    vehicle = argmin(jnp.where(may_start, per_tonne * (0.5 + dice.uniform(types)), NEVER))
    zero, door = jnp.int32(0), quietest_door(context, visits, dock, dice) if context.shape.features.mixed else UNUSED
    return Visits(jnp.sum(used), zero, zero, vehicle, dock, jnp.int32(MOST_LOAD), door), jnp.any(may_start)


def _places(
    context: Context,
    supplier: Offers,
    wanted: Array,
    leg: _Leg,
    visits: Visits,
    load: Array,
    room: Array,
    duration: Array,
    length: Array,
) -> _Places:
    shape, problem, settings, prices = context
    ends = (leg.origin, supplier.site), (supplier.site, leg.destination), (leg.origin, leg.destination)
    there, onward, skipped = (road(shape, problem, *pair) for pair in ends)
    cost = 1 + times(excess(there.km + onward.km, skipped.km), settings.truck_km_price)
    room, limit = (jnp.broadcast_to(values, cost.shape) for values in (room, visits.limit))
    if shape.features.missing_roads:
        cost += times(excess(there.is_missing + onward.is_missing, skipped.is_missing), settings.breach_price)
    if shape.features.capped:
        longer = length + times(there.km + onward.km - skipped.km, problem.terms.lengths)
        cost += (longer > at(problem.trucks.farthest, visits.vehicle)) * settings.breach_price
    if shape.features.limited_duration or shape.features.unloading:
        truck = row(problem.trucks, visits.vehicle)
        is_arrival = ~_is_there(context, leg, supplier) if shape.features.mixed else True
        way_there, the_rest = there.ticks(truck.pace), supplier.service * is_arrival + onward.ticks(truck.pace)
        spare = truck.longest - duration - (way_there + the_rest - skipped.ticks(truck.pace))
        if shape.features.unloading:
            arrive = leg.leave + way_there
            spare = jnp.minimum(spare, leg.arrive_by - jnp.maximum(arrive, supplier.earliest) - the_rest)
            spare = jnp.where(is_arrival & (arrive > supplier.deadline), 0, spare)
        in_time = jnp.clip(spare / (problem.terms.handling + 1 / NEVER), 0, room).astype(jnp.int32)
        in_time -= lax.rem(in_time, problem.terms.load_step)
        is_capped = (in_time > 0) & (in_time < jnp.minimum(room, wanted))
        limit, room = jnp.where(is_capped, load + in_time, limit), jnp.where(is_capped, in_time, room)
        cost += (in_time == 0) * settings.breach_price
    lost = excess(wanted, room) * ~problem.terms.split  # it could never be fetched
    return _Places(cost + times(lost, prices.penalties.shortage), room, limit)
