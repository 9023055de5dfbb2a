"""The soonest that each consignment can be collected, crossed and delivered, if it has the docks to itself.

Axes: D docks, T trunks, N customers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxroute.model.commitments import Admits, commitments_of
from jaxroute.model.instance import Instance
from jaxroute.model.plan import PickupRoute
from jaxroute.model.proofs.shortest import least_minutes, shortest
from jaxroute.model.proofs.suppliers import cut_off_suppliers
from jaxroute.model.records import Customer, Trunk, Vehicle
from jaxroute.model.values.fields import TOLERANCE, Floats, figure, is_limit, or_unlimited


@dataclass(frozen=True)
class Arrivals:
    instance: Instance
    causes: dict[str, str]  # by id, for those that can't get to their van at all: the rest of a sentence
    delivered: Floats  # [N] minus infinity for a customer without a supplier, or with a cause
    stages: dict[str, tuple[float, str, float]]  # when it is collected, its last dock, and when it leaves that

    def in_words(self, customer: Customer) -> str:
        """The hours of its quickest way."""
        (collected, dock, leaves), moment = self.stages[customer.id], self.instance.moment
        first = f"{customer.supplier} at {moment(collected)} and " if is_limit(collected) else ""
        return f"at the soonest its goods leave {first}{dock} at {moment(leaves)}"


def arrivals_of(instance: Instance, customers: Sequence[Customer]) -> Arrivals:
    trucks, cut_off = instance.fleet("pickup"), cut_off_suppliers(instance)
    causes = {row.id: words for row in customers if row.supplier and (words := _cause(instance, trucks, cut_off, row))}
    rows = [row for row in customers if row.supplier and row.id not in causes]
    stages, delivered = {}, dict[str, float]()
    if rows:
        collected, leaves = _ways_across(instance, trucks, rows)
        reached = leaves + _drives(instance, "delivery", [row.id for row in rows], outward=True)
        for place, (row, dock) in enumerate(zip(rows, reached.argmin(axis=0).tolist())):
            if reached[dock, place] == math.inf:
                causes[row.id] = _cut_off(instance, row, is_collected=collected[place] < math.inf)
            else:
                delivered[row.id] = reached[dock, place]
                stages[row.id] = collected[place], instance.docks[dock].id, leaves[dock, place]
    return Arrivals(instance, causes, np.array([delivered.get(row.id, -math.inf) for row in customers]), stages)


def _cut_off(instance: Instance, row: Customer, is_collected: bool) -> str:
    now = commitments_of(instance).plan.now
    if now is not None and not is_collected:
        return f"has its goods at {row.supplier}, which from {instance.moment(now)} no truck can reach before it closes"
    by_opening = " by the opening" * (instance.rules.delivery_start == "opening")
    return (
        f"can't get its goods from {row.supplier} to a dock that may serve it: no truck brings them there{by_opening}, "
        "or in time for a trunk that does; add a trunk, or base a vehicle there"
    )


def _holds(carrier: Vehicle | Trunk, row: Customer) -> bool:
    has_space = all(row.space.get(kind, 0) <= room + TOLERANCE for kind, room in carrier.space.items())
    return has_space and row.planned.total <= or_unlimited(carrier.capacity) + TOLERANCE


def _cause(instance: Instance, trucks: Sequence[Vehicle], cut_off: dict[str, str], row: Customer) -> str | None:
    supplier = instance.index.suppliers[str(row.supplier)]
    if not trucks:
        return f"has its goods at {supplier.id}, but there is no pickup vehicle; add one with role 'pickup' or 'both'"
    if supplier.id in cut_off:
        return f"has its goods at {supplier.id}, which {cut_off[supplier.id]}"
    if not any(truck.may_visit(supplier) and _holds(truck, row) for truck in trucks):
        size = " and ".join(
            [f"{figure(row.planned.total)} t", *(f"{figure(n)} {kind}" for kind, n in row.space.items())]
        )
        return (
            f"has a consignment of {size}, which no vehicle that may collect at {supplier.id} holds; "
            "split it into two, or add a larger vehicle"
        )
    return None


def _drives(instance: Instance, role: str, sites: Sequence[str], outward: bool) -> Floats:
    """[D, N] The least minutes from each dock to the sites, or back."""
    first, table = len(instance.docks), instance.suppliers if role == "pickup" else instance.customers
    first += len(instance.suppliers) * (role == "delivery")
    quickest = least_minutes(instance, instance.fleet(role))
    among, places = first + np.arange(len(table)), [instance.index.position[site] - first for site in sites]
    return np.array(
        [shortest(instance, quickest, {dock: 0}, among, outward)[places] for dock in range(len(instance.docks))]
    )


def _ways_across(instance: Instance, trucks: Sequence[Vehicle], rows: Sequence[Customer]) -> tuple[Floats, Floats]:
    """[N] When each can leave its supplier; and [D, N] each dock, on its van."""
    docks, tonnes = instance.docks, np.array([row.planned.total for row in rows])
    collected, back = _collected(instance, trucks, rows)
    transfer, opens = np.array([[[dock.transfer_time], [dock.opens]] for dock in docks]).swapaxes(0, 1)
    door = instance.handling.door_minutes_per_tonne * tonnes
    ready = across = back + [[dock.unload_time] for dock in docks] + door + transfer
    if instance.rules.delivery_start == "opening":
        ready = across = np.where(across <= opens + TOLERANCE, across, math.inf)
    for trunk in instance.trunks:
        start, end = instance.index.position[trunk.start], instance.index.position[trunk.end]
        may_take = (across[start] <= trunk.departs + TOLERANCE) & [_holds(trunk, row) for row in rows]
        is_there = (np.arange(len(docks)) == end)[:, None] & may_take
        ready = np.where(is_there, np.minimum(ready, trunk.arrives + transfer), ready)
    leaves = np.maximum(ready, opens) + [[dock.load_time] for dock in docks] + door
    both = [truck for truck in trucks if truck.role == "both" and instance.may_stay_aboard]
    may_stay = [any(truck.may_visit(instance.index.suppliers[str(row.supplier)]) for truck in both) for row in rows]
    leaves = np.where(may_stay, np.minimum(leaves, np.maximum(back, opens)), leaves)
    vans = instance.fleet("delivery")
    has_vans = [[any(van.dock in (None, dock.id) or van.trips > 1 for van in vans)] for dock in docks]
    may_serve = np.array([[row.dock in (None, dock.id) for row in rows] for dock in docks]) & has_vans
    return collected.min(axis=0), np.where(may_serve, leaves, math.inf)


def _collected(instance: Instance, trucks: Sequence[Vehicle], rows: Sequence[Customer]) -> tuple[Floats, Floats]:
    """[D, N] When a truck from each dock can leave the supplier, and be back; infinite if none can."""
    names, is_after = [str(row.supplier) for row in rows], instance.rules.delivery_start == "after_pickup"
    suppliers, starts = [instance.index.suppliers[name] for name in names], []
    for dock in instance.docks:
        shifts = [-math.inf if own.starts is None else own.starts for own in trucks if own.dock in (None, dock.id)]
        starts.append([max(min(shifts, default=math.inf), dock.opens if is_after else -math.inf)])
    there, home = (_drives(instance, "pickup", names, outward) for outward in (True, False))
    has_road = np.isfinite(there + home)
    reached = np.where(has_road, starts + np.where(has_road, there, 0), math.inf)
    reached = np.maximum(reached, _from_now(instance, rows, np.where(has_road, there, 0)))
    reached = np.where(reached <= [or_unlimited(row.latest) + TOLERANCE for row in suppliers], reached, math.inf)
    stay = [own.service + instance.handling.minutes_per_tonne * row.planned.total for own, row in zip(suppliers, rows)]
    collected = np.maximum(reached, [-math.inf if row.earliest is None else row.earliest for row in suppliers]) + stay
    return collected, collected + np.where(has_road, home, 0)


def _from_now(instance: Instance, rows: Sequence[Customer], there: Floats) -> Floats:
    """[D, N] In a replan, the soonest at the supplier. A truck that is on the road may be anywhere."""
    commitments = commitments_of(instance)
    trucks = [own for own in commitments.kept if isinstance(own.route, PickupRoute)]
    planned = {stop.customer for own in trucks for stop in own.route.stops}
    is_any_out = any(own.route.begun and own.admits == Admits.ANY for own in trucks)
    now = -math.inf if commitments.plan.now is None else commitments.plan.now
    return np.where([row.id in planned for row in rows], -math.inf, now + there * (not is_any_out))
