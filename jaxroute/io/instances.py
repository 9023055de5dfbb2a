"""Reading an instance of any kind, recognised by its content."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from jaxroute.errors import InputError, announce, held_back, located, strictly
from jaxroute.io import bundled
from jaxroute.io.benchmarks.cordeau import is_cordeau, parse_cordeau
from jaxroute.io.benchmarks.rounding import unrounded_if_need_be
from jaxroute.io.benchmarks.solomon import is_solomon, parse_solomon
from jaxroute.io.benchmarks.split import is_split_delivery, parse_split_delivery
from jaxroute.io.benchmarks.vrplib import is_vrplib, parse_vrplib
from jaxroute.io.benchmarks.wen import is_wen, parse_wen, windows_file
from jaxroute.io.documents import is_json, parse_document, require_format
from jaxroute.io.files import Location, read_bytes
from jaxroute.io.linked import Reading, from_document, from_workbook, is_mapping, links_in
from jaxroute.io.plausibility import findings_on
from jaxroute.io.spreadsheets.workbook_reading import is_workbook
from jaxroute.io.tables.columns.mapping import checked_columns
from jaxroute.io.text import decode
from jaxroute.io.vroom import is_vroom, parse_vroom
from jaxroute.model.instance import Instance, quietly_built
from jaxroute.model.parameters import with_changes
from jaxroute.model.values.fields import require_type

_BENCHMARKS = (
    (is_vrplib, parse_vrplib),
    (is_solomon, parse_solomon),
    (is_cordeau, parse_cordeau),
    (is_split_delivery, parse_split_delivery),
)


def read(
    source: Location | Instance,
    *,
    set: Mapping[str, Any] | None = None,
    round: str | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    strict: bool = False,
) -> Instance:
    """Read an instance from a file or by its bundled name, or make a changed copy of one.

    `set` maps parameter paths, such as "costs.fuel_price", to new values.
    `round` is "none", "round" or "dimacs", and replaces the file's own rounding of distances.
    `columns` says what headers mean, as in {"customers": {"Gewicht": "demand (kg)"}}, and overrides every guess.
    With `strict`, a warning is an `InputError`.
    """
    require_type("set", set, Mapping | None, 'a dict such as {"costs.fuel_price": 7}')
    paths = {
        f"columns.{table}.{header}": use
        for table, headers in checked_columns(columns or {}).items()
        for header, use in headers.items()
    }
    with strictly(strict):
        return read_accounted(source, {**paths, **(set or {})}, round).instance


def read_accounted(source: Location | Instance, changes: Mapping[str, Any], rounding: str | None) -> Reading:
    changes = {str(key): value for key, value in changes.items()}
    if rounding is not None:
        changes["network.round"] = rounding
    mappings = {key: changes.pop(key) for key in list(changes) if is_mapping(key)}
    if isinstance(source, Instance):
        if mappings:
            raise InputError(f"{next(iter(mappings))}: an Instance has no headers to map; remove this")
        reading, source = Reading(source), source.name
    else:
        path = bundled.locate(source, bundled.instances())
        with located(source):
            reading = _parse(read_bytes(path), path, mappings, is_rounding_given="network.round" in changes)
    with located(f"{source}, as changed"):
        reading.instance = with_changes(reading.instance, changes)
    with located(source):
        announce(findings_on(reading.instance))
    return reading


def _parse(content: bytes, path: Path, mappings: Mapping[str, Any], is_rounding_given: bool) -> Reading:
    name = path.stem.encode(errors="replace").decode()
    if is_workbook(content):
        return from_workbook(content, name, mappings)
    text = decode(content)
    if not _is_document(text):
        for is_format, parse in (*_BENCHMARKS, (is_wen, partial(parse_wen, path=path))):
            if is_format(text):
                if mappings:
                    raise InputError(f"{next(iter(mappings))}: a benchmark file has no headers to map; remove this")
                data = parse(text)
                if not is_rounding_given:
                    data = unrounded_if_need_be(data)
                return Reading(Instance(**{"name": name, **data}))
        if text.strip() and "=" not in text:
            raise InputError(
                "is no instance in a known format; give JSON, TOML, .xlsx, VROOM, VRPLIB, Solomon, Cordeau, Wen or "
                'DIMACS split delivery. A CSV table is named in a TOML file, as in customers = "customers.csv"'
            )
    data = parse_document(text)
    if is_vroom(data):
        if mappings:
            raise InputError(f"{next(iter(mappings))}: VROOM's input has no headers to map; remove this")
        return Reading(quietly_built({"name": name, **parse_vroom(data)}))
    require_format(data, "jaxroute-instance/1")
    return from_document({"name": name, **data}, path.parent, mappings)


def _is_document(text: str) -> bool:
    return is_json(text) or "jaxroute-instance/" in text


def files_of(source: Location) -> list[Path]:
    """The file of an instance that has been read, and those that it links to."""
    path = bundled.locate(source, bundled.instances())
    content = read_bytes(path) if path.is_file() else b""
    with held_back():  # said when it was read
        text = "" if is_workbook(content) else decode(content)
    if not _is_document(text) and is_wen(text):
        return [path, windows_file(path)]
    links = links_in(parse_document(text)) if _is_document(text) else ()
    return [path, *(path.parent / link for _, link in links)]
