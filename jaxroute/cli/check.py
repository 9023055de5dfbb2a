"""`jaxroute check`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxroute import api
from jaxroute.cli import tables
from jaxroute.cli.arguments import AsJson, Changes, InstanceName, PlanName, Rounding, Strict, load_instance
from jaxroute.cli.outputs import save_plan
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, say_json
from jaxroute.errors import strictly
from jaxroute.io.files import require_writable
from jaxroute.io.instances import files_of
from jaxroute.model.replanning.changes import changes_from


def check(
    source: InstanceName,
    plan: PlanName,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    timetable: Annotated[bool, typer.Option("--timetable", help="List the times at every stop.")] = False,
    retime: Annotated[bool, typer.Option("--retime", help="Choose the departures afresh first.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="PLAN", help="Write the plan here, as it was checked.")] = None,
    as_json: AsJson = False,
) -> None:
    """Price a plan and list the rules that it breaks."""
    instance = load_instance(source, changes, rounding, strict)
    if out is not None:
        require_writable(out, [*files_of(source), plan])
    with strictly(strict):
        given = api.as_plan(plan, instance)
    verdict = api.check(instance, given, retime=retime)
    checked = verdict.plan or given
    retimings = changes_from(instance, given, checked) if retime else None
    if out is not None:
        save_plan(instance, checked, out)
    if as_json:
        retimed = {} if retimings is None else {"changes": list(retimings)}
        say_json({**verdict.to_dict(), "round": instance.network.round, **retimed})
    else:
        tables.say_instance(instance)
        tables.say_plan(instance, verdict)
        if timetable:
            tables.say_timetable(instance, verdict)
        tables.say_changes(retimings, "Changes by retiming")
        tables.say_verdict(instance, verdict)
    raise typer.Exit(FEASIBLE if verdict.feasible else INFEASIBLE)
