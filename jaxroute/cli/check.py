"""`jaxroute check`"""

from typing import Annotated

import typer

from jaxroute import api
from jaxroute.cli import tables
from jaxroute.cli.arguments import AsJson, Changes, InstanceName, PlanName, Rounding, Strict, load_instance
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, say_json
from jaxroute.errors import strictly


def check(
    source: InstanceName,
    plan: PlanName,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    timetable: Annotated[bool, typer.Option("--timetable", help="List the times at every stop.")] = False,
    as_json: AsJson = False,
) -> None:
    """Price a plan and list the rules that it breaks."""
    instance = load_instance(source, changes, rounding, strict)
    with strictly(strict):
        verdict = api.check(instance, plan)
    if as_json:
        say_json({**verdict.to_dict(), "round": instance.network.round})
    else:
        tables.say_instance(instance)
        tables.say_plan(instance, verdict)
        if timetable:
            tables.say_timetable(instance, verdict)
        tables.say_verdict(instance, verdict)
    raise typer.Exit(FEASIBLE if verdict.feasible else INFEASIBLE)
