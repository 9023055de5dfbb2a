"""What the arrays of a problem are made from, and how their columns are padded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxroute.model.instance import Instance
from jaxroute.model.records import Customer, Supplier, Vehicle
from jaxroute.search.kernel import NEVER
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.units import Units
from jaxroute.search.problem.visits import Offer


@dataclass(frozen=True)
class Parts:
    """An instance, with the shape and the units that it is to have."""

    instance: Instance
    shape: Shape
    units: Units
    margin: int  # see `encoding.LENIENT`
    offers: list[Offer]
    vehicles: list[Vehicle]
    best_effort: bool

    @cached_property
    def sites(self) -> list[Customer | Supplier]:
        """The customer or the supplier of each node."""
        return [*self.instance.customers, *(offer.supplier for offer in self.offers for _ in range(offer.visits))]

    def site_of(self, supplier: Supplier) -> int:
        """Its number in the kernels' matrices."""
        return (
            self.instance.index.position[supplier.id]
            + self.shape.customers
            + self.shape.docks
            - len(self.instance.docks)
        )

    def by_type(self, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        """A column of the fleet."""
        return padded_column(list(values), self.shape.types, dtype, fill)

    def by_node(self, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        """A column of the nodes. With only the customers' values, the visits get the `fill`."""
        return padded_column(list(values), self.shape.nodes, dtype, fill)

    def by_offer(self, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        """A column of the offers."""
        return padded_column(list(values), max(self.shape.offers, 1), dtype, fill)

    def by_dock(self, values: Iterable[Any], dtype: type = np.float32, fill: float = 0) -> Any:
        """A column of the docks."""
        return padded_column(list(values), self.shape.docks, dtype, fill)


def padded_column(values: ArrayLike | Sequence[Any], size: int, dtype: type = np.float32, fill: float = 0) -> Any:
    """The values as the kernels take them: 32 bits wide, finite, and filled up to a size."""
    given = np.clip(np.asarray(values, np.float64), -NEVER, NEVER)
    column: np.ndarray = np.full((size, *given.shape[1:]), fill, dtype)
    column[: len(given)] = given
    return column


def scalar(value: float, dtype: type = np.float32) -> Any:
    """One number as the kernels take it."""
    return np.asarray(min(value, NEVER), dtype)
