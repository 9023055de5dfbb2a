"""Which rows count. Only the user leaves one out, but a row that looks as if it should be gets a warning."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.io.tables.cells.dates import day_in
from jaxroute.io.tables.cells.grid import HIDDEN, STRUCK
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import ROLES, as_text, is_blank, read_flag, spelling_of
from jaxroute.io.tables.columns import words
from jaxroute.io.tables.columns.accounting import NOTES_PREFIX
from jaxroute.io.tables.columns.mapping import SELECTION, columns_headed, how_to_map
from jaxroute.io.tables.columns.table import NOTE, Column, Table
from jaxroute.model.values.fields import shown

_MARKS = {HIDDEN: "hidden or filtered out", STRUCK: "struck out"}
_BLANK = "blank"
_CALLED_OFF = re.compile(rf"\b({words.CALLED_OFF.replace(', ', '|').replace('|vor|', '|^vor$|')})\b")
_IN_ORDER = set(words.IN_ORDER.split(", "))
_BRINGING = {word for word, role in ROLES.items() if role == "delivery"} | {"d", "del", "drop", "dropoff", "lieferung"}
_FETCHING = words.COLLECTIONS | {"c", "p", "col", "pu"}


def without_marks(mapped: Mapping[str, str]) -> dict[str, str]:
    """The entries of `columns` that are about columns: `hidden rows` and `struck-out rows` are not."""
    return {header: use for header, use in mapped.items() if _mark(header) is None}


def _mark(header: str) -> str | None:
    return next((mark for mark in _MARKS if words_of(mark) == words_of(header)), None)


def select_rows(table: Table, mapped: Mapping[str, str]) -> None:
    """Leave out the rows that `columns` says to, and warn of marked ones about which it is silent."""
    for header, use in mapped.items():
        if mark := _mark(header):
            if use.strip().lower() not in ("omit", "keep"):
                raise InputError(f"columns.{table.kind}.{header}: is {shown(use)}; write omit or keep")
            _leave_out(table, _marked(table, mark) if use.strip().lower() == "omit" else [], header)
        elif match := SELECTION.fullmatch(use):
            values, cells = (
                {_key(value) for value in re.split("[,;]", match[2])},
                columns_headed(table, header)[0].cells,
            )
            named = {place for place, cell in enumerate(cells) if values & {_key(cell), _key(day_in(cell) or cell)}}
            is_only = match[1].lower() == "only"
            if is_only and not named:
                raise InputError(f"columns.{table.kind}.{header}: no row has {shown(match[2])}; name a value of it")
            _leave_out(table, [place for place in range(len(cells)) if (place in named) != is_only], header)
    for mark in (mark for mark in _MARKS if mark not in map(_mark, mapped)):
        if places := _marked(table, mark):
            warn(
                f"{_rows(table, places)}: {_MARKS[mark]}, but planned like the rest; "
                f"to leave such rows out, {how_to_map(table, mark, 'omit')}, or else to keep"
            )


def _marked(table: Table, mark: str) -> list[int]:
    return [place for place, (number, _) in enumerate(table.lines) if number in table.grid.marked.get(mark, ())]


def _leave_out(table: Table, places: list[int], header: str) -> None:
    if places:
        note(f"{_rows(table, places)}: left out, as columns.{table.kind}.{header} says")
        table.keep_rows(sorted(set(range(len(table.lines))) - set(places)))


def _key(cell: Any) -> str:
    return _BLANK if is_blank(cell) else " ".join(words_of(as_text(cell))) or as_text(cell).strip()


def _rows(table: Table, places: list[int]) -> str:
    numbers = [str(table.lines[place][0]) for place in places]
    return f"{table.grid.name} row{'s' * (len(numbers) > 1)} {abridged(numbers, 10)}"


def doubt_rows(table: Table) -> None:
    """Warn of rows that are called off, are collections, or are for several days."""
    for column in table.columns:
        if column.is_explained or column.header.startswith(NOTES_PREFIX) or not column.content:
            continue
        if column.meaning:
            _doubt_names(table, column)
        elif _doubt_collections(table, column) or _doubt_states(table, column) or _doubt_days(table, column):
            column.use = NOTE


def _doubt_names(table: Table, column: Column) -> None:
    if column.field == "id" and not table.grid.is_exact and (places := _called_off(column)):
        warn(f"{_rows(table, places)}: {shown(column.cells[places[0]])} is planned like the rest; delete or rename it")


def _called_off(column: Column) -> list[int]:
    """In capitals, VOR is a vehicle off the road. Otherwise it is German."""
    texts = ((place, cell) for place, cell in enumerate(column.cells) if isinstance(cell, str))
    return [place for place, text in texts if _CALLED_OFF.search(_key(text)) or re.search(r"\bVOR\b", text)]


def _doubt_states(table: Table, column: Column) -> bool:
    """Whether the column says which rows count."""
    header = " ".join(word for word in column.words if word not in ("is", "order", "vehicle", "today"))
    is_status = not words.STATUSES.isdisjoint(column.words)
    if column.holds_flags and (is_status or header in _IN_ORDER or _CALLED_OFF.search(header)):
        is_off = bool(_CALLED_OFF.search(header))
        places = [place for place, cell in enumerate(column.cells) if read_flag(cell) == is_off]
    elif is_status:
        places = _called_off(column)
        others = [
            p for p, cell in enumerate(column.cells) if p not in places and _key(cell) not in {*_IN_ORDER, _BLANK}
        ]
        if others:
            warn(
                f"{_rows(table, others)}: {column.name!r} is {shown(_listed(column, others))}, which changes nothing; "
                f"to leave rows out, {how_to_map(table, column.name, 'omit (VALUES)')}, or else to note"
            )
    elif not (places := _called_off(column)):
        return False
    if places:
        values = _listed(column, places)
        warn(
            f"{_rows(table, places)}: {column.name!r} is {shown(values)}, but planned like the rest; "
            f"to leave such rows out, {how_to_map(table, column.name, f'omit ({values})')}, or else to note"
        )
    return True


def _listed(column: Column, places: Iterable[int]) -> str:
    """As `omit` takes them."""
    texts = (as_text(column.cells[place]) for place in places)
    return ", ".join(dict.fromkeys(text if re.fullmatch(r"[\w ./-]+", text) else _key(text) for text in texts))


def collections_in(table: Table, column: Column) -> list[int]:
    """The orders that this column marks as goods to fetch, and not to bring."""
    if table.kind != "customers" or column.meaning:
        return []
    if column.holds_flags:
        is_asked = words.COLLECTIONS.intersection(column.words) and len(column.words) <= 2
        return [place for place, cell in enumerate(column.cells) if is_asked and read_flag(cell)]
    kinds = [spelling_of(cell) for cell in column.cells]
    if not (_BRINGING | _FETCHING).issuperset(map(spelling_of, column.content)):  # so a lone C is just a letter
        kinds = [_key(cell).partition(" ")[0] if len(_key(cell).split()) <= 2 else "" for cell in column.cells]
        return [place for place, kind in enumerate(kinds) if kind in words.COLLECTIONS and _BRINGING & set(kinds)]
    is_clear = _BRINGING.intersection(kinds) or words.COLLECTIONS.intersection(kinds)
    return [place for place, kind in enumerate(kinds) if is_clear and kind in _FETCHING]


def _doubt_collections(table: Table, column: Column) -> bool:
    """Among consignments, a collection may be either end of a job."""
    if (places := collections_in(table, column)) and table.is_consigned:
        warn(
            f"{_rows(table, places)}: {column.name!r} marks a collection, but each row is planned as a consignment; "
            "give what a customer hands back in a column `collect`. To leave such rows out, "
            f"{how_to_map(table, column.name, f'omit ({_listed(column, places)})')}, or else to note"
        )
    return bool(places)


def handed_back(table: Table) -> set[int]:
    """The orders whose goods ride back to the dock, by a column that the user hasn't made a mere note."""
    found = set[int]()
    for column in () if table.is_consigned else table.columns:
        is_mere_note = (column.is_explained and not column.selects) or column.header.startswith(NOTES_PREFIX)
        if not is_mere_note and (places := collections_in(table, column)):
            note(
                f"{_rows(table, places)}: {column.name!r} marks a collection, so the goods are handed back there; "
                f"to have them delivered, {how_to_map(table, column.name, 'note')}"
            )
            found.update(places)
    return found


def _doubt_days(table: Table, column: Column) -> bool:
    days = list(dict.fromkeys(map(day_in, column.content)))
    if None in days or len(days) == 1:
        return False
    warn(
        f"{table.grid.name}: the column {column.name!r} holds {len(days)} different dates, but all rows are planned as "
        f"one day; for one day's rows, {how_to_map(table, column.name, f'only ({days[0]})'.replace(',', ''))}, "
        "or else to note"
    )
    return True
