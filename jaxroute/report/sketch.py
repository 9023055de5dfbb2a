"""Where the sites of a plan are drawn."""

import math
from dataclasses import dataclass

import numpy as np

from jaxroute.model.fields import Floats
from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Trip

_LANDMARKS = 200


@dataclass(frozen=True)
class Sketch:
    instance: Instance
    points: Floats  # east and north, by site
    stretch: float  # a unit north is drawn this many times as long as a unit east
    axis_names: tuple[str, str] | None  # None for a layout that is only derived from the distances

    def path(self, trip: Trip) -> Floats:
        return self.points[[self.instance.index.position[site] for site in trip.path]]


def sketch_of(instance: Instance) -> Sketch:
    points = instance.roads.points
    if np.isnan(points).any():
        return Sketch(instance, _from_distances(instance), 1.0, None)
    if not instance.roads.on_globe:
        return Sketch(instance, points, 1.0, ("x", "y"))
    east = points[0, 0] + (points[:, 0] - points[0, 0] + 180) % 360 - 180  # in one piece across the date line
    stretch = 1 / max(0.05, math.cos(math.radians(points[:, 1].mean())))
    return Sketch(instance, np.column_stack([east, points[:, 1]]), stretch, ("longitude", "latitude"))


def _from_distances(instance: Instance) -> Floats:
    """Classical scaling on some landmark sites, with the others placed relative to those."""
    sites = np.arange(len(instance.sites))
    landmarks = sites[:: math.ceil(sites.size / _LANDMARKS)]
    km = np.minimum(
        instance.roads.distance(sites[:, None], landmarks), instance.roads.distance(landmarks, sites[:, None])
    )
    squares = np.minimum(km, 2 * np.quantile(km[np.isfinite(km)], 0.9)) ** 2
    squares -= squares[landmarks].mean(axis=0)
    products = -0.5 * (squares - squares.mean(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(products[landmarks])
    points = products @ vectors[:, :-3:-1] / np.sqrt(np.maximum(values[:-3:-1], 1e-9))
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
