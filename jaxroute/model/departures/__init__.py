"""The best moments for a plan's routes to leave, where the rules leave a choice."""

import math
from collections.abc import Mapping, Sequence

from jaxroute.model.departures.pauses import timed_with_pauses
from jaxroute.model.departures.pickups import Inbound
from jaxroute.model.departures.queues import best_readiness, best_turns
from jaxroute.model.departures.synchronised import timed_together
from jaxroute.model.departures.tours import timed_tour
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryRoute, Plan, tours_of
from jaxroute.model.timetable import drive_pickups, drive_tours
from jaxroute.model.timetable.breaches import tour_breaches
from jaxroute.model.values.fields import TOLERANCE


def with_best_departures(instance: Instance, plan: Plan) -> Plan:
    """The same deliveries, each leaving when it keeps the rules at the least cost, then waits least, then earliest.

    With breaks, rests, closed periods or traffic they are only the best that are near the plan's own.
    """
    if instance.has_pauses:
        return timed_with_pauses(instance, plan)
    if instance.is_synchronised:
        return timed_together(instance, plan)
    if plan.now is not None or any(route.begun for route in plan.deliveries):  # the quicker ways know neither
        return timed_with_pauses(instance, plan) if instance.rules.flexible_departure else plan
    if not instance.rules.flexible_departure:
        return plan
    ready = drive_pickups(instance, plan.pickups)[1]
    return plan.model_copy(update={"deliveries": tuple(timed_deliveries(instance, plan.deliveries, ready))})


def timed_deliveries(
    instance: Instance, routes: Sequence[DeliveryRoute], ready: Mapping[str, float]
) -> list[DeliveryRoute]:
    """The order at each door stays."""
    if instance.loading_docks and instance.rules.flexible_departure and routes:
        departures = best_turns(instance, routes, ready)
        return [route.model_copy(update={"depart": depart}) for route, depart in zip(routes, departures)]
    timed = list(routes)
    for places in tours_of(routes):
        for place, route in zip(places, timed_tour(instance, [routes[place] for place in places], ready)):
            timed[place] = route
    return timed


def may_hold_docks_back(instance: Instance) -> bool:
    """Where deliveries must leave as soon as they can, later pickups are a way to keep them from being early."""
    rules, vans = instance.rules, instance.fleet("delivery")
    has_say = instance.has_pickup_clock and rules.delivery_start == "after_pickup" and not rules.flexible_departure
    moments = [moment for row in instance.customers for moment in (row.earliest, row.release)]
    may_wait = any(moment is not None for moment in moments) or any(van.trips > 1 for van in vans)
    is_dear = instance.early_price > 0 or any(van.hourly_cost or van.max_duration is not None for van in vans)
    return bool(has_say and instance.suppliers and may_wait and is_dear)


def with_timed_pickups(instance: Instance, plan: Plan, held_until: Mapping[str, float]) -> Plan:
    """Each dock is ready as soon as it can be; or, where later is cheaper, at the best moment near `held_until`."""
    if not (instance.has_pickup_clock and plan.pickups):
        return plan
    inbound = Inbound(instance, plan.pickups, plan.now)
    ready = {name: soonest for name, (soonest, _) in inbound.leeway.items()}
    if may_hold_docks_back(instance) and plan.deliveries:
        held = {name: min(max(held_until.get(name, low), low), high) for name, (low, high) in inbound.leeway.items()}
        for other in (held, *best_readiness(instance, plan.deliveries, held, inbound.leeway)):
            (breaches, cost), now = _merit(instance, plan, other), _merit(instance, plan, ready)
            ready = other if (breaches, cost + TOLERANCE) < now else ready
    return plan.model_copy(update={"pickups": inbound.timed_for(ready)})


def _merit(instance: Instance, plan: Plan, ready: Mapping[str, float]) -> tuple[int, float]:
    """Lower is better."""
    tours = drive_tours(instance, plan.deliveries, ready)
    breaches = sum(len(list(tour_breaches(instance, tour))) for tour in tours)
    return breaches, math.fsum(trip.cost for tour in tours for trip in tour)
