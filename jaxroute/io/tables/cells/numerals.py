"""Numbers as people type them: decimal commas, thousands separators and all."""

import re
from collections.abc import Iterable
from typing import Any

from jaxroute.model.values.fields import Unreadable, shown

_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u2019\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def _tidy(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


class Numerals:
    """Reads the numbers of one file, whose clear cases settle the unclear ones, such as 1,234."""

    def __init__(self, cells: Iterable[Any], usual_mark: str | None) -> None:
        """`usual_mark` is taken for a decimal mark where the file has no clear case. Nothing else is assumed."""
        marks: set[str] = set()
        for text in {_tidy(cell) for cell in cells if isinstance(cell, str) and len(cell) < 400}:
            fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
            marks.update(fitting if len(fitting) == 1 else ())
        self._marks, self._usual_mark = marks, usual_mark

    def read(self, cell: Any) -> Any:
        """A number, or `Unreadable`. What is no numeral at all, such as a clock time, is passed on."""
        if not isinstance(cell, str) or len(cell) >= 400:
            return cell
        text = _tidy(cell)
        marks = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
        if not marks:
            return cell
        if _EITHER_WAY.fullmatch(text):
            marks = list(self._marks) or [mark for mark in marks if mark == self._usual_mark and mark in text]
            if len(marks) != 1:
                whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".") + "0"
                reason = f"{shown(cell)} could be {whole} or {decimal[:-1]}; write {whole} or {decimal}"
                return Unreadable(reason, is_numeral=True)
        other = "," if marks[0] == "." else "."
        return float(text.replace(other, "").replace(marks[0], "."))
