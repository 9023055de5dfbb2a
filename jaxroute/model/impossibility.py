"""Cheap proofs that an instance has no feasible plan. Where none is found, it may still have none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from jaxroute.model.fields import TOLERANCE, Floats, figure
from jaxroute.model.instance import Instance
from jaxroute.model.records import Vehicle

MOST_CAUSES = 20


def causes_of_impossibility(instance: Instance) -> list[str]:
    vans, trucks = (
        [vehicle for vehicle in instance.vehicles if vehicle.role == role and vehicle.count != 0]
        for role in ("delivery", "pickup")
    )
    causes = [*_doors(instance, vans), *_deliveries(instance, vans), *_pickups(instance, trucks)]
    if vans:
        causes += _roads_and_times(instance, vans)
    return causes if len(causes) <= MOST_CAUSES else [*causes[:MOST_CAUSES], f"and {len(causes) - MOST_CAUSES} more"]


def _count(fleet: Sequence[Vehicle]) -> float:
    return sum(math.inf if vehicle.count is None else vehicle.count for vehicle in fleet)


def _fleet_too_small(fleet: Sequence[Vehicle], role: str, tonnes: float) -> Iterator[str]:
    room = sum((vehicle.capacity + TOLERANCE) * _count([vehicle]) for vehicle in fleet)
    if not fleet:
        yield f"there is no {role} vehicle; add one with role {role!r}, or raise a count of 0"
    elif room < tonnes:
        yield (
            f"the {_count(fleet):.0f} {role} vehicles carry {figure(round(room, 3))} t in all, "
            f"but the demand is {figure(tonnes)} t; raise a count or a capacity"
        )


def _deliveries(instance: Instance, vans: Sequence[Vehicle]) -> Iterator[str]:
    if instance.customers:
        yield from _fleet_too_small(vans, "delivery", sum(customer.demand.total for customer in instance.customers))
    largest = max((van.capacity for van in vans), default=math.inf)
    for customer in instance.customers:
        if customer.demand.total > largest + TOLERANCE:
            yield (
                f"customer {customer.id} needs {figure(customer.demand.total)} t, but the largest delivery vehicle "
                f"carries {figure(largest)} t; split the order into two customers, or add a larger vehicle"
            )


def _pickups(instance: Instance, trucks: Sequence[Vehicle]) -> Iterator[str]:
    if not (instance.suppliers and instance.commodities):
        return
    yield from _fleet_too_small(trucks, "pickup", sum(customer.demand.total for customer in instance.customers))
    if 0 < _count(trucks) < len(instance.commodities):
        yield f"{len(instance.commodities)} commodities need a pickup vehicle each, but there are {_count(trucks):.0f}"
    largest = max((truck.capacity for truck in trucks), default=math.inf)
    for commodity in instance.commodities:
        demand = math.fsum(customer.demand.get(commodity, 0) for customer in instance.customers)
        supplies = [supplier.supply.get(commodity, 0) for supplier in instance.suppliers]
        slack = TOLERANCE * (len(supplies) + len(instance.docks))
        if sum(supplies) + slack < demand:
            yield f"the demand for {commodity} is {figure(demand)} t, but its supply is {figure(sum(supplies))} t" + (
                "" if any(supplies) else f"; is {commodity!r} spelt alike, capitals too, for suppliers and customers?"
            )
        elif not instance.rules.split_pickup and (most := sum(min(s, largest) for s in supplies)) + slack < demand:
            yield (
                f"the demand for {commodity} is {figure(demand)} t, but one visit to each supplier collects at most "
                f"{figure(most)} t; switch split_pickup on, or add a larger pickup vehicle"
            )


def _doors(instance: Instance, vans: Sequence[Vehicle]) -> Iterator[str]:
    doors = sum(dock.outbound_doors for dock in instance.docks) * instance.rules.use_all_doors
    for count, what in ((len(instance.customers), "customers"), (_count(vans), "delivery vehicles")):
        if count < doors:
            yield f"use_all_doors needs a route at each of {doors} outbound doors, but there are {count:.0f} {what}"


def _roads_and_times(instance: Instance, vans: Sequence[Vehicle]) -> Iterator[str]:
    speed, first = max(van.speed for van in vans), len(instance.sites) - len(instance.customers)
    opens = np.array([dock.opens for dock in instance.docks])
    closes = np.array([math.inf if dock.closes is None else dock.closes for dock in instance.docks])
    longest = max(math.inf if van.max_duration is None else van.max_duration for van in vans)
    is_hard = instance.rules.windows == "hard"
    has_matrix = instance.network.distance is not None or instance.network.duration is not None
    if not (is_hard or has_matrix or min(longest, closes.max()) < math.inf):
        return
    arrivals = _quickest(instance, speed, opens, outward=True)
    there, back = (_quickest(instance, speed, 0 * opens, outward) for outward in (True, False))
    has_fixed_start = not instance.rules.flexible_departure and instance.rules.delivery_start == "opening"

    def soonest(moment: float, limit: float) -> str:
        """A clock shows whole minutes, unless that would hide the difference."""
        return instance.moment(math.floor(moment) if instance.clock and moment - limit >= 1 else moment)

    for site, customer in enumerate(instance.customers, first):
        stay = customer.service + instance.handling.minutes_per_tonne * customer.demand.total
        waits = instance.rules.windows != "soft" and customer.earliest is not None
        begins = max(arrivals[site], customer.earliest or 0) if waits else arrivals[site]
        if math.isinf(there[site] + back[site]):
            way = "to it from" if math.isinf(there[site]) else "from it to"
            yield f"customer {customer.id} has no road {way} any dock, even by way of other customers"
        elif is_hard and customer.latest is not None and arrivals[site] > customer.latest + TOLERANCE:
            yield (
                f"customer {customer.id} must be reached by {instance.moment(customer.latest)}, "
                f"but no vehicle can be there before {soonest(arrivals[site], customer.latest)}; "
                "move its window, or leave it out"
            )
        elif (trip := there[site] + stay + back[site]) > longest + TOLERANCE:
            yield f"customer {customer.id} needs a trip of {figure(trip)} minutes; max_duration is {figure(longest)}"
        elif (home := begins + stay + back[site]) > closes.max() + TOLERANCE:
            yield (
                f"no vehicle is back from customer {customer.id} before {soonest(home, closes.max())}, "
                f"but the last dock closes at {instance.moment(closes.max())}"
            )
        elif waits and has_fixed_start and (out := begins + stay + back[site] - opens.max()) > longest + TOLERANCE:
            yield (
                f"customer {customer.id} opens at {instance.moment(begins)}, and vehicles leave when their dock opens, "
                f"at {instance.moment(opens.max())}, so one is out for {figure(out)} minutes; max_duration is "
                f"{figure(longest)}. Set rules.flexible_departure to true, or open the dock later"
            )
    if has_matrix and instance.suppliers:
        yield from _unreachable_supply(instance, speed)


def _unreachable_supply(instance: Instance, speed: float) -> Iterator[str]:
    docks = len(instance.docks)
    among = np.arange(docks, docks + len(instance.suppliers))
    trips = sum(_quickest(instance, speed, np.zeros(docks), outward, among) for outward in (True, False))
    cut_off = [row for row, trip in zip(instance.suppliers, np.asarray(trips)[among]) if math.isinf(trip)]
    for commodity in instance.commodities:
        if lost := [row.id for row in cut_off if commodity in row.supply]:
            demand = math.fsum(customer.demand.get(commodity, 0) for customer in instance.customers)
            rest = math.fsum(row.supply.get(commodity, 0) for row in instance.suppliers if row.id not in lost)
            if rest + TOLERANCE * len(instance.sites) < demand:
                yield (
                    f"supplier {', '.join(lost)} has no road in or out, and the others have "
                    f"{figure(rest)} t of {commodity} for a demand of {figure(demand)} t"
                )


def _quickest(
    instance: Instance, speed: float, starts: Floats, outward: bool, among: np.ndarray | None = None
) -> Floats:
    """By site, the least time from (or to) a dock, by way of the sites `among`: the customers unless given.

    A matrix or rounding can make a detour quicker than the direct road, so the direct road proves nothing.
    """
    network, size = instance.network, len(instance.sites)
    waiting = np.arange(size - len(instance.customers), size) if among is None else among
    times = np.full(size, math.inf)

    def relax(site: int, moment: float, others: np.ndarray) -> None:
        minutes = instance.roads.minutes(site if outward else others, others if outward else site, speed)
        times[others] = np.minimum(times[others], moment + minutes)

    for dock, moment in enumerate(starts):
        relax(dock, moment, waiting)
    is_metric = network.distance is None and network.duration is None and network.round == "none"
    while waiting.size and not is_metric:  # Dijkstra
        nearest = int(np.argmin(times[waiting]))
        site, waiting = waiting[nearest], np.delete(waiting, nearest)
        relax(site, times[site], waiting)
    return times
