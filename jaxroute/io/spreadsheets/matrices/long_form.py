"""A matrix as a list of legs: from, to, and a distance, a duration or both."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.io.spreadsheets.matrices.layout import MATRICES, Layout, label_of
from jaxroute.io.tables.cells.grid import MOST_TITLE_ROWS, Grid, Line, cell_name, column_name
from jaxroute.io.tables.cells.numerals import Numerals
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import as_text, holds_figure, is_blank
from jaxroute.model.values.fields import shown

_ORIGINS = {"from", "origin", "source", "start", "src", "von", "de", "origen"}
_DESTINATIONS = {"to", "destination", "dest", "dst", "target", "end", "nach", "vers", "destino"}
_NAMES = {
    "distance": {"distance", "dist", "length", "mileage", "entfernung", "distanz", "distancia"},
    "duration": {"duration", "time", "dauer", "fahrzeit", "duree", "tiempo"},
}


class Legs(NamedTuple):
    lines: list[Line]
    ends: tuple[int, int]  # the columns of origin and destination
    values: dict[int, str]  # the header of each column of numbers

    def columns_of(self, role: str) -> list[int]:
        """Those whose headers say that they hold this."""
        known = _NAMES[role] | set(MATRICES[role].factors)
        return [column for column, header in self.values.items() if known.intersection(words_of(header))]


def legs_in(grid: Grid, ids: Sequence[str]) -> Legs | None:
    """By its headers; or, since a square matrix has numbers where this has names, by two columns of names."""
    known, numerals = set(ids), Numerals((), ".")
    for top, (_, cells) in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        said = [set(words_of(cell)) if isinstance(cell, str) and cell not in known else set() for cell in cells]
        ends = [
            [column for column, words in enumerate(said) if words & own and not words & other]
            for own, other in ((_ORIGINS, _DESTINATIONS), (_DESTINATIONS, _ORIGINS))
        ]
        names = [column for column, cell in enumerate(cells) if cell in known and not holds_figure(cell, numerals)]
        if all(ends) and known.isdisjoint(cells):
            return _legs(grid.rows[top + 1 :], cells, (ends[0][0], ends[1][0]))
        if len(names) == 2 and any(holds_figure(cell, numerals) for cell in cells[names[1] + 1 :]):
            below = grid.rows[top + 1 : top + 2]
            if all(
                isinstance(name := grid.filled(line, len(cells))[names[1]], str) and name in known for line in below
            ):
                return _legs(grid.rows[top:], grid.rows[top - 1][1] if top else [], (names[0], names[1]))
    return None


def _legs(lines: list[Line], header: list[Any], ends: tuple[int, int]) -> Legs:
    numerals, sample = Numerals((), "."), lines[:100]
    numeric = {at for _, cells in sample for at, cell in enumerate(cells) if holds_figure(cell, numerals)} - set(ends)
    headers = {at: as_text(cell) for at, cell in enumerate(header) if cell is not None}
    return Legs(lines, ends, {at: headers.get(at, f"column {column_name(at)}") for at in sorted(numeric)})


def long_layout(grid: Grid, legs: Legs, ids: Sequence[str], role: str) -> Layout:
    column, site_of = _column_for(legs, role), {name: site for site, name in enumerate(ids)}
    given: dict[tuple[int, int], tuple[int, Any]] = {}
    for line in legs.lines:
        cells = grid.filled(line, max(column, *legs.ends) + 1)
        origin, destination = (site_of.get(label_of(cells[end]) or "") for end in legs.ends)
        if origin is not None and destination is not None:
            number, cell = given.setdefault((origin, destination), (line[0], cells[column]))
            if cell != cells[column]:
                raise InputError(f"rows {number} and {line[0]} differ on {ids[origin]} to {ids[destination]}; keep one")
    listed = {site for leg in given for site in leg}
    if unlisted := [repr(name) for site, name in enumerate(ids) if site not in listed]:
        raise InputError(f"has no leg from or to {abridged(unlisted)}; add them, under the ids of the sites")
    returns = {(b, a): entry for (a, b), entry in given.items() if (b, a) not in given and not is_blank(entry[1])}
    if returns:
        note(f"{len(returns)} legs are given one way only, and are taken to be the same the other way")
    given |= returns
    sites = range(len(ids))
    if missing := [(a, b) for a in sites for b in sites if a != b and (a, b) not in given]:
        warn(
            f"has no row for {len(missing)} legs, such as {ids[missing[0][0]]} to {ids[missing[0][1]]}, so there is no "
            "road; add them, with an empty value where that is right"
        )
    return Layout(
        cells=[[given.get((a, b), (0, None))[1] for b in sites] for a in sites],
        name_of=lambda a, b: cell_name(given[a, b][0], column),
        captions=[legs.values[column]],
        order=list(sites),
    )


def _column_for(legs: Legs, role: str) -> int:
    others = {column for other in MATRICES if other != role for column in legs.columns_of(other)}
    candidates = legs.columns_of(role) or [column for column in legs.values if column not in others]
    if len(candidates) != 1:
        found = ", ".join(shown(header) for header in legs.values.values()) or "none"
        example = f"{role} ({MATRICES[role].unit})"
        raise InputError(f"needs one column of {role}s, but its numbers are under {found}; head just one `{example}`")
    for column in legs.values.keys() - others - set(candidates):
        warn(f"the column {legs.values[column]!r} holds numbers, and is not read; delete it")
    return candidates[0]
