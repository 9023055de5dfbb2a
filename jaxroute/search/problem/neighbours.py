"""Which customers could follow each other on a route: the nearest in space, or under hard windows in time too."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxroute.model.values.fields import STAND_IN

NEAREST = 48
CLOSEST = slice(1, 6)  # the neighbours whose distance is a typical hop
_CELLS_AT_ONCE = 2**18  # float64 temporaries stay in cache, whatever the size of the matrix
_WAITING_WEIGHT = 0.2  # of a minute's wait, beside a minute's drive or delay (Vidal et al., 2013)
_AMPLE_WORTH = 2  # hops, there and back; a higher skip cost makes a customer no likelier a neighbour

Apart = Callable[[slice], NDArray[np.float32]]  # the km between some customers and all


def row_blocks(size: int) -> list[slice]:
    """Slices of a matrix that are small enough to work on at once."""
    step = max(1, _CELLS_AT_ONCE // size)
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def in_space(distance: NDArray[np.float32], count: int, is_asymmetric: bool) -> Apart:
    """How far apart customers are by road."""
    if is_asymmetric:
        return lambda rows: np.minimum(distance[rows, :count], distance[:count, rows].T)
    return lambda rows: distance[rows, :count]


def in_time_too(spatial: Apart, customers: Any, count: int, ticks_a_km: float) -> Apart:
    """With the least waiting and delay that serving one right after the other takes, in the better order."""
    opens, closes, stay = (
        column[:count] / ticks_a_km for column in (customers.earliest, customers.deadline, customers.stay)
    )

    def lost(first: Any, second: Any, km: NDArray[np.float32]) -> Any:
        waiting = np.maximum(opens[second] - closes[first] - stay[first] - km, 0)
        return _WAITING_WEIGHT * waiting + np.maximum(opens[first] + stay[first] + km - closes[second], 0)

    def apart(rows: slice) -> NDArray[np.float32]:
        km, own, others = spatial(rows), np.arange(rows.start, rows.stop)[:, None], np.arange(count)
        least_lost = np.minimum(lost(own, others, km), lost(others, own, km))
        return np.where(own == others, 0, km + least_lost).astype(np.float32)

    return apart


def by_worth_too(plain: Apart, worth_km: NDArray[np.float64], hop_km: float) -> Apart:
    """A customer whose skip cost pays for few km is unlikely to be on a route, and so counts as farther away."""
    handicap = np.maximum(_AMPLE_WORTH * hop_km - worth_km, 0)

    def apart(rows: slice) -> NDArray[np.float32]:
        is_own = np.arange(rows.start, rows.stop)[:, None] == np.arange(worth_km.size)
        return np.where(is_own, 0, plain(rows) + handicap).astype(np.float32)

    return apart


def nearest(apart: Apart, count: int, size: int) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """[size, NEAREST] Each customer's neighbours, itself first; and [count, NEAREST] how far apart they are."""
    neighbours = np.tile(np.arange(size, dtype=np.int32)[:, None], NEAREST)
    lengths = np.empty((count, NEAREST), np.float32)
    for rows in row_blocks(count):
        # With the index in the low bits no two keys are equal, so ties break alike on every machine. They break
        # towards the next index, so that customers on one point don't all list the same few.
        own, km = np.arange(rows.start, rows.stop)[:, None], apart(rows)
        keys = (km.view(np.int32).astype(np.int64) << 16) | ((np.arange(count) - own) % count)
        if count > NEAREST:
            keys = np.partition(keys, NEAREST, axis=1)[:, :NEAREST]
        found = ((np.sort(keys, axis=1) & 0xFFFF) + own) % count
        neighbours[rows] = found[:, np.arange(NEAREST) % found.shape[1]]
        lengths[rows] = np.take_along_axis(km, neighbours[rows], axis=1)
    return neighbours, lengths


def typical(lengths: NDArray[np.float32]) -> float:
    """The mean, without missing roads or huge stand-ins for them."""
    real = lengths[(lengths > 0) & (lengths < STAND_IN)].astype(np.float64)
    return float(real[real <= 100 * np.quantile(real, 0.25)].mean()) if real.size else 0.0
