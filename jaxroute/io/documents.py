"""JSON and TOML documents."""

import json
import re
import tomllib
from typing import Any

from jaxroute import limits
from jaxroute.errors import InputError


def is_json(text: str) -> bool:
    """Also with comments at its top, which JSON doesn't allow but people write."""
    return bool(re.match(r'(?>\s+|(?://|#|```)[^\n]*|/\*.*?\*/)*+\{|\s*(\[\s*[{\]\d"]|(\[\s*){3})', text, re.DOTALL))


def parse_document(text: str) -> dict[str, Any]:
    """The keys and values of a JSON or TOML document."""
    if not text.strip():
        raise InputError("is empty; give a file with content")
    kind = "JSON" if is_json(text) else "TOML"
    try:
        data = json.loads(text, object_pairs_hook=_unique_keys) if kind == "JSON" else tomllib.loads(text)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        if isinstance(error, json.JSONDecodeError) and text.startswith(("//", "/*", "#"), error.pos):
            raise InputError(f"line {error.lineno}: JSON allows no comments; remove it, or use TOML") from None
        raise InputError(f"is not valid {kind}: {error}; mend the syntax there") from None
    if not isinstance(data, dict):
        raise InputError("holds a list; put keys and values in braces at the top level")
    _require_shallow(data, limits.MOST_NESTING)
    data.pop("$schema", None)  # for editors only
    return data


def require_format(data: dict[str, Any], expected: str) -> None:
    found = data.get("format")
    if found is None:
        raise InputError(f'format: is missing; add "format" with the value "{expected}"')
    if found != expected:
        is_newer = str(found).startswith(expected.partition("/")[0] + "/")
        remedy = "upgrade jaxroute to read it" if is_newer else f"give a {expected!r} file here"
        raise InputError(f"format: is {str(found)[:60]!r}, not {expected!r}; {remedy}")


def format_json(data: dict[str, Any]) -> str:
    """JSON with a line for each row, which reads and compares well."""

    def dumps(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any, indent: str) -> str:
        inner = indent + "  "
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(inner + dumps(row) for row in value) + f"\n{indent}]"
        if isinstance(value, dict) and any(isinstance(part, list) for part in value.values()):
            lines = (f"{inner}{dumps(key)}: {block(part, inner)}" for key, part in value.items())
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        return dumps(value)

    return block(data, "") + "\n"


def parse_value(text: str) -> Any:
    """The VALUE of `--set PATH=VALUE`. The schema makes numbers and flags of text, so `007` stays an id."""
    if text.strip() in ("null", ""):
        return None
    try:
        return json.loads(text) if text.lstrip()[0] in '{["' else text
    except (ValueError, RecursionError):
        return text


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        seen: set[str] = set()
        twice = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        row = f" in the row with id {data['id']!r}" if "id" in data else ""
        raise InputError(f"the key {twice!r} is given twice{row}; keep one")
    return data


def _require_shallow(data: dict[str, Any] | list[Any], levels: int) -> None:
    if levels == 0:
        raise _too_deep()
    for part in data.values() if isinstance(data, dict) else data:
        if isinstance(part, dict | list):
            _require_shallow(part, levels - 1)


def _too_deep() -> InputError:
    return InputError(f"is nested more than {limits.MOST_NESTING} levels deep; no jaxroute file needs more than 5")
