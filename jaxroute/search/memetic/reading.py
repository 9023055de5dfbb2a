"""The plan that an individual's genes stand for."""

from collections.abc import Iterator
from itertools import count, groupby
from typing import Any

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.solution import Genes
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.plans import Truck, Van, assemble_plan


def read_plan(encoding: Encoding, arrays: Genes) -> Plan:
    genes = jax.tree.map(np.ndarray.tolist, arrays)
    vans = sorted(_vans(genes), key=lambda van: (van.start, van.door))
    return assemble_plan(encoding, vans, sorted(_trucks(genes), key=lambda truck: (truck.commodity, truck.dock)))


def _vans(genes: Any) -> Iterator[Van]:
    places = sorted(zip(genes.leader, genes.position, count()))
    for leader, stops in groupby(places, key=lambda place: place[0]):
        if leader != NOBODY:
            vehicle, start, end, door = (column[leader] for column in genes.vans)
            yield Van(vehicle, start, end, door, [customer for _, _, customer in stops])


def _trucks(genes: Any) -> Iterator[Truck]:
    for commodity, columns in enumerate(zip(*genes.visits or ())):
        visits = [type(genes.visits)(*visit) for visit in zip(*columns) if visit[0] != NOBODY]
        for _, group in groupby(visits, key=lambda visit: visit.truck):
            stops = list(group)
            first, door = stops[0], genes.inbound[stops[0].dock][commodity]
            yield Truck(
                first.vehicle, first.dock, commodity, door, first.limit, [(stop.offer, stop.turn) for stop in stops]
            )
