"""The tables, matrices and settings of an instance, from grids."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

import numpy as np

from jaxroute.errors import InputError, located, warn
from jaxroute.io.grids import Grid, cell_name
from jaxroute.io.numerals import Numerals
from jaxroute.model.fields import Record, Unreadable, shown, to_identifier, to_minutes
from jaxroute.model.rows import check_columns, fill_row, match_columns, plain
from jaxroute.model.validation import SourcedRow

_TEXT_FIELDS = {"id", "dock", "role", "name", "comment", "format"}
_NO_VALUE = {"null", "none", "n/a", "na", "-", "\u2013", "\u2014"}
_TITLE_ROWS = 30
_EXCEL_EPOCH = datetime(1899, 12, 31)


def table_rows(grid: Grid, record: type[Record]) -> list[SourcedRow]:
    """The rows below the header, which is the first row that names the most fields."""
    matches = [match_columns([cell or "" for cell in cells], record) for _, cells in grid.rows[:_TITLE_ROWS]]
    if not grid.rows:
        if grid.is_csv:
            raise InputError(f"{grid.name}: is empty; give at least a header row")
        return []
    top = max(range(len(matches)), key=lambda place: len(set(matches[place].values())))
    headers, columns = [cell or "" for cell in grid.rows[top][1]], matches[top]
    check_columns(headers, columns, record, grid.name)
    named = {field.partition(".")[0] for field in columns.values()}
    if missing := [name for name, field in record.model_fields.items() if field.is_required() and name not in named]:
        raise InputError(f"{grid.name}: has no column {' or '.join(missing)}; add a header row that names it")
    body = [(number, cells + [None] * (len(headers) - len(cells))) for number, cells in grid.rows[top + 1 :]]
    numeric = [column for column, field in columns.items() if field not in _TEXT_FIELDS]
    numerals = Numerals((cells[column] for _, cells in body for column in numeric), grid.usual_mark)
    rows: list[SourcedRow] = []
    for number, cells in body:
        if all(cells[column] is None for column in columns):
            continue
        row = SourcedRow(f"{grid.name} row {number}")
        fill_row(
            row, ((field, _value(field, cells[column], numerals, grid.is_csv)) for column, field in columns.items())
        )
        row.cells = {field: cell_name(number, column) for column, field in columns.items()}
        if any(cell is not None for cell in cells[len(headers) :]):
            row["id"] = Unreadable("the row has more cells than the header; put quotes around a value with a comma")
        if plain(row.get("id")) in ("total", "totals", "sum"):
            if _is_total(row, rows):
                row["id"] = Unreadable("looks like a row of totals; delete it")
            else:
                warn(f"{grid.name} row {number}: {row['id']!r} is taken for an id; delete the row if it holds totals")
        rows.append(row)
    return rows


def _is_total(row: SourcedRow, above: Sequence[SourcedRow]) -> bool:
    """A site may be called Total, but then it has a position and an amount of its own."""

    def tonnes(row: SourcedRow) -> float:
        amounts = row.get("demand") or row.get("supply") or {}
        return sum(amount for amount in amounts.values() if isinstance(amount, int | float))

    is_sum = len(above) > 1 and math.isclose(tonnes(row), sum(map(tonnes, above)))
    return is_sum or ("x" not in row and "lat" not in row)


def _value(field: str, cell: Any, numerals: Numerals, is_csv: bool = False) -> Any:
    if field in _TEXT_FIELDS:
        # A program that passed the ids through floats wrote 7 as 7.0.
        return (
            cell.removesuffix(".0")
            if is_csv and isinstance(cell, str) and re.fullmatch(r"(0|[1-9]\d*)\.0", cell)
            else cell
        )
    if isinstance(cell, str) and cell.lower() in _NO_VALUE:
        return None
    if isinstance(cell, date):
        # A time of 24:00 or later in a plain time format comes back as a day in January 1900.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year > 1900:
            return Unreadable(
                f"is the date {moment:%Y-%m-%d}; write a number or a time alone, with 26:00 for 2 AM next day"
            )
        return moment - _EXCEL_EPOCH
    return numerals.read(cell)


def settings_of(grid: Grid) -> list[tuple[str, str, Any]]:
    """For each row of a settings sheet: where it is, its parameter path and its value."""
    rows = [(number, [*cells, None]) for number, cells in grid.rows]
    names = [[plain(cell) for cell in cells] for _, cells in rows]
    top = next((place for place, words in enumerate(names[:_TITLE_ROWS]) if "value" in words[1:]), None)
    if top is None:
        left = min((place for _, cells in rows for place, cell in enumerate(cells) if cell is not None), default=0)
    else:
        left, rows = names[top].index("value", 1) - 1, rows[top + 1 :]
    rows = [(number, cells) for number, cells in rows if len(cells) > left + 1 and cells[left + 1] is not None]
    paths = [_path(cells[left]) for _, cells in rows]
    values = [cells[left + 1] for _, cells in rows]
    numerals = Numerals((value for path, value in zip(paths, values) if path not in _TEXT_FIELDS), grid.usual_mark)
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"{grid.name}: {twice[0]} is given twice; keep one")
    return [
        (f"{grid.name} row {number}", path, _value(path.rpartition(".")[2], value, numerals))
        for (number, _), path, value in zip(rows, paths, values)
    ]


def _path(cell: Any) -> str:
    """Only a row's id keeps its case."""
    parts = str(cell).split(".")
    return ".".join(part.strip() if 0 < place < len(parts) - 1 else plain(part) for place, part in enumerate(parts))


