"""The plan that an individual's genes stand for."""

from collections.abc import Iterator
from itertools import count, groupby, pairwise
from typing import Any

import jax
import numpy as np

from jaxroute.model.plan import Plan
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.solution.arrays import Genes
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.plans import Stop, Truck, Van, assemble_plan
from jaxroute.search.problem.rounding import to_the_gram
from jaxroute.search.problem.shape import fleet_of


def read_plan(encoding: Encoding, arrays: Genes) -> Plan:
    """The plan, with its amounts exact and its departures timed."""
    genes = jax.tree.map(np.ndarray.tolist, arrays)
    routes, customers = (
        sorted(_tours(genes), key=lambda tour: (tour[0].start, tour[0].door)),
        len(encoding.instance.customers),
    )
    tours = [tour for tour in routes if tour[0].customers[0] < customers]
    has_trips = any(len(tour) > 1 for tour in tours)
    vans = [van._replace(tour=number if has_trips else None) for number, tour in enumerate(tours, 1) for van in tour]
    if genes.loading and encoding.instance.loading_docks:
        vans.sort(key=lambda van: genes.loading.depart[van.customers[0]])
    trucks = _trucks(encoding, genes, [route for route, *_ in routes if route.customers[0] >= customers])
    in_order = sorted(trucks, key=lambda truck: (truck.stops[0].commodity, truck.dock))
    return assemble_plan(encoding, vans, to_the_gram(encoding.instance, vans, in_order), genes.held_until or ())


def _tours(genes: Any) -> Iterator[list[Van]]:
    places, vans = sorted(zip(genes.route_id, genes.position, count())), []
    for route_id, stops in groupby(places, key=lambda place: place[0]):
        if route_id != NOBODY:
            vehicle, start, end, door = (column[route_id] for column in genes.routes)
            turn = [column[route_id] for column in genes.tours] if genes.tours else [route_id]
            vans.append((turn, Van(vehicle, start, end, door, [customer for _, _, customer in stops])))
    for _, trips in groupby(sorted(vans), key=lambda pair: pair[0][0]):
        tour = [van for _, van in trips]
        yield [*(van._replace(end=following.start) for van, following in pairwise(tour)), tour[-1]]


def _trucks(encoding: Encoding, genes: Any, routes: list[Van]) -> Iterator[Truck]:
    instance, first_truck = encoding.instance, len(fleet_of(encoding.instance, "delivery"))
    visits = (offer for offer in encoding.offers for _ in range(offer.visits))
    offers = dict(enumerate(visits, len(instance.customers)))
    for route in routes:
        stops = []
        # Two visits in a row to one offer would look odd. Where they take no time of their own, they are one.
        for _, nodes in groupby(
            route.customers, key=lambda node: node if offers[node].supplier.service else offers[node]
        ):
            alike = list(nodes)
            amount = sum(genes.amount[visit] for visit in alike) / encoding.units.loads
            stops.append(Stop(offers[alike[0]].supplier, offers[alike[0]].commodity, amount))
        commodity = instance.commodities.index(stops[0].commodity)
        door = route.door if instance.rules.mixed_pickup else genes.inbound[route.start][commodity]
        yield Truck(route.vehicle - first_truck, route.start, door, stops)
