"""Pallets and other kinds of space, in whole units."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxroute.model.records import Trunk, Vehicle
from jaxroute.search.problem.arrays import Nodes
from jaxroute.search.problem.parts import Parts
from jaxroute.search.problem.units import MOST_LOAD, whole_units


class SpaceTables(NamedTuple):
    taken: Any  # [N, kinds] by a customer's goods, or by the consignment that a visit takes
    handed_back: Any  # [N, kinds]
    room: Any  # [carriers, kinds]
    loads: Any  # [kinds] the overload that a unit of each counts as


def space_tables(parts: Parts, nodes: Nodes, carriers: Sequence[Vehicle] | Sequence[Trunk], size: int) -> SpaceTables:
    """With `size` rows for the carriers."""
    customers, shape = parts.instance.customers, parts.shape
    taken, room = np.zeros((2, shape.nodes, shape.spaces), np.int32), np.full((size, shape.spaces), MOST_LOAD, np.int32)
    count, consignments = len(customers), parts.instance.consignments
    for column, kind in enumerate(parts.instance.kinds_of_space):
        out = [row.space.get(kind, 0) for row in (*customers, *consignments)]
        given = np.array([out, [row.collect_space.get(kind, 0) for row in customers] + [0] * len(consignments)])
        scale = whole_units(given[:, :count].sum())
        amounts = np.round(given * scale, 3)
        limits = np.round([min(carrier.space.get(kind, math.inf) * scale, MOST_LOAD) for carrier in carriers], 3)
        slack = 0 if np.array_equal(amounts, np.rint(amounts)) else parts.margin
        taken[:, : len(out), column] = np.maximum(np.rint(amounts), given > 0)
        room[: limits.size, column] = np.clip(np.floor(limits) + slack * (limits >= 1), 0, MOST_LOAD)
    loads = max(np.sum(nodes.load[:count]), count) / np.maximum(taken[:, :count].sum(axis=1).max(axis=0), 1)
    return SpaceTables(taken[0], taken[1], room, loads.astype(np.float32))
