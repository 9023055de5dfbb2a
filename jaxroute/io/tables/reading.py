"""Reads the tables of one instance together, since one may explain another."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from jaxroute.errors import InputError
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.io.tables.cells.values import as_text, skills_in, spelling_of
from jaxroute.io.tables.columns import pairing
from jaxroute.io.tables.columns.accounting import account_for_columns, account_of
from jaxroute.io.tables.columns.mapping import Columns, apply_mapping
from jaxroute.io.tables.columns.matching import match_columns, require_fields
from jaxroute.io.tables.columns.missing_units import Figures, figures_of
from jaxroute.io.tables.columns.table import Table, table_in
from jaxroute.io.tables.consignments import suppliers_from
from jaxroute.io.tables.records import by_site
from jaxroute.io.tables.rows.building import rows_of
from jaxroute.io.tables.rows.days import settle_days
from jaxroute.io.tables.rows.selection import doubt_rows, select_rows, without_marks
from jaxroute.io.tables.rows.skills import spell_skills_alike
from jaxroute.model.records import TABLES
from jaxroute.model.values.validation import SourcedRow


@dataclass
class Tables:
    rows: dict[str, list[Any]] = field(default_factory=dict)
    problems: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of the tables that have no rows
    accounts: list[dict[str, Any]] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)

    @contextmanager
    def noting_problems(self, kind: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems[kind] = error.problems


def read_tables(
    grids: Mapping[str, Grid], columns: Columns, given: Mapping[str, Any], numbers_first: bool = False
) -> Tables:
    """`given` has the rows of the tables that are no grids. See `match_columns` for `numbers_first`."""
    result, network = Tables({kind: [] for kind in TABLES if kind in grids}), given.get("network")
    profiles = network.get("profiles") if isinstance(network, Mapping) else getattr(network, "profiles", None)
    given = {kind: given.get(kind) for kind in TABLES if kind not in grids}
    tables = _with_columns_matched(grids, columns, given, numbers_first, result)
    pairing.settle_profiles(tables, bool(profiles) or any("." in role for role in grids))
    known = {kind: {*map(spelling_of, pairing.values_of(tables, given, kind, "id"))} for kind in ("docks", "vehicles")}
    known["skills"] = {*map(spelling_of, skills_in(pairing.values_of(tables, given, "vehicles", "skills")))}
    settle_days(tables.values())
    for kind, table in sorted(tables.items(), key=lambda item: item[0] != "vehicles"):
        doubt_rows(table)
        account_for_columns(table, known)
        result.rows[kind] = rows_of(table)
    if (jobs := tables.get("customers")) and jobs.is_consigned:
        listed, docks = (given | result.rows).get("suppliers") or [], pairing.values_of(tables, given, "docks", "id")
        if isinstance(listed, list):
            result.rows["suppliers"] = suppliers_from(jobs, result.rows["customers"], listed, {*map(as_text, docks)})
    spell_skills_alike(
        needing=[
            row
            for kind in ("suppliers", "customers")
            for row in result.rows.get(kind, ())
            if isinstance(row, SourcedRow)
        ],
        having=result.rows.get("vehicles", []),
        given=[skills for kind in reversed(given) for skills in pairing.values_of({}, given, kind, "skills")],
        is_exact=all(grid.is_exact for grid in grids.values()),
    )
    for kind, table in tables.items():
        result.rows[kind] = by_site(table, result.rows[kind], (given | result.rows).get("vehicles"))
        result.accounts.append(account_of(table))
        result.figures += figures_of(table)
    return result


def _with_columns_matched(
    grids: Mapping[str, Grid], columns: Columns, given: Mapping[str, Any], numbers_first: bool, result: Tables
) -> dict[str, Table]:
    """The tables that have all the columns that they need. What is wrong with the others goes into `result`."""
    tables: dict[str, Table] = {}
    for kind in result.rows:
        with result.noting_problems(kind):
            if grids[kind].rows:
                mapped = columns.get(kind, {})
                table = table_in(grids[kind], kind, mapped)
                apply_mapping(table, without_marks(mapped))
                select_rows(table, mapped)
                match_columns(table, {*map(as_text, pairing.values_of(tables, given, "docks", "id"))}, numbers_first)
                tables[kind] = table
            elif grids[kind].is_csv:
                raise InputError(f"{grids[kind].name}: is empty; give at least a header row")
    pairing.settle_consignments(tables, given)
    pairing.settle_weightless_loads(tables, given)
    for kind, table in tables.items():
        with result.noting_problems(kind):
            require_fields(table)
    tables = {kind: table for kind, table in tables.items() if kind not in result.problems}
    pairing.settle_commodities(tables)
    pairing.settle_usual_vehicles(tables, given)
    pairing.settle_skills(tables, given)
    return tables
