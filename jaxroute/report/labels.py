"""Names and arrows for a map, placed where they cover nothing. All lengths are in the map's pixels."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from jaxroute.model.fields import Floats

LONGEST_NAME = 24
_MOST_NAMED_SITES = 150  # beyond this, only docks are named
_LETTER_WIDTH = 0.56  # of its height
_GAP, _MARKER = 6, 4
_SHORTEST_LEG_WITH_ARROW = 22


class Label(NamedTuple):
    site: int
    text: str
    right: bool  # of its site
    above: bool


def labels_that_fit(
    names: Sequence[str], pixels: Floats, docks: int, size: tuple[float, float], height: float
) -> list[Label]:
    """Earlier sites are named first, and docks always. `pixels` count downwards, in a box of this `size`."""
    taken = np.column_stack([pixels - _MARKER, pixels + _MARKER])
    labels = []
    for site, name in enumerate(names if len(names) <= _MOST_NAMED_SITES else names[:docks]):
        text = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
        extent = np.array([cell_len(text) * _LETTER_WIDTH * height * (1.3 if site < docks else 1), height])
        options = []
        for right, above in ((True, True), (True, False), (False, True), (False, False)):
            corner = pixels[site] + np.where([right, not above], [_GAP, 0], -extent - [_GAP, 0])
            box = np.concatenate([corner, corner + extent])
            is_outside = (box[:2] < 0).any() or (box[2:] > size).any()
            covered = int(((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).sum())
            options.append((is_outside, covered, Label(site, text, right, above), box))
        is_outside, covered, label, box = min(options, key=lambda option: option[:2])
        if site < docks or not (is_outside or covered):
            labels.append(label)
            taken = np.vstack([taken, box])
    return labels


def arrow_legs(path: Floats) -> list[int]:
    """The legs that are long enough for an arrow, or else the longest."""
    lengths = [float(np.hypot(*(end - start))) for start, end in pairwise(path)]
    long = [leg for leg, length in enumerate(lengths) if length >= _SHORTEST_LEG_WITH_ARROW]
    return long or ([int(np.argmax(lengths))] if any(lengths) else [])
