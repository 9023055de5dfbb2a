"""Why a customer is on no route: a proof that it can't be, or else what happens when it is put in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxroute.model.checking.insertions import Insertion, Insertions
from jaxroute.model.checking.plan_insertions import PlanInsertions
from jaxroute.model.instance import Instance
from jaxroute.model.plan import OffRoad
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.proofs.suppliers import cut_off_suppliers
from jaxroute.model.records import Customer
from jaxroute.model.timetable import Tour
from jaxroute.model.values.fields import TOLERANCE, figure


class Unserved(NamedTuple):
    customer: str
    reason: str


def reasons_for(
    instance: Instance, tours: Sequence[Tour], insertions: Insertions | PlanInsertions, names: Sequence[str],
    off_road: Sequence[OffRoad],
) -> tuple[Unserved, ...]:  # fmt: skip
    customers = [instance.index.customers[name] for name in names]
    proofs, spare = obstacles(instance, customers), _spare_supply(instance, tours)
    stranded = {name: own.tour for own in off_road for name in own.aboard}

    def reason(customer: Customer) -> str:
        if customer.id in stranded:
            return (
                f"its goods are aboard tour {stranded[customer.id]}, which is off the road; once they are back at a "
                "dock, enter it as a new order"
            )
        if customer.id in proofs:
            return f"it {proofs[customer.id]}"
        for commodity, tonnes in customer.planned.items() if _is_pooled(instance) else ():
            if tonnes > spare[commodity] + TOLERANCE:
                return (
                    f"it needs {figure(tonnes)} t of {commodity}, but the suppliers within reach have only "
                    f"{figure(max(0, spare[commodity]))} t left after the other orders; raise a supply"
                )
        return _judged(instance, customer, insertions.of(customer), insertions.ignores_queues)

    return tuple(Unserved(customer.id, reason(customer)) for customer in customers)


def _is_pooled(instance: Instance) -> bool:
    return bool(instance.suppliers) and not instance.consignments


def _spare_supply(instance: Instance, tours: Sequence[Tour]) -> dict[str, float]:
    cut_off, calls = cut_off_suppliers(instance), [call for tour in tours for trip in tour for call in trip.calls]
    return {
        commodity: math.fsum(row.supply.get(commodity, 0) for row in instance.suppliers if row.id not in cut_off)
        - math.fsum(call.amounts.get(commodity, 0) for call in calls)
        for commodity in instance.commodities
    }


def _judged(instance: Instance, customer: Customer, tries: Sequence[Insertion], ignores_queues: bool) -> str:
    price, lawful = instance.skip_price(customer), [each for each in tries if not each.breaches]
    if not tries:
        return (
            "no vehicle that may serve it is spare, or leaves from a dock that may; raise a count, or allow more trips"
        )
    if not lawful:
        closest = min(tries, key=lambda each: (len(each.breaches), each.extra))
        return (
            f"no place was found for it: {closest.where}, {closest.breaches[0]}; ease that limit, or add a vehicle"
            + ("" if price is None else ". A higher skip_cost would let it displace another order")
        )
    best = min(lawful, key=lambda each: each.extra)
    found = f"the cheapest place found for it, {best.where}, adds {best.extra:.2f}"
    found += " apart from the queues at the doors" * ignores_queues
    if price is not None and best.extra >= price:
        return f"{found}, and its skip_cost is only {figure(price)}; raise that, or remove it, to have it served"
    if not (_is_pooled(instance) and customer.planned):
        return f"{found}, and the search didn't take it; {'put it there, or ' * (not ignores_queues)}search for longer"
    if price is None:
        return f"{found}, but no way was found to collect its goods; add a pickup vehicle, or search for longer"
    return (
        f"{found}, and no way was found to collect its goods and carry them across the dock for the rest of its "
        f"skip_cost of {figure(price)}; raise that, or add a pickup vehicle"
    )
