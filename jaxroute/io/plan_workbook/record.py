"""A hidden sheet with the plan as it was written. It has the exact numbers, and tells an edit from what was there."""

import base64
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxroute.errors import InputError, located
from jaxroute.io.documents import require_format
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.origin import made_for
from jaxroute.model.plan import Plan

RECORD, WRITTEN_ON = "as written", "written on"  # that sheet; and a hidden column of the stops, with each row's route
READ_SHEETS = "stops", "trunks"
_FORMAT = "jaxroute-plan-workbook/1"
_CELL_LETTERS = 30_000


class Record(NamedTuple):
    plan: Plan
    departures: Sequence[float] = ()  # of `routes_of` it, also where it leaves them open
    docks: Sequence[str] = ()
    checksums: Mapping[str, int] = {}  # of the sheets that are only for reading


def checksum_of(rows: Iterable[Sequence[Any]]) -> int:
    """Of what a spreadsheet keeps when it saves them. Marks are left out, as a route may be locked on any sheet."""
    words, marks = [], list[int]()
    for number, cells in enumerate(rows):
        marks += [] if number else [column for column, cell in enumerate(cells) if cell == "locked"]
        for cell in (cell for column, cell in enumerate(cells) if column not in marks):
            words.append(f"{cell + 0.0:.6g}" if isinstance(cell, int | float) else str(cell or ""))
    return zlib.crc32("".join(filter(str.isalnum, "".join(words))).encode())


def record_rows(instance: Instance, verdict: Verdict, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> list[Any]:
    """In base 64, which no spreadsheet alters."""
    assert verdict.plan is not None
    plan: dict[str, Any] = verdict.plan.to_dict() | {"made_for": made_for(instance)}
    for route, trip in zip(plan["deliveries"], verdict.deliveries):
        route["load"] = trip.load
    data = {
        "plan": plan,
        "departures": [trip.depart for trip in (*verdict.pickups, *verdict.deliveries)],
        "docks": list(instance.index.docks),
        "checksums": {name: checksum_of(rows) for name, rows in sheets.items() if name not in READ_SHEETS},
    }
    text = base64.b64encode(json.dumps(data).encode()).decode()
    return [[_FORMAT], *([text[start : start + _CELL_LETTERS]] for start in range(0, len(text), _CELL_LETTERS))]


def record_in(grid: Grid) -> Record:
    heading, *parts = [str(cells[0]) for _, cells in grid.rows] or [""]
    with located(grid.name):
        if heading.startswith(_FORMAT[:-1]):
            require_format({"format": heading}, _FORMAT)
        try:
            data = json.loads(base64.b64decode("".join(parts), validate=True))
            plan, departures = Plan(**data["plan"]), [float(own) for own in data["departures"]]
            if len(departures) == len(plan.pickups) + len(plan.deliveries):
                return Record(plan, departures, [str(own) for own in data["docks"]], dict(data["checksums"]))
        except (ValueError, TypeError, KeyError, RecursionError, InputError):
            pass
        raise InputError("is damaged; delete that hidden sheet, and the departures are chosen afresh")
