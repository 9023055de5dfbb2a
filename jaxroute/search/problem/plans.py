"""From a draft up to a `Plan`."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from jaxroute.model.departures import with_best_departures, with_timed_pickups
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryStop, Plan
from jaxroute.search.problem.drafts import Draft, Truck
from jaxroute.search.problem.profile import minds_doors
from jaxroute.search.problem.rounding import to_the_gram
from jaxroute.search.problem.shape import fleet_of

DUST = 1e-9


def assemble_plan(instance: Instance, draft: Draft | Plan) -> Plan:
    """With its amounts exact and its departures timed. A plan stays as it is."""
    if isinstance(draft, Plan):
        return draft
    return with_best_departures(instance, leaving_at_once(instance, draft))


def leaving_at_once(instance: Instance, draft: Draft) -> Plan:
    """The plan in which each delivery leaves as soon as it can."""
    has_doors = minds_doors(instance)
    van_types, docks = fleet_of(instance, "delivery") or instance.vehicles, instance.docks
    leaving: Counter[int] = Counter()
    deliveries = []
    for van in draft.vans:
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
    pickups = _pickups(instance, to_the_gram(instance, draft.vans, draft.trucks))
    plan = Plan(instance=instance.name, pickups=pickups, deliveries=deliveries)
    return with_timed_pickups(instance, plan, draft.held_until)


@lru_cache(maxsize=2**14)
def _stop_at(customer: str) -> DeliveryStop:
    """Stops are immutable, so the many plans of a sweep can share them."""
    return DeliveryStop(customer=customer)


def _pickups(instance: Instance, trucks: Sequence[Truck]) -> list[dict[str, Any]]:
    types, is_mixed = fleet_of(instance, "pickup") or instance.vehicles, instance.rules.mixed_pickup
    loaded = [(truck, [stop for stop in truck.stops if stop.amount > DUST]) for truck in trucks]
    return [
        {
            "vehicle": types[truck.vehicle].id,
            "dock": instance.docks[truck.dock].id,
            "commodity": None if is_mixed else stops[0].commodity,
            "door": truck.door + 1,
            "stops": [
                {
                    "supplier": stop.supplier,
                    "commodity": stop.commodity if is_mixed or stop.commodity != stops[0].commodity else None,
                    "amount": round(stop.amount, 10),
                }
                for stop in stops
            ],
        }
        for truck, stops in loaded
        if stops
    ]
