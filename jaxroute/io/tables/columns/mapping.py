"""The user's own word on what columns are: table → header → a field, `demand (kg)`, `note` or `ignore`.

`omit (Cancelled)` and `only (Monday)` make a note of the column too, and choose rows by it: see `rows.selection`.
"""

import re
from collections.abc import Mapping
from typing import Any

from jaxroute.errors import InputError, suggest
from jaxroute.io.tables.cells.units import split_bracket, words_of
from jaxroute.io.tables.columns.headers import Basis, Meaning
from jaxroute.io.tables.columns.table import IGNORE, NOTE, Column, Table
from jaxroute.io.tables.columns.vocabulary import TERMS, Term
from jaxroute.model.records import NAMED_FIELDS, TABLES
from jaxroute.model.values.fields import shown

MOST_UNITS_LISTED = 20
SELECTION = re.compile(r"\s*(omit|only)\s*\((.+)\)\s*", re.IGNORECASE | re.DOTALL)

Columns = dict[str, dict[str, str]]


def checked_columns(columns: Any) -> Columns:
    example = 'write it like columns.customers.Gewicht = "demand (kg)"'
    if not isinstance(columns, Mapping):
        raise InputError(f"columns: is {shown(columns)}; {example}")
    for kind, headers in columns.items():
        if kind not in TABLES:
            raise InputError(f"columns.{kind}: unknown table; {suggest(kind, TABLES)}")
        if not isinstance(headers, Mapping) or not all(isinstance(use, str) for use in headers.values()):
            raise InputError(f"columns.{kind}: is {shown(headers)}; {example}")
    return {kind: {str(header): use for header, use in headers.items()} for kind, headers in columns.items()}


def apply_mapping(table: Table, mapped: Mapping[str, str]) -> None:
    names = [column.name for column in table.columns]
    problems = []
    for header, use in mapped.items():
        columns = columns_headed(table, header)
        try:
            if not columns:
                raise ValueError(f"{table.grid.name} has no such column; {suggest(header, names)}")
            for column in columns:
                column.is_explained = True
                if SELECTION.fullmatch(use):
                    column.use, column.selects = NOTE, True
                elif (word := use.strip().lower().removesuffix("s")) in (NOTE, IGNORE):
                    column.use = word
                else:
                    column.meaning = _meaning(use, column.header, table.kind)
        except ValueError as error:
            problems.append(f"columns.{table.kind}.{header}: {error}")
    if problems:
        raise InputError(*problems)


def columns_headed(table: Table, header: str) -> list[Column]:
    exact = [column for column in table.columns if column.name == header]
    return exact or [column for column in table.columns if words_of(column.name) == words_of(header)]


def _meaning(use: str, header: str, kind: str) -> Meaning:
    """Without a unit of its own, a mapping keeps one that the header names."""
    terms = {term.field: term for term in TERMS[kind]}
    name = "_".join(words_of(use.partition("(")[0].partition(".")[0]))
    if name in ("omit", "only"):
        raise ValueError(f"{shown(use)} names no rows; add their values, as in {name} (Cancelled, On hold)")
    if name not in terms:
        raise ValueError(f"{shown(use)} is no field of the {kind}; {suggest(name, [NOTE, IGNORE, *terms])}")
    term = terms.get(use.partition("(")[0].strip(), terms[name])
    measure = term.measure
    field, unit = split_bracket(use, measure)
    commodity = field.partition(".")[2].strip() if name in (*NAMED_FIELDS, "skills") else ""
    if not commodity and words_of(field) != words_of(name):
        known = ", ".join(list(measure.factors)[:MOST_UNITS_LISTED])
        raise ValueError(
            f"{shown(use)} has no unit that suits {name}; " + (f"use {known}" if known else "leave it out")
        )
    return Meaning(f"{name}.{commodity}" if commodity else name, unit or _unit_in(header, term), Basis.MAPPED)


def _unit_in(header: str, term: Term) -> str | None:
    return next((word for word in reversed(words_of(header)) if word in term.measure.factors), None)


def how_to_map(table: Table, header: str, field: str = "FIELD") -> str:
    return f'set "columns.{table.kind}.{header}" to {field}'
