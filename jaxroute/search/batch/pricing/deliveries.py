"""Loads the deliveries and drives them, in the order of the plan. Axes: R routes, and those of `tables`."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxroute.search.batch.pricing.consignments import Onward, crossing_of
from jaxroute.search.batch.pricing.driving import (
    Breaches,
    Drive,
    Tour,
    count,
    driven,
    first_at_door,
    is_barred,
    place_in_tour,
    served,
    with_more,
    with_tour,
)
from jaxroute.search.batch.pricing.pauses import beyond, fresh_driver, setting_off
from jaxroute.search.batch.pricing.pickups import Inbound
from jaxroute.search.batch.pricing.routes import Breaks, Deliveries, Routes, departure, is_within
from jaxroute.search.batch.tables import Tables, Terms, Vehicles, looked_up
from jaxroute.search.kernel import NEVER, NOBODY, add, at, choose, put, put_row, repeat, row, when


class Supplied(NamedTuple):
    """All that the deliveries wait for."""

    ready: Array  # [D]
    inbound: Inbound
    onward: Onward


class Outbound(NamedTuple):
    stops: Array  # that have been made
    cost: Array
    forklifts: Array  # for consignments
    visits: Array  # [N]
    flow: Array  # [R, C] by the first route at each door
    door_free: Array  # [R] likewise
    tours: Tour  # [R] up to each route
    used: Array  # [K]
    surplus: Array  # [K * D] vans that arrive, less those that leave
    breaches: Breaches


class _Cargo(NamedTuple):
    visits: Array  # [N] of all routes
    demand: Array  # [C]
    space: Array  # [Q]
    load: Array
    released: Array
    is_unknown: Array
    misplaced: Array  # customers of another dock
    kept: Array  # the tonnes that are aboard already
    loads: Array  # whether anything isn't
    forklifts: Array
    trunks_missed: Array  # in minutes
    astray: Array


class _Round(NamedTuple):
    drive: Drive
    early: Array
    late: Array
    past_deadlines: Array
    space: Array  # [Q] aboard
    heaviest: Array
    fullest: Array  # [Q]
    has_collected: Array  # at a customer that only hands back
    out_of_order: Array


def outbound_of(tables: Tables, terms: Terms, routes: Routes, rows: Array, supplied: Supplied) -> Outbound:
    """After the first so many `rows`."""
    (customers, commodities, _), vans = tables.customers.demand.shape, routes.deliveries.size.size
    types, docks, amounts = len(tables.vehicles.home), jnp.zeros(vans, jnp.int32), jnp.zeros(vans)
    start = Outbound(
        stops=jnp.int32(0),
        cost=jnp.float64(0),
        forklifts=jnp.float64(0),
        visits=jnp.zeros(customers, jnp.int32),
        flow=jnp.zeros((vans, commodities)),
        door_free=jnp.full(vans, -NEVER),
        tours=Tour(docks, docks, amounts, amounts, amounts, amounts, amounts, fresh_driver(tables.vehicles, vans)),
        used=jnp.zeros(types),
        surplus=jnp.zeros(types * supplied.ready.size),
        breaches=supplied.inbound.breaches,
    )

    def next_row(number: Array, so_far: Outbound) -> Outbound:
        is_route = at(routes.deliveries.vehicle, number) != NOBODY
        return when(is_route, lambda old: _with_route(tables, terms, routes, supplied, number, old), so_far)

    return repeat(rows, next_row, start)


def _with_route(
    tables: Tables, terms: Terms, routes: Routes, supplied: Supplied, number: Array, so_far: Outbound
) -> Outbound:
    every, route = routes.deliveries, row(routes.deliveries, number)
    vehicle, dock = looked_up(tables.vehicles, route.vehicle), looked_up(tables.docks, route.start)
    previous, is_last = place_in_tour(every, number)
    is_own = (routes.pickups.vehicle != NOBODY) & (routes.pickups.tour == route.tour) & (route.tour != NOBODY)
    truck = jnp.max(jnp.where(is_own & (previous == NOBODY), jnp.arange(is_own.size, dtype=jnp.int32), NOBODY))
    ready, has_truck, is_first = supplied.ready, truck != NOBODY, (previous == NOBODY) & (truck == NOBODY)
    before = choose(has_truck, row(supplied.inbound.tours, truck), row(so_far.tours, previous))
    cargo = _cargo(tables, terms, routes, route, supplied, has_truck, so_far)

    is_back = jnp.where(has_truck, at(supplied.inbound.done, truck), before.arrive)
    reloaded = jnp.where(is_first, -NEVER, is_back + vehicle.reload_time)
    able = jnp.maximum(jnp.maximum(at(ready, route.start), vehicle.starts), jnp.maximum(cargo.released, reloaded))
    able, has_begun = (
        jnp.maximum(able, routes.soonest_start("deliveries", number)),
        at(routes.have_begun("deliveries"), number),
    )
    is_absent = routes.is_absent(route.tour)
    door = first_at_door(every.start, every.door, every.vehicle != NOBODY, number)
    free = at(so_far.door_free, door)
    after_its_turn = jnp.maximum(able, free) + dock.load_time + terms.door_minutes_per_tonne * (cargo.load - cargo.kept)
    loaded = jnp.where((dock.has_queues > 0) & cargo.loads, after_its_turn, able)
    depart = departure(route.depart, loaded)

    breaks, driver = row(routes.delivery_breaks, number), choose(is_first, fresh_driver(vehicle), before.driver)
    leaving = Drive.leaving(route.start, depart, cargo.load, setting_off(driver, breaks))
    done = _served(tables, terms, routes, route, vehicle, so_far.stops, leaving, cargo.space, breaks)
    returns = (vehicle.returns > 0) | ~is_last
    end, leg = choose(returns, (route.end, route.size), (done.drive.site, jnp.int32(NOBODY)))
    back = driven(tables, terms, vehicle, done.drive, end, breaks, leg)
    own = Tour(
        route.start, route.end, depart, back.clock, back.km, jnp.float64(route.size), jnp.float64(1), back.driver
    )
    sums = {name: getattr(before, name) + getattr(own, name) for name in ("km", "stops", "trips")}
    longer = own._replace(start=before.start, depart=before.depart, **sums)
    tour = choose(is_first, own, longer)

    off_time = ~(is_absent & has_begun) * beyond(loaded, depart)
    off_time += ~(terms.flexible_departure | has_begun) * beyond(depart, loaded)
    too_late = returns * beyond(back.clock, looked_up(tables.docks.closes, route.end)) + beyond(
        back.clock, vehicle.ends
    )
    is_astray = (~returns & (route.end != route.start)) | (is_last & ~terms.joint_delivery & (tour.end != tour.start))
    type_before = jnp.where(has_truck, at(routes.pickups.vehicle, truck), at(every.vehicle, previous))
    is_torn = ~is_first & ((before.end != route.start) | (type_before != route.vehicle))
    breaches = with_more(
        so_far.breaches,
        malformed=cargo.is_unknown | is_torn,
        capacity=beyond(done.heaviest, vehicle.capacity),
        space=jnp.sum(beyond(done.fullest, vehicle.space)),
        time=off_time + too_late + terms.is_hard * done.past_deadlines + cargo.trunks_missed,
        supply=cargo.astray,
        roads=back.missing_roads,
        access=back.barred_sites + cargo.misplaced + terms.deliver_first * done.out_of_order,
        fleet=count(route.size == 0, vehicle.delivers == 0, is_astray, is_absent & ~has_begun),
    )
    paid_from, is_new = (
        jnp.where(is_first, depart, jnp.where(has_truck, before.depart, before.arrive)),
        previous == NOBODY,
    )
    wages = vehicle.hourly_cost * (back.clock - paid_from) / 60
    cost = is_new * vehicle.fixed_cost + back.cost(terms, vehicle) + terms.early * done.early + terms.late * done.late
    surplus = add(so_far.surplus, route.vehicle * ready.size + route.end, is_last)
    return Outbound(
        stops=so_far.stops + route.size,
        cost=so_far.cost + cost + wages,
        forklifts=so_far.forklifts + cargo.forklifts,
        visits=cargo.visits,
        flow=add(so_far.flow, door, cargo.demand),
        door_free=put(so_far.door_free, door, jnp.where(cargo.loads, jnp.maximum(depart, free), free)),
        tours=put_row(so_far.tours, number, tour),
        used=add(so_far.used, route.vehicle, is_new & ~is_absent),
        surplus=add(surplus, route.vehicle * ready.size + route.start, -1.0 * is_new),
        breaches=with_tour(breaches, vehicle, tour, is_last),
    )


def _cargo(
    tables: Tables,
    terms: Terms,
    routes: Routes,
    route: Deliveries,
    supplied: Supplied,
    has_truck: Array,
    so_far: Outbound,
) -> _Cargo:
    def crossed(number: Array, truck: Array, cargo: _Cargo) -> _Cargo:
        customer, done = looked_up(tables.customers, number), at(supplied.inbound.done, truck)
        trunk = at(supplied.onward.trunk, number)
        way = crossing_of(tables, terms, routes, customer, truck, done, trunk, route.start, route.door)
        return cargo._replace(
            released=jnp.maximum(cargo.released, way.ready),
            forklifts=cargo.forklifts + way.cost,
            trunks_missed=cargo.trunks_missed + way.late,
            astray=cargo.astray + way.is_astray,
        )

    def with_order(turn: Array, cargo: _Cargo) -> _Cargo:
        number = at(routes.delivery_stops.customer, so_far.stops + turn)
        customer = looked_up(tables.customers, number)
        truck = at(supplied.inbound.goods.consignments.truck, number)
        stays = has_truck & (truck != NOBODY) & (at(routes.pickups.tour, truck) == at(supplied.onward.tour, number))
        stays &= at(routes.pickups.tour, truck) == route.tour
        cargo = when((truck != NOBODY) & ~stays, partial(crossed, number, truck), cargo)
        return cargo._replace(
            kept=cargo.kept + stays * customer.load,
            loads=cargo.loads | ~stays,
            visits=add(cargo.visits, number, 1),
            demand=cargo.demand + customer.demand,
            space=cargo.space + customer.space,
            load=cargo.load + customer.load,
            released=jnp.maximum(cargo.released, customer.release),
            is_unknown=cargo.is_unknown | ~is_within(number, 0, terms.customers),
            misplaced=cargo.misplaced + ((customer.dock != NOBODY) & (customer.dock != route.start)),
        )

    demand, space = (jnp.zeros(each.shape[1]) for each in (tables.customers.demand, tables.customers.space))
    nothing = jnp.float64(0)
    empty = _Cargo(
        so_far.visits,
        demand,
        space,
        nothing,
        jnp.float64(-NEVER),
        jnp.bool_(False),
        nothing,
        nothing,
        route.size == 0,
        nothing,
        nothing,
        nothing,
    )
    return repeat(route.size, with_order, empty)


def _served(
    tables: Tables, terms: Terms, routes: Routes, route: Deliveries, vehicle: Vehicles, first_stop: Array,
    drive: Drive, space: Array, breaks: Breaks | None,
) -> _Round:  # fmt: skip
    def call(turn: Array, done: _Round) -> _Round:
        customer = looked_up(tables.customers, at(routes.delivery_stops.customer, first_stop + turn))
        arrival = driven(tables, terms, vehicle, done.drive, customer.site, breaks, turn)
        arrival, early, late = served(tables, terms, vehicle, done.drive, arrival, customer, terms.waits)
        drive = arrival._replace(
            clock=arrival.clock + customer.stay,
            load=arrival.load - customer.load + customer.collect,
            barred_sites=arrival.barred_sites + is_barred(tables, route.vehicle, customer.site),
        )
        aboard = done.space - customer.space + customer.collect_space
        return _Round(
            drive,
            done.early + early,
            done.late + late,
            done.past_deadlines + beyond(late, 0),
            aboard,
            heaviest=jnp.maximum(done.heaviest, drive.load),
            fullest=jnp.maximum(done.fullest, aboard),
            has_collected=done.has_collected | (customer.only_hands_back > 0),
            out_of_order=done.out_of_order + done.has_collected * customer.receives,
        )

    none = jnp.float64(0)
    return repeat(route.size, call, _Round(drive, none, none, none, space, drive.load, space, jnp.bool_(False), none))
