"""The best moments for a vehicle's trips to leave, where no door holds them up.

A trip's *delay* is its departure less all the driving, serving and reloading before it in the tour. Delays never fall
along a tour. Costs and breaches are piecewise linear in them, so it is enough to try their corners.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute
from jaxroute.model.records import Vehicle
from jaxroute.model.timetable import delivery_legs, not_before
from jaxroute.model.values.fields import STAND_IN, TOLERANCE, Floats, or_unlimited

_WAITING_WEIGHT = 1e-9  # of the tour's cost, for each minute: it only breaks ties
_SAME = 1e-13


class _Trip(NamedTuple):
    """All moments but `offset` are delays."""

    offset: float  # the departure at no delay
    loaded: float
    on_time: Floats  # for each stop
    in_time: Floats
    back_in_time: float


class _Outcome(NamedTuple):
    """For each delay that is tried."""

    cost: Floats
    breach: Floats
    waiting: Floats
    delay: Floats  # at the end of the trip


def timed_tour(instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float]) -> list[DeliveryRoute]:
    """One vehicle's routes with their best departures."""
    if not instance.rules.flexible_departure:
        return [route.model_copy(update={"depart": None}) for route in routes]
    vehicle, (trips, busy) = instance.index.vehicles[routes[0].vehicle], _trips_of(instance, routes, ready)
    slack = or_unlimited(vehicle.max_duration) - busy  # for waiting
    delays = _corners(trips, slack)
    outcomes, allowed, soonest = [_driven(instance, trip, delays) for trip in trips], [], -math.inf
    for trip, outcome in zip(trips, outcomes):
        first = int(np.searchsorted(delays, max(soonest, trip.loaded)))
        allowed.append((delays >= delays[first]) & (outcome.breach <= outcome.breach[first] + TOLERANCE / 10))
        soonest = outcome.delay[first]

    costs, scale = _costs(outcomes, np.array(allowed), delays - soonest, outcomes[-1].delay - soonest, vehicle)
    chosen = _cheapest_chain(costs, delays, outcomes[-1].delay, slack, _SAME * scale)
    return [
        route.model_copy(update={"depart": float(delays[place] + trip.offset)})
        for route, trip, place in zip(routes, trips, chosen)
    ]


def _costs(
    outcomes: Sequence[_Outcome], allowed: np.ndarray, start: Floats, finish: Floats, vehicle: Vehicle
) -> tuple[Floats, float]:
    """[trips, delays], and the size of a tour's cost. A later `start` saves wages, and a later `finish` adds some."""
    costs, wage = np.array([outcome.cost for outcome in outcomes]), vehicle.hourly_cost / 60
    costs[0] -= wage * start
    costs[-1] += wage * finish
    scale = 1 + np.abs(np.where(allowed, costs, math.inf).min(axis=1)).sum()
    tie_break = _WAITING_WEIGHT * scale
    costs += tie_break * np.array([outcome.waiting for outcome in outcomes])
    costs[0] -= tie_break * start / 2
    costs[-1] += tie_break * finish / 2
    return np.where(allowed, costs, math.inf), scale


def _trips_of(
    instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float]
) -> tuple[list[_Trip], float]:
    """And how long the tour takes without waiting."""
    vehicle, trips, offset = instance.index.vehicles[routes[0].vehicle], list[_Trip](), 0.0
    for turn, route in enumerate(routes, 1):
        customers, is_last = [instance.index.customers[stop.customer] for stop in route.stops], turn == len(routes)
        legs = delivery_legs(instance, route, is_last)
        stays = [0.0, *(legs.setup_after(leg, row) + instance.stay_at(row) for leg, row in enumerate(customers))]
        *arrivals, back = offset + np.cumsum(np.add(legs.minutes, stays))
        on_time = np.array([-math.inf if row.earliest is None else row.earliest for row in customers]) - arrivals
        in_time = np.array([or_unlimited(row.latest) for row in customers]) - arrivals
        closes = instance.index.docks[route.end].closes if vehicle.returns or not is_last else None
        back_by = min(or_unlimited(closes), or_unlimited(vehicle.ends))
        trips.append(_Trip(offset, not_before(instance, route, ready) - offset, on_time, in_time, back_by - back))
        offset = back + vehicle.reload_time
    return trips, offset - vehicle.reload_time


def _corners(trips: Sequence[_Trip], slack: float) -> Floats:
    corners = np.concatenate([[trip.loaded, trip.back_in_time, *trip.on_time, *trip.in_time] for trip in trips])
    if 0 < slack < math.inf:
        corners = np.concatenate([corners, corners - slack, corners + slack])
    loaded = [max(trip.loaded, trips[0].loaded) for trip in trips]
    is_real = (corners >= trips[0].loaded) & (corners < STAND_IN / 2)
    return np.unique([*corners[is_real], *(trip.on_time.max(initial=trips[0].loaded) for trip in trips), *loaded])


def _driven(instance: Instance, trip: _Trip, delays: Floats) -> _Outcome:
    waits = instance.rules.windows != "soft"
    waited_for = np.maximum.accumulate([-math.inf, *(trip.on_time if waits else [-math.inf] * trip.on_time.size)])
    reached = np.maximum(delays[:, None], waited_for)  # at each stop, and at the end
    early = np.maximum(trip.on_time - reached[:, :-1], 0).sum(axis=1)
    late = np.maximum(reached[:, :-1] - trip.in_time, 0).sum(axis=1)
    breach = late * (instance.rules.windows == "hard") + np.maximum(reached[:, -1] - trip.back_in_time, 0)
    return _Outcome(instance.early_price * early + instance.costs.late * late, breach, early, reached[:, -1])


def _cheapest_chain(costs: Floats, delays: Floats, finish: Floats, slack: float, tolerance: float) -> list[int]:
    """For each trip, the place of its delay. `costs` is [trips, delays]; `finish` is the last trip's delay at its end.

    The longest duration ties the last trip to the first, so then each first delay gets a row of its own.
    """
    if len(costs) > 1 and slack < math.inf:
        firsts, tables = delays[:, None], [np.where(np.eye(delays.size, dtype=bool), costs[0], math.inf)]
    else:
        firsts, tables = delays[None], [costs[:1]]
    for own in costs[1:]:
        tables.append(np.minimum.accumulate(tables[-1], axis=1) + own)
    overtime = np.where(np.isfinite(tables[-1]), np.maximum(finish - firsts - slack, 0), math.inf)
    tables[-1] = np.where(overtime <= overtime.min() + TOLERANCE / 10, tables[-1], math.inf)

    def earliest_best(values: Floats) -> int:
        return int(np.argmax(values <= values.min() + tolerance))

    row, chosen = earliest_best(tables[-1].min(axis=1)), [delays.size]
    for table in reversed(tables):
        chosen.append(earliest_best(table[row, : chosen[-1] + 1]))
    return chosen[:0:-1]
