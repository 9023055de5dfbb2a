"""Lengths of legs between sites, worked out on demand so that no large matrix is kept."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.records import Network, Site, Vehicle
from jaxroute.model.values.fields import Floats

EARTH_RADIUS = 6371.0088
_MOST_REMEMBERED = 2**12  # legs


class Roads:
    """Origins and destinations are positions in `Instance.sites`, and broadcast against each other."""

    def __init__(self, sites: Sequence[Site], network: Network) -> None:
        self.network = network
        self.on_globe = any(site.lat is not None for site in sites)
        # East and north, as degrees on the globe; NaN for a site that only a matrix places.
        self.points = np.array([(s.lon, s.lat) if self.on_globe else (s.x, s.y) for s in sites], dtype=np.float64)
        self.elevation = np.array([site.elevation for site in sites], dtype=np.float64)
        self._legs: dict[tuple[int, int], tuple[float, float, float]] = {}

    def legs(self, path: Sequence[int]) -> list[tuple[float, float, float]]:
        """For each, its km, its minutes by the duration matrix or else 0, and the metres that it rises.

        They are remembered: the many plans of a batch have most in common, and NumPy is slow for a few numbers.
        """
        pairs = list(pairwise(path))
        with suppress(KeyError):
            return [self._legs[pair] for pair in pairs]
        start, end, duration = np.array(path[:-1]), np.array(path[1:]), self.network.duration
        minutes = [0.0] * len(pairs) if duration is None else duration[start, end].tolist()
        rise = self.elevation[end] - self.elevation[start]
        legs = list(zip(self.distance(start, end).tolist(), minutes, rise.tolist()))
        if len(self._legs) < _MOST_REMEMBERED:
            self._legs.update(zip(pairs, legs))
        return legs

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Kilometres; infinite where either matrix says that there is no road."""
        start, end, network = np.asarray(origins), np.asarray(destinations), self.network
        if network.distance is not None:
            lengths = network.distance[start, end]
        else:
            lengths = self._beeline(start, end) * network.detour
            if network.round == "round":
                lengths = np.floor(lengths + 0.5)
            elif network.round == "dimacs":
                lengths = np.floor(lengths * 10 + 1e-9) / 10
        if network.duration is not None:
            lengths = np.where(np.isinf(network.duration[start, end]), np.inf, lengths)
        return lengths

    def minutes(self, origins: ArrayLike, destinations: ArrayLike, vehicle: Vehicle) -> Floats:
        """A vehicle's travel time, by its speed or from the duration matrix; infinite where there is no road."""
        lengths, given = self.distance(origins, destinations), self.network.duration
        if given is not None:
            lengths = np.where(np.isinf(lengths), np.inf, given[np.asarray(origins), np.asarray(destinations)])
        return lengths * self.slowness(vehicle)

    def slowness(self, vehicle: Vehicle) -> float:
        """Its minutes for each minute in the duration matrix; or without one, for each km."""
        return vehicle.time_factor * (60 / vehicle.speed if self.network.duration is None else 1)

    def _beeline(self, start: np.ndarray, end: np.ndarray) -> Floats:
        east, north = self.points.T
        across, up = east[end] - east[start], north[end] - north[start]
        if not self.on_globe:
            return np.sqrt(across * across + up * up)
        narrowing = np.cos(np.radians(north[start])) * np.cos(np.radians(north[end]))
        haversine = np.sin(np.radians(up) / 2) ** 2 + narrowing * np.sin(np.radians(across) / 2) ** 2
        return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
