"""From a draft up to a `Plan`."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from jaxroute.model.commitments import commitments_of
from jaxroute.model.departures import with_best_departures, with_timed_pickups
from jaxroute.model.departures.synchronised import timed_together
from jaxroute.model.instance import Instance
from jaxroute.model.plan import DeliveryStop, Plan
from jaxroute.model.replanning.keeping import with_all_kept
from jaxroute.search.problem.drafts import Day, Draft, Stop, Truck
from jaxroute.search.problem.profile import minds_doors
from jaxroute.search.problem.rounding import to_the_gram
from jaxroute.search.problem.shape import fleet_of

DUST = 1e-9


def assemble_plan(instance: Instance, draft: Draft | Plan) -> Plan:
    """With its amounts exact and its departures timed. A plan stays as it is."""
    if isinstance(draft, Plan):
        return draft
    if instance.has_pauses:
        return with_best_departures(instance, _untimed(instance, draft))
    if instance.is_synchronised:
        plan = _untimed(instance, draft)
        is_drafted = plan is not commitments_of(instance).plan
        return timed_together(instance, plan, [truck.arrive for truck in draft.trucks] if is_drafted else None)
    return with_best_departures(instance, leaving_at_once(instance, draft))


def leaving_at_once(instance: Instance, draft: Draft) -> Plan:
    """The plan in which each delivery leaves as soon as it can."""
    return with_timed_pickups(instance, _untimed(instance, draft), draft.held_until)


def _untimed(instance: Instance, draft: Draft) -> Plan:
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
                **_decided(instance, van.day),
            }
        )
    trucks = draft.trucks if instance.consignments else to_the_gram(instance, draft.vans, draft.trucks)
    trunks = [{"trunk": trunk, "customers": customers} for trunk, customers in draft.trunks.items()]
    plan = Plan(instance=instance.name, pickups=_pickups(instance, trucks), trunks=trunks, deliveries=deliveries)
    if not (commitments := commitments_of(instance)).is_binding:
        return plan
    # Where no plan keeps all rules, the nearest may break a commitment. That is never offered.
    return with_all_kept(instance, plan, deals_doors=not has_doors) or commitments.plan


def _decided(instance: Instance, day: Day) -> dict[str, Any]:
    if not instance.has_pauses:
        return {}
    return {"depart": day.depart, "breaks": [{"number": number, "after": after} for number, after in day.breaks]}


@lru_cache(maxsize=2**14)
def _stop_at(customer: str) -> DeliveryStop:
    """Stops are immutable, so the many plans of a sweep can share them."""
    return DeliveryStop(customer=customer)


def _pickups(instance: Instance, trucks: Sequence[Truck]) -> list[dict[str, Any]]:
    types, is_mixed = fleet_of(instance, "pickup") or instance.vehicles, instance.has_mixed_loads
    has_doors, coming, pickups = minds_doors(instance), Counter[int](), []
    for truck in trucks:
        if stops := [stop for stop in truck.stops if stop.customer or stop.amount > DUST]:
            dock, commodity = instance.docks[truck.dock], None if is_mixed else stops[0].commodity
            pickups.append(
                {
                    "vehicle": types[truck.vehicle].id,
                    "tour": truck.tour,
                    "dock": dock.id,
                    "commodity": commodity,
                    "door": (truck.door if has_doors else coming[truck.dock] % dock.inbound_doors) + 1,
                    "stops": [_pickup_stop(stop, commodity) for stop in stops],
                    **_decided(instance, truck.day),
                }
            )
            coming[truck.dock] += 1
    return pickups


def _pickup_stop(stop: Stop, routes_commodity: str | None) -> dict[str, Any]:
    if stop.customer:
        return {"supplier": stop.supplier, "customer": stop.customer}
    commodity = None if stop.commodity == routes_commodity else stop.commodity
    return {"supplier": stop.supplier, "commodity": commodity, "amount": round(stop.amount, 10)}
