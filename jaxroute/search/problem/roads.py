"""The matrices of a problem, and each node's neighbours and nearest docks."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import or_unlimited
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import Nodes, Roads
from jaxroute.search.problem.geometry import Geometry, aligned_matrix, distances_of, docks_by_nearness, site_order
from jaxroute.search.problem.neighbours import (
    CLOSEST,
    by_worth_too,
    in_space,
    in_time_too,
    nearest,
    row_blocks,
    typical,
)
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.shape import road_kinds
from jaxroute.search.problem.units import HOP, pull_unit
from jaxroute.search.problem.visits import visit_neighbours


def road_tables(parts: Parts, geometry: Geometry, nodes: Nodes) -> tuple[Roads, float]:
    """The tables; and how many times farther apart hard windows put a customer's neighbours."""
    instance, count = parts.instance, len(parts.instance.customers)
    neighbours, sparseness = _customer_neighbours(parts, geometry, nodes)
    docks = geometry.nearest_docks[:count].copy()
    if instance.consignments:
        listed, home = _visit_lists(parts, geometry, nodes)
        neighbours, docks = np.concatenate([neighbours, count + listed]), np.concatenate([docks, home])
    elif len(parts.sites) > count:
        sites = [parts.site_of(offer.supplier) for offer in parts.offers]
        listed = visit_neighbours(parts.offers, geometry.distance[np.ix_(sites, sites)], instance.rules.mixed_pickup)
        neighbours = np.concatenate([neighbours, count + listed])
    for number, customer in enumerate(instance.customers):
        if customer.dock:
            docks[number] = instance.index.position[customer.dock]
    lists = (parts.by_node(rows, np.int32) for rows in (neighbours, docks))
    return Roads(*_matrices(parts, geometry), *lists), sparseness


def _matrices(parts: Parts, geometry: Geometry) -> Iterator[Any]:
    """The distances, the durations and the pulls; each for one kind of vehicle after the other."""
    instance, shape, vehicles = parts.instance, parts.shape, list(road_kinds(parts.instance).values())
    distances = [geometry.distance, *(distances_of(instance, shape, instance.roads_of(own)) for own in vehicles[1:])]
    durations = [_durations(parts, *each) for each in zip(distances, vehicles) if shape.features.roads]
    pulls = [_pulls(parts, each) for each in distances if shape.features.roads and shape.features.fuel]
    for own in (distances, durations, pulls):
        padded = own + own[:1] * (shape.profiles - len(own))
        yield None if not own else own[0].reshape(-1) if shape.profiles == 1 else np.concatenate(padded, axis=None)


def _customer_neighbours(parts: Parts, geometry: Geometry, nodes: Nodes) -> tuple[np.ndarray, float]:
    instance, shape, units = parts.instance, parts.shape, parts.units
    count, neighbours, sparseness = len(instance.customers), geometry.neighbours, 1.0
    apart = in_space(geometry.distance, count, shape.features.roads)
    if np.any(nodes.deadline[:count] < NEVER / 2) and geometry.hop_km and units.km_ticks:
        apart = in_time_too(apart, nodes, count, units.km_ticks)
        neighbours, lengths = nearest(apart, count, shape.customers)
        sparseness = max(1.0, typical(lengths[:, CLOSEST]) / geometry.hop_km)
    prices = np.array([or_unlimited(instance.skip_price(row)) for row in instance.customers])
    if np.isfinite(prices).any():
        worth_km = prices * units.grains / HOP * (geometry.hop_km or 1)
        neighbours, _ = nearest(by_worth_too(apart, worth_km, sparseness * geometry.hop_km), count, shape.customers)
    return neighbours[:count], sparseness


def _visit_lists(parts: Parts, geometry: Geometry, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """For the visit of each consignment: its neighbours, counted from the first visit; and its nearest docks."""
    first, count, distance = len(parts.instance.customers), len(parts.offers), geometry.distance
    visits = jax.tree.map(lambda column: column[first : first + count], nodes)
    apart = in_space(distance[np.ix_(visits.site, visits.site)], count, parts.shape.features.roads)
    if np.any(visits.deadline < NEVER / 2) and parts.units.km_ticks:
        apart = in_time_too(apart, visits, count, parts.units.km_ticks)
    from_docks = distance[parts.shape.customers :][: len(parts.instance.docks), visits.site]
    return nearest(apart, count, count)[0], docks_by_nearness(from_docks)


def _durations(parts: Parts, distance: np.ndarray, vehicle: Vehicle) -> np.ndarray:
    given, order = parts.instance.roads_of(vehicle).network.duration, site_order(parts.instance, parts.shape)
    ticks = aligned_matrix(order.size)
    if given is not None:
        for rows in row_blocks(order.size):
            minutes = np.where(np.isinf(distance[rows]), 0, given[order[rows, None], order])
            ticks[rows] = np.rint(minutes * (vehicle.time_factor * parts.units.ticks))
    return ticks


def _pulls(parts: Parts, distance: np.ndarray) -> np.ndarray:
    instance, physics, pull = parts.instance, parts.instance.physics, aligned_matrix(parts.shape.sites)
    heights = instance.roads.elevation[site_order(instance, parts.shape)] / 1000
    for rows in row_blocks(heights.size):
        km = np.nan_to_num(distance[rows].astype(np.float64), posinf=0)
        rise = np.clip(heights - heights[rows, None], -km, km)
        along = rise + physics.rolling_resistance * np.sqrt(km**2 - rise**2)
        pulled = physics.acceleration * km + physics.gravity * along
        pull[rows] = np.clip(pulled / (pull_unit(instance) or 1), 0, NEVER)
    return pull
