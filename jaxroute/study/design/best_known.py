"""The best known cost of each of a study's instances."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from jaxroute.errors import InputError, abridged, located, warn
from jaxroute.io.files import read_bytes
from jaxroute.io.spreadsheets.csv_reading import csv_grid
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import require_type, shown, to_number

_COLUMNS = "instance", "cost"


def best_known_of(
    given: Any, folder: Path, sources: Sequence[Any], instances: Sequence[Instance], labels: Sequence[str]
) -> tuple[float | None, ...]:
    """`given` is a CSV file, or a table of costs. A row names an instance as the study does, or by its file or name."""
    require_type("best_known", given, str | os.PathLike | Mapping, "a CSV file with the columns instance and cost")
    with located("best_known" if isinstance(given, Mapping) else f"best_known: {given}"):
        rows = [(shown(name), str(name), cost) for name, cost in given.items()] if isinstance(given, Mapping) else None
        costs = _costs(list(_rows_in(folder / given)) if rows is None else rows)
        found = [_cost_for(costs, *each) for each in zip(labels, sources, instances)]
        if missing := [label for label, cost in zip(labels, found) if cost is None]:
            warn(f"has no cost for {abridged(missing)}, whose gaps stay empty; add a row with that name")
        is_changed = [any(path != "network.round" for path, _ in instance._changes) for instance in instances]
        if changed := [label for label, cost, is_so in zip(labels, found, is_changed) if cost and is_so]:
            warn(f"doesn't hold for {abridged(changed)} as changed, whose gaps stay empty; run it unchanged for those")
    return tuple(None if is_so else cost for cost, is_so in zip(found, is_changed))


def _rows_in(path: Path) -> Iterator[tuple[str, str, Any]]:
    """Each with the words for its place."""
    grid = csv_grid(read_bytes(path), path.name)
    for start, (_, cells) in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        headers = [str(cell).lower() for cell in cells]
        if all(headers.count(name) == 1 for name in _COLUMNS):
            lines = [(line[0], grid.filled(line, len(headers))) for line in grid.rows[start + 1 :]]
            break
    else:
        raise InputError("has no header with the columns instance and cost, once each; add one")
    name_at, cost_at = (headers.index(name) for name in _COLUMNS)
    numerals = Numerals((cells[cost_at] for _, cells in lines), grid.usual_mark)
    for number, cells in lines:
        if any(cell is not None for cell in cells[len(headers) :]):
            raise InputError(f"line {number}: has more cells than the header; write its cost without a comma")
        if cells[name_at] is None:
            raise InputError(f"line {number}, instance: is empty; name one, or remove the line")
        if cells[cost_at] is not None:
            yield f"line {number} ({shown(cells[name_at])})", cells[name_at], numerals.read(cells[cost_at])


def _costs(rows: Sequence[tuple[str, str, Any]]) -> dict[str, float]:
    costs, problems = dict[str, float](), []
    for where, name, value in rows:
        try:
            if (cost := to_number(value)) <= 0:
                raise ValueError(f"is {cost:g}; write more than 0")
            if costs.setdefault(name, cost) != cost:
                raise ValueError(f"is {cost:g}, and {costs[name]:g} in an earlier row; keep one")
        except ValueError as error:
            problems.append(f"{where}, cost: {error}")
    if problems:
        raise InputError(*problems)
    return costs


def _cost_for(costs: Mapping[str, float], label: str, source: Any, instance: Instance) -> float | None:
    file = PurePath(instance.name if isinstance(source, Instance) else str(source))
    names = [file.as_posix(), label, instance.name, file.name, file.stem]
    return next((costs[name] for name in names if name in costs), None)
