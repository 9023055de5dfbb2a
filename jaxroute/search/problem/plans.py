"""From the numbers that a search ends with up to a `Plan`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from jaxroute.model.departures import with_best_departures, with_timed_pickups
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryStop, Plan
from jaxroute.model.records import Supplier
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.profile import minds_doors
from jaxroute.search.problem.shape import fleet_of

DUST = 1e-9


class Stop(NamedTuple):
    supplier: Supplier
    commodity: str
    amount: float


class Van(NamedTuple):
    vehicle: int
    start: int
    end: int
    door: int
    customers: Sequence[int]
    tour: int | None = None


class Truck(NamedTuple):
    vehicle: int  # among the pickup vehicles
    dock: int
    door: int
    stops: Sequence[Stop]


def assemble_plan(
    encoding: Encoding, vans: Sequence[Van], trucks: Sequence[Truck], held_until: Sequence[float] = ()
) -> Plan:
    """The vans are in their order at the doors. Docks that were `held_until` some tick are ready about then."""
    instance, units = encoding.instance, encoding.units
    has_doors = minds_doors(instance)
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
    plan = Plan(instance=instance.name, pickups=_pickups(instance, trucks), deliveries=deliveries)
    held = {dock.id: units.origin + tick / units.ticks for dock, tick in zip(docks, held_until)}
    return with_best_departures(instance, with_timed_pickups(instance, plan, held))


@lru_cache(maxsize=2**14)
def _stop_at(customer: str) -> DeliveryStop:
    """Stops are immutable, so the many plans of a sweep can share them."""
    return DeliveryStop(customer=customer)


def needs_of_docks(instance: Instance, vans: Sequence[Van]) -> dict[tuple[int, str], float]:
    """The tonnes of each commodity that leave each dock."""
    needs: dict[tuple[int, str], float] = defaultdict(float)
    for van in vans:
        for customer in van.customers:
            for commodity, tonnes in instance.customers[customer].demand.items():
                needs[van.start, commodity] += tonnes
    return needs


def _pickups(instance: Instance, trucks: Sequence[Truck]) -> list[dict[str, Any]]:
    types, is_mixed = fleet_of(instance, "pickup") or instance.vehicles, instance.rules.mixed_pickup
    loaded = [truck._replace(stops=[stop for stop in truck.stops if stop.amount > DUST]) for truck in trucks]
    return [
        {
            "vehicle": types[truck.vehicle].id,
            "dock": instance.docks[truck.dock].id,
            "commodity": None if is_mixed else truck.stops[0].commodity,
            "door": truck.door + 1,
            "stops": [
                {
                    "supplier": stop.supplier.id,
                    "commodity": stop.commodity if is_mixed or stop.commodity != truck.stops[0].commodity else None,
                    "amount": round(stop.amount, 10),
                }
                for stop in truck.stops
            ],
        }
        for truck in loaded
        if truck.stops
    ]
