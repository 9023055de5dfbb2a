"""An instance with the distances and times of real roads."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from jaxroute import limits
from jaxroute.errors import abridged, note, warn
from jaxroute.model.instance import Instance, fields_of, quietly_built
from jaxroute.model.records import Network, Vehicle
from jaxroute.model.values.fields import Count, Positive, Record
from jaxroute.model.values.validation import validated
from jaxroute.osrm.points import points_of
from jaxroute.osrm.server import Server
from jaxroute.osrm.snapping import MOST_NAMED, naming_sites_off_the_map, warn_of_far_sites
from jaxroute.osrm.table import Table

_DECIMALS = 6
_CHECK = "check lat and lon, and the map"
_LEAVE_OUT = f"{_CHECK}; or remove it, or solve with --best-effort"


class _Options(Record):
    time_factor: Annotated[Positive, Field(le=1000)]
    block_size: Annotated[Count, Field(ge=1, le=limits.MOST_SITES)]


def with_roads(
    instance: Instance, server: Server, time_factor: float, block_size: int, progress: Callable[[int, int], None] | None
) -> Instance:
    options, points = validated(_Options, {"time_factor": time_factor, "block_size": block_size}), points_of(instance)
    table = Table(server, points.values())
    with naming_sites_off_the_map(points):
        table.complete(options.block_size, progress)
    places = [table.places[point] for point in points.values()]
    legs = np.ix_(places, places)
    matrices = {
        "distance": (table.metres[legs] / 1000).round(_DECIMALS),
        "duration": (table.seconds[legs] / 60 * options.time_factor).round(_DECIMALS),
    }
    on_roads = quietly_built(fields_of(instance) | {"network": dict(instance.network) | matrices})
    _own_up_to_replacing(instance)
    warn_of_far_sites(points, table.metres_moved)
    _warn_of_cut_off_sites(on_roads)
    return on_roads


def _own_up_to_replacing(instance: Instance) -> None:
    plain = dict(Network())
    if given := [f"network.{name}" for name, value in instance.network if not np.array_equal(value, plain[name])]:
        note(f"the roads take the place of {' and '.join(given)}")
    if any(vehicle.speed != Vehicle.model_fields["speed"].default for vehicle in instance.vehicles):
        note("the roads' times hold for all vehicles, whose speed now only bears on fuel; a time factor scales them")


def _warn_of_cut_off_sites(instance: Instance) -> None:
    """OSRM's legs are whole ways, so where there is no direct one there is none at all."""
    names, count = np.array([site.id for site in instance.sites], object), len(instance.docks)
    docks, others = np.arange(count)[:, None], np.arange(count, len(names))
    there, back = (np.isfinite(instance.roads.distance(*ends)) for ends in ((docks, others), (others, docks)))
    is_reached, is_left = there.any(axis=0), back.any(axis=0)
    _warn_of(names[count:][~is_reached], "unreachable, as no road leads there from any dock", _LEAVE_OUT)
    _warn_of(names[count:][is_reached & ~is_left], "a dead end, as no road leads back to any dock", _LEAVE_OUT)
    if is_reached.any():
        _warn_of(names[:count][~there.any(axis=1)], "a dock with no road to any supplier or customer", _CHECK)


def _warn_of(names: np.ndarray, trouble: str, remedy: str) -> None:
    if names.size:
        warn(f"{trouble}: {abridged([repr(name) for name in names], MOST_NAMED)}; {remedy}")
