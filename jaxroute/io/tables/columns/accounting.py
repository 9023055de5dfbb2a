"""Every column is accounted for: read as a field, kept as a note, or reported."""

from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches
from typing import Any

from jaxroute.errors import note, warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, holds_figure
from jaxroute.io.tables.columns.headers import Basis, meanings_of, spellings
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.table import EMPTY, NOTE, UNREAD, Column, Table
from jaxroute.io.tables.columns.vocabulary import LABELS, NUMBERED_THINGS, TERMS, term_of

NOTES_PREFIX = "notes."
_BASES = {Basis.MAPPED: "columns", Basis.CONTENT: "content"}


def account_for_columns(table: Table) -> None:
    """Say what was guessed, and decide what becomes of the columns that are no field."""
    for column in table.columns:
        if column.meaning:
            _own_up_to_guess(table, column)
        elif column.use == UNREAD:
            column.use = _use_of(table, column)


def _own_up_to_guess(table: Table, column: Column) -> None:
    assert column.meaning is not None
    field, unit, basis, _, is_any_weight = column.meaning
    measure = term_of(table.kind, field).measure
    if field == "fixed_cost" and "trip" in words_of(column.header) and table.column_of("trips"):
        warn(
            f"{table.grid.name}: {column.name!r} is taken for fixed_cost, which a vehicle pays once, however many "
            f"trips it makes; rename it if that is right, or else {how_to_map(table, column.name, NOTE)}"
        )
    if is_any_weight or basis == Basis.CONTENT or (basis == Basis.HINT and measure is not units.MOMENT):
        within = f", in {unit or 'tonnes'}" if measure is units.MASS else ""
        note(
            f"{table.grid.name}: {column.name!r} is taken for {field}{within}; "
            f"if it is something else, {how_to_map(table, column.name, 'a field, note or ignore')}"
        )


def _use_of(table: Table, column: Column) -> str:
    if column.header.startswith(NOTES_PREFIX):
        return NOTE
    if not column.content:
        return EMPTY
    start = f"{table.grid.name}: the column {column.name!r}"
    meanings = [meaning for meaning in meanings_of(column.header, table.kind) if meaning.field != "id"]
    figures = sum(holds_figure(cell, table.numerals) for cell in column.content)
    if _holds_dates(column):
        if len(days := {as_text(cell)[:10] for cell in column.content}) > 1:
            warn(
                f"{start} holds {len(days)} different dates, but all rows are planned as one day; "
                f"keep one day's rows, or {how_to_map(table, column.name, NOTE)}"
            )
            return NOTE
        if not meanings and all(len(as_text(cell)) <= 10 for cell in column.content):
            return NOTE
        figures = len(column.content)
    if 2 * figures >= len(column.content) and not _is_label(table, column):
        rival = next((other for meaning in meanings if (other := table.column_of(meaning.field))), None)
        cause = f", as {rival.name!r} is taken for {rival.field}" if rival else ""
        field = meanings[0].field if meanings else _resembled(table, column.header)
        warn(
            f"{start} holds numbers or times, and is not read{cause}; "
            f"{how_to_map(table, column.name, field or 'the field that it is')}, or to note or ignore"
        )
        return UNREAD
    misfits = [meaning for meaning in meanings if meaning.basis <= Basis.GUESS and not table.column_of(meaning.field)]
    if misfit := next((meaning for meaning in misfits if _bears_on_time_or_fleet(table, meaning.field, column)), None):
        warn(
            f"{start} is only kept as a note, as its cells don't fit {misfit.field}; "
            f"mend them, or {how_to_map(table, column.name, NOTE)}"
        )
    return NOTE


def _bears_on_time_or_fleet(table: Table, field: str, column: Column) -> bool:
    """`Type` and `Location` are everyday headers for text; a deadline or a home depot in words is not."""
    if field == "role":
        return any(
            table.accepts(table.value(cell, meanings_of("role", table.kind)[0]), field) for cell in column.content
        )
    return field not in ("commodity", "position", "space") and (field, table.kind) != ("window", "vehicles")


def _holds_dates(column: Column) -> bool:
    def is_date(cell: Any) -> bool:
        parts = cell.replace(".", "/").replace("-", "/").partition(" ")[0].split("/") if isinstance(cell, str) else ()
        return isinstance(cell, date) or (len(parts) == 3 and all(map(str.isdigit, parts)) and len("".join(parts)) <= 8)

    return all(map(is_date, column.content))


def _is_label(table: Table, column: Column) -> bool:
    """Such as an order's number or a telephone number, but not the `No of pallets` or a `Pallets no`."""
    words = words_of(column.header)
    meanings = meanings_of(column.header, table.kind)
    if meanings:
        return all(meaning.field == "id" for meaning in meanings)
    if {"no", "nr", "number", "num"}.intersection(words):
        return "of" not in words and not (LABELS - {"no", "nr"} | NUMBERED_THINGS).isdisjoint(words)
    return not LABELS.isdisjoint(words)


def _resembled(table: Table, header: str) -> str | None:
    known = {word: term.field for term in TERMS[table.kind] for word in spellings(term) if term.field != "id"}
    words = words_of(header)
    close = [match for word in ("".join(words), *words[:1]) for match in get_close_matches(word, known, 1, 0.8)]
    return next((known[word] for word in close if not table.column_of(known[word])), None)


def warn_of_mixed_weights(tables: Iterable[Table]) -> None:
    """Where one table names kilograms, a bare number in another is hardly tonnes."""
    weights = [
        (table, column, column.meaning)
        for table in tables
        for column in table.columns
        if column.meaning and column.content and term_of(table.kind, column.meaning.field).measure is units.MASS
    ]
    other = next((column for _, column, meaning in weights if units.MASS.factors[meaning.unit or "t"] != 1), None)
    for table, column, meaning in weights:
        is_bare = meaning.unit is None and not any(str(cell)[-1].isalpha() for cell in column.content)
        if other and is_bare and meaning.basis > Basis.OWN_NAME:
            warn(
                f"{table.grid.name}: {column.name!r} names no unit and is read as tonnes, unlike {other.name!r}; "
                f"add (kg) or (t) to its header"
            )


def account_of(table: Table) -> dict[str, Any]:
    """What was read from a table, as plain data."""

    def entry(column: Column) -> dict[str, Any]:
        if column.meaning is None:
            return {"header": column.name, "read_as": column.use, "unit": None, "by": None}
        field, unit, basis, *_ = column.meaning
        unit = unit if unit not in (None, "clock") else term_of(table.kind, field).measure.unit or None
        return {"header": column.name, "read_as": field, "unit": unit, "by": _BASES.get(basis, "header")}

    columns = [entry(column) for column in table.columns if column.header or column.content]
    return {"table": table.kind, "source": table.grid.name, "columns": columns}
