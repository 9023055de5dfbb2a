"""A sheet or CSV file with the periods of traffic."""

from typing import Any

from jaxroute.errors import InputError, warn
from jaxroute.io.tables.cells.grid import Grid, cell_name
from jaxroute.io.tables.cells.values import is_number
from jaxroute.io.tables.columns.headers import meanings_of
from jaxroute.io.tables.columns.table import NOTE, UNREAD, Table, table_in
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.model.values.validation import SourcedRow

TRAFFIC = "traffic"
_FIELDS, _ENDS = ("starts", "speed_factor"), "ends"


def is_traffic(grid: Grid) -> bool:
    """A workbook may have a sheet of that name for something else."""
    return not grid.rows or all(map(_matched(grid).column_of, _FIELDS))


def _matched(grid: Grid) -> Table:
    table = table_in(grid, TRAFFIC, {})
    offers = [(meaning, column) for column in table.columns for meaning in meanings_of(column.header, TRAFFIC)]
    for meaning, column in sorted(offers, key=lambda offer: (offer[0].basis, offer[0].rank)):
        if not (column.meaning or table.column_of(meaning.field)):
            column.meaning = meaning
    for column in table.free_columns():
        column.use = UNREAD if any(is_number(table.numerals.read(cell)) for cell in column.content) else NOTE
    return table


def traffic_in(grid: Grid) -> tuple[list[SourcedRow], Table | None]:
    """Where a period has an end of its own, vehicles make their full speed from then until the next."""
    if not grid.rows:
        if grid.is_csv:
            raise InputError(f"{grid.name}: is empty; give at least a header row")
        return [], None
    table = _matched(grid)
    if missing := [field for field in _FIELDS if not table.column_of(field)]:
        found = ", ".join(repr(column.header) for column in table.columns if column.header) or "none"
        raise InputError(f"{grid.name}: has no column {' or '.join(missing)}; its headers are {found}. Rename one")
    for column in table.free_columns():
        warn(f"{grid.name}: the column {column.name!r} holds numbers, and is not read; put them in speed_factor")
    rows = [row for place in range(len(table.lines)) if (row := _row(table, place))]
    periods = []
    for row, following in zip(rows, [*rows[1:], {}]):
        periods.append(row)
        if (ends := row.pop(_ENDS, None)) is not None and not _is_same(ends, following.get("starts")):
            periods.append(SourcedRow(f"the end of {row.origin}"))
            periods[-1] |= {"starts": ends, "speed_factor": 1}
    return periods, table


def _row(table: Table, place: int) -> SourcedRow:
    row = SourcedRow(table.where(place))
    for column in table.columns:
        if column.meaning and (value := table.value(column.cells[place], column.meaning)) is not None:
            row[column.meaning.field] = value
            row.cells[column.meaning.field] = cell_name(table.lines[place][0], column.place)
    return row


def _is_same(one: Any, other: Any) -> bool:
    return is_number(one) and is_number(other) and abs(one - other) < TOLERANCE
