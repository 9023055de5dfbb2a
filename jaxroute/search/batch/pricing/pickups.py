"""Drives the pickups and unloads them, in the order of the plan. Axes: P routes, and those of `tables`."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.batch.pricing.consignments import Brought, Onward
from jaxroute.search.batch.pricing.driving import (
    Breaches,
    Drive,
    Tour,
    count,
    driven,
    first_at_door,
    is_barred,
    served,
    with_more,
    with_tour,
)
from jaxroute.search.batch.pricing.pauses import beyond, fresh_driver, setting_off
from jaxroute.search.batch.pricing.routes import Pickups, Routes, decimal, departure, is_within
from jaxroute.search.batch.tables import Tables, Terms, Vehicles, looked_up
from jaxroute.search.kernel import NEVER, NOBODY, add, at, choose, put, put_row, repeat, row, when


class Goods(NamedTuple):
    """What has been collected so far. Tables of two axes are flat."""

    given: Array  # [S * C]
    last_visit: Array  # [S * C] the first stop of the latest
    brought: Array  # [C * P]
    collected: Array  # [D * C]
    doors: Array  # [D * C] the first inbound door of each, or 0
    consignments: Brought


class Inbound(NamedTuple):
    stops: Array  # that have been made
    cost: Array
    goods: Goods
    used: Array  # [K]
    door_free: Array  # [P] by the first route at each
    unloaded: Array  # [D] when the last truck is
    done: Array  # [P] and when each is
    tours: Tour  # [P]
    breaches: Breaches


class _Round(NamedTuple):
    drive: Drive
    goods: Goods
    visit: Array  # the first stop of the present one
    visits: Array
    commodity: Array  # of the stop before
    space: Array  # [Q]
    kept: Array  # the tonnes that stay aboard
    unloads: Array  # whether anything doesn't
    breaches: Breaches


def inbound_of(tables: Tables, terms: Terms, routes: Routes, rows: Array, onward: Onward) -> Inbound:
    """After the first so many `rows`."""
    (suppliers, commodities, _), docks, trucks = (
        tables.suppliers.supply.shape,
        len(tables.docks.opens),
        routes.pickups.size.size,
    )
    goods = Goods(
        given=jnp.zeros(suppliers * commodities),
        last_visit=jnp.full(suppliers * commodities, NOBODY, jnp.int32),
        brought=jnp.zeros(commodities * trucks),
        collected=jnp.zeros(docks * commodities),
        doors=jnp.zeros(docks * commodities, jnp.int32),
        consignments=Brought(jnp.full_like(onward.trunk, NOBODY), jnp.zeros_like(onward.trunk)),
    )
    nowhere, nothing = jnp.zeros(trucks, jnp.int32), jnp.zeros(trucks)
    tours = Tour._make([nowhere, nowhere, *[nothing] * 5, fresh_driver(tables.vehicles, trucks)])
    start = Inbound(
        jnp.int32(0), jnp.float64(0), goods, jnp.zeros(len(tables.vehicles.home)), jnp.full(trucks, -NEVER),
        jnp.full(docks, -NEVER), nothing, tours, onward.breaches,
    )  # fmt: skip

    def next_row(number: Array, so_far: Inbound) -> Inbound:
        is_route = at(routes.pickups.vehicle, number) != NOBODY
        return when(is_route, lambda old: _with_route(tables, terms, routes, onward, number, old), so_far)

    return repeat(rows, next_row, start)


def _with_route(
    tables: Tables, terms: Terms, routes: Routes, onward: Onward, number: Array, so_far: Inbound
) -> Inbound:
    route = row(routes.pickups, number)
    vehicle, dock = looked_up(tables.vehicles, route.vehicle), looked_up(tables.docks, route.dock)
    now, is_absent = routes.soonest_start("pickups", number), routes.is_absent(route.tour)
    usual = jnp.maximum(jnp.maximum(dock.opens, vehicle.starts), now)
    depart = jnp.where(terms.has_pickup_clock, departure(route.depart, usual), usual)
    has_tour, is_truck = route.tour != NOBODY, routes.pickups.vehicle != NOBODY
    goes_on = has_tour & jnp.any((routes.deliveries.vehicle != NOBODY) & (routes.deliveries.tour == route.tour))

    def call(turn: Array, done: _Round) -> _Round:
        return _with_stop(tables, terms, routes, onward, number, route, vehicle, (so_far.stops, turn), done)

    breaks, nobody = row(routes.pickup_breaks, number), jnp.int32(NOBODY)
    empty = Drive.leaving(route.dock, depart, jnp.float64(0), setting_off(fresh_driver(vehicle), breaks))
    cargo = jnp.zeros_like(vehicle.space), jnp.float64(0), route.size == 0
    done = repeat(
        route.size, call, _Round(empty, so_far.goods, nobody, jnp.float64(0), nobody, *cargo, so_far.breaches)
    )
    back = driven(tables, terms, vehicle, done.drive, route.dock, breaks, route.size)

    door = first_at_door(routes.pickups.dock, routes.pickups.door, is_truck, number)
    in_its_turn = jnp.maximum(back.clock, at(so_far.door_free, door))
    unloaded = in_its_turn + dock.unload_time + terms.door_minutes_per_tonne * (back.load - done.kept)
    unloaded = jnp.where(done.unloads, unloaded, back.clock)
    off_shift = beyond(vehicle.starts, depart) + ~goes_on * beyond(back.clock, vehicle.ends)
    too_soon, too_late = beyond(dock.opens, depart), beyond(unloaded + dock.transfer_time, dock.opens)
    has_begun = at(routes.have_begun("pickups"), number)
    too_late *= ~(is_absent & has_begun)  # it may have to unload what was to stay aboard
    in_time = dock.opens - dock.transfer_time - (back.clock - depart)  # without a clock, it comes at the last moment
    leaves = jnp.where(terms.has_pickup_clock | terms.is_after_pickup, depart, in_time)
    breaches = with_more(
        done.breaches,
        malformed=has_tour & (jnp.sum(is_truck & (routes.pickups.tour == route.tour)) > 1),
        time=terms.has_pickup_clock * (jnp.where(terms.is_after_pickup, too_soon, too_late) + off_shift)
        + beyond(now, leaves),
        space=jnp.sum(beyond(done.space, vehicle.space)),
        capacity=beyond(back.load, vehicle.capacity),
        roads=back.missing_roads,
        access=back.barred_sites,
        fleet=count(route.size == 0, vehicle.collects == 0, is_absent & ~has_begun),
    )
    wages = vehicle.hourly_cost * (back.clock - depart) / 60
    tour = Tour(route.dock, route.dock, depart, back.clock, back.km, done.visits, jnp.float64(0), back.driver)
    return Inbound(
        stops=so_far.stops + route.size,
        cost=so_far.cost + back.cost(terms, vehicle) + ~goes_on * (vehicle.fixed_cost + wages),
        goods=done.goods,
        used=add(so_far.used, route.vehicle, ~goes_on & ~is_absent),
        door_free=put(so_far.door_free, door, jnp.where(done.unloads, unloaded, at(so_far.door_free, door))),
        unloaded=put(so_far.unloaded, route.dock, jnp.maximum(at(so_far.unloaded, route.dock), unloaded)),
        done=put(so_far.done, number, unloaded),
        tours=put_row(so_far.tours, number, tour),
        breaches=with_tour(breaches, vehicle, tour, ~goes_on),
    )


def _with_stop(
    tables: Tables, terms: Terms, routes: Routes, onward: Onward, number: Array, route: Pickups, vehicle: Vehicles,
    places: tuple[Array, Array], done: _Round,
) -> _Round:  # fmt: skip
    """With mixed loads, stops in a row at one supplier are one visit. `places` are its route's and its own in that."""
    place = places[0] + places[1]
    stop, goods, commodities = row(routes.pickup_stops, place), done.goods, tables.suppliers.supply.shape[1]
    supplier, amount = looked_up(tables.suppliers, stop.supplier), decimal(stop.amount)
    commodity = jnp.where(stop.commodity == NOBODY, route.commodity, stop.commodity)
    is_pooled, customer = stop.customer == NOBODY, looked_up(tables.customers, stop.customer)
    tonnes = jnp.where(is_pooled, amount, customer.load)
    stays = ~is_pooled & (route.tour != NOBODY) & (at(onward.tour, stop.customer) == route.tour)
    is_visit = ~terms.mixed_pickup | (supplier.site != done.drive.site)
    visit = jnp.where(is_visit, place, done.visit)

    breaks, leg = row(routes.pickup_breaks, number), jnp.where(is_visit, places[1], NOBODY)
    arrival = driven(tables, terms, vehicle, done.drive, supplier.site, breaks, leg)
    ready, _, late = served(tables, terms, vehicle, done.drive, arrival, supplier, waits=True)
    arrival = choose(is_visit, ready._replace(clock=ready.clock + supplier.service), arrival)
    drive = arrival._replace(
        clock=arrival.clock + terms.minutes_per_tonne * tonnes,
        load=arrival.load + tonnes,
        barred_sites=arrival.barred_sites + is_visit * is_barred(tables, route.vehicle, supplier.site),
    )

    offer, need = stop.supplier * commodities + commodity, route.dock * commodities + commodity
    earlier_visit, door = at(goods.last_visit, offer), at(goods.doors, need)
    is_split = is_pooled & ~terms.split_pickup & (earlier_visit != NOBODY) & (earlier_visit != visit)
    is_mixed = ~terms.mixed_pickup & (done.commodity != NOBODY) & (done.commodity != commodity)
    is_whole = is_within(stop.customer, 0, terms.customers) & (commodity == NOBODY) & (amount == 0)
    is_known = is_within(stop.supplier, 0, terms.suppliers)
    is_known &= jnp.where(is_pooled, is_within(commodity, 0, terms.commodities), is_whole)
    is_missing = jnp.where(is_pooled, (amount <= 0) | terms.has_consignments, customer.supplier != stop.supplier)
    breaches = with_more(
        done.breaches,
        malformed=~is_known | (amount < 0),
        supply=count(is_missing, is_split, is_mixed),
        time=is_visit * beyond(late, 0),
        doors=~terms.mixed_pickup & (door != 0) & (door != route.door),
    )
    goods = Goods(
        given=add(goods.given, offer, amount),
        last_visit=put(goods.last_visit, offer, visit),
        brought=add(goods.brought, commodity * routes.pickups.size.size + number, amount),
        collected=add(goods.collected, need, amount),
        doors=put(goods.doors, need, jnp.where((door == 0) & (amount > 0), route.door, door)),
        consignments=when(~is_pooled, partial(_with_consignment, stop.customer, number), goods.consignments),
    )
    cargo = done.space + ~is_pooled * customer.space, done.kept + stays * tonnes, done.unloads | ~stays
    return _Round(drive, goods, visit, done.visits + is_visit, commodity, *cargo, breaches)


def _with_consignment(customer: Array, truck: Array, brought: Brought) -> Brought:
    return Brought(put(brought.truck, customer, truck), add(brought.times, customer, 1))
