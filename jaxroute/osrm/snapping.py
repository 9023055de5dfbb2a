"""OSRM moves each point to the nearest road, however far that is. These say so, and name the sites."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from jaxroute.errors import InputError, abridged, warn
from jaxroute.osrm.points import Point
from jaxroute.osrm.server import OffMapError

FAR_METRES = 300
MOST_NAMED = 50
NEW_MAP_HINT = "after a change of map, use --refresh (in Python, refresh=True)"


def warn_of_far_sites(points: Mapping[str, Point], metres_moved: Mapping[Point, float]) -> None:
    moved = {name: metres_moved.get(point, 0) for name, point in points.items()}
    far = sorted((name for name in moved if moved[name] > FAR_METRES), key=lambda name: -moved[name])
    if far:
        warn(
            f"far from any road, and measured from the nearest one instead: "
            f"{abridged([f'{name!r} ({moved[name]:,.0f} m)' for name in far], MOST_NAMED)}; "
            f"check lat and lon, and that the server's map covers them; {NEW_MAP_HINT}"
        )


@contextmanager
def naming_sites_off_the_map(points: Mapping[str, Point]) -> Iterator[None]:
    try:
        yield
    except OffMapError as error:
        names = abridged([repr(name) for name, point in points.items() if point == error.point])
        raise InputError(
            f"site {names} has no road near it ({error}); check its lat and lon, and that the server's map covers it"
        ) from None
