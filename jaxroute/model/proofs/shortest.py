"""Lower bounds on the way between the docks and a site."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.instance import Instance
from jaxroute.model.records import Vehicle
from jaxroute.model.values.fields import Floats

Measure = Callable[[ArrayLike, ArrayLike], Floats]  # the km or minutes from origins to destinations


def has_matrix(instance: Instance) -> bool:
    return bool(instance.network.matrices)


def least_km(instance: Instance, vehicles: Sequence[Vehicle]) -> Measure:
    """On the roads of any of these."""
    roads = {instance.roads_of(vehicle) for vehicle in vehicles} or {instance.roads}
    return lambda *ends: reduce(np.minimum, (own.distance(*ends) for own in roads))


def least_minutes(instance: Instance, vehicles: Sequence[Vehicle]) -> Measure:
    """Of any of these, without their rests, and when the traffic is lightest."""
    slowest_first = sorted(vehicles, key=lambda vehicle: -instance.roads_of(vehicle).slowness(vehicle))
    quickest = {instance.roads_of(vehicle): vehicle for vehicle in slowest_first}

    def least(start: ArrayLike, end: ArrayLike) -> Floats:
        minutes = (roads.minutes(start, end, own) for roads, own in quickest.items())
        return reduce(np.minimum, minutes) / instance.traffic.fastest

    return least


def shortest(
    instance: Instance, measure: Measure, starts: Mapping[int, float], among: np.ndarray, outward: bool
) -> Floats:
    """For each of the sites `among`, the least from (or to) one of the docks `starts`, by way of the others.

    A matrix or rounding can make a detour quicker than the direct road, so the direct road proves nothing.
    """
    least, waiting = np.full(len(instance.sites), math.inf), among

    def relax(site: int, so_far: float, others: np.ndarray) -> None:
        least[others] = np.minimum(
            least[others], so_far + (measure(site, others) if outward else measure(others, site))
        )

    for dock, start in starts.items():
        relax(dock, start, waiting)
    is_metric = not has_matrix(instance) and instance.network.round == "none"
    while waiting.size and not is_metric:  # Dijkstra
        nearest = int(np.argmin(least[waiting]))
        site, waiting = waiting[nearest], np.delete(waiting, nearest)
        relax(site, least[site], waiting)
    return least[among]
