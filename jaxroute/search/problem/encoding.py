"""From an `Instance` down to the arrays of a `Problem`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import TOLERANCE, is_limit, or_unlimited
from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.problem.arrays import Customers, Docks, Fleet, Offers, Problem, Roads, Terms
from jaxroute.search.problem.columns import padded_column, scalar
from jaxroute.search.problem.dock_times import with_dock_times
from jaxroute.search.problem.geometry import Geometry, aligned_matrix, geometry_of, site_order
from jaxroute.search.problem.needs import needs_of
from jaxroute.search.problem.neighbours import (
    CLOSEST,
    by_worth_too,
    in_space,
    in_time_too,
    nearest,
    row_blocks,
    typical,
)
from jaxroute.search.problem.shape import Shape, fleet_of, offers_of, pools_of
from jaxroute.search.problem.units import HOP, MOST_LOAD, Units, cost_per_km, fuel_cost_per_joule, level_pull, units_of
from jaxroute.search.problem.working_day import with_working_day

# Rounding to ticks and load units blurs a hard limit by a few of them. A lenient search accepts a plan that
# meets the limit exactly; a strict one is the fallback when the checker finds that plan just over.
LENIENT, STRICT = 3, -24


@dataclass(frozen=True)
class Encoding:
    instance: Instance
    shape: Shape
    geometry: Geometry
    units: Units
    problem: Problem
    sparseness: float  # how many times farther apart hard windows put a customer's neighbours
    best_effort: bool = False

    @cached_property
    def needs(self) -> Shape:
        return needs_of(self.instance, self.best_effort)


def encode(
    instance: Instance, shape: Shape, margin: int = LENIENT, like: Encoding | None = None, best_effort: bool = False
) -> Encoding:
    """`like` is an earlier encoding, whose matrices are shared if the sites are the same."""
    is_alike = like is not None and like.shape == shape and _same_places(instance, like.instance)
    geometry = like.geometry if like is not None and is_alike else geometry_of(instance, shape)
    units = units_of(instance, geometry.hop_km, geometry.reach_km)
    customers = _customers(instance, shape, geometry, units, margin)
    offers = _offers(instance, shape, units, customers)
    vans = _fleet(instance, "delivery", shape.van_types, units, margin)
    trucks = _fleet(instance, "pickup", shape.truck_types, units, margin)
    amounts = [customers.demand, offers.supply, trucks.capacity]
    neighbours, sparseness = _neighbours(instance, shape, geometry, units, customers)
    problem = Problem(
        _roads(instance, shape, geometry, units, neighbours),
        customers,
        _docks(instance, shape, units, margin),
        vans,
        trucks,
        offers,
        _terms(instance, units, margin, np.concatenate([np.ravel(part) for part in amounts])),
    )
    problem = with_working_day(problem, instance, shape, units, margin, best_effort)
    problem = with_dock_times(problem, instance, shape, units, margin)
    return Encoding(instance, shape, geometry, units, problem, sparseness, best_effort)


def _same_places(one: Instance, other: Instance) -> bool:
    same_counts = (len(one.docks), len(one.suppliers)) == (len(other.docks), len(other.suppliers))
    return same_counts and np.array_equal(one.roads.points, other.roads.points, True) and one.network == other.network


def _capacities(instance: Instance, units: Units, tonnes: ArrayLike, margin: int) -> np.ndarray:
    demands = units.weights([amount for customer in instance.customers for amount in customer.demand.values()])
    slack = 0 if np.array_equal(demands, np.rint(demands)) else margin
    return np.clip(np.floor(units.weights(tonnes)) + slack, 1, MOST_LOAD)


def _pull_unit(instance: Instance) -> float:
    """The pull of a level road, in m/s²; or 1 where only slopes pull."""
    return level_pull(instance) or float(instance.roads.elevation.min() < instance.roads.elevation.max())


def _tonne_cost(instance: Instance, units: Units) -> float:
    """Grains for each unit of pull."""
    return 1e6 * _pull_unit(instance) * fuel_cost_per_joule(instance) * units.grains


def _neighbours(
    instance: Instance, shape: Shape, geometry: Geometry, units: Units, customers: Customers
) -> tuple[np.ndarray, float]:
    count, neighbours, sparseness = len(instance.customers), geometry.neighbours, 1.0
    apart = in_space(geometry.distance, count, shape.features.asymmetric)
    if np.any(customers.deadline < NEVER / 2) and geometry.hop_km and units.km_ticks:
        apart = in_time_too(apart, customers, count, units.km_ticks)
        neighbours, lengths = nearest(apart, count, shape.customers)
        sparseness = max(1.0, typical(lengths[:, CLOSEST]) / geometry.hop_km)
    prices = np.array([or_unlimited(instance.skip_price(row)) for row in instance.customers])
    if np.isfinite(prices).any():
        worth_km = prices * units.grains / HOP * (geometry.hop_km or 1)
        neighbours, _ = nearest(by_worth_too(apart, worth_km, sparseness * geometry.hop_km), count, shape.customers)
    return neighbours, sparseness


def _roads(instance: Instance, shape: Shape, geometry: Geometry, units: Units, neighbours: np.ndarray) -> Roads:
    order, physics = site_order(instance, shape), instance.physics
    duration: Any = aligned_matrix(shape.sites) if shape.features.duration_matrix else None
    pull: Any = aligned_matrix(shape.sites) if shape.features.sloped else None
    heights = instance.roads.elevation[order] / 1000
    for rows in row_blocks(shape.sites):
        if duration is not None:
            minutes = 0 if instance.network.duration is None else instance.network.duration[order[rows, None], order]
            duration[rows] = np.rint(np.where(np.isinf(geometry.distance[rows]), 0, minutes) * units.ticks)
        if pull is not None:
            km = np.nan_to_num(geometry.distance[rows].astype(np.float64), posinf=0)
            rise = np.clip(heights - heights[rows, None], -km, km)
            along = rise + physics.rolling_resistance * np.sqrt(km**2 - rise**2)
            pulled = physics.acceleration * km + physics.gravity * along
            pull[rows] = np.clip(pulled / (_pull_unit(instance) or 1), 0, NEVER)
    flat: list[Any] = [None if matrix is None else matrix.reshape(-1) for matrix in (geometry.distance, duration, pull)]
    return Roads(flat[0], flat[1], flat[2], neighbours, geometry.nearest_docks)  # type: ignore[arg-type]


def _customers(instance: Instance, shape: Shape, geometry: Geometry, units: Units, margin: int) -> Customers:
    rows, size = instance.customers, shape.customers
    tonnes = np.zeros((len(rows), max(shape.commodities, len(instance.commodities))))
    for column, commodity in enumerate(instance.commodities):
        tonnes[:, column] = [row.demand.get(commodity, 0) for row in rows]
    demand = np.maximum(np.rint(units.weights(tonnes)), tonnes > 0)
    stays = [instance.stay_at(row) for row in rows]
    latest = units.moments((row.latest for row in rows), NEVER)
    is_hard = instance.rules.windows == "hard"
    return Customers(
        demand=padded_column(demand[:, : shape.commodities] * bool(instance.suppliers), size, np.int32),
        load=padded_column(demand.sum(axis=1), size, np.int32),
        stay=padded_column(np.rint(np.multiply(stays, units.ticks)), size),
        earliest=padded_column(units.moments((row.earliest for row in rows), -NEVER), size, fill=-NEVER),
        latest=padded_column([] if is_hard else latest, size, fill=NEVER),
        deadline=padded_column(latest + margin if is_hard else [], size, fill=NEVER),
        remoteness=padded_column(geometry.remoteness, size),
    )


def _docks(instance: Instance, shape: Shape, units: Units, margin: int) -> Docks:
    rows, size, costs, rules = instance.docks, shape.docks, instance.costs, instance.rules
    ready = [row.opens + row.transfer_time * (rules.delivery_start == "after_pickup") for row in rows]
    commodities = len(instance.commodities) if instance.suppliers and not rules.mixed_pickup else 0
    return Docks(
        ready=padded_column(units.moments(ready, 0), size),
        closes=padded_column(units.moments((row.closes for row in rows), NEVER) + margin, size),
        inbound_doors=padded_column([row.inbound_doors for row in rows], size, np.int32, 1),
        outbound_doors=padded_column([min(row.outbound_doors, shape.doors) for row in rows], size, np.int32, 1),
        inbound_due=padded_column(
            [min(row.inbound_doors, commodities) * rules.use_all_doors for row in rows], size, np.int32
        ),
        outbound_due=padded_column([row.outbound_doors * rules.use_all_doors for row in rows], size, np.int32),
        crossing_cost=padded_column(
            [(costs.forklift_trip + costs.forklift_metre * row.width) * units.grains for row in rows], size
        ),
        sideways_cost=padded_column([costs.forklift_metre * row.door_spacing * units.grains for row in rows], size),
    )


def _fleet(instance: Instance, role: str, size: int, units: Units, margin: int) -> Fleet:
    rows, docks = fleet_of(instance, role), list(instance.index.docks)
    by_speed = instance.network.duration is None
    longest = [
        round((row.max_duration or 0) * units.ticks) + margin if is_limit(row.max_duration) else NEVER for row in rows
    ]
    per_tonne = _tonne_cost(instance, units)
    return Fleet(
        capacity=padded_column(_capacities(instance, units, [row.capacity for row in rows], margin), size, np.int32, 1),
        available=padded_column(
            [MOST_LOAD if row.count is None else min(row.count, MOST_LOAD) for row in rows], size, np.int32
        ),
        home=padded_column(
            [NOBODY if row.dock is None else docks.index(row.dock) for row in rows], size, np.int32, NOBODY
        ),
        longest=padded_column(longest, size, fill=NEVER),
        pace=padded_column([60 / row.speed * units.ticks * by_speed for row in rows], size),
        fixed_cost=padded_column(np.rint([row.fixed_cost * units.grains for row in rows]), size),
        distance_cost=padded_column([cost_per_km(instance, row) * units.grains for row in rows], size),
        curb_cost=padded_column([row.curb_weight * per_tonne for row in rows], size),
    )


def _offers(instance: Instance, shape: Shape, units: Units, customers: Customers) -> Offers:
    site, supply, service = (np.zeros((shape.pools, shape.offers)) for _ in range(3))
    shift = shape.customers + shape.docks - len(instance.docks)
    for number, pool in enumerate(pools_of(instance)):
        commodities = dict.fromkeys(offer.commodity for offer in pool)
        supply[number, : len(pool)] = [a for name in commodities for a in _supplies(instance, units, customers, name)]
        site[number, : len(pool)] = [instance.index.position[offer.supplier.id] + shift for offer in pool]
        service[number, : len(pool)] = np.rint([offer.supplier.service * units.ticks for offer in pool])
    size = shape.pools
    return Offers(
        padded_column(site, size, np.int32), padded_column(supply, size, np.int32), padded_column(service, size)
    )


def _supplies(instance: Instance, units: Units, customers: Customers, commodity: str) -> np.ndarray:
    needed = np.sum(customers.demand[:, instance.commodities.index(commodity)])
    tonnes = [row.supply[commodity] for row in offers_of(instance, commodity)]
    amounts = np.minimum(np.ceil(units.weights(tonnes)), needed)
    if sum(tonnes) + TOLERANCE >= sum(row.demand.get(commodity, 0) for row in instance.customers):
        amounts[amounts.argmax()] += max(0, needed - amounts.sum())  # rounding must not cause a shortage
    return amounts


def _terms(instance: Instance, units: Units, margin: int, amounts: np.ndarray) -> Terms:
    rules, per_tick = instance.rules, units.grains / units.ticks
    forklift = _capacities(instance, units, instance.handling.forklift_capacity or NEVER, max(margin, 0))
    return Terms(
        num_customers=scalar(len(instance.customers), np.int32),
        num_docks=scalar(len(instance.docks), np.int32),
        num_commodities=scalar(len(instance.commodities) if instance.suppliers else 0, np.int32),
        total_load=scalar(float(units.weights(sum(row.demand.total for row in instance.customers)))),
        early_cost=scalar(instance.early_price * per_tick),
        late_cost=scalar(instance.costs.late * per_tick),
        load_cost=scalar(_tonne_cost(instance, units) / units.loads),
        handling=scalar(instance.handling.minutes_per_tonne * units.ticks / units.loads),
        forklift_capacity=scalar(int(forklift), np.int32),
        load_step=scalar(max(1, np.gcd.reduce(amounts[(amounts > 1) & (amounts < MOST_LOAD)])), np.int32),
        waits=scalar(rules.windows != "soft", np.bool_),
        hard=scalar(rules.windows == "hard", np.bool_),
        flexible=scalar(rules.flexible_departure, np.bool_),
        after_pickup=scalar(rules.delivery_start == "after_pickup", np.bool_),
        joint=scalar(rules.joint_delivery, np.bool_),
        split=scalar(rules.split_pickup, np.bool_),
    )
