"""`jaxroute simulate`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from jaxroute import api
from jaxroute.cli import tables
from jaxroute.cli.arguments import AsJson, Changes, InstanceName, PlanName, Rounding, Strict, load_instance
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, say_json
from jaxroute.errors import InputError, strictly
from jaxroute.io.files import require_writable
from jaxroute.io.instances import files_of
from jaxroute.model.simulation import USUAL_DAYS


def simulate(
    source: InstanceName,
    plan: PlanName,
    days: Annotated[int, Option(metavar="N", help="How many days to drive.")] = USUAL_DAYS,
    seed: Annotated[int, Option(metavar="S", help="The same seed gives any plan the same days.")] = 0,
    report: Annotated[Path | None, Option(metavar="HTML", help="Write the plan's page, with its risks.")] = None,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Drive a plan on many uncertain days."""
    instance = load_instance(source, changes, rounding, strict)
    if report is not None:
        if report.suffix.lower() != ".html":
            raise InputError(f"{report}: can't show a simulation; choose a name that ends in .html")
        require_writable(report, [*files_of(source), plan])
    with strictly(strict):
        routes = api.as_plan(plan, instance)
        simulation = api.simulate(instance, routes, days=days, seed=seed)
    verdict = api.check(instance, routes)
    if report is not None:
        api.write_report(instance, routes, report, simulation=simulation)
    if as_json:
        say_json({**simulation.to_dict(), "feasible": verdict.feasible, "planned": verdict.cost.total})
    else:
        tables.say_instance(instance)
        tables.say_simulation(verdict, simulation)
    raise typer.Exit(FEASIBLE if verdict.feasible else INFEASIBLE)
