"""Tables that a program holds: data frames, and lists of dicts whose keys `columns` explains."""

from collections.abc import Iterable, Mapping
from typing import Any

from jaxroute.io.tables.cells.grid import Grid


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
