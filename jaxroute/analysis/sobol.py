"""First-order and total Sobol indices of a sample, with intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxroute.analysis.sampling import Span
from jaxroute.analysis.surrogate import Surrogate
from jaxroute.model.values.fields import Floats

_ROUNDS, _REFITS, _POINTS = 8, 25, 2**12  # each round has its own points, so the intervals hold SciPy's error too
_INTERVAL = (0.025, 0.975)


class Indices(NamedTuple):
    first_order: Floats  # [3, parameters] the estimate, and the ends of its interval
    total: Floats
    unexplained: float  # the share of the variance that the surrogate misses


def sobol_indices(surrogate: Surrogate, spans: Sequence[Span], noise: float) -> Indices:
    """`noise` is the variance that the search alone gives the cost of a point.

    The intervals come from refitting with random weights on the points (the Bayesian bootstrap). What the surrogate
    misses may be due to any parameter, so it is added to every upper end.
    """
    random, count = np.random.default_rng(0), len(surrogate.costs)
    fit = surrogate.coefficients()
    explained, missed = surrogate.at(surrogate.inputs, fit).var(), max(surrogate.error() - noise, 0)
    unexplained = float(missed / (explained + missed)) if missed else 0.0
    found = np.zeros((2, _ROUNDS, 1 + _REFITS, len(spans)))
    for turn in range(_ROUNDS if surrogate.parameters else 0):
        refits = [surrogate.coefficients(random.exponential(size=count)) for _ in range(_REFITS)]
        found[:, turn][..., surrogate.parameters] = _by_saltelli(surrogate, spans, np.array([fit, *refits]), random)
    found *= 1 - unexplained
    estimate = found[:, :, 0].mean(axis=1)
    low, high = np.quantile(found[:, :, 1:], _INTERVAL, axis=(1, 2))
    figures = np.stack([estimate, np.minimum(low, estimate), np.maximum(high, estimate) + unexplained], axis=1)
    first_order, total = figures.clip(0, 1)
    return Indices(first_order, total, unexplained)


def _by_saltelli(surrogate: Surrogate, spans: Sequence[Span], fits: Floats, random: np.random.Generator) -> Floats:
    """[2, fits, parameters of the surrogate]"""
    used = surrogate.parameters
    shares = stats.qmc.Sobol(2 * len(used), rng=random).random(_POINTS).T.reshape(2, len(used), _POINTS)
    one, other = np.zeros((2, _POINTS, len(spans)))
    for place, parameter in enumerate(used):
        one[:, parameter], other[:, parameter] = spans[parameter].centred(spans[parameter].at(shares[:, place]))
    mixed = (np.where(np.arange(len(spans)) == parameter, other, one) for parameter in used)
    costs = {
        "f_A": surrogate.at(one, fits),
        "f_B": surrogate.at(other, fits),
        "f_AB": np.array([surrogate.at(points, fits) for points in mixed]),
    }
    result = stats.sobol_indices(func=costs, n=_POINTS)
    return np.reshape([result.first_order, result.total_order], (2, len(fits), len(used)))
