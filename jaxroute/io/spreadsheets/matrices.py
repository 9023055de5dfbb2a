"""A matrix of distances or durations, from a grid."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxroute.errors import InputError, located, note, warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS, Grid, Line, cell_name
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.values import is_blank, is_number, read_cell
from jaxroute.model.values.fields import Unreadable, shown, to_identifier

MATRICES = {"distance": units.DISTANCE, "duration": units.DURATION}


def unit_of(grid: Grid, role: str) -> str | None:
    """The one that the sheet's name gives, or the corner cell, as in `Distances (miles)`."""
    corner = grid.rows[0][1][0] if grid.rows else None
    names = re.findall(r"[(\[][^()\[\]]*[)\]]", f"{grid.name} {corner if isinstance(corner, str) else ''}")
    return next((unit for name in names if (unit := units.split_bracket(name, MATRICES[role])[1])), None)


def matrix_of(grid: Grid, ids: Sequence[str], role: str) -> np.ndarray:
    """A matrix in the order of `ids`. Its rows and columns may be labelled by id, in any order."""
    unit = unit_of(grid, role)
    with located(grid.name):
        rows, columns = _labelled(_respelt(grid, ids), ids) or _unlabelled(grid, len(ids))
        filled = [grid.filled(line, max(columns) + 1) for line in rows]
        picked = [[cells[column] for column in columns] for cells in filled]
        numerals = Numerals((cell for cells in picked for cell in cells), grid.usual_mark)
        known: dict[Any, float] = {None: math.inf}
        matrix, problems = np.zeros((len(ids), len(ids))), []
        for place, cells in enumerate(picked):
            for column, cell in enumerate(cells):
                if cell not in known and column != place:
                    try:
                        known[cell] = _length(cell, read_cell(cell, MATRICES[role], unit, numerals))
                    except ValueError as error:
                        problems.append(f"cell {cell_name(rows[place][0], columns[column])}: {error}")
            matrix[place] = [known.get(cell, 0) for cell in cells]
        if problems:
            raise InputError(*problems)
    above, below = (np.isinf(half[np.triu_indices(len(ids), 1)]).all() for half in (matrix, matrix.T))
    if len(ids) > 3 and above != below:
        warn(f"{grid.name}: half the matrix is empty, which means no roads that way; fill in both directions")
    return matrix


def _length(cell: Any, value: Any) -> float:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if is_blank(cell) or str(cell).lower() in ("inf", "nan"):
        return math.inf
    if not is_number(value) or value < 0:
        raise ValueError(f"{shown(cell)} is not a length; write 0 or more, or leave it empty for no road")
    return value


def _respelt(grid: Grid, ids: Sequence[str]) -> Grid:
    """With the ids in place of labels that differ from them only in their capitals."""
    spelt, known = {name.casefold(): name for name in ids}, set(ids)
    texts = {cell for _, cells in grid.rows for cell in cells if isinstance(cell, str)} - known
    changes = {text: spelt[text.casefold()] for text in texts if text.casefold() in spelt}
    if not changes or len(spelt) < len(ids):
        return grid
    note(f"the label {min(changes)!r} is taken for {changes[min(changes)]!r}, and likewise for any other capitals")
    return replace(grid, rows=[(number, [changes.get(cell, cell) for cell in cells]) for number, cells in grid.rows])


def _label(cell: Any) -> str | None:
    try:
        return to_identifier(cell)
    except ValueError:
        return None


def _labelled(grid: Grid, ids: Sequence[str]) -> tuple[list[Line], list[int]] | None:
    for top, (_, header) in enumerate(grid.rows[: min(MOST_TITLE_ROWS, max(1, len(grid.rows) - len(ids)))]):
        labels = [_label(cell) for cell in header]
        is_unlabelled = len(grid.rows) - top == len(ids) >= len(header)
        if is_unlabelled or 2 * len(set(labels) & set(ids)) <= len(ids):
            continue
        body = grid.rows[top + 1 :]
        if len(body) == len(ids) == max(len(cells) for _, cells in body) and set(labels) == set(ids):
            across = [labels.index(name) for name in ids]  # only the columns are labelled; the rows follow them
            return [body[place] for place in across], across
        side = (
            min(next(place for place, cell in enumerate(cells) if cell is not None) for _, cells in body) if body else 0
        )
        if labels[side] in ids and labels.count(labels[side]) == 1:
            labels.insert(side, None)  # a header without its corner cell
        labels[side] = None
        down = _places([_label(cells[side]) for _, cells in body], ids, "row")
        return [body[place] for place in down], _places(labels, ids, "column")
    return None


def _places(labels: list[str | None], ids: Sequence[str], kind: str) -> list[int]:
    places: dict[str | None, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, []).append(place)
    if wrong := [name for name in ids if len(places.get(name, ())) != 1]:
        raise InputError(*(f"has {len(places.get(name, ()))} {kind}s labelled {name!r}; give it one" for name in wrong))
    return [places[name][0] for name in ids]


def _unlabelled(grid: Grid, size: int) -> tuple[list[Line], list[int]]:
    rows = grid.rows
    while len(rows) > size and sum(cell is not None for cell in rows[0][1]) == 1:
        rows = rows[1:]  # a title
    width = max((place + 1 for _, cells in rows for place, cell in enumerate(cells) if cell is not None), default=0)
    if len(rows) != size or width > size:
        raise InputError(
            f"has {len(rows)} rows and {width} columns for {size} sites; give one of each for every dock, supplier "
            "and customer, in that order or labelled by id"
        )
    return rows, list(range(size))
