"""A grid with its header found: named columns of cells, and what each is taken for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Annotated, Any

from pydantic import TypeAdapter

from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS, Grid, Line, cell_name, column_name
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, is_blank, is_number, read_cell, read_flag
from jaxroute.io.tables.columns.headers import Meaning, meanings_of
from jaxroute.io.tables.columns.vocabulary import PICKUP, TERMS, term_of
from jaxroute.model.records import NAMED_FIELDS, PERIOD_FIELDS, TABLES
from jaxroute.model.values.fields import Unreadable, shown

NOTE, IGNORE, UNREAD, EMPTY = "note", "ignore", "unread", "empty"
_NO_DECIMALS = units.NAME, units.NAMES, units.POSITION, units.WINDOW, units.COUNT, units.PERIODS, units.BREAKS


@dataclass(eq=False)
class Column:
    place: int
    header: str
    cells: list[Any]  # one for each row of the table
    meaning: Meaning | None = None  # for a field
    use: str = UNREAD  # for the rest
    is_explained: bool = False  # by the user, so nothing about it is in doubt
    selects: bool = False  # the user chooses rows by it
    has_closures: bool = False  # a note, some of whose cells say when a site is closed

    @property
    def name(self) -> str:
        return self.header or f"column {column_name(self.place)}"

    @property
    def field(self) -> str | None:
        return self.meaning.field if self.meaning else None

    @property
    def words(self) -> tuple[str, ...]:
        return words_of(self.header)

    @cached_property
    def content(self) -> list[Any]:
        return [cell for cell in self.cells if not is_blank(cell)]

    @property
    def holds_flags(self) -> bool:
        return bool(self.content) and all(read_flag(cell) is not None for cell in self.content)


@dataclass(eq=False)
class Table:
    kind: str  # one of the instance's tables
    grid: Grid
    lines: list[Line]
    columns: list[Column]
    numerals: Numerals = field(default_factory=lambda: Numerals((), "."))
    implied: dict[str, Any] = field(default_factory=dict)  # fields without a column, for every row
    is_consigned: bool = False  # whether the instance's customers name their suppliers

    def free_columns(self) -> list[Column]:
        """Those that nothing has been made of yet."""
        return [column for column in self.columns if column.meaning is None and column.use == UNREAD]

    def keep_rows(self, places: list[int]) -> None:
        self.lines = [self.lines[place] for place in places]
        self.columns = [replace(column, cells=[column.cells[place] for place in places]) for column in self.columns]

    def column_of(self, name: str) -> Column | None:
        """A column of `demand.flour` is one of `demand` too."""
        for column in self.columns:  # a plain loop, as some cells of every row ask
            if (meaning := column.meaning) and name in (meaning.field, meaning.field.partition(".")[0]):
                return column
        return None

    def where(self, row: int, column: Column | None = None) -> str:
        number = self.lines[row][0]
        cell = "" if column is None or self.grid.is_frame else f", cell {cell_name(number, column.place)}"
        return f"{self.grid.name} row {number}{cell}"

    def value(self, cell: Any, meaning: Meaning) -> Any:
        measure = term_of(self.kind, meaning.field).measure
        if (measure is units.NAMES or meaning.field in ("dock", "supplier", "vehicle", "profile")) and is_blank(cell):
            return None
        if skill := meaning.field.partition("skills.")[2]:
            unclear = Unreadable(f"{shown(cell)} is neither yes nor no; write one of them")
            return {True: [skill], False: None, None: unclear}[read_flag(cell)]
        if measure in (units.NAME, units.NAMES):
            # A program that passed the ids through floats wrote 7 as 7.0.
            is_float = self.grid.is_csv and isinstance(cell, str) and re.fullmatch(r"(0|[1-9]\d*)\.0", cell)
            return cell.removesuffix(".0") if is_float else cell
        if measure in (units.PERIODS, units.BREAKS) and self.grid.is_exact and not is_blank(cell):
            return [part for part in cell.split(",") if part.strip()] if isinstance(cell, str) else [cell]
        if isinstance(cell, Mapping) and measure is not units.BREAKS:
            return {key: self.value(part, meaning) for key, part in cell.items() if part is not None}
        value = read_cell(cell, measure, meaning.unit, self.numerals)
        if (
            measure is units.WINDOW
            and isinstance(value, tuple)
            and any(value[2:])
            and self.kind in ("docks", "vehicles")
        ):
            return Unreadable(
                f"{shown(cell)} has a gap, which only a supplier's or a customer's hours can; give one window"
            )
        return value

    def accepts(self, value: Any, name: str) -> bool:
        """Whether the schema would take `value` for this field."""
        name, _, kind = name.partition(".")
        kind = kind if name in NAMED_FIELDS else ""
        table, name = ("suppliers", name.removeprefix(PICKUP)) if name.startswith(PICKUP) else (self.kind, name)
        if name not in TABLES[table].model_fields and term_of(table, name).measure in (units.MOMENT, units.DURATION):
            return is_number(value)
        if isinstance(value, Unreadable) or name in PERIOD_FIELDS or name not in TABLES[table].model_fields:
            return not isinstance(value, Unreadable)
        try:
            _validator(table, name).validate_python({kind: value} if kind else value)
        except ValueError:
            return False
        return True


@cache
def _validator(kind: str, name: str) -> TypeAdapter[Any]:
    info = TABLES[kind].model_fields[name]
    annotation: Any = Annotated[info.annotation, None, *info.metadata]
    return TypeAdapter(annotation)


def table_in(grid: Grid, kind: str, mapped: Mapping[str, Any]) -> Table:
    """The header is the first row that names the most fields. `mapped` has headers that the user explained."""
    explained = {words_of(header) for header in mapped}

    def fields_named(line: Line) -> int:
        headers = [cell for cell in _headers(grid, line) if cell]
        fields = {found[0].field for header in headers if (found := meanings_of(header, kind))}
        return len(fields) + sum(words_of(header) in explained for header in headers)

    candidates = grid.rows[: 1 if grid.is_frame else MOST_TITLE_ROWS]
    scores = [fields_named(line) for line in candidates]
    if max(scores) <= 1:  # in a language that we don't know, the header is the first full row
        scores = [sum(cell is not None for cell in cells) for _, cells in candidates]
    top = scores.index(max(scores))
    headers, lines = _headers(grid, grid.rows[top]), grid.rows[top + 1 :]
    if lines and _is_row_of_units(lines[0][1], kind):
        below = grid.filled((0, lines[0][1]), len(headers))
        headers = [_with_unit(name, unit or "") for name, unit in zip(headers, below)]
        lines = lines[1:]
    body = [grid.filled(line, len(headers)) for line in lines]
    columns = [Column(place, header, [cells[place] for cells in body]) for place, header in enumerate(headers)]
    table = Table(kind, grid, lines, columns)
    table.numerals = Numerals(
        (cell for column in columns if _may_be_numeric(column, kind, explained) for cell in column.cells),
        grid.usual_mark,
    )
    return table


def _headers(grid: Grid, line: Line) -> list[str]:
    """A header that is merged downwards stands in each of its rows, but one merged sideways names one column."""
    number, cells = line
    merged = [grid.merges.get((number, place)) for place in range(len(cells))]
    cells = [
        merge.value if merge and merge.first[1] == at else cell for at, (merge, cell) in enumerate(zip(merged, cells))
    ]
    return ["" if cell is None or isinstance(cell, Unreadable) else as_text(cell).strip() for cell in cells]


def _with_unit(header: str, unit: str) -> str:
    return header if set(words_of(unit)) <= set(words_of(header)) else f"{header} ({unit.strip('()[]')})"


def _is_row_of_units(cells: list[Any], kind: str) -> bool:
    known = {units.MONEY, "", *(unit for term in TERMS[kind] for unit in term.measure.factors)}
    given = ["".join(words_of(cell)) if isinstance(cell, str) else None for cell in cells if cell is not None]
    return any(given) and known.issuperset(given)


def _may_be_numeric(column: Column, kind: str, explained: set[tuple[str, ...]]) -> bool:
    """Only these columns may settle which mark is the decimal one."""
    meanings = meanings_of(column.header, kind)
    return words_of(column.header) in explained or any(
        term_of(kind, meaning.field).measure not in _NO_DECIMALS for meaning in meanings
    )
