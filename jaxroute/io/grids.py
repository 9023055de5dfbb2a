"""CSV files and workbook sheets as grids of cells. All that follows is the same for both."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass
from typing import Any

from jaxroute import limits
from jaxroute.errors import InputError
from jaxroute.io.text import decode
from jaxroute.model.fields import Unreadable

_DELIMITERS = ",;\t|"
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: list[tuple[int, list[Any]]]  # those that aren't empty, with their numbers; an empty cell is None
    usual_mark: str | None  # see `Numerals`
    is_csv: bool = False  # so numbers and text look alike


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet shows it: row 5, column 27 is AB5."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row}"


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old .xls workbook, or has a password; save it as a plain .xlsx")
    return content.startswith(b"PK\x03\x04")


def csv_grid(content: bytes, name: str) -> Grid:
    text = decode(content)
    hint = re.match(r'"?sep=(.)"?[ ]*\n', text)  # Excel's own way to name the delimiter
    delimiter = hint[1] if hint and hint[1] in _DELIMITERS else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [_tidy(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None
    # Semicolons are what Excel writes where the comma is the decimal mark, so there 1.234 is unclear.
    return Grid(
        name,
        [row for row in rows[bool(hint) :] if _has_content(row[1])],
        None if delimiter == ";" else ".",
        is_csv=True,
    )


def workbook_grids(content: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    try:
        errors = _inspect(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets: dict[str, Any] = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise InputError("is not a readable .xlsx workbook; open it in a spreadsheet and save it again") from None
    grids = {}
    for name, cells in sheets.items():
        for row, column, reason in errors.get(name, ()):
            cells += [[] for _ in range(row + 1 - len(cells))]
            cells[row] += [""] * (column + 1 - len(cells[row]))
            cells[row][column] = Unreadable(reason)
        rows = [(number, [_tidy(cell) for cell in row]) for number, row in enumerate(cells, 1)]
        grids[name] = Grid(f"sheet {name!r}", [row for row in rows if _has_content(row[1])], ".")
    return grids


def _inspect(content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Refuse a workbook that is too large, and find the cells that the reader would pass off as empty."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.refuse_beyond(
            limits.MOST_UNPACKED_BYTES, unpacked, "unpacked bytes", "keep a large matrix in a CSV file"
        )
        return {name: _broken_cells(archive.read(part)) for name, part in _sheet_parts(archive).items()}


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    from xml.etree.ElementTree import fromstring

    links = {link.get("Id"): link.attrib["Target"] for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
    parts = {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = links[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def _broken_cells(xml: bytes) -> list[tuple[int, int, str]]:
    def column_of(letters: bytes) -> int:
        return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1

    # The reader fills the whole rectangle, so one cell in a far corner would take all memory.
    width = 1 + max(map(column_of, set(re.findall(rb'c [^>]*?\br="([A-Z]{1,3})\d+"[^>]*(?<!/)>', xml))), default=0)
    height = max(map(int, set(re.findall(rb'c [^>]*?\br="[A-Z]{1,3}(\d+)"[^>]*(?<!/)>', xml))), default=0)
    limits.refuse_beyond(_MOST_CELLS, width * height, "cells in one sheet", "delete stray cells far from the table")
    patterns = {
        rb'<c r="([A-Z]{1,3})(\d+)"[^>]*\bt="e"': "holds an error such as #N/A; mend its formula",
        rb'<c r="([A-Z]{1,3})(\d+)"[^>]*(?<!t="str")><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>': (
            "holds a formula that was never calculated; open the workbook in a spreadsheet and save it"
        ),
    }
    return [
        (int(row) - 1, column_of(letters), reason)
        for pattern, reason in patterns.items()
        for letters, row in re.findall(pattern, xml)
    ]


def _delimiter(text: str) -> str:
    """The one that cuts the most lines into the same number of cells. Decimal commas never cut a header."""
    lines = [line for line in text[:200_000].split("\n")[:50] if line.strip()]

    def fit(delimiter: str) -> tuple[int, bool]:
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines)
        return max((times for count, times in counts.items() if count), default=0), delimiter != ","

    return max(_DELIMITERS, key=fit) if any(fit(delimiter)[0] for delimiter in _DELIMITERS) else ","


def _tidy(cell: Any) -> Any:
    return (cell.strip().strip("\u200b") or None) if isinstance(cell, str) else cell


def _has_content(cells: list[Any]) -> bool:
    return any(cell is not None for cell in cells)
