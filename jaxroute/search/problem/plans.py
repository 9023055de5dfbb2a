"""From the numbers that a search ends with up to a `Plan`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from jaxroute.model.departures import with_best_departures, with_timed_pickups
from jaxroute.model.plan import DeliveryStop, Plan
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.shape import fleet_of, pools_of

DUST = 1e-9


class Van(NamedTuple):
    vehicle: int
    start: int
    end: int
    door: int
    customers: Sequence[int]
    tour: int | None = None


class Truck(NamedTuple):
    vehicle: int
    dock: int
    pool: int
    door: int
    limit: int  # it goes home with this load at most
    stops: Sequence[tuple[int, int]]  # each an offer, and its turn in the order of loading


def assemble_plan(
    encoding: Encoding, vans: Sequence[Van], trucks: Sequence[Truck], held_until: Sequence[float] = ()
) -> Plan:
    """The vans are in their order at the doors. Docks that were `held_until` some tick are ready about then."""
    instance, units = encoding.instance, encoding.units
    has_doors = encoding.shape.features.loading or bool(instance.suppliers and instance.commodities)
    van_types, docks = fleet_of(instance, "delivery") or instance.vehicles, instance.docks
    leaving: Counter[int] = Counter()
    deliveries = []
    for van in vans:
        # Where doors cost nothing the search ignores them, and they are dealt out in turn.
        door = van.door if has_doors else leaving[van.start]
        leaving[van.start] += 1
        deliveries.append(
            {
                "vehicle": van_types[van.vehicle].id,
                "tour": van.tour,
                "start": docks[van.start].id,
                "end": docks[van.end].id,
                "door": door % docks[van.start].outbound_doors + 1,
                "stops": [_stop_at(instance.customers[customer].id) for customer in van.customers],
            }
        )
    plan = Plan(instance=instance.name, pickups=_pickups(encoding, vans, trucks), deliveries=deliveries)
    held = {dock.id: units.origin + tick / units.ticks for dock, tick in zip(docks, held_until)}
    return with_best_departures(instance, with_timed_pickups(instance, plan, held))


@lru_cache(maxsize=2**14)
def _stop_at(customer: str) -> DeliveryStop:
    """Stops are immutable, so the many plans of a sweep can share them."""
    return DeliveryStop(customer=customer)


def _pickups(encoding: Encoding, vans: Sequence[Van], trucks: Sequence[Truck]) -> list[dict[str, Any]]:
    instance = encoding.instance
    truck_types = fleet_of(instance, "pickup") or instance.vehicles
    amounts = _load_trucks(encoding, vans, trucks, [truck_types[truck.vehicle].capacity for truck in trucks])
    pools, is_mixed = pools_of(instance), instance.rules.mixed_pickup
    routes = [
        {
            "vehicle": truck_types[truck.vehicle].id,
            "dock": instance.docks[truck.dock].id,
            "commodity": None if is_mixed else instance.commodities[truck.pool],
            "door": truck.door + 1,
            "stops": [
                {
                    "supplier": pools[truck.pool][offer].supplier.id,
                    "commodity": pools[truck.pool][offer].commodity if is_mixed else None,
                    "amount": round(amounts[number, turn], 10),
                }
                for offer, turn in truck.stops
                if amounts[number, turn] > DUST
            ],
        }
        for number, truck in enumerate(trucks)
    ]
    return [route for route in routes if route["stops"]]


def _load_trucks(
    encoding: Encoding, vans: Sequence[Van], trucks: Sequence[Truck], capacities: Sequence[float]
) -> dict[tuple[int, int], float]:
    """Repeats the kernel's loading in tonnes, since its whole load units may have rounded the amounts."""
    instance = encoding.instance
    short: dict[tuple[int, str], float] = defaultdict(float)
    for van in vans if trucks else ():
        for customer in van.customers:
            for commodity, tonnes in instance.customers[customer].demand.items():
                short[van.start, commodity] += tonnes
    pools = pools_of(instance)
    left = [[supplier.supply[commodity] for supplier, commodity in pool] for pool in pools]
    turns = sorted((turn, number, offer) for number, truck in enumerate(trucks) for offer, turn in truck.stops)
    limits = [min(capacity, truck.limit / encoding.units.loads) for truck, capacity in zip(trucks, capacities)]
    loads, amounts = [0.0] * len(trucks), defaultdict[tuple[int, int], float](float)
    for most in (limits, capacities):  # the second round makes up for what rounding the limits left behind
        for turn, number, offer in turns:
            truck = trucks[number]
            need = truck.dock, pools[truck.pool][offer].commodity
            amount = max(0.0, min(left[truck.pool][offer], most[number] - loads[number], short[need]))
            amounts[number, turn] += amount
            loads[number] += amount
            left[truck.pool][offer] -= amount
            short[need] -= amount
    return amounts
