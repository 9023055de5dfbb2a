"""A queue may cost nothing, and then the search leaves it. But no driver should wait while another door would do."""

from collections.abc import Iterator
from itertools import islice

from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.checking.doors import Side, sides_of
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import TOLERANCE

_STOPS_IN_ALL, _LEAST_TRIES = 30_000, 8  # that are checked
_SAME_COST = 1e-9


def with_idle_doors_taken(instance: Instance, plan: Plan, verdict: Verdict) -> Plan:
    """Wherever that shortens the queues, and is neither dearer nor against a rule."""
    tries = max(_STOPS_IN_ALL // len(instance.sites), _LEAST_TRIES)
    while tries:
        for candidate in islice(_moves(instance, plan, verdict), tries):
            other, tries = check(instance, candidate), tries - 1
            if is_no_worse(other, verdict) and other.queues.queue_minutes < verdict.queues.queue_minutes - TOLERANCE:
                plan, verdict = candidate, other
                break
        else:
            break
    return plan


def is_no_worse(one: Verdict, other: Verdict) -> bool:
    """In cost, rules and queues."""
    is_no_dearer = one.cost.total <= other.cost.total * (1 + _SAME_COST)
    is_no_slower = one.queues.queue_minutes <= other.queues.queue_minutes + TOLERANCE
    return is_no_dearer and is_no_slower and len(one.violations) <= len(other.violations)


def _moves(instance: Instance, plan: Plan, verdict: Verdict) -> Iterator[Plan]:
    for side in sides_of(instance, verdict.pickups, verdict.deliveries) if verdict.queues.queue_minutes else ():
        for trip in (trip for trip in side.trips if trip.queued > TOLERANCE):
            yield from _moves_of(plan, verdict, side, trip)


def _moves_of(plan: Plan, verdict: Verdict, side: Side, trip: Trip) -> Iterator[Plan]:
    """A vehicle's turn at a door is its place in the list, so that is sorted by when each takes its door."""
    table = "pickups" if trip.is_pickup else "deliveries"
    routes, trips, own = getattr(plan, table), getattr(verdict, table), trip.number - 1
    for door, idle_from in side.idle_for(trip):
        changes = [
            {"door": door},
            *[{"door": door, "depart": None}] * (not trip.is_pickup and bool(routes[own].depart)),
        ]
        turns = [idle_from if other is trip else other.at_door[0] for other in trips]
        order = sorted(range(len(routes)), key=turns.__getitem__)
        for change in changes if not trip.begun else ():
            moved = (routes[place].model_copy(update=change) if place == own else routes[place] for place in order)
            yield plan.model_copy(update={table: tuple(moved)})
