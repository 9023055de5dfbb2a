"""What the routes in the subproblem ask of their doors, before the queue settles who leaves when."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, at
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import Clocks, loading_ticks, released, soonest_clocks
from jaxroute.search.memetic.rules.timing.departure import with_cheapest_departures
from jaxroute.search.memetic.rules.timing.notes import shift_of
from jaxroute.search.memetic.solution.arrays import Loading
from jaxroute.search.memetic.solution.subproblem import route_ids_of
from jaxroute.search.memetic.solution.tours import most_over
from jaxroute.search.problem.arrays import UNUSED

# Of the steps. A request or a place that a route had may have been making room for others, so it is often kept.
_NEW_REQUEST_SHARE, _NEW_PLACE_SHARE = 0.5, 0.15


def requests(rule: Rule, routing: Routing, is_settled: Array, rng: Rng) -> Loading:
    """[R] Requested departures and places in the queues follow the routes, unless a move or a plan has settled them."""
    routes, tours = routing.sub.routes, routing.legs.tours
    loading, clocks = routes.loading, soonest_clocks(rule, routing, minds_queue=rng.chance(0.5))
    reload = at(rule.problem.fleet.reload, routes.vehicle) if tours else 0
    loading = loading._replace(
        busy=clocks.whole.busy + reload,
        released=released(rule, routing.sub),
        free_from=clocks.whole.low + reload if tours else UNUSED,
    )
    is_changed = loading.busy != routes.loading.busy
    is_changed = jnp.any(tours.all & is_changed, axis=1) if tours else is_changed
    requests_anew = (routes.loading.busy == NOBODY) | (is_changed & ~is_settled & rng.chance(_NEW_REQUEST_SHARE))
    requested = jnp.where(requests_anew, cheapest_requests(rule, routing, clocks), loading.requested)
    loading = loading._replace(
        requested=jnp.minimum(requested, rule.problem.pins.of(route_ids_of(routing.sub)).departs)
    )
    wanted = jnp.maximum(clocks.ready, loading.requested)

    wanted -= loading_ticks(rule.problem, routes) * rng.chance(0.5)  # then it goes before one that is being loaded
    place = jnp.where(is_changed & rng.chance(_NEW_PLACE_SHARE), wanted, jnp.maximum(loading.depart, wanted))
    place = jnp.where(is_settled, loading.depart, place)
    if tours:  # a trip that came before an earlier one of its tour would wait for ever
        turn = jnp.sum(tours.earlier, axis=1)
        place = jnp.maximum(place, most_over(tours.earlier, place - turn) + turn)
    return loading._replace(depart=place)


def cheapest_requests(rule: Rule, routing: Routing, clocks: Clocks) -> Array:
    """[R] The soonest departure that costs least with the door to itself; long ago for as soon as it can."""
    terms, routes, tours = rule.problem.terms, routing.sub.routes, routing.legs.tours
    timed = with_cheapest_departures(rule, routing, clocks, is_exact=True)
    shift = shift_of(rule, routing, timed)
    is_waiting_dear = (terms.early_cost > 0) | (at(rule.problem.fleet.wage, routes.vehicle) > 0)
    late_enough = jnp.minimum(shift.start_by, shift.finish - jnp.where(is_waiting_dear, shift.busy, shift.longest))
    depart = jnp.maximum(timed.depart, jnp.where(tours.is_first, late_enough, -NEVER) if tours else late_enough)
    return jnp.where(terms.flexible & (depart > clocks.ready), depart, -NEVER)
