"""`jaxroute inspect`"""

from typing import Any

import typer

from jaxroute.cli import tables
from jaxroute.cli.arguments import AsJson, Changes, InstanceName, Rounding, Strict, parse_changes
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, say, say_json, say_table
from jaxroute.errors import BEST_EFFORT_HINT, InputError, JaxrouteNote, announce, doubts_among, held_back
from jaxroute.io.instances import read_accounted
from jaxroute.model.instance import Instance
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.records import TABLES


def inspect(
    source: InstanceName,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Show what was read, from which column and in which unit, what looks like a slip, and what is impossible."""
    try:
        with held_back() as findings:
            reading = read_accounted(source, parse_changes(changes), rounding)
    except InputError:
        announce(findings)
        raise
    instance = reading.instance
    doubts = doubts_among(findings)
    facts: dict[str, Any] = {
        "name": instance.name,
        "rows": {table: len(getattr(instance, table)) for table in TABLES},
        "sources": reading.sources,
        "notes": [str(finding) for finding in findings if isinstance(finding, JaxrouteNote)],
        "warnings": doubts,
        "impossible": causes_of_impossibility(instance),
    }
    if as_json:
        say_json(facts)
    else:
        _show(instance, facts)
    if strict and doubts:
        raise InputError(*doubts)
    raise typer.Exit(INFEASIBLE if facts["impossible"] else FEASIBLE)


def _show(instance: Instance, facts: dict[str, Any]) -> None:
    tables.say_instance(instance)
    tonnes = sum(customer.planned.total for customer in instance.customers)
    back = f"; handed back: {sum(row.collect for row in instance.customers):g} t" * instance.has_collections
    say(f"demand: {tonnes:g} t{back}; windows: {instance.rules.windows}")
    for source in facts["sources"]:
        unit = f", in {source['unit']}" if "unit" in source else ""
        title = f"{source['source']}: {source['table'] or 'not read'}{unit}"
        if source["columns"]:
            rows = [[column[key] or "" for key in ("header", "read_as", "unit", "by")] for column in source["columns"]]
            say_table(title, ("column", "read as", "unit", "going by"), rows, left=range(4))
        else:
            say(f"\n{title}")
    for key, title in (("notes", "Notes"), ("warnings", "Warnings"), ("impossible", "No plan is possible")):
        if facts[key]:
            say(f"\n{title}")
            for line in facts[key]:
                say(f"  - {line}")
    if facts["impossible"] and not causes_of_impossibility(instance, best_effort=True):
        say(f"{BEST_EFFORT_HINT}.")
    if not (facts["warnings"] or facts["impossible"]):
        say("\nNothing looks like a slip, and nothing is proven impossible.")
