"""A plan in the format that a file name asks for."""

import json
from collections.abc import Sequence
from typing import Any

from jaxroute.errors import InputError
from jaxroute.io.spreadsheets.csv_writing import csv_text
from jaxroute.io.spreadsheets.workbook_writing import workbook_bytes
from jaxroute.model.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.report.figures import image_bytes
from jaxroute.report.geojson import feature_collection, require_positions
from jaxroute.report.plan_page import plan_page
from jaxroute.report.plots import plot_map
from jaxroute.report.sheets import plan_sheets, route_rows

SUFFIXES = (".html", ".xlsx", ".csv", ".geojson", ".png", ".svg", ".pdf")


def require_renderable(instance: Instance, suffix: str) -> None:
    if suffix not in SUFFIXES:
        raise InputError(f"has no known ending; use one of {', '.join(SUFFIXES)}")
    if suffix == ".geojson":
        require_positions(instance)


def rendered(
    instance: Instance,
    plan: Plan,
    suffix: str,
    history: Sequence[Any] = (),
    runs: Sequence[Any] = (),
    changes: Sequence[str] | None = None,
) -> bytes:
    require_renderable(instance, suffix)
    verdict = check(instance, plan)
    match suffix:
        case ".html":
            return plan_page(instance, verdict, history, runs, changes).encode()
        case ".xlsx":
            return workbook_bytes(plan_sheets(instance, verdict))
        case ".csv":
            return csv_text(route_rows(instance, verdict)).encode("utf-8-sig")  # Excel needs the mark to see UTF-8
        case ".geojson":
            return json.dumps(feature_collection(instance, verdict), ensure_ascii=False).encode()
    return image_bytes(plot_map(instance, plan), suffix[1:])
