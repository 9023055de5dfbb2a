"""Reading an instance of any kind, recognised by its content."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxroute.errors import located
from jaxroute.io import bundled
from jaxroute.io.cordeau import is_cordeau, parse_cordeau
from jaxroute.io.solomon import is_solomon, parse_solomon
from jaxroute.io.vrplib import is_vrplib, parse_vrplib
from jaxroute.io.documents import is_json, parse_document, require_format
from jaxroute.io.files import Location, read_bytes
from jaxroute.io.text import decode
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import with_changes


def read(source: Location, *, set: Mapping[str, Any] | None = None, round: str | None = None) -> Instance:
    """Read an instance from a file or by its bundled name.

    `set` maps parameter paths, such as "costs.fuel_price", to new values.
    `round` is "none", "round" or "dimacs", and replaces the file's own rounding of distances.
    """
    path = bundled.locate(source, bundled.instances())
    with located(source):
        instance = Instance(**{"name": path.stem, **_parse(path)})
    changes = {**(set or {}), **({} if round is None else {"network.round": round})}
    with located(f"{source}, as changed"):
        return with_changes(instance, changes)


def _parse(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path))
    if not is_json(text) and "jaxroute-instance/" not in text:
        for is_format, parse in ((is_vrplib, parse_vrplib), (is_solomon, parse_solomon), (is_cordeau, parse_cordeau)):
            if is_format(text):
                return parse(text)
    data = parse_document(text)
    require_format(data, "jaxroute-instance/1")
    return data
