"""The matrices and neighbour lists of an instance, in the kernels' order of sites."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxroute.model.instance import Instance
from jaxroute.model.roads import Roads
from jaxroute.model.values.fields import STAND_IN
from jaxroute.search.problem.neighbours import CLOSEST, in_space, nearest, row_blocks, typical
from jaxroute.search.problem.shape import Shape, usual_roads

NEAREST_DOCKS = 4


@dataclass(frozen=True)
class Geometry:
    """The part of an encoding that no price or demand changes, and that is dear to build."""

    distance: NDArray[np.float32]  # [sites, sites]
    neighbours: NDArray[np.int32]  # [N, NEAREST]
    nearest_docks: NDArray[np.int32]  # [N, NEAREST_DOCKS]
    remoteness: NDArray[np.float32]  # [N]
    hop_km: float
    reach_km: float


def site_order(instance: Instance, shape: Shape) -> NDArray[np.intp]:
    """For each of the kernels' sites, its position in `instance.sites`. Padding stands at the first dock."""
    docks, suppliers = len(instance.docks), len(instance.suppliers)
    order = np.zeros(shape.sites, np.intp)
    order[: len(instance.customers)] = np.arange(docks + suppliers, len(instance.sites))
    others = np.arange(docks + suppliers)
    order[shape.customers :][:docks] = others[:docks]
    order[shape.customers + shape.docks :][:suppliers] = others[docks:][: shape.suppliers]
    return order


def aligned_matrix(size: int) -> NDArray[np.float32]:
    """Of zeros. JAX shares memory that starts on a 64-byte boundary, and copies any other."""
    memory = np.zeros(size * size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: size * size].reshape(size, size)


def docks_by_nearness(km: NDArray[np.float32]) -> NDArray[np.int32]:
    """[sites, NEAREST_DOCKS] from the [docks, sites] distances. Too few docks are repeated."""
    ranking = np.argsort(km.T, axis=1, kind="stable").astype(np.int32)
    return np.ascontiguousarray(ranking[:, np.arange(NEAREST_DOCKS) % len(km)])


def distances_of(instance: Instance, shape: Shape, roads: Roads) -> NDArray[np.float32]:
    """[sites, sites] In the kernels' order."""
    order, distance = site_order(instance, shape), aligned_matrix(shape.sites)
    for rows in row_blocks(shape.sites):
        distance[rows] = roads.distance(order[rows, None], order)
    return distance


def geometry_of(instance: Instance, shape: Shape) -> Geometry:
    """The distances and the neighbours, in the kernels' order of sites."""
    distance, count = distances_of(instance, shape, usual_roads(instance)), len(instance.customers)
    neighbours, _ = nearest(in_space(distance, count, shape.features.roads), count, shape.customers)
    docks = slice(shape.customers, shape.customers + len(instance.docks))
    remoteness = np.minimum(distance[docks, : shape.customers].min(axis=0), STAND_IN)
    nearest_docks = docks_by_nearness(distance[docks, : shape.customers])
    hops = distance[np.arange(count)[:, None], neighbours[:count, CLOSEST]]
    reach_km = typical(remoteness[:count])
    if len(instance.suppliers) > 2 * count:  # then most of the work is collecting
        first = shape.customers + shape.docks
        among = distance[first:, first:][: len(instance.suppliers), : len(instance.suppliers)]
        hops = nearest(lambda rows: among[rows], len(among), len(among))[1][:, CLOSEST]
        reach_km = typical(distance[docks, first : first + len(among)].min(axis=0))
    return Geometry(distance, neighbours, nearest_docks, remoteness, typical(hops) or reach_km, reach_km)
