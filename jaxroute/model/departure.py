"""The best moment for a delivery route to leave, where the rules leave a choice."""

import math

import numpy as np

from jaxroute.model.fields import STAND_IN, TOLERANCE
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, Plan
from jaxroute.model.timetable import drive_pickups, legs_of


def with_best_departures(instance: Instance, plan: Plan) -> Plan:
    """The same routes, each leaving when it keeps the rules at the least cost, then waits least, then earliest."""
    if not instance.rules.flexible_departure:
        return plan
    _, ready = drive_pickups(instance, plan.pickups)
    deliveries = tuple(
        route.model_copy(update={"depart": _best_departure(instance, route, ready[route.start])})
        for route in plan.deliveries
    )
    return plan.model_copy(update={"deliveries": deliveries})


def _best_departure(instance: Instance, route: DeliveryRoute, ready: float) -> float:
    """Cost and breaches are piecewise linear in the departure, so it is enough to try their corners."""
    vehicle = instance.index.vehicles[route.vehicle]
    customers = [instance.index.customers[stop.customer] for stop in route.stops]
    minutes = np.array(legs_of(instance, vehicle, [route.start, *(c.id for c in customers), route.end]).minutes)
    stays = np.array([c.service + instance.handling.minutes_per_tonne * c.demand.total for c in customers])
    earliest = np.array([-math.inf if c.earliest is None else c.earliest for c in customers])
    latest = np.array([math.inf if c.latest is None else c.latest for c in customers])
    closes = instance.index.docks[route.end].closes
    closes = math.inf if closes is None else closes
    longest = math.inf if vehicle.max_duration is None else vehicle.max_duration

    offsets = np.cumsum(minutes + np.append(0, stays))  # of each arrival, without waiting
    on_time = earliest - offsets[:-1]
    just_short_enough = on_time.max(initial=ready) + offsets[-1] - longest
    corners = np.concatenate([[ready, closes - offsets[-1], just_short_enough], on_time, latest - offsets[:-1]])
    departures = np.unique(corners[(corners >= ready) & ((corners < STAND_IN / 2) | (corners == ready))])

    clock, (cost, breach, waiting) = departures, np.zeros((3, departures.size))
    for stop in range(len(customers)):
        clock = clock + minutes[stop]
        early, late = np.maximum(earliest[stop] - clock, 0), np.maximum(clock - latest[stop], 0)
        cost += instance.early_price * early + instance.costs.late * late
        waiting += early
        breach += late * (instance.rules.windows == "hard")
        clock = clock + early * (instance.rules.windows != "soft") + stays[stop]
    clock = clock + minutes[-1]
    breach += np.maximum(clock - closes, 0) + np.maximum(clock - departures - longest, 0)
    cost[breach > breach.min() + TOLERANCE / 10] = math.inf
    waiting[cost > cost.min() * (1 + 1e-12) + 1e-9] = math.inf
    return float(departures[np.argmax(waiting <= waiting.min() + 1e-9)])
