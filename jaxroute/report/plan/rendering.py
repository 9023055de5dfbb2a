"""A plan in the format that a file name asks for."""

import json

from jaxroute.errors import InputError
from jaxroute.io.plan_workbook.record import RECORD, WRITTEN_ON, record_rows
from jaxroute.io.spreadsheets.csv_writing import csv_text
from jaxroute.io.spreadsheets.workbook_writing import workbook_bytes
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.report.figures import image_bytes
from jaxroute.report.plan.forms import forms_of
from jaxroute.report.plan.geojson import feature_collection, require_positions
from jaxroute.report.plan.page import Story, plan_page
from jaxroute.report.plan.route_map import route_map
from jaxroute.report.plan.sheets import plan_sheets, route_rows
from jaxroute.report.plan.sketch import Lines, sketch_of

SUFFIXES = (".html", ".xlsx", ".csv", ".geojson", ".png", ".svg", ".pdf")


def require_renderable(instance: Instance, suffix: str, has_roads: bool = False) -> None:
    if suffix not in SUFFIXES:
        raise InputError(f"has no known ending; use one of {', '.join(SUFFIXES)}")
    if suffix == ".geojson":
        require_positions(instance)
    if has_roads and suffix in (".xlsx", ".csv"):
        raise InputError("has no map to draw roads on; leave osrm out, or choose .html, .geojson or a picture")


def rendered(instance: Instance, verdict: Verdict, suffix: str, lines: Lines | None, story: Story) -> bytes:
    """For a `suffix` that `require_renderable` has passed."""
    match suffix:
        case ".html":
            return plan_page(sketch_of(instance, lines), verdict, story).encode()
        case ".xlsx":
            return _workbook(instance, verdict)
        case ".csv":
            return csv_text(route_rows(instance, verdict)).encode("utf-8-sig")  # Excel needs the mark to see UTF-8
        case ".geojson":
            return json.dumps(feature_collection(instance, verdict, lines or {}), ensure_ascii=False).encode()
    return image_bytes(route_map(sketch_of(instance, lines), verdict), suffix[1:])


def _workbook(instance: Instance, verdict: Verdict) -> bytes:
    tabs = forms_of(instance, verdict)
    sheets = {name: list(rows) for name, rows in plan_sheets(instance, verdict).items()}
    sheets |= {name: rows for name, (rows, _) in tabs.items()}
    sheets[RECORD] = record_rows(instance, verdict, sheets)
    return workbook_bytes(sheets, {name: form for name, (_, form) in tabs.items()}, hidden=(RECORD, WRITTEN_ON))
