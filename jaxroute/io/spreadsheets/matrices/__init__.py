"""A matrix of distances or durations, from a grid."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxroute.errors import InputError, announce, held_back, located, note
from jaxroute.io.spreadsheets.matrices.layout import MATRICES, Layout
from jaxroute.io.spreadsheets.matrices.long_form import legs_in, long_layout
from jaxroute.io.spreadsheets.matrices.square import square_layout
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.values import is_blank, is_number, read_cell
from jaxroute.model.values.fields import Floats, Unreadable, shown

__all__ = ["MATRICES", "Matrix", "also_gives", "is_triangle", "matrix_of", "profile_role"]

_EVERYDAY_WORDS = {"mile", "metre", "meter", "minute", "second", "hour", "clock", "std"}  # as in Mile End


class Matrix(NamedTuple):
    values: Floats  # in the model's unit
    unit: str | None  # as it was named


def profile_role(name: str) -> str | None:
    """`distance.lorry`, for a sheet such as `Distances.lorry`, which has a profile's matrix."""
    kind, _, profile = name.partition(".")
    kind = kind.strip().lower().removesuffix("s")
    return f"{kind}.{profile.strip()}" if kind in MATRICES and profile.strip() else None


def matrix_of(grid: Grid, ids: Sequence[str], role: str, namesakes: Mapping[str, str]) -> Matrix:
    """In the order of `ids`. `namesakes` are further visits to a site, which need no row of their own."""
    labels = {cell for _, cells in grid.rows for cell in cells[:2]} if namesakes else set()
    sites = [name if name in labels else namesakes.get(name, name) for name in ids]
    places = {name: place for place, name in enumerate(dict.fromkeys(sites))}
    with located(grid.name):
        if len(places) < len(ids):
            with suppress(InputError):
                with held_back() as findings:
                    values, unit = _read(grid, list(places), role)
                announce(findings)
                rows = [places[name] for name in sites]
                return Matrix(values[np.ix_(rows, rows)], unit)
        return _read(grid, ids, role)


def also_gives(grid: Grid, ids: Sequence[str], role: str) -> bool:
    """A list of legs may have a column for each matrix."""
    with held_back():
        legs = legs_in(_respelt(grid, ids), ids)
    return legs is not None and len(legs.values) > 1 and len(legs.columns_of(role)) == 1


def _read(grid: Grid, ids: Sequence[str], role: str) -> Matrix:
    grid = _respelt(grid, ids)
    legs = legs_in(grid, ids)
    layout = long_layout(grid, legs, ids, role) if legs else square_layout(grid, ids)
    unit = _unit(grid, [cell for cell in layout.captions if isinstance(cell, str) and cell not in ids], role)
    values = _values(layout, MATRICES[role], unit, grid.usual_mark)
    if not grid.is_exact and is_triangle(values[np.ix_(layout.order, layout.order)]):
        note("has only one triangle, so each leg is taken to be the same the other way")
        values = _mirrored(values, layout)
    return Matrix(values, unit)


def _is_given(values: Floats) -> Any:
    return np.isfinite(values) & (values > 0)


def _mirrored(values: Floats, layout: Layout) -> Floats:
    """Within the half that is filled, a blank still means no road, and a 0 the same place."""
    rank = np.argsort(layout.order)
    is_above = rank[:, None] < rank
    is_filled = is_above if _is_given(values[is_above]).any() else is_above.T
    return np.where(is_filled, values, values.T)


def is_triangle(values: Floats) -> bool:
    """Whether one side of the diagonal has nothing but blanks and zeros. Of two sites, the way back may be free."""
    given = _is_given(values)
    return bool(np.triu(given, 1).any() != np.tril(given, -1).any() and (len(values) > 2 or np.isinf(values).any()))


def _unit(grid: Grid, captions: list[str], role: str) -> str | None:
    """The one that the corner, a title, or the name of the sheet or file gives."""
    measure, name = MATRICES[role], re.sub(r"\.\w+$", "", re.split(r"[/\\]|, sheet", grid.name)[-1])
    named = [unit for text in (*captions, name) if (unit := _unit_in(text, measure))]
    if len({measure.factors[unit] for unit in named}) > 1:
        raise InputError(f"names both {named[0]} and {named[-1]} as its unit; keep one")
    return named[0] if named else None


def _unit_in(text: str, measure: units.Measure) -> str | None:
    """In brackets, any unit counts. Elsewhere a single letter must come last, and an everyday word alone."""
    brackets = (units.split_bracket(part, measure)[1] for part in re.findall(r"[(\[][^()\[\]]*[)\]]", text))
    words = units.words_of(text)
    plain = [word for word in words if word not in _EVERYDAY_WORDS or len(words) == 1]
    loose = (word for word in plain if word in measure.factors and (len(word) > 1 or word == words[-1]))
    return next(filter(None, brackets), None) or next(loose, None)


def _values(layout: Layout, measure: units.Measure, unit: str | None, usual_mark: str | None) -> Floats:
    numerals = Numerals((cell for cells in layout.cells for cell in cells), usual_mark)
    known: dict[Any, float] = {None: math.inf}
    values, problems = np.zeros((len(layout.cells), len(layout.cells))), []
    for row, cells in enumerate(layout.cells):
        for column, cell in enumerate(cells):
            if cell not in known and column != row:
                try:
                    known[cell] = _length(cell, read_cell(cell, measure, unit, numerals))
                except ValueError as error:
                    problems.append(f"cell {layout.name_of(row, column)}: {error}")
        values[row] = [known.get(cell, 0) for cell in cells]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    np.fill_diagonal(values, 0)
    return values


def _length(cell: Any, value: Any) -> float:
    if isinstance(value, Unreadable):
        raise ValueError(value.reason)
    if is_blank(cell) or str(cell).lower() in ("inf", "nan"):
        return math.inf
    if not is_number(value) or value < 0:
        raise ValueError(f"{shown(cell)} is not a length; write 0 or more, or leave it empty for no road")
    return value


def _respelt(grid: Grid, ids: Sequence[str]) -> Grid:
    """With the ids in place of labels that differ from them only in their capitals."""
    spelt, known = {name.casefold(): name for name in ids}, set(ids)
    texts = {cell for _, cells in grid.rows for cell in cells if isinstance(cell, str)} - known
    changes = {text: spelt[text.casefold()] for text in texts if text.casefold() in spelt}
    if not changes or len(spelt) < len(ids):
        return grid
    note(f"the label {min(changes)!r} is taken for {changes[min(changes)]!r}, and likewise for any other capitals")
    return replace(grid, rows=[(number, [changes.get(cell, cell) for cell in cells]) for number, cells in grid.rows])
