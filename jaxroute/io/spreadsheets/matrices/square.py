"""A matrix with a row and a column for each site: labelled by id, numbered, or bare."""

from collections.abc import Sequence
from typing import Any

from jaxroute.errors import InputError, note
from jaxroute.io.spreadsheets.matrices.layout import Layout, label_of
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS, Grid, Line, cell_name
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.values import is_blank, is_number

_REMEDY = "give a row and a column for every dock, supplier and customer, in that order or labelled by id"


def square_layout(grid: Grid, ids: Sequence[str]) -> Layout:
    rows, columns = _labelled(grid, ids) or _unlabelled(grid, len(ids))
    filled = [grid.filled(line, max(columns) + 1) for line in rows]
    top = min(number for number, _ in rows)
    return Layout(
        cells=[[cells[column] for column in columns] for cells in filled],
        name_of=lambda row, column: cell_name(rows[row][0], columns[column]),
        captions=[cell for number, cells in grid.rows if number < top for cell in _corner(cells, columns)],
        order=sorted(range(len(ids)), key=lambda site: rows[site][0]),
    )


def _corner(cells: list[Any], columns: list[int]) -> list[Any]:
    """All of a title, and of a row of labels, what stands to their left."""
    return cells if sum(cell is not None for cell in cells) == 1 else cells[: min(columns)][:1]


def _labelled(grid: Grid, ids: Sequence[str]) -> tuple[list[Line], list[int]] | None:
    for top, (_, header) in enumerate(grid.rows[: min(MOST_TITLE_ROWS, max(1, len(grid.rows) - len(ids)))]):
        labels = [label_of(cell) for cell in header]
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
        down = _places([label_of(cells[side]) for _, cells in body], ids, "row")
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
    while len(rows) > size and sum(cell is not None for cell in rows[0][1]) == 1 and _numbers(rows[0][1])[0] is None:
        rows = rows[1:]  # a title
    width = max((place + 1 for _, cells in rows for place, cell in enumerate(cells) if cell is not None), default=0)
    top, left = _numbered_edges([grid.filled(line, width)[:width] for line in rows], size) if rows else (0, 0)
    if (len(rows) - top, width - left) != (size, size) and (top or left):
        raise InputError(f"has {len(rows) - top} sites of {size}, under labels that are no ids; {_REMEDY}")
    if len(rows) - top != size or width - left > size:
        raise InputError(f"has {len(rows)} rows and {width} columns for {size} sites; {_REMEDY}")
    if top or left:
        note("is numbered, and is taken to list the docks, the suppliers and the customers, in that order")
    return rows[top:], list(range(left, left + size))


def _numbered_edges(rows: list[list[Any]], size: int) -> tuple[int, int]:
    """Whether the first row, and the first column, only count the sites, as a data frame's do."""
    across, down = _numbers(rows[0]), _numbers([cells[0] for cells in rows])
    # In a bare matrix the corner is part of the diagonal, and looks like the rest of it.
    diagonal = [cells[place] for place, cells in enumerate(rows[: len(across)])]
    has_corner = len(rows) > 1 and across[0] is None and not any(map(is_blank, diagonal[1:]))
    if across[1:] == down[1:] and None not in across[1:] and len(set(across[1:])) == len(rows) - 1:
        if _is_serial(across[1:]) and (has_corner or len(rows) == size + 1):
            return 1, 1
        if has_corner and _numbers(diagonal[1:]) == [0] * (len(rows) - 1):
            raise InputError(f"has {len(rows) - 1} sites of {size}, under labels that are no ids; {_REMEDY}")
    return int(len(rows) == len(across) + 1 and _is_serial(across)), int(
        len(across) == len(rows) + 1 and _is_serial(down)
    )


def _numbers(cells: list[Any]) -> list[float | None]:
    numerals = Numerals((), ".")
    return [number if is_number(number := numerals.read(cell)) else None for cell in cells]


def _is_serial(numbers: list[float | None]) -> bool:
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))
