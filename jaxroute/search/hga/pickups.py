"""Decodes the supplier order into split pickups, and prices them."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.hga.deliveries import Tally
from jaxroute.search.kernel import (
    NEVER,
    NOBODY,
    add,
    argmin,
    at,
    choose,
    each_of,
    excess,
    put,
    put_row,
    repeat_while,
    row,
    smallest,
    times,
    total,
    when,
)
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.pricing import leg_cost, road
from jaxroute.search.problem.shape import Shape

_GENE_SPAN = 2**16
_NONE_LEFT, _OTHER_DOCK, _SWITCHED_OFF = 4, 8, 16  # drawbacks, each worse than all before it


class Visits(NamedTuple):
    """The calls at suppliers, in the order of loading. Only kept when a plan is wanted."""

    truck: Array  # [V] or NOBODY
    vehicle: Array  # [V]
    job: Array  # [V] dock * C + commodity
    offer: Array  # [V]


class Pickups(NamedTuple):
    causes: Array  # all that they depend on: the supplier genes, the inbound door genes and the needs
    tally: Tally
    longest: Array  # [D] the duration of each dock's longest
    visits: Visits | None = None

    @staticmethod
    def unknown(shape: Shape) -> "Pickups":
        """They hold for no chromosome."""
        causes = jnp.full(shape.offers + 2 * shape.docks * shape.commodities, NOBODY, jnp.int32)
        return Pickups(causes, Tally(*jnp.zeros(len(Tally._fields))), jnp.zeros(shape.docks))


class _Truck(NamedTuple):
    """The truck that is on the road."""

    number: Array
    vehicle: Array
    site: Array
    load: Array
    clock: Array


class _Sources(NamedTuple):
    """[supplier genes + 1] The offers in their order, and then one that has nothing."""

    offer: Array
    site: Array
    service: Array
    supply: Array
    following: Array  # the next place with some of the same commodity


class _Collection(NamedTuple):
    turn: Array
    done: Array  # jobs
    brought: Array  # for the present job
    source: Array  # [C] the place at which each commodity is being collected
    taken: Array  # [C] from there
    used: Array  # [K]
    longest: Array  # [D]
    truck: _Truck
    tally: Tally
    visits: Visits | None


def collect(
    shape: Shape, problem: Problem, order: Array, genes: Array, need: Array, known: Pickups | None, keep_visits: bool
) -> Pickups:
    """Empty the suppliers in their `order`, for the docks in the order of their inbound door `genes`."""
    causes = jnp.concatenate([order, genes.ravel(), need.ravel()])

    def afresh(_: object) -> Pickups:
        return Pickups(causes, *_collected(shape, problem, order, genes, need, keep_visits))

    return afresh(None) if known is None else when(jnp.any(causes != known.causes), afresh, known)


def _collected(
    shape: Shape, problem: Problem, order: Array, genes: Array, need: Array, keep_visits: bool
) -> tuple[Tally, Array, Visits | None]:
    # With one type of truck, no commodity's choices bear on another's, so all are collected side by side.
    commodities = np.arange(shape.commodities)
    groups = commodities == commodities[:, None] if shape.truck_types == 1 else commodities[None] >= 0
    most_turns = shape.pickup_stops * (1 + shape.features.durations) * shape.commodities // len(groups)
    # By remainder first: the genes' plain order is taken, as it deals out the doors.
    priority = (lax.rem(genes, problem.terms.num_docks) * _GENE_SPAN + genes).reshape(-1)
    collect_some = partial(_collect, shape, problem, *_sources_in(shape, problem, order), need.reshape(-1), most_turns)

    def collect_group(is_due: Array, first_truck: Array) -> tuple[_Collection, Array]:
        jobs = smallest(priority, is_due, need.size // len(groups))
        visits = Visits(*[jnp.full(most_turns, NOBODY)] * len(Visits._fields)) if keep_visits else None
        end = collect_some(jobs, jnp.sum(is_due), first_truck, visits)
        is_left = (jnp.arange(jobs.size) >= end.done) & (jobs != NOBODY)
        return end, jnp.sum(is_left * at(need.reshape(-1), jobs)) - end.brought

    is_due = ((need > 0) & groups[:, None, :]).reshape(len(groups), -1)
    ends, short = each_of(collect_group, is_due, jnp.arange(len(groups)) * most_turns)
    tally = jax.tree.map(total, ends.tally)
    tally = tally._replace(
        overload=tally.overload + jnp.sum(short),
        violations=tally.violations + jnp.sum(excess(jnp.sum(ends.used, axis=0), problem.trucks.available)),
    )
    return tally, jnp.max(ends.longest, axis=0), jax.tree.map(jnp.ravel, ends.visits)


def _sources_in(shape: Shape, problem: Problem, order: Array) -> tuple[_Sources, Array]:
    """With [C] the first place of each commodity."""
    order = jnp.append(order, 0)
    offers, places, last = row(problem.offers, order), jnp.arange(order.size), order.size - 1
    supply = offers.supply * (places < last)
    commodity = jnp.where(supply > 0, offers.commodity, NOBODY)

    def first_after(goods: Array, place: Any) -> Array:
        return jnp.min(jnp.where((commodity == goods[:, None]) & (places > place), places, last), axis=1)

    sources = _Sources(order, offers.site, offers.service, supply, first_after(commodity, places[:, None]))
    return sources, first_after(jnp.arange(shape.commodities), NOBODY)


def _collect(
    shape: Shape, problem: Problem, sources: _Sources, firsts: Array, need: Array, most_turns: int,
    jobs: Array, count: Array, first_truck: Array, visits: Visits | None,
) -> _Collection:  # fmt: skip
    """A job is one dock's need of one commodity. The first `count` of these are done in turn."""
    trucks, terms = problem.trucks, problem.terms

    def call_at_next_supplier(state: _Collection) -> _Collection:
        job = at(jobs, state.done)
        dock, commodity = lax.div(job, shape.commodities), lax.rem(job, shape.commodities)
        home, short = shape.customers + dock, at(need, job) - state.brought
        place, taken = row((state.source, state.taken), commodity)
        source = row(sources, place)
        left = source.supply - taken

        is_new = state.truck.load == 0
        fresh = _Truck(
            state.truck.number + 1, _best_filled(problem, state.used, dock, short), home, 0 * home, 0.0 * home
        )
        truck = choose(is_new, fresh, state.truck)
        vehicle, way = row(trucks, truck.vehicle), road(shape, problem, truck.site, source.site)
        amount = jnp.minimum(jnp.minimum(left, short), vehicle.capacity - truck.load)
        clock = truck.clock + way.ticks(vehicle.pace) + source.service + times(amount, terms.handling)
        # A truck under way goes home rather than split what may not be split, or stay out too long.
        would_split = ~terms.split & (amount < jnp.minimum(left, short))
        would_overstay = clock + road(shape, problem, source.site, home).ticks(vehicle.pace) > vehicle.longest
        calls = (left > 0) & (is_new | ~(would_split | would_overstay))
        amount *= calls
        cost = calls * (is_new * vehicle.fixed_cost + leg_cost(shape, terms, vehicle, way, truck.load))
        truck = choose(calls, truck._replace(site=source.site, load=truck.load + amount, clock=clock), truck)

        returns = (truck.load > 0) & (~calls | (truck.load == vehicle.capacity) | (amount == short))
        back = road(shape, problem, truck.site, home)
        duration = returns * (truck.clock + back.ticks(vehicle.pace))
        is_misplaced = (vehicle.home != NOBODY) & (vehicle.home != dock)
        tally = Tally(
            state.tally.cost + cost + returns * leg_cost(shape, terms, vehicle, back, truck.load),
            state.tally.overload + times(short, left == 0),
            state.tally.time_warp + excess(duration, jnp.where(returns, vehicle.longest, NEVER)),
            state.tally.missing_roads + calls * way.is_missing + returns * back.is_missing,
            state.tally.violations + returns * is_misplaced,
        )
        visit = Visits(jnp.where(calls, truck.number, NOBODY), truck.vehicle, job, source.offer)
        is_done, is_emptied = (left == 0) | (amount == short), calls & (~terms.split | (amount == left))
        return _Collection(
            state.turn + 1,
            state.done + is_done,
            ~is_done * (state.brought + amount),
            put(state.source, commodity, jnp.where(is_emptied, source.following, place)),
            put(state.taken, commodity, ~is_emptied * (taken + amount)),
            add(state.used, truck.vehicle, returns),
            put(state.longest, dock, jnp.maximum(at(state.longest, dock), duration)),
            truck._replace(load=jnp.where(returns, 0, truck.load)),
            tally,
            state.visits and put_row(state.visits, state.turn, visit),
        )

    zero, nothing = jnp.int32(0), jnp.float32(0)
    start = _Collection(
        zero, zero, zero, firsts, 0 * firsts, 0 * trucks.available, jnp.zeros(shape.docks),
        _Truck(first_truck, zero, zero, zero, nothing), Tally(*[nothing] * len(Tally._fields)), visits,
    )  # fmt: skip
    return repeat_while(
        lambda state: (state.done < count) & (state.turn < most_turns), call_at_next_supplier, start, most_turns
    )


def _best_filled(problem: Problem, used: Array, dock: Array, short: Array) -> Array:
    """The smallest truck that takes all that is `short`, or else the largest."""
    trucks = problem.trucks
    misfit = jnp.where(trucks.capacity >= short, 1 - short / trucks.capacity, 2 - trucks.capacity / short)
    misfit += _SWITCHED_OFF * (trucks.available == 0)  # or padding
    misfit += _NONE_LEFT * (used >= trucks.available)
    return argmin(misfit + _OTHER_DOCK * ((trucks.home != NOBODY) & (trucks.home != dock)))
