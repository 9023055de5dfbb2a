"""Solutions in the field's formats: VRPLIB's `.sol`, and Cordeau's `.res`.

In a `.sol`, stops count the nodes of the instance's file from 0, route k is vehicle k, and a depot among the
stops is a reload.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import Any

from jaxroute.errors import InputError, warn
from jaxroute.io.benchmarks.common import Line, lines_of, numbers_in
from jaxroute.model.checking.checker import check
from jaxroute.model.departures import with_best_departures
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, tours_of
from jaxroute.model.records import Vehicle

_ROUTE = re.compile(r"^\s*Route\s*#?\s*(\d{1,9})\s*:(.*)$", re.IGNORECASE | re.MULTILINE)
_COST = re.compile(r"^\s*Cost\s*:?\s*(\d+(?:\.\d+)?)\s*$", re.IGNORECASE | re.MULTILINE)
_COST_FIRST = re.compile(r"\s*\d[\d.]*[ \t]*\n\s*\d+[ \t]+\d")


def is_solution(text: str) -> bool:
    return bool(_ROUTE.search(text) or _COST_FIRST.match(text) or re.match(r"\s*Cost\b", text))


def parse_solution(text: str, instance: Instance) -> Plan:
    routes = list(_res_routes(text, instance) if _COST_FIRST.match(text) else _sol_routes(text, instance))
    deliveries: list[dict[str, Any]] = []
    for tour, (vehicle, home, sites) in enumerate(routes, 1):
        path = [home, *sites, home]
        at_docks = [place for place, site in enumerate(path) if site in instance.index.docks]
        trips = [path[start : end + 1] for start, end in pairwise(at_docks) if end > start + 1]
        for trip, following in zip_longest(trips, trips[1:]):
            dock, end = trip[0], following[0] if following else home if vehicle.returns else trip[0]
            door = sum(route["start"] == dock for route in deliveries) % instance.index.docks[dock].outbound_doors + 1
            route = {"vehicle": vehicle.id, "tour": tour if len(trips) > 1 else None, "start": dock, "end": end}
            deliveries.append(route | {"door": door, "stops": [{"customer": name} for name in trip[1:-1]]})
    plan = with_best_departures(instance, Plan(instance=instance.name, deliveries=deliveries))
    if claim := _COST.search(text) or (_COST_FIRST.match(text) and re.match(r"\s*(\d+(?:\.\d+)?)", text)):
        _compare_cost(
            claim[1], check(instance, plan).cost.total, instance, sum(len(route.stops) + 1 for route in plan.deliveries)
        )
    return plan


def _compare_cost(written: str, ours: float, instance: Instance, legs: int) -> None:
    """Some solvers work in whole tenths or thousandths, round each leg to those, and write the cost in them."""
    claimed, digit = float(written), 10.0 ** -len(written.partition(".")[2])
    scales = (1, 10, 100, 1000) if digit == 1 else (1,)
    if any(abs(claimed / scale - ours) <= (digit if scale == 1 else legs / 2) / scale for scale in scales):
        return
    if abs(100 * claimed - ours) > 100 * digit:  # the mixed-fleet sets give their prices in hundredths
        warn(
            f"its own cost is {written}, but its routes cost {ours:.2f} here, with the rounding "
            f"{instance.network.round!r}; if it was made with another, give --round none, round or dimacs"
        )


def require_expressible(instance: Instance) -> None:
    is_ambiguous = len(instance.docks) > 1 and any(vehicle.dock is None for vehicle in instance.vehicles)
    if instance.suppliers or is_ambiguous:
        raise InputError("a .sol file can't hold pickups, or the dock of a vehicle without a home; use a .json plan")
    if instance.loading_docks:
        raise InputError("a .sol file can't hold the order at the doors; use a .json plan")
    if any(vehicle.breaks for vehicle in instance.vehicles):
        raise InputError("a .sol file can't hold breaks; use a .json plan")


def format_solution(instance: Instance, plan: Plan, cost: float) -> str:
    require_expressible(instance)
    if plan.now is not None or plan.off_road or any(route.locked or route.begun for route in plan.deliveries):
        raise InputError("a .sol file can't hold now, off_road, or routes that are locked; use a .json plan")
    numbers, fleet = {name: number for number, name in _stop_names(instance).items()}, _numbered_fleet(instance)
    tours = [[plan.deliveries[place] for place in places] for places in tours_of(plan.deliveries)]
    lines = [""] * (len(fleet) if len(instance.vehicles) > 1 else len(tours))
    for route, *further in tours:
        free = (
            k
            for k, line in enumerate(lines)
            if not line and (len(instance.vehicles) == 1 or fleet[k].id == route.vehicle)
        )
        if (place := next(free, None)) is None:
            raise InputError(
                f"the plan uses more of {route.vehicle} than there are, which a .sol can't hold; use .json"
            )
        sites = [site for trip in (route, *further) for site in (trip.start, *(stop.customer for stop in trip.stops))]
        lines[place] = "".join(f" {numbers[site]}" for site in sites[1:])
    return "".join(f"Route #{number}:{line}\n" for number, line in enumerate(lines, 1)) + f"Cost {cost:.10g}\n"


def _stop_names(instance: Instance) -> dict[int, str]:
    """Where the ids number the nodes, as in VRPLIB, the first is stop 0. Otherwise docks come first."""
    names = [site.id for site in (*instance.docks, *instance.customers)]
    for first in (1, 0):
        if set(names) == {str(number) for number in range(first, first + len(names))}:
            return {int(name) - first: name for name in names}
    return dict(enumerate(names))


def _numbered_fleet(instance: Instance) -> list[Vehicle]:
    listed = {number: vehicle for vehicle in instance.vehicles for number in numbers_in(vehicle.id)}
    if sorted(listed) == list(range(1, len(listed) + 1)) and all(
        len(numbers_in(v.id)) == v.count for v in instance.vehicles
    ):
        return [listed[number] for number in sorted(listed)]
    most = len(instance.customers)
    return [
        vehicle
        for vehicle in instance.vehicles
        for _ in range(most if vehicle.count is None else min(vehicle.count, most))
    ]


def _sol_routes(text: str, instance: Instance) -> Iterator[tuple[Vehicle, str, list[str]]]:
    require_expressible(instance)
    names, fleet = _stop_names(instance), _numbered_fleet(instance)
    for number, content in enumerate(text.split("\n"), 1):
        match = _ROUTE.match(content)
        if match is None and content.strip().lower().startswith("route"):
            raise Line(number, content).error("is not a route; write it like 'Route #1: 5 3 8'")
        if match and (stops := (line := Line(number, match[2].partition("#")[0])).values()):
            vehicle = instance.vehicles[0]
            if len(instance.vehicles) > 1:
                vehicle = fleet[
                    line.whole(float(match[1]), "the route's number, which is its vehicle's,", len(fleet), 1) - 1
                ]
            known = instance.index.customers if vehicle.trips == 1 else instance.index.position
            if unknown := [stop for stop in stops if stop not in names or names[int(stop)] not in known]:
                raise line.error(
                    f"stop {unknown[0]:g} is no customer of {instance.name!r}; stops count its nodes from 0"
                )
            yield vehicle, vehicle.dock or instance.docks[0].id, [names[int(stop)] for stop in stops]


def _res_routes(text: str, instance: Instance) -> Iterator[tuple[Vehicle, str, list[str]]]:
    count = len(instance.customers)
    for line in list(lines_of(text))[1:]:
        # With time windows, each stop is followed by its time in brackets.
        line = line._replace(text=re.sub(r"\([^()]*\)", " ", line.text))
        depot, _, _, _, *stops = line.values(4, "depot, vehicle, duration and load, then the stops")
        dock = instance.docks[line.whole(depot, "the depot", len(instance.docks), 1) - 1].id
        stops = [stop for place, stop in enumerate(stops) if 0 < stop <= count or 0 < place < len(stops) - 1]
        vehicle = next((vehicle for vehicle in instance.vehicles if vehicle.dock == dock), instance.vehicles[0])
        if stops:
            yield (vehicle, dock, [instance.customers[line.whole(stop, "a stop", count, 1) - 1].id for stop in stops])
