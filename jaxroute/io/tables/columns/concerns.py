"""What a column that is no field may have to say about the plan, and what can be done about it."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from jaxroute.io.tables.cells.units import without_unit
from jaxroute.io.tables.cells.values import mentions_limit, read_flag, skills_in, spelling_of
from jaxroute.io.tables.columns import words
from jaxroute.io.tables.columns.headers import Basis, Meaning, meanings_of, spellings
from jaxroute.io.tables.columns.mapping import how_to_map
from jaxroute.io.tables.columns.matching import fits
from jaxroute.io.tables.columns.table import Column, Table
from jaxroute.io.tables.columns.vocabulary import TERMS
from jaxroute.io.tables.columns.windows import denies, holds_times, is_about_others, is_completion
from jaxroute.model.values.fields import shown

Known = Mapping[str, Collection[str]]  # the spellings of the instance's docks, vehicles and skills

_LIKE_A_TYPO = 0.85
_WITHOUT_PLACES = (
    "to have them collected, add `Collection lat` and `Collection lon`, or list their suppliers without any supply",
    "the orders are no consignments, with a place of their own to be collected from",
)


class Concern(NamedTuple):
    what: str  # the column ...
    remedy: str
    cause: str = ""  # why it isn't read


def _unsupported(what: str, rule: str, remedy: str) -> Concern:
    return Concern(what, remedy, f"jaxroute has no rule for {rule} yet")


def about_figures(table: Table, column: Column) -> Concern:
    """For a column of numbers or times."""
    if concern := _missing_rule(table, column):
        return concern
    what = "holds numbers or times"
    meanings = [
        meaning
        for meaning in meanings_of(column.header, table.kind)
        if meaning.field not in ("id", "supplier", "vehicle")
    ]
    guesses = [meaning._replace(basis=Basis.GUESS) for meaning in meanings or _misspelt(table, column)]
    field = next((meaning.field for meaning in guesses if fits(table, column, meaning, ())), None)
    if field is None or (is_about_others(table, column) and holds_times(column)):
        return Concern(what, f"if it is a field, {how_to_map(table, column.name)}")
    rival = table.column_of(field)
    cause = f"{rival.name!r} is taken for {rival.field}" if rival else ""
    return Concern(what, f"if it is the {field}, {how_to_map(table, column.name, field)}", cause)


def about_text(table: Table, column: Column, known: Known) -> Concern | None:
    """For any other column. None if it can only be meant for people."""
    said = set(column.words)
    if column.holds_flags:
        return _about_flags(table, column)
    if limit := next(filter(mentions_limit, column.content), None):
        concern = Concern(f"has a time or an amount, in {shown(limit)}", "if that binds the plan, put it in its field")
        return _missing_rule(table, column) or concern
    if said & (words.PROSE | words.CONTACTS) or table.kind in ("docks", "trunks"):
        return None
    values = {spelling_of(name) for name in skills_in(column.content)}
    if table.kind != "vehicles" and (tie := _about_a_site(table, column, values, known)):
        return tie
    if said & words.NEEDS or (table.kind != "vehicles" and values & set(known["skills"])):
        remedy = "if so, list that under `Skills`, for the sites and for the vehicles that suit them"
        return Concern("may say what a visit needs", remedy)
    return None


def _about_a_site(table: Table, column: Column, values: set[str], known: Known) -> Concern | None:
    said = set(column.words)
    if said & words.VEHICLES or values <= set(known["vehicles"]):
        by_skill = "give the two a skill of their own, under `Skills`"
        by_name = "head it `vehicle`, and give ids of the vehicles, or nothing for any"
        return Concern("may tie a site to its vehicle", f"if so, {by_name if table.kind == 'customers' else by_skill}")
    if table.kind != "customers":
        return None
    if said & {"depot", "hub", "dc"} or values <= set(known["docks"]):
        return Concern("may say which depot serves an order", "if so, head it `dock`, and give the depots' ids")
    if (said & (words.ORIGINS | words.COLLECTIONS) or column.words[-1:] == ("from",)) and not table.is_consigned:
        return Concern("says where goods come from", *_WITHOUT_PLACES)
    return None


def _about_flags(table: Table, column: Column) -> Concern | None:
    said = set(column.words) - {"is", "order", "visit", "stop", "delivery", "deliver", "serve"}
    if table.kind == "customers" and said and (said <= words.OBLIGATIONS or said <= words.OPTIONS):
        prices = table.column_of("skip_cost")
        is_optional = [read_flag(cell) == (said <= words.OPTIONS) and cell is not None for cell in column.cells]
        if prices and is_optional == [cell is not None for cell in prices.cells]:
            return None
        remedy = "give those, and only those, a price for leaving them out, in a column skip_cost"
        return Concern("says which orders are optional", remedy)
    remedy = "if it is a skill, give the sites and the vehicles a column of one name, with yes for some vehicle"
    return Concern("holds yes or no", remedy)


def _missing_rule(table: Table, column: Column) -> Concern | None:
    said, is_timed = set(column.words), holds_times(column) or any(map(mentions_limit, column.content))
    if table.kind == "vehicles":
        if said & words.DRIVING and not said & {"cost", "money", "speed"}:
            between = f"if it is the driving between two rests, {how_to_map(table, column.name, 'max_driving (h)')}"
            return _unsupported(
                "limits the time at the wheel", "a whole day's driving", f"give a max_duration; or {between}"
            )
        remedy = "write its length and when it may begin, like 45 min 11:30-13:30, under `breaks`"
        return Concern("is a driver's break", remedy) if said & words.BREAKS else None
    if is_timed and denies(column) and table.kind == "docks":
        return _unsupported("says when nobody may come", "a dock's closed periods", "give hours on one side of it")
    if is_timed and denies(column):
        return Concern("says when nobody may come", "give periods like 12:30-13:30 under `closed`, or a window")
    if is_timed and is_completion(column):
        return Concern("says when a visit must be over", f"if so, {how_to_map(table, column.name, 'finish_by')}")
    if table.kind == "customers" and said & (words.COLLECTIONS | words.ORIGINS):
        if table.is_consigned and said & words.PICKUP_SIDE:
            return None
        if is_timed:
            return Concern("says when goods are collected", *_WITHOUT_PLACES)
        uses = "collect (kg), say, or to collect_space.crates"
        return Concern(
            "is about goods to collect", f"if customers hand them back, {how_to_map(table, column.name, uses)}"
        )
    return None


def _misspelt(table: Table, column: Column) -> list[Meaning]:
    """Only a slip of the whole header: `Closed for lunch` begins like `closes`, and is nothing of the kind."""
    found = []
    for term in (term for term in TERMS[table.kind] if term.field != "id" and not table.column_of(term.field)):
        rest, unit = without_unit(column.words, term.measure)
        header = "".join(rest)
        close = get_close_matches(header, spellings(term), 1, _LIKE_A_TYPO)
        found += [Meaning(term.field, unit, Basis.GUESS) for known in close if abs(len(known) - len(header)) <= 1]
    return found
