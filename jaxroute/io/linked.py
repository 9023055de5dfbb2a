"""Fills in an instance's tables and matrices from the sheets or files that hold them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from jaxroute.errors import InputError, located
from jaxroute.io.files import read_bytes
from jaxroute.io.grids import Grid, csv_grid, is_workbook, workbook_grids
from jaxroute.io.tables import matrix_of, settings_of, table_rows
from jaxroute.io.workbooks import MATRICES, sheets_by_role
from jaxroute.model.fields import to_identifier
from jaxroute.model.instance import SITE_TABLES, TABLES, Instance
from jaxroute.model.parameters import set_parameter

Grids = Mapping[str, Callable[[], Grid]]


def links_in(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The tables and matrices of a document that are the paths of other files."""
    network = data["network"] if isinstance(data.get("network"), dict) else {}
    for role, value in (
        *((table, data.get(table)) for table in TABLES),
        *((name, network.get(name)) for name in MATRICES),
    ):
        if isinstance(value, str):
            yield role, value


def from_document(data: dict[str, Any], folder: Path) -> Instance:
    return _assemble(data, {role: partial(_linked_grid, folder, link, role) for role, link in links_in(data)}, [])


def from_workbook(content: bytes, name: str) -> Instance:
    sheets = sheets_by_role(workbook_grids(content))
    if missing := [table for table in ("docks", "customers", "vehicles") if table not in sheets]:
        raise InputError(
            *(
                f"has no sheet named {table}; add one, as `jaxroute convert fan2023 mine.xlsx` shows"
                for table in missing
            )
        )
    settings = settings_of(sheets.pop("settings")) if "settings" in sheets else []
    return _assemble({"name": name}, {role: partial(sheets.__getitem__, role) for role in sheets}, settings)


def _assemble(data: dict[str, Any], grids: Grids, settings: list[tuple[str, str, Any]]) -> Instance:
    """Goes on after a table that can't be read, so that the errors of all are reported together."""
    problems: list[str] = []
    unread: list[str] = []
    for role in (role for role in (*TABLES, *MATRICES) if role in grids):
        try:
            if role in TABLES:
                data[role] = []
                data[role] = table_rows(grids[role](), TABLES[role])
            else:
                data["network"] = {**data.get("network", {}), role: None}
                if not unread and (ids := _site_ids(data)):
                    data["network"][role] = matrix_of(grids[role](), ids)
        except InputError as error:
            problems += error.problems
            unread.append(role)
    for origin, path, value in settings:
        try:
            with located(origin):
                set_parameter(data, path, value)
        except InputError as error:
            problems += error.problems
    try:
        instance = Instance(**data)
    except InputError as error:
        echoes = (*(f"{role}: is empty" for role in unread), *(("has no position", "unknown dock") if unread else ()))
        problems += [problem for problem in error.problems if not any(echo in problem for echo in echoes)]
    if problems:
        raise InputError(*problems)
    return instance


def _site_ids(data: dict[str, Any]) -> list[str] | None:
    with suppress(ValueError, TypeError, KeyError):  # the schema will say what is wrong with the ids
        ids = [to_identifier(row["id"]) for table in SITE_TABLES for row in data.get(table, ())]
        return ids if len(set(ids)) == len(ids) else None
    return None


def _linked_grid(folder: Path, link: str, role: str) -> Grid:
    with located(link):
        content = read_bytes(folder / link)
        if not is_workbook(content):
            return csv_grid(content, link)
        grids = {name: grid for name, grid in workbook_grids(content).items() if grid.rows}
        grid = next(iter(grids.values())) if len(grids) == 1 else sheets_by_role(grids).get(role)
        if grid is None:
            raise InputError(f"has no sheet named {role}; rename the one that is meant")
        return replace(grid, name=f"{link}, {grid.name}")
