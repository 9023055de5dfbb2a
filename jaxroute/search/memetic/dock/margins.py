"""How a vehicle's margin grows as it drives and serves, and shrinks where it waits."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import excess, times
from jaxroute.search.problem.arrays import Margins


class Margin(NamedTuple):
    """Independent delays add up in their squares, and those of a slow day add up as they are."""

    ticks: Array  # in all
    of_the_day: Array

    @staticmethod
    def at_first(ticks: Array) -> "Margin":
        """For what the vehicle inherits at its dock."""
        return Margin(ticks, jnp.zeros_like(ticks))

    def after_driving(self, margins: Margins, ticks: Array) -> "Margin":
        """For so long, on one leg."""
        own, more = times(ticks, margins.travel), times(ticks, margins.day)
        squares = times(self.ticks, self.ticks) + times(own, own) + times(more, more + 2 * self.of_the_day)
        return Margin(jnp.round(jnp.sqrt(squares)), self.of_the_day + more)

    def after_serving(self, ticks: Array) -> "Margin":
        """Where the service alone would need so many."""
        return self._replace(ticks=jnp.round(jnp.sqrt(times(self.ticks, self.ticks) + times(ticks, ticks))))

    def after_waiting(self, ticks: Array) -> "Margin":
        """A vehicle that is delayed by less still leaves in time."""
        left = excess(self.ticks, ticks)
        return Margin(left, jnp.minimum(self.of_the_day, left))
