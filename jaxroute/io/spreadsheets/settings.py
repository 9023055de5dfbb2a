"""A workbook's sheet of parameter paths and values."""

import re
from typing import Any, NamedTuple

from jaxroute.errors import InputError
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS, Grid
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.values import as_text, is_blank, without_date

MAPPINGS = ("columns", "sheets")  # paths that say how to read the tables
_TEXT_FIELDS = {"id", "dock", "supplier", "vehicle", "profile", "start", "end", "role", "name", "comment", "format"}
_OWN_UNIT = re.compile(r"\s*[(\[](t|tonnes?|tons?|min|mins|minutes|km/h|deg|degrees|°|m2|m²|m|hh:mm)[)\]]\s*$", re.I)


class Setting(NamedTuple):
    origin: str
    path: str
    value: Any


def settings_of(grid: Grid) -> list[Setting]:
    rows = [(number, [*cells, None]) for number, cells in grid.rows]
    names = [[units.words_of(as_text(cell)) for cell in cells] for _, cells in rows[:MOST_TITLE_ROWS]]
    top = next((place for place, words in enumerate(names) if ("value",) in words[1:]), None)
    if top is None:
        left = min((place for _, cells in rows for place, cell in enumerate(cells) if cell is not None), default=0)
    else:
        left, rows = names[top].index(("value",), 1) - 1, rows[top + 1 :]
    given = []
    for number, cells in rows:
        merge = grid.merges.get((number, left + 1))
        cell = merge.value if merge and merge.first[1] == left + 1 else cells[left + 1]
        if cell is not None:
            given.append(Setting(f"{grid.name} row {number}", _path(cells[left]), cell))
    paths = [setting.path for setting in given]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"{grid.name}: {twice[0]} is given twice; keep one")
    numerals = Numerals((cell for _, path, cell in given if not _is_text(path)), grid.usual_mark)
    return [
        Setting(origin, path, cell if _is_text(path) else None if is_blank(cell) else numerals.read(without_date(cell)))
        for origin, path, cell in given
    ]


def _is_text(path: str) -> bool:
    return path.rpartition(".")[2] in _TEXT_FIELDS or path.partition(".")[0] in MAPPINGS or ".notes." in path


def _path(cell: Any) -> str:
    """Only the names that a user chose keep their case: a row's id, a header or a sheet."""
    parts = as_text("" if cell is None else cell).split(".")
    is_mapping = _plain(parts[0]) in MAPPINGS
    own = range(1 + (_plain(parts[0]) == "columns"), len(parts)) if is_mapping else range(1, len(parts) - 1)
    return ".".join(
        part if place in own and is_mapping else part.strip() if place in own else _plain(part)
        for place, part in enumerate(parts)
    )


def _plain(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", _OWN_UNIT.sub("", text).strip().lower()).strip("_.:*")
