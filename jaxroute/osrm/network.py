"""An instance with the distances and times of real roads."""

from collections.abc import Callable, Collection, Mapping
from itertools import count
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from jaxroute import limits
from jaxroute.errors import InputError, abridged, note, suggest, warn
from jaxroute.model.instance import Instance, fields_of, quietly_built
from jaxroute.model.proofs.shortest import least_km
from jaxroute.model.records import NETWORK_TABLES, Network, Vehicle
from jaxroute.model.values.fields import Count, Positive, Record
from jaxroute.model.values.validation import validated
from jaxroute.osrm.points import points_of
from jaxroute.osrm.server import Server
from jaxroute.osrm.snapping import MOST_NAMED, naming_sites_off_the_map, warn_of_far_sites
from jaxroute.osrm.table import Table

_DECIMALS = 6
_CHECK = "check lat and lon, and the map"
_LEAVE_OUT = f"{_CHECK}; or remove it, or solve with --best-effort"

Progress = Callable[[int, int], None] | None


class _Options(Record):
    time_factor: Annotated[Positive, Field(le=1000)]
    block_size: Annotated[Count, Field(ge=1, le=limits.MOST_SITES)]


def with_roads(
    instance: Instance, server: Server, own_servers: Mapping[str, Server], time_factor: float, block_size: int,
    progress: Progress,
) -> Instance:  # fmt: skip
    """`own_servers` are by the id of a vehicle. Each server gives a profile, which has its first vehicle's name."""
    options = validated(_Options, {"time_factor": time_factor, "block_size": block_size})
    for name in (name for name in own_servers if name not in instance.index.vehicles):
        raise InputError(
            f"vehicles: {instance.name!r} has no vehicle {name!r}; {suggest(name, instance.index.vehicles)}"
        )
    kept = {row.profile for row in instance.vehicles if row.id not in own_servers}
    profiles: dict[str, Any] = {name: own for name, own in instance.network.profiles.items() if name in kept}
    usual, names = _matrices(instance, server, options, progress), dict[Server, str]()
    for vehicle, own in ((vehicle, own) for vehicle, own in own_servers.items() if own not in names):
        name = names[own] = next(name for turn in count() if (name := vehicle + "'" * turn) not in profiles)
        profiles[name] = _matrices(instance, own, options, progress)
        if all(np.array_equal(matrix, profiles[name][kind]) for kind, matrix in usual.items()):
            warn(f"the roads of {vehicle} are the usual ones; osrm-routed has one profile, so give it its own server")
    vehicles = [
        dict(row) | {"profile": names[own_servers[row.id]]} if row.id in own_servers else row
        for row in instance.vehicles
    ]
    network = dict(instance.network) | usual | {"profiles": profiles}
    on_roads = quietly_built(fields_of(instance) | {"vehicles": vehicles, "network": network})
    _own_up_to_replacing(instance, own_servers)
    _warn_of_cut_off_sites(on_roads)
    return on_roads


def _matrices(instance: Instance, server: Server, options: _Options, progress: Progress) -> dict[str, np.ndarray]:
    points = points_of(instance)
    table = Table(server, points.values())
    with naming_sites_off_the_map(points):
        table.complete(options.block_size, progress)
    places = [table.places[point] for point in points.values()]
    legs = np.ix_(places, places)
    warn_of_far_sites(points, table.metres_moved)
    return {
        "distance": (table.metres[legs] / 1000).round(_DECIMALS),
        "duration": (table.seconds[legs] / 60 * options.time_factor).round(_DECIMALS),
    }


def _own_up_to_replacing(instance: Instance, fetched: Collection[str]) -> None:
    plain = dict(Network())
    given = [
        f"network.{name}"
        for name, value in instance.network
        if name not in NETWORK_TABLES and not np.array_equal(value, plain[name])
    ]
    if kept := [row.id for row in instance.vehicles if row.profile and row.id not in fetched]:
        note(f"the profiles of {abridged(kept)} stay as they were; to fetch one, name its vehicle with its server")
    if given := given + [f"the profile of {row.id}" for row in instance.vehicles if row.profile and row.id in fetched]:
        note(f"the roads take the place of {' and '.join(given)}")
    if any(vehicle.speed != Vehicle.model_fields["speed"].default for vehicle in instance.vehicles):
        note("the roads' times hold whatever the speeds, which now only bear on fuel; a time_factor scales them")


def _warn_of_cut_off_sites(instance: Instance) -> None:
    """OSRM's legs are whole ways, so where there is no direct one there is none at all."""
    names, first = np.array([site.id for site in instance.sites], object), len(instance.docks)
    docks, others = np.arange(first)[:, None], np.arange(first, len(names))
    there, back = (
        np.isfinite(least_km(instance, instance.vehicles)(*ends)) for ends in ((docks, others), (others, docks))
    )
    is_reached, is_left = there.any(axis=0), back.any(axis=0)
    _warn_of(names[first:][~is_reached], "unreachable, as no road leads there from any dock", _LEAVE_OUT)
    _warn_of(names[first:][is_reached & ~is_left], "a dead end, as no road leads back to any dock", _LEAVE_OUT)
    if is_reached.any():
        _warn_of(names[:first][~there.any(axis=1)], "a dock with no road to any supplier or customer", _CHECK)


def _warn_of(names: np.ndarray, trouble: str, remedy: str) -> None:
    if names.size:
        warn(f"{trouble}: {abridged([repr(name) for name in names], MOST_NAMED)}; {remedy}")
