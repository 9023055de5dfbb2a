"""An instance as an .xlsx workbook: a sheet for each table and matrix, and one of settings."""

import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from jaxroute import limits
from jaxroute.errors import InputError
from jaxroute.io.spreadsheets.matrices import MATRICES
from jaxroute.io.tables.cells.units import MASS, split_bracket
from jaxroute.io.tables.columns.accounting import NOTES_PREFIX
from jaxroute.model.instance import Instance
from jaxroute.model.records import AMOUNT_FIELDS, GROUPS, MOMENTS, NETWORK_TABLES, SPACE_FIELDS, TABLES
from jaxroute.model.values.clock import DAY
from jaxroute.model.values.fields import DEFAULT_COMMODITY
from jaxroute.model.values.periods import break_text, period_text

_NOTES = {
    "costs.fuel_price": "per litre",
    "costs.early": "per minute; if empty, 0.5 with soft windows and else 0",
    "costs.late": "per minute",
    "costs.skip": "for leaving a customer out; if empty, all must be served",
    "costs.shortage": "per tonne that a route runs short on a simulated day",
    "handling.forklift_capacity": "tonnes; if empty, unlimited",
    "physics.fuel_energy": "kWh per litre",
    "rules.joint_delivery": "may a van end at another dock?",
    "rules.windows": "soft, soft_wait or hard",
    "rules.delivery_start": "opening or after_pickup",
    "rules.credibility": "with which the loads suffice for fuzzy demands, from 0 to 1",
    "network.detour": "road km for each km in a straight line",
    "network.round": "none, round or dimacs",
    "uncertainty.travel": "the standard deviation of a leg's time, as a share of it, such as 0.2",
    "uncertainty.day": "likewise, of a whole day's driving",
    "uncertainty.service": "likewise, of a service",
}
_LONGEST_TEXT, _SHEET_NAME = 32_767, re.compile(r"[^\[\]:*?/\\'\x00-\x1f]{1,31}")
_A4, _MARGIN = 9, 0.5  # Excel's number for that paper; inches
_LINE_HEIGHT = 15  # points
_BYTES_A_CELL = 25  # the least that a number takes in a sheet's XML

Sheet = Iterable[Sequence[Any]]


class Form(NamedTuple):
    """A sheet to be printed and written on: ruled, and a page wide. It has a title above its header."""

    widths: Sequence[int]  # of its columns, in letters
    row_height: int | None = None  # the least, in points
    new_pages: Sequence[int] = ()  # the rows that begin one, from 0


