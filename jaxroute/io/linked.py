"""Fills in an instance's tables and matrices from the sheets or files that hold them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jaxroute.errors import InputError, announce, held_back, located, warn
from jaxroute.io.files import read_bytes
from jaxroute.io.spreadsheets.csv_reading import csv_grid
from jaxroute.io.spreadsheets.matrices import MATRICES, also_gives, matrix_of, profile_role
from jaxroute.io.spreadsheets.settings import MAPPINGS, Setting, settings_of
from jaxroute.io.spreadsheets.sheet_roles import REQUIRED, report_unread, sheets_by_role
from jaxroute.io.spreadsheets.traffic import TRAFFIC, traffic_in
from jaxroute.io.spreadsheets.workbook_reading import is_workbook, workbook_grids
from jaxroute.io.tables.cells.frames import frame_grid
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.io.tables.columns.accounting import account_of
from jaxroute.io.tables.columns.mapping import Columns, checked_columns
from jaxroute.io.tables.columns.missing_units import Figures, warn_of_missing_units
from jaxroute.io.tables.reading import Tables, read_tables
from jaxroute.model.instance import Instance, quietly_built
from jaxroute.model.parameters import set_parameter
from jaxroute.model.records import SITE_TABLES, TABLES
from jaxroute.model.values.fields import to_identifier


@dataclass
class Reading:
    """An instance, and for each table, matrix and sheet, what was read from it."""

    instance: Instance
    sources: list[dict[str, Any]] = field(default_factory=list)


def is_mapping(path: str) -> bool:
    return path.partition(".")[0] in MAPPINGS


def links_in(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The tables and matrices of a document that are the paths of other files."""
    network = data["network"] if isinstance(data.get("network"), dict) else {}
    profiles = network["profiles"].items() if isinstance(network.get("profiles"), dict) else ()
    for role, value in (
        *((table, data.get(table)) for table in TABLES),
        *((name, network.get(name)) for name in (*MATRICES, TRAFFIC)),
        *(
            (f"{name}.{profile}", own.get(name))
            for profile, own in profiles
            if isinstance(own, dict)
            for name in MATRICES
        ),
    ):
        if isinstance(value, str):
            yield role, value


def from_document(data: dict[str, Any], folder: Path, mappings: Mapping[str, Any]) -> Reading:
    """`mappings` are paths such as `columns.customers.Gewicht`, and beat the document's own."""
    columns, sheets = _split(mappings, checked_columns(data.pop("columns", {})))
    if sheets:
        raise InputError(f"sheets.{next(iter(sheets))}: the instance is no workbook; remove this")
    grids, problems = _linked_grids(folder, dict(links_in(data)))
    grids |= {table: grid for table in columns if (grid := frame_grid(data.get(table), table, is_mapped=True))}
    return _best_reading(lambda is_cautious: _assemble(data, grids, [], columns, is_cautious, problems))


def from_workbook(content: bytes, name: str, mappings: Mapping[str, Any]) -> Reading:
    grids = workbook_grids(content)
    with held_back():
        own = sheets_by_role(grids, _split(mappings, {})[1]).get("settings")
    settings = settings_of(grids[own]) if own else []
    if any(setting.path == "format" for setting in settings):
        grids = {sheet: replace(grid, is_exact=True) for sheet, grid in grids.items()}
    columns, sheets = _split({path: value for _, path, value in settings if is_mapping(path)} | dict(mappings), {})

    def attempt(is_cautious: bool) -> Reading:
        roles = sheets_by_role(grids, sheets, may_guess=not is_cautious)
        if missing := [table for table in REQUIRED if table not in roles]:
            raise InputError(
                *(
                    f"has no sheet named {table}; its sheets are {', '.join(map(repr, grids))}. Rename one, "
                    f'set "sheets.NAME" to {table}, or add one as `jaxroute convert fan2023 mine.xlsx` shows'
                    for table in missing
                )
            )
        unread = [sheet for sheet in grids if sheet not in roles.values()]
        for sheet in (sheet for sheet in unread if sheet not in sheets):
            report_unread(sheet, grids[sheet])
        parts = {role: grids[sheet] for role, sheet in roles.items() if role != "settings"}
        values = [setting for setting in settings if not is_mapping(setting.path)]
        reading = _assemble({"name": name}, parts, values, columns, is_cautious, {})
        reading.sources += [{"table": "settings", "source": grids[own].name, "columns": []}] if own else []
        reading.sources += [{"table": None, "source": grids[sheet].name, "columns": []} for sheet in unread]
        return reading

    return _best_reading(attempt)


def _split(mappings: Mapping[str, Any], columns: Columns) -> tuple[Columns, dict[str, str]]:
    sheets = {}
    for path, value in mappings.items():
        section, _, rest = path.partition(".")
        table, _, header = rest.partition(".")
        if section == "sheets" and rest:
            sheets[rest] = profile_role(str(value)) or str(value).strip().lower()
        elif section == "columns" and header:
            columns.setdefault(table, {})[header] = value
        else:
            raise InputError(f"{path}: names no column or sheet; write columns.TABLE.HEADER or sheets.NAME")
    return checked_columns(columns), sheets


def _best_reading(attempt: Callable[[bool], Reading]) -> Reading:
    """A guess of ours must not make a file unreadable: its matrix may be labelled by `No`, and not by `Customer`."""
    with held_back() as findings:
        try:
            reading = attempt(False)
        except InputError as error:
            reading, failure = None, error
    if reading is None:
        with held_back() as later_findings, suppress(InputError):
            reading = attempt(True)
            warn(f"is read with No or Number as ids and no guess at sheets, since otherwise: {failure.problems[0]}")
            findings = later_findings
    announce(findings)
    if reading is None:
        raise failure
    return reading


