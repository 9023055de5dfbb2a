"""Linear programs, written as arithmetic on their unknowns and solved by HiGHS."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Sum:
    """Of a constant, and of unknowns with their factors."""

    constant: float = 0.0
    factors: Mapping[int, float] = field(default_factory=dict)

    def __add__(self, other: "Sum | float") -> "Sum":
        other = other if isinstance(other, Sum) else Sum(other)
        factors = Counter(self.factors)
        factors.update(other.factors)
        return Sum(self.constant + other.constant, factors)

    def __mul__(self, number: float) -> "Sum":
        return Sum(self.constant * number, {unknown: factor * number for unknown, factor in self.factors.items()})

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1


class Program:
    def __init__(self) -> None:
        self._bounds: list[tuple[float, float]] = []
        self._not_positive: list[Sum] = []
        self._prices: list[float] = []

    def unknown(self, least: float = 0.0, most: float = math.inf) -> Sum:
        """It is counted from its `least`, so that large moments lose no precision."""
        self._bounds.append((0.0, most - least))
        self._prices.append(0.0)
        return Sum(least, {len(self._bounds) - 1: 1.0})

    def require(self, lower: Sum, upper: Sum) -> None:
        self._not_positive.append(lower - upper)

    def charge(self, amount: Sum, price: float) -> None:
        for unknown, factor in amount.factors.items():
            self._prices[unknown] += factor * price

    def excess(self, amount: Sum, price: float) -> Sum:
        """An unknown for how far `amount` is above 0, at a price."""
        over = self.unknown()
        self.require(amount, over)
        self.charge(over, price)
        return over

    def solved(self) -> Callable[[Sum], float] | None:
        """What each sum comes to at the least cost; None if there is no solution."""
        from scipy.optimize import linprog  # it takes long to import, and few instances need it
        from scipy.sparse import coo_array

        cells = [(row, *term) for row, each in enumerate(self._not_positive) for term in each.factors.items()]
        if not cells:
            return None
        rows, columns, factors = zip(*cells)
        matrix = coo_array((factors, (rows, columns)), shape=(len(self._not_positive), len(self._bounds)))
        limits = [-each.constant for each in self._not_positive]
        result = linprog(np.array(self._prices), matrix, limits, bounds=self._bounds, method="highs-ds")
        if not result.success:
            return None
        values = result.x.tolist()
        return lambda each: each.constant + math.fsum(factor * values[place] for place, factor in each.factors.items())
