"""What is known of each consignment before its truck is driven, and what its way across the docks costs and breaks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.batch.pricing.driving import Breaches, count, no_breaches, place_in_tour, with_more
from jaxroute.search.batch.pricing.pauses import beyond
from jaxroute.search.batch.pricing.routes import Routes, is_within
from jaxroute.search.batch.tables import Customers, Tables, Terms, exact, looked_up
from jaxroute.search.kernel import NEVER, NOBODY, add, at, excess, put, repeat, row


class Onward(NamedTuple):
    """[N] How each customer's goods go on."""

    trunk: Array
    tour: Array  # whose first trip has them, unless they take a trunk; or NOBODY
    cost: Array  # of the trunks
    breaches: Breaches


class Brought(NamedTuple):
    """[N] How they came."""

    truck: Array  # its row, or NOBODY
    times: Array  # that they were collected


def onward_of(tables: Tables, terms: Terms, routes: Routes, loads: Array, deliveries: Array) -> Onward:
    """From the first so many rows of each."""
    trunks, nobody = exact(tables.trunks), jnp.full(len(tables.customers.site), NOBODY, jnp.int32)

    def with_load(number: Array, so_far: tuple[Array, ...]) -> tuple[Array, ...]:
        trunk, size = row(routes.trunks, number)

        def with_goods(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            place, taken, carried, tonnes, space, twice, unknown = state
            name = at(routes.trunk_stops.customer, place)
            customer, is_known = looked_up(tables.customers, name), is_within(name, 0, terms.customers)
            loaded = add(carried, trunk, 1), add(tonnes, trunk, customer.load), add(space, trunk, customer.space)
            return place + 1, put(taken, name, trunk), *loaded, twice + (at(taken, name) != NOBODY), unknown | ~is_known

        return repeat(size, with_goods, so_far)

    empty = jnp.zeros_like(trunks.cost), jnp.zeros_like(trunks.cost), jnp.zeros_like(trunks.space)
    start: tuple[Array, ...] = jnp.int32(0), nobody, *empty, jnp.float64(0), jnp.bool_(False)
    _, taken, carried, tonnes, space, twice, is_unknown = repeat(loads, with_load, start)
    breaches = with_more(
        no_breaches(),
        malformed=is_unknown,
        supply=twice,
        capacity=jnp.sum(beyond(tonnes, trunks.capacity)),
        space=jnp.sum(beyond(space, trunks.space)),
    )
    tours = _first_trips(routes, deliveries * jnp.any(routes.pickups.tour != NOBODY), nobody)
    return Onward(taken, jnp.where(taken == NOBODY, tours, NOBODY), jnp.sum((carried > 0) * trunks.cost), breaches)


def _first_trips(routes: Routes, rows: Array, nobody: Array) -> Array:
    def with_route(number: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        (first, tours), size, tour = so_far, at(routes.deliveries.size, number), at(routes.deliveries.tour, number)
        stops = size * (place_in_tour(routes.deliveries, number)[0] == NOBODY)
        tours = repeat(stops, lambda turn, old: put(old, at(routes.delivery_stops.customer, first + turn), tour), tours)
        return first + size, tours

    return repeat(rows, with_route, (jnp.int32(0), nobody))[1]


class Crossing(NamedTuple):
    ready: Array
    cost: Array
    late: Array  # for its trunk
    is_astray: Array


def crossing_of(
    tables: Tables, terms: Terms, routes: Routes, customer: Customers, truck: Array, done: Array, taken: Array,
    dock: Array, door: Array,
) -> Crossing:  # fmt: skip
    """Of goods that come off a `truck`, which is `done` then; take a trunk, or NOBODY; and leave by a door."""
    trunk, first_dock = looked_up(tables.trunks, taken), at(routes.pickups.dock, truck)
    first, last, is_direct = looked_up(tables.docks, first_dock), looked_up(tables.docks, dock), taken == NOBODY
    straight = last.width + last.door_spacing * jnp.abs(at(routes.pickups.door, truck) - door)
    metres = jnp.where(is_direct, straight, looked_up(tables.docks.width, trunk.start) + last.width)
    by_weight = jnp.maximum(jnp.ceil((customer.load - TOLERANCE) / terms.forklift_capacity), customer.load > 0)
    trips = jnp.where(terms.forklift_capacity > NEVER / 2, 1, by_weight)
    return Crossing(
        ready=jnp.where(is_direct, done, trunk.arrives) + last.transfer_time,
        cost=trips * (jnp.where(is_direct, 1, 2) * terms.forklift_trip + terms.forklift_metre * metres),
        late=~is_direct * beyond(done + first.transfer_time, trunk.departs),
        is_astray=jnp.where(is_direct, first_dock != dock, (trunk.start != first_dock) | (trunk.end != dock)),
    )


def mismatches(tables: Tables, terms: Terms, routes: Routes, onward: Onward, brought: Brought, visits: Array) -> Array:
    """Consignments that are not collected, once, exactly if they are delivered; and goods on a trunk uncollected."""
    is_due = (jnp.arange(visits.size) < terms.customers) & (tables.customers.supplier != NOBODY) & (visits > 0)
    is_collected = brought.times > 0
    is_past = is_collected & at(routes.have_begun("pickups"), brought.truck)  # then they may stay at the dock
    return count(
        (is_due != is_collected) & ~is_past, excess(brought.times, 1), (onward.trunk != NOBODY) & ~is_collected
    )
