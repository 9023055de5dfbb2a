"""What pickups and deliveries have in common: legs, their cost, and the limits of a vehicle's day."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.batch.pricing.pauses import Driver, after_leg, after_standing, beyond, break_breaches, opened
from jaxroute.search.batch.pricing.routes import Breaks, Deliveries
from jaxroute.search.batch.score import RULES
from jaxroute.search.batch.tables import Tables, Terms, Vehicles, looked_up
from jaxroute.search.kernel import NEVER, NOBODY, at, excess

_KG, _METRES = 1000, 1000  # in a tonne, and in a km

Breaches = dict[str, Any]  # by rule


def no_breaches() -> Breaches:
    return dict.fromkeys(RULES, jnp.float64(0))


def with_more(breaches: Breaches, **more: Any) -> Breaches:
    """A truth counts as 1."""
    return breaches | {rule: breaches[rule] + amount for rule, amount in more.items()}


def count(*truths: Array) -> Array:
    return sum(jnp.sum(truth, dtype=jnp.float64) for truth in truths)  # type: ignore[return-value]


class Drive(NamedTuple):
    """A route so far."""

    site: Array
    clock: Array
    load: Array
    km: Array
    kilojoules: Array
    missing_roads: Array
    barred_sites: Array
    driver: Driver

    @staticmethod
    def leaving(dock: Array, clock: Array, load: Array, driver: Driver) -> "Drive":
        """At its start."""
        return Drive(dock, clock, load, *[jnp.float64(0)] * 4, driver)  # type: ignore[call-arg]

    def cost(self, terms: Terms, vehicle: Vehicles) -> Array:
        """Of its distance and its fuel."""
        return vehicle.distance_cost * self.km + terms.kilojoule_cost * self.kilojoules


def driven(
    tables: Tables, terms: Terms, vehicle: Vehicles, drive: Drive, site: Array, breaks: Breaks | None, leg: Array
) -> Drive:
    """On arrival at the next site, by the route's `leg`: see `after_leg`. A missing road has no length."""
    sites = len(tables.elevation)
    cell = drive.site * sites + site + (vehicle.profile * sites**2 if len(tables.distance) > sites**2 else 0)
    km, given = looked_up((tables.distance, tables.duration), cell)
    minutes = km * vehicle.pace if given is None else jnp.where(vehicle.has_durations > 0, given, km * vehicle.pace)
    is_missing = km > NEVER / 2
    km, minutes = jnp.where(is_missing, 0, km), jnp.where(is_missing, 0, minutes)
    rise = looked_up(tables.elevation, site) - looked_up(tables.elevation, drive.site)
    rise = jnp.clip(rise / _METRES, -km, km)
    climbing_and_rolling = terms.gravity * (rise + terms.rolling_resistance * jnp.sqrt((km - rise) * (km + rise)))
    pull = jnp.maximum(terms.acceleration * km + climbing_and_rolling, 0)
    clock, driver = after_leg(tables, vehicle, drive.clock, drive.driver, minutes * vehicle.time_factor, breaks, leg)
    return drive._replace(
        site=site,
        clock=clock,
        driver=driver,
        km=drive.km + km,
        kilojoules=drive.kilojoules + _KG * (vehicle.curb_weight + drive.load) * pull + vehicle.drag * km,
        missing_roads=drive.missing_roads + is_missing,
    )


def served(
    tables: Tables, terms: Terms, vehicle: Vehicles, before: Drive, drive: Drive, hours: Any, waits: Any
) -> tuple[Drive, Array, Array]:
    """Once it has waited and set up at a site with these `hours`; and the minutes that it is early, and late."""
    arrive = opened(tables, drive.site, drive.clock)
    early, late = excess(hours.earliest, arrive), excess(arrive, hours.latest)
    clock = opened(tables, drive.site, arrive + waits * early)
    driver = after_standing(vehicle, drive.driver, clock - drive.clock)
    if tables.setup is not None:
        clock += ((before.site < terms.docks) | (drive.km > before.km)) * looked_up(tables.setup, drive.site)
    return drive._replace(clock=clock, driver=driver), early, late


def is_barred(tables: Tables, kind: Array, site: Array) -> Array:
    """1 where a type of vehicle lacks a skill, or is not the customer's own."""
    return at(tables.is_barred, kind * len(tables.elevation) + site)


class Tour(NamedTuple):
    """A vehicle's day so far."""

    start: Array
    end: Array
    depart: Array
    arrive: Array
    km: Array
    stops: Array
    trips: Array
    driver: Driver


def with_tour(breaches: Breaches, vehicle: Vehicles, tour: Tour, is_whole: Any = True) -> Breaches:
    """With the limits of a vehicle's day, once that `is_whole`."""
    limits = (tour.km, vehicle.max_distance), (tour.stops, vehicle.max_stops), (tour.trips, vehicle.trips)
    is_away = (vehicle.home != NOBODY) & ((tour.start != vehicle.home) | (tour.end != vehicle.home))
    overtime = beyond(tour.arrive - tour.depart, vehicle.max_duration)
    return with_more(
        breaches,
        time=is_whole * (overtime + break_breaches(vehicle, tour.driver, tour.depart, tour.arrive)),
        limits=is_whole * sum(beyond(*each) for each in limits),
        fleet=is_whole & is_away,
    )


def place_in_tour(every: Deliveries, number: Array) -> tuple[Array, Array]:
    """The trip before this one, or NOBODY; and whether it is the last."""
    numbers, tour = jnp.arange(every.tour.size, dtype=jnp.int32), at(every.tour, number)
    is_fellow = (every.vehicle != NOBODY) & (every.tour == tour) & (tour != NOBODY)
    fellows = jnp.where(is_fellow, numbers, NOBODY)
    return jnp.max(jnp.where(numbers < number, fellows, NOBODY)), jnp.max(fellows) <= number


def first_at_door(dock: Array, door: Array, is_user: Array, number: Array) -> Array:
    """The first user of the same door, which stands for it: a plan may name any door."""
    is_there = is_user & (dock == at(dock, number)) & (door == at(door, number))
    return jnp.min(jnp.where(is_there, jnp.arange(dock.size, dtype=jnp.int32), number))
