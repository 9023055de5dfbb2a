"""Rows as a program holds them: dicts, dataclasses, named tuples or any objects."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from jaxroute.model.values.fields import Record


def is_frame(table: Any) -> bool:
    """Of Polars, or of pandas."""
    return hasattr(table, "to_dicts") or hasattr(table, "itertuples")


def plain_rows(table: Any) -> Any:
    """A list of rows for the schema. A frame, and what is no table, are passed on."""
    if isinstance(table, Iterable) and not (is_frame(table) or isinstance(table, str | bytes | Mapping)):
        return [_as_row(row) for row in table]
    return table


def _as_row(row: Any) -> Any:
    if isinstance(row, Record | Mapping):
        return row
    if dataclasses.is_dataclass(row):
        values = {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    elif hasattr(row, "_asdict"):
        values = row._asdict()
    elif hasattr(row, "__dict__"):
        values = vars(row)
    else:
        return row
    return {key: value for key, value in values.items() if value is not None and not key.startswith("_")}
