"""Ranks the parameters of a sample."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxroute.analysis.sampling import Span
from jaxroute.analysis.statistics import Common
from jaxroute.analysis.surrogate import Surrogate
from jaxroute.model.values.fields import Floats

_MOST_MISSING = 0.05  # of the points, for indices that are about the whole of the ranges
_MOST_FITTED = 2**12  # points. The first of a Sobol sample are as even as all
_POOR_FIT = 0.05
_ENDS = ("", "_low", "_high")
_FIGURES = (*(f"{kind}{end}" for kind in ("first_order", "total") for end in _ENDS), "change_at_low", "change_at_high")


class Influence(NamedTuple):
    ranking: list[dict[str, Any]]
    noise_share: float | None
    notes: list[str]


def influence(totals: Floats, inputs: Floats, spans: Mapping[str, Span]) -> Influence:
    """`totals` is [settings, points, seeds], where a setting is an instance, a scenario and a place in the grid.

    `inputs` is [points, parameters]. The cost of a point is its mean over the same settings as every other's.
    """
    common = Common.of(totals)
    has_runs, is_used = common.is_used.any(axis=1), common.is_used[common.is_used.any(axis=1)]
    notes = _notes_on(common)
    if has_runs.sum() < (least := 2 * len(spans) + 2):
        return Influence([], None, [*notes, f"Ranking these parameters takes at least {least} feasible sample points."])
    by_setting, inputs = totals[common.is_kept][:, has_runs], inputs[has_runs]
    runs = by_setting.mean(axis=0)
    costs, counts = _without_luck(runs, is_used).mean(axis=1, where=is_used), is_used.sum(axis=1)
    rows: list[dict[str, Any]] = [
        {"parameter": path, **row} for path, row in zip(spans, _additive_shares(inputs, costs))
    ]
    figures: list[dict[str, Any]] = [dict.fromkeys(_FIGURES)] * len(rows)
    if has_runs.mean() < 1 - _MOST_MISSING:
        notes.append("There are no Sobol indices, which need a cost everywhere; narrow the ranges to what is feasible.")
    else:
        noise = (_noise(runs, is_used) or 0) * float(np.mean(1 / counts))
        figures, unexplained = _indices(inputs[:_MOST_FITTED], costs[:_MOST_FITTED], list(spans.values()), noise)
        if unexplained > _POOR_FIT:
            notes.append(
                f"The fit behind the Sobol indices misses {unexplained:.0%} of the variance, which widens their "
                "intervals; add sample points or seeds."
            )
    ranking = sorted(map(dict.__or__, rows, figures), key=lambda row: (-(row["total"] or 0), -row["share"]))
    return Influence(ranking, _noise_share(by_setting, is_used), notes)


def _notes_on(common: Common) -> list[str]:
    settings, (points, seeds), counts = common.is_kept.size, common.is_used.shape, common.is_used.sum(axis=1)
    findings = {
        f"leaves out {{}} of {settings} settings of the other parameters, as mostly infeasible": ~common.is_kept,
        f"leaves out {{}} of {points} sample points, which have no seed that is feasible in every setting": counts == 0,
        f"has fewer than {seeds} feasible seeds at {{}} sample points": (counts > 0) & (counts < seeds),
    }
    return [f"The ranking {words.format(marks.sum())}." for words, marks in findings.items() if marks.any()]


def _without_luck(runs: Floats, is_used: np.ndarray) -> Floats:
    """A seed that is dear everywhere must not make the points cheaper at which it failed."""
    whole = runs[is_used.all(axis=1)]
    return runs - (whole.mean(axis=0) - whole.mean()) if whole.size else runs


def _noise(runs: Floats, is_used: np.ndarray) -> float | None:
    """The variance among the seeds of a point."""
    squares = np.sum((runs - runs.mean(axis=1, where=is_used, keepdims=True)) ** 2, where=is_used)
    freedom = np.sum(is_used) - len(is_used)
    return float(squares / freedom) if freedom else None


def _noise_share(by_setting: Floats, is_used: np.ndarray) -> float | None:
    noises = [_noise(runs, is_used) for runs in by_setting]
    if None in noises:
        return None
    variance = sum(runs.var(where=is_used, ddof=1) for runs in by_setting)
    return min(1.0, float(sum(filter(None, noises)) / variance)) if variance else 0.0


def _additive_shares(inputs: Floats, costs: Floats) -> list[dict[str, float]]:
    """The cost is fitted as a sum of a cubic in each parameter. A share is what the fit loses without that one.

    Slopes are fitted together, since among the feasible points the parameters may go hand in hand.
    """
    (count, parameters), spreads = inputs.shape, np.where(inputs.std(axis=0) > 0, inputs.std(axis=0), 1)
    degree, scaled = min(3, (count - 2) // (2 * parameters)), (inputs - inputs.mean(axis=0)) / spreads
    powers, costs = scaled[..., None] ** np.arange(1, degree + 1), costs - costs.mean()

    def unexplained(terms: Floats) -> float:
        design = np.column_stack([np.ones(count), terms.reshape(count, -1)])
        return float(np.sum((costs - design @ np.linalg.lstsq(design, costs)[0]) ** 2))

    residual, variance, freedom = unexplained(powers), float(costs @ costs), max(1, count - degree * parameters - 1)
    rows = []
    for parameter, slope in enumerate((np.linalg.lstsq(scaled, costs)[0] / spreads).tolist()):
        loss = max(0.0, unexplained(np.delete(powers, parameter, axis=1)) - residual)
        ratio = loss / degree / max(residual / freedom, 1e-12 * variance, 1e-300)
        p_value = float(special.fdtrc(degree, freedom, ratio))
        rows.append({"share": loss / (variance or 1), "slope": slope, "p_value": p_value})
    return rows


def _indices(inputs: Floats, costs: Floats, spans: list[Span], noise: float) -> tuple[list[dict[str, Any]], float]:
    from jaxroute.analysis.sobol import sobol_indices  # scipy.stats takes a second to import

    centred = np.column_stack([span.centred(values) for span, values in zip(spans, inputs.T)])
    surrogate = Surrogate.fitted(centred, costs - costs.mean())
    indices, fit = sobol_indices(surrogate, spans, noise), surrogate.coefficients()
    middle = np.array([span.centred(span.at(np.array(0.5))) for span in spans])
    changes = [
        surrogate.at(np.where(np.eye(len(spans), dtype=bool), end, middle), fit) - surrogate.at(middle[None], fit)
        for end in (-1, 1)
    ]
    table = np.vstack([indices.first_order, indices.total, *changes])
    return [dict(zip(_FIGURES, column)) for column in table.T.tolist()], indices.unexplained
