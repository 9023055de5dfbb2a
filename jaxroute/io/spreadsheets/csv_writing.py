"""CSV that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from jaxroute.io.text import without_controls


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()


def _as_text(cell: str) -> str:
    """A leading apostrophe is how spreadsheets mark what must not be run as a formula."""
    cell = without_controls(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")) else cell


def encoding_for(texts: Iterable[str]) -> str:
    """Excel needs a mark to see UTF-8. ASCII goes without, as many programs take it for part of the first header."""
    return "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
