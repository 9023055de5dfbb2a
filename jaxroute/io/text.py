"""Bytes to text, for every format: the one place that knows about encodings and line ends."""

import codecs
import re

from jaxroute.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(content: bytes) -> str:
    """UTF-8, UTF-16, Windows-1252 or GBK, with line ends made plain."""
    try:
        text = _decode(content)
    except UnicodeError:
        raise InputError("is not text in a known encoding; save it as UTF-8") from None
    if "\0" in text:
        raise InputError("is not a text file or an .xlsx workbook; save it as one of those")
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if 8 * max(even, odd) > len(content[:2000]):
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        patched = content.decode("utf-8", "replace")
        damaged = patched.count("\ufffd")
        # A legacy code page fits UTF-8 only here and there, by chance.
        if sum(not character.isascii() for character in patched) - damaged > 3 * damaged:
            line = content[: error.start].count(b"\n") + 1
            raise InputError(f"line {line}: has a byte that is not UTF-8, unlike the rest; retype that line") from None
        return _decode_legacy(content)


def _decode_legacy(content: bytes) -> str:
    """Most bytes are valid in both code pages, so they are told apart by what the result looks like.

    General detectors need paragraphs of prose, where a table may hold a single accented name.
    """
    readings = {}
    for name, encoding in (("Windows-1252", "cp1252"), ("GBK", "gb18030")):
        try:
            readings[name] = content.decode(encoding)
        except UnicodeError:
            continue
    if not readings:
        raise UnicodeError
    name = next(iter(readings))
    if len(readings) > 1 and _looks_chinese(readings["GBK"], readings["Windows-1252"]):
        name = "GBK"
    # Always said, since Japanese, Korean or Cyrillic text would fit one of the two as well.
    example = re.search(r"\w{0,12}[^\0-\x7f]+\w{0,12}", readings[name])
    warn(f"a file that is not UTF-8 was read as {name}; if {example and example[0]!r} looks wrong, save it as UTF-8")
    return readings[name]


def _looks_chinese(chinese: str, western: str) -> bool:
    """Accented letters stand within words; read as Chinese, they mostly give rare characters."""
    runs = re.findall(r"([a-z]?)([^\0-\x7f]+)([a-z]?)", western)
    if all((before or after) and run.isalpha() and len(run) <= 3 for before, run, after in runs):
        return False
    foreign = [character for character in chinese if not character.isascii()]
    return 2 * sum(bool(character.encode("gb2312", "ignore")) for character in foreign) > len(foreign)
