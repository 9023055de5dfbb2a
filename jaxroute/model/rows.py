"""Tables as people hold them, in data frames, dataclasses or sheets, turned into rows of the schema."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from jaxroute.errors import InputError, warn
from jaxroute.model.fields import DEFAULT_COMMODITY, Record

AMOUNT_FIELDS = ("demand", "supply")

# A synonym counts only where no column has the field's own name.
SYNONYMS = {
    "id": "name code no number customer customer_id supplier supplier_id dock dock_id depot depot_id "
    "vehicle vehicle_id vehicle_type type site site_id",
    "lat": "latitude",
    "lon": "longitude lng long",
    "x": "x_coord xcoord x_coordinate easting",
    "y": "y_coord ycoord y_coordinate northing",
    "elevation": "altitude",
    "demand": "quantity qty amount tonnes",
    "supply": "quantity qty amount tonnes",
    "earliest": "earliest_time ready_time window_start tw_start",
    "latest": "latest_time due_time due_date deadline window_end tw_end",
    "service": "service_time service_minutes",
    "opens": "open opening opening_time",
    "closes": "close closing closing_time",
    "capacity": "payload",
    "count": "available",
    "dock": "depot home_dock",
    "curb_weight": "kerb_weight",
    "distance_cost": "cost_per_km",
}

# Only the model's own units are dropped from a header: "demand (kg)" must not be read as tonnes.
UNIT = re.compile(r"\s*[(\[](t|tonnes?|tons?|min|mins|minutes|km/h|deg|degrees|°|m2|m²|hh:mm)[)\]]\s*$", re.IGNORECASE)
_METRES = re.compile(r"^(\s*(?:elevation|altitude|width|door.spacing))\s*[(\[]m[)\]]\s*$", re.IGNORECASE)
_KILOMETRES = re.compile(r"^(\s*[xy])\s*[(\[]km[)\]]\s*$", re.IGNORECASE)


def plain(header: object) -> str:
    """A header or sheet name without its case, spacing and unit."""
    text = _KILOMETRES.sub(r"\1", _METRES.sub(r"\1", UNIT.sub("", str(header))))
    return re.sub(r"[\s_-]+", "_", text.strip().lower()).strip("_.:*")


def match_columns(headers: Sequence[object], record: type[Record]) -> dict[int, str]:
    """The field that each column holds, such as `lat` or `demand.flour`. Other columns are left out."""
    fields = record.model_fields
    matched: dict[int, str] = {}
    for column, header in enumerate(headers):
        prefix, _, commodity = UNIT.sub("", str(header)).partition(".")
        if plain(prefix) in AMOUNT_FIELDS and plain(prefix) in fields and commodity.strip():
            # In DEMAND.FLOUR the capitals are a style of header, and no part of the name.
            is_styled = not prefix.islower()
            matched[column] = f"{plain(prefix)}.{(commodity.lower() if is_styled else commodity).strip()}"
        elif plain(header) in fields:
            matched[column] = plain(header)
    named = {field.partition(".")[0] for field in matched.values()}
    for field in (field for field in SYNONYMS if field in fields and field not in named):
        words = SYNONYMS[field].split()
        columns = [column for column, header in enumerate(headers) if column not in matched and plain(header) in words]
        # A sheet often has both "customer id" and "name": the more exact header is the id.
        columns.sort(
            key=lambda column: (not plain(headers[column]).endswith("id"), words.index(plain(headers[column])))
        )
        matched |= dict.fromkeys(columns[:1] if field == "id" else columns, field)
    return dict(sorted(matched.items()))


def check_columns(headers: Sequence[object], matched: Mapping[int, str], record: type[Record], where: str) -> None:
    """Refuse two columns for one field, and warn about an ignored one that resembles a field."""
    first: dict[str, int] = {}
    for column, field in matched.items():
        if first.setdefault(field, column) != column:
            raise InputError(
                f"{where}: the columns {headers[first[field]]!r} and {headers[column]!r} both give {field}; keep one"
            )
    free = [field for field in record.model_fields if field not in first]
    spellings = {word: field for field in free for word in (*SYNONYMS.get(field, "").split(), field)}
    for header in (header for column, header in enumerate(headers) if column not in matched):
        words = (plain(header)[:100], re.split(r"[_.(\[]", plain(header))[0][:100])
        if close := [match for word in words for match in get_close_matches(word, spellings, n=1, cutoff=0.8)]:
            field = spellings[close[0]]
            name = f"{field} or {field}.COMMODITY, in tonnes" if field in AMOUNT_FIELDS else field
            warn(f"{where}: the column {header!r} is ignored; if it should count, name it {name}")


def fill_row(row: dict[str, Any], cells: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Put (field, value) pairs into `row`. None is an empty cell; `demand.flour` goes into `demand`."""
    for name, value in cells:
        field, _, commodity = name.partition(".")
        if commodity or field in AMOUNT_FIELDS:
            amounts = row.setdefault(field, {})
            if isinstance(value, Mapping):
                amounts.update({key: amount for key, amount in value.items() if amount is not None})
            elif value is not None:
                amounts[commodity or DEFAULT_COMMODITY] = value
        elif value is not None:
            row[field] = value
    return row


def as_rows(table: Any, name: str, record: type[Record]) -> Any:
    """A list of rows for the schema. What is no table is passed on, for the schema to refuse."""
    if hasattr(table, "to_dicts"):  # Polars
        return _frame_rows(list(table.columns), table.rows(), name, record)
    if hasattr(table, "itertuples"):  # pandas
        table = table.reset_index() if table.index.name and table.index.name not in table.columns else table
        cells = table.astype(object).where(table.notna(), None)
        return _frame_rows(list(table.columns), cells.itertuples(index=False, name=None), name, record)
    if isinstance(table, Iterable) and not isinstance(table, str | bytes | Mapping):
        return [_as_row(row) for row in table]
    return table


def _frame_rows(headers: list[Any], rows: Iterable[Sequence[Any]], name: str, record: type[Record]) -> list[Any]:
    matched = match_columns(headers, record)
    check_columns(headers, matched, record, name)
    return [
        fill_row(
            {}, ((field, row[column] if row[column] == row[column] else None) for column, field in matched.items())
        )
        for row in rows
    ]


def _as_row(row: Any) -> Any:
    if isinstance(row, Record | Mapping):
        return row
    if dataclasses.is_dataclass(row):
        values = {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    elif hasattr(row, "_asdict"):
        values = row._asdict()
    elif hasattr(row, "__dict__"):
        values = vars(row)
    else:
        return row
    return {key: value for key, value in values.items() if value is not None and not key.startswith("_")}
