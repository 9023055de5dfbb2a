"""A tour's number is how a driver finds the day's work, so it stays from plan to plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from jaxroute.model.plan import DeliveryRoute, Plan, Route, routes_of, tour_numbers, with_routes

_PICKUP_WEIGHT, _TYPE_WEIGHT = 1e-4, 1e-8  # beside a customer's, so that they only break ties


def with_tours(plan: Plan, numbers: list[int] | list[None]) -> Plan:
    return with_routes(plan, (route.model_copy(update={"tour": n}) for route, n in zip(routes_of(plan), numbers)))


def numbered(plan: Plan) -> Plan:
    """With the number of every route's tour written out."""
    return with_tours(plan, tour_numbers(plan))


def routes_by_tour(plan: Plan) -> dict[int, list[Route]]:
    """Each vehicle's day."""
    days = defaultdict(list)
    for route, number in zip(routes_of(plan), tour_numbers(plan)):
        days[number].append(route)
    return dict(sorted(days.items()))


def tours_by_customer(plan: Plan) -> dict[str, int]:
    """Of those who are on a route."""
    numbers = tour_numbers(plan)[len(plan.pickups) :]
    return {stop.customer: number for route, number in zip(plan.deliveries, numbers) for stop in route.stops}


def numbered_like(plan: Plan, previous: Plan) -> Plan:
    """With the numbers that leave the most customers on the tour that they had. A route that is kept has its own."""
    days, before = routes_by_tour(plan), routes_by_tour(previous)
    numbers = {tour: tour for tour, routes in days.items() if any(own.begun or own.locked for own in routes)}
    taken = {*numbers, *(own.tour for own in plan.off_road)}
    new, old = [tour for tour in days if tour not in numbers], [tour for tour in before if tour not in taken]
    likeness = _likeness([days[tour] for tour in new], [before[tour] for tour in old])
    numbers |= {new[row]: old[column] for row, column in _best_pairs(likeness)}
    idle = [tour for tour in old if tour not in numbers.values()]
    unused = (tour for tour in count(1) if tour not in before and tour not in taken)
    for tour in (tour for tour in new if tour not in numbers):
        alike = [other for other in idle if before[other][0].vehicle == days[tour][0].vehicle]
        numbers[tour] = idle.pop(idle.index(alike[0])) if alike else next(unused)
    return with_tours(plan, [numbers[tour] for tour in tour_numbers(plan)])


def without_needless_numbers(plan: Plan) -> Plan:
    """Without any, if they would be the same."""
    bare = with_tours(plan, [None] * len(routes_of(plan)))
    return bare if tour_numbers(bare) == tour_numbers(plan) else plan


def moved_customers(plan: Plan, tours: Mapping[str, int]) -> int:
    """How many of those who had one of these `tours` no longer have it."""
    now = tours_by_customer(plan)
    return sum(now.get(name) != tour for name, tour in tours.items())


def _work(routes: list[Route]) -> Iterator[tuple[object, float]]:
    for route in routes:
        if isinstance(route, DeliveryRoute):
            yield from ((stop.customer, 1.0) for stop in route.stops)
        else:
            yield from (((own.supplier, own.customer, route.commodity_at(own)), _PICKUP_WEIGHT) for own in route.stops)


def _likeness(days: list[list[Route]], before: list[list[Route]]) -> np.ndarray:
    likeness, holders = np.zeros((len(days), len(before))), defaultdict(list)
    for column, routes in enumerate(before):
        for work, _ in _work(routes):
            holders[work].append(column)
    for row, routes in enumerate(days):
        for work, weight in _work(routes):
            for column in holders.get(work, ()):
                likeness[row, column] += weight + _TYPE_WEIGHT * (before[column][0].vehicle == routes[0].vehicle)
    return likeness


def _best_pairs(likeness: np.ndarray) -> list[tuple[int, int]]:
    """Mostly no two rows want the same column, which spares importing SciPy."""
    rows = np.flatnonzero(likeness.any(axis=1))
    columns = likeness[rows].argmax(axis=1) if rows.size else rows
    if np.unique(columns).size < columns.size:
        from scipy.optimize import linear_sum_assignment

        rows, columns = linear_sum_assignment(likeness, maximize=True)
    return [(row, column) for row, column in zip(rows.tolist(), columns.tolist()) if likeness[row, column]]
