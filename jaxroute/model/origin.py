"""Which instance a plan was made for, so that pricing it on another doesn't pass unnoticed."""

import json
import shlex
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxroute.errors import abridged, warn
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.records import GROUPS, MATRIX_FIELDS, NETWORK_TABLES, TABLES
from jaxroute.model.values.fields import shown

_LONG_TABLES = ("customers", "suppliers")  # known by a checksum of each column
_CHECKSUM = "crc32:"
_MOST_NAMED = 8


def made_for(instance: Instance) -> dict[str, Any]:
    return {"set": _changes_of(instance), "values": _values_of(instance)}


def compared_with_origin(instance: Instance, plan: Plan) -> Plan:
    """Warns if the plan's file says that it was made for another instance. Gives the plan without that record."""
    record = plan._made_for
    if record is None:
        return plan
    if not (isinstance(record, Mapping) and all(isinstance(record.get(key), Mapping) for key in ("set", "values"))):
        warn("made_for: is damaged, so it isn't known which instance the plan was made for; remove it")
    elif differences := _differences(record["values"], _values_of(instance)):
        remedy = _remedy(record["set"], _changes_of(instance))
        warn(f"the plan was made for a different instance: {abridged(differences, _MOST_NAMED)}; {remedy}")
    known = plan.model_copy()
    known._made_for = None
    return known


def _changes_of(instance: Instance) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for path, value in instance._changes:
        value = value.item() if isinstance(value, np.generic) else value
        earlier = changes.pop(path, None)
        if path.startswith("scale"):
            value = float(value) * (1 if earlier is None else earlier)
        is_plain = value is None or isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value))
        changes[path] = value if is_plain else _as_text(value)
    return changes


def _as_text(value: Any) -> str:
    """As `--set` takes it, if it can."""
    try:
        return json.dumps(value, allow_nan=False) if isinstance(value, list) else shown(value)
    except (TypeError, ValueError):
        return shown(value)


def _values_of(instance: Instance) -> dict[str, Any]:
    """By path, all that can change a cost and is not a default."""
    matrices = instance.network.matrices.items()
    values = {f"network.{path}": _checksum(np.ascontiguousarray(matrix).data) for path, matrix in matrices}
    if periods := instance.network.traffic:
        values["network.traffic"] = _checksum(json.dumps([dict(own) for own in periods]).encode())
    for group in GROUPS:
        record = getattr(instance, group)
        for name, value in record:
            if name not in (*MATRIX_FIELDS, *NETWORK_TABLES) and value != type(record).model_fields[name].default:
                values[f"{group}.{name}"] = value
    for table in TABLES:
        rows = {row.id: row.model_dump(exclude_defaults=True, exclude={"notes"}) for row in getattr(instance, table)}
        if table == "suppliers" and not instance.consignments:  # then an empty supply is no default
            rows = {name: {"supply": {}} | row for name, row in rows.items()}
        for field in sorted({field for row in rows.values() for field in row}):
            column = {name: row[field] for name, row in rows.items() if field in row}
            if table in _LONG_TABLES or field == "id":
                values[f"{table}.*.{field}"] = _checksum(json.dumps(column, sort_keys=True).encode())
            else:
                values |= {f"{table}.{name}.{field}": value for name, value in column.items()}
    return json.loads(json.dumps(values))


def _checksum(content: bytes | memoryview) -> str:
    return f"{_CHECKSUM}{zlib.crc32(content):08x}"


def _differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    def described(path: str) -> str:
        before, after = (shown(values[path]) if path in values else "the default" for values in (then, now))
        return f"{path} differs" if _CHECKSUM in before + after else f"{path} was {before} and is {after}"

    return [described(path) for path in {**then, **now} if then.get(path) != now.get(path)]


def _remedy(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    if then == now:
        return "if that is not meant, use the instance as it was then, or solve again"
    texts = {path: value if isinstance(value, str) else json.dumps(value) for path, value in then.items()}
    flags = " ".join(f"--set {shlex.quote(f'{path}={text}')}" for path, text in texts.items())
    return f"to price it as it was made, use {flags or 'no --set'}"
