"""Statistics that tell an effect from the noise of the search. Intervals are 95%, by Student's t."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

Totals = Mapping[int, float]  # of the feasible runs, by seed


def _mean_with_interval(values: np.ndarray) -> tuple[float | None, float | None, float | None]:
    if values.size < 2:
        return float(values[0]) if values.size else None, None, None
    mean = float(values.mean())
    reach = float(special.stdtrit(values.size - 1, 0.975) * values.std(ddof=1) / math.sqrt(values.size))
    return mean, mean - reach, mean + reach


def summarise(totals: Totals, baseline: Totals | None) -> dict[str, Any]:
    """One case. Its difference from the `baseline` is paired: seed by seed, where both are feasible."""
    values = np.array(list(totals.values()))
    seeds = [seed for seed in totals if seed in (baseline or ())]
    before = np.array([baseline[seed] for seed in seeds] if baseline else [])
    difference = _mean_with_interval(np.array([totals[seed] for seed in seeds]) - before)
    return {
        "best": float(values.min()) if values.size else None,
        **dict(zip(("mean", "mean_low", "mean_high"), _mean_with_interval(values))),
        "worst": float(values.max()) if values.size else None,
        "spread": float(values.std(ddof=1)) if values.size > 1 else None,
        "baseline_pairs": len(seeds),
        **dict(zip(("difference", "difference_low", "difference_high"), difference)),
        "difference_percent": 100 * difference[0] / float(before.mean())
        if difference[0] is not None and before.any()
        else None,
    }


def influence(
    cases: Sequence[Mapping[str, Any]], sampled: Sequence[str], controls: Sequence[str]
) -> list[dict[str, Any]]:
    """The sampled parameters, ranked by the share of the variance in mean cost that each explains alone.

    The mean cost is fitted as a sum of a cubic in each parameter, so a U shape counts too. A share is what
    the fit loses without that parameter; the p-value is that loss's F-test. Variance that the `controls`
    (the scenario and the grid) explain is taken out first.
    """
    cases = [case for case in cases if case["mean"] is not None]
    degree = min(3, (len(cases) - 2) // (2 * len(sampled)))
    if degree < 1:
        return []
    labels = np.unique([repr([case[name] for name in controls]) for case in cases], return_inverse=True)[1]

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(labels, values) / np.bincount(labels))[labels]

    cost = centred(np.array([case["mean"] for case in cases]))
    inputs = {path: np.array([case[path] for case in cases], float) for path in sampled}
    scaled = {path: (values - values.mean()) / (values.std() or 1) for path, values in inputs.items()}
    terms = {path: [centred(values**power) for power in range(1, degree + 1)] for path, values in scaled.items()}

    def unexplained(paths: Sequence[str]) -> float:
        design = np.column_stack([np.ones(len(cases)), *(term for path in paths for term in terms[path])])
        return float(np.sum((cost - design @ np.linalg.lstsq(design, cost)[0]) ** 2))

    residual, variance = unexplained(sampled), float(cost @ cost)
    freedom = max(1, len(cases) - degree * len(sampled) - labels.max() - 1)
    ranking = []
    for path in sampled:
        loss = max(0.0, unexplained([other for other in sampled if other != path]) - residual)
        ratio = loss / degree / max(residual / freedom, 1e-12 * variance, 1e-300)
        slope = float(terms[path][0] @ cost / (terms[path][0] @ terms[path][0] or 1) / (inputs[path].std() or 1))
        p_value = float(special.fdtrc(degree, freedom, ratio))
        ranking.append({"parameter": path, "share": loss / (variance or 1), "slope": slope, "p_value": p_value})
    return sorted(ranking, key=lambda row: -row["share"])
