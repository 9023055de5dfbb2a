"""Puts the waiting customers back on the bench, one by one, each where the rules expect it to cost least."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import (
    NEVER,
    NOBODY,
    Dice,
    add,
    argmin,
    at,
    copied_row,
    interleaved,
    picked,
    put,
    put_row,
    repeat,
    row,
    sum_of_given,
    when,
)
from jaxroute.search.memetic.bench import Bench, legs_of, with_sizes
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.routes import rules_for
from jaxroute.search.memetic.routes.rule import Detour, Insertion, Notes, Scene
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution import Vans, Yard
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.problem.pricing import road

BLINK = 64  # one place in this many is overlooked, which varies the outcome


class _Slots(NamedTuple):
    """[L] A new leg takes the next free slot, so that no other has to move."""

    stop: Array
    route: Array
    order: Array  # the slot that it will have in the end
    origin: Array
    destination: Array
    km: Array
    is_one_way: Array = UNUSED  # 1 for the last leg of an open route, which isn't driven


class _Placing(NamedTuple):
    slots: _Slots
    vans: Vans
    notes: list[Notes]
    is_left_out: Array = UNUSED  # [MOST_REMOVED]


def recreated(
    context: Context,
    bench: Bench,
    yard: Yard,
    queue: Queue,
    bids: Array | None,
    forced: Array,
    may_refit: Callable[[Vans], Array],
    dice: Dice,
) -> tuple[Bench, Array]:
    """Also gives who is left out, as its place would cost more than its bid.

    The first customer goes to the route `forced`, unless that is NOBODY.
    """
    shape, rules, legs, used = context.shape, rules_for(context), legs_of(context, bench), bench.slots_used
    places, routes, breach_price = jnp.arange(shape.stops), jnp.arange(shape.routes), context.settings.breach_price
    blinked = dice.below(BLINK, jnp.arange(MOST_REMOVED))
    fixed = bench.vans  # the loop carries only what changes

    def place_next(turn: Array, state: _Placing) -> _Placing:
        slots, notes, customer = state.slots, state.notes, at(queue.customers, turn)
        new = used + turn if bids is None else used + turn - jnp.sum(state.is_left_out)
        vans = fixed._replace(size=state.vans.size, load=state.vans.load, cargo=state.vans.cargo)
        detours = _detour(context, slots, customer)
        tolls = [rule.toll(own.routes, vans, detours.customer) for rule, own in zip(rules, notes)]
        toll = sum_of_given([*tolls, jnp.where((routes == forced) & (turn == 0), -2 * breach_price, 0)])
        estimates = (rule.estimate(own.legs, detours) for rule, own in zip(rules, notes))
        costs = sum_of_given([picked(toll, slots.route), *estimates])
        blinks = (places + at(blinked, turn)) & (BLINK - 1) == 0
        costs = jnp.where(places < new, costs + blinks * (breach_price / 2), NEVER)
        old = argmin(costs)
        if bids is None:
            return inserted(state, vans, customer, old, new)
        is_too_dear = at(costs, old) > at(bids, turn)
        state = state._replace(is_left_out=put(state.is_left_out, turn, is_too_dear))
        return when(~is_too_dear, lambda state: inserted(state, vans, customer, old, new), state)

    def inserted(state: _Placing, vans: Vans, customer: Array, old: Array, new: Array) -> _Placing:
        slots, notes = state.slots, state.notes
        leg, leg_notes = copied_row((slots, [own.legs for own in notes]), old)
        detour, is_mate = _detour(context, leg, customer), slots.route == leg.route
        is_later = slots.order > leg.order
        insertion = Insertion(detour, leg.route, old, new, is_mate & ~is_later, is_mate & is_later)
        notes = [
            rule.insert(own._replace(legs=put_row(own.legs, new, split)), split, vans, insertion)
            for rule, own, split in zip(rules, notes, leg_notes)
        ]
        slots = slots._replace(
            order=slots.order + is_later,
            destination=put(slots.destination, old, customer),
            km=put(slots.km, old, detour.there.km),
        )
        if slots.is_one_way is not None:
            slots = slots._replace(is_one_way=put(slots.is_one_way, old, 0))
        onward = leg._replace(stop=customer, order=leg.order + 1, origin=customer, km=detour.onward.km)
        return state._replace(
            slots=put_row(slots, new, onward), vans=_loaded(state.vans, leg.route, detour), notes=notes
        )

    slots = _Slots(bench.stop, bench.route, places, legs.origin, legs.destination, legs.way.km)
    if shape.features.open_routes:
        slots = slots._replace(is_one_way=(legs.is_last & at(legs.is_one_way, bench.route)).astype(jnp.int32))
    notes = [rule.survey(Scene(bench, legs, yard)) for rule in rules]
    loads = fixed._replace(vehicle=UNUSED, start=UNUSED, end=UNUSED, door=UNUSED, links=UNUSED, loading=UNUSED)
    start = _Placing(slots, loads, notes, UNUSED if bids is None else jnp.zeros(MOST_REMOVED, jnp.int32))
    slots, loads, notes, is_left_out = repeat(queue.size, place_next, start, MOST_REMOVED)
    vans = fixed._replace(size=loads.size, load=loads.load, cargo=loads.cargo)
    objections = [costs for rule, own in zip(rules, notes) if (costs := rule.objection(own.routes, vans)) is not None]
    for rule, own in zip(rules, notes):
        vans = rule.finish(own.routes, vans, may_refit(vans), objections)
    placed = queue.size if bids is None else queue.size - jnp.sum(is_left_out)
    targets = at(slots.order, used + jnp.arange(MOST_REMOVED))
    stop, route = row((slots.stop, slots.route), interleaved(shape.stops, targets, used, placed))
    is_free = places >= used + placed
    stop, route = jnp.where(is_free, NOBODY, stop), jnp.where(is_free, shape.routes - 1, route)
    return with_sizes(Bench(stop, route, vans, bench.head), vans.size), is_left_out


def _detour(context: Context, legs: _Slots, customer: Array) -> Detour:
    shape, problem = context.shape, context.problem
    # One row of the matrix is far kinder to the cache than a column.
    there = road(shape, problem, *((legs.origin, customer) if shape.features.asymmetric else (customer, legs.origin)))
    destination = (
        legs.destination if legs.is_one_way is None else jnp.where(legs.is_one_way, customer, legs.destination)
    )
    onward = road(shape, problem, customer, destination)
    is_opening = (legs.origin >= shape.customers) & (legs.destination >= shape.customers)
    return Detour(row(problem.customers, customer), there, onward, there.km + onward.km - legs.km, is_opening)


def _loaded(vans: Vans, route: Array, detour: Detour) -> Vans:
    cargo = None if vans.cargo is None else add(vans.cargo, route, detour.customer.demand)
    return vans._replace(size=add(vans.size, route, 1), load=add(vans.load, route, detour.customer.load), cargo=cargo)
