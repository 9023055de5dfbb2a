"""Bytes to text, for every format: the one place that knows about encodings and line ends."""

import codecs
import re

from jaxroute.errors import InputError, warn
from jaxroute.io.code_pages import likeliest_reading

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or a legacy code page, with line ends made plain."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            "is a workbook or an archive, which only an instance or a plan may be; give a JSON or text file here"
        )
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
    name, text = likeliest_reading(content)
    # Always said, since text in another code page would fit one of ours as well.
    example = re.search(r"\w{0,12}[^\0-\x7f]+\w{0,12}", text)
    warn(f"is not UTF-8, and was read as {name}; if {example[0] if example else ''!r} looks wrong, save it as UTF-8")
    return text


def without_controls(text: str) -> str:
    """Control characters, and those that turn the text around, as escapes. Tabs and line ends stay."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)
