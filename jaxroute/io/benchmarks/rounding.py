"""Whether a benchmark file speaks against the rounding that is usual for its format."""

import re
from typing import Any

import numpy as np

from jaxroute.errors import note

# The share by which rounding may move the short legs. Whole coordinates are usually meant for it.
_MOST_DISTORTION, _MOST_IF_WHOLE = 0.02, 0.15
_SAMPLED_SITES = 300


def unrounded_if_need_be(data: dict[str, Any]) -> dict[str, Any]:
    """The CMT, Golden and tai sets look like those of CVRPLIB, but their costs are published unrounded."""
    if data["network"]["round"] != "round":
        return data
    points = np.array([(site["x"], site["y"]) for site in (*data["docks"], *data["customers"]) if "x" in site])
    most = _MOST_DISTORTION if (points % 1).any() else _MOST_IF_WHOLE
    if cost := re.search(r"(?<![\w.])\d{2,}\.\d*[1-9]\d*(?![\w.%])", data.get("comment", "")):
        cause = f"its comment has the cost {cost[0]}"
    elif len(points) > 1 and (share := _distortion(points)) > most:
        cause = f"rounding would change its short legs by {share:.0%}"
    else:
        return data
    note(f"distances are not rounded, as {cause}; --round round does round them")
    return data | {"network": data["network"] | {"round": "none"}}


def _distortion(points: np.ndarray) -> float:
    """Of the legs from sites to their nearest neighbours, which are the ones that a good plan drives."""
    sample = points[:: 1 + len(points) // _SAMPLED_SITES]
    lengths = np.hypot(*(sample[:, None] - points).transpose(2, 0, 1))
    nearest = np.where(lengths > 0, lengths, np.inf).min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    return float(np.abs(np.floor(nearest + 0.5) - nearest).sum() / nearest.sum()) if nearest.size else 0.0
