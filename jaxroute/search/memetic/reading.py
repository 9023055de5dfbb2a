"""The plan that an individual's genes stand for."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.problem.drafts import Day, Draft, Stop, Truck, Van
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.pauses import breaks_in_order
from jaxroute.search.problem.shape import fleet_of, trunks_of, types_of


def read_draft(encoding: Encoding, genes: Any) -> Draft:
    """From the `Genes` of one individual, as NumPy arrays."""
    instance, units, customers = encoding.instance, encoding.units, len(encoding.instance.customers)
    routes = sorted(_tours(genes), key=lambda tour: (tour[0].start, tour[0].door))
    if instance.has_pauses:
        routes = [[route._replace(day=_day(encoding, genes, route)) for route in tour] for tour in routes]
    tours = [tour for tour in routes if tour[0].customers[0] < customers]
    vans = [van for tour in tours for van in tour]
    if len(vans) > len(tours) or instance.has_one_fleet:
        vans = [van._replace(tour=number) for number, tour in enumerate(tours, 1) for van in tour]
    if genes.loading and instance.loading_docks:
        vans.sort(key=lambda van: genes.loading.depart[van.customers[0]])
    pickups = [route for route, *_ in routes if route.customers[0] >= customers]
    if genes.turn:
        return _synchronised(encoding, genes, vans, pickups)
    trucks = _trucks(encoding, genes, pickups)
    ticks = () if genes.held_until is None else genes.held_until.tolist()
    held_until = {dock.id: units.origin + tick / units.ticks for dock, tick in zip(instance.docks, ticks)}
    return Draft(vans, sorted(trucks, key=lambda truck: (truck.stops[0].commodity, truck.dock)), held_until)


def _day(encoding: Encoding, genes: Any, route: Van) -> Day:
    route_id, units = route.customers[0], encoding.units
    places = breaks_in_order(types_of(encoding.instance)[route.vehicle])
    breaks = [(place + 1, int(legs[route_id])) for place, legs in zip(places, genes.break_legs)]
    depart = units.origin + float(genes.turn.moment[route_id]) / units.ticks
    return Day(depart, [own for own in breaks if own[1] != NOBODY])


def _synchronised(encoding: Encoding, genes: Any, vans: list[Van], pickups: list[Van]) -> Draft:
    """Both sides in their order at the doors."""
    instance, units, turn, trunks = encoding.instance, encoding.units, genes.turn, defaultdict(list)
    for side in (vans, pickups):
        side.sort(key=lambda route: (turn.precedence[route.customers[0]], route.customers[0]))
    by_id, first_truck, trucks = {van.customers[0]: van for van in vans}, len(fleet_of(instance, "delivery")), []
    for route, truck in zip(pickups, _trucks(encoding, genes, pickups)):
        van, arrive = by_id.get(turn.partner[route.customers[0]]), float(turn.moment[route.customers[0]])
        is_alike = (
            van and van.start == truck.dock and encoding.problem.ties.sister[van.vehicle] == first_truck + truck.vehicle
        )
        trucks.append(
            truck._replace(tour=van.tour if van and is_alike else None, arrive=units.origin + arrive / units.ticks)
        )
    order = trunks_of(instance)
    for customer, trunk in zip(instance.customers, () if genes.trunk is None else genes.trunk.tolist()):
        if trunk != NOBODY:
            trunks[order[trunk].id].append(customer.id)
    return Draft(vans, trucks, {}, dict(trunks))


def _tours(genes: Any) -> Iterator[list[Van]]:
    (placed,) = genes.position.nonzero()
    in_order = placed[np.lexsort((genes.position[placed], genes.route_id[placed]))]
    (begins,), nodes = (genes.position[in_order] == 1).nonzero(), in_order.tolist()
    route_ids, edges = in_order[begins], pairwise([*begins.tolist(), len(nodes)])
    decisions = zip(*(column[route_ids].tolist() for column in genes.routes))
    vans = [Van(*own, nodes[begin:end]) for own, (begin, end) in zip(decisions, edges)]  # type: ignore[call-arg]
    if genes.tours is None:
        yield from ([van] for van in vans)
        return
    turns = zip(*(column[route_ids].tolist() for column in genes.tours))
    for _, trips in groupby(sorted(zip(turns, vans)), key=lambda pair: pair[0][0]):
        tour = [van for _, van in trips]
        yield [*(van._replace(end=following.start) for van, following in pairwise(tour)), tour[-1]]


def _trucks(encoding: Encoding, genes: Any, routes: list[Van]) -> Iterator[Truck]:
    instance, first_truck = encoding.instance, len(fleet_of(encoding.instance, "delivery"))
    offers, amounts = encoding.offers_by_visit, genes.amount.tolist() if routes and not instance.consignments else []
    for route in routes:
        if instance.consignments:
            taken = [
                Stop(own.supplier.id, "", own.tonnes, own.customer.id if own.customer else None)
                for own in map(offers.__getitem__, route.customers)
            ]
            yield Truck(route.vehicle - first_truck, route.start, route.door, taken, day=route.day)
            continue
        stops = []
        # Two visits in a row to one offer would look odd. Where they take no time of their own, they are one.
        keys = [
            node if offers[node].supplier.service or route.day.breaks else id(offers[node]) for node in route.customers
        ]
        for _, pairs in groupby(zip(keys, route.customers), itemgetter(0)):
            alike = [node for _, node in pairs]
            amount = sum(amounts[visit] for visit in alike) / encoding.units.loads
            stops.append(Stop(offers[alike[0]].supplier.id, offers[alike[0]].commodity, amount))
        if locked := encoding.locked_pickups.get(route.customers[0]):
            stops = [Stop(own.supplier, locked.commodity_at(own), own.amount) for own in locked.stops]
        commodity = instance.commodities.index(stops[0].commodity)
        door = route.door if instance.rules.mixed_pickup else int(genes.inbound[route.start, commodity])
        yield Truck(route.vehicle - first_truck, route.start, door, stops, day=route.day, is_locked=bool(locked))