def matrix_of(grid: Grid, ids: Sequence[str]) -> np.ndarray:
    """A matrix in the order of `ids`. Its rows and columns may be labelled by id, in any order."""
    with located(grid.name):
        rows, columns = _labelled(grid, ids) or _unlabelled(grid, len(ids))
        picked = [[cells[column] if column < len(cells) else None for column in columns] for _, cells in rows]
        numerals = Numerals((cell for cells in picked for cell in cells), grid.usual_mark)
        known: dict[Any, float] = {None: math.inf}
        matrix, problems = np.zeros((len(ids), len(ids))), []
        for place, cells in enumerate(picked):
            for column, cell in enumerate(cells):
                if cell not in known and column != place:
                    try:
                        known[cell] = _length(numerals.read(cell))
                    except ValueError as error:
                        problems.append(f"cell {cell_name(rows[place][0], columns[column])}: {error}")
            matrix[place] = [known.get(cell, 0) for cell in cells]
        if problems:
            raise InputError(*problems)
    if (
        len(ids) > 3
        and np.isinf(matrix[np.triu_indices(len(ids), 1)]).all()
        != np.isinf(matrix[np.tril_indices(len(ids), -1)]).all()
    ):
        warn(f"{grid.name}: half the matrix is empty, which means no roads that way; fill in both directions")
    return matrix


def _length(value: Any) -> float:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if isinstance(value, str) and value.lower() in {*_NO_VALUE, "inf", "nan"}:
        return math.inf
    if isinstance(value, time) or (isinstance(value, str) and re.fullmatch(r"\d+:\d\d(:\d\d)?", value)):
        return to_minutes(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0:
        raise ValueError(f"{shown(value)} is not a length; write 0 or more, or leave it empty for no road")
    return value


def _label(cell: Any) -> str | None:
    try:
        return to_identifier(cell)
    except ValueError:
        return None


def _labelled(grid: Grid, ids: Sequence[str]) -> tuple[list[tuple[int, list[Any]]], list[int]] | None:
    for top, (_, header) in enumerate(grid.rows[: min(_TITLE_ROWS, max(1, len(grid.rows) - len(ids)))]):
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


def _unlabelled(grid: Grid, size: int) -> tuple[list[tuple[int, list[Any]]], list[int]]:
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
