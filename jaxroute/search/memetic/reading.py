"""The plan that an individual's genes stand for."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.decoding import Truck, Van, assemble_plan
from jaxroute.search.encoding import Encoding
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.genes import Genes, genes_of, unpack
from jaxroute.search.memetic.start import blank_solution
from jaxroute.search.problem import Shape


@lru_cache(maxsize=4)
def _layout(shape: Shape) -> Genes:
    return genes_of(blank_solution(shape))


def read_plan(encoding: Encoding, packed: np.ndarray) -> Plan:
    genes = jax.tree.map(np.ndarray.tolist, unpack(packed, _layout(encoding.shape)))
    vans = sorted(_vans(genes, encoding.shape.customers), key=lambda van: (van.start, van.door))
    return assemble_plan(encoding, vans, list(_trucks(genes)))


def _vans(genes: Any, first_head: int) -> Iterator[Van]:
    for slot, size in enumerate(genes.size):
        if size:
            ring = [first_head + slot]
            for _ in range(size):
                ring.append(genes.next[ring[-1]])
            yield Van(genes.vehicle[slot], genes.start[slot], genes.end[slot], genes.door[slot], ring[1:])


def _trucks(genes: Any) -> Iterator[Truck]:
    for commodity, (trucks, offers, ranks, turns, vehicles, docks, limits) in enumerate(zip(*genes.pickups)):
        visits = sorted(zip(trucks, ranks, offers, turns))
        for number in sorted(set(trucks) - {NOBODY}, key=docks.__getitem__):
            stops = [(offer, turn) for truck, _, offer, turn in visits if truck == number]
            dock = docks[number]
            yield Truck(vehicles[number], dock, commodity, genes.inbound[dock][commodity], limits[number], stops)
