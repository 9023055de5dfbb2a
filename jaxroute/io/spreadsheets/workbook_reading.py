"""The sheets of an .xlsx workbook as grids."""

import io
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree.ElementTree import fromstring
from xml.parsers.expat import ParserCreate

from jaxroute import limits
from jaxroute.errors import InputError, located
from jaxroute.io.spreadsheets.csv_reading import filled_lines
from jaxroute.io.tables.cells.grid import HIDDEN, STRUCK, Grid, Line, Merge, cell_name
from jaxroute.model.values.fields import Unreadable

_ERROR = "holds an error such as #N/A; mend its formula"
_UNCALCULATED = "holds a formula that was never calculated; open the workbook in a spreadsheet, recalculate and save it"
_MOST_MERGED_CELLS = 1_000_000
_MOST_SPARSE_CELLS, _SPARSE = 1_000_000, 100  # in a sheet that has only one cell in so many filled
_YES = ("1", "true")

Place = tuple[int, int]  # a row's number, from 1, and a column, from 0


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old .xls workbook, or has a password; save it as a plain .xlsx")
    return content.startswith(b"PK\x03\x04")


def workbook_grids(content: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    try:
        surveys = _survey(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets: dict[str, Any] = {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)
            for name in surveys
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise InputError("is not a readable .xlsx workbook; open it in a spreadsheet and save it again") from None
    grids = {}
    for name, cells in sheets.items():
        for (number, column), reason in surveys[name].unknown.items():
            cells += [[] for _ in range(number - len(cells))]
            cells[number - 1] += [""] * (column + 1 - len(cells[number - 1]))
            cells[number - 1][column] = Unreadable(reason)
        width = max(map(len, cells), default=0)
        lines = filled_lines((number, row + [""] * (width - len(row))) for number, row in enumerate(cells, 1))
        merges = _merges(surveys[name].merged, lines, width)
        grids[name] = Grid(f"sheet {name!r}", lines, merges=merges, marked=surveys[name].marked_rows())
    return grids


@dataclass
class _Survey:
    """What the reader doesn't tell: errors, formulas without a value, and rows that are hidden or struck out."""

    is_stale: bool  # the program that wrote the workbook couldn't calculate, and put 0 for every formula
    struck_styles: set[str]
    unknown: dict[Place, str] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    _hidden: set[int] = field(default_factory=set)
    _filled: Counter[int] = field(default_factory=Counter)  # cells, by row
    _struck: Counter[int] = field(default_factory=Counter)
    _lowest: Place = (0, -1)
    _rightmost: Place = (0, -1)
    _style: str | None = None
    _place: Place = (0, -1)
    _kind: str | None = None
    _has_formula: bool = False
    _value: str | None = None
    _is_in_value: bool = False

    def read(self, sheet: IO[bytes]) -> None:
        parser = ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(sheet)
        # The reader fills the whole rectangle, so one cell in a far corner would take all memory.
        height, width, filled = self._lowest[0], self._rightmost[1] + 1, self._filled
        if height * width > max(_MOST_SPARSE_CELLS, _SPARSE * filled.total()):
            stray = self._lowest if height / len(filled) > width * len(filled) / filled.total() else self._rightmost
            raise InputError(
                f"cell {cell_name(*stray)} lies far from the table; delete it, and any stray cells near it"
            )
        limits.refuse_beyond(limits.MOST_CELLS, width * height, "cells in one sheet")

    def marked_rows(self) -> dict[str, frozenset[int]]:
        """One cell that is struck out is a correction. Half of them are the row."""
        struck = frozenset(row for row, count in self._struck.items() if 2 * count >= self._filled[row])
        return {HIDDEN: frozenset(self._hidden), STRUCK: struck}

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(" ")[2]:
            case "row":
                self._place = int(attributes.get("r", self._place[0] + 1)), -1
                if attributes.get("hidden") in _YES or float(attributes.get("ht", 1)) == 0:
                    self._hidden.add(self._place[0])
            case "c":
                self._place = _place(attributes["r"]) if "r" in attributes else (self._place[0], self._place[1] + 1)
                self._kind, self._has_formula, self._value = attributes.get("t"), False, None
                self._style = attributes.get("s")
            case "f":
                self._has_formula = True
            case "v" | "is":
                self._value, self._is_in_value = "", True
            case "mergeCell":
                self.merged.append(attributes["ref"])

    def _text(self, text: str) -> None:
        if self._is_in_value:
            self._value = f"{self._value}{text}"

    def _end(self, tag: str) -> None:
        name = tag.rpartition(" ")[2]
        self._is_in_value &= name not in ("v", "is")
        if name != "c" or not (self._has_formula or self._value is not None):
            return
        self._lowest = max(self._lowest, self._place)
        self._rightmost = self._place if self._place[1] > self._rightmost[1] else self._rightmost
        self._filled[self._place[0]] += 1
        if self._style in self.struck_styles:
            self._struck[self._place[0]] += 1
        is_text = self._kind in ("str", "inlineStr")
        has_no_value = not self._value and (not is_text or (self._value is None and self.is_stale))
        if self._kind == "e":
            self.unknown[self._place] = _ERROR
        elif self._has_formula and (has_no_value or (self.is_stale and self._value == "0")):
            self.unknown[self._place] = _UNCALCULATED


def _survey(content: bytes) -> dict[str, _Survey]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.refuse_beyond(
            limits.MOST_UNPACKED_BYTES, unpacked, "unpacked bytes", "keep a large matrix in a CSV file"
        )
        links = {link.get("Id"): link.attrib for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
        book = fromstring(archive.read("xl/workbook.xml"))
        is_stale = any(calculation.get("fullCalcOnLoad") in _YES for calculation in book.iterfind("{*}calcPr"))
        surveys, struck = {}, _struck_styles(archive)
        for sheet in book.iterfind(".//{*}sheet"):
            link = links[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            if not link.get("Type", "").endswith("chartsheet"):
                survey = surveys[sheet.attrib["name"]] = _Survey(is_stale, struck)
                path = link["Target"][1:] if link["Target"][:1] == "/" else f"xl/{link['Target']}"
                with archive.open(path) as part, located(f"sheet {sheet.attrib['name']!r}"):
                    survey.read(part)
        return surveys


def _struck_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"))
    strikes = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font")]
    fonts = {str(font) for font, strike in enumerate(strikes) if strike is not None and strike.get("val", "1") in _YES}
    return {str(style) for style, form in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if form.get("fontId") in fonts}


def _place(name: str) -> Place:
    letters, column = name.rstrip("0123456789"), 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    if column < 1 or (number := int(name[len(letters) :])) < 1:
        raise ValueError(name)
    return number, column - 1


def _merges(names: list[str], lines: list[Line], width: int) -> dict[Place, Merge]:
    """Only in the rows that hold something: a record may be two rows high."""
    cells, merges = dict(lines), dict[Place, Merge]()
    for name in names:
        try:
            (top, left), (bottom, right) = map(_place, name.split(":"))
        except ValueError:
            continue  # of one cell
        if top in cells and left < width and cells[top][left] is not None:
            merge = Merge(name, cells[top][left], (top, left))
            numbers = [number for number in range(top, min(bottom, lines[-1][0]) + 1) if number in cells]
            merges |= {(number, column): merge for number in numbers for column in range(left, min(right + 1, width))}
            limits.refuse_beyond(_MOST_MERGED_CELLS, len(merges), "merged cells", "unmerge them")
    return merges
