"""The matrices and neighbour lists of an instance, in the kernels' order of sites."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxroute.model.instance import Instance
from jaxroute.search.problem.shape import Shape

NEAREST, NEAREST_DOCKS = 48, 4
_CELLS_AT_ONCE = 2**18  # float64 temporaries stay in cache, whatever the size of the matrix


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


def row_blocks(size: int) -> list[slice]:
    step = max(1, _CELLS_AT_ONCE // size)
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def aligned_matrix(size: int) -> NDArray[np.float32]:
    """JAX shares memory that starts on a 64-byte boundary, and copies any other."""
    memory = np.empty(size * size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: size * size].reshape(size, size)


def geometry_of(instance: Instance, shape: Shape) -> Geometry:
    order, count = site_order(instance, shape), len(instance.customers)
    distance = aligned_matrix(shape.sites)
    for rows in row_blocks(shape.sites):
        distance[rows] = instance.roads.distance(order[rows, None], order)
    neighbours = np.tile(np.arange(shape.customers, dtype=np.int32)[:, None], NEAREST)
    for rows in row_blocks(count):
        nearest = _nearest(distance, rows, count, shape.features.asymmetric)
        neighbours[rows] = nearest[:, np.arange(NEAREST) % nearest.shape[1]]
    docks = slice(shape.customers, shape.customers + len(instance.docks))
    remoteness = np.minimum(distance[docks, : shape.customers].min(axis=0), 1e15)
    ranking = np.argsort(distance[docks, : shape.customers].T, axis=1, kind="stable").astype(np.int32)
    nearest_docks = np.ascontiguousarray(ranking[:, np.arange(NEAREST_DOCKS) % len(instance.docks)])
    hops = distance[np.arange(count)[:, None], neighbours[:count, 1:6]]
    reach_km = _typical(remoteness[:count])
    return Geometry(distance, neighbours, nearest_docks, remoteness, _typical(hops) or reach_km, reach_km)


def _nearest(distance: NDArray[np.float32], rows: slice, count: int, asymmetric: bool) -> NDArray[np.intp]:
    apart = np.minimum(distance[rows, :count], distance[:count, rows].T) if asymmetric else distance[rows, :count]
    # With the index in the low bits no two keys are equal, so ties break alike on every machine. They break
    # towards the next index, so that customers on one point don't all list the same few.
    own = np.arange(rows.start, rows.stop)[:, None]
    keys = (apart.view(np.int32).astype(np.int64) << 16) | ((np.arange(count) - own) % count)
    if count > NEAREST:
        keys = np.partition(keys, NEAREST, axis=1)[:, :NEAREST]
    return ((np.sort(keys, axis=1) & 0xFFFF) + own) % count


def _typical(lengths: NDArray[np.float32]) -> float:
    """The mean, without missing roads or huge stand-ins for them."""
    real = lengths[(lengths > 0) & (lengths < 1e15)].astype(np.float64)
    return float(real[real <= 100 * np.quantile(real, 0.25)].mean()) if real.size else 0.0
