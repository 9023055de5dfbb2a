"""Columns whose meaning hangs on another table: consignments, vehicles, skills, commodities and weightless loads."""

from collections.abc import Mapping
from typing import Any

from jaxroute.errors import note, warn
from jaxroute.io.tables.cells.values import as_text, is_number, read_flag, skills_in, spelling_of
from jaxroute.io.tables.columns import words
from jaxroute.io.tables.columns.headers import Basis, Meaning
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.table import NOTE, Column, Table
from jaxroute.io.tables.columns.vocabulary import PICKUP
from jaxroute.io.tables.columns.windows import denies
from jaxroute.model.records import COLLECT_FIELDS
from jaxroute.model.values.fields import STAND_IN

_AROUND_A_SKILL = "required require requires req reqd needed need needs has with is fitted equipped skill skills"
_ANY_VEHICLE = ("any", "all")
_YES_OR_NO = (("y", "per", "n"), ("yes", "per", "no"))
_SAME_SKILL = {
    **dict.fromkeys(("chilled", "refrigerated", "refrigeration", "reefer"), "fridge"),
    **dict.fromkeys(("liftgate", "tailgate"), "taillift"),
    **dict.fromkeys(("hazardous", "hazmat"), "adr"),
    "frozen": "freezer",
}
_STATES = {"".join(phrase.split()) for phrase in f"{words.CALLED_OFF},{words.IN_ORDER}".split(",")}


def values_of(tables: Mapping[str, Table], given: Mapping[str, Any], kind: str, field: str) -> list[Any]:
    """What a table holds for a field, whether it is a grid or `given` as rows."""
    if kind in tables:
        table = tables[kind]
        columns = [(c, c.meaning) for c in table.columns if c.meaning and c.meaning.field.partition(".")[0] == field]
        values = [table.value(cell, meaning) for column, meaning in columns for cell in column.content]
    else:
        rows = given[kind] if isinstance(given.get(kind), list | tuple) else ()
        values = [row.get(field) if isinstance(row, Mapping) else getattr(row, field, None) for row in rows]
    return [value for value in values if value is not None]


def settle_consignments(tables: Mapping[str, Table], given: Mapping[str, Any]) -> None:
    """Orders are consignments if their goods have places: in their own rows, or as suppliers that have no supply."""
    orders, fleet = tables.get("customers"), tables.get("vehicles")
    if orders is None:
        is_consigned = bool(values_of(tables, given, "customers", "supplier"))
    else:
        columns = [c for c in orders.columns if c.field and (c.field == "supplier" or c.field.startswith(PICKUP))]
        filled = {column.field: column for column in columns if column.content}
        has_places = not filled.keys().isdisjoint(PICKUP + field for field in ("x", "lat", "position"))
        has_suppliers = "supplier" in filled and bool(values_of(tables, given, "suppliers", "id"))
        is_pooled = any(values_of(tables, given, "suppliers", "supply"))
        is_meant = any(orders.grid.is_exact or column.is_explained for column in filled.values())
        is_consigned = is_meant or ((has_places or has_suppliers) and not is_pooled)
        for column in () if is_consigned else filled.values():
            column.meaning = None
        for column in filter(_may_be_either_end, orders.columns) if is_consigned else ():
            column.meaning = None
    for table in tables.values():
        table.is_consigned = is_consigned
    if is_consigned and fleet and not fleet.column_of("role"):
        fleet.implied["role"] = "both"
        note(f"{fleet.grid.name}: has no column role, so every vehicle may both collect and deliver")


def _may_be_either_end(column: Column) -> bool:
    """In a consignment's row, `Collect (kg)` is more likely its own weight than what its customer hands back."""
    if column.meaning is None or column.meaning.field.partition(".")[0] not in COLLECT_FIELDS:
        return False
    return column.meaning.basis >= Basis.GUESS and not words.PICKUP_SIDE.isdisjoint(column.words)


def settle_usual_vehicles(tables: Mapping[str, Table], given: Mapping[str, Any]) -> None:
    """A column names the orders' vehicles only if it has the fleet's ids, in any letter case."""
    orders = tables.get("customers")
    if orders is None or orders.grid.is_exact or (column := orders.column_of("vehicle")) is None:
        return
    ids = [as_text(name) for name in values_of(tables, given, "vehicles", "id")]
    known = dict.fromkeys(_ANY_VEHICLE) | {spelling_of(name): name for name in ids}
    assert column.meaning is not None
    names = [None if (name := orders.value(cell, column.meaning)) is None else as_text(name) for cell in column.cells]
    names = [name if name is None or name in ids else known.get(spelling_of(name), name) for name in names]
    if column.is_explained or {*names} <= {None, *ids}:
        column.cells[:] = names
    else:
        column.meaning = None


def settle_profiles(tables: Mapping[str, Table], has_profiles: bool) -> None:
    """Without any roads of their own, a column of the vehicles' profiles may mean anything."""
    fleet = tables.get("vehicles")
    if (
        fleet
        and not (has_profiles or fleet.grid.is_exact)
        and (column := fleet.column_of("profile"))
        and not column.is_explained
    ):
        column.meaning, column.use = None, NOTE
        warn(
            f"{fleet.grid.name}: {column.name!r} is only kept as a note, as no profile has matrices; add some, like a "
            f"sheet `distance.NAME`, or {how_to_map(fleet, column.name, NOTE)}"
        )


