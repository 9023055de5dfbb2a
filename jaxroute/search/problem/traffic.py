"""Traffic as the kernels see it. A vehicle's *progress* is what it would have covered by some moment, at its speed."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.search.kernel import NEVER, at, excess, sum_of_rows, times


class Traffic(NamedTuple):
    """[periods] In each, progress is a straight line in time. The first has no start, and padding never starts."""

    starts: Array
    progress: Array  # at its start
    factor: Array
    offset: Array  # its line's progress at moment 0

    def duration(self, leave: Array, drive: Array) -> Array:
        """Of a `drive` at full speed that begins then."""
        progress = self._progress_by(leave) + drive
        period = _count(self.progress[1:], progress)
        arrive = _product(progress - at(self.offset, period), 1 / at(self.factor, period))
        return jnp.where(drive > 0, excess(arrive, leave), 0)

    def covered(self, leave: Array, duration: Array) -> Array:
        """What is done in this time, of a drive at full speed."""
        return self._progress_by(leave + duration) - self._progress_by(leave)

    def _progress_by(self, moment: Array) -> Array:
        period = _count(self.starts[1:], moment)
        return at(self.offset, period) + _product(moment, at(self.factor, period))


def _count(edges: Array, values: Array) -> Array:
    """Of the edges that each value has reached."""
    return sum_of_rows((edges.reshape(-1, *[1] * jnp.ndim(values)) <= values).astype(jnp.int32))


def _product(value: Array, factor: Array) -> Array:
    """Ticks stay whole."""
    return times(value, factor) if factor.dtype == jnp.float32 else value * factor


def traffic_of(instance: Instance, periods: int, origin: float = 0, ticks: float = 1) -> Any:
    """In float64, with room for so many `periods` after the first; None for none. Time may count from any `origin`."""
    if not periods:
        return None
    starts = ticks * (np.array([own.starts for own in instance.network.traffic]) - origin)
    factor = np.array([1, *(own.speed_factor for own in instance.network.traffic)], float)
    offset = np.cumsum([0, *(starts * (factor[:-1] - factor[1:]))])
    offset -= offset[np.sum(starts <= 0)]  # so that the numbers are smallest around the origin
    columns = np.r_[-NEVER, starts], np.r_[-NEVER, offset[1:] + factor[1:] * starts], factor, offset
    padding = 0, periods - starts.size
    return Traffic._make(np.pad(own, padding, constant_values=fill) for own, fill in zip(columns, (NEVER, NEVER, 1, 0)))
