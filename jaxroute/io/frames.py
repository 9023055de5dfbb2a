"""`Instance(customers=frame)`: data frames are read as sheets are."""

from typing import Any

from jaxroute.errors import InputError, announce
from jaxroute.io.plausibility import findings_on
from jaxroute.io.tables.cells.frames import frame_grid
from jaxroute.io.tables.columns.mapping import checked_columns
from jaxroute.io.tables.columns.missing_units import warn_of_missing_units
from jaxroute.io.tables.reading import read_tables
from jaxroute.model.instance import Instance, quietly_built
from jaxroute.model.records import TABLES


def from_frames(data: dict[str, Any]) -> Instance:
    """The instance that these arguments of `Instance` give."""
    columns = checked_columns(data.pop("columns", {}))
    grids = {table: grid for table in TABLES if (grid := frame_grid(data.get(table), table, table in columns))}
    if unused := [table for table in columns if table not in grids]:
        raise InputError(f"columns.{unused[0]}: there is no table of {unused[0]} with headers; add it, or remove this")
    tables = read_tables(grids, columns, data)
    if tables.problems:
        raise InputError(*(problem for problems in tables.problems.values() for problem in problems))
    warn_of_missing_units(tables.figures)
    instance = quietly_built(data | tables.rows)
    announce(findings_on(instance))
    return instance


Instance._from_frames = staticmethod(from_frames)
