"""The rows of a table whose columns are matched, in the schema's terms."""

import copy
import math
import re
from collections.abc import Mapping
from typing import Any

from jaxroute.errors import note, warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.grid import cell_name
from jaxroute.io.tables.cells.hours import closures_in
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, is_number
from jaxroute.io.tables.columns.accounting import NOTES_PREFIX
from jaxroute.io.tables.columns.headers import Basis, Meaning
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.table import NOTE, Column, Table
from jaxroute.io.tables.columns.vocabulary import EDGES, PICKUP, SECOND, term_of
from jaxroute.io.tables.columns.words import PLATES, TOTALS
from jaxroute.io.tables.rows.hours import add_to_list, join_parts
from jaxroute.io.tables.rows.selection import handed_back
from jaxroute.model.records import (
    AMOUNT_FIELDS,
    COLLECT_FIELDS,
    DELIVERY_FIELDS,
    NAMED_FIELDS,
    PERIOD_FIELDS,
    SPACE_FIELDS,
    TABLES,
    TRIP_FIELDS,
)
from jaxroute.model.values.clock import DAY, ClockTime, clock_text, read_clock
from jaxroute.model.values.fields import DEFAULT_COMMODITY, Unreadable, shown
from jaxroute.model.values.validation import SourcedRow

_MOST_LISTED, _BREAK = 5, "break_"


def rows_of(table: Table) -> list[SourcedRow]:
    fields = [(column, column.meaning) for column in table.columns if column.meaning]
    _read_dotted_times(table)
    rows: list[SourcedRow] = []
    blanks: list[str] = []
    marked, collections = handed_back(table), list[SourcedRow]()
    for place, (_, cells) in enumerate(table.lines):
        if all(column.cells[place] is None for column, _ in fields) or _is_heading(table, place):
            text = next(cell for cell in cells if cell is not None)
            note(f"{table.where(place)}: has only {shown(text)} and none of the fields, so it is passed over")
            continue
        row, doubts = _row(table, place, fields)
        if _is_total(table, place, row, rows):
            note(f"{table.where(place)}: holds totals, so it is passed over")
            continue
        for doubt in doubts:
            warn(doubt)
        if any(cell is not None for cell in cells[len(table.columns) :]):
            row["id"] = Unreadable("the row has more cells than the header; put quotes around a value with a comma")
        for field in AMOUNT_FIELDS:
            may_be_blank = table.is_consigned if field == "supply" else any(map(row.get, COLLECT_FIELDS))
            if row.get(field) == {} and not may_be_blank:
                blanks.append(row.cells.get(field, f"row {table.lines[place][0]}"))
        row.update(copy.deepcopy(table.implied))
        rows.append(row)
        collections += [row] * (place in marked)
    for row in collections:
        _turn_round(row)
    if blanks:
        warn(
            f"{table.grid.name}: the amount is blank in {', '.join(blanks[:_MOST_LISTED])}"
            f"{', ...' * (len(blanks) > _MOST_LISTED)}, and counts as 0 t; fill it in, or write 0"
        )
    _count_plates(table, rows)
    return rows


def _turn_round(row: SourcedRow) -> None:
    """Its goods ride back. A row with a bad figure stays as it is, so that the error names its cell."""
    tonnes, spaces = [*row["demand"].values(), row.get("collect", 0)], [row.get(field, {}) for field in SPACE_FIELDS]
    figures: list[Any] = [
        *tonnes,
        *(part for space in spaces for part in (space.values() if isinstance(space, dict) else [None])),
    ]
    if all(is_number(figure) and figure >= 0 for figure in figures):
        row.pop("space", None)
        space = {kind: sum(own.get(kind, 0) for own in spaces) for kind in spaces[0] | spaces[1]}
        row |= {"demand": {}, "collect": round(math.fsum(tonnes), 12), "collect_space": space}


def _is_heading(table: Table, place: int) -> bool:
    """One cell that is merged across the table."""
    number, cells = table.lines[place]
    given = [column for column, cell in enumerate(cells) if cell is not None]
    merge = table.grid.merges.get((number, given[0]))
    return len(given) == 1 and merge is not None and table.grid.merges.get((number, given[0] + 2)) == merge


