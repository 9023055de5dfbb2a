"""The units in which kernels count money, time and weight.

They follow from the instance, so a change of currency changes nothing, times since 1970 lose no
precision in float32, and 0.1 + 0.1 + 0.1 fits in 0.3.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.commitments import commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import Floats, is_limit
from jaxroute.search.problem.profile import level_pull
from jaxroute.search.problem.shape import fleet_of

HOP = 4096.0  # grains in the cost of a typical hop between neighbouring customers
MOST_LOAD = 2**30 - 1  # two loads still add up in an int32
DAY_TICKS = 2**23  # the most in the span of the windows
_USUAL_TRIPS = 4
_DRAG_DIVISOR = 25.92  # 2 x 3.6², for half the square of a speed in km/h


@dataclass(frozen=True)
class Units:
    grains: float  # in one unit of money
    ticks: float  # in a minute
    origin: float  # the minute that is tick 0
    loads: float  # load units in a tonne
    hop_ticks: float  # how long a typical hop and stop take
    km_ticks: float  # and a typical km

    def moments(self, minutes: Iterable[float | None], otherwise: float) -> Floats:
        """Times of day in ticks, with a default for those that aren't given."""
        return np.array(
            [round((m - self.origin) * self.ticks) if m is not None and is_limit(m) else otherwise for m in minutes],
            float,
        )

    def weights(self, tonnes: ArrayLike) -> Floats:
        """In load units, not yet whole; but without the dust that would turn 0.07 t into 7.000001 hundredths."""
        return np.round(np.minimum(tonnes, MOST_LOAD / self.loads) * self.loads, 3)


def fuel_cost_per_joule(instance: Instance) -> float:
    """What the fuel for a joule of work costs."""
    physics = instance.physics
    return (instance.costs.fuel_price or 0.0) / (3.6e6 * physics.fuel_energy * physics.engine_efficiency)


def cost_per_km(instance: Instance, vehicle: Vehicle) -> float:
    """The part that no weight changes: the distance price and air drag."""
    newtons = vehicle.drag_coefficient * vehicle.frontal_area * instance.physics.air_density * vehicle.speed**2
    newtons /= _DRAG_DIVISOR
    return instance.distance_price(vehicle) + 1000 * newtons * fuel_cost_per_joule(instance)


def whole_units(total: float) -> float:
    """How many to count in each tonne or pallet, so that a `total` of them still fits."""
    return 10.0 ** min(9, math.floor(math.log10(MOST_LOAD / 2 / max(total, 1e-9))))


def units_of(instance: Instance, hop_km: float, reach_km: float) -> Units:
    """`hop_km` is the typical distance between neighbours, and `reach_km` that from a dock to a customer."""
    vans = fleet_of(instance, "delivery") or list(instance.vehicles)
    demand = sum(customer.planned.total for customer in instance.customers)
    pace = float(np.mean([60 / van.speed * van.time_factor for van in vans]))
    if instance.roads_of(vans[0]).network.duration is not None:
        pace = _typical_pace(instance, vans[0]) or pace
    stays = instance.handling.minutes_per_tonne * demand + sum(row.service + row.setup for row in instance.customers)
    hop_minutes = hop_km * pace + stays / max(1, len(instance.customers))
    trips = min(max(van.trips for van in vans), _USUAL_TRIPS) + instance.is_synchronised  # the pickup counts as one
    queue = max(instance.loading_at(dock, demand / dock.outbound_doors) for dock in instance.docks)
    origin, ticks = _clock(instance, route_minutes=trips * (2 * reach_km * pace + 8 * hop_minutes) + queue)
    return Units(
        HOP / _hop_cost(instance, vans, hop_km, hop_minutes, pace),
        ticks,
        origin,
        whole_units(demand + sum(customer.collect for customer in instance.customers)),
        max(1, hop_minutes * ticks),
        pace * ticks,
    )


def _typical_pace(instance: Instance, van: Vehicle) -> float:
    sites, roads = np.arange(len(instance.sites)), instance.roads_of(van)
    km, minutes = roads.distance(sites, np.roll(sites, 1)), roads.minutes(sites, np.roll(sites, 1), van)
    real = np.isfinite(km) & (km > 0)
    return float(np.median(minutes[real] / km[real])) if real.any() else 0.0


def _hop_cost(instance: Instance, vans: list[Vehicle], hop_km: float, hop_minutes: float, pace: float) -> float:
    """The size of the cost differences that the search must tell apart."""
    demand = sum(customer.planned.total for customer in instance.customers)
    per_tonne_km = 1e6 * level_pull(instance) * fuel_cost_per_joule(instance)
    rates = [cost_per_km(instance, v) + per_tonne_km * (v.curb_weight + min(v.capacity, demand) / 2) for v in vans]
    has_windows = any(is_limit(row.earliest) or is_limit(row.latest) for row in instance.customers)
    minute = max(instance.early_price, instance.costs.late * (instance.rules.windows != "hard")) * has_windows
    driving = hop_km * float(np.mean(rates)) + hop_km * pace * float(np.mean([van.hourly_cost / 60 for van in vans]))
    lumps = [instance.costs.forklift_trip, instance.costs.forklift_metre, *(v.fixed_cost for v in instance.vehicles)]
    return driving or hop_minutes * minute / 10 or max(lumps) / 100 or minute or 1.0


def _clock(instance: Instance, route_minutes: float) -> tuple[float, float]:
    """An origin amid the windows, and ticks so fine that the working day just fits a float32 exactly."""
    moments = [moment for row in instance.customers for moment in (row.earliest, row.latest, row.release)]
    moments += [moment for van in instance.vehicles for moment in (van.starts, van.ends)]
    moments += [moment for row in instance.suppliers for moment in (row.earliest, row.latest)]
    moments += [moment for trunk in instance.trunks for moment in (trunk.departs, trunk.arrives)]
    moments += [
        moment
        for rows in (instance.customers, instance.suppliers)
        for row in rows
        for own in row.closed
        for moment in own
    ]
    moments += [own.latest + own.minutes for vehicle in instance.vehicles for own in vehicle.breaks]
    edges = [
        moment for moment in (*moments, commitments_of(instance).plan.now) if moment is not None and is_limit(moment)
    ]
    opens = min(dock.opens for dock in instance.docks)
    starts = [row.earliest for row in instance.customers if row.earliest is not None and row.earliest > opens]
    starts = starts or [van.starts for van in instance.vehicles if van.starts is not None and van.starts > opens]
    origin = math.floor(np.median(starts)) if starts else math.floor(opens)
    spans = np.abs(
        np.array([*edges, *(dock.closes for dock in instance.docks if is_limit(dock.closes))], float) - origin
    )
    span = max(spans[spans < 1000 * route_minutes].max(initial=0), 2 * route_minutes, 1e-3)
    # Six times a power of ten makes whole ticks of seconds, thirds and decimals; a power of two keeps it so.
    decimal = 6 * 10.0 ** math.floor(math.log10(DAY_TICKS / span / 6))
    return origin, decimal * 2 ** math.floor(math.log2(DAY_TICKS / span / decimal))


def pull_unit(instance: Instance) -> float:
    """The pull of a level road, in m/s²; or 1 where only slopes pull."""
    return level_pull(instance) or float(instance.roads.elevation.min() < instance.roads.elevation.max())
