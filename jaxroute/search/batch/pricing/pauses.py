"""A driver's clock: breaks, rests and closed periods. What the tables don't have costs nothing."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.batch.pricing.routes import Breaks
from jaxroute.search.batch.tables import Tables, Vehicles, looked_up
from jaxroute.search.kernel import NOBODY, at, choose, excess


def beyond(value: Array, limit: Any) -> Array:
    """By how much, if that is more than the model's tolerance."""
    return jnp.where(value - limit > TOLERANCE, value - limit, 0)


class Driver(NamedTuple):
    """Of a tour so far."""

    at_wheel: Array  # the minutes since the last rest
    taken: Array  # a bit for each break
    listed: Array  # breaks, less those that had a leg to be taken on
    faults: Array  # the minutes by which breaks began too late, and 1 for each that was taken again


def fresh_driver(vehicle: Vehicles, *shape: int) -> Any:
    """None where no vehicle pauses."""
    if vehicle.max_driving is None and vehicle.breaks is None:
        return None
    return Driver(jnp.zeros(shape), jnp.zeros(shape, jnp.int32), jnp.zeros(shape, jnp.int32), jnp.zeros(shape))


def setting_off(driver: Driver, breaks: Breaks | None) -> Driver:
    """On a route that lists these."""
    return (
        driver._replace(listed=driver.listed + jnp.sum(breaks.number != NOBODY, dtype=jnp.int32)) if breaks else driver
    )


def after_leg(
    vehicle: Vehicles, clock: Array, driver: Driver, minutes: Array, breaks: Breaks | None, leg: Array
) -> tuple[Array, Driver]:
    """`leg` is the number of stops before it, or NOBODY where the vehicle stays put."""
    for number, after in zip(*breaks) if breaks else ():
        is_here = (number != NOBODY) & (after == leg)
        later = _after_break(vehicle, clock, driver, minutes, number - 1)
        clock, driver, minutes = choose(is_here, later, (clock, driver, minutes))
    return _after_driving(vehicle, clock, driver, minutes)


def _after_driving(vehicle: Vehicles, clock: Array, driver: Driver, minutes: Array) -> tuple[Array, Driver]:
    if vehicle.max_driving is None:
        return clock + minutes, driver
    rests = excess(jnp.ceil((driver.at_wheel + minutes - TOLERANCE) / vehicle.max_driving), 1)
    at_wheel = driver.at_wheel + minutes - rests * vehicle.max_driving
    return clock + minutes + rests * vehicle.rest, driver._replace(at_wheel=at_wheel)


def _after_break(
    vehicle: Vehicles, clock: Array, driver: Driver, minutes: Array, place: Array
) -> tuple[Array, Driver, Array]:
    """And the minutes that are left to drive."""
    earliest, latest, length = at(vehicle.breaks, place)
    driven, is_resting = excess(earliest, clock), jnp.bool_(False)
    if vehicle.max_driving is not None:
        cycles, since = jnp.divmod(driver.at_wheel + driven, vehicle.max_driving + vehicle.rest)
        is_resting = (since > vehicle.max_driving + TOLERANCE) | ((cycles > 0) & (since == 0))
        driven = cycles * vehicle.max_driving + jnp.minimum(since, vehicle.max_driving) - driver.at_wheel
    clock, driver = _after_driving(vehicle, clock, driver, jnp.minimum(driven, minutes))
    if vehicle.max_driving is not None:
        rested = clock + vehicle.rest, driver._replace(at_wheel=jnp.float64(0))
        clock, driver = choose(is_resting & (driven < minutes - TOLERANCE), rested, (clock, driver))
    begin, bit = jnp.maximum(clock, earliest), jnp.int32(1) << place
    faults = driver.faults + beyond(begin, latest) + (driver.taken & bit > 0)
    driver = Driver(driver.at_wheel, driver.taken | bit, driver.listed - 1, faults)
    return begin + length, after_standing(vehicle, driver, begin + length - clock), excess(minutes, driven)


def after_standing(vehicle: Vehicles, driver: Driver, minutes: Array) -> Driver:
    if vehicle.max_driving is None:
        return driver
    return driver._replace(at_wheel=jnp.where(minutes >= vehicle.rest - TOLERANCE, 0, driver.at_wheel))


def opened(tables: Tables, site: Array, moment: Array) -> Array:
    """The moment; or if the site is closed then, when it opens again."""
    for start, end in () if tables.closed is None else looked_up(tables.closed, site):
        moment = jnp.where((start + TOLERANCE < moment) & (moment < end), end, moment)
    return moment


def break_breaches(vehicle: Vehicles, driver: Driver, depart: Array, arrive: Array) -> Any:
    """Of a whole tour."""
    if vehicle.breaks is None:
        return 0
    earliest, latest, length = vehicle.breaks.T
    is_missed = (driver.taken >> jnp.arange(len(length), dtype=jnp.int32) & 1 == 0) & (
        beyond(earliest + length, depart) > 0
    )
    return driver.faults + driver.listed + jnp.sum(is_missed * beyond(arrive, latest))
