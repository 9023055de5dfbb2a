"""Metres and seconds between all pairs of some points: from the cache where they are known, else from the server."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from jaxroute.errors import tell
from jaxroute.model.values.fields import Floats
from jaxroute.osrm.blocks import Block, blocks_for, corner_of
from jaxroute.osrm.cache import Arrays
from jaxroute.osrm.points import Point
from jaxroute.osrm.server import Server, TooBigError
from jaxroute.osrm.snapping import NEW_MAP_HINT


class Table:
    """A cell is NaN until it is known, and infinite where there is no road."""

    def __init__(self, server: Server, points: Iterable[Point]) -> None:
        self._server, self._cache, self._points = server, server.cache("table"), list(dict.fromkeys(points))
        self.places = {point: place for place, point in enumerate(self._points)}
        self.metres, self.seconds = (np.full((len(self._points),) * 2, math.nan) for _ in range(2))
        self.metres_moved: dict[Point, float] = {}  # to the nearest road
        for answer in self._cache.everything():
            self._take(answer)
        if known := np.count_nonzero(~np.isnan(self.metres)):
            tell(f"{known:,} of {self.metres.size:,} legs are known from earlier requests; {NEW_MAP_HINT}")

    def complete(self, side: int, progress: Callable[[int, int], None] | None) -> None:
        """`progress` is called with the requests done and the requests due."""
        done = 0
        while blocks := blocks_for(np.isnan(self.metres), side):
            due = done + len(blocks)
            for block in blocks:
                try:
                    answer = self._asked(block)
                except TooBigError:
                    if not (side := self._limit_below(block)):
                        raise
                    break
                self._cache.put((answer["sources"].tolist(), answer["destinations"].tolist()), answer)
                self._take(answer)
                done += 1
                if progress:
                    progress(done, due)

    def _limit_below(self, refused: Block) -> int:
        """The server doesn't tell its limit. Finding it takes a few requests, and a guess could cost thousands."""

        def is_refused(side: int) -> bool:
            try:
                self._asked(corner_of(refused, side))
            except TooBigError:
                return True
            return False

        return bisect_left(range(1, math.isqrt(refused.cells - 1) + 1), True, key=is_refused)

    def _asked(self, block: Block) -> Arrays:
        sources, destinations = ([self._points[place] for place in places] for places in block)
        numbers = {point: str(number) for number, point in enumerate(dict.fromkeys(sources + destinations))}
        rows, columns = (";".join(numbers[point] for point in points) for points in (sources, destinations))
        query = f"sources={rows}&destinations={columns}&annotations=distance,duration"
        listed = list(numbers) * (2 if len(numbers) == 1 else 1)  # OSRM refuses a table of one point
        with self._server.asked("table", listed, query) as answer:
            metres, seconds = (_cells(answer[name], block) for name in ("distances", "durations"))
            is_cut = np.isinf(metres + seconds)
            return {
                "sources": np.array(sources),
                "destinations": np.array(destinations),
                "metres": np.where(is_cut, math.inf, metres),
                "seconds": np.where(is_cut, math.inf, seconds),
                "moved": np.array([float(end["distance"]) for end in answer["sources"]]).reshape(len(sources)),
            }

    def _take(self, answer: Arrays) -> None:
        """An answer from the cache may be about other points too."""
        sources, destinations = ([*map(tuple, answer[name].tolist())] for name in ("sources", "destinations"))
        rows, columns = (np.array([self.places.get(point, -1) for point in ends]) for ends in (sources, destinations))
        here, there = np.ix_(rows[rows >= 0], columns[columns >= 0]), np.ix_(rows >= 0, columns >= 0)
        self.metres[here], self.seconds[here] = answer["metres"][there], answer["seconds"][there]
        self.metres_moved.update(zip(sources, answer["moved"].tolist()))


def _cells(rows: Any, block: Block) -> Floats:
    cells = np.array(rows, dtype=float)
    if cells.shape != (block.rows.size, block.columns.size):
        raise ValueError(cells.shape)
    return np.where(np.isnan(cells), math.inf, np.maximum(cells, 0))  # rounding may leave a short leg below 0
