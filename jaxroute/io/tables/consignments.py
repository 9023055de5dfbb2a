"""Suppliers from a sheet of jobs, in which each row has its collection's place and window beside its delivery's."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from jaxroute.errors import abridged, note
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text
from jaxroute.io.tables.columns.table import Table
from jaxroute.io.tables.columns.vocabulary import PICKUP
from jaxroute.io.tables.columns.words import PICKUP_SIDE
from jaxroute.io.tables.records import PLACE, add_notes
from jaxroute.model.values.fields import Unreadable
from jaxroute.model.values.validation import SourcedRow


def suppliers_from(table: Table, jobs: list[SourcedRow], listed: list[Any], docks: Collection[str]) -> list[Any]:
    """The `listed` suppliers, and one more for each other name, place and window. The jobs are left naming theirs."""
    rows = [row if isinstance(row, Mapping) else dict(row) for row in listed]
    known = {as_text(row.get("id")): row for row in rows}
    taken = {*docks, *known, *(as_text(job.get("id")) for job in jobs)}
    taken_from = [(job, _taken_from(job)) for job in jobs]
    places = {_name(job): own for job, own in reversed(taken_from) if not own.keys().isdisjoint(PLACE) and _name(job)}
    made: dict[object, SourcedRow] = {}
    renamed, at_docks = [], []
    for job, own in taken_from:
        name, is_placed = _name(job), not own.keys().isdisjoint(PLACE)
        if name in docks and not is_placed and not own and job.setdefault("dock", name) == name:
            at_docks.append(as_text(job["id"]))
            del job["supplier"]
            continue
        base = known.get(name) or {field: value for field, value in places.get(name, {}).items() if field in PLACE}
        fields = {field: value for field, value in base.items() if not (is_placed and field in PLACE)} | own
        if isinstance(job.get("supplier"), Unreadable) or not (own or base or (name and not listed)):
            continue  # it names no supplier, or one that the schema will call unknown
        if name in known and all(base.get(field) == value for field, value in own.items()):
            continue
        key = (name, repr(sorted(item for item in fields.items() if item[0] != "notes"))) if name else id(job)
        if (supplier := made.get(key)) is None:
            supplier = made[key] = _supplier(job, name or f"{as_text(job.get('id'))} (collection)", fields, taken)
            renamed += [supplier["id"]] * (bool(name) and supplier["id"] != name)
            supplier.namesake = name if name in known and not is_placed else None
        notes = job.get("notes", {})
        add_notes(supplier, {key: notes.pop(key) for key in list(notes) if _is_about_pickup(key)})
        job["supplier"] = supplier["id"]
    for names, words in (
        (renamed, "a supplier whose name is taken by another place, window or site is numbered: %s"),
        (at_docks, "the goods for %s come from a dock, so they are served from there and not collected"),
    ):
        if names:
            note(f"{table.grid.name}: {words % abridged([repr(name) for name in names])}")
    return [*listed, *made.values()]


def _name(job: SourcedRow) -> str:
    return as_text(job.get("supplier", ""))


def _is_about_pickup(header: str) -> bool:
    return not PICKUP_SIDE.isdisjoint(words_of(header)) or words_of(header)[:1] == ("from",)


def _taken_from(job: SourcedRow) -> dict[str, Any]:
    """Removes the supplier's fields from the row."""
    return {field.removeprefix(PICKUP): job.pop(field) for field in list(job) if field.startswith(PICKUP)}


def _supplier(job: SourcedRow, name: str, fields: Mapping[str, Any], taken: set[str]) -> SourcedRow:
    supplier = SourcedRow(f"{job.origin}, its collection")
    options = (name if number == 1 else f"{name} ({number})" for number in count(1))
    supplier |= {**fields, "id": next(option for option in options if option not in taken)}
    supplier["notes"] = dict(notes) if isinstance(notes := fields.get("notes", {}), Mapping) else {"note": notes}
    supplier.cells = {field.removeprefix(PICKUP): cell for field, cell in job.cells.items() if field.startswith(PICKUP)}
    taken.add(supplier["id"])
    return supplier
