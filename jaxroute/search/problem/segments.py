"""Time along a route. Waiting and deadlines merge associatively, so one scan gives the clock at every stop."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import Nodes, Terms
from jaxroute.search.problem.profile import Features


class DurationSegment(NamedTuple):
    """What a stretch of a route does to the clock: it adds `busy`, and then keeps it between `low` and `high`."""

    busy: Array
    low: Any  # where there are deadlines, and else None. This is from waiting
    high: Any  # from deadlines: see `visit`
    start_by: Any  # the latest start that misses no deadline

    def after(self, clock: Array) -> Array:
        """The clock at its end, given that at its start."""
        clock = clock + self.busy
        clock = clock if self.low is None else jnp.maximum(clock, self.low)
        return clock if self.high is None else jnp.minimum(clock, self.high)


def merge(one: DurationSegment, two: DurationSegment) -> DurationSegment:
    """The segment of one and then the other."""
    low = None if one.low is None else two._replace(high=None).after(one.low)
    high = None if one.high is None else two.after(one.high)
    start_by = (
        None if one.start_by is None or two.start_by is None else jnp.minimum(one.start_by, two.start_by - one.busy)
    )
    return DurationSegment(one.busy + two.busy, low, high, start_by)


def segment_of(features: Features, terms: Terms, customer: Nodes, ticks: Array) -> DurationSegment:
    """Of a stop, from arriving there, and of a drive of `ticks` after it."""
    busy = customer.stay + ticks
    if not features.deadlines:
        return DurationSegment(busy, None, None, None)
    return DurationSegment(
        busy, jnp.where(terms.waits, customer.earliest, -NEVER) + busy, customer.deadline + busy, customer.deadline
    )
