"""The rows of the sheet of stops, and the route that each belongs to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, TypeVar

from jaxroute.errors import InputError, note, warn
from jaxroute.io.plan_workbook.record import WRITTEN_ON
from jaxroute.io.tables.cells.grid import STRUCK, Grid
from jaxroute.model.values.fields import Unreadable, shown, to_identifier

UNSERVED = "unserved"
_ROUTE = re.compile(r"(pickup|delivery)\s*0*(\d{1,9})", re.IGNORECASE)
_BREAK = re.compile(r"break\s*0*([1-9]\d{0,8})", re.IGNORECASE)
_DERIVED_PAUSE = re.compile(r"rest|wait\b.*", re.IGNORECASE)

Value = TypeVar("Value")


class Row(NamedTuple):
    sheet: str
    number: int
    cells: dict[str, Any]  # those that aren't empty, by their headers

    @property
    def place(self) -> str:
        return f"{self.sheet}, row {self.number}"

    def error(self, column: str, words: str) -> InputError:
        return InputError(f"{self.place}, {column}: {words}")

    def read(self, column: str, convert: Callable[[Any], Value]) -> Value | None:
        """None if the cell is empty."""
        if (cell := self.cells.get(column)) is None:
            return None
        try:
            if isinstance(cell, Unreadable):
                raise ValueError(cell.reason)
            return convert(cell)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    @property
    def site(self) -> str | None:
        return self.read("site", to_identifier)

    @property
    def break_number(self) -> int | None:
        return None if self.site else self.read("pause", _to_break)

    @property
    def label(self) -> str | None:
        return self.read("route", _to_route)

    @property
    def origin(self) -> str | None:
        """The route that it was written on, if it isn't new."""
        return self.read(WRITTEN_ON, str)


def _to_route(cell: Any) -> str:
    if match := _ROUTE.fullmatch(str(cell)):
        return f"{match[1].lower()} {match[2]}"
    if str(cell).lower() != UNSERVED:
        raise ValueError(f"{shown(cell)} is no route; write one like 'delivery 3' or 'pickup 1', or '{UNSERVED}'")
    return UNSERVED


def _to_break(cell: Any) -> int | None:
    """Rests and waits follow from the plan."""
    if not ((match := _BREAK.fullmatch(str(cell))) or _DERIVED_PAUSE.fullmatch(str(cell))):
        raise ValueError(f"{shown(cell)} is no break; write one like 'break 1'")
    return int(match[1]) if match else None


def rows_of(grid: Grid, needed: Sequence[str]) -> list[Row]:
    """Below the first that has the `needed` headers. Hidden rows count, as a filter hides them too."""
    for place, line in enumerate(grid.rows):
        headers = [_header(cell) for cell in grid.filled(line)]
        if set(needed) <= set(headers):
            for name in (name for name in headers if name and headers.count(name) > 1):
                raise InputError(f"{grid.name}, row {line[0]}: has two columns {name!r}; rename or delete one")
            rows = [
                Row(
                    grid.name, own[0], {name: cell for name, cell in zip(headers, grid.filled(own)) if cell is not None}
                )
                for own in grid.rows[place + 1 :]
            ]
            for row in (row for row in rows if row.number in grid.marked.get(STRUCK, ())):
                warn(f"{row.place}: is struck out, and is read all the same; delete the row to take it out")
            return rows
    raise InputError(f"{grid.name}: has no header with the columns {' and '.join(needed)}; put it back as it was")


def spelt_like(names: Collection[str], rows: Sequence[Row]) -> list[Row]:
    """An accented letter is one character or two, by the system on which it was typed."""
    composed = {unicodedata.normalize("NFC", name): name for name in names}

    def spelt(cell: Any) -> Any:
        is_other = isinstance(cell, str) and cell not in names
        return composed.get(unicodedata.normalize("NFC", cell), cell) if is_other else cell

    return [row._replace(cells={column: spelt(cell) for column, cell in row.cells.items()}) for row in rows]


def _header(cell: Any) -> str:
    """What follows a dot is a user's own name, such as a commodity's."""
    kind, dot, name = ("" if cell is None else str(cell)).partition(".")
    return kind.lower() + dot + name


def rows_by_route(rows: Sequence[Row], docks: Collection[str]) -> dict[str, list[Row]]:
    """A row that has been given another route goes there. Any other belongs to the route whose rows it is among."""
    rows = [row for row in rows if _is_stop(row)]
    routes = defaultdict(list)
    for row, around in zip(rows, _routes_around(rows, docks)):
        is_stale = row.label in (None, row.origin) and row.site not in docks
        route = around if is_stale and around else row.label
        if route is None:
            raise row.error("route", "is empty; name its route, or move the row in between that route's docks")
        if row.label and route != row.label:
            note(f"{row.place}: lies among the rows of {route}, and is taken as its stop, not as one of {row.label}")
        elif around and route not in (around, UNSERVED) and row.site not in docks:
            note(f"{row.place}: names {route}, and is taken as its stop, in the order of the rows")
        routes[route].append(row)
    routes.pop(UNSERVED, None)
    return routes


def _is_stop(row: Row) -> bool:
    if row.site is None and "pause" not in row.cells and row.cells.keys() & {"route", "consignments"}:
        warn(f"{row.place}: has no site, and is no stop; name one, or delete the row")
    return row.site is not None or row.break_number is not None


def _routes_around(rows: Sequence[Row], docks: Collection[str]) -> list[str | None]:
    """For each row. A route's reach from one dock to the other; or if it has but one, to its last before the next."""
    around: list[str | None] = [None] * len(rows)
    edges = [place for place, row in enumerate(rows) if row.site in docks]
    for first, following in zip(edges, [*edges[1:], len(rows)]):
        route = rows[first].label
        if following < len(rows) and rows[following].label == route:
            last = following
        elif around[first] is None:
            last = max(place for place in range(first, following) if place == first or rows[place].label != UNSERVED)
        else:
            continue
        around[first : last + 1] = [route] * (last + 1 - first)
    return around
