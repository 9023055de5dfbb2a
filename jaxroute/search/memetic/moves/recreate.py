"""Puts stops back in the subproblem, one by one, each where the rules expect it to cost least."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxroute.search.kernel import (
    NEVER,
    NOBODY,
    Rng,
    add,
    argmin,
    at,
    choose,
    copied_row,
    picked,
    put,
    put_row,
    repeat_while,
    row,
    sum_of_given,
    when,
)
from jaxroute.search.memetic.moves.collecting import Candidate, Collection, collected, next_candidate
from jaxroute.search.memetic.moves.insertion import Slots, detour_to, in_driving_order, slots_of, split_at
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.rules import rules_for
from jaxroute.search.memetic.rules.rule import Insertion, Notes, Routing
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState, Routes
from jaxroute.search.memetic.solution.subproblem import Subproblem, legs_of, with_sizes
from jaxroute.search.problem.arrays import UNUSED

BLINK = 64  # one place in this many is overlooked, which varies the outcome
_HIGHEST_BID = 0.25  # of the price of a violation, for a visit


class Waiting(NamedTuple):
    """What a recreate has to place: customers, or else what the docks are short of."""

    queue: Queue
    bids: Array | None  # [MOST_REMOVED] a customer whose place would cost more is left out
    collection: Collection | None
    forced: Array  # the route for the first of them, or NOBODY
    may_refit: Callable[[Routes], Array]  # [R] which routes may take another vehicle in the end


class _Loads(NamedTuple):
    """All that an insertion changes of the routes."""

    size: Array
    load: Array
    cargo: Array


class _State(NamedTuple):
    slots: Slots
    loads: _Loads
    notes: list[Notes]
    turn: Array
    turns: Array
    used: Array  # slots
    is_left_out: Array | None  # [MOST_REMOVED]
    collection: Any


def recreated(
    context: Context, sub: Subproblem, dock_state: DockState, waiting: Waiting, rng: Rng
) -> tuple[Subproblem, Array | None]:
    """The subproblem with all that found a place, and [MOST_REMOVED] who in the queue is left out."""
    recreate, (queue, bids, collection, _, may_refit) = _Recreate(context, sub.routes, waiting, rng), waiting
    routing = Routing(sub, legs_of(context, sub), dock_state)
    notes = [rule.prepare(routing) for rule in recreate.rules]
    by_type = recreate.by_type(notes, sub.routes)
    state = _State(
        slots=slots_of(context, sub, routing.legs),
        loads=_Loads(sub.routes.size, sub.routes.load, sub.routes.cargo),
        notes=[rule.with_type_estimates(own, sub.routes, by_type) for rule, own in zip(recreate.rules, notes)],
        turn=jnp.int32(0),
        turns=choose(context.is_pickup, MOST_REMOVED * jnp.any(collection.missing > 0), queue.size)
        if collection
        else queue.size,
        used=sub.slots_used,
        is_left_out=UNUSED if bids is None else jnp.zeros(MOST_REMOVED, jnp.int32),
        collection=collection,
    )
    is_short = isinstance(context.is_pickup, np.bool_)  # a turn that may be on either side is too much code to unroll
    state = repeat_while(lambda state: state.turn < state.turns, recreate.turn, state, MOST_REMOVED, is_short)
    routes = recreate.routes_in(state)
    by_type = recreate.by_type(state.notes, routes)
    for rule, own in zip(recreate.rules, state.notes):
        routes = rule.finish(own.routes, routes, may_refit(routes), by_type)
    stop, route = in_driving_order(context, state.slots, sub.slots_used, state.used)
    stock = state.collection and state.collection.stock
    return with_sizes(Subproblem(stop, route, routes, sub.head, stock), routes.size), state.is_left_out


class _Recreate:
    """What stays fixed from the first insertion to the last."""

    def __init__(self, context: Context, routes: Routes, waiting: Waiting, rng: Rng) -> None:
        self.context, self.rules, self.routes, self.waiting = context, rules_for(context), routes, waiting
        self.blinked, self.key = rng.below(BLINK, jnp.arange(MOST_REMOVED)), rng.bits()

    def routes_in(self, state: _State) -> Routes:
        return self.routes._replace(**state.loads._asdict())

    def by_type(self, notes: list[Notes], routes: Routes) -> list[Array]:
        found = (rule.estimate_by_type(own.routes, routes) for rule, own in zip(self.rules, notes))
        return [costs for costs in found if costs is not None]

    def turn(self, state: _State) -> _State:
        """Places the next customer, or some of the next offer."""
        context, turn, routes, bids = self.context, state.turn, self.routes_in(state), self.waiting.bids
        candidate = Candidate.of(context, at(self.waiting.queue.customers, turn))
        if state.collection:
            rng = Rng(self.key).fork(turn)
            candidate = when(
                context.is_pickup, lambda _: next_candidate(context, state.collection, routes, rng), candidate
            )
        for rule, own in zip(self.rules, state.notes):
            if (seen := rule.on_each_route(own.routes, routes, row(context.problem.nodes, candidate.node))) is not None:
                candidate = candidate._replace(by_route=(seen.release, seen.at_dock))
        costs = self._costs(state, candidate)
        slot, state = argmin(costs), state._replace(turn=turn + 1)
        leg, notes = copied_row((state.slots, [own.legs for own in state.notes]), slot)
        is_placed, amount = True if bids is None else at(costs, slot) <= at(bids, turn), None
        if state.is_left_out is not None:
            state = state._replace(is_left_out=put(state.is_left_out, turn, ~is_placed))
        if state.collection:
            is_placed = choose(
                context.is_pickup, at(costs, slot) <= _HIGHEST_BID * context.settings.violation_price, is_placed
            )
            amount = is_placed * self._in_time(leg, notes, candidate)
            state = self._collected(state, candidate, leg, amount, is_placed)
            is_placed &= ~(context.is_pickup & candidate.is_topping_up(leg.offer))

        def insert(state: _State) -> _State:
            return self._inserted(state, routes, slot, leg, notes, candidate, amount)

        return insert(state) if is_placed is True else when(is_placed, insert, state)

    def _costs(self, state: _State, candidate: Candidate) -> Array:
        """[L] What the rules expect the candidate to add on each leg."""
        context, slots, routes = self.context, state.slots, self.routes_in(state)
        places, violation_price = jnp.arange(context.shape.stops), context.settings.violation_price
        is_forced = (jnp.arange(context.shape.routes) == self.waiting.forced) & (state.turn == 0)
        stop, amounts = row(context.problem.nodes, candidate.node), None
        if state.collection:
            stop, amounts = stop._replace(load=candidate.loads), picked(candidate.loads, slots.route)
        if candidate.by_route is not None:
            stop = stop._replace(release=candidate.by_route[0], at_dock=candidate.by_route[1])
        by_route = [rule.estimate_by_route(own.routes, routes, stop) for rule, own in zip(self.rules, state.notes)]
        estimate_by_route = sum_of_given([*by_route, candidate.charges, jnp.where(is_forced, -2 * violation_price, 0)])
        by_leg = jax.tree.map(lambda column: picked(column, slots.route), candidate.by_route)
        detours = detour_to(context, slots, candidate.node, amounts, by_leg)
        estimates = [rule.estimate(own.legs, detours) for rule, own in zip(self.rules, state.notes)]
        costs = sum_of_given([picked(estimate_by_route, slots.route), *estimates])
        is_open, is_overlooked = places < state.used, (places + at(self.blinked, state.turn)) & (BLINK - 1) == 0
        if state.collection:  # a truck that calls there already is the first choice
            is_top_up = context.is_pickup & candidate.is_topping_up(slots.offer)
            has_room = ~context.is_pickup | (state.used < context.settings.room + context.shape.routes)
            is_open &= is_top_up | (candidate.is_free & has_room)
            costs, is_overlooked = costs - is_top_up, is_overlooked & ~is_top_up
        return jnp.where(is_open, costs + is_overlooked * (violation_price / 2), NEVER)

    def _in_time(self, leg: Slots, notes: list[Any], candidate: Candidate) -> Array:
        """The amount that is handed over. A visit takes less if that keeps its truck within the limits on time."""
        context, terms, amount = self.context, self.context.problem.terms, at(candidate.loads, leg.route)
        detour = detour_to(context, leg, candidate.node, amount, row(candidate.by_route, leg.route))
        overrun = sum_of_given(rule.overrun(own, detour) for rule, own in zip(self.rules, notes))
        if overrun is None:
            return amount
        less = amount - jnp.ceil(jnp.clip(overrun / (terms.handling + 1 / NEVER), 0, amount)).astype(jnp.int32)
        less -= lax.rem(less, terms.load_step)
        return jnp.where(context.is_pickup & (overrun > 0) & (less > 0), less, amount)

    def _collected(self, state: _State, candidate: Candidate, leg: Slots, amount: Array, is_placed: Any) -> _State:
        """With the amount aboard; and on the pickups, no longer at its supplier."""
        context, loads, is_pickup = self.context, state.loads, self.context.is_pickup
        visit, dock = (
            jnp.where(candidate.is_topping_up(leg.offer), leg.stop, candidate.node),
            at(self.routes.start, leg.route),
        )
        collection = when(
            is_pickup, lambda old: collected(context, old, candidate.offer, visit, dock, amount), state.collection
        )
        is_done = is_pickup & ((candidate.offer == NOBODY) | ~jnp.any(collection.missing > 0))
        cargo = jnp.where(is_pickup, amount, is_placed) * at(context.problem.nodes.demand, candidate.node)
        loads = loads._replace(load=add(loads.load, leg.route, amount), cargo=add(loads.cargo, leg.route, cargo))
        return state._replace(loads=loads, collection=collection, turns=jnp.where(is_done, 0, state.turns))

    def _inserted(
        self,
        state: _State,
        routes: Routes,
        old: Array,
        leg: Slots,
        leg_notes: list[Any],
        candidate: Candidate,
        amount: Array | None,
    ) -> _State:
        """`routes` are as they were before this turn."""
        slots, loads, new, node = state.slots, state.loads, state.used, candidate.node
        detour = detour_to(self.context, leg, node, amount, row(candidate.by_route, leg.route))
        is_mate, is_later = slots.route == leg.route, slots.order > leg.order
        insertion = Insertion(detour, leg.route, old, new, is_mate & ~is_later, is_mate & is_later)
        notes = [
            rule.insert(own._replace(legs=put_row(own.legs, new, split)), split, routes, insertion)
            for rule, own, split in zip(self.rules, state.notes, leg_notes)
        ]
        loads = loads._replace(size=add(loads.size, leg.route, 1))
        if amount is None:
            loads = loads._replace(load=add(loads.load, leg.route, detour.customer.load))
        slots = split_at(self.context, slots, old, new, leg, detour, node)
        return state._replace(slots=slots, loads=loads, notes=notes, used=new + 1)
