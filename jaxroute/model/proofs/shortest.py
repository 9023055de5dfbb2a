"""Lower bounds on the way between the docks and a site."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import Floats

Measure = Callable[[ArrayLike, ArrayLike], Floats]  # the km or minutes from origins to destinations


def has_matrix(instance: Instance) -> bool:
    return instance.network.distance is not None or instance.network.duration is not None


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
