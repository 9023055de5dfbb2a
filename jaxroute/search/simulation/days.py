"""A block of simulated days. Arrays are [days], or [steps, days]; the clocks are float64, like the checker's."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import erfinv

from jaxroute.model.simulation import LIMITS
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.kernel import NEVER, Rng, excess, put, row
from jaxroute.search.problem.wheel import Underway, Wheel
from jaxroute.search.simulation.steps import Arrays, Step

_TRAVEL, _DAY, _SERVICE, _DEMAND = range(4)  # the kinds of draw
_HALF_A_STEP = 2.0**-24  # of `Rng.uniform`, which keeps a draw off 0 and 1


class Sums(NamedTuple):
    """Over the days."""

    on_time: Array  # [steps]
    late_minutes: Array
    shortage: Array
    broken: Array  # [kinds of limit]


class Block(NamedTuple):
    cost: Array  # that differs from day to day
    arrive: Array  # [steps, days]
    sums: Sums


class _Clocks(NamedTuple):
    arrive: Array  # [steps, days]
    leave: Array  # likewise
    at_wheel: Array  # [vehicles, days]
    way: Underway  # as the next step begins; after a break, with the rest of its leg
    early: Array  # minutes, like the next
    late: Array


class _Draws:
    """Each is a function of the seed, the day and the site, so that all plans meet the same days."""

    def __init__(self, key: Array, days: Array) -> None:
        self._of_days = Rng(key).bits(days)

    def uniform(self, kind: int, site: Array) -> Array:
        return Rng(Rng(self._of_days).bits(4 * site + kind)).uniform() + jnp.float32(_HALF_A_STEP)

    def lognormal(self, kind: int, site: Array, spread: Array) -> Array:
        """With mean 1, and this coefficient of variation."""
        variance = jnp.log1p(spread**2).astype(jnp.float32)
        return jnp.exp(jnp.sqrt(2 * variance) * erfinv(2 * self.uniform(kind, site) - 1) - variance / 2)


@jax.jit
def simulated_days(arrays: Arrays, key: Array, days: Array, count: Array) -> Block:
    """Only the first `count` of the `days` are added up."""
    draws, is_counted, shifts = _Draws(key, days), jnp.arange(days.size) < count, arrays.shifts
    clocks, shortage = _driven(arrays, draws, days.size), _shortage(arrays, draws, days.size)
    wages = jnp.sum(shifts.wage[:, None] * (clocks.leave[shifts.last] - clocks.leave[shifts.first]), axis=0)
    early_price, late_price, shortage_price = arrays.prices
    sums = Sums(
        on_time=_count((clocks.arrive <= arrays.steps.latest[:, None] + TOLERANCE) & is_counted),
        late_minutes=jnp.sum(clocks.late * is_counted),
        shortage=jnp.sum(shortage * is_counted),
        broken=_count(_broken(arrays, clocks) & is_counted),
    )
    cost = wages + early_price * clocks.early + late_price * clocks.late + shortage_price * shortage
    return Block(cost, clocks.arrive, sums)


def _count(truths: Array) -> Array:
    return jnp.sum(truths, axis=-1, dtype=jnp.int32)


def _driven(arrays: Arrays, draws: _Draws, days: int) -> _Clocks:
    travel, day, service = arrays.spreads
    of_the_day = draws.lognormal(_DAY, jnp.int32(0), day)

    def next_step(number: Array, clocks: _Clocks) -> _Clocks:
        step, closed = row((arrays.steps, arrays.closed), number)
        shift = row(arrays.shifts, step.vehicle)
        wheel = Wheel(arrays.traffic, None if arrays.has_rests is None else shift.longest_drive, shift.rest, TOLERANCE)
        minutes = step.minutes * of_the_day * draws.lognormal(_TRAVEL, step.site, travel)
        way = clocks.way._replace(to_drive=clocks.way.to_drive + minutes)
        way = wheel.driven(way, jnp.where(step.is_break, step.earliest, NEVER))
        arrive, start = _served(step, closed, way.now)
        leave = start + step.stay + step.service * draws.lognormal(_SERVICE, step.site, service)
        has_rested = jnp.where(step.is_break, leave, start) - way.now >= shift.rest - TOLERANCE
        return _about_to_begin(
            row(arrays.steps, number + 1),
            _Clocks(
                put(clocks.arrive, number, arrive),
                put(clocks.leave, number, leave),
                put(clocks.at_wheel, step.vehicle, jnp.where(has_rested, 0, way.at_wheel)),
                way,
                clocks.early + step.is_customer * excess(step.earliest, arrive),
                clocks.late + step.is_customer * excess(arrive, step.latest),
            ),
        )

    long_ago, none = jnp.full((arrays.steps.site.size, days), -NEVER), jnp.zeros(days)
    rested, way = jnp.zeros((arrays.shifts.wage.size, days)), Underway(none, none, none, none)
    start = _about_to_begin(row(arrays.steps, 1), _Clocks(long_ago, long_ago, rested, way, none, none))
    return lax.fori_loop(jnp.int32(1), arrays.count, next_step, start)


def _about_to_begin(step: Step, clocks: _Clocks) -> _Clocks:
    """The step before does this, as XLA copies a whole table that one turn first reads and then writes."""
    now = jnp.maximum(jnp.maximum(clocks.leave[step.after], clocks.leave[step.awaited] + step.lag), step.not_before)
    return clocks._replace(way=clocks.way._replace(now=now, at_wheel=clocks.at_wheel[step.vehicle]))


def _served(step: Step, closed: Array, now: Array) -> tuple[Array, Array]:
    """When it counts as arriving, and when its stay starts."""

    def opened(moment: Array) -> Array:
        for start, end in closed:
            moment = jnp.where((start + TOLERANCE < moment) & (moment < end), end, moment)
        return moment

    arrive = opened(now)
    return arrive, jnp.where(step.waits, opened(jnp.maximum(arrive, step.earliest)), arrive)


def _broken(arrays: Arrays, clocks: _Clocks) -> Array:
    """[kinds of limit, days]"""
    limits = jax.tree.map(lambda column: column[:, None], arrays.limits)
    arrive, since = clocks.arrive[arrays.limits.step], clocks.leave[arrays.limits.since]
    is_late = arrive - jnp.where(limits.is_duration, since, 0) > limits.latest + TOLERANCE
    bits = jnp.where(is_late & (since < limits.unless_from - TOLERANCE), 1 << limits.kind, 0)
    return jnp.bitwise_or.reduce(bits, axis=0) >> jnp.arange(len(LIMITS), dtype=jnp.int32)[:, None] & 1 > 0


def _shortage(arrays: Arrays, draws: _Draws, days: int) -> Array:
    """The tonnes that routes lack. What one customer doesn't take is there for the others on its route."""
    if arrays.orders is None:
        return jnp.zeros(days)
    site, low, likely, high, share, planned, _ = (column[:, None] for column in arrays.orders)
    chance, width = draws.uniform(_DEMAND, site), high - low
    rising, falling = jnp.sqrt(chance * width * (likely - low)), jnp.sqrt((1 - chance) * width * (high - likely))
    tonnes = jnp.where(chance * width < likely - low, low + rising, high - falling)
    lacking = jax.ops.segment_sum(share * tonnes - planned, arrays.orders.cargo, site.size)
    return jnp.sum(jnp.where(lacking > TOLERANCE, lacking, 0), axis=0)
