"""The order in which a chain builds its first plan."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.problem.encoding import Encoding

_FOLLOWED_NEIGHBOURS = 8
_ORDERS = 32


def first_repair_queues(encoding: Encoding, solution: Any, keys: np.ndarray) -> np.ndarray:
    """The ids of the routes to be priced; then the customers without a route, each near one that comes before.

    There is one for each key. They come from a small stock, and the chains' own random numbers soon part them.
    """
    count, stops = len(encoding.instance.customers), solution.stops
    numbers, choices = np.unique(keys % _ORDERS, return_inverse=True)
    near = encoding.problem.roads.neighbours[:count, _FOLLOWED_NEIGHBOURS:0:-1]
    tour = _tours_through(tuple(map(tuple, near.tolist())), tuple((stops.route_id[:count] == NOBODY).tolist()))
    route_ids = np.flatnonzero(stops.position == 1)
    due = np.stack([np.concatenate([route_ids, tour(number)]) for number in numbers.tolist()]).astype(np.int32)
    return np.pad(due, [(0, 0), (0, encoding.shape.nodes - due.shape[1])], constant_values=NOBODY)[choices]


@lru_cache(maxsize=1)  # the cases of a sweep mostly have the same sites
def _tours_through(near: tuple[tuple[int, ...], ...], is_due: tuple[bool, ...]) -> Callable[[int], np.ndarray]:
    @cache
    def tour(seed: int) -> np.ndarray:
        is_waiting, order = list(is_due), list[int]()
        stack, due = np.random.default_rng(seed).permutation(len(near)).tolist(), sum(is_due)
        while len(order) < due:
            if is_waiting[customer := stack.pop()]:
                is_waiting[customer] = False
                order.append(customer)
                stack += near[customer]
        return np.array(order, np.int32)

    return tour
