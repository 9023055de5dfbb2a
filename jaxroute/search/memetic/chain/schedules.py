"""How the temperature and the penalties change over a run. Optax is imported only when a program is traced."""

import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import times
from jaxroute.search.memetic.chain.scoring import Score
from jaxroute.search.memetic.settings import Excesses, Operators, Settings
from jaxroute.search.problem.units import HOP
from jaxroute.search.protocol import Moment

QUENCH_FROM, QUENCH = 0.93, 0.1
STRICTNESS = 100.0  # how far the penalties may stray from fair, either way
_LEAST_SOFTNESS = 1e-12
_PARTS = 64  # in which stiffness raises a penalty
_RATE_PARTS = 2.0**23  # the finest by which a factor can differ from 1
_HASTE = 3  # how many times faster a lost chain raises its penalties
_STUCK_FROM = 3.0  # times the fair penalty


def temperature_at(settings: Settings, heat: Array, progress: Array) -> Array:
    """It falls geometrically, and in the end by another factor of ten, to polish what has been found."""
    import optax

    hottest = jnp.maximum(settings.first_temperature * heat, settings.last_temperature)
    cooling = optax.linear_schedule(0, jnp.log(settings.last_temperature / hottest), 1)
    quench = optax.exponential_decay(1, 1, QUENCH, end_value=QUENCH)
    cooled = times(hottest, jnp.exp(cooling(progress / QUENCH_FROM)))
    return times(cooled, quench((progress - QUENCH_FROM) / (1 - QUENCH_FROM)))


def own_temperature_at(operators: Operators, heat: Array, moment: Moment) -> Array:
    """By a user's schedule, which counts in generations and gives hops."""
    assert operators.temperature is not None
    count = (moment.progress * operators.generations).astype(jnp.int32) if operators.generations else moment.generation
    hops = jnp.asarray(operators.temperature(count), jnp.float32)
    return times(jnp.where(hops > 0, hops, 0), HOP * jnp.minimum(heat, 1))


def softness_at(settings: Settings, progress: Array) -> tuple[Array, Array]:
    """Of trucks, and of forklift trips: see `Prices`."""
    import optax

    share = optax.linear_schedule(1, 0, 1)(progress / settings.softness_ends)
    trucks, forklifts = (
        jnp.maximum(first * share, _LEAST_SOFTNESS) for first in (settings.truck_softness, settings.forklift_softness)
    )
    return trucks, forklifts


def generosity_at(settings: Settings, progress: Array) -> Array:
    """The share by which skip costs count for more: see `Prices`."""
    if settings.skipping is None:
        return jnp.float32(0)
    return jnp.where(progress < settings.skipping.generosity_ends, settings.skipping.generosity, 0)


def adaptation_at(settings: Settings, generation: Array) -> Array:
    """Once the penalties have found their level, those of a large plan change ever more slowly.

    Else they would soar whenever one route of hundreds awaits its repair, and so shake up all the others.
    """
    return jnp.maximum(
        settings.adaptation * jnp.minimum(settings.settling / (generation + 1), 1), settings.last_adaptation
    )


def adapted(settings: Settings, rate: Array, weights: Excesses, offenders: Excesses, is_lost: Array) -> Excesses:
    """Raise the penalty on a limit while it is exceeded, and lower it while it is kept.

    A chain that `is_lost` has yet to find a feasible plan.
    """
    rate, share = jnp.where(is_lost, settings.adaptation, rate) * _RATE_PARTS, settings.feasible_share
    tightening = 1 + times(rate, jnp.where(is_lost, _HASTE * share, share)) * (1 / _RATE_PARTS)
    loosening = 1 - times(rate, 1 - share) * (1 / _RATE_PARTS)

    def adapt(weight: Array, count: Array, lowest: Array, highest: Array) -> Array:
        return jnp.clip(weight * jnp.where(count > 0, tightening, loosening), lowest, highest)

    return Excesses(*map(adapt, weights, offenders, settings.lowest_penalties, settings.highest_penalties))


def stiffened(settings: Settings, weights: Excesses, excesses: Excesses) -> Excesses:
    """The more overload there is, the dearer it gets. Else a low penalty lets whole routes collapse into the others."""
    factor = 1 + times(excesses.overload, _PARTS * settings.stiffness) * (1 / _PARTS)
    return weights._replace(overload=weights.overload * factor)


def reheating(settings: Settings, weights: Excesses, routes: Score) -> Array:
    """A temperature for a lost chain that is stuck with one overloaded route, or a few.

    A high penalty freezes it, and under a low one the overload pays. So the temperature rises with the penalty.
    """
    is_stuck = weights.overload > _STUCK_FROM * settings.fair_penalties.overload
    share = settings.reheating / jnp.maximum(routes.offenders.overload, 1) ** 2
    return is_stuck * times(routes.excesses.overload * weights.overload, share)
