"""What the subproblem's routes tell the timetable, and what they ask of it."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER, NOBODY, Rng, shifted, when
from jaxroute.search.memetic.rules.caps import Caps
from jaxroute.search.memetic.rules.rule import Routing, Rule
from jaxroute.search.memetic.rules.timing.clocks import Clocks, soonest_clocks
from jaxroute.search.memetic.rules.timing.requests import cheapest_requests
from jaxroute.search.memetic.settings import Context
from jaxroute.search.memetic.solution.arrays import DockState, Routes, Span
from jaxroute.search.memetic.solution.subproblem import Subproblem, legs_of
from jaxroute.search.memetic.solution.tours import least_over
from jaxroute.search.problem.segments import DurationSegment

# Of the steps. What a changed route had asked for may have been making room for others, so it is often kept.
_NEW_REQUEST_SHARE, _NO_REQUEST_SHARE, _NO_PATIENCE_SHARE = 0.7, 0.4, 0.4


def with_spans(
    side: Context, sub: Subproblem, dock_state: DockState, is_settled: Array, rng: Rng
) -> tuple[Routes, DurationSegment]:
    """The routes, and [L] the clock of each stop. Requests follow changes, unless a plan has settled them."""
    rule, routes = Rule(side), sub.routes
    routing = Routing(sub, legs_of(side, sub), dock_state._replace(ready=side.problem.docks.ready))
    clocks = soonest_clocks(rule, routing)
    reach = jax.tree.map(lambda column: shifted(column, 1), clocks.segment._replace(start_by=None))
    if routing.legs.is_arrival is not None:  # a truck that is there already can't be late
        reach = reach._replace(high=jnp.where(routing.legs.is_arrival, reach.high, -NEVER))
    stops, length = (
        Caps(side).tour_of(routing) if Caps in side.shape.features.rules else (0 * routes.size, 0 * clocks.ready)
    )
    span = Span(clocks.whole, clocks.ready, clocks.closes, _leave_by(rule, sub, clocks, reach), length, stops)

    is_changed = (span.whole.busy != routes.span.whole.busy) & ~is_settled
    is_changed = jnp.any(routing.legs.tours.all & is_changed, axis=1) if routing.legs.tours else is_changed
    requested = jnp.where(is_changed & rng.chance(_NO_REQUEST_SHARE), -NEVER, routes.turn.requested)
    may_wait = ~side.is_pickup & side.problem.terms.flexible & side.problem.ties.minds_waiting
    requested = when(
        may_wait & rng.chance(_NEW_REQUEST_SHARE),
        lambda old: jnp.where(is_changed, cheapest_requests(rule, routing, clocks), old),
        requested,
    )
    patience = jnp.where(is_changed & rng.chance(_NO_PATIENCE_SHARE), 0, routes.turn.patience)
    return routes._replace(span=span, turn=routes.turn._replace(requested=requested, patience=patience)), reach


def _leave_by(rule: Rule, sub: Subproblem, clocks: Clocks, reach: DurationSegment) -> Array:
    if not rule.shape.features.soft_windows:
        return clocks.depart_by
    is_own = (sub.route == jnp.arange(rule.shape.routes)[:, None]) & (sub.stop != NOBODY)
    punctual = least_over(is_own, jnp.maximum(clocks.customer.latest, reach.low) - reach.busy)
    return jnp.minimum(clocks.depart_by, punctual)
