"""Reads the tables of one instance together, since one may explain another."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from jaxroute.errors import InputError, warn
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.io.tables.cells.values import as_text
from jaxroute.io.tables.columns.accounting import account_for_columns, account_of, warn_of_mixed_weights
from jaxroute.io.tables.columns.headers import Basis
from jaxroute.io.tables.columns.mapping import Columns, apply_mapping, how_to_map
from jaxroute.io.tables.columns.matching import match_columns
from jaxroute.io.tables.columns.table import Table, table_in
from jaxroute.io.tables.records import by_site
from jaxroute.io.tables.rows.building import rows_of
from jaxroute.model.records import TABLES


@dataclass
class Tables:
    rows: dict[str, list[Any]] = field(default_factory=dict)
    problems: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of the tables that have no rows
    accounts: list[dict[str, Any]] = field(default_factory=list)


def read_tables(
    grids: Mapping[str, Grid], columns: Columns, given: Mapping[str, Any], numbers_first: bool = False
) -> Tables:
    """`given` has the rows of the tables that are no grids. See `match_columns` for `numbers_first`."""
    result, tables = Tables(), dict[str, Table]()
    names = _ids(given.get("docks"))
    for kind in (kind for kind in TABLES if kind in grids):
        result.rows[kind] = []
        try:
            if grids[kind].rows:
                table = table_in(grids[kind], kind, columns.get(kind, {}))
                apply_mapping(table, columns.get(kind, {}))
                match_columns(table, names, numbers_first)
                tables[kind] = table
                names = _content(table, "id") if kind == "docks" else names
            elif grids[kind].is_csv:
                raise InputError(f"{grids[kind].name}: is empty; give at least a header row")
        except InputError as error:
            result.problems[kind] = error.problems
    _settle_commodities(tables)
    _settle_skills(tables)
    for kind, table in tables.items():
        account_for_columns(table)
        result.rows[kind] = by_site(table, rows_of(table))
        result.accounts.append(account_of(table))
    warn_of_mixed_weights(tables.values())
    return result


def _ids(rows: Any) -> set[str]:
    rows = rows if isinstance(rows, list | tuple) else ()
    return {as_text(row.get("id") if isinstance(row, Mapping) else getattr(row, "id", "")) for row in rows}


def _content(table: Table | None, name: str) -> set[str]:
    column = table.column_of(name) if table else None
    return set(map(as_text, column.content)) if column else set()


def _settle_skills(tables: Mapping[str, Table]) -> None:
    """Under a vague header, such as `Needs`, words are skills only if the vehicles have them all."""

    def skills_in(table: Table | None) -> set[str]:
        return {word.strip() for cell in _content(table, "skills") for word in cell.split(",")} - {""}

    for table in tables.values():
        column = table.column_of("skills")
        is_vague = column and column.meaning and column.meaning.basis == Basis.HINT
        if column and is_vague and not skills_in(table) <= skills_in(tables.get("vehicles")):
            column.meaning = None


def _settle_commodities(tables: Mapping[str, Table]) -> None:
    """A column of products names commodities only if the suppliers have those that the customers want."""
    wanted, offered = (_content(tables.get(kind), "commodity") for kind in ("customers", "suppliers"))
    if wanted and wanted <= offered:
        return
    for table in tables.values():
        column = table.column_of("commodity")
        if column and column.meaning and column.meaning.basis != Basis.MAPPED:
            column.meaning = None
            if "suppliers" in tables and len(wanted | offered) > 1:
                warn(
                    f"{table.grid.name}: {column.name!r} is only kept as a note, as suppliers and customers don't name "
                    f"the same goods; name them alike, or {how_to_map(table, column.name, 'commodity or note')}"
                )