def _row(table: Table, place: int, fields: list[tuple[Column, Meaning]]) -> tuple[SourcedRow, list[str]]:
    row, number, doubts = SourcedRow(table.where(place)), table.lines[place][0], list[str]()
    notes: dict[str, str] = {}
    for column, meaning in fields:
        cell = column.cells[place]
        value = table.value(cell, meaning)
        is_amount = meaning.field.partition(".")[0] in (*NAMED_FIELDS, "collect")
        if is_amount and (merged := _shared_merge(table, number, column)):
            value = Unreadable(f"is merged over {merged}, so it may be for each or for all; give each its own amount")
        if value is not None and _is_optional_guess(table, meaning) and not _is_usable(table, cell, value, meaning):
            doubts.append(
                f"{table.where(place, column)}: {shown(cell)} doesn't fit {meaning.field}, "
                f"and is only kept as a note; mend it, or leave it empty"
            )
            notes[column.name], value = as_text(cell), None
        if value is not None and _is_for_deliveries_only(table, place, meaning):
            note(f"{table.where(place, column)}: {column.name!r} binds no pickup vehicle, and is only kept as a note")
            notes[column.name], value = as_text(cell), None
        for name in _put(table, row, meaning.field, value):
            if not table.grid.is_frame:
                row.cells.setdefault(name, cell_name(number, column.place))
                if isinstance(value, Unreadable):
                    row.cells[name] = cell_name(number, column.place)
    if (commodity := row.pop("commodity", None)) is not None:
        for amounts in (row[field] for field in AMOUNT_FIELDS if DEFAULT_COMMODITY in row.get(field, ())):
            amounts[commodity] = amounts.pop(DEFAULT_COMMODITY)
    for column in (column for column in table.columns if column.use == NOTE):
        cell = column.cells[place]
        if isinstance(cell, Unreadable):
            doubts.append(f"{table.where(place, column)}: {cell.reason}")
        elif isinstance(cell, Mapping):
            notes |= {str(name): as_text(text) for name, text in cell.items() if text is not None}
        elif cell is not None:
            add_to_list(row, "closed", closures_in(cell)[0] if column.has_closures else None)
            name = column.name.removeprefix(NOTES_PREFIX)
            notes[name] = f"{notes[name]}; {as_text(cell)}" if name in notes else as_text(cell)
    if notes:
        row["notes"] = notes
    return row, doubts + join_parts(row) + _carry_past_midnight(table, row, "") + _carry_past_midnight(
        table, row, PICKUP
    )


def _is_for_deliveries_only(table: Table, place: int, meaning: Meaning) -> bool:
    """One sheet lists the whole fleet, so a guessed column may give a pickup truck what it can't have."""
    role = table.column_of("role") if meaning.basis >= Basis.GUESS else None
    if not (role and role.meaning and table.value(role.cells[place], role.meaning) == "pickup"):
        return False
    barred = TRIP_FIELDS if table.is_consigned else (*DELIVERY_FIELDS, "window")
    return meaning.field.partition(".")[0] in barred


def _shared_merge(table: Table, number: int, column: Column) -> str | None:
    """The name of a merged cell that also covers another row or field."""
    merges = table.grid.merges
    if (merge := merges.get((number, column.place))) is None:
        return None
    rows = sum(merges.get((other, column.place)) == merge for other, _ in table.lines)
    columns = sum(merges.get((number, other.place)) == merge for other in table.columns if other.meaning)
    return merge.name if rows > 1 or columns > 1 else None


def _is_optional_guess(table: Table, meaning: Meaning) -> bool:
    field = TABLES[table.kind].model_fields.get(meaning.field)
    return meaning.basis >= Basis.GUESS and (field is None or not (field.is_required() or meaning.field == "supply"))


def _is_usable(table: Table, cell: Any, value: Any, meaning: Meaning) -> bool:
    """A guess of ours must not make a file unreadable. A cell whose value is unknown does."""
    is_unknown = isinstance(cell, Unreadable) or (isinstance(value, Unreadable) and value.is_numeral)
    return is_unknown or table.accepts(value, meaning.field)


def _put(table: Table, row: SourcedRow, name: str, value: Any) -> tuple[str, ...]:
    """Returns the fields that the column gives."""
    field, _, commodity = name.partition(".")
    if field in AMOUNT_FIELDS:
        amounts = row.setdefault(field, {})
        if value is not None:
            amounts |= value if isinstance(value, Mapping) else {commodity or DEFAULT_COMMODITY: value}
        return (field,)
    if field == "skills":
        if value is not None:
            row.setdefault(field, []).append(value)
        return (field,)
    if field in SPACE_FIELDS:
        if value is not None:
            row[field] = {**row.get(field, {}), commodity: value} if commodity else value
        return (field,)
    prefix = next((prefix for prefix in (PICKUP, SECOND, _BREAK) if field.startswith(prefix)), "")
    if field.removeprefix(prefix) in PERIOD_FIELDS:
        add_to_list(row, field, value)
        return (field,)
    pairs = {"window": ("earliest", "latest") if prefix else EDGES[table.kind], "position": ("lat", "lon")}
    names = tuple(prefix + name for name in pairs.get(field.removeprefix(prefix), ())) or (field,)
    parts = value if len(names) > 1 and isinstance(value, tuple) else (value,)
    for closed in parts[2:]:
        add_to_list(row, PICKUP * (prefix == PICKUP) + "closed", closed)
    row.update({name: part for name, part in zip(names, parts) if part is not None})
    return names


