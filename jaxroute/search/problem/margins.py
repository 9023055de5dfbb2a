"""The arrays with which the search keeps margins against delays."""

import math

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import Floats, is_limit
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import Margins
from jaxroute.search.problem.parts import Parts, scalar

_ROUNDING = 8  # ticks


def margins_of(parts: Parts) -> Margins:
    """An instance without a margin has no use for them."""
    instance, units = parts.instance, parts.units
    travel, day, service = ((instance.margin or 0) * spread for spread in instance.uncertainty.spreads)
    latest = units.moments((row.latest for row in instance.customers), NEVER) + parts.margin
    soonest = _soonest_with_margin(instance, math.hypot(travel, day))
    soonest = units.moments((moment if is_limit(moment) else None for moment in soonest), -NEVER) + _ROUNDING
    return Margins(
        travel=scalar(travel),
        day=scalar(day),
        service=parts.by_node(np.rint([service * site.service * units.ticks for site in parts.sites])),
        due=parts.by_node(() if instance.margin is None else np.maximum(latest, soonest), fill=NEVER),
        trucks_are_timed=scalar(instance.has_pickup_clock, np.bool_),
    )


def _soonest_with_margin(instance: Instance, share: float) -> Floats:
    """For each customer, straight from a dock. The margin is a `share` of that drive."""
    rows, duration = instance.customers, np.vectorize(instance.traffic.duration, otypes=[float])
    sites, soonest = np.arange(len(instance.sites) - len(rows), len(instance.sites)), np.full(len(rows), math.inf)
    for van in instance.fleet("delivery"):
        may_serve = np.array([van.may_visit(row) for row in rows])
        for place, dock in ((place, dock) for place, dock in enumerate(instance.docks) if van.dock in (None, dock.id)):
            leave = [
                max(moment for moment in (dock.opens, van.starts, row.release) if moment is not None)
                + instance.loading_at(dock, row.planned.total)
                for row in rows
            ]
            arrive = leave + (1 + share) * duration(leave, instance.roads_of(van).minutes(place, sites, van))
            is_option = may_serve & [row.dock in (None, dock.id) for row in rows]
            soonest = np.minimum(soonest, np.where(is_option, arrive, math.inf))
    return soonest
