"""Several rows for one site: an order book lists orders, and a plan visits customers."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from jaxroute.errors import abridged, note
from jaxroute.io.tables.cells.values import as_text, is_number
from jaxroute.io.tables.columns.headers import Basis
from jaxroute.io.tables.columns.table import Table
from jaxroute.model.records import DEMAND_BOUNDS, SPACE_FIELDS, Vehicle
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.model.values.validation import SourcedRow

_AMOUNTS = {"customers": "demand", "suppliers": "supply"}
PLACE = ("x", "y", "lat", "lon")
_ONE_VISIT = (*PLACE, "elevation", "earliest", "latest", "dock", "release", "supplier", "vehicle", "closed")


def by_site(table: Table, rows: list[SourcedRow], vehicles: Any) -> list[SourcedRow]:
    """Rows with the same name, place and window become one, if a vehicle can carry them. Others are numbered."""
    column = table.column_of("id")
    has_amounts = table.kind == "customers" or (table.kind == "suppliers" and not table.is_consigned)
    if not has_amounts or column is None or column.meaning is None:
        return rows
    field, vans = _AMOUNTS[table.kind], _vans(vehicles) if table.kind == "customers" else []
    may_rename = table.kind == "customers" and column.meaning.basis != Basis.OWN_NAME
    taken = {as_text(row.get("id")) for row in rows}
    namesakes: dict[str, list[SourcedRow]] = {}
    sites, added, renamed, too_large = [], [], list[str](), list[str]()
    for row in rows:
        name = row.get("id")
        earlier = namesakes.setdefault(as_text(name), []) if isinstance(name, str) or is_number(name) else []
        twins = [other for other in earlier if _is_one_visit(row, other, field)]
        if twin := next((twin for twin in twins if not vans or any(_carries(van, twin, row) for van in vans)), None):
            _add(twin, row, field)
            added.append(as_text(twin["id"]))
            continue
        if twins or (earlier and may_rename):
            options = (f"{as_text(name)} ({number})" for number in range(len(earlier) + 1, 2 * len(rows) + 2))
            row["id"] = next(option for option in options if option not in taken)
            row.namesake = as_text(name) if all(row.get(key) == earlier[0].get(key) for key in PLACE) else None
            taken.add(row["id"])
            (too_large if twins else renamed).append(row["id"])
        earlier.append(row)
        sites.append(row)
    for names, words in (
        (added, "the rows for %s are added up and served in one visit"),
        (renamed, "a name that comes again with another place, window or vehicle is numbered: %s"),
        (too_large, "rows for one place that together fit no vehicle stay apart, as visits of their own: %s"),
    ):
        if names:
            note(f"{table.grid.name}: {words % _listed(names)}")
    return sites


def _vans(vehicles: Any) -> list[Vehicle]:
    """None if a row is wrong, which the schema will say."""
    with suppress(ValidationError, TypeError):
        fleet = [Vehicle.model_validate(dict(row) if isinstance(row, Mapping) else row) for row in vehicles]
        return [vehicle for vehicle in fleet if vehicle.has_role("delivery") and vehicle.count != 0]
    return []


def _carries(van: Vehicle, *orders: SourcedRow) -> bool:
    def total(amounts: Sequence[float]) -> float:
        return math.fsum(amounts) - TOLERANCE

    return (
        total([order.get("demand_high", math.fsum(order["demand"].values())) for order in orders]) <= van.capacity
        and total([order.get("collect", 0) for order in orders]) <= van.capacity
        and all(
            total([order.get(field, {}).get(kind, 0) for order in orders]) <= room
            for field in SPACE_FIELDS
            for kind, room in van.space.items()
        )
        and orders[0].get("vehicle") in (None, van.id)
        and all(as_text(skill) in van.skills for order in orders for skill in order.get("skills", ()))
    )


def _is_one_visit(row: SourcedRow, other: SourcedRow, field: str) -> bool:
    """A row with a bad figure stays apart, so that the error names its cell."""
    is_sound = all(is_number(figure) and figure >= 0 for part in (row, other) for figure in _figures(part, field))
    return (
        is_sound
        and ("skip_cost" in row) == ("skip_cost" in other)
        and all(row.get(name) == other.get(name) for name in _ONE_VISIT)
    )


def _figures(row: SourcedRow, field: str) -> list[Any]:
    by_name = (row.get(name, {}) for name in (field, *SPACE_FIELDS))
    amounts = [amount for own in by_name for amount in (own.values() if isinstance(own, dict) else [None])]
    return [*amounts, *(row.get(name, 0) for name in ("service", "setup", "skip_cost", "collect", *DEMAND_BOUNDS))]


def _add(site: SourcedRow, row: SourcedRow, field: str) -> None:
    for name in (name for name in DEMAND_BOUNDS if name in site or name in row):
        site[name] = round(sum(own.get(name, math.fsum(own[field].values())) for own in (site, row)), 12)
    for name in (name for name in (field, *SPACE_FIELDS) if name in row):
        totals = site.setdefault(name, {})
        totals |= {kind: round(float(totals.get(kind, 0)) + float(amount), 12) for kind, amount in row[name].items()}
    for name in (name for name in ("skip_cost", "collect") if name in row):
        site[name] = round(site.get(name, 0) + row[name], 12)
    if "skills" in row:
        site["skills"] = [*site.get("skills", ()), *row["skills"]]
    for name in (name for name in ("service", "setup") if name in row):
        site[name] = max(row[name], site.get(name, 0))
    add_notes(site, row.get("notes", {}))


def add_notes(site: SourcedRow, more: Mapping[str, str]) -> None:
    """Each text once."""
    for name, text in more.items():
        notes: dict[str, Any] = site.setdefault("notes", {})
        if f"; {text}; " not in f"; {notes.get(name)}; ":
            notes[name] = f"{notes[name]}; {text}" if name in notes else text


def _listed(names: list[str]) -> str:
    return abridged([repr(name) for name in dict.fromkeys(names)])
