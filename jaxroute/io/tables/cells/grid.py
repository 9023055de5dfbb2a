"""A sheet, a CSV file or a data frame as a grid of cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

MOST_TITLE_ROWS = 30
HIDDEN, STRUCK = "hidden rows", "struck-out rows"

Line = tuple[int, list[Any]]  # a row's number and its cells; an empty cell is None


class Merge(NamedTuple):
    name: str  # such as D2:D4
    value: Any
    first: tuple[int, int]  # the row's number and the column that hold the value


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: list[Line]  # those that aren't empty
    usual_mark: str | None = "."  # see `Numerals`
    is_csv: bool = False  # so numbers and text look alike
    is_frame: bool = False  # so the first row is the header, and cells have no names
    merges: Mapping[tuple[int, int], Merge] = field(default_factory=dict)  # for each cell that one covers
    marked: Mapping[str, frozenset[int]] = field(default_factory=dict)  # the numbers of the HIDDEN and STRUCK rows
    is_exact: bool = False  # jaxroute wrote it, so names and gaps are meant as they stand

    def filled(self, line: Line, width: int = 0) -> list[Any]:
        """The cells as they look on the screen: a merged value stands in every cell that it covers."""
        number, cells = line
        cells = cells + [None] * (width - len(cells))
        if not self.merges:
            return cells
        return [
            merge.value if (merge := self.merges.get((number, column))) else cell for column, cell in enumerate(cells)
        ]


def column_name(column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return letters


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet shows it: row 5, column 27 is AB5."""
    return f"{column_name(column)}{row}"
