"""Several rows for one site: an order book lists orders, and a plan visits customers."""

from typing import Any

from jaxroute.errors import abridged, note
from jaxroute.io.tables.cells.values import as_text, is_number
from jaxroute.io.tables.columns.headers import Basis
from jaxroute.io.tables.columns.table import Table
from jaxroute.model.values.validation import SourcedRow

_AMOUNTS = {"customers": "demand", "suppliers": "supply"}
_ONE_VISIT = ("x", "y", "lat", "lon", "elevation", "earliest", "latest", "dock", "release")


def by_site(table: Table, rows: list[SourcedRow]) -> list[SourcedRow]:
    """Rows with the same name, place and window become one. Other customers of one name are numbered."""
    column = table.column_of("id")
    if table.kind not in _AMOUNTS or column is None or column.meaning is None:
        return rows
    field, may_rename = _AMOUNTS[table.kind], table.kind == "customers" and column.meaning.basis != Basis.OWN_NAME
    taken = {as_text(row.get("id")) for row in rows}
    namesakes: dict[str, list[SourcedRow]] = {}
    sites, added, renamed = [], [], []
    for row in rows:
        name = row.get("id")
        earlier = namesakes.setdefault(as_text(name), []) if isinstance(name, str) or is_number(name) else []
        if twin := next((other for other in earlier if _is_one_visit(row, other, field)), None):
            _add(twin, row, field)
            added.append(as_text(twin["id"]))
            continue
        if earlier and may_rename:
            options = (f"{as_text(name)} ({number})" for number in range(len(earlier) + 1, 2 * len(rows) + 2))
            row["id"] = next(option for option in options if option not in taken)
            taken.add(row["id"])
            renamed.append(row["id"])
        earlier.append(row)
        sites.append(row)
    if added:
        note(f"{table.grid.name}: the rows for {_listed(added)} are added up and served in one visit")
    if renamed:
        note(f"{table.grid.name}: a name that comes again with another place or window is numbered: {_listed(renamed)}")
    return sites


def _is_one_visit(row: SourcedRow, other: SourcedRow, field: str) -> bool:
    """A row with a bad figure stays apart, so that the error names its cell."""
    is_sound = all(is_number(figure) and figure >= 0 for part in (row, other) for figure in _figures(part, field))
    return (
        is_sound
        and ("skip_cost" in row) == ("skip_cost" in other)
        and all(row.get(name) == other.get(name) for name in _ONE_VISIT)
    )


def _figures(row: SourcedRow, field: str) -> list[Any]:
    space = row.get("space", {})
    amounts = [*row[field].values(), *(space.values() if isinstance(space, dict) else [None])]
    return [*amounts, row.get("service", 0), row.get("skip_cost", 0)]


def _add(site: SourcedRow, row: SourcedRow, field: str) -> None:
    for name in (name for name in (field, "space") if name in row):
        totals = site.setdefault(name, {})
        totals |= {kind: round(float(totals.get(kind, 0)) + float(amount), 12) for kind, amount in row[name].items()}
    if "skip_cost" in row:
        site["skip_cost"] += row["skip_cost"]
    if "skills" in row:
        site["skills"] = f"{as_text(site.get('skills', ''))},{as_text(row['skills'])}"
    if "service" in row:
        site["service"] = max(row["service"], site.get("service", 0))
    for name, text in row.get("notes", {}).items():
        notes: dict[str, Any] = site.setdefault("notes", {})
        if f"; {text}; " not in f"; {notes.get(name)}; ":
            notes[name] = f"{notes[name]}; {text}" if name in notes else text


def _listed(names: list[str]) -> str:
    return abridged([repr(name) for name in dict.fromkeys(names)])
