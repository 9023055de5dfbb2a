"""An instance in its own units. A real number is a pair of float32, which keeps its digits without `jax_enable_x64`.

Axes: N customers, S suppliers, D docks, K vehicle types, T trunks, C commodities, Q kinds of space. NEVER stands for
no limit.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.model.instance import Instance
from jaxroute.model.records import TABLES, Customer, Supplier
from jaxroute.model.roads import Roads
from jaxroute.search.kernel import NEVER, NOBODY, row
from jaxroute.search.problem.neighbours import row_blocks
from jaxroute.search.problem.traffic import Traffic, traffic_of
from jaxroute.search.problem.visits import offers_in

_SPARE = 8  # routes and stops, for plans that have too many
_NO_BREAK = -NEVER, NEVER, 0
_KMH, _KJ_A_KWH = 3.6, 3600


class PlanSizes(NamedTuple):
    docks: int
    suppliers: int
    customers: int
    vehicles: int
    commodities: int
    spaces: int
    trunks: int
    deliveries: int  # the most routes, and the most stops
    pickups: int  # likewise
    has_durations: bool
    profiles: int  # with the network's own roads
    periods: int  # in which one site is closed
    breaks: int  # of one vehicle
    has_rests: bool
    has_setups: bool
    traffic: int  # periods

    @property
    def sites(self) -> int:
        """The rows of a matrix."""
        return self.docks + self.suppliers + self.customers


class Customers(NamedTuple):
    site: Array
    dock: Array
    supplier: Array
    is_required: Array
    receives: Array
    only_hands_back: Array
    skip_cost: Array
    demand: Array  # [N, C]
    load: Array
    space: Array  # [N, Q]
    collect: Array
    collect_space: Array  # [N, Q]
    stay: Array
    earliest: Array
    latest: Array
    release: Array


class Suppliers(NamedTuple):
    site: Array
    supply: Array  # [S, C]
    service: Array
    earliest: Array
    latest: Array


class Docks(NamedTuple):
    """A dock's number is its site's."""

    inbound_doors: Array
    outbound_doors: Array
    has_queues: Array  # for loading
    door_spacing: Array
    width: Array
    opens: Array
    closes: Array
    transfer_time: Array
    load_time: Array
    unload_time: Array


class Vehicles(NamedTuple):
    collects: Array
    delivers: Array
    returns: Array
    home: Array
    available: Array
    capacity: Array
    space: Array  # [K, Q]
    pace: Array  # minutes a km
    fixed_cost: Array
    distance_cost: Array
    hourly_cost: Array
    curb_weight: Array
    drag: Array  # newtons
    max_duration: Array
    max_distance: Array
    max_stops: Array
    starts: Array
    ends: Array
    trips: Array
    reload_time: Array
    profile: Array
    has_durations: Array
    time_factor: Array
    max_driving: Any  # None where the sizes have no use for it, as with the next three
    rest: Any
    breaks: Any  # [K, breaks, 3] earliest, latest and minutes
    break_count: Any


class Trunks(NamedTuple):
    start: Array
    end: Array
    departs: Array
    arrives: Array
    capacity: Array
    space: Array  # [T, Q]
    cost: Array


class Terms(NamedTuple):
    docks: Array  # how many there are, as with the next five
    suppliers: Array
    customers: Array
    vehicles: Array
    trunks: Array
    commodities: Array
    demanded: Array  # of those
    has_pickup_clock: Array
    has_consignments: Array
    joint_delivery: Array
    use_all_doors: Array
    split_pickup: Array
    mixed_pickup: Array
    flexible_departure: Array
    deliver_first: Array
    waits: Array
    is_hard: Array
    is_after_pickup: Array
    early: Array
    late: Array
    forklift_trip: Array
    forklift_metre: Array
    forklift_capacity: Array
    minutes_per_tonne: Array
    door_minutes_per_tonne: Array
    kilojoule_cost: Array
    gravity: Array
    rolling_resistance: Array
    acceleration: Array


class Tables(NamedTuple):
    distance: Array  # [profiles * sites * sites] NEVER where there is no road
    duration: Array | None
    elevation: Array  # [sites]
    is_barred: Array  # [K * sites] 1 where a type may not go
    closed: Array | None  # [sites, periods, 2]
    setup: Array | None  # [sites]
    customers: Customers
    suppliers: Suppliers
    docks: Docks
    vehicles: Vehicles
    trunks: Trunks
    terms: Terms
    traffic: Traffic | None


def exact(table: Any) -> Any:
    """With each pair as one float64."""

    def joined(leaf: Array) -> Array:
        return leaf[..., 0].astype(jnp.float64) + leaf[..., 1] if leaf.dtype == jnp.float32 else leaf

    return jax.tree.map(joined, table)


def looked_up(table: Any, index: Array) -> Any:
    """One row, `exact`."""
    return exact(row(table, index))


def plan_sizes_of(instance: Instance) -> PlanSizes:
    rows = instance.docks, instance.suppliers, instance.customers, instance.vehicles
    counts = (
        max(1, len(each)) for each in (*rows, instance.named_commodities, instance.kinds_of_space, instance.trunks)
    )
    visits = sum(offer.visits for offer in offers_in(instance))
    most = len(instance.customers) + _SPARE, visits + len(instance.suppliers) + _SPARE
    sites, vehicles = _stops(instance), instance.vehicles
    return PlanSizes(
        **dict(zip(PlanSizes._fields, (*counts, *most))),
        has_durations=any(path.endswith("duration") for path in instance.network.matrices),
        profiles=len(_profiles(instance)),
        periods=max((len(each.closed) for each in sites), default=0),
        breaks=max(len(each.breaks) for each in vehicles),
        has_rests=any(each.must_rest for each in vehicles),
        has_setups=any(each.setup for each in sites),
        traffic=len(instance.network.traffic),
    )


def _stops(instance: Instance) -> list[Supplier | Customer]:
    return [*instance.suppliers, *instance.customers]


def _profiles(instance: Instance) -> dict[str | None, Roads]:
    return {each.profile: instance.roads_of(each) for each in instance.vehicles}


def tables_of(instance: Instance, sizes: PlanSizes) -> Tables:
    """Of NumPy arrays."""
    is_barred = np.zeros((sizes.vehicles, sizes.sites), np.int32)
    for number, site in enumerate(instance.sites):
        if isinstance(site, Customer | Supplier):
            is_barred[: len(instance.vehicles), number] = [not each.may_visit(site) for each in instance.vehicles]
    rows = _Rows(instance, sizes)
    return Tables(
        *_matrices(instance, sizes), _paired(_padded(instance.roads.elevation, sizes.sites)), is_barred.ravel(),  # type: ignore[arg-type]
        *rows.pauses_at_sites(),
        rows.customers(), rows.suppliers(), rows.docks(), rows.vehicles(), rows.trunks(), _terms(instance),
        jax.tree.map(_paired, traffic_of(instance, sizes.traffic)),
    )  # fmt: skip


def _matrices(instance: Instance, sizes: PlanSizes) -> tuple[Any, Any]:
    count, distance = len(instance.sites), np.zeros((sizes.profiles, sizes.sites, sizes.sites, 2), np.float32)
    duration = np.zeros_like(distance) if sizes.has_durations else None
    for (profile, roads), rows in product(enumerate(_profiles(instance).values()), row_blocks(count)):
        origins = np.arange(count)[rows]
        distance[profile, origins, :count] = _paired(roads.distance(origins[:, None], np.arange(count)))
        if duration is not None and roads.network.duration is not None:
            duration[profile, origins, :count] = _paired(roads.network.duration[origins])
    return distance.reshape(-1, 2), None if duration is None else duration.reshape(-1, 2)


class _Rows:
    def __init__(self, instance: Instance, sizes: PlanSizes) -> None:
        self._instance, self._sizes, self._site = instance, sizes, instance.index.position

    def pauses_at_sites(self) -> tuple[Any, Any]:
        """The closed periods and the setups."""
        sizes = self._sizes
        closed, setup = np.full((sizes.sites, sizes.periods, 2), NEVER), np.zeros(sizes.sites)
        for each in _stops(self._instance):
            closed[self._site[each.id], : len(each.closed)] = np.reshape(each.closed, (-1, 2))
            setup[self._site[each.id]] = each.setup
        return _paired(closed) if sizes.periods else None, _paired(setup) if sizes.has_setups else None

    def customers(self) -> Customers:
        instance, rows = self._instance, self._instance.customers
        prices = [instance.skip_price(each) for each in rows]
        suppliers = {each.id: number for number, each in enumerate(instance.suppliers)}
        wholes = {
            "site": [self._site[each.id] for each in rows],
            "dock": [self._site.get(each.dock or "", NOBODY) for each in rows],
            "supplier": [suppliers.get(each.supplier or "", NOBODY) for each in rows],
            "is_required": [price is None for price in prices],
            "receives": [each.receives for each in rows],
            "only_hands_back": [each.only_hands_back for each in rows],
        }
        reals = {
            "skip_cost": [price or 0 for price in prices],
            "demand": self._by_commodity([each.planned for each in rows]),
            "load": [each.planned.total for each in rows],
            "space": self._by_kind([each.space for each in rows], 0),
            "collect_space": self._by_kind([each.collect_space for each in rows], 0),
            "stay": [instance.stay_at(each) for each in rows],
        }
        return _table(Customers, rows, self._sizes.customers, wholes, reals)

    def suppliers(self) -> Suppliers:
        rows = self._instance.suppliers
        wholes = {"site": [self._site[each.id] for each in rows]}
        reals = {"supply": self._by_commodity([each.supply for each in rows])}
        return _table(Suppliers, rows, self._sizes.suppliers, wholes, reals)

    def docks(self) -> Docks:
        rows = self._instance.docks
        wholes = {side: [getattr(each, side) for each in rows] for side in ("inbound_doors", "outbound_doors")}
        wholes["has_queues"] = [each.id in self._instance.loading_docks for each in rows]
        return _table(Docks, rows, self._sizes.docks, wholes, {})

    def vehicles(self) -> Vehicles:
        instance, rows = self._instance, self._instance.vehicles
        wholes = {
            "collects": [each.has_role("pickup") for each in rows],
            "delivers": [each.has_role("delivery") for each in rows],
            "returns": [each.returns for each in rows],
            "home": [self._site.get(each.dock or "", NOBODY) for each in rows],
            "profile": [list(_profiles(instance)).index(each.profile) for each in rows],
            "has_durations": [instance.roads_of(each).network.duration is not None for each in rows],
            "break_count": [len(each.breaks) for each in rows],
        }
        air = instance.physics.air_density / 2
        reals = {
            "available": [NEVER if each.count is None else each.count for each in rows],
            "space": self._by_kind([each.space for each in rows], NEVER),
            "pace": [60 / each.speed for each in rows],
            "distance_cost": [instance.distance_price(each) for each in rows],
            "drag": [air * each.drag_coefficient * each.frontal_area * (each.speed / _KMH) ** 2 for each in rows],
            "max_driving": [each.max_driving if each.must_rest else NEVER for each in rows],
            "breaks": [[*each.breaks, *[_NO_BREAK] * (self._sizes.breaks - len(each.breaks))] for each in rows],
        }
        unused = ["max_driving", "rest"] * (not self._sizes.has_rests) + ["breaks", "break_count"] * (
            not self._sizes.breaks
        )
        return _table(Vehicles, rows, self._sizes.vehicles, wholes, reals)._replace(**dict.fromkeys(unused))

    def trunks(self) -> Trunks:
        rows = self._instance.trunks
        wholes = {end: [self._site[getattr(each, end)] for each in rows] for end in ("start", "end")}
        return _table(
            Trunks, rows, self._sizes.trunks, wholes, {"space": self._by_kind([each.space for each in rows], NEVER)}
        )

    def _by_commodity(self, amounts: Sequence[Any]) -> np.ndarray:
        return _by_name(amounts, self._instance.named_commodities, self._sizes.commodities, 0)

    def _by_kind(self, amounts: Sequence[Any], otherwise: float) -> np.ndarray:
        return _by_name(amounts, self._instance.kinds_of_space, self._sizes.spaces, otherwise)


def _by_name(amounts: Sequence[Any], names: Sequence[str], width: int, otherwise: float) -> np.ndarray:
    table = np.zeros((len(amounts), width))
    for column, name in enumerate(names):
        table[:, column] = [each.get(name, otherwise) for each in amounts]
    return table


def _table(kind: Any, rows: Sequence[Any], size: int, wholes: dict[str, Any], reals: dict[str, Any]) -> Any:
    """A column that isn't given is the rows' field of its name."""

    def column(name: str) -> np.ndarray:
        if name in wholes:
            return _padded(np.array(wholes[name], np.int32), size)
        unset = -NEVER if name in ("earliest", "release", "starts") else NEVER
        values = (
            reals[name] if name in reals else [unset if (own := getattr(each, name)) is None else own for each in rows]
        )
        return _paired(_padded(np.array(values, np.float64), size))

    return kind(*map(column, kind._fields))


def _terms(instance: Instance) -> Terms:
    rules, costs, handling, physics = instance.rules, instance.costs, instance.handling, instance.physics
    wholes = {table: len(getattr(instance, table)) for table in TABLES} | {
        "commodities": len(instance.named_commodities),
        "demanded": len(instance.commodities),
    }
    flags = {name: value for name, value in rules if isinstance(value, bool)} | {
        "has_pickup_clock": instance.has_pickup_clock,
        "has_consignments": bool(instance.consignments),
        "mixed_pickup": instance.has_mixed_loads,
        "waits": rules.windows != "soft",
        "is_hard": rules.windows == "hard",
        "is_after_pickup": rules.delivery_start == "after_pickup",
    }
    reals = {**dict(costs), **dict(handling), **dict(physics)} | {
        "early": instance.early_price,
        "forklift_capacity": handling.forklift_capacity or NEVER,
        "kilojoule_cost": (costs.fuel_price or 0) / (_KJ_A_KWH * physics.fuel_energy * physics.engine_efficiency),
    }
    return Terms._make(
        np.int32(wholes[name]) if name in wholes else np.bool_(flags[name]) if name in flags else _paired(reals[name])
        for name in Terms._fields
    )


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    return np.pad(values, [(0, size - len(values))] + [(0, 0)] * (values.ndim - 1))


def _paired(values: Any) -> Any:
    clipped = np.clip(np.asarray(values, np.float64), -NEVER, NEVER)
    rounded = clipped.astype(np.float32)
    return np.stack([rounded, (clipped - rounded).astype(np.float32)], axis=-1)
