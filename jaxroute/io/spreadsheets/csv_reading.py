"""A CSV file as a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from jaxroute.errors import InputError
from jaxroute.io.tables.cells.grid import Grid, Line
from jaxroute.io.text import decode

_DELIMITERS = ",;\t|"


def csv_grid(content: bytes, name: str) -> Grid:
    text = decode(content)
    hint = re.match(r'"?sep=(.)"?[ ]*\n', text)  # Excel's own way to name the delimiter
    delimiter = hint[1] if hint and hint[1] in _DELIMITERS else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    # Semicolons are what Excel writes where the comma is the decimal mark, so there 1.234 is unclear.
    return Grid(name, filled_lines(rows[bool(hint) :]), None if delimiter == ";" else ".", is_csv=True)


def filled_lines(rows: Iterable[Line]) -> list[Line]:
    """Those that hold something, with their text trimmed."""
    lines = ((number, [_tidy(cell) for cell in cells]) for number, cells in rows)
    return [(number, cells) for number, cells in lines if any(cell is not None for cell in cells)]


def _delimiter(text: str) -> str:
    """The one that cuts the most lines into the same number of cells. Decimal commas never cut a header."""
    lines = [line for line in text[:200_000].split("\n")[:50] if line.strip()]

    def fit(delimiter: str) -> tuple[int, bool]:
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines)
        return max((times for count, times in counts.items() if count), default=0), delimiter != ","

    return max(_DELIMITERS, key=fit) if any(fit(delimiter)[0] for delimiter in _DELIMITERS) else ","


def _tidy(cell: Any) -> Any:
    return (cell.strip().strip("\u200b") or None) if isinstance(cell, str) else cell
