"""Each run's best cost against its effort, at generations that are evenly spread on a logarithmic axis."""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

_POINTS_A_DOUBLING = 4


class Checkpoint(NamedTuple):
    """[runs] Those of a chunk."""

    generation: np.ndarray
    evaluations: np.ndarray
    seconds: np.ndarray
    total: np.ndarray  # in grains, by the kernel's reckoning; NaN without a feasible plan


class Point(NamedTuple):
    generation: int
    evaluations: int
    seconds: float
    total: float | None


def next_checkpoint(generation: int) -> int:
    """The same whatever the limits, so that the curves of all runs line up."""
    later = (round(2 ** (point / _POINTS_A_DOUBLING)) for point in count())
    return next(checkpoint for checkpoint in later if checkpoint > generation)


def curve_of(checkpoints: Sequence[Checkpoint], run: int, grains: float, checked: float | None) -> list[Point]:
    """It never rises, and ends at the `checked` total of the run's plan. Without one, no point has a total."""
    points, least = dict[int, Point](), math.inf
    for generation, evaluations, seconds, total in ((column[run].item() for column in each) for each in checkpoints):
        least = min(least, total / grains)  # a NaN is never the lesser
        known = None if checked is None or least == math.inf else max(least, checked)
        points.setdefault(generation, Point(generation, evaluations, seconds, known))
    curve = list(points.values())
    return [*curve[:-1], curve[-1]._replace(total=checked)] if curve else []
