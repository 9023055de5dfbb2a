"""The plan that a chromosome stands for."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.hga.chromosome import bounds, segments_of
from jaxroute.search.hga.decoder import Decoded, decode
from jaxroute.search.kernel import NOBODY
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.plans import Truck, Van, assemble_plan
from jaxroute.search.problem.units import MOST_LOAD
from jaxroute.search.protocol import Compiler


def plan_reader(encoding: Encoding, compiler: Compiler) -> Callable[[np.ndarray], Plan]:
    shape, inputs = encoding.shape, (encoding.problem, segments_of(encoding))
    arguments = (*inputs, np.zeros(bounds(shape)[-1], np.int32))
    decoder = compiler(("decode", shape), partial(decode, shape, keep_visits=True), arguments)

    def read(genes: np.ndarray) -> Plan:
        decoded = jax.tree.map(np.asarray, decoder(*inputs, genes))
        return assemble_plan(encoding, _vans(decoded), _trucks(decoded))

    return read


def _vans(decoded: Decoded) -> list[Van]:
    routes, order = decoded.routes, decoded.order.tolist()
    stops = [0, *routes.stop.tolist()]
    rows = zip(*(column.tolist() for column in (routes.vehicle, routes.start, routes.end, routes.door)))
    return [
        Van(vehicle, start, end, door, order[stops[number] : stops[number + 1]])
        for number, (vehicle, start, end, door) in enumerate(rows)
        if vehicle != NOBODY
    ]


def _trucks(decoded: Decoded) -> list[Truck]:
    trucks: dict[int, Truck] = {}
    inbound = decoded.inbound.tolist()
    for turn, (number, vehicle, job, offer) in enumerate(zip(*(column.tolist() for column in decoded.visits or ()))):
        if number != NOBODY:
            dock, commodity = divmod(job, len(inbound[0]))
            truck = trucks.get(number, Truck(vehicle, dock, commodity, inbound[dock][commodity], MOST_LOAD, ()))
            trucks[number] = truck._replace(stops=(*truck.stops, (offer, turn)))
    return list(trucks.values())
