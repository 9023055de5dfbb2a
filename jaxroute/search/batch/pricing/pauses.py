"""A driver's clock: breaks, rests, closed periods and traffic. What the tables don't have costs nothing."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.batch.pricing.routes import Breaks
from jaxroute.search.batch.tables import Tables, Vehicles, exact, looked_up
from jaxroute.search.kernel import NOBODY, at, choose
from jaxroute.search.problem.wheel import Underway, Wheel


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
    tables: Tables, vehicle: Vehicles, clock: Array, driver: Any, minutes: Array, breaks: Breaks | None, leg: Array
) -> tuple[Array, Driver]:
    """`leg` is the number of stops before it, or NOBODY where the vehicle stays put."""
    wheel, none = Wheel(exact(tables.traffic), vehicle.max_driving, vehicle.rest, TOLERANCE), jnp.float64(0)
    way = Underway(clock, minutes, driver.at_wheel if driver else none, none)
    for number, after in zip(*breaks) if breaks else ():
        is_here = (number != NOBODY) & (after == leg)
        way, driver = choose(is_here, _after_break(wheel, vehicle, way, driver, number - 1), (way, driver))
    way = wheel.driven(way)
    return way.now, driver and driver._replace(at_wheel=way.at_wheel)


def _after_break(
    wheel: Wheel, vehicle: Vehicles, way: Underway, driver: Driver, place: Array
) -> tuple[Underway, Driver]:
    earliest, latest, length = at(vehicle.breaks, place)
    way = wheel.driven(way, earliest)
    begin, bit = jnp.maximum(way.now, earliest), jnp.int32(1) << place
    faults = driver.faults + beyond(begin, latest) + (driver.taken & bit > 0)
    driver = Driver(way.at_wheel, driver.taken | bit, driver.listed - 1, faults)
    driver = after_standing(vehicle, driver, begin + length - way.now)
    return way._replace(now=begin + length, at_wheel=driver.at_wheel), driver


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
