"""`jaxroute report`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxroute import api
from jaxroute.cli.arguments import Changes, InstanceName, PlanName, Rounding, Strict, load_instance
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, say
from jaxroute.errors import strictly
from jaxroute.io.files import require_writable
from jaxroute.io.instances import files_of


def report(
    source: InstanceName,
    plan: PlanName,
    out: Annotated[Path, typer.Option(metavar="FILE", help=".html, .xlsx, .csv, .geojson, .png, .svg or .pdf")],
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
) -> None:
    """Write a plan as a page, as route sheets or as a map."""
    instance = load_instance(source, changes, rounding, strict)
    with strictly(strict):
        routes = api.as_plan(plan, instance)
    require_writable(out, [*files_of(source), plan])
    api.write_report(instance, routes, out)
    is_feasible = api.check(instance, routes).feasible
    say(f"wrote {out}" + ("" if is_feasible else "; the plan is infeasible, and `jaxroute check` says why"))
    raise typer.Exit(FEASIBLE if is_feasible else INFEASIBLE)
