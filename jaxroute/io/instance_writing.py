"""An instance as JSON, TOML or a workbook."""

import math
from typing import Any

import tomli_w

from jaxroute import limits
from jaxroute.errors import InputError, held_back, located
from jaxroute.io.documents import format_json
from jaxroute.io.files import Location, as_path, write_bytes
from jaxroute.io.linked import from_workbook
from jaxroute.io.spreadsheets.matrices import MATRICES
from jaxroute.io.spreadsheets.workbook_writing import instance_sheets, workbook_bytes
from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import require_type


def write_instance(instance: Instance, path: Location) -> None:
    """Write `instance` as JSON, TOML or a workbook, by the ending of `path`. It reads back equal."""
    require_type("instance", instance, Instance, "an Instance, as `read` returns")
    suffix = _ending_of(path)
    with located(path):
        if suffix == ".xlsx":
            content = _format_workbook(instance)
        else:
            content = (format_json if suffix == ".json" else _format_toml)(instance.to_dict()).encode()
        limits.refuse_beyond(limits.MOST_FILE_BYTES, len(content), "bytes")
        write_bytes(path, content)


def require_room_for_matrices(sites: int, path: Location, kinds: int = 1) -> None:
    """Fail before they are fetched, if such a file with both matrices for some `kinds` of vehicle is too large."""
    has_sheets = _ending_of(path) == ".xlsx"
    most = limits.MOST_SITES_IN_SHEETS if has_sheets else limits.MOST_SITES_IN_TEXT
    most = math.floor(most / math.sqrt(kinds))
    with located(path):
        remedy = "write .json instead" if has_sheets else "split the problem into regions, or use `roads` in Python"
        limits.refuse_beyond(most, sites, "sites with their matrices", remedy)


def _ending_of(path: Location) -> str:
    if (suffix := as_path(path).suffix.lower()) not in (".json", ".toml", ".xlsx"):
        raise InputError(f"{path}: has no known ending; name it .json, .toml or .xlsx")
    return suffix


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
    network = data.pop("network", {})
    profiles, text = network.pop("profiles", {}), tomli_w.dumps(data)
    text += "\n[network]\n" + _with_matrices(network) if network else ""
    for name, profile in profiles.items():
        text += "\n" + tomli_w.dumps({"network": {"profiles": {name: {}}}}) + _with_matrices(profile)
    return text


def _with_matrices(table: dict[str, Any]) -> str:
    text = tomli_w.dumps({key: value for key, value in table.items() if key not in MATRICES})
    for name in (name for name in MATRICES if name in table):
        lines = (f"    {[math.inf if cell is None else cell for cell in row]},\n" for row in table[name])
        text += f"{name} = [\n{''.join(lines)}]\n"
    return text
