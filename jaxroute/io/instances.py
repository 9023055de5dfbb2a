"""Reading an instance of any kind, recognised by its content, and writing one."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from jaxroute.errors import InputError, located, warn
from jaxroute.io import bundled
from jaxroute.io.cordeau import is_cordeau, parse_cordeau
from jaxroute.io.documents import format_json, is_json, parse_document, require_format
from jaxroute.io.files import Location, read_bytes, write_bytes, write_text
from jaxroute.io.grids import is_workbook
from jaxroute.io.linked import from_document, from_workbook, links_in
from jaxroute.io.solomon import is_solomon, parse_solomon
from jaxroute.io.text import decode
from jaxroute.io.vrplib import is_vrplib, parse_vrplib
from jaxroute.io.workbooks import MATRICES, instance_sheets, workbook_bytes
from jaxroute.model.instance import TABLES, Instance
from jaxroute.model.parameters import with_changes
from jaxroute.model.slips import likely_slips

_BENCHMARKS = ((is_vrplib, parse_vrplib), (is_solomon, parse_solomon), (is_cordeau, parse_cordeau))


def read(source: Location, *, set: Mapping[str, Any] | None = None, round: str | None = None) -> Instance:
    """Read an instance from a file or by its bundled name.

    `set` maps parameter paths, such as "costs.fuel_price", to new values.
    `round` is "none", "round" or "dimacs", and replaces the file's own rounding of distances.
    """
    path = bundled.locate(source, bundled.instances())
    with located(source):
        instance = _parse(read_bytes(path), path)
    with located(f"{source}, as changed"):
        instance = with_changes(instance, {**(set or {}), **({} if round is None else {"network.round": round})})
    for slip in likely_slips(instance):
        warn(f"{source}: {slip}")
    return instance


def _parse(content: bytes, path: Path) -> Instance:
    name = path.stem.encode(errors="replace").decode()
    if is_workbook(content):
        return from_workbook(content, name)
    text = decode(content)
    if not _is_document(text):
        for is_format, parse in _BENCHMARKS:
            if is_format(text):
                return Instance(**{"name": name, **parse(text)})
        if text.strip() and "=" not in text:
            raise InputError(
                "is no instance in a known format; give JSON, TOML, .xlsx, VRPLIB, Solomon or Cordeau. "
                'A CSV table is named in a TOML file, as in customers = "customers.csv"'
            )
    data = parse_document(text)
    require_format(data, "jaxroute-instance/1")
    return from_document({"name": name, **data}, path.parent)


def _is_document(text: str) -> bool:
    return is_json(text) or "jaxroute-instance/" in text


def files_of(source: Location) -> list[Path]:
    """The file of an instance that has been read, and those that it links to."""
    path = bundled.locate(source, bundled.instances())
    content = read_bytes(path) if path.is_file() else b""
    text = "" if is_workbook(content) else decode(content)
    links = links_in(parse_document(text)) if _is_document(text) else ()
    return [path, *(path.parent / link for _, link in links)]


def write_instance(instance: Instance, path: Location) -> None:
    """Write `instance` as JSON, TOML or a workbook, by the ending of `path`. It reads back equal."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if suffix == ".json":
            write_text(path, format_json(instance.to_dict()))
        elif suffix == ".toml":
            write_text(path, _format_toml(instance.to_dict()))
        elif suffix == ".xlsx":
            write_bytes(path, workbook_bytes(instance_sheets(instance)))
        else:
            raise InputError("has no known ending; name it .json, .toml or .xlsx")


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
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "description": "A jaxroute instance",
        "properties": {"$schema": {"type": "string"}, **properties},
        "required": ["format", *schema["required"]],
    }
