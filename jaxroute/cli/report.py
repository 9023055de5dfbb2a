"""`jaxroute report`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxroute import api
from jaxroute.cli.arguments import (
    Changes,
    InstanceName,
    PlanName,
    Profile,
    Refresh,
    Rounding,
    Strict,
    Timeout,
    load_instance,
)
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, counting_bar, say
from jaxroute.errors import located, strictly
from jaxroute.io.files import require_writable
from jaxroute.io.instances import files_of
from jaxroute.osrm import defaults
from jaxroute.osrm.points import points_of


def report(
    source: InstanceName,
    plan: PlanName,
    out: Annotated[Path, typer.Option(metavar="FILE", help=".html, .xlsx, .csv, .geojson, .png, .svg or .pdf")],
    osrm: Annotated[str | None, typer.Option(metavar="URL", help="Draw along this OSRM server's roads.")] = None,
    profile: Profile = defaults.PROFILE,
    timeout: Timeout = defaults.TIMEOUT,
    refresh: Refresh = False,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
) -> None:
    """Write a plan as a page, as route sheets or as a map."""
    instance = load_instance(source, changes, rounding, strict)
    with strictly(strict):
        routes = api.as_plan(plan, instance)
    require_writable(out, [*files_of(source), plan])
    if osrm is not None:
        with located(source):
            points_of(instance)
    with counting_bar("drawing", "legs") as count:
        api.write_report(
            instance, routes, out, osrm=osrm, profile=profile, timeout=timeout, refresh=refresh, progress=count,
            strict=strict,
        )  # fmt: skip
    is_feasible = api.check(instance, routes).feasible
    say(f"wrote {out}" + ("" if is_feasible else "; the plan is infeasible, and `jaxroute check` says why"))
    raise typer.Exit(FEASIBLE if is_feasible else INFEASIBLE)
