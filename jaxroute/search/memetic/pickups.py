"""Fits each commodity's pickups to what the docks need: load the visits there are, then add what is missing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.dice import Dice
from jaxroute.search.kernel import (
    NEVER,
    NOBODY,
    add,
    argmin,
    at,
    excess,
    first,
    put,
    put_row,
    repeat,
    repeat_while,
    row,
    times,
    total,
    update,
    when,
)
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Pickups, Solution, needs
from jaxroute.search.pricing import leg, leg_cost
from jaxroute.search.problem import Offers
from jaxroute.search.units import MOST_LOAD

_LAST = 2**30


class _Ledger(NamedTuple):
    amount: Array  # [V]
    load: Array  # [T]
    left: Array  # [S]
    short: Array  # [D]


class _Survey(NamedTuple):
    """Each visit has the leg that leads to it, and after those each truck has its leg home: V + T legs."""

    truck: Array  # [V + T]
    origin: Array  # [V + T]
    destination: Array  # [V + T]
    duration: Array  # [T]


def settle(context: Context, solution: Solution, dice: Dice) -> Solution:
    """Work out the pickups of every commodity whose needs have changed, and from them when docks are ready."""
    assert solution.flow is not None and solution.pickups is not None
    shape, problem, need = context.shape, context.problem, needs(context.shape, solution.flow).T

    def is_changed(pickups: Pickups) -> Array:
        return jnp.any(pickups.need != need, axis=1)

    def settle_next(turn: Array, pickups: Pickups) -> Pickups:
        commodity = first(is_changed(pickups))
        wanted = _with_need(context, row(pickups, commodity), at(need, commodity), dice.fork(turn))
        spare = problem.trucks.available - jnp.sum(pickups.used, axis=0) + wanted.used
        return put_row(
            pickups, commodity, _settle(context, row(problem.offers, commodity), wanted, spare, dice.fork(turn))
        )

    pickups = repeat(jnp.sum(is_changed(solution.pickups)), settle_next, solution.pickups)
    solution = solution._replace(pickups=pickups)
    if not shape.features.after_pickup:
        return solution
    ready = problem.docks.ready + problem.terms.after_pickup * jnp.max(pickups.longest, axis=0)
    routes = solution.routes
    is_live = (routes.size > 0) | (jnp.arange(routes.size.size) >= shape.routes)
    is_stale = routes.is_stale | (is_live & at(ready != solution.ready, routes.start))
    return solution._replace(ready=ready, routes=routes._replace(is_stale=is_stale))


def _with_need(context: Context, pickups: Pickups, need: Array, dice: Dice) -> Pickups:
    """Where a dock can now do with a truck fewer, mostly try that: loading alone would keep them all on the road."""
    is_used = jnp.any(pickups.truck == jnp.arange(context.shape.trucks)[:, None], axis=1)
    capacity = times(at(context.problem.trucks.capacity, pickups.vehicle), is_used)
    at_dock = total((pickups.dock == jnp.arange(context.shape.docks)[:, None]) * capacity, axis=1)
    others = at(at_dock, pickups.dock) - capacity
    is_spare = is_used & (others >= at(need, pickups.dock)) & (others < at(pickups.need, pickups.dock))
    is_dropped = (pickups.truck == dice.among(is_spare)) & jnp.any(is_spare) & dice.chance(0.8)
    return pickups._replace(need=need, truck=jnp.where(is_dropped, NOBODY, pickups.truck))


def _settle(context: Context, offers: Offers, pickups: Pickups, spare: Array, dice: Dice) -> Pickups:
    def price_and_add(state: tuple[Pickups, _Ledger, Array, Array]) -> tuple[Pickups, _Ledger, Array, Array]:
        pickups, ledger, tries, _ = state
        pickups, survey = _price(context, offers, pickups, ledger)
        has_slot = jnp.any(pickups.truck == NOBODY) & (tries <= 2 * pickups.truck.size)
        goes_on = (pickups.shortage > 0) & jnp.any(ledger.left > 0) & has_slot
        pickups, ledger = when(
            goes_on, lambda old: _add_visit(context, offers, *old, survey, spare, dice.fork(tries)), (pickups, ledger)
        )
        return pickups, ledger, tries + 1, goes_on

    start = (*_load(context, offers, pickups), jnp.int32(0), jnp.bool_(True))
    return repeat_while(lambda state: state[3], price_and_add, start)[0]


def _take(context: Context, pickups: Pickups, ledger: _Ledger, slot: Array) -> _Ledger:
    truck, offer = at(pickups.truck, slot), at(pickups.offer, slot)
    dock, left = at(pickups.dock, truck), at(ledger.left, offer)
    most = jnp.minimum(at(pickups.limit, truck), at(context.problem.trucks.capacity, at(pickups.vehicle, truck)))
    amount = jnp.minimum(jnp.minimum(left, at(ledger.short, dock)), excess(most, at(ledger.load, truck)))
    left = jnp.where(context.problem.terms.split | (amount == 0), left - amount, 0)
    return _Ledger(
        put(ledger.amount, slot, amount),
        add(ledger.load, truck, amount),
        put(ledger.left, offer, left),
        add(ledger.short, dock, -amount),
    )


def _load(context: Context, offers: Offers, pickups: Pickups) -> tuple[Pickups, _Ledger]:
    """Load the visits in turn, and drop those that get nothing."""

    def load_next(count: Array, state: tuple[Array, Array, _Ledger]) -> tuple[Array, Array, _Ledger]:
        waiting, turn, ledger = state
        slot = argmin(waiting)
        return put(waiting, slot, _LAST), put(turn, slot, count), _take(context, pickups, ledger, slot)

    is_live = pickups.truck != NOBODY
    ledger = _Ledger(0 * pickups.truck, 0 * pickups.dock, offers.supply, pickups.need)
    _, turn, ledger = repeat(
        jnp.sum(is_live), load_next, (jnp.where(is_live, pickups.turn, _LAST), pickups.turn, ledger)
    )
    truck = jnp.where(ledger.amount > 0, pickups.truck, NOBODY)
    limit = jnp.where(ledger.load > 0, pickups.limit, MOST_LOAD)
    return pickups._replace(truck=truck, turn=turn, limit=limit), ledger


def _price(context: Context, offers: Offers, pickups: Pickups, ledger: _Ledger) -> tuple[Pickups, _Survey]:
    shape, problem, visits = context.shape, context.problem, pickups.truck.size
    sites, is_used = at(offers.site, pickups.offer), ledger.load > 0
    truck = jnp.concatenate([pickups.truck, jnp.arange(shape.trucks)])
    order = jnp.concatenate([pickups.rank * visits + jnp.arange(visits), jnp.full(shape.trucks, _LAST)])
    is_earlier = (truck[:, None] == pickups.truck) & (order[:visits] < order[:, None])
    latest = jnp.max(jnp.where(is_earlier, order[:visits], -1), axis=1)
    home, vehicle = shape.customers + at(pickups.dock, truck), row(problem.trucks, at(pickups.vehicle, truck))
    origin = jnp.where(latest < 0, home, at(sites, latest & (visits - 1)))
    destination = jnp.concatenate([sites, home[visits:]])
    is_driven = jnp.concatenate([pickups.truck != NOBODY, is_used])
    road = leg(shape, problem, vehicle, origin, destination)
    costs = leg_cost(shape, problem.terms, vehicle, road, jnp.sum(is_earlier * ledger.amount, axis=1))
    duration = jnp.zeros(shape.trucks)
    if shape.features.after_pickup or shape.features.limited_duration:
        stays = at(offers.service, pickups.offer) + times(ledger.amount, problem.terms.handling)
        ticks = is_driven * (road.ticks + jnp.pad(stays, (0, shape.trucks)))
        duration = total((truck == jnp.arange(shape.trucks)[:, None]) * ticks, axis=1)
    is_misplaced = is_used & (vehicle.home[visits:] != NOBODY) & (vehicle.home[visits:] != pickups.dock)
    pickups = pickups._replace(
        rank=jnp.sum(is_earlier[:visits], axis=1),
        cost=total(is_driven * costs) + total(is_used * vehicle.fixed_cost[visits:]),
        shortage=jnp.sum(ledger.short),
        overtime=total(excess(duration, vehicle.longest[visits:])),
        missing=jnp.sum(is_driven * road.is_missing) + jnp.sum(is_misplaced),
        used=jnp.sum((pickups.vehicle == jnp.arange(shape.truck_types)[:, None]) & is_used, axis=1),
        longest=jnp.max((pickups.dock == jnp.arange(shape.docks)[:, None]) * duration, axis=1),
    )
    return pickups, _Survey(truck, origin, destination, duration)


def _add_visit(
    context: Context, offers: Offers, pickups: Pickups, ledger: _Ledger, survey: _Survey, spare: Array, dice: Dice
) -> tuple[Pickups, _Ledger]:
    """For a dock that is short, take a supplier near its trucks, on the leg where a tonne comes cheapest."""
    shape, problem, settings, prices = context
    trucks, visits, dock = problem.trucks, pickups.truck.size, dice.among(ledger.short > 0)
    short, home, free = at(ledger.short, dock), shape.customers + dock, first(ledger.load == 0)
    is_new, spare = survey.truck == free, spare - pickups.used

    may_start = (spare > 0) & ((trucks.home == NOBODY) | (trucks.home == dock))
    per_tonne = (trucks.fixed_cost + settings.truck_price) / jnp.minimum(trucks.capacity, short)
    new_vehicle = argmin(jnp.where(may_start, per_tonne * (0.5 + dice.uniform(jnp.arange(shape.truck_types))), NEVER))
    dock_of, type_of = (
        jnp.where(is_new, new, at(old, survey.truck))
        for new, old in ((dock, pickups.dock), (new_vehicle, pickups.vehicle))
    )
    vehicle, load = row(trucks, type_of), at(ledger.load, survey.truck)
    origin, destination = (jnp.where(is_new, home, sites) for sites in (survey.origin, survey.destination))
    room = jnp.minimum(vehicle.capacity, at(pickups.limit, survey.truck)) - load
    is_open = (
        (survey.truck != NOBODY) & (dock_of == dock) & jnp.where(is_new, jnp.any(may_start), (load > 0) & (room > 0))
    )

    anchor = at(origin, dice.among(is_open))
    apart = jnp.minimum(at(problem.roads.distance, anchor * shape.sites + offers.site), 1e15) + 1e-6
    offer = argmin(jnp.where(ledger.left > 0, apart * dice.uniform(jnp.arange(shape.offers)), NEVER))
    site, wanted = at(offers.site, offer), jnp.minimum(at(ledger.left, offer), short)

    there, onward, skipped = (
        leg(shape, problem, vehicle, *ends) for ends in ((origin, site), (site, destination), (origin, destination))
    )
    cost = is_new * vehicle.fixed_cost + times(excess(there.km + onward.km, skipped.km), settings.truck_km_price) + 1
    if shape.features.missing_roads:
        cost += times(excess(there.is_missing + onward.is_missing, skipped.is_missing), settings.breach_price)
    limit = at(pickups.limit, survey.truck)
    if shape.features.limited_duration:
        detour = there.ticks + onward.ticks - skipped.ticks + at(offers.service, offer)
        time_left = vehicle.longest - at(survey.duration, survey.truck) - detour
        in_time = jnp.clip(time_left / (problem.terms.handling + 1e-20), 0, room).astype(jnp.int32)
        in_time -= in_time % problem.terms.load_step
        is_capped = (in_time > 0) & (in_time < jnp.minimum(room, wanted))
        limit, room = jnp.where(is_capped, load + in_time, limit), jnp.where(is_capped, in_time, room)
        cost += (in_time == 0) * settings.breach_price
    cost += times(excess(wanted, room) * ~problem.terms.split, prices.shortage)  # the rest could never be fetched
    noise = 1 + times(dice.uniform(jnp.arange(cost.size)), jnp.where(dice.chance(0.2), 2.0**16, 2.0**6)) / 2.0**8
    chosen = argmin(jnp.where(is_open, cost * noise / jnp.minimum(room, wanted), NEVER))

    def append(state: tuple[Pickups, _Ledger]) -> tuple[Pickups, _Ledger]:
        pickups, ledger = state
        slot, truck = first(pickups.truck == NOBODY), at(survey.truck, chosen)
        rank = jnp.where(chosen < visits, 2 * at(pickups.rank, chosen), 2 * visits)
        pickups = update(pickups, truck, vehicle=at(type_of, chosen), dock=dock, limit=at(limit, chosen))
        pickups = pickups._replace(rank=2 * pickups.rank + 1)
        pickups = update(pickups, slot, truck=truck, offer=offer, rank=rank, turn=jnp.max(pickups.turn) + 1)
        return pickups, _take(context, pickups, ledger, slot)

    return when(jnp.any(is_open), append, (pickups, ledger))
