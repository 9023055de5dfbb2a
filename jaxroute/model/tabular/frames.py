"""Tables that a program holds: data frames, and lists of dicts or of dataclass-like rows."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from jaxroute.model.tabular.grid import Grid
from jaxroute.model.values.fields import Record


def frame_grid(table: Any, name: str, is_mapped: bool = False) -> Grid | None:
    """A data frame as a grid. Rows with keys are one too, if `columns` explains those keys."""
    if hasattr(table, "to_dicts"):  # Polars
        return _grid(name, table.columns, table.rows())
    if hasattr(table, "itertuples"):  # pandas
        table = table.reset_index() if table.index.name and table.index.name not in table.columns else table
        cells = table.astype(object).where(table.notna(), None)
        return _grid(name, table.columns, cells.itertuples(index=False, name=None))
    if is_mapped and isinstance(table, list) and all(isinstance(row, Mapping) for row in table):
        headers = list(dict.fromkeys(key for row in table for key in row))
        return _grid(name, headers, ([row.get(key) for key in headers] for row in table))
    return None


def _grid(name: str, headers: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Grid:
    lines = enumerate([[str(header) for header in headers], *([_cell(cell) for cell in row] for row in rows)])
    return Grid(name, [line for line in lines if any(cell is not None for cell in line[1])], is_frame=True)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip() or None
    return None if isinstance(value, float) and value != value else value


def plain_rows(table: Any) -> Any:
    """A list of rows for the schema. A frame, and what is no table, are passed on."""
    is_frame = hasattr(table, "to_dicts") or hasattr(table, "itertuples")
    if isinstance(table, Iterable) and not (is_frame or isinstance(table, str | bytes | Mapping)):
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
