"""The plan that a chromosome stands for."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import jax
import numpy as np

from jaxroute.search.hga.chromosome import bounds, segments_of
from jaxroute.search.hga.decoder import Decoded, decode
from jaxroute.search.kernel import NOBODY
from jaxroute.search.problem.drafts import Draft, Stop, Truck, Van, needs_of_docks
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import fleet_of
from jaxroute.search.protocol import Compiler


def draft_reader(encoding: Encoding, compiler: Compiler) -> Callable[[np.ndarray], Draft]:
    """A function from a chromosome to the draft of its plan."""
    shape, inputs = encoding.shape, (encoding.problem, segments_of(encoding))
    arguments = (*inputs, np.zeros(bounds(shape)[-1], np.int32))
    decoder = compiler(("decode", shape), partial(decode, shape, keep_visits=True), arguments)

    def read(genes: np.ndarray) -> Draft:
        decoded = jax.tree.map(np.asarray, decoder(*inputs, genes))
        vans = _vans(decoded)
        return Draft(vans, _trucks(encoding, decoded, vans), {})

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


def _trucks(encoding: Encoding, decoded: Decoded, vans: list[Van]) -> list[Truck]:
    """Repeats the decoder's loading in tonnes, since its whole load units may have rounded the amounts."""
    instance, trucks = encoding.instance, dict[int, Truck]()
    inbound, short, taken = decoded.inbound.tolist(), needs_of_docks(instance, vans), Counter[tuple[str, str]]()
    types, offers = fleet_of(instance, "pickup"), encoding.offers
    for number, vehicle, job, offer in zip(
        *(column.tolist() for column in (decoded.pickups and decoded.pickups.visits) or ())
    ):
        if number != NOBODY:
            dock, good = divmod(job, len(inbound[0]))
            supplier, commodity = offers[offer].supplier, instance.commodities[good]
            truck = trucks.get(number, Truck(vehicle, dock, inbound[dock][good], ()))
            room = (types or instance.vehicles)[vehicle].capacity - sum(stop.amount for stop in truck.stops)
            left = supplier.supply[commodity] - taken[supplier.id, commodity]
            amount = max(0.0, min(left, room, short[dock, commodity]))
            short[dock, commodity] -= amount
            taken.update({(supplier.id, commodity): amount})
            trucks[number] = truck._replace(stops=(*truck.stops, Stop(supplier.id, commodity, amount)))
    return list(trucks.values())
