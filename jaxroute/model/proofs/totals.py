"""Proofs from sums: more is asked for than the fleet, the suppliers or the doors can give."""

import math
from collections.abc import Iterator, Sequence

from jaxroute.errors import abridged
from jaxroute.model.instance import Instance
from jaxroute.model.proofs.suppliers import cut_off_suppliers
from jaxroute.model.records import SPACE_FIELDS, Customer, Vehicle
from jaxroute.model.values.fields import TOLERANCE, figure, or_unlimited


def _routes(fleet: Sequence[Vehicle], role: str = "delivery") -> float:
    return sum(or_unlimited(vehicle.count) * (vehicle.trips if role == "delivery" else 1) for vehicle in fleet)


def _count(fleet: Sequence[Vehicle]) -> float:
    return sum(or_unlimited(vehicle.count) for vehicle in fleet)


def idle_doors(instance: Instance) -> Iterator[str]:
    vans = instance.fleet("delivery")
    doors = sum(dock.outbound_doors for dock in instance.docks) * instance.rules.use_all_doors
    routes = "delivery vehicles" if _routes(vans) == _count(vans) else "trips of delivery vehicles"
    for count, what in ((len(instance.customers), "customers"), (_routes(vans), routes)):
        if count < doors:
            yield f"use_all_doors needs a route at each of {doors} outbound doors, but there are {count:.0f} {what}"


def shortfalls(instance: Instance, customers: Sequence[Customer]) -> Iterator[str]:
    """Of serving all of these."""
    if customers:
        vans = instance.fleet("delivery")
        yield from _too_few_tonnes(vans, "delivery", customers)
        yield from _too_little_room(instance, vans, customers) if vans else ()
        yield from _too_few_usual_vehicles(vans, customers)
    commodities = sorted({commodity for customer in customers for commodity in customer.planned})
    if instance.consignments:
        if consignments := [customer for customer in customers if customer.supplier]:
            yield from _too_few_tonnes(instance.fleet("pickup"), "pickup", consignments)
    elif instance.suppliers and commodities:
        trucks = instance.fleet("pickup")
        yield from _too_few_tonnes(trucks, "pickup", customers)
        if 0 < _count(trucks) < len(commodities) and not instance.rules.mixed_pickup:
            yield f"{len(commodities)} commodities need a pickup vehicle each, but there are {_count(trucks):.0f}"
        cut_off = cut_off_suppliers(instance)
        for commodity in commodities:
            demand = math.fsum(customer.planned.get(commodity, 0) for customer in customers)
            yield from _too_little_supply(instance, commodity, demand, cut_off)


def _too_few_tonnes(fleet: Sequence[Vehicle], role: str, customers: Sequence[Customer]) -> Iterator[str]:
    tonnes, what = sum(customer.planned.total for customer in customers), "the demand is"
    if role == "delivery" and (back := sum(customer.collect for customer in customers)) > tonnes:
        tonnes, what = back, "the customers hand back"
    room = sum((vehicle.capacity + TOLERANCE) * _routes([vehicle], role) for vehicle in fleet)
    if not fleet:
        yield f"there is no {role} vehicle; add one with role {role!r}, or raise a count of 0"
    elif room < tonnes:
        yield (
            f"the {_count(fleet):.0f} {role} vehicles carry {figure(round(room, 3))} t in all, but {what} "
            f"{figure(tonnes)} t; raise a count or a capacity{', or allow more trips' * (role == 'delivery')}"
        )


def _too_few_usual_vehicles(vans: Sequence[Vehicle], customers: Sequence[Customer]) -> Iterator[str]:
    for van in vans:
        own = [customer for customer in customers if customer.vehicle == van.id]
        for words in _too_few_tonnes([van], "delivery", own):
            yield f"for the customers whose vehicle is {van.id}, {words}"


def _too_little_room(instance: Instance, vans: Sequence[Vehicle], customers: Sequence[Customer]) -> Iterator[str]:
    for kind in instance.kinds_of_space:
        room = sum((van.space.get(kind, math.inf) + TOLERANCE) * _routes([van]) for van in vans)
        out, back = (math.fsum(getattr(row, field).get(kind, 0) for row in customers) for field in SPACE_FIELDS)
        if room < max(out, back):
            yield (
                f"the delivery vehicles have space for {figure(round(room, 3))} {kind} in all, but the orders "
                f"{'hand back' if back > out else 'take'} {figure(max(out, back))}; raise a count, or allow more trips"
            )
    if (stops := sum(or_unlimited(van.max_stops) * _count([van]) for van in vans)) < len(customers):
        yield (
            f"the delivery vehicles make {stops:.0f} stops in all, but {len(customers)} customers must be served; "
            "raise a count or max_stops"
        )


def _too_little_supply(instance: Instance, commodity: str, demand: float, cut_off: dict[str, str]) -> Iterator[str]:
    supplies = {row.id: row.supply[commodity] for row in instance.suppliers if commodity in row.supply}
    largest = max((truck.capacity for truck in instance.fleet("pickup")), default=math.inf)
    enough = demand - TOLERANCE * (len(instance.suppliers) + len(instance.docks))
    if (supply := sum(supplies.values())) < enough:
        yield f"the demand for {commodity} is {figure(demand)} t, but its supply is {figure(supply)} t" + (
            "" if supplies else f"; is {commodity!r} spelt alike, capitals too, for suppliers and customers?"
        )
    elif not instance.rules.split_pickup and (most := sum(min(s, largest) for s in supplies.values())) < enough:
        yield (
            f"the demand for {commodity} is {figure(demand)} t, but one visit to each supplier collects at most "
            f"{figure(most)} t; switch split_pickup on, or add a larger pickup vehicle"
        )
    elif (rest := math.fsum(tonnes for name, tonnes in supplies.items() if name not in cut_off)) < enough:
        lost = abridged([f"supplier {name} {cut_off[name]}" for name in supplies if name in cut_off])
        yield f"{lost}, and the others have {figure(rest)} t of {commodity} for a demand of {figure(demand)} t"
