"""The arrays of closed periods, breaks, rests and traffic."""

from typing import Any

import numpy as np

from jaxroute.model.records import Vehicle
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.arrays import UNUSED, Break, Pauses
from jaxroute.search.problem.margins import margins_of
from jaxroute.search.problem.parts import Parts, scalar
from jaxroute.search.problem.traffic import Traffic, traffic_of


def breaks_in_order(vehicle: Vehicle) -> list[int]:
    """The places of its breaks in its own list, in the order in which the search takes them."""
    return sorted(range(len(vehicle.breaks)), key=lambda place: vehicle.breaks[place][1::-1])


def pauses_of(parts: Parts) -> Pauses:
    """Each limit has the parts' margin."""
    instance, ticks, margin, rows = parts.instance, parts.units.ticks, parts.margin, parts.vehicles
    longest = [round((row.max_driving or 0) * ticks) + margin if row.must_rest else NEVER for row in rows]
    rest = np.rint([row.rest * ticks for row in rows])
    return Pauses(
        closed=tuple(_period(parts, turn) for turn in range(parts.shape.periods)),
        setup=parts.by_node(np.rint([site.setup * ticks for site in parts.sites])),
        breaks=tuple(_break(parts, turn) for turn in range(parts.shape.breaks)),
        longest_drive=parts.by_type(np.maximum(longest, 1), fill=NEVER),
        rest=parts.by_type(rest),
        least_rest=parts.by_type(rest - margin),
        trucks_choose=scalar(instance.has_pickup_clock or instance.rules.delivery_start == "opening", np.bool_),
        traffic=_traffic(parts) if parts.shape.traffic else UNUSED,
        margins=margins_of(parts) if parts.shape.features.margins else UNUSED,
    )


def _traffic(parts: Parts) -> Traffic:
    exact = traffic_of(parts.instance, parts.shape.traffic, parts.units.origin, parts.units.ticks)
    return Traffic._make(np.float32(own if own is exact.factor else np.rint(own)) for own in exact)


def _period(parts: Parts, turn: int) -> tuple[Any, Any]:
    periods = [site.closed[turn] if turn < len(site.closed) else (None, None) for site in parts.sites]
    start, end = (parts.units.moments((period[edge] for period in periods), NEVER) for edge in range(2))
    return parts.by_node(start + parts.margin, fill=NEVER), parts.by_node(end, fill=NEVER)


def _break(parts: Parts, turn: int) -> Break:
    """Where a vehicle has none, it is over before any tour leaves."""
    moments, rows = parts.units.moments, parts.vehicles
    breaks = [row.breaks[breaks_in_order(row)[turn]] if turn < len(row.breaks) else None for row in rows]
    earliest = moments((own and own.earliest for own in breaks), -NEVER)
    ticks = np.rint([own.minutes * parts.units.ticks if own else 0 for own in breaks])
    return Break(
        earliest=parts.by_type(earliest, fill=-NEVER),
        latest=parts.by_type(moments((own and own.latest for own in breaks), NEVER) + parts.margin, fill=NEVER),
        ticks=parts.by_type(ticks),
        over=parts.by_type(earliest + ticks - parts.margin, fill=-NEVER),
    )
