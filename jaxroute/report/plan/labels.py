"""Names and arrows for a map, placed where they cover nothing. All lengths are in the map's pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from jaxroute.model.values.fields import Floats

LONGEST_NAME = 24
_MOST_NAMED_SITES = 150  # beyond this, only docks are named
_LETTER_WIDTH = 0.56  # of its height
_GAP, _MARKER = 6, 4
_SHORTEST_LEG_WITH_ARROW = 22
_ARROW_AT = 0.6  # of a leg: off the middle, so that those of a there-and-back don't meet


class Label(NamedTuple):
    site: int
    text: str
    right: bool  # of its site
    above: bool


class Arrow(NamedTuple):
    place: Floats
    direction: Floats  # one pixel long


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


def arrows_on(legs: Sequence[Floats]) -> list[Arrow]:
    """On those that are long enough, or else on the longest."""
    lengths = [np.hypot(*np.diff(leg, axis=0).T) for leg in legs]
    totals = [float(own.sum()) for own in lengths]
    chosen = [leg for leg, total in enumerate(totals) if total >= _SHORTEST_LEG_WITH_ARROW]
    if not chosen and any(totals):
        chosen = [int(np.argmax(totals))]
    return [_arrow_on(legs[leg], lengths[leg]) for leg in chosen]


def _arrow_on(leg: Floats, lengths: Floats) -> Arrow:
    reached = np.cumsum(lengths)
    along = _ARROW_AT * reached[-1]
    piece = int(np.searchsorted(reached, along))
    direction = (leg[piece + 1] - leg[piece]) / lengths[piece]
    return Arrow(leg[piece + 1] - (reached[piece] - along) * direction, direction)
