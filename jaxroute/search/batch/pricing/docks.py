"""The forklifts between the two sides, and the rules on doors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.model.values.fields import TOLERANCE
from jaxroute.search.batch.pricing.driving import count, first_at_door
from jaxroute.search.batch.pricing.pauses import beyond
from jaxroute.search.batch.pricing.pickups import Goods
from jaxroute.search.batch.pricing.routes import NOT_GIVEN, Routes
from jaxroute.search.batch.tables import Tables, Terms, looked_up
from jaxroute.search.kernel import NOBODY, add, at, excess, repeat, when


def forklifts(
    tables: Tables, terms: Terms, routes: Routes, rows: Array, goods: Goods, flow: Array
) -> tuple[Array, Array]:
    """For pooled goods, their cost; and the tonnes by which the docks collect more or less than they send out."""
    commodities, trucks = flow.shape[1], routes.pickups
    collected, first_doors = goods.collected.reshape(-1, commodities), goods.doors.reshape(-1, commodities)

    def to_door(number: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        tonnes, start, door = at(flow, number), at(routes.deliveries.start, number), at(routes.deliveries.door, number)
        dock, arrived = looked_up(tables.docks, start), at(collected, start)

        def by_shares(_: Array) -> Array:
            apart = jnp.where(trucks.dock == start, jnp.abs(trucks.door - door), 0)
            return jnp.sum(goods.brought.reshape(commodities, -1) * apart, axis=1) / jnp.where(arrived > 0, arrived, 1)

        apart = when(terms.mixed_pickup, by_shares, jnp.float64(jnp.abs(at(first_doors, start) - door)))
        metres = dock.width + dock.door_spacing * jnp.where(arrived > 0, apart, door - 1)
        trips = (tonnes > 0) * jnp.maximum(jnp.ceil((tonnes - TOLERANCE) / terms.forklift_capacity), 1)
        return so_far[0] + jnp.sum(trips * (terms.forklift_trip + terms.forklift_metre * metres)), add(
            so_far[1], start, -tonnes
        )

    cost, left_over = repeat(
        rows * ((terms.suppliers > 0) & ~terms.has_consignments), to_door, (jnp.float64(0), collected)
    )
    return cost, jnp.sum(beyond(jnp.abs(left_over), 0))


class _Use(NamedTuple):
    """[D] Of one side's doors."""

    users: Array
    doors: Array  # that exist, and have a user
    sharers: Array
    unknown: Array


def door_breaches(tables: Tables, terms: Terms, routes: Routes, rows: tuple[Array, Array], goods: Goods) -> Array:
    """An inbound door is a commodity's; or with mixed loads, a truck's. `rows` are those in use on each side."""
    (inward, outward), docks, trucks, vans = rows, tables.docks, routes.pickups, routes.deliveries
    cells = jnp.arange(goods.doors.size, dtype=jnp.int32) // (goods.doors.size // docks.inbound_doors.size)
    nobody = _Use(*jnp.zeros((len(_Use._fields), docks.inbound_doors.size), jnp.int32))
    has_now = routes.marks is not None and routes.marks.now[0] != NOT_GIVEN
    trucks_may_move, vans_may_move = (~(routes.have_begun(side) & has_now) for side in ("pickups", "deliveries"))
    inbound = _used(
        nobody,
        docks.inbound_doors,
        trucks.dock,
        trucks.door,
        trucks.vehicle != NOBODY,
        inward * terms.mixed_pickup,
        trucks_may_move,
    )
    inbound = _used(inbound, docks.inbound_doors, cells, goods.doors, goods.doors > 0, cells.size * ~terms.mixed_pickup)
    outbound = _used(
        nobody, docks.outbound_doors, vans.start, vans.door, vans.vehicle != NOBODY, outward, vans_may_move
    )
    users_due = (terms.suppliers > 0) * jnp.where(terms.mixed_pickup, inbound.users, terms.demanded)
    sides = (
        (inbound, docks.inbound_doors, jnp.minimum(docks.inbound_doors, users_due)),
        (outbound, docks.outbound_doors, docks.outbound_doors),
    )
    return sum(  # type: ignore[return-value]
        count(use.unknown, (use.sharers > 0) & (use.doors < doors), terms.use_all_doors * excess(due, use.doors))
        for use, doors, due in sides
    )


def _used(
    use: _Use, doors: Array, dock: Array, door: Array, is_user: Array, rows: Array, may_move: Array | None = None
) -> _Use:
    """Those who share a door count only if one of them `may_move`."""

    def with_user(number: Array, use: _Use) -> _Use:
        own_dock, first = at(dock, number), first_at_door(dock, door, is_user, number)
        is_first = first == number
        shares = ~is_first if may_move is None else ~is_first & (at(may_move, number) | at(may_move, first))
        exists, is_here = (
            at(door, number) <= at(doors, own_dock),
            at(is_user, number) & (jnp.arange(doors.size) == own_dock),
        )
        news = jnp.bool_(True), is_first & exists, shares, is_first & ~exists
        return _Use(*(so_far + (is_here & is_so) for so_far, is_so in zip(use, news)))

    return repeat(rows, with_user, use)
