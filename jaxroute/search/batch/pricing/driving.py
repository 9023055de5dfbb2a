"""What pickups and deliveries have in common: legs, their cost, and the limits of a vehicle's day."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.batch.pricing.routes import Deliveries
from jaxroute.search.batch.score import RULES
from jaxroute.search.batch.tables import Tables, Terms, Vehicles, looked_up
from jaxroute.search.kernel import NEVER, NOBODY, at

_KG, _METRES = 1000, 1000  # in a tonne, and in a km

Breaches = dict[str, Any]  # by rule


def no_breaches() -> Breaches:
    return dict.fromkeys(RULES, jnp.float64(0))


def with_more(breaches: Breaches, **more: Any) -> Breaches:
    """A truth counts as 1."""
    return breaches | {rule: breaches[rule] + amount for rule, amount in more.items()}


def count(*truths: Array) -> Array:
    return sum(jnp.sum(truth, dtype=jnp.float64) for truth in truths)  # type: ignore[return-value]


def beyond(value: Array, limit: Any) -> Array:
    """By how much, if that is more than the model's tolerance."""
    return jnp.where(value - limit > TOLERANCE, value - limit, 0)


class Drive(NamedTuple):
    """A route so far."""

    site: Array
    clock: Array
    load: Array
    km: Array
    kilojoules: Array
    missing_roads: Array
    barred_sites: Array

    @staticmethod
    def leaving(dock: Array, clock: Array, load: Array) -> "Drive":
        """At its start."""
        return Drive(dock, clock, load, *[jnp.float64(0)] * 4)

    def cost(self, terms: Terms, vehicle: Vehicles) -> Array:
        """Of its distance and its fuel."""
        return vehicle.distance_cost * self.km + terms.kilojoule_cost * self.kilojoules


def driven(tables: Tables, terms: Terms, vehicle: Vehicles, drive: Drive, site: Array) -> Drive:
    """On arrival at the next site. A missing road has no length."""
    cell = drive.site * len(tables.elevation) + site
    km, given = looked_up((tables.distance, tables.duration), cell)
    minutes = km * vehicle.pace if given is None else jnp.where(terms.has_durations, given, km * vehicle.pace)
    is_missing = km > NEVER / 2
    km, minutes = jnp.where(is_missing, 0, km), jnp.where(is_missing, 0, minutes)
    rise = looked_up(tables.elevation, site) - looked_up(tables.elevation, drive.site)
    rise = jnp.clip(rise / _METRES, -km, km)
    climbing_and_rolling = terms.gravity * (rise + terms.rolling_resistance * jnp.sqrt((km - rise) * (km + rise)))
    pull = jnp.maximum(terms.acceleration * km + climbing_and_rolling, 0)
    return drive._replace(
        site=site,
        clock=drive.clock + minutes,
        km=drive.km + km,
        kilojoules=drive.kilojoules + _KG * (vehicle.curb_weight + drive.load) * pull + vehicle.drag * km,
        missing_roads=drive.missing_roads + is_missing,
    )


def is_barred(tables: Tables, kind: Array, site: Array) -> Array:
    """1 where a type of vehicle lacks a skill."""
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


def with_tour(breaches: Breaches, vehicle: Vehicles, tour: Tour, is_whole: Any = True) -> Breaches:
    """With the limits of a vehicle's day, once that `is_whole`."""
    limits = (tour.km, vehicle.max_distance), (tour.stops, vehicle.max_stops), (tour.trips, vehicle.trips)
    is_away = (vehicle.home != NOBODY) & ((tour.start != vehicle.home) | (tour.end != vehicle.home))
    return with_more(
        breaches,
        time=is_whole * beyond(tour.arrive - tour.depart, vehicle.max_duration),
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
