"""Where the sites of a plan are drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import Floats

_LANDMARKS = 200
_LANES, _LANE_WIDTH = (0, 1, -1, 2, -2), 0.0035  # of the map's width


Lines = Mapping[tuple[str, str], Floats]  # by the ids at a leg's ends, the longitudes and latitudes of its road


@dataclass(frozen=True)
class Sketch:
    instance: Instance
    points: Floats  # east and north, by site
    stretch: float  # a unit north is drawn this many times as long as a unit east
    axis_names: tuple[str, str] | None  # None for a layout that is only derived from the distances
    roads: Lines = field(default_factory=dict)  # any other leg is straight

    def legs(self, trip: Trip) -> list[Floats]:
        """Each from its site to the next. Vehicles keep a little apart on the roads, or one would hide the others."""
        position, straight = self.instance.index.position, np.empty((0, 2))
        lane = _LANES[(trip.tour - 1) % len(_LANES)] * _LANE_WIDTH * self._extent.max() / np.array([1, self.stretch])
        legs = []
        for start, end in pairwise(trip.path):
            road = self.roads.get((start, end), straight) + lane
            legs.append(np.vstack([self.points[position[start]], road, self.points[position[end]]]))
        return legs

    @cached_property
    def _corners(self) -> Floats:
        everything = np.vstack([self.points, *self.roads.values()])
        return np.array([everything.min(axis=0), everything.max(axis=0)])

    @property
    def _extent(self) -> Floats:
        """As it is drawn, in units east."""
        return np.ptp(self._corners, axis=0) * [1, self.stretch]

    def fitting(self, width: float, margin: float, least_height: float) -> "Frame":
        """The frame that centres everything in a box of this width."""
        scale = (width - 2 * margin) / (self._extent.max() or 1)
        height = max(least_height, round(self._extent[1] * scale) + 2 * margin)
        return Frame(self._corners.mean(axis=0), scale * np.array([1, -self.stretch]), (width, height))


class Frame(NamedTuple):
    """A sketch's place in a box of pixels, which count downwards."""

    middle: Floats
    scale: Floats
    size: tuple[float, float]

    def pixels(self, points: Floats) -> Floats:
        return (points - self.middle) * self.scale + np.divide(self.size, 2)

    def points(self, pixels: Floats) -> Floats:
        return (pixels - np.divide(self.size, 2)) / self.scale + self.middle


def sketch_of(instance: Instance, roads: Lines | None = None) -> Sketch:
    points = instance.roads.points
    if np.isnan(points).any():
        return Sketch(instance, _from_distances(instance), 1.0, None)
    if not instance.roads.on_globe:
        return Sketch(instance, points, 1.0, ("x", "y"))

    def in_one_piece(degrees: Floats) -> Floats:
        """Across the date line."""
        east = points[0, 0] + (degrees[:, 0] - points[0, 0] + 180) % 360 - 180
        return np.column_stack([east, degrees[:, 1]])

    stretch = 1 / max(0.05, math.cos(math.radians(points[:, 1].mean())))
    lines = {leg: in_one_piece(line) for leg, line in (roads or {}).items()}
    return Sketch(instance, in_one_piece(points), stretch, ("longitude", "latitude"), lines)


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
