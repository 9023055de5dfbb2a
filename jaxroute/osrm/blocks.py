"""Cuts the missing cells of a matrix into few requests. A server of limit `side` takes side² cells at a time."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

_POINTS_A_SIDE = 3  # so that at the usual limit a URL stays under the 8 kB that proxies allow
_MOST_POINTS = 800  # at 28 bytes each: OSRM closes the socket on a URL of over about 25 kB
_SPARE_REQUESTS = 20  # that asking only for what is missing may take, over asking for some cells again


class Block(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray

    @property
    def cells(self) -> int:
        return self.rows.size * self.columns.size


def blocks_for(is_missing: np.ndarray, side: int) -> list[Block]:
    """New sites get their own rows and columns. Only if the gaps are scattered are known cells asked for again."""
    if not is_missing.any():
        return []
    enclosing = _tiles_of(Block(np.flatnonzero(is_missing.any(axis=1)), np.flatnonzero(is_missing.any(axis=0))), side)
    exact: list[Block] = []
    for rows in _rows_alike(is_missing):
        exact += _tiles_of(Block(np.array(rows), np.flatnonzero(is_missing[rows[0]])), side)
        if len(exact) > len(enclosing) + _SPARE_REQUESTS:
            return enclosing
    return exact


def corner_of(whole: Block, side: int) -> Block:
    """About the largest part of it that a server of this limit takes."""
    height = min(whole.rows.size, max(side, side * side // whole.columns.size))
    return Block(whole.rows[:height], whole.columns[: side * side // height])


def _rows_alike(is_missing: np.ndarray) -> list[list[int]]:
    """Those that miss the same columns."""
    groups = defaultdict(list)
    for row in np.flatnonzero(is_missing.any(axis=1)).tolist():
        groups[np.packbits(is_missing[row]).tobytes()].append(row)
    return list(groups.values())


def _tiles_of(whole: Block, side: int) -> list[Block]:
    height, width = _best_shape(whole.rows.size, whole.columns.size, side)
    return [
        Block(whole.rows[top : top + height], whole.columns[left : left + width])
        for top in range(0, whole.rows.size, height)
        for left in range(0, whole.columns.size, width)
    ]


def _best_shape(rows: int, columns: int, side: int) -> tuple[int, int]:
    """The one that takes the fewest tiles; and of those the squarest, which is the least work for the server."""
    cells, points = side * side, min(_POINTS_A_SIDE * side, _MOST_POINTS)
    heights = range(1, min(rows, cells, points - 1) + 1)
    shapes = [(height, min(columns, cells // height, points - height)) for height in heights]
    return min(shapes, key=lambda shape: (math.ceil(rows / shape[0]) * math.ceil(columns / shape[1]), sum(shape)))
