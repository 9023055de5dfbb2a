"""The order in which a chain builds its first plan."""

from functools import lru_cache
from typing import Any

import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.problem.encoding import Encoding

_FOLLOWED_NEIGHBOURS = 8
_ORDERS = 8  # few will do, as the chains' own random numbers soon part them


def first_repair_queues(encoding: Encoding, solution: Any) -> np.ndarray:
    """[orders, N] The ids of the routes to be priced; then the customers without a route, each near an earlier one."""
    instance, stops = encoding.instance, solution.stops
    count = len(instance.customers) + len(instance.consignments)
    near = encoding.problem.roads.neighbours[:count, _FOLLOWED_NEIGHBOURS:0:-1]
    orders = _orders_through(tuple(map(tuple, near.tolist())), tuple((stops.route_id[:count] == NOBODY).tolist()))
    route_ids = np.flatnonzero(stops.position == 1).tolist()
    orders = [sorted(order, key=lambda node: node >= len(instance.customers)) for order in orders]  # visits come last
    due = np.array([route_ids + order for order in orders], np.int32)
    return np.pad(due, [(0, 0), (0, encoding.shape.nodes - due.shape[1])], constant_values=NOBODY)


@lru_cache(maxsize=1)  # the cases of a sweep mostly have the same sites
def _orders_through(near: tuple[tuple[int, ...], ...], is_due: tuple[bool, ...]) -> list[list[int]]:
    def depth_first(seed: int) -> list[int]:
        is_waiting, order = list(is_due), list[int]()
        stack, due = np.random.default_rng(seed).permutation(len(near)).tolist(), sum(is_due)
        while len(order) < due:
            if is_waiting[customer := stack.pop()]:
                is_waiting[customer] = False
                order.append(customer)
                stack += near[customer]
        return order

    return [depth_first(seed) for seed in range(_ORDERS)]
