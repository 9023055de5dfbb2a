"""How an instance's rows name each other. Found on the raw rows, so that it is reported with the schema's errors."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from jaxroute.errors import suggest
from jaxroute.model.records import SITE_TABLES, Supplier
from jaxroute.model.values.fields import to_identifier
from jaxroute.model.values.validation import place

Rows = dict[str, list[Any]]  # by table
_REFERENCES = (  # a table, its field, and the table that this names a row of
    ("customers", "dock", "docks"),
    ("customers", "supplier", "suppliers"),
    ("customers", "vehicle", "vehicles"),
    ("vehicles", "dock", "docks"),
    ("trunks", "start", "docks"),
    ("trunks", "end", "docks"),
)


def _value(row: Any, field: str) -> Any:
    return row.get(field) if isinstance(row, Mapping) else getattr(row, field, None)


def _names(rows: list[Any], field: str) -> Iterator[tuple[int, str]]:
    for number, row in enumerate(rows):
        with suppress(ValueError):  # the schema reports a name that is missing or malformed
            yield number, to_identifier(_value(row, field))


def names_suppliers(customers: Any) -> bool:
    """Whether any of these rows is a consignment."""
    return any(_value(row, "supplier") is not None for row in customers)


def name_problems(rows: Rows) -> Iterator[str]:
    for tables in (SITE_TABLES, ("vehicles",), ("trunks",)):
        first: dict[str, tuple[str, int]] = {}
        for table in tables:
            for number, name in _names(rows[table], "id"):
                if first.setdefault(name, (table, number)) != (table, number):
                    here, there = place(rows, (table, number, "id")), place(rows, first[name])
                    yield f"{here}: duplicate of {there}; give each its own id"
    for table, field, target in _REFERENCES:
        known = dict.fromkeys(name for _, name in _names(rows[target], "id"))
        for number, name in _names(rows[table], field):
            if name not in known:
                remedy = suggest(name, known) if known else f"add it to the {target}"
                yield f"{place(rows, (table, number, field))}: unknown {target[:-1]} {name!r}; {remedy}"


def missing_supplies(rows: Rows) -> Iterator[str]:
    """Where goods are pooled."""
    for number, row in enumerate(rows["suppliers"] if rows["customers"] else ()):
        given = row.model_fields_set if isinstance(row, Supplier) else row
        if isinstance(given, Mapping | set) and "supply" not in given:
            where = place(rows, ("suppliers", number, "supply"))
            yield f"{where}: is missing; add it, or name each customer's supplier"
