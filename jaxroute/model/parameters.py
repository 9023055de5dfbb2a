"""Parameter paths, such as `costs.fuel_price` or `vehicles.4t.count`, and changing what they name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxroute.errors import InputError, abridged, note, suggest
from jaxroute.model.instance import Instance, fields_of, quietly_built
from jaxroute.model.records import (
    COLLECT_FIELDS,
    DELIVERY_FIELDS,
    DEMAND_BOUNDS,
    GROUPS,
    NAMED_FIELDS,
    TABLES,
    TRIP_FIELDS,
    Customer,
)
from jaxroute.model.references import names_suppliers
from jaxroute.model.traffic import scaled_traffic
from jaxroute.model.values.fields import Record, is_limit, to_identifier, to_number

_ORDER = ("demand", "space", *COLLECT_FIELDS, *DEMAND_BOUNDS)
SCALES = {"scale": (*_ORDER, "supply"), "scale.demand": _ORDER, "scale.supply": ("supply",)}
SCALES |= {f"scale.{field}": (field,) for field in (*DEMAND_BOUNDS, "traffic")}
WINDOWS, CLOSE_DOCK = "scale.windows", "close_dock"
_WHOLE = ("count", "trips", "max_stops", "inbound_doors", "outbound_doors", "population", "generations", "evaluations")


def with_changes(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """A copy of `instance` with each parameter path set to its value, in order. None restores a default."""
    if not changes:
        return instance
    data = fields_of(instance)
    for path, value in changes.items():
        if path in (*SCALES, WINDOWS):
            _scale(data, path, value)
        elif path == CLOSE_DOCK:
            _close_docks(data, value)
        else:
            set_parameter(data, path, value)
    changed = quietly_built(data)
    changed._changes = (*instance._changes, *changes.items())
    return changed


def is_whole(path: str) -> bool:
    return path.rpartition(".")[2] in _WHOLE


def set_parameter(data: dict[str, Any], path: str, value: Any) -> None:
    """Change one path in the data of an instance. Rows are replaced, never changed in place."""
    section, _, rest = path.partition(".")
    if section in ("name", "comment", "format", "clock") and not rest:
        data[section] = value
    elif section in GROUPS:
        if rest not in GROUPS[section].model_fields:
            raise InputError(f"{path}: {section} has no field {rest!r}; {suggest(rest, GROUPS[section].model_fields)}")
        data[section] = _changed(data.get(section, {}), rest, value)
    elif section in TABLES:
        rows = [dict(row) for row in data.get(section, ())]
        name, field = _split_row_path(path, [str(row.get("id")) for row in rows])
        is_consigned = names_suppliers(data.get("customers") or ())
        data[section] = [
            _changed(row, field, value) if _is_meant(name, field, row, is_consigned) else row for row in rows
        ]
    else:
        word = path if section == "scale" else section
        raise InputError(
            f"{path}: unknown parameter; {suggest(word, [*GROUPS, *TABLES, *SCALES, WINDOWS, CLOSE_DOCK])}"
        )


def parameter_value(instance: Instance, path: str) -> Any:
    """What a valid path names; None where that is unset, or differs between rows."""
    if path in (*SCALES, WINDOWS, CLOSE_DOCK):
        return "" if path == CLOSE_DOCK else 1
    section, _, rest = path.partition(".")
    if path == "network.traffic":
        return [dict(period) for period in instance.network.traffic] or None
    if section not in TABLES:
        return getattr(getattr(instance, section), rest) if rest else getattr(instance, section)
    name, field = _split_row_path(path, [row.id for row in getattr(instance, section)])
    field, _, commodity = field.partition(".")
    rows, is_consigned = getattr(instance, section), bool(instance.consignments)
    values = {getattr(row, field) for row in rows if _is_meant(name, field, dict(row), is_consigned)}
    unset = None if field == "space" and section != "customers" else 0
    values = {value.get(commodity, unset) for value in values} if commodity else values
    return values.pop() if len(values) == 1 else None


def _is_meant(name: str, field: str, row: Mapping[str, Any], is_consigned: bool) -> bool:
    """`*` stands for every row that can have the field; but for no shift or space of a truck for pooled goods."""
    if name == "*":
        barred = TRIP_FIELDS if is_consigned else DELIVERY_FIELDS
        return row.get("role") != "pickup" or field.partition(".")[0] not in barred
    return name == str(row.get("id"))


def _split_row_path(path: str, names: list[str]) -> tuple[str, str]:
    """Ids may hold dots, as `3.5t` does, so the longest id that fits is the one meant."""
    table, _, rest = path.partition(".")
    name = max((name for name in ("*", *names) if rest.startswith(f"{name}.")), key=len, default=None)
    if name is None:
        if "." not in rest:
            raise InputError(f"{path}: names no row and field; write {table}.ID.FIELD or {table}.*.FIELD")
        name = rest.rpartition(".")[0]
        raise InputError(f"{path}: {table} has no row {name!r}; {suggest(name, names)}")
    field, fields = rest[len(name) + 1 :], TABLES[table].model_fields
    head, dot, _ = field.partition(".")
    if head not in fields or (dot and head not in (*NAMED_FIELDS, "notes")):
        raise InputError(f"{path}: {table} have no field {field!r}; {suggest(field, fields)}")
    return name, field


def _changed(record: Any, field: str, value: Any) -> dict[str, Any]:
    values = dict(record)
    field, _, commodity = field.partition(".")
    if commodity:
        value = {name: part for name, part in {**values.get(field, {}), commodity: value}.items() if part is not None}
    values[field] = value
    if value is None:
        del values[field]
    return values


def _scale(data: dict[str, Any], path: str, value: Any) -> None:
    try:
        factor = to_number(value)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if factor < 0:
        raise InputError(f"{path}: is {factor:g}; write 0 or more")
    unscaled = quietly_built(data)
    if path == WINDOWS:
        data["customers"] = [_with_scaled_window(row, factor) for row in unscaled.customers]
        return
    field = path.removeprefix("scale.")
    if field == "traffic":
        if not unscaled.network.traffic:
            raise InputError(f"{path}: the instance has no traffic to scale; give it a network.traffic")
        data["network"] = dict(unscaled.network) | {field: scaled_traffic(unscaled.network.traffic, factor)}
    elif field in DEMAND_BOUNDS:
        bounds = (dict(zip(DEMAND_BOUNDS, row.triangle[::2])) for row in unscaled.customers)
        data["customers"] = [
            dict(row) | {field: round(factor * own[field], 12)} for row, own in zip(unscaled.customers, bounds)
        ]
    else:
        for table in ("customers", "suppliers"):
            data[table] = [_scaled(row, SCALES[path], factor) for row in getattr(unscaled, table)]


def _scaled(record: Any, fields: tuple[str, ...], factor: float) -> dict[str, Any]:
    def scaled(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: scaled(amount) for name, amount in value.items()}
        return None if value is None else round(factor * value, 12)

    return {field: scaled(value) if field in fields else value for field, value in dict(record).items()}


def _with_scaled_window(customer: Customer, factor: float) -> dict[str, Any]:
    """About its middle. One that is open at an end has none."""
    earliest, latest = customer.earliest, customer.latest
    if earliest is None or latest is None or not (is_limit(earliest) and is_limit(latest)) or factor == 1:
        return dict(customer)
    middle, reach = (earliest + latest) / 2, factor * (latest - earliest) / 2
    return dict(customer) | {"earliest": round(middle - reach, 9), "latest": round(middle + reach, 9)}


def _close_docks(data: dict[str, Any], value: Any) -> None:
    """One dock, several with commas between them, or none. What was tied to one may use any other."""
    if value is None or value is False or value == "":
        return
    before = quietly_built(data)
    docks = before.index.docks
    try:
        names = value if isinstance(value, list | tuple) else [value]
        names = [to_identifier(name) for name in names]
        closed = {part.strip() for name in names for part in ([name] if name in docks else name.split(","))}
    except ValueError as error:
        raise InputError(f"{CLOSE_DOCK}: {error}") from None
    for name in sorted(closed - docks.keys()):
        raise InputError(f"{CLOSE_DOCK}: there is no dock {name!r}; {suggest(name, docks)}")
    if closed == docks.keys():
        raise InputError(f"{CLOSE_DOCK}: would close every dock; leave one open")
    data["docks"] = [dock for dock in before.docks if dock.id not in closed]
    for table in ("customers", "vehicles"):
        rows = getattr(before, table)
        data[table] = [dict(row) | {"dock": None} if row.dock in closed else row for row in rows]
        if freed := [row.id for row in rows if row.dock in closed]:
            note(f"{CLOSE_DOCK}: the {table} {abridged(freed)} had a dock that is closed, and may now use any other")
    data["trunks"] = [trunk for trunk in before.trunks if closed.isdisjoint((trunk.start, trunk.end))]
    if stopped := [trunk.id for trunk in before.trunks if trunk not in data["trunks"]]:
        note(f"{CLOSE_DOCK}: the trunks {abridged(stopped)} had a dock that is closed, and no longer run")
    kept = [number for number, site in enumerate(before.sites) if site.id not in closed]

    def smaller(record: Record) -> dict[str, Any]:
        return {name: own[np.ix_(kept, kept)] if isinstance(own, np.ndarray) else own for name, own in record}

    profiles = {name: smaller(profile) for name, profile in before.network.profiles.items()}
    data["network"] = smaller(before.network) | {"profiles": profiles}
