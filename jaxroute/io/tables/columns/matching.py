"""Which column holds which field, going by the headers and by what the cells hold."""

from collections.abc import Collection
from itertools import pairwise

from jaxroute.errors import InputError, note
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, holds_figure, is_number
from jaxroute.io.tables.columns.headers import Basis, Meaning, meanings_of
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.table import Column, Table
from jaxroute.io.tables.columns.vocabulary import EDGES, PICKUP, term_of
from jaxroute.io.tables.columns.windows import (
    find_closed_hours,
    find_window,
    holds_times,
    holds_times_of_day,
    is_about_others,
)
from jaxroute.io.tables.columns.words import TOTALS
from jaxroute.model.records import AMOUNT_FIELDS, PERIOD_FIELDS, SPACE_FIELDS, TABLES
from jaxroute.model.values.clock import ClockTime
from jaxroute.model.values.fields import Unreadable

_BARE_NUMBERS = (("no",), ("number",))
_LARGEST_BARE_COUNT = 99  # a larger `Number` is painted on the vehicle


def match_columns(table: Table, docks: Collection[str], numbers_first: bool = False) -> None:
    """Give each column that is still free its field, if it has one. `docks` are the ids of the docks.

    With `numbers_first`, a column headed `No` or `Number` is the id, whatever else there is.
    """
    if numbers_first and not table.column_of("id"):
        for column in [column for column in table.free_columns() if column.words in _BARE_NUMBERS][:1]:
            column.meaning = Meaning("id", None, Basis.NAME)
    _refuse_twins(table)
    offers = [
        (meaning, column) for column in table.free_columns() for meaning in meanings_of(column.header, table.kind)
    ]
    offers = [offer for offer in offers if not _is_ruled_out(table, *offer)]
    offers.sort(key=lambda offer: (offer[0].basis, not offer[1].content, offer[0].rank))
    names = [offer for offer in offers if offer[0].field == "id"]
    is_one_weight = sum(meaning.is_any_weight for meaning, _ in offers) == 1
    for meaning, column in offers:
        is_needed_as_id = [other for _, other in names if not other.meaning] == [column] and not table.column_of("id")
        if meaning.field == "id" or column.meaning or is_needed_as_id or _is_taken(table, meaning):
            continue
        if (is_one_weight or not meaning.is_any_weight) and fits(table, column, meaning, docks):
            column.meaning = meaning
    _choose_id(table, [(meaning, column) for meaning, column in names if not column.meaning])
    find_closed_hours(table)
    find_window(table)
    _find_names(table)


def _is_ruled_out(table: Table, meaning: Meaning, column: Column) -> bool:
    """`Deliver to` over times names nobody, and the `Depot opens` of an order is not its window."""
    if meaning.field == "id":
        return meaning.basis > Basis.OWN_NAME and holds_times(column)
    if meaning.field == "supplier" and meaning.basis == Basis.HINT:
        return column.holds_flags or any(holds_figure(cell, table.numerals) for cell in column.content)
    if meaning.field == "collect" and not table.grid.is_exact:  # `Empties` without a unit may as well count crates
        is_yes_or_no = column.holds_flags and not any(holds_figure(cell, table.numerals) for cell in column.content)
        return is_yes_or_no or holds_times(column) or (meaning.basis == Basis.HINT and not meaning.unit)
    if meaning.field == "break_minutes":
        return holds_times_of_day(column)
    return meaning.field in (*EDGES[table.kind], "window") and is_about_others(table, column)


def _refuse_twins(table: Table) -> None:
    mapped = [(column.field, column) for column in table.columns if column.field]
    named = [
        (meaning.field, column)
        for column in table.free_columns()
        for meaning in meanings_of(column.header, table.kind)
        if meaning.basis == Basis.OWN_NAME and not table.column_of(meaning.field.partition(".")[0])
    ]
    first: dict[str, Column] = {}
    for field, column in mapped + named:
        if first.setdefault(field, column) is not column:
            raise InputError(
                f"{table.grid.name}: the columns {first[field].name!r} and {column.name!r} both give {field}; keep one"
            )


def _is_taken(table: Table, meaning: Meaning) -> bool:
    """Several columns may give amounts, if their headers or the mapping tell them apart."""
    field = meaning.field.partition(".")[0]
    if field in PERIOD_FIELDS:
        return False
    if field in (*SPACE_FIELDS, "skills"):
        return any(column.field == meaning.field for column in table.columns)
    if field in AMOUNT_FIELDS and meaning.basis == Basis.OWN_NAME:
        given = [column for column in table.columns if column.meaning and column.meaning.basis == Basis.MAPPED]
        return any(column.field in (field, meaning.field) for column in given)
    edges, prefix = EDGES.get(table.kind, ()), PICKUP * field.startswith(PICKUP)
    field = field.removeprefix(prefix)
    rivals = {"window": edges, "position": ("lat", "lon", "x", "y"), **dict.fromkeys(edges, ("window",))}
    if meaning.basis >= Basis.GUESS:
        rivals |= dict.fromkeys(("lat", "lon"), ("x", "position")) | dict.fromkeys(("x", "y"), ("lat", "position"))
    return any(table.column_of(prefix + name) for name in (field, *rivals.get(field, ())))


