"""An instance as an .xlsx workbook: a sheet for each table and matrix, and one of settings."""

import io
import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from jaxroute.errors import InputError, warn
from jaxroute.io.grids import Grid
from jaxroute.model.fields import DEFAULT_COMMODITY
from jaxroute.model.instance import GROUPS, TABLES, Instance
from jaxroute.model.rows import AMOUNT_FIELDS, UNIT, plain

MATRICES = ("distance", "duration")
_SHEET_NAMES = {
    "docks": "dock depots depot cross_docks crossdocks hubs",
    "suppliers": "supplier vendors",
    "customers": "customer clients orders",
    "vehicles": "vehicle fleet vehicle_types",
    "settings": "setting parameters options",
    "distance": "distances distance_matrix network.distance",
    "duration": "durations duration_matrix network.duration travel_times",
}
_NOTES = {
    "costs.fuel_price": "per litre",
    "costs.early": "per minute; if empty, 0.5 with soft windows and else 0",
    "costs.late": "per minute",
    "handling.forklift_capacity": "tonnes; if empty, unlimited",
    "physics.fuel_energy": "kWh per litre",
    "rules.joint_delivery": "may a van end at another dock?",
    "rules.windows": "soft, soft_wait or hard",
    "rules.delivery_start": "opening or after_pickup",
    "network.detour": "road km for each km in a straight line",
    "network.round": "none, round or dimacs",
}
_LONGEST_TEXT = 32_767

Sheet = Iterable[Sequence[Any]]


def sheets_by_role(grids: dict[str, Grid]) -> dict[str, Grid]:
    """Which sheet is which, whatever its case, spacing or usual other name."""
    roles = {word: role for role, words in _SHEET_NAMES.items() for word in (role, *words.split())}
    found: dict[str, Grid] = {}
    for name in sorted(grids, key=lambda name: plain(name) not in _SHEET_NAMES):
        role = roles.get(plain(name))
        if role is not None and role not in found:
            found[role] = grids[name]
        elif grids[name].rows and (close := get_close_matches(plain(name), roles, n=1, cutoff=0.75)):
            warn(f"the sheet {name!r} is ignored; if it should count, make it the only one named {roles[close[0]]}")
    return found


def workbook_bytes(sheets: dict[str, Sheet]) -> bytes:
    """The first row of each sheet is its header. Text stays text: nothing becomes a formula or a link."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        _write_text(sheet, number, column, cell, text if number else bold)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(number, column, cell)
                    elif cell is not None and cell != math.inf:
                        sheet.write_number(number, column, _Exact(cell))
            sheet.freeze_panes(1, 0)
            if name not in MATRICES:
                sheet.autofit()
    return content.getvalue()


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what a float needs to come back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"the text {text[:20]!r}... is too long for a cell; keep it under {_LONGEST_TEXT:,} characters"
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own rich-text markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def instance_sheets(instance: Instance) -> dict[str, Sheet]:
    """Every field has its column or row, even if unused, so that the workbook serves as a template."""
    settings: list[Sequence[Any]] = [("path", "value", "note")]
    settings += [(key, getattr(instance, key)) for key in ("format", "name", "comment")]
    for group in GROUPS:
        values = {f"{group}.{key}": value for key, value in getattr(instance, group) if key not in MATRICES}
        settings += [(path, value, _NOTES.get(path)) for path, value in values.items()]
    sheets: dict[str, Sheet] = {table: _table(instance, table) for table in TABLES}
    sheets["settings"] = settings
    ids = [site.id for site in instance.sites]
    for name in MATRICES:
        if (matrix := getattr(instance.network, name)) is not None:
            sheets[name] = [["from/to", *ids], *([site, *cells] for site, cells in zip(ids, matrix.tolist()))]
    return sheets


def _table(instance: Instance, table: str) -> Sheet:
    rows, columns = getattr(instance, table), list[tuple[str, str | None]]()
    for field in TABLES[table].model_fields:
        if field in AMOUNT_FIELDS:
            names = sorted({name for row in rows for name in getattr(row, field)}) or [DEFAULT_COMMODITY]
            columns += [(field, name) for name in names]
        elif field not in (("x", "y") if instance.roads.on_globe else ("lat", "lon")):
            columns.append((field, None))
    # A reader drops one unit from the end of a header, so a name that looks as if it had one gets a second.
    header = [field if name in (None, DEFAULT_COMMODITY) else f"{field}.{name}" for field, name in columns]
    header = [f"{text} (t)" if UNIT.search(text) else text for text in header]
    return [
        header,
        *([getattr(row, f) if name is None else getattr(row, f).get(name) for f, name in columns] for row in rows),
    ]