def _assemble(
    given: dict[str, Any],
    grids: Mapping[str, Grid],
    settings: list[Setting],
    columns: Columns,
    numbers_first: bool,
    unreadable: Mapping[str, tuple[str, ...]],
) -> Reading:
    """Goes on after a table that can't be read, so that the errors of all are reported together."""
    if unused := [table for table in columns if table not in grids and table not in unreadable]:
        raise InputError(f"columns.{unused[0]}: there is no table of {unused[0]}; add it, or remove this")
    tables = read_tables(grids, columns, given, numbers_first)
    unread = tables.problems = {**unreadable, **tables.problems}
    data: dict[str, Any] = given | {table: [] for table in unread if table in TABLES} | tables.rows
    _read_matrices(data, grids, tables)
    _read_traffic(data, grids, tables)
    warn_of_missing_units(tables.figures)
    problems = [problem for role in unread for problem in unread[role]]
    for origin, path, value in settings:
        try:
            with located(origin):
                set_parameter(data, path, value)
        except InputError as error:
            problems += error.problems
    try:
        instance = quietly_built(data)
    except InputError as error:
        echoes = (
            *(f"{role}: is empty" for role in unread),
            *(("has no position", "unknown dock", "unknown supplier") if unread else ()),
        )
        problems += [problem for problem in error.problems if not any(echo in problem for echo in echoes)]
    if problems:
        raise InputError(*problems)
    return Reading(instance, tables.accounts)


def _read_matrices(data: dict[str, Any], grids: Mapping[str, Grid], tables: Tables) -> None:
    """Into `data`, once the sites are known."""
    ids = None if tables.problems else _site_ids(data)
    sources = {role: grid for role, grid in grids.items() if role not in (*TABLES, TRAFFIC)}
    for role in (role for role in (*sources, *tables.problems) if role not in (*TABLES, TRAFFIC)):
        _put_matrix(data, role, None)
    if not (ids and sources):
        return
    for role in (role for role in MATRICES if role not in data["network"]):
        if both := [grid for own, grid in sources.items() if own in MATRICES and also_gives(grid, ids, role)]:
            sources[role] = both[0]
    rows = [row for table in ("suppliers", "customers") for row in tables.rows.get(table, ())]
    namesakes = {row["id"]: row.namesake for row in rows if getattr(row, "namesake", None)}
    for role, grid in sources.items():
        with tables.noting_problems(role):
            kind = role.partition(".")[0]
            matrix, unit = matrix_of(grid, ids, kind, namesakes)
            _put_matrix(data, role, matrix)
            account = {"table": role, "source": grid.name, "unit": unit or MATRICES[kind].unit, "columns": []}
            tables.accounts.append(account)
            tables.figures += [Figures(grid.name, kind, MATRICES[kind], unit)] * (kind == "distance")


def _read_traffic(data: dict[str, Any], grids: Mapping[str, Grid], tables: Tables) -> None:
    if TRAFFIC in grids or TRAFFIC in tables.problems:
        data["network"] = {**data.get("network", {}), TRAFFIC: []}
    if TRAFFIC in grids:
        with tables.noting_problems(TRAFFIC):
            data["network"][TRAFFIC], table = traffic_in(grids[TRAFFIC])
            tables.accounts += [account_of(table)] if table else []


def _put_matrix(data: dict[str, Any], role: str, matrix: Any) -> None:
    """Without changing what `data` shares with the document."""
    network, (kind, _, name) = data.get("network", {}), role.partition(".")
    profiles = network.get("profiles", {})
    change = {"profiles": {**profiles, name: {**profiles.get(name, {}), kind: matrix}}} if name else {kind: matrix}
    data["network"] = {**network, **change}


def _site_ids(data: dict[str, Any]) -> list[str] | None:
    with suppress(ValueError, TypeError, KeyError):  # the schema will say what is wrong with the ids
        ids = [to_identifier(row["id"]) for table in SITE_TABLES for row in data.get(table, ())]
        return ids if len(set(ids)) == len(ids) else None
    return None


def _linked_grids(folder: Path, links: Mapping[str, str]) -> tuple[dict[str, Grid], dict[str, tuple[str, ...]]]:
    """By role, the grid, or what is wrong with its file."""
    grids, problems = dict[str, Grid](), dict[str, tuple[str, ...]]()
    for link in dict.fromkeys(links.values()):
        roles = [role for role in links if links[role] == link]
        try:
            with located(link):
                content = read_bytes(folder / link)
                found = _sheets(content, roles) if is_workbook(content) else dict.fromkeys(roles, csv_grid(content, ""))
            grids |= {
                role: replace(grid, name=f"{link}, {grid.name}".removesuffix(", ")) for role, grid in found.items()
            }
        except InputError as error:
            problems |= dict.fromkeys(roles, ()) | {roles[0]: error.problems}
    return grids, problems


def _sheets(content: bytes, roles: list[str]) -> dict[str, Grid]:
    grids = {name: grid for name, grid in workbook_grids(content).items() if grid.rows}
    with held_back():
        names = dict.fromkeys(roles, next(iter(grids))) if len(grids) == 1 else sheets_by_role(grids, {})
    if missing := [role for role in roles if role not in names]:
        raise InputError(f"has no sheet named {missing[0]}; its sheets are {', '.join(map(repr, grids))}. Rename one")
    for name in grids.keys() - {names[role] for role in roles}:
        report_unread(name, grids[name], may_map=False)
    return {role: grids[names[role]] for role in roles}