def fits(table: Table, column: Column, meaning: Meaning, docks: Collection[str]) -> bool:
    if (table.kind, meaning.field, meaning.basis) == ("customers", "dock", Basis.OWN_NAME):
        # It may as well tell the driver which of the customer's own docks to use.
        return not column.content or any(as_text(table.value(cell, meaning)) in docks for cell in column.content)
    if meaning.basis <= Basis.NAME:
        return True
    measure = term_of(table.kind, meaning.field).measure
    cells = [cell for cell in column.content if not isinstance(cell, Unreadable)]
    values = [value for cell in cells if (value := table.value(cell, meaning)) is not None]
    if meaning.field == "dock":
        return bool(values) and all(as_text(value) in docks for value in values)
    if meaning.field in ("commodity", "supplier", "vehicle", "profile"):
        return bool(values)
    # A numeral such as 1,234 is a number, though perhaps an unclear one.
    fitting = [value for value in values if table.accepts(value, meaning.field) or _is_unclear(value)]
    if meaning.basis == Basis.HINT and measure is units.MOMENT:
        fitting = [value for value in fitting if isinstance(value, ClockTime)]
        return 2 * len(fitting) >= len(values) > 0
    if meaning.basis == Basis.HINT and meaning.field == "count" and _numbers_the_rows(table, column, fitting):
        return False
    return len(fitting) == len(values) if measure is units.ROLE else 2 * len(fitting) >= len(values)


def _is_unclear(value: object) -> bool:
    return isinstance(value, Unreadable) and value.is_numeral


def _numbers_the_rows(table: Table, column: Column, values: list[object]) -> bool:
    numbers = [float(value) for value in values if is_number(value)]  # type: ignore[arg-type]
    is_serial = all(later == earlier + 1 for earlier, later in pairwise(numbers))
    is_first = not any(other.content for other in table.columns[: column.place])
    return (is_serial and (is_first or len(numbers) > 3)) or min(numbers, default=0) > _LARGEST_BARE_COUNT


def _choose_id(table: Table, offers: list[tuple[Meaning, Column]]) -> None:
    if table.column_of("id") or not offers:
        return
    fullest = max(len(_names(column)) for _, column in offers)

    def flaws(offer: tuple[Meaning, Column]) -> tuple[bool, ...]:
        meaning, names = offer[0], _names(offer[1])
        repeats = table.kind in ("docks", "vehicles", "trunks") and len(set(names)) < len(names)
        return meaning.basis != Basis.OWN_NAME, len(names) < fullest, repeats

    meaning, chosen = min(offers, key=flaws)
    chosen.meaning = meaning._replace(basis=min(meaning.basis, Basis.NAME))
    rivals = [
        column.name
        for other, column in offers
        if column is not chosen and (other.basis == Basis.NAME or column.words in _BARE_NUMBERS)
    ]
    if rivals and words_of(chosen.header)[-1] != "id":
        note(
            f"{table.grid.name}: {chosen.name!r} is taken for the id, not {rivals[0]!r}; "
            f"for the other, {how_to_map(table, rivals[0], 'id')}"
        )


def _names(column: Column) -> list[str]:
    names = [as_text(cell) for cell in column.cells if cell is not None]
    return [name for name in names if TOTALS.isdisjoint(words_of(name))]


def _find_names(table: Table) -> None:
    """Every trade has its own noun. Where no header is known, the first column of text names the rows."""
    if not table.column_of("id") and any(column.meaning for column in table.columns):
        texts = (
            column
            for column in table.free_columns()
            if column.header
            and column.content
            and not any(holds_figure(cell, table.numerals) for cell in column.content)
        )
        if column := next(texts, None):
            column.meaning = Meaning("id", None, Basis.CONTENT)


def require_fields(table: Table) -> None:
    required = [name for name, field in TABLES[table.kind].model_fields.items() if field.is_required()]
    required += ["supply"] * (table.kind == "suppliers" and not table.is_consigned)
    if missing := [name for name in required if not table.column_of(name) and name not in table.implied]:
        found = ", ".join(repr(column.header) for column in table.columns[:30] if column.header) or "none"
        example = (
            f"{missing[0]} or {missing[0]} (kg)" if term_of(table.kind, missing[0]).measure.factors else missing[0]
        )
        raise InputError(
            f"{table.grid.name}: has no column {' or '.join(missing)}; its headers are {found}. "
            f"Rename one, or {how_to_map(table, 'HEADER', example)}"
        )
