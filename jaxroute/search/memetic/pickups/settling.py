"""Fits each pool's pickups to what the docks need: load the visits there are, then add what is missing."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Dice, at, for_each, repeat_briefly, row, times, total
from jaxroute.search.memetic.pickups.billing import bill_of
from jaxroute.search.memetic.pickups.doors import spread
from jaxroute.search.memetic.pickups.extending import extended
from jaxroute.search.memetic.pickups.loading import Ledger, loaded
from jaxroute.search.memetic.pickups.visits import Pickups, Visits, by_dock
from jaxroute.search.memetic.settings import Context

USUAL_ADDITIONS = 2  # visits, for each pool, in a step that only moves customers
_DROP_SHARE = 0.8


def settled(
    context: Context, pickups: Pickups, need: Array, is_wanted: Array, is_thorough: Array, dice: Dice
) -> Pickups:
    """`need` is [P, jobs]. Only pools whose need has changed are worked on, each without regard to the others."""
    problem, most_visits = context.problem, context.settings.most_visits
    spare_in_all = problem.trucks.available - jnp.sum(pickups.bill.used, axis=0)
    most_tries = jnp.where(is_thorough, 2 * most_visits, USUAL_ADDITIONS)

    def settle(pool: Array, old: Pickups) -> Pickups:
        offers, wanted, draw = row(problem.offers, pool), at(need, pool), dice.fork(pool)
        ledger = loaded(context, offers, _without_a_spare_truck(context, old, wanted, draw), wanted)
        key = draw.bits()  # in parallel `extend` is traced twice, and both copies must roll alike

        def is_short(ledger: Ledger, tries: Array) -> Array:
            has_slot = jnp.sum(ledger.visits.is_live) < most_visits
            return jnp.any(ledger.short > 0) & jnp.any(ledger.left > 0) & has_slot & (tries < most_tries)

        def extend(state: tuple[Ledger, Array, Array]) -> tuple[Ledger, Array, Array]:
            ledger, tries, _ = state
            ledger = extended(context, offers, ledger, spare_in_all + old.bill.used, Dice(key).fork(tries))
            return ledger, tries + 1, is_short(ledger, tries + 1) & at(is_due, pool)

        start = ledger, jnp.int32(0), is_short(ledger, jnp.int32(0)) & at(is_due, pool)
        ledger = repeat_briefly(lambda state: state[2], extend, start, USUAL_ADDITIONS)[0]
        if context.shape.features.mixed:
            ledger = ledger._replace(visits=spread(context, ledger.visits, draw))
        return Pickups(ledger.visits, wanted, bill_of(context, offers, ledger, wanted))

    is_due = is_wanted & jnp.any(pickups.need != need, axis=1)
    return for_each(is_due, settle, pickups)


def _without_a_spare_truck(context: Context, old: Pickups, need: Array, dice: Dice) -> Visits:
    """Where a dock can now do with a truck fewer, mostly try that: loading alone would keep them all on the road."""
    visits, need, former = old.visits, by_dock(context.shape, need), by_dock(context.shape, old.need)
    capacity = times(at(context.problem.trucks.capacity, visits.vehicle), visits.is_last)
    at_dock = total(jnp.where(visits.dock == jnp.arange(need.size)[:, None], capacity, 0), axis=1)
    others = at(at_dock, visits.dock) - capacity
    is_spare = visits.is_last & (others >= at(need, visits.dock)) & (others < at(former, visits.dock))
    slot = dice.among(is_spare)
    is_dropped = (visits.truck == at(visits.truck, slot)) & at(is_spare, slot) & dice.chance(_DROP_SHARE)
    return visits._replace(truck=jnp.where(is_dropped, NOBODY, visits.truck))
