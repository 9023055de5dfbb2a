"""The plan that an individual's genes stand for."""

from collections.abc import Iterator
from itertools import count, groupby, pairwise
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
    tours = sorted(_tours(genes), key=lambda tour: (tour[0].start, tour[0].door))
    has_trips = any(len(tour) > 1 for tour in tours)
    vans = [van._replace(tour=number if has_trips else None) for number, tour in enumerate(tours, 1) for van in tour]
    if genes.loading and encoding.instance.loading_docks:
        vans.sort(key=lambda van: genes.loading.depart[van.customers[0]])
    trucks = sorted(_trucks(genes, encoding.instance.rules.mixed_pickup), key=lambda truck: (truck.pool, truck.dock))
    return assemble_plan(encoding, vans, trucks, genes.held_until or ())


def _tours(genes: Any) -> Iterator[list[Van]]:
    places, vans = sorted(zip(genes.leader, genes.position, count())), []
    for leader, stops in groupby(places, key=lambda place: place[0]):
        if leader != NOBODY:
            vehicle, start, end, door = (column[leader] for column in genes.vans)
            turn = [column[leader] for column in genes.tours] if genes.tours else [leader]
            vans.append((turn, Van(vehicle, start, end, door, [customer for _, _, customer in stops])))
    for _, trips in groupby(sorted(vans), key=lambda pair: pair[0][0]):
        tour = [van for _, van in trips]
        yield [*(van._replace(end=following.start) for van, following in pairwise(tour)), tour[-1]]


def _trucks(genes: Any, is_mixed: bool) -> Iterator[Truck]:
    for pool, columns in enumerate(zip(*(column for column in genes.visits or () if column is not None))):
        visits = [type(genes.visits)(*visit) for visit in zip(*columns) if visit[0] != NOBODY]
        for _, group in groupby(visits, key=lambda visit: visit.truck):
            stops = list(group)
            first, turns = stops[0], [(stop.offer, stop.turn) for stop in stops]
            door = first.door if is_mixed else genes.inbound[first.dock][pool]
            yield Truck(first.vehicle, first.dock, pool, door, first.limit, turns)
