"""Reading an instance of any kind, recognised by its content, and writing one."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from jaxroute.errors import InputError, held_back, located, strictly, warn
from jaxroute.io import bundled
from jaxroute.io.benchmarks.cordeau import is_cordeau, parse_cordeau
from jaxroute.io.benchmarks.rounding import unrounded_if_need_be
from jaxroute.io.benchmarks.solomon import is_solomon, parse_solomon
from jaxroute.io.benchmarks.vrplib import is_vrplib, parse_vrplib
from jaxroute.io.documents import format_json, is_json, parse_document, require_format
from jaxroute.io.files import Location, as_path, read_bytes, write_bytes, write_text
from jaxroute.io.linked import Reading, from_document, from_workbook, is_mapping, links_in
from jaxroute.io.spreadsheets.matrices import MATRICES
from jaxroute.io.spreadsheets.workbook_reading import is_workbook
from jaxroute.io.spreadsheets.workbook_writing import instance_sheets, workbook_bytes
from jaxroute.io.text import decode
from jaxroute.model.fields import require_type
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import with_changes
from jaxroute.model.records import TABLES
from jaxroute.model.slips import likely_slips
from jaxroute.model.tabular.mapping import checked_columns

_BENCHMARKS = ((is_vrplib, parse_vrplib), (is_solomon, parse_solomon), (is_cordeau, parse_cordeau))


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
    changes = {str(key): value for key, value in changes.items()} | (
        {"network.round": rounding} if rounding is not None else {}
    )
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
    for slip in likely_slips(reading.instance):
        warn(f"{source}: {slip}")
    return reading


def _parse(content: bytes, path: Path, mappings: Mapping[str, Any], is_rounding_given: bool) -> Reading:
    name = path.stem.encode(errors="replace").decode()
    if is_workbook(content):
        return from_workbook(content, name, mappings)
    text = decode(content)
    if not _is_document(text):
        for is_format, parse in _BENCHMARKS:
            if is_format(text):
                if mappings:
                    raise InputError(f"{next(iter(mappings))}: a benchmark file has no headers to map; remove this")
                data = parse(text)
                if not is_rounding_given:
                    data = unrounded_if_need_be(data)
                return Reading(Instance(**{"name": name, **data}))
        if text.strip() and "=" not in text:
            raise InputError(
                "is no instance in a known format; give JSON, TOML, .xlsx, VRPLIB, Solomon or Cordeau. "
                'A CSV table is named in a TOML file, as in customers = "customers.csv"'
            )
    data = parse_document(text)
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
    links = links_in(parse_document(text)) if _is_document(text) else ()
    return [path, *(path.parent / link for _, link in links)]


def write_instance(instance: Instance, path: Location) -> None:
    """Write `instance` as JSON, TOML or a workbook, by the ending of `path`. It reads back equal."""
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    suffix = as_path(path).suffix.lower()
    with located(path):
        if suffix == ".json":
            write_text(path, format_json(instance.to_dict()))
        elif suffix == ".toml":
            write_text(path, _format_toml(instance.to_dict()))
        elif suffix == ".xlsx":
            write_bytes(path, _format_workbook(instance))
        else:
            raise InputError("has no known ending; name it .json, .toml or .xlsx")


def _format_workbook(instance: Instance) -> bytes:
    content = workbook_bytes(instance_sheets(instance))
    try:
        with held_back():
            copy = from_workbook(content, instance.name, {}).instance
        changed = [
            key for key in Instance.model_fields if key != "clock" and getattr(instance, key) != getattr(copy, key)
        ]
        problem = f"its {changed[0]} would change" if changed else None
    except InputError as error:
        problem = error.problems[0].partition(";")[0]
    if problem:
        raise InputError(f"a workbook of this instance would not read back ({problem}); write .json or .toml instead")
    return content


def _format_toml(data: dict[str, Any]) -> str:
    """TOML has no null, so a missing road is `inf`."""
    network = data.get("network", {})
    matrices = {name: network.pop(name) for name in MATRICES if name in network}
    text = tomli_w.dumps({key: value for key, value in data.items() if key != "network"})
    text += "\n[network]\n" + tomli_w.dumps(network) if network or matrices else ""
    for name, rows in matrices.items():
        text += (
            f"{name} = [\n"
            + "".join(f"    {[math.inf if cell is None else cell for cell in row]},\n" for row in rows)
            + "]\n"
        )
    return text


def json_schema() -> dict[str, Any]:
    schema = Instance.model_json_schema()
    link = {"type": "string", "description": "The path of a CSV or .xlsx file, relative to this one"}
    properties = {
        key: {"anyOf": [value, link]} if key in TABLES else value for key, value in schema["properties"].items()
    }
    columns = {
        "description": "table → header → a field, a field with its unit, note or ignore",
        "type": "object",
        "propertyNames": {"enum": list(TABLES)},
        "additionalProperties": {"type": "object", "additionalProperties": {"type": "string"}},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "description": "A jaxroute instance",
        "properties": {"$schema": {"type": "string"}, **properties, "columns": columns},
        "required": ["format", *schema["required"]],
    }
