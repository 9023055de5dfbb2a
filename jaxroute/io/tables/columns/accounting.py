"""Every column is accounted for: read as a field, kept as a note, or reported."""

from typing import Any

from jaxroute.errors import note, warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.dates import day_in
from jaxroute.io.tables.cells.hours import closures_in
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, holds_figure, mentions_limit
from jaxroute.io.tables.columns.concerns import Concern, Known, about_figures, about_text
from jaxroute.io.tables.columns.headers import Basis, Meaning, meanings_of
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.table import EMPTY, NOTE, UNREAD, Column, Table
from jaxroute.io.tables.columns.vocabulary import PICKUP, term_of
from jaxroute.io.tables.columns.windows import holds_times, is_about_others, is_plainly_window
from jaxroute.io.tables.columns.words import LABELS, NUMBERED_THINGS
from jaxroute.model.records import SPACE_FIELDS
from jaxroute.model.values.fields import shown

NOTES_PREFIX = "notes."
_EVERYDAY = ("commodity", "position", "pickup_position", "supplier", "vehicle", "collect", "profile", *SPACE_FIELDS)
_BASES = {Basis.MAPPED: "columns", Basis.CONTENT: "content"}


def account_for_columns(table: Table, known: Known) -> None:
    """Say what was guessed, and decide what becomes of the columns that are no field."""
    for column in table.columns:
        if column.meaning:
            _own_up_to_guess(table, column)
        elif column.use == UNREAD:
            column.use = _use_of(table, column, known)


def _own_up_to_guess(table: Table, column: Column) -> None:
    assert column.meaning is not None
    field, unit, basis, _, is_any_weight = column.meaning
    measure = term_of(table.kind, field).measure
    if field == "fixed_cost" and "trip" in words_of(column.header) and table.column_of("trips"):
        warn(
            f"{table.grid.name}: {column.name!r} is taken for fixed_cost, which a vehicle pays once, however many "
            f"trips it makes; rename it if that is right, or else {how_to_map(table, column.name, NOTE)}"
        )
    if basis == Basis.CONTENT and measure in (units.MOMENT, units.WINDOW) and not is_plainly_window(column):
        warn(
            f"{table.grid.name}: {column.name!r} is taken for {field}, going by its cells alone. If it says when "
            f"vehicles may come, {how_to_map(table, column.name, field)}; if not, to note"
        )
    elif is_any_weight or basis == Basis.CONTENT or (basis == Basis.HINT and measure is not units.MOMENT):
        within = f", in {unit or 'tonnes'}" if measure is units.MASS else ""
        note(
            f"{table.grid.name}: {column.name!r} is taken for {field}{within}; "
            f"if it is something else, {how_to_map(table, column.name, 'a field, note or ignore')}"
        )


def _use_of(table: Table, column: Column, known: Known) -> str:
    if column.header.startswith(NOTES_PREFIX):
        return NOTE
    if not column.content:
        return EMPTY
    if _names_closures(table, column):
        return NOTE
    meanings = [
        meaning
        for meaning in meanings_of(column.header, table.kind)
        if meaning.field not in ("id", "supplier", "vehicle")
    ]
    figures = sum(holds_figure(cell, table.numerals) for cell in column.content)
    if all(map(day_in, column.content)):
        if not meanings and all(day_in(cell) == as_text(cell) for cell in column.content):
            return NOTE  # `rows.selection` sees to it that they are one day
        figures = len(column.content)
    is_figures = 2 * figures >= len(column.content) and not _is_label(table, column)
    is_unread = is_figures and {*map(as_text, column.content)} != {"0", "1"}  # those are yes and no
    concern = about_figures(table, column) if is_unread else None
    if concern := concern or _misfit(table, column, meanings) or about_text(table, column, known):
        fate = ("is not read" if is_unread else "is only kept as a note") + f", as {concern.cause}" * bool(
            concern.cause
        )
        warn(
            f"{table.grid.name}: the column {column.name!r} {concern.what}, and {fate}; {concern.remedy}. "
            f"To plan without it, {how_to_map(table, column.name, NOTE)}"
        )
    return UNREAD if is_unread else NOTE


def _names_closures(table: Table, column: Column) -> bool:
    """Whether it is text that says when sites are closed. What else it says may still need a warning."""
    if table.kind not in ("suppliers", "customers") or table.grid.is_exact or is_about_others(table, column):
        return False
    found = [closures_in(cell) for cell in column.cells]
    if (first := next((place for place, (closed, _) in enumerate(found) if closed), None)) is None:
        return False
    column.has_closures, remedy = True, f"To plan without them, {how_to_map(table, column.name, NOTE)}"
    where, text = table.where(first, column), shown(column.cells[first])
    note(f"{where}: {text} and its like are taken for closed periods. {remedy}")
    if limit := next((cell for cell, (_, rest) in zip(column.cells, found) if mentions_limit(rest)), None):
        warn(
            f"{table.grid.name}: the column {column.name!r} has a further time or amount, in {shown(limit)}, which is "
            "only kept as a note; if that binds the plan, put it in its field"
        )
    return True


def _misfit(table: Table, column: Column, meanings: list[Meaning]) -> Concern | None:
    fields = [meaning.field for meaning in meanings if meaning.basis <= Basis.GUESS]
    missed = [field for field in fields if not table.column_of(field) and _bears_on_time_or_fleet(table, field, column)]
    return Concern(f"has cells that don't fit {missed[0]}", "mend them") if missed else None


def _bears_on_time_or_fleet(table: Table, field: str, column: Column) -> bool:
    """`Type` and `Location` are everyday headers for text; a deadline or a home depot in words is not."""
    if field == "role":
        return any(
            table.accepts(table.value(cell, meanings_of("role", table.kind)[0]), field) for cell in column.content
        )
    if field.startswith(PICKUP) and not table.is_consigned:
        return False
    return field not in _EVERYDAY and (field, table.kind) != ("window", "vehicles")


def _is_label(table: Table, column: Column) -> bool:
    """Such as an order's number or a telephone number, but not the `No of pallets` or a `Pallets no`."""
    words = words_of(column.header)
    meanings = meanings_of(column.header, table.kind)
    if holds_times(column):
        return False
    if meanings:
        return all(meaning.field in ("id", "supplier", "vehicle") for meaning in meanings)
    if {"no", "nr", "number", "num"}.intersection(words):
        return "of" not in words and not (LABELS - {"no", "nr"} | NUMBERED_THINGS).isdisjoint(words)
    return not LABELS.isdisjoint(words)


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
