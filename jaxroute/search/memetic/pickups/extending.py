"""Adds a visit for a dock that is short: at a supplier near its trucks, on the leg where a tonne comes cheapest."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxroute.search.kernel import NEVER, NOBODY, Dice, argmin, at, choose, excess, put, put_row, row, times
from jaxroute.search.memetic.pickups.billing import durations, lengths
from jaxroute.search.memetic.pickups.loading import Ledger, leftover, most_load
from jaxroute.search.memetic.pickups.visits import Visits
from jaxroute.search.memetic.settings import Context
from jaxroute.search.problem.arrays import Offers
from jaxroute.search.problem.pricing import FAR, road
from jaxroute.search.problem.units import MOST_LOAD

_NOISE, _WILD_NOISE, _WILD_SHARE = 0.25, 256.0, 0.2


class _Places(NamedTuple):
    """[V, 2] Before and after each visit. The first free slot stands for a new truck."""

    cost: Array
    room: Array
    limit: Array


def extended(context: Context, offers: Offers, ledger: Ledger, spare: Array, dice: Dice) -> Ledger:
    """`spare` is how many trucks of each type the other commodities leave. There must be a free slot."""
    shape, problem, slots = context.shape, context.problem, jnp.arange(context.shape.visits)
    dock, count = dice.among(ledger.short > 0), jnp.sum(ledger.visits.is_live)
    short, is_new = at(ledger.short, dock), slots == count
    new_truck, may_start = _new_truck(context, offers, ledger, dock, spare, dice)
    visits = choose(is_new, new_truck._replace(truck=jnp.int32(NOBODY)), ledger.visits)
    load = jnp.where(is_new, 0, ledger.load)
    before, site, home = visits.legs(shape, offers)
    before, site = jnp.where(is_new, home, before), jnp.where(is_new, home, site)
    room = most_load(context, visits) - load
    is_open = jnp.where(is_new, may_start, visits.is_live & (visits.dock == dock) & (room > 0))
    if shape.features.capped:
        is_open &= is_new | (ledger.visits.stops < at(problem.trucks.most_stops, visits.vehicle))

    host = dice.among(is_open)
    anchor, is_on_offer = at(site, host), ledger.left > 0
    if shape.features.restricted:
        is_on_offer &= at(offers.barred.T, at(visits.vehicle, host)) == 0
    apart = jnp.minimum(at(problem.roads.distance, anchor * shape.sites + offers.site), FAR) + 1 / FAR
    offer = argmin(jnp.where(is_on_offer, apart * dice.uniform(jnp.arange(shape.offers)), NEVER))
    if shape.features.restricted:
        is_open &= at(at(offers.barred, offer), visits.vehicle) == 0
    wanted = jnp.minimum(at(ledger.left, offer), short)

    # Ahead of each visit, or on the way home from it.
    origin, destination = jnp.stack([before, site], axis=1), jnp.stack([site, home], axis=1)
    is_open = jnp.stack([is_open, is_open & visits.is_last], axis=1)
    duration = ~is_new * durations(context, offers, ledger) if shape.features.limited_duration else 0.0 * load
    length = ~is_new * lengths(context, offers, ledger.visits) if shape.features.capped else 0.0 * load
    column = jax.tree.map(lambda values: values[:, None], (visits, load, room, duration, length))
    place = _places(context, row(offers, offer), wanted, origin, destination, *column)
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
    new = Ledger(visits, amounts, loads + is_mate * amount, left, put(ledger.short, dock, short - amount))
    return choose(amount > 0, new, ledger)


def _new_truck(
    context: Context, offers: Offers, ledger: Ledger, dock: Array, spare: Array, dice: Dice
) -> tuple[Visits, Array]:
    """One of the type that looks cheapest by the tonne, and whether there is any."""
    trucks, types = context.problem.trucks, jnp.arange(context.shape.truck_types)
    visits, short = ledger.visits, at(ledger.short, dock)
    used = jnp.sum(visits.is_last & (visits.vehicle == types[:, None]), axis=1)
    may_start = (spare > used) & ((trucks.home == NOBODY) | (trucks.home == dock))
    if context.shape.features.restricted:
        may_start &= jnp.any((offers.barred == 0) & (ledger.left > 0)[:, None], axis=0)
    per_tonne = (trucks.fixed_cost + context.settings.truck_price) / jnp.minimum(trucks.capacity, short)
    vehicle = argmin(jnp.where(may_start, per_tonne * (0.5 + dice.uniform(types)), NEVER))
    zero = jnp.int32(0)
    return Visits(jnp.sum(used), zero, zero, vehicle, dock, jnp.int32(MOST_LOAD)), jnp.any(may_start)


def _places(
    context: Context,
    supplier: Offers,
    wanted: Array,
    origin: Array,
    destination: Array,
    visits: Visits,
    load: Array,
    room: Array,
    duration: Array,
    length: Array,
) -> _Places:
    shape, problem, settings, prices = context
    ends = (origin, supplier.site), (supplier.site, destination), (origin, destination)
    there, onward, skipped = (road(shape, problem, *pair) for pair in ends)
    cost = 1 + times(excess(there.km + onward.km, skipped.km), settings.truck_km_price)
    room, limit = (jnp.broadcast_to(values, cost.shape) for values in (room, visits.limit))
    if shape.features.missing_roads:
        cost += times(excess(there.is_missing + onward.is_missing, skipped.is_missing), settings.breach_price)
    if shape.features.capped:
        longer = length + times(there.km + onward.km - skipped.km, problem.terms.lengths)
        cost += (longer > at(problem.trucks.farthest, visits.vehicle)) * settings.breach_price
    if shape.features.limited_duration:
        truck, step = row(problem.trucks, visits.vehicle), problem.terms.load_step
        detour = there.ticks(truck.pace) + onward.ticks(truck.pace) - skipped.ticks(truck.pace) + supplier.service
        in_time = jnp.clip((truck.longest - duration - detour) / (problem.terms.handling + 1 / NEVER), 0, room).astype(
            jnp.int32
        )
        in_time -= lax.rem(in_time, step)
        is_capped = (in_time > 0) & (in_time < jnp.minimum(room, wanted))
        limit, room = jnp.where(is_capped, load + in_time, limit), jnp.where(is_capped, in_time, room)
        cost += (in_time == 0) * settings.breach_price
    lost = excess(wanted, room) * ~problem.terms.split  # it could never be fetched
    return _Places(cost + times(lost, prices.penalties.shortage), room, limit)