def settle_commodities(tables: Mapping[str, Table]) -> None:
    """A column of products names commodities only if the suppliers have those that the customers want."""
    wanted, offered = ({*map(as_text, values_of(tables, {}, kind, "commodity"))} for kind in ("customers", "suppliers"))
    if wanted and wanted <= offered:
        return
    for table in tables.values():
        column = table.column_of("commodity")
        if column and column.meaning and column.meaning.basis != Basis.MAPPED:
            column.meaning = None
            if "suppliers" in tables and len(wanted | offered) > 1:
                warn(
                    f"{table.grid.name}: {column.name!r} is only kept as a note, as suppliers and customers don't name "
                    f"the same goods; name them alike, or {how_to_map(table, column.name, 'note')}"
                )


def settle_skills(tables: Mapping[str, Table], given: Mapping[str, Any]) -> None:
    """A yes/no column is a skill if the other side names it too. So are the words under a vague header like `Needs`."""
    sites = [tables[kind] for kind in ("suppliers", "customers") if kind in tables]
    listed = {_key(name): name for name in skills_in(values_of(tables, given, "vehicles", "skills"))}
    fitted = {
        _key(_skill_in(column)): column
        for column in (_flag_columns(tables["vehicles"]) if "vehicles" in tables else ())
    }
    had = listed.keys() | {key for key, column in fitted.items() if any(map(read_flag, column.content))}
    for table in sites:
        for column in (column for column in table.columns if column.meaning and column.field == "skills"):
            is_vague = column.meaning and column.meaning.basis == Basis.HINT
            if is_vague and not had.issuperset(map(_key, skills_in(column.content))):
                column.meaning = None
    needed = {
        _key(name): name
        for kind in ("suppliers", "customers")
        for name in skills_in(values_of(tables, given, kind, "skills"))
    }
    for column in (column for table in sites for column in _flag_columns(table)):
        key = _key(_skill_in(column))
        if key in had or (key in fitted and not any(map(read_flag, column.content))):
            name = needed.setdefault(key, listed.get(key) or _skill_in(fitted[key]))
            column.meaning = Meaning(f"skills.{as_text(name)}", None, Basis.CONTENT)
    for key in needed.keys() & fitted.keys():
        fitted[key].meaning = Meaning(f"skills.{as_text(needed[key])}", None, Basis.CONTENT)


def _flag_columns(table: Table) -> list[Column]:
    """Without those that deny, or say whether the row counts at all."""
    flags = [column for column in table.free_columns() if column.holds_flags and _skill_in(column)]
    return [column for column in flags if _key(_skill_in(column)) not in _STATES and not _denies_skill(column)]


def _denies_skill(column: Column) -> bool:
    return denies(Column(0, _skill_in(column), []))


def _skill_in(column: Column) -> str:
    """`Tail lift required? (Y/N)` asks for a tail lift."""
    said = column.words[:-3] if column.words[-3:] in _YES_OR_NO else column.words
    return " ".join(word for word in said if word not in _AROUND_A_SKILL.split())


def _key(skill: Any) -> str:
    return _SAME_SKILL.get(spelling_of(skill), spelling_of(skill))


def _has_figures(column: Column) -> bool:
    return any(map(is_number, column.content)) or any(as_text(cell)[:1].isdigit() for cell in column.content)


def settle_weightless_loads(tables: Mapping[str, Table], given: Mapping[str, Any]) -> None:
    """Orders that give only their space weigh nothing. Pooled goods are supplied by the tonne, so need a weight."""
    orders, fleet = tables.get("customers"), tables.get("vehicles")
    if orders is None or orders.column_of("demand"):
        return
    if not orders.column_of("space"):
        if any(map(orders.column_of, COLLECT_FIELDS)) and not any(map(_has_figures, orders.free_columns())):
            orders.implied["demand"] = {}
            note(f"{orders.grid.name}: has nothing to deliver, so its customers only hand goods back")
        return
    if values_of(tables, given, "suppliers", "id") and not orders.is_consigned:
        return
    kinds = [column.field for column in orders.columns if column.field and column.field.startswith("space")]
    orders.implied["demand"] = {}
    note(f"{orders.grid.name}: has no weights, so loads are limited by {' and '.join(kinds)} alone")
    if fleet is None:
        return
    capacity = fleet.column_of("capacity")
    if capacity and capacity.words == ("capacity",) and not capacity.is_explained and not fleet.column_of("space"):
        capacity.meaning = Meaning(kinds[0], None, Basis.GUESS)
        warn(
            f"{fleet.grid.name}: {capacity.name!r} names no unit, and is taken for {kinds[0]}, as the orders have no "
            f"weights; if that is right, {how_to_map(fleet, capacity.name, kinds[0])}"
        )
    if fleet.column_of("space") and not fleet.column_of("capacity"):
        fleet.implied["capacity"] = STAND_IN
