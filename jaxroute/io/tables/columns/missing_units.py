"""Where one side names a unit that isn't the model's, a bare number on the other is hardly in the model's."""

import re
import statistics
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from jaxroute.errors import warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.values import is_number
from jaxroute.io.tables.columns.table import Column, Table
from jaxroute.io.tables.columns.vocabulary import term_of

# Fields that one business gives in one kind of unit.
_FAMILIES = {
    **dict.fromkeys(("demand", "demand_low", "demand_high", "supply", "collect", "capacity", "curb_weight"), "weight"),
    **dict.fromkeys(("distance", "max_distance", "distance_cost", "speed"), "road"),
    **dict.fromkeys(("x", "y", "pickup_x", "pickup_y"), "position"),
    **dict.fromkeys(("space.volume", "collect_space.volume"), "volume"),
}
_MILES = ("mi", "mile", "miles", "mph")


class Figures(NamedTuple):
    """A column or a matrix of numbers."""

    where: str
    field: str
    measure: units.Measure
    unit: str | None
    typical: float = 0  # in the model's unit
    has_own_name: bool = False  # just as the schema spells it, which defines its unit


def figures_of(table: Table) -> Iterator[Figures]:
    for column in table.columns:
        if column.meaning and column.content:
            name, measure = column.meaning.field, term_of(table.kind, column.meaning.field).measure
            field = name if name in _FAMILIES else name.partition(".")[0]
            if field in _FAMILIES:
                values = [value for cell in column.content if is_number(value := table.value(cell, column.meaning))]
                unit = column.meaning.unit or _unit_of_cells(column, measure)
                where, typical = f"{table.grid.name}: {column.name!r}", statistics.median(values or [0])
                yield Figures(where, field, measure, unit, typical, column.header == name)


def _unit_of_cells(column: Column, measure: units.Measure) -> str | None:
    endings = (
        re.split(r"(?<=\d)\s*(?=[^\d.,\s])", cell, maxsplit=1)[1:] for cell in column.content if isinstance(cell, str)
    )
    named = ("".join(units.words_of(ending[0])) for ending in endings if ending)
    return next((unit for unit in named if unit in measure.factors), None)


def warn_of_missing_units(given: Iterable[Figures]) -> None:
    families: Mapping[str, list[Figures]] = {family: [] for family in _FAMILIES.values()}
    for figures in given:
        families[_FAMILIES[figures.field]].append(figures)
    for family, members in families.items():
        named = [each for each in members if each.unit and each.measure.factors[each.unit] != 1]
        other = next((each for each in named if family != "road" or each.unit in _MILES), None)
        for bare in (each for each in members if other and not each.unit and not _is_settled(each, other)):
            assert other is not None
            warn(
                f"{bare.where} names no unit and is read as {bare.measure.unit.replace('t', 'tonnes')}, though "
                f"{other.where} is in {other.unit}; add its unit to its name, in brackets"
            )


def _is_settled(bare: Figures, other: Figures) -> bool:
    """The schema's `capacity` is in tonnes, unless it would carry an order in the orders' unit too."""
    is_load_limit = bare.has_own_name and (bare.field, other.field) in (("capacity", "demand"), ("capacity", "supply"))
    return is_load_limit and bare.typical * other.measure.factors[other.unit or ""] < other.typical
