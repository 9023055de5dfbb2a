"""Reading an instance of any kind, recognised by its content."""

from collections.abc import Mapping
from typing import Any

from jaxroute.errors import located
from jaxroute.io import bundled
from jaxroute.io.documents import parse_document, require_format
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
        data = parse_document(decode(read_bytes(path)))
        require_format(data, "jaxroute-instance/1")
        instance = Instance(**{"name": path.stem, **data})
    changes = {**(set or {}), **({} if round is None else {"network.round": round})}
    with located(f"{source}, as changed"):
        return with_changes(instance, changes)
