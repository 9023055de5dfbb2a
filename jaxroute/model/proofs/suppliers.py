"""Proofs that no pickup vehicle can fetch a supplier's goods."""

import math

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.proofs.shortest import has_matrix, least_km, least_minutes, shortest
from jaxroute.model.records import Supplier
from jaxroute.model.values.fields import TOLERANCE, Floats, or_unlimited
from jaxroute.model.values.periods import opened


def cut_off_suppliers(instance: Instance) -> dict[str, str]:
    """Those that no pickup vehicle can visit, and why."""
    docks, trucks = len(instance.docks), instance.fleet("pickup")
    limits = any(truck.max_distance is not None for truck in trucks)
    km = np.zeros(len(instance.suppliers))
    if has_matrix(instance) or limits:
        among, starts = docks + np.arange(km.size), dict.fromkeys(range(docks), 0.0)
        for outward in (True, False):
            km += shortest(instance, least_km(instance, trucks), starts, among, outward)

    def cause(supplier: Supplier, round_trip: float) -> str | None:
        able = [truck for truck in trucks if truck.may_visit(supplier)]
        if math.isinf(round_trip):
            return "has no road in or out"
        if trucks and not able:
            return f"needs {' and '.join(supplier.skills)}, which no available pickup vehicle has"
        if able and all(round_trip > or_unlimited(truck.max_distance) + TOLERANCE for truck in able):
            return "is beyond the max_distance of the pickup vehicles"
        return None

    found = {row.id: words for row, trip in zip(instance.suppliers, km) if (words := cause(row, trip))}
    return _out_of_hours(instance) | found


def minutes_to_suppliers(instance: Instance, starts: Floats, outward: bool) -> Floats:
    """For each supplier, the least drive from a dock or to one, on top of that dock's own of `starts`."""
    among = len(instance.docks) + np.arange(len(instance.suppliers))
    return shortest(
        instance, least_minutes(instance, instance.fleet("pickup")), dict(enumerate(starts)), among, outward
    )


def _out_of_hours(instance: Instance) -> dict[str, str]:
    if not (instance.has_supplier_hours and instance.fleet("pickup")):
        return {}
    docks, moment = instance.docks, instance.moment
    if instance.rules.delivery_start == "after_pickup":
        soonest = minutes_to_suppliers(instance, np.array([dock.opens for dock in docks]), outward=True)
        return {
            row.id: f"shuts at {moment(row.latest)}, but no truck can be there before {moment(arrival)} "
            "(open a dock earlier, or move its hours)"
            for row, drive in zip(instance.suppliers, soonest.tolist())
            for arrival in [opened(row.closed, drive)]
            if row.latest is not None and arrival > row.latest + TOLERANCE
        }
    back_by = np.array(
        [dock.opens - dock.transfer_time - dock.unload_time * (not instance.may_stay_aboard) for dock in docks]
    )
    leave_by = -minutes_to_suppliers(instance, -back_by, outward=False)
    return {
        row.id: f"opens at {moment(opened(row.closed, row.earliest))}, but a truck must be served by "
        f"{moment(latest - row.service)} for a dock to have the goods when it opens "
        "(open a dock later, or set rules.delivery_start to after_pickup)"
        for row, latest in zip(instance.suppliers, leave_by.tolist())
        if row.earliest is not None and opened(row.closed, row.earliest) + row.service > latest + TOLERANCE
    }
