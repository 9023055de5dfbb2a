"""The lines that a plan's legs follow on the map."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from jaxroute.errors import abridged, note, warn
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import Floats
from jaxroute.osrm.cache import Arrays
from jaxroute.osrm.points import Point, points_of
from jaxroute.osrm.server import NoRouteError, Server
from jaxroute.osrm.snapping import naming_sites_off_the_map, warn_of_far_sites


def road_lines(
    instance: Instance, verdict: Verdict, server: Server, progress: Callable[[int, int], None] | None
) -> dict[tuple[str, str], Floats]:
    """By the ids at a leg's ends, the longitudes and latitudes between them.

    Each leg is a request of its own. It is then the very way that the table measured, and serves other plans too.
    """
    points, cache = points_of(instance), server.cache("route")
    legs = dict.fromkeys(leg for trip in (*verdict.pickups, *verdict.deliveries) for leg in pairwise(trip.path))
    lines, metres_moved = {}, dict[Point, float]()
    for done, (start, end) in enumerate(legs, 1):
        ends = points[start], points[end]
        if (answer := cache.get(ends)) is None:
            with naming_sites_off_the_map(points):
                cache.put(ends, answer := _asked(server, ends))
        lines[start, end] = answer["line"]
        metres_moved.update(zip(ends, answer["moved"].tolist()))
        if progress:
            progress(done, len(legs))
    warn_of_far_sites(points, metres_moved)
    if gaps := [f"{start!r} to {end!r}" for (start, end), line in lines.items() if not line.size]:
        warn(f"no road leads from {abridged(gaps)}, so that is drawn straight; plan on the output of `jaxroute roads`")
    elif instance.network.distance is None:
        note("only the map follows the roads; for their distances and times, plan on the output of `jaxroute roads`")
    if any(trip.vehicle.profile for trip in (*verdict.pickups, *verdict.deliveries)):
        note("every route is drawn on this server's roads, also where its vehicle has a profile of its own")
    return lines


def _asked(server: Server, ends: tuple[Point, Point]) -> Arrays:
    try:
        with server.asked("route", ends, "overview=full&geometries=geojson") as answer:
            line = np.array([(east, north) for east, north in answer["routes"][0]["geometry"]["coordinates"]], float)
            if not (line.size and np.isfinite(line).all()):
                raise ValueError(line)
            return {"line": line, "moved": np.array([float(end["distance"]) for end in answer["waypoints"]])}
    except NoRouteError:
        return {"line": np.empty((0, 2)), "moved": np.empty(0)}
