"""Input that is valid, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from jaxroute.model.instance import Instance

_FAR_DEGREES = 5  # some hundreds of kilometres


def likely_slips(instance: Instance) -> Iterator[str]:
    yield from _positions(instance)
    customers, costs = instance.customers, instance.costs
    largest = max((vehicle.capacity for vehicle in instance.vehicles if vehicle.role == "delivery"), default=np.inf)
    if customers and (typical := np.median([customer.demand.total for customer in customers])) > 2 * largest:
        yield f"a typical demand is {typical:g}, but the largest van carries {largest:g}; are demands in kg? Use tonnes"
    if costs.fuel_price and not any(vehicle.curb_weight or vehicle.frontal_area for vehicle in instance.vehicles):
        yield "there is a fuel_price, but no vehicle has a curb_weight or frontal_area, so driving costs almost nothing"
    latest = [customer.latest for customer in customers if customer.latest is not None]
    if len(latest) > 1 and 0 < max(latest) <= 1:
        yield "every latest time is below one minute; are they fractions of a day? Write minutes, or times like 8:30"


def _positions(instance: Instance) -> Iterator[str]:
    points = instance.roads.points
    if not instance.roads.on_globe:
        return
    centre = np.nanmedian(points, axis=0)
    off, off_if_swapped = (np.abs(pairs - centre).max(axis=1) for pairs in (points, points[:, ::-1]))
    if swapped := [
        site.id for site, far, near in zip(instance.sites, off, off_if_swapped) if far > max(_FAR_DEGREES, 3 * near)
    ]:
        yield f"{', '.join(swapped[:10])} would lie near the others if lat and lon changed places; are they swapped?"
    elif abs(centre[1]) > 72 and abs(centre[0]) < 72:
        yield f"the sites lie at latitude {centre[1]:.1f}, near a pole; are lat and lon swapped?"
