"""Means that can be compared. Intervals are 95%, by Student's t. A cost is NaN where its run is not feasible."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxroute.model.values.fields import Floats

_UPPER_QUANTILE = 0.975
_LEAST_IN_COMMON = 0.5  # of the runs of the best cell. A cell that would leave fewer is left out instead


def _mean_with_interval(values: Floats) -> tuple[float | None, float | None, float | None]:
    if values.size < 2:
        return float(values[0]) if values.size else None, None, None
    mean = float(values.mean())
    reach = float(special.stdtrit(values.size - 1, _UPPER_QUANTILE) * values.std(ddof=1) / np.sqrt(values.size))
    return mean, mean - reach, mean + reach


def summarise(totals: Floats, baseline: Floats | None) -> dict[str, Any]:
    """One case. Its difference from the `baseline` is paired: seed by seed, where both are feasible."""
    values = totals[~np.isnan(totals)]
    baseline = np.full_like(totals, np.nan) if baseline is None else baseline
    is_paired = ~np.isnan(totals - baseline)
    before = baseline[is_paired]
    difference = _mean_with_interval(totals[is_paired] - before)
    return {
        "best": float(values.min()) if values.size else None,
        **dict(zip(("mean", "mean_low", "mean_high"), _mean_with_interval(values))),
        "worst": float(values.max()) if values.size else None,
        "spread": float(values.std(ddof=1)) if values.size > 1 else None,
        "baseline_pairs": before.size,
        **dict(zip(("difference", "difference_low", "difference_high"), difference)),
        "difference_percent": 100 * (difference[0] or 0) / float(before.mean()) if before.any() else None,
    }


class Common(NamedTuple):
    """The runs that are feasible in every cell that is kept. A mean over any others would mix feasibility with cost."""

    is_kept: np.ndarray  # [cells]
    is_used: np.ndarray  # [cases, seeds]

    @staticmethod
    def of(totals: Floats) -> "Common":
        """`totals` is [cells, cases, seeds]."""
        is_feasible = ~np.isnan(totals)
        counts = is_feasible.sum(axis=(1, 2))
        is_kept, is_used = np.zeros(len(totals), bool), is_feasible[counts.argmax()]
        for cell in np.argsort(-counts, kind="stable"):
            if (shared := is_used & is_feasible[cell]).sum() >= max(1, _LEAST_IN_COMMON * counts.max()):
                is_kept[cell], is_used = True, shared
        return Common(is_kept, is_used)

    def means(self, costs: Floats) -> tuple[Floats, Floats]:
        """[cells] The mean of the cases' means, and how far its interval reaches; NaN where there is none."""
        means, reach = np.full((2, len(costs)), np.nan)
        has_runs = self.is_used.any(axis=1)
        if has_runs.any():
            runs, is_used = costs[self.is_kept][:, has_runs], self.is_used[has_runs]
            counts, by_case = is_used.sum(axis=1), runs.mean(axis=2, where=is_used)
            means[self.is_kept] = by_case.mean(axis=1)
            if freedom := int(np.sum(counts - 1)):
                noise = np.sum((runs - by_case[..., None]) ** 2, axis=(1, 2), where=is_used) / freedom
                error = np.sqrt(noise * np.sum(1 / counts)) / counts.size
                reach[self.is_kept] = special.stdtrit(freedom, _UPPER_QUANTILE) * error
        return means, reach
