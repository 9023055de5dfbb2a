"""Places for the breaks of a plan that was made without them, or has been changed. The search finds its own."""

import math
from collections.abc import Iterator

from jaxroute.model.instance import Instance
from jaxroute.model.plan import PlacedBreak, Plan
from jaxroute.model.timetable import Tour, days_of, drive_inbound, drive_tours
from jaxroute.model.timetable.breaches import break_breaches, tour_breaches


def driven_days(instance: Instance, plan: Plan) -> tuple[Tour, ...]:
    pickups, ready, handover = drive_inbound(instance, plan)
    return days_of(pickups, drive_tours(instance, plan.deliveries, ready, handover))


def with_breaks_placed(instance: Instance, plan: Plan) -> Plan:
    """A vehicle whose breaks keep the rules keeps them, as does one that has begun.

    Any other takes each on the leg where it does least harm.
    """
    for day in driven_days(instance, plan) if any(row.breaks for row in instance.vehicles) else ():
        if not day[0].begun and any(break_breaches(instance, day)):
            places = [("pickups" if trip.is_pickup else "deliveries", trip.number - 1) for trip in day]
            own = _with_best_breaks(instance, _by_itself(plan, day))
            for (table, place), route in zip(places, (*own.pickups, *own.deliveries)):
                routes = list(getattr(plan, table))
                routes[place] = routes[place].model_copy(update={"breaks": route.breaks})
                plan = plan.model_copy(update={table: tuple(routes)})
    return plan


def _by_itself(plan: Plan, day: Tour) -> Plan:
    """One vehicle's routes without their breaks. Those that waited for other vehicles leave when they did."""
    pickups, deliveries = [], []
    for trip in day:
        depart = trip.depart if trip is day[0] or trip.queued or trip.awaited else None
        if trip.is_pickup:
            pickups.append(plan.pickups[trip.number - 1].model_copy(update={"breaks": (), "depart": depart}))
        else:
            deliveries.append(plan.deliveries[trip.number - 1].model_copy(update={"breaks": (), "depart": depart}))
    return Plan(now=plan.now, pickups=pickups, deliveries=deliveries)


def _with_best_breaks(instance: Instance, plan: Plan) -> Plan:
    def harm(option: Plan) -> tuple[int, float]:
        (day,) = driven_days(instance, option)
        return len(list(tour_breaches(instance, day))), math.fsum(trip.cost for trip in day)

    breaks = driven_days(instance, plan)[0][0].vehicle.breaks
    for place in sorted(range(len(breaks)), key=lambda place: breaks[place].latest):
        plan = min(plan, *_with_break_anywhere(plan, place + 1), key=harm)
    return plan


def _with_break_anywhere(plan: Plan, number: int) -> Iterator[Plan]:
    """On the last leg first."""
    for table in ("deliveries", "pickups"):
        routes = getattr(plan, table)
        for place, route in reversed(list(enumerate(routes))):
            for after in reversed(range(len(route.stops) + 1)):
                changed = route.model_copy(update={"breaks": (*route.breaks, PlacedBreak(number=number, after=after))})
                yield plan.model_copy(update={table: (*routes[:place], changed, *routes[place + 1 :])})
