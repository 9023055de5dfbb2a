"""What the routes on the bench ask of their doors, before the queue settles who leaves when."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Dice, at
from jaxroute.search.memetic.routes.rule import Rule, Scene
from jaxroute.search.memetic.routes.timing.clocks import Clocks, loading_ticks, released, soonest_clocks
from jaxroute.search.memetic.routes.timing.departure import with_cheapest_departures
from jaxroute.search.memetic.routes.timing.notes import shift_of
from jaxroute.search.memetic.solution import Loading
from jaxroute.search.memetic.tours import most_over
from jaxroute.search.problem.arrays import UNUSED

# Of the steps. A wish or a place that a route had may have been making room for others, so it is often kept.
_NEW_WISH_SHARE, _NEW_PLACE_SHARE = 0.5, 0.15


def requests(rule: Rule, scene: Scene, is_settled: Array, dice: Dice) -> Loading:
    """[R] Wishes and places in the queues follow the routes, unless that `is_settled` by a move or an earlier plan."""
    features, vans, tours = rule.shape.features, scene.bench.vans, scene.legs.tours
    loading, clocks = vans.loading, soonest_clocks(rule, scene, minds_queue=dice.chance(0.5))
    reload = at(rule.problem.fleet.reload, vans.vehicle) if tours else 0
    loading = loading._replace(
        busy=clocks.whole.busy + reload,
        released=released(rule, scene.bench) if features.shifts else UNUSED,
        free_from=clocks.whole.low + reload if tours else UNUSED,
    )
    is_changed = loading.busy != vans.loading.busy
    is_changed = jnp.any(tours.all & is_changed, axis=1) if tours else is_changed
    wishes_anew = (vans.loading.busy == NOBODY) | (is_changed & ~is_settled & dice.chance(_NEW_WISH_SHARE))
    loading = loading._replace(wish=jnp.where(wishes_anew, _cheapest(rule, scene, clocks), loading.wish))
    wanted = jnp.maximum(clocks.ready, loading.wish)

    wanted -= loading_ticks(rule.problem, vans) * dice.chance(0.5)  # then it goes before one that is being loaded
    place = jnp.where(is_changed & dice.chance(_NEW_PLACE_SHARE), wanted, jnp.maximum(loading.depart, wanted))
    place = jnp.where(is_settled, loading.depart, place)
    if tours:  # a trip that came before an earlier one of its tour would wait for ever
        turn = jnp.sum(tours.earlier, axis=1)
        place = jnp.maximum(place, most_over(tours.earlier, place - turn) + turn)
    return loading._replace(depart=place)


def _cheapest(rule: Rule, scene: Scene, clocks: Clocks) -> Array:
    """[R] The soonest departure that costs least with the door to itself; long ago for as soon as it can."""
    terms, vans, tours = rule.problem.terms, scene.bench.vans, scene.legs.tours
    timed = with_cheapest_departures(rule, scene, clocks, is_exact=True)
    shift = shift_of(rule, scene, timed)
    is_waiting_dear = (terms.early_cost > 0) | (at(rule.problem.fleet.wage, vans.vehicle) > 0)
    late_enough = jnp.minimum(shift.start_by, shift.finish - jnp.where(is_waiting_dear, shift.busy, shift.longest))
    depart = jnp.maximum(timed.depart, jnp.where(tours.is_first, late_enough, -NEVER) if tours else late_enough)
    return jnp.where(terms.flexible & (depart > clocks.ready), depart, -NEVER)
