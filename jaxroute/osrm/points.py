"""Sites as the points that OSRM knows."""

from jaxroute.errors import InputError, abridged
from jaxroute.model.instance import Instance

Point = tuple[float, float]  # longitude, then latitude
_DECIMALS = 6  # OSRM's own precision, about 10 cm


def points_of(instance: Instance) -> dict[str, Point]:
    """By id, in the order of the matrices."""
    if unplaced := [repr(site.id) for site in instance.sites if site.lat is None]:
        raise InputError(
            f"roads need lat and lon, which site {abridged(unplaced)} lacks; "
            "give every site its degrees, in place of any x and y"
        )
    return {site.id: (_rounded(site.lon_lat[0]), _rounded(site.lon_lat[1])) for site in instance.sites}


def _rounded(degrees: float) -> float:
    return round(degrees, _DECIMALS) + 0.0  # never -0


def as_text(point: Point) -> str:
    return ",".join(f"{degrees:.{_DECIMALS}f}" for degrees in point)
