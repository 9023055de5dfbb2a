"""Time at the wheel: traffic, and the rests that fall due. The search counts it in ticks, and all else in minutes."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.limits import MOST_SINGLE_RESTS
from jaxroute.search.kernel import NEVER, choose, excess, repeat_while
from jaxroute.search.problem.traffic import Traffic

_MOST_TURNS = 100 * MOST_SINGLE_RESTS  # or the nonsense in a padded row might never come to an end


class Underway(NamedTuple):
    """One vehicle, or several side by side."""

    now: Array
    to_drive: Array  # of its leg, at full speed
    at_wheel: Array  # since its last rest
    resting: Array  # in all


class Wheel(NamedTuple):
    traffic: Traffic | None
    longest: Any  # that may be driven without a rest; None where nobody rests
    rest: Any
    tolerance: float = 0

    def driven(self, way: Underway, until: Any = None) -> Underway:
        """To the leg's end, or `until` a moment. A rest is taken where one falls due, unless it stops there."""

        def stint(way: Underway) -> tuple[Array, Array]:
            whole = way.to_drive if self.traffic is None else self.traffic.duration(way.now, way.to_drive)
            return whole if until is None else jnp.minimum(whole, excess(until, way.now)), whole

        def is_due(way: Underway, length: Array) -> Array:
            return way.at_wheel + length > self.longest + self.tolerance

        def rested(state: tuple[Underway, tuple[Array, Array], Array]) -> tuple[Underway, tuple[Array, Array], Array]:
            way, (length, _), turns = state
            way = choose(is_due(way, length), self._after_rest(way, NEVER if until is None else until - way.now), way)
            return way, stint(way), turns + 1

        lengths = stint(way)
        if self.longest is not None:
            way, lengths, _ = repeat_while(
                lambda state: jnp.any(is_due(state[0], state[1][0])) & (state[2] < _MOST_TURNS),
                rested,
                (way, lengths, jnp.int32(0)),
            )
        length, whole = lengths
        left = jnp.zeros_like(length) if until is None else jnp.where(length < whole, self._left(way, length), 0)
        return Underway(way.now + length, left, way.at_wheel + length, way.resting)

    def _left(self, way: Underway, length: Array) -> Array:
        return excess(way.to_drive, length if self.traffic is None else self.traffic.covered(way.now, length))

    def _after_rest(self, way: Underway, free: Any) -> Underway:
        """Or after very many, taken as one."""
        fastest = 1 if self.traffic is None else jnp.max(self.traffic.factor)
        ahead = jnp.floor(jnp.minimum(way.to_drive / fastest / self.longest, free / (self.longest + self.rest)))
        rests = jnp.where(ahead > MOST_SINGLE_RESTS, ahead - 1, 1)
        length, resting = rests * self.longest - way.at_wheel, rests * self.rest
        return Underway(
            way.now + length + resting, self._left(way, length), jnp.zeros_like(length), way.resting + resting
        )
