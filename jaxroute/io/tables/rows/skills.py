"""One spelling for each skill, across the tables."""

from collections.abc import Iterable
from typing import Any

from jaxroute.io.tables.cells.values import skills_in, spelling_of
from jaxroute.model.values.validation import SourcedRow


def spell_skills_alike(
    needing: list[SourcedRow], having: list[SourcedRow], given: Iterable[Any], is_exact: bool
) -> None:
    """Splits the rows' lists. `given` are the skills in tables that are no grids, whose spelling can't change.

    In a workbook that jaxroute wrote, `ADR` and `adr` may be two skills, and stay so as long as that makes sense.
    """
    rows = [row for row in (*having, *needing) if "skills" in row]
    needed, had = (skills_in([row.get("skills") for row in side], ",") for side in (needing, having))
    if is_exact and all(skill in had for skill in needed):
        for row in rows:
            row["skills"] = skills_in(row["skills"], ",")
        return
    spelt: dict[str, Any] = {}
    for skill in skills_in(given, ","):
        spelt.setdefault(spelling_of(skill), skill)
    for row in rows:
        row["skills"] = [spelt.setdefault(spelling_of(skill), skill) for skill in skills_in(row["skills"])]