def workbook_bytes(
    sheets: Mapping[str, Sheet], forms: Mapping[str, Form] | None = None, hidden: Collection[str] = ()
) -> bytes:
    """The first row of each sheet is its header. Text stays text: nothing becomes a formula or a link.

    `hidden` has names of sheets, and headers of columns.
    """
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        hours = book.add_format({"num_format": "[h]:mm"})
        for name, rows in sheets.items():
            sheet, unseen = book.add_worksheet(name), []
            if forms and name in forms:
                _write_form(book, sheet, rows, forms[name])
                continue
            for number, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    unseen += [column] * (not number and cell in hidden)
                    if isinstance(cell, str):
                        _write_text(sheet, number, column, cell, text if number else bold)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(number, column, cell)
                    elif isinstance(cell, timedelta):
                        sheet.write_number(number, column, _Exact(cell / timedelta(days=1)), hours)
                    elif cell is not None and cell != math.inf:
                        sheet.write_number(number, column, _Exact(cell))
            sheet.freeze_panes(1, 0)
            if name.partition(".")[0] not in MATRICES:
                sheet.autofit()
                sheet.set_landscape()
                _print_a_page_wide(sheet, last_header_row=0)
            for column in unseen:
                sheet.set_column(column, column, None, None, {"hidden": True})
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def _write_form(book: Any, sheet: Any, rows: Sheet, form: Form) -> None:
    """A row of one cell runs across the page."""
    ruled = {"border": 1, "border_color": "#999999", "valign": "top", "text_wrap": True, "align": "left"}
    plain, header = book.add_format(ruled), book.add_format(ruled | {"bold": True, "bg_color": "#eeeeee"})
    across = book.add_format({"bold": True, "valign": "bottom"})
    for number, cells in enumerate(rows):
        style = across if len(cells) == 1 else header if number == 1 else plain
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, number, column, cell, style)
            else:
                sheet.write(number, column, cell, style)
        lines = (
            sum(len(line) // width + 1 for line in str(cell).split("\n")) for cell, width in zip(cells, form.widths)
        )
        if number > 1 and form.row_height:
            sheet.set_row(number, max(form.row_height, _LINE_HEIGHT * max(lines) if len(cells) > 1 else 0))
    for column, width in enumerate(form.widths):
        sheet.set_column(column, column, width)
    sheet.freeze_panes(2, 0)
    sheet.set_h_pagebreaks(list(form.new_pages))
    _print_a_page_wide(sheet, last_header_row=1)


def _print_a_page_wide(sheet: Any, last_header_row: int) -> None:
    """No fixed scale will do, as a column's width depends on the fonts at hand."""
    sheet.repeat_rows(0, last_header_row)
    sheet.set_paper(_A4)
    sheet.set_margins(*[_MARGIN] * 4)
    sheet.fit_to_pages(1, 0)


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
        values = {
            f"{group}.{key}": value
            for key, value in getattr(instance, group)
            if key not in (*MATRICES, *NETWORK_TABLES)
        }
        settings += [(path, value, _NOTES.get(path)) for path, value in values.items()]
    sheets: dict[str, Sheet] = {table: _table(instance, table) for table in TABLES}
    periods = (
        (_as_clock(own.starts) if instance.clock else own.starts, own.speed_factor) for own in instance.network.traffic
    )
    sheets["traffic"] = [("starts", "speed_factor"), *periods]
    sheets["settings"] = settings
    ids = [site.id for site in instance.sites]
    for path, matrix in instance.network.matrices.items():
        limits.refuse_beyond(
            limits.MOST_UNPACKED_BYTES // _BYTES_A_CELL, matrix.size, "cells of a matrix", "write .json instead"
        )
        profile, _, kind = path.removeprefix("profiles.").rpartition(".")
        name = f"{kind}.{profile}" if profile else kind
        if not _SHEET_NAME.fullmatch(name) or name.lower() in map(str.lower, sheets):
            raise InputError(f"no sheet can be called {name!r}; give the profile a short, plain name, or write .json")
        sheets[name] = [["from/to", *ids], *([site, *cells] for site, cells in zip(ids, matrix.tolist()))]
    return sheets


def _table(instance: Instance, table: str) -> Sheet:
    rows, columns = getattr(instance, table), dict[str, list[Any]]()
    for field in TABLES[table].model_fields:
        values = [getattr(row, field) for row in rows]
        if field == "supply" and instance.consignments:
            continue
        if field in AMOUNT_FIELDS:
            names = sorted({name for amounts in values for name in amounts}) or [DEFAULT_COMMODITY]
            for name in names:  # a row without any amount gets a 0, as a blank one is doubted
                columns[_amount_header(field, name)] = [
                    amounts.get(name, None if amounts or name != names[0] else 0) for amounts in values
                ]
        elif field in SPACE_FIELDS:
            for kind in sorted({kind for space in values for kind in space}) or ["pallets"]:
                columns[f"{field}.{kind}"] = [space.get(kind) for space in values]
        elif field == "skills":
            columns[field] = [", ".join(skills) or None for skills in values]
        elif field == "closed":
            columns[field] = [
                ", ".join(period_text(*own, as_clock=instance.clock) for own in each) or None for each in values
            ]
        elif field == "breaks":
            columns[field] = [", ".join(break_text(own, instance.clock) for own in each) or None for each in values]
        elif instance.clock and field in MOMENTS[table]:
            columns[field] = [_as_clock(moment) for moment in values]
        elif field not in ("notes", *(("x", "y") if instance.roads.on_globe else ("lat", "lon"))):
            columns[field] = values
    for name in dict.fromkeys(name for row in rows for name in row.notes):
        columns[NOTES_PREFIX + name] = [row.notes.get(name) for row in rows]
    return [list(columns), *map(list, zip(*columns.values()))]


def _amount_header(field: str, commodity: str) -> str:
    """A reader takes one unit from the end of a header, so a name that looks as if it had one gets a second."""
    if commodity == DEFAULT_COMMODITY:
        return field
    return f"{field}.{commodity}" + (" (t)" if split_bracket(commodity, MASS)[1] else "")


def _as_clock(moment: float | None) -> timedelta | float | None:
    """Only where a time cell holds it exactly."""
    is_exact = moment is not None and 0 <= moment <= 7 * DAY and float(moment).is_integer()
    return timedelta(minutes=moment or 0) if is_exact else moment
