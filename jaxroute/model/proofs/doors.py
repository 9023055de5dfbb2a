"""Proofs that the doors can't load or unload all goods in time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.proofs.customers import latest_departures
from jaxroute.model.proofs.suppliers import minutes_to_suppliers
from jaxroute.model.records import Customer
from jaxroute.model.values.fields import TOLERANCE, Floats, figure


def overworked_doors(instance: Instance, customers: Sequence[Customer]) -> Iterator[str]:
    """Of serving all of these."""
    if instance.may_stay_aboard:
        return
    if customers and instance.fleet("delivery") and len(instance.loading_docks) == len(instance.docks):
        yield from _too_much_loading(instance, customers)
    if instance.has_supplier_hours and instance.fleet("pickup") and instance.rules.delivery_start == "opening":
        collected = [row for row in customers if row.supplier or not instance.consignments]
        yield from _too_much_unloading(instance, math.fsum(row.planned.total for row in collected))


def _door_minutes(instance: Instance, role: str, tonnes: Floats, each: float) -> Floats:
    """With the fewest vehicles that hold these tonnes, `each` of which takes some minutes whatever its load."""
    vehicles = np.ceil(tonnes / (max(vehicle.capacity for vehicle in instance.fleet(role)) + TOLERANCE))
    return vehicles * each + instance.handling.door_minutes_per_tonne * tonnes


def _too_much_loading(instance: Instance, customers: Sequence[Customer]) -> Iterator[str]:
    """For each moment, the orders that must have left by then are held against the doors' time until then."""
    leave_by, docks = latest_departures(instance, customers), instance.docks
    order = np.argsort(leave_by, kind="stable")[: np.sum(leave_by < math.inf)]
    leave_by, tonnes = leave_by[order], np.cumsum([customers[place].planned.total for place in order])
    needed = _door_minutes(instance, "delivery", tonnes, min(dock.load_time for dock in docks))
    there_are = sum(dock.outbound_doors * np.maximum(leave_by - dock.opens, 0) for dock in docks) + 0 * needed
    doors = sum(dock.outbound_doors for dock in docks)
    # An order that is too late even for an empty door has a proof of its own.
    if order.size and there_are[0] > 0 and (needed - there_are).max() > (doors + order.size) * TOLERANCE:
        worst = int(np.argmax(needed - there_are))
        yield (
            f"{figure(tonnes[worst])} t must have left by {instance.moment(leave_by[worst])}, and loading them takes "
            f"{figure(needed[worst])} minutes, but the outbound doors have {figure(there_are[worst])} until then; "
            "add a door, open a dock earlier, or load faster"
        )


def _too_much_unloading(instance: Instance, tonnes: float) -> Iterator[str]:
    """From when the first truck can be back."""
    if any(row.earliest is None for row in instance.suppliers):
        return
    docks, loaded = instance.docks, np.array([(row.earliest or 0) + row.service for row in instance.suppliers])
    first = float(np.min(loaded + minutes_to_suppliers(instance, np.zeros(len(docks)), outward=False)))
    needed = float(_door_minutes(instance, "pickup", np.array(tonnes), min(dock.unload_time for dock in docks)))
    there_are = math.fsum(dock.inbound_doors * max(0, dock.opens - dock.transfer_time - first) for dock in docks)
    if needed - sum(dock.inbound_doors for dock in docks) * TOLERANCE > there_are > 0:
        yield (
            f"unloading {figure(tonnes)} t takes {figure(needed)} minutes, but from when the first truck can be back, "
            f"at {instance.moment(first)}, the inbound doors have {figure(there_are)}; add a door, open a dock "
            "later, or set rules.delivery_start to after_pickup"
        )
