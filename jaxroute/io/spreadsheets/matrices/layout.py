"""What every layout of a matrix comes to: a cell for each leg."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxroute.io.tables.cells import units
from jaxroute.model.values.fields import to_identifier

MATRICES = {"distance": units.DISTANCE, "duration": units.DURATION}


class Layout(NamedTuple):
    cells: list[list[Any]]  # from each site to each, in the order of the ids
    name_of: Callable[[int, int], str]  # the cell of a leg, such as C7
    captions: list[Any]  # the cells that may name a unit
    order: list[int]  # the sites as the file lists them


def label_of(cell: Any) -> str | None:
    try:
        return to_identifier(cell)
    except ValueError:
        return None