def _carry_past_midnight(table: Table, row: SourcedRow, prefix: str) -> list[str]:
    edges, window = [prefix + edge for edge in EDGES[table.kind]], f"{prefix}window"
    columns = [column for name in (*edges, window) if (column := table.column_of(name))]
    is_guessed = any(c.meaning.basis >= Basis.GUESS or c.field == window for c in columns if c.meaning)
    if not is_guessed or not all(is_number(row.get(edge)) for edge in edges) or row[edges[0]] <= row[edges[1]]:
        return []
    start, end = row[edges[0]], row[edges[1]]
    row[edges[1]] = ClockTime(end + DAY * math.ceil((start - end) / DAY))
    return [
        f"{row.origin}: {clock_text(end)} is before {clock_text(start)}, and is taken for the next day; "
        f"write {clock_text(row[edges[1]])} if that is right"
    ]


def _read_dotted_times(table: Table) -> None:
    """Among clock times, the text 14.30 is one too. And 0830 is hardly a number of minutes."""
    columns = [
        column
        for column in table.columns
        if column.meaning
        and not column.meaning.unit
        and term_of(table.kind, column.meaning.field).measure is units.MOMENT
    ]
    has_clocks = any(read_clock(cell) is not None for column in columns for cell in column.content)
    for column in columns:
        texts = {place: cell for place, cell in enumerate(column.cells) if isinstance(cell, str)}
        dotted = [place for place, text in texts.items() if re.fullmatch(r"([01]?\d|2[0-4])\.[0-5]\d", text)]
        if has_clocks and dotted:
            note(f"{table.where(dotted[0], column)}: {texts[dotted[0]]!r} and its like are taken for clock times")
            for place in dotted:
                column.cells[place] = texts[place].replace(".", ":")
        if digits := [place for place, text in texts.items() if re.fullmatch(r"0\d[0-5]\d", text) and int(text)]:
            warn(
                f"{table.where(digits[0], column)}: {texts[digits[0]]} is read as {int(texts[digits[0]])} minutes; "
                f"for a time of day add a colon, or {how_to_map(table, column.name, f'{column.field} (hhmm)')}"
            )


def _is_total(table: Table, place: int, row: SourcedRow, above: list[SourcedRow]) -> bool:
    """A site may be called Total, but then it has a position and an amount of its own."""
    labels = [words_of(cell) for cell in table.lines[place][1] if isinstance(cell, str) and not cell[:1].isdigit()]
    is_labelled = any("".join(words) in TOTALS for words in labels)
    has_position = any(name in row for name in ("x", "lat"))
    if not is_labelled and (has_position or ("id" in row and all(map(TOTALS.isdisjoint, labels)))):
        return False
    if table.kind in ("vehicles", "trunks"):
        return bool(above) and (is_labelled or _adds_up(row, above, "count") or _adds_up(row, above, "capacity"))
    lacks_position = not has_position and any(table.column_of(name) for name in ("x", "lat", "position"))
    if (is_labelled and lacks_position) or any(_adds_up(row, above, field) for field in (*AMOUNT_FIELDS, "collect")):
        return True
    if "".join(words_of(as_text(row.get("id")))) in TOTALS:
        warn(f"{row.origin}: {row['id']!r} is taken for an id; delete the row if it holds totals")
    return False


def _adds_up(row: SourcedRow, above: list[SourcedRow], field: str) -> bool:
    """Whether it is the sum of some rows just above it, as a total or a subtotal is."""

    def figure(row: SourcedRow) -> float:
        value = row.get(field)
        parts: Any = value.values() if isinstance(value, dict) else [value]
        return math.fsum(part for part in parts if is_number(part))

    running = 0.0
    for count, other in enumerate(reversed(above), 1):
        running += figure(other)
        if count > 1 and running and math.isclose(running, figure(row)):
            return True
    return False


def _count_plates(table: Table, rows: list[SourcedRow]) -> None:
    plates = [column for column in table.columns if not PLATES.isdisjoint(words_of(column.header)) and column.content]
    if table.kind == "vehicles" and plates and not table.column_of("count"):
        note(f"{table.grid.name}: going by {plates[0].name!r}, each row is one vehicle; add a count if there are more")
        for row in rows:
            row["count"] = 1
