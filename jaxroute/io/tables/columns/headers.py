"""What a header may mean, going by its words alone."""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import cache, lru_cache
from typing import NamedTuple

from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.units import split_bracket, without_unit, words_of
from jaxroute.io.tables.columns.vocabulary import ANY_WEIGHT, LATER_FIELDS, PICKUP, SECOND, TERMS, Term, term_of
from jaxroute.io.tables.columns.words import (
    COLLECTIONS,
    DELIVERY_SIDE,
    FILLERS,
    FIRSTS,
    NOT_A_LOAD,
    PICKUP_SIDE,
    SECONDS,
)
from jaxroute.model.records import AMOUNT_FIELDS, SPACE_FIELDS

_PLACE_NAMES = (
    "name",
    "id",
    "company",
    "customer",
    "site",
    "",
    "from",
    "to",
    "at",
    "point",
    "place",
    "location",
    "address",
)
_LAST = 1000  # a rank after those of all headers that are listed


class Basis(IntEnum):
    """Why a column is taken for a field, the best reason first."""

    MAPPED = 0
    OWN_NAME = 1
    NAME = 2
    GUESS = 3
    HINT = 4
    CONTENT = 5


class Meaning(NamedTuple):
    field: str  # such as lat, demand.flour or window
    unit: str | None
    basis: Basis
    rank: int = 0  # among those of its basis
    is_any_weight: bool = False


@lru_cache(maxsize=4096)
def meanings_of(header: str, table: str) -> tuple[Meaning, ...]:
    prefix, _, rest = header.partition(".")
    amount = "_".join(words_of(prefix))
    if amount in AMOUNT_FIELDS and any(term.field == amount for term in TERMS[table]):
        commodity, unit = split_bracket(rest, units.MASS)
        if commodity:
            # In DEMAND.FLOUR the capitals are a style of header, and no part of the name.
            return (Meaning(f"{amount}.{commodity if prefix.islower() else commodity.lower()}", unit, Basis.OWN_NAME),)
    if amount in SPACE_FIELDS and rest.strip() and any(term.field == amount for term in TERMS[table]):
        field = f"{amount}.{rest.strip() if prefix.islower() else rest.strip().lower()}"
        volume, unit = split_bracket(field, units.VOLUME)
        return (Meaning(*((volume, unit) if volume == f"{amount}.volume" else (field, None)), Basis.OWN_NAME),)
    found = tuple(meaning for term in TERMS[table] if (meaning := _as_term(words_of(header), term)))
    found += tuple(_of_a_numbered_window(words_of(header), table)) if table in ("suppliers", "customers") else ()
    return found + tuple(_of_a_side(words_of(header), found)) if table == "customers" else found


def _of_a_numbered_window(words: tuple[str, ...], table: str) -> Iterator[Meaning]:
    """As `From 1`, `TW2 end` and `Afternoon` are: a window's own header, with a word for which of two it is."""
    words = tuple(part for word in words for part in re.split(r"(?<=[a-z])(?=[12]$)", word))
    for prefix, ordinals in (("", FIRSTS), (SECOND, SECONDS)):
        rest = tuple(word for word in words if word not in ordinals)
        if len(rest) != len(words) - 1 or not (rest or words[0].isalpha()):
            continue
        for field in ("earliest", "latest", "window"):
            if meaning := _as_term(rest or ("window",), term_of(table, field)):
                yield meaning._replace(field=prefix + field, basis=max(meaning.basis, Basis.GUESS), rank=_LAST)


def _of_a_side(words: tuple[str, ...], found: tuple[Meaning, ...]) -> Iterator[Meaning]:
    """As `Collection lat`, `Pickup from` and `To lon` are: a site's own header, with a word for one of its two ends."""
    shared = [term.field.removeprefix(PICKUP) for term in TERMS["customers"] if term.field.startswith(PICKUP)]
    known = {meaning.field for meaning in found}
    for prefix, side, leading, name in ((PICKUP, PICKUP_SIDE, "from", "supplier"), ("", DELIVERY_SIDE, "to", "id")):
        rest = tuple(word for word in words if word not in side)
        rest = words[1:] if rest == words and words[:1] == (leading,) and len(words) > 1 else rest
        if rest == words:
            continue
        for field in (field for field in shared if prefix + field not in known):
            if meaning := _as_term(rest, term_of("suppliers", field)):
                yield meaning._replace(field=prefix + field, basis=max(meaning.basis, Basis.GUESS), rank=_LAST)
        if name not in known and "".join(rest) in _PLACE_NAMES:
            yield Meaning(name, None, Basis.HINT, _LAST + _PLACE_NAMES.index("".join(rest)))


def _as_term(words: tuple[str, ...], term: Term) -> Meaning | None:
    known = spellings(term)
    rest, unit = without_unit(words, term.measure)
    is_converted = unit is not None and (term.measure.factors[unit] != 1 or unit in (units.DIGITS, units.DOTTED))
    readings = [(words, is_converted), (rest, is_converted)]
    if term.measure in (units.PRICE, units.PRICE_PER_DISTANCE):
        readings += [(tuple(word for word in form if word != units.MONEY), True) for form in (words, rest)]
    if term.field != "id":
        readings += [(form, True) for longer, _ in readings for form in _without_fillers(longer)]
    found = [
        (max(basis, Basis.GUESS), rank if basis >= Basis.GUESS else -1) if is_loose else (basis, rank)
        for form, is_loose in readings
        if (key := "".join(form)) in known
        for basis, rank in [known[key]]
    ]
    no_load = NOT_A_LOAD | COLLECTIONS if term.field == "demand" else NOT_A_LOAD
    is_any_weight = unit is not None and ANY_WEIGHT in known and no_load.isdisjoint(words)
    if is_any_weight and min(found, default=(Basis.HINT,))[0] == Basis.HINT:
        return Meaning(term.field, unit, *known[ANY_WEIGHT], is_any_weight=not found)
    return Meaning(term.field, unit, *min(found)) if found else None


def _without_fillers(words: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Without each one, and without all: a filler in one header is part of another's name."""
    singly = [words[:place] + words[place + 1 :] for place, word in enumerate(words) if word in FILLERS]
    return [*singly, tuple(word for word in words if word not in FILLERS)]


@cache
def spellings(term: Term) -> dict[str, tuple[Basis, int]]:
    """The headers of a term, without their spaces."""
    is_part = term.field.startswith((SECOND, "closed_", "break_", "finish_"))
    is_field = not is_part and term.field not in ("window", "position", "commodity", *SPACE_FIELDS, *LATER_FIELDS)
    lists = {Basis.OWN_NAME if is_field else Basis.GUESS: term.field, Basis.NAME: term.names, Basis.HINT: term.hints}
    lists[Basis.GUESS] = f"{lists.get(Basis.GUESS, '')} {term.guesses}"
    known: dict[str, tuple[Basis, int]] = {}
    for basis in sorted(lists):
        for rank, header in enumerate(lists[basis].split()):
            known.setdefault("".join(words_of(header)) or header, (basis, rank))
    return known
