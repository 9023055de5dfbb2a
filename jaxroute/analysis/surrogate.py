"""A sparse polynomial through the points of a sample: a polynomial chaos expansion, after Blatman and Sudret (2011).

Sobol indices need the cost at more points than can be solved, and in a pattern of their own. They get it from this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from jaxroute.model.values.fields import Floats

_HIGHEST_DEGREE = 10  # in one parameter
_MOST_TERMS, _POINTS_A_TERM = 80, 3
_PATIENCE = 5  # terms tried after the last that paid
_EXACT = 1e-12  # share of the variance left, below which it is rounding

Term = tuple[tuple[int, int], ...]  # a product of Legendre polynomials: the parameter and degree of each


@dataclass(frozen=True)
class Surrogate:
    terms: Sequence[Term]
    inputs: Floats  # [points, parameters], each from -1 to 1
    costs: Floats

    @staticmethod
    def fitted(inputs: Floats, costs: Floats) -> "Surrogate":
        """Adds the term that best explains what is left, for as long as the extended BIC improves."""
        count, parameters = inputs.shape
        most = min(_MOST_TERMS, count // _POINTS_A_TERM)
        linear: list[Term] = [((parameter, 1),) for parameter in range(parameters)]
        terms: list[Term] = [(), *(linear if parameters < most else ())]
        price = np.log(count) + np.log(parameters * _HIGHEST_DEGREE)
        scores: dict[int, float] = {}
        while True:
            design = _columns(terms, inputs)
            left = costs - design @ np.linalg.lstsq(design, costs)[0]
            share = max(left.var() / (costs.var() or 1), _EXACT)
            scores[len(terms)] = count * np.log(share) + price * len(terms)
            best = min(scores, key=scores.__getitem__)
            if len(terms) >= min(most, best + _PATIENCE):
                return Surrogate(terms[:best], inputs, costs)
            terms.append(_next_term(terms, inputs, left))

    @property
    def parameters(self) -> list[int]:
        return sorted({parameter for term in self.terms for parameter, _ in term})

    def error(self) -> float:
        """The mean square by which it misses a point that it has not seen."""
        design = _columns(self.terms, self.inputs)
        inverse = np.linalg.pinv(design)
        leverage = np.sum(design * inverse.T, axis=1)
        return float(np.mean(((self.costs - design @ (inverse @ self.costs)) / np.maximum(1 - leverage, _EXACT)) ** 2))

    def coefficients(self, weights: Floats | None = None) -> Floats:
        root = np.sqrt(np.ones(len(self.costs)) if weights is None else weights)
        return np.linalg.lstsq(_columns(self.terms, self.inputs) * root[:, None], self.costs * root)[0].astype(float)

    def at(self, inputs: Floats, coefficients: Floats) -> Floats:
        """[..., points] for coefficients of [..., terms]."""
        return coefficients @ _columns(self.terms, inputs).T


def _columns(terms: Sequence[Term], inputs: Floats) -> Floats:
    used = {parameter for term in terms for parameter, _ in term}
    polynomials = {parameter: legvander(inputs[:, parameter], _HIGHEST_DEGREE) for parameter in used}
    columns = np.ones((len(inputs), len(terms)))
    for number, term in enumerate(terms):
        for parameter, degree in term:
            columns[:, number] *= polynomials[parameter][:, degree]
    return columns


def _next_term(terms: Sequence[Term], inputs: Floats, left: Floats) -> Term:
    """A term that is there, times a polynomial in one more parameter. Among equals, the lowest degree."""
    parents, factors = _columns(terms, inputs), legvander(inputs, _HIGHEST_DEGREE)[..., 1:]
    flat = factors.reshape(len(inputs), -1)
    fit = ((parents * left[:, None]).T @ flat) ** 2 / np.maximum((parents**2).T @ flat**2, _EXACT)
    fit = fit.reshape(len(terms), *factors.shape[1:])
    # Between a whole number's few values, higher degrees can't be told from lower ones.
    levels = np.array([np.unique(column).size for column in inputs.T])
    fit[:, np.arange(1, _HIGHEST_DEGREE + 1) >= levels[:, None]] = -1
    for number, term in enumerate(terms):
        fit[number, [parameter for parameter, _ in term]] = -1
    parent, parameter, degree = map(int, np.unravel_index(fit.argmax(), fit.shape))
    return tuple(sorted((*terms[parent], (parameter, degree + 1))))
