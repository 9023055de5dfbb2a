"""How much the visits that survive a ruin take, now that trucks have room or docks need other amounts.

Amounts are a transportation problem, whose solutions are trees. So a visit that is the last one open at its supplier,
its dock or its truck can take all that they allow, and settling those first passes a change from dock to dock.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import (
    NOBODY,
    Rng,
    add_rows,
    argmin,
    at,
    excess,
    first,
    masked_put,
    repeat_while,
    row,
    smallest,
    sum_of_rows,
    when,
)
from jaxroute.search.memetic.dock.needs import km_to
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, without_stops
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import Routes, Tallies
from jaxroute.search.memetic.solution.subproblem import Subproblem, loads_at, with_amounts

_LIMITED_SHARE = 0.3  # of the trucks, in a step with part loads
_DROP_SHARE = 0.8
_RANK, _FARTHEST, _CLOSED = 1 << 26, 1 << 25, 1 << 30  # digits of a visit's key


class _Bounds(NamedTuple):
    """[MOST_REMOVED] One number for each thing that limits a visit."""

    offer: Array
    need: Array
    truck: Array


class _Settling(NamedTuple):
    is_open: Array
    amount: Array
    spare: _Bounds  # what each can still give, or take
    rivals: _Bounds  # the open visits that share it, with this one


def load_limits(context: Context, sub: Subproblem, tallies: Tallies, rng: Rng) -> Array:
    """[R] What each truck may take in this step. Fuel and time can make a part load cheaper than a full one."""
    fleet, settings, step = context.problem.fleet, context.settings.pickups, context.problem.terms.load_step
    capacity, routes = at(fleet.capacity, sub.routes.vehicle), jnp.arange(context.shape.routes)
    largest = jnp.max(jnp.where(tallies.used < fleet.available, fleet.capacity, 0))
    limit = jnp.where(rng.chance(settings.upgrade_share), jnp.maximum(capacity, largest), capacity)
    part_load = step * (1 + rng.below(jnp.minimum(capacity, jnp.max(settings.supply)) // step, routes))
    return jnp.where(rng.chance(settings.part_load_share) & rng.chance(_LIMITED_SHARE, routes), part_load, limit)


def spare_truck(context: Context, sub: Subproblem, wanted: Array, limit: Array, rng: Rng) -> Array:
    """[L] The visits of a truck that a smaller need saves, mostly: trimming alone would keep them all on the road."""
    routes, is_mixed = sub.routes, context.problem.terms.mixed
    commodity = first(routes.cargo > 0)
    is_rival = (
        (routes.size > 0) & (routes.start == routes.start[:, None]) & (is_mixed | (commodity == commodity[:, None]))
    )
    is_carried = is_mixed | (jnp.arange(context.shape.commodities) == commodity[:, None])
    need, had = jnp.sum(is_carried * at(wanted, routes.start), axis=1), jnp.sum(is_rival * routes.load, axis=1)
    others = jnp.sum(is_rival * jnp.minimum(limit, had[:, None]).astype(jnp.float32), axis=1) - jnp.minimum(limit, had)
    is_spare = (routes.size > 0) & (others >= need) & (others < had)
    route = rng.among(is_spare)
    return (sub.route == route) & (sub.stop != NOBODY) & at(is_spare, route) & rng.chance(_DROP_SHARE)


def brought(context: Context, routes: Routes) -> Array:
    """[D, C] What the trucks in the subproblem take to each dock."""
    return sum_of_rows((routes.start[:, None] == jnp.arange(context.shape.docks))[..., None] * routes.cargo[:, None])


def reloaded(
    context: Context, sub: Subproblem, wanted: Array, limit: Array, is_supply: Array, centre: Array, rng: Rng
) -> Subproblem:
    """The subproblem with new amounts, and without the visits that are left with none. `wanted` is [D, C], from it."""
    shape, nodes, routes = context.shape, context.problem.nodes, sub.routes
    short, room = (wanted - brought(context, routes)).reshape(-1), limit - routes.load
    reloads = is_supply | rng.chance(context.settings.pickups.reload_share)
    luck = rng.uniform(jnp.arange(shape.stops))

    def settle(sub: Subproblem) -> Subproblem:
        stop, amount = row(nodes, sub.stop), loads_at(context.problem, sub, sub.stop)
        groups = _Bounds(stop.offer, at(routes.start, sub.route) * shape.commodities + stop.commodity, sub.route)
        is_shared, is_too_much = amount != stop.load, jnp.minimum(at(short, groups.need), at(room, groups.truck)) < 0
        apart = jnp.minimum((1 + km_to(context, centre, stop.site) * context.settings.km_grains) * luck, _FARTHEST)
        is_open = (sub.stop != NOBODY) & (is_too_much | (reloads & is_shared))
        slots = smallest(apart.astype(jnp.int32) + ~is_shared * _RANK, is_open, MOST_REMOVED)
        groups, visits, before, apart = row((groups, sub.stop, amount, apart), slots)
        is_open, left, count = slots != NOBODY, at(sub.stock.left, groups.offer), jnp.sum(slots != NOBODY)
        is_rival = [is_open & (group == group[:, None]) for group in groups]
        unused = left, at(short, groups.need), at(room, groups.truck)
        spare = _Bounds(*(own + jnp.sum(rivals * before, axis=1) for own, rivals in zip(unused, is_rival)))
        start = _Settling(is_open, 0 * before, spare, _Bounds(*(jnp.sum(rivals, axis=1) for rivals in is_rival)))
        # Those near the centre come last, and so give way.
        after = _settled(groups, _Bounds(left <= 0, is_open, unused[-1] <= 0), -apart.astype(jnp.int32), start)
        change = is_open * (after - before)
        cargo = change[:, None] * at(nodes.demand, visits)
        load, cargo = add_rows((routes.load, routes.cargo), (groups.truck,) * 2, (change, cargo), count)
        stock = with_amounts(context.problem, sub.stock, visits, after, count)
        sub = sub._replace(routes=routes._replace(load=load, cargo=cargo), stock=stock)
        return without_stops(context, sub, (sub.stop != NOBODY) & (at(stock.amount, sub.stop) == 0))[0]

    return when(reloads | jnp.any(short < 0) | jnp.any(room < 0), settle, sub)


def _settled(groups: _Bounds, was_used_up: _Bounds, order: Array, start: _Settling) -> Array:
    def settle_next(state: _Settling) -> _Settling:
        rank = jnp.full(order.size, len(groups))
        for number in reversed(range(len(groups))):
            rank = jnp.where(was_used_up[number] & (state.rivals[number] == 1), number, rank)
        slot = argmin(jnp.where(state.is_open, rank * _RANK + order, _CLOSED))
        amount = excess(at(jnp.minimum(jnp.minimum(state.spare.offer, state.spare.need), state.spare.truck), slot), 0)
        shares = [group == at(group, slot) for group in groups]
        return _Settling(
            masked_put(state.is_open, slot, False),
            masked_put(state.amount, slot, amount),
            _Bounds(*(spare - is_shared * amount for spare, is_shared in zip(state.spare, shares))),
            _Bounds(*(rivals - is_shared for rivals, is_shared in zip(state.rivals, shares))),
        )

    return repeat_while(lambda state: jnp.any(state.is_open), settle_next, start, MOST_REMOVED).amount
