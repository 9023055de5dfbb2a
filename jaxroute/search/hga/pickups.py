"""Decodes the supplier order into split pickups, and prices them."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.hga.deliveries import Tally
from jaxroute.search.kernel import (
    NEVER,
    NOBODY,
    argmin,
    at,
    choose,
    each_of,
    excess,
    first,
    masked_put,
    repeat_while,
    row,
    times,
    total,
)
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import leg_cost, road
from jaxroute.search.problem.shape import Shape

_GENE_SPAN, _LAST_PRIORITY = 2**16, 2**30
_NONE_LEFT, _OTHER_DOCK, _SWITCHED_OFF = 4, 8, 16  # drawbacks, each worse than all before it


class Visits(NamedTuple):
    """The calls at suppliers, in the order of loading. Only kept when a plan is wanted."""

    truck: Array  # [V] or NOBODY
    vehicle: Array  # [V]
    job: Array  # [V] dock * C + commodity
    offer: Array  # [V]


class _Truck(NamedTuple):
    """The truck that is on the road."""

    number: Array
    vehicle: Array
    site: Array
    load: Array
    clock: Array


class _Collection(NamedTuple):
    turn: Array
    short: Array  # [D * C] what each dock still needs of each commodity
    left: Array  # [supplier genes]
    used: Array  # [K]
    longest: Array  # [D]
    truck: _Truck
    tally: Tally
    visits: Visits | None


def collect(
    shape: Shape, problem: Problem, order: Array, genes: Array, need: Array, keep_visits: bool
) -> tuple[Tally, Array, Visits | None]:
    """Empty the suppliers in their `order`, for the docks in the order of their inbound door `genes`.

    Gives the tally, the [D] duration of each dock's longest pickup and, if asked, the visits.
    """
    # With one type of truck, no commodity's choices bear on another's, so all are collected side by side.
    commodities = np.arange(shape.commodities)
    groups = commodities == commodities[:, None] if shape.truck_types == 1 else commodities[None] >= 0
    most_turns = shape.pickup_stops * (1 + shape.features.durations) * shape.commodities // len(groups)
    collect_some = partial(_collect, shape, problem, order, genes, most_turns, keep_visits)
    ends = each_of(collect_some, need * groups[:, None, :], jnp.arange(len(groups)) * most_turns)
    tally = jax.tree.map(total, ends.tally)
    tally = tally._replace(
        overload=tally.overload + jnp.sum(ends.short),
        violations=tally.violations + jnp.sum(excess(jnp.sum(ends.used, axis=0), problem.trucks.available)),
    )
    return tally, jnp.max(ends.longest, axis=0), jax.tree.map(jnp.ravel, ends.visits)


def _collect(
    shape: Shape,
    problem: Problem,
    order: Array,
    genes: Array,
    most_turns: int,
    keep_visits: bool,
    need: Array,
    first_truck: Array,
) -> _Collection:
    trucks, terms = problem.trucks, problem.terms
    offers = row(problem.offers, order)
    # By remainder first: the genes' plain order is taken, as it deals out the doors.
    priority = (genes % terms.num_docks * _GENE_SPAN + genes).reshape(-1)

    def call_at_next_supplier(state: _Collection) -> _Collection:
        job = argmin(jnp.where(state.short > 0, priority, _LAST_PRIORITY))
        dock, commodity = lax.div(job, shape.commodities), lax.rem(job, shape.commodities)
        home, short = shape.customers + dock, at(state.short, job)
        is_open = (state.left > 0) & (offers.commodity == commodity)
        source, is_exhausted = jnp.minimum(first(is_open), order.size - 1), ~jnp.any(is_open)

        is_new = state.truck.load == 0
        fresh = _Truck(
            state.truck.number + 1, _best_filled(problem, state.used, dock, short), home, 0 * home, 0.0 * home
        )
        truck = choose(is_new, fresh, state.truck)
        vehicle, site, left = row(trucks, truck.vehicle), at(offers.site, source), at(state.left, source)
        way = road(shape, problem, truck.site, site)
        amount = jnp.minimum(jnp.minimum(left, short), vehicle.capacity - truck.load)
        clock = truck.clock + way.ticks(vehicle.pace) + at(offers.service, source) + times(amount, terms.handling)
        # A truck under way goes home rather than split what may not be split, or stay out too long.
        would_split = ~terms.split & (amount < jnp.minimum(left, short))
        would_overstay = clock + road(shape, problem, site, home).ticks(vehicle.pace) > vehicle.longest
        calls = ~is_exhausted & (is_new | ~(would_split | would_overstay))
        amount *= calls
        cost = calls * (is_new * vehicle.fixed_cost + leg_cost(shape, terms, vehicle, way, truck.load))
        truck = choose(calls, truck._replace(site=site, load=truck.load + amount, clock=clock), truck)

        returns = (truck.load > 0) & (~calls | (truck.load == vehicle.capacity) | (amount == short))
        back = road(shape, problem, truck.site, home)
        duration = returns * (truck.clock + back.ticks(vehicle.pace))
        is_misplaced = (vehicle.home != NOBODY) & (vehicle.home != dock)
        tally = Tally(
            state.tally.cost + cost + returns * leg_cost(shape, terms, vehicle, back, truck.load),
            state.tally.overload + times(short, is_exhausted),
            state.tally.time_warp + excess(duration, jnp.where(returns, vehicle.longest, NEVER)),
            state.tally.violations + calls * way.is_missing + returns * (back.is_missing + is_misplaced),
        )
        visit = Visits(jnp.where(calls, truck.number, NOBODY), truck.vehicle, job, at(order, source))
        return _Collection(
            state.turn + 1,
            masked_put(state.short, job, jnp.where(is_exhausted, 0, short - amount)),
            masked_put(state.left, source, jnp.where(calls & ~terms.split, 0, left - amount)),
            state.used + returns * (jnp.arange(shape.truck_types) == truck.vehicle),
            masked_put(state.longest, dock, jnp.maximum(at(state.longest, dock), duration)),
            truck._replace(load=jnp.where(returns, 0, truck.load)),
            tally,
            state.visits
            and Visits(*(masked_put(column, state.turn, value) for column, value in zip(state.visits, visit))),
        )

    zero, nothing = jnp.int32(0), jnp.float32(0)
    start = _Collection(
        zero, need.reshape(-1), offers.supply, 0 * trucks.available, jnp.zeros(shape.docks),
        _Truck(first_truck, zero, zero, zero, nothing), Tally(*[nothing] * 4),
        Visits(*[jnp.full(most_turns, NOBODY)] * 4) if keep_visits else None,
    )  # fmt: skip
    return repeat_while(
        lambda state: jnp.any(state.short > 0) & (state.turn < most_turns), call_at_next_supplier, start, most_turns
    )


def _best_filled(problem: Problem, used: Array, dock: Array, short: Array) -> Array:
    """The smallest truck that takes all that is `short`, or else the largest."""
    trucks = problem.trucks
    misfit = jnp.where(trucks.capacity >= short, 1 - short / trucks.capacity, 2 - trucks.capacity / short)
    misfit += _SWITCHED_OFF * (trucks.available == 0)  # or padding
    misfit += _NONE_LEFT * (used >= trucks.available)
    return argmin(misfit + _OTHER_DOCK * ((trucks.home != NOBODY) & (trucks.home != dock)))
