"""`jaxroute solve`"""

import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from jaxroute import api
from jaxroute.cli import tables
from jaxroute.cli.arguments import (
    AsJson,
    Changes,
    Cores,
    Device,
    InstanceName,
    Rounding,
    Strict,
    load_instance,
    parse_changes,
)
from jaxroute.cli.outputs import save_plan
from jaxroute.cli.terminal import FEASIBLE, INFEASIBLE, INTERRUPTED, complain, progress_bar, say, say_json
from jaxroute.errors import (
    BEST_EFFORT_HINT,
    ImpossibleError,
    InputError,
    JaxrouteError,
    OutputError,
    abridged,
    held_back,
    located,
)
from jaxroute.io.benchmarks.solutions import require_expressible
from jaxroute.io.documents import parse_document
from jaxroute.io.files import Location, read_bytes, require_writable
from jaxroute.io.instances import files_of
from jaxroute.io.plans import read_plan, write_plan
from jaxroute.io.text import decode
from jaxroute.model.checking.remarks import remarks_on
from jaxroute.model.instance import Instance
from jaxroute.model.plan import without_unknown_names
from jaxroute.search.options import Options
from jaxroute.search.result import Interrupted, Result, on_devices

_NO_SEARCH: dict[str, Any] = {
    "cost": None,
    "runs": [],
    "unserved": [],
    "devices": [],
    "evaluations": 0,
    "compile_seconds": 0.0,
    "search_seconds": 0.0,
}
_STUDY_KEYS = (
    "solver",
    "format",
    "instance",
    "instances",
    "scenario",
    "grid",
    "sample",
    "baseline",
    "best_known",
    "plans",
    "simulate",
)


def solve(
    source: InstanceName,
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="memetic, the paper's hga, or one that `info` lists. [default: memetic]"),
    ] = None,
    seed: Annotated[int | None, Option(metavar="S", help="The first seed. [default: 0]")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Independent runs; the best is kept. [default: 1]")] = None,
    generations: Annotated[
        int | None, Option(metavar="G", help="Stop after G generations; a seed then repeats.")
    ] = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="Stop after N candidate plans in each run.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For all seeds, with compilation.")] = None,
    population: Annotated[int | None, Option(metavar="P", help="Individuals in a run.")] = None,
    settings: Annotated[
        list[str] | None, Option("--setting", metavar="NAME=VALUE", help="One that `info` lists. Repeatable.")
    ] = None,
    best_effort: Annotated[
        bool, Option("--best-effort", help="If not all customers can be served, serve the most, and exit 1.")
    ] = False,
    on_time: Annotated[
        float | None, Option(metavar="P", help="Serve each customer in time on this share of simulated days.")
    ] = None,
    device: Device = None,
    cores: Cores = None,
    initial: Annotated[str | None, Option(metavar="PLAN", help="Start from this plan.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="Keep what --initial has begun by then, and begin nothing sooner.")
    ] = None,
    off_road: Annotated[
        list[int] | None, Option(metavar="TOUR", help="That vehicle of --initial drives no farther. Repeatable.")
    ] = None,
    change_cost: Annotated[
        float, Option(metavar="C", help="Search as if each customer who gets another tour cost so much.")
    ] = 0,
    config: Annotated[Path | None, Option(metavar="FILE", help="TOML or JSON with these options.")] = None,
    out: Annotated[Path | None, Option(metavar="PLAN", help="Write the best plan here.")] = None,
    report: Annotated[Path | None, Option(metavar="HTML", help="Write a report of it here.")] = None,
    changes: Changes = None,
    rounding: Rounding = None,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Find a plan."""
    flags = {
        "algorithm": algorithm,
        "seed": seed,
        "seeds": seeds,
        "generations": generations,
        "evaluations": evaluations,
        "settings": parse_changes(settings, "--setting", "NAME=VALUE, such as ruin_size=1.2"),
        "best_effort": best_effort or None,
    }
    options = _options(
        config, {**flags, "time_limit": time_limit, "population": population, "device": device, "cores": cores}
    )
    instance = load_instance(source, changes, rounding, strict)
    start = None if initial is None else read_plan(initial, instance)
    if start is not None and not (now or off_road or change_cost):
        with held_back(), located(initial):  # the search warns of what is left out
            without_unknown_names(instance, start)
    if out is not None or report is not None:
        _require_outputs(instance, out, report, [*files_of(source), *(path for path in (initial, config) if path)])
    try:
        result, is_interrupted = _search(
            instance, options, initial=start, on_time=on_time, now=now, off_road=off_road or (), change_cost=change_cost
        )
    except ImpossibleError as error:
        complain("impossible", error)
        if as_json:
            say_json({"feasible": False, "impossible": True, "violations": list(error.causes), **_NO_SEARCH})
        raise typer.Exit(INFEASIBLE) from None
    is_kept = False
    try:
        if out is not None:
            save_plan(instance, result.best, out)
            is_kept = True
        if report is not None:
            api.write_report(instance, result, report)
    except JaxrouteError:
        if not is_kept:
            _rescue(result, out or report)
        raise
    finally:  # the plan is shown even if the disk has filled up meanwhile
        _show(result, as_json)
    is_good = result.feasible and (result.reliability is None or result.reliability.is_reached)
    is_good &= not any(own.aboard for own in result.best.off_road)
    raise typer.Exit(INTERRUPTED if is_interrupted else FEASIBLE if is_good else INFEASIBLE)


def _rescue(result: Result, target: Path | None) -> None:
    """The search may have taken hours, so its plan goes beside `target`, or wherever there is room."""
    name = f"plan-{secrets.token_hex(3)}.json"
    for folder in ((target or Path()).parent, Path(), None):
        with suppress(OutputError, OSError):
            path = (folder or Path(tempfile.gettempdir())) / name
            write_plan(result.instance, result.best, path)
            complain("note", f"the plan is kept in {path} instead; `check`, `report` and --initial take it")
            return


def _options(config: Path | None, flags: dict[str, Any]) -> Options:
    """A flag overrides the config file, which holds the options bare, or under [solver] as a study does."""
    settings: dict[str, Any] = {}
    if config is not None:
        with located(config):
            data = parse_document(decode(read_bytes(config)))
            if isinstance(data.get("solver"), dict):
                data = {key: data[key] for key in data if key not in _STUDY_KEYS} | data["solver"]
            settings = Options(**{key.replace("-", "_"): value for key, value in data.items()}).model_dump()
    flags = flags | {"settings": settings.get("settings", {}) | flags["settings"]}
    return Options(**settings | {key: value for key, value in flags.items() if value is not None})


def _require_outputs(instance: Instance, out: Path | None, report: Path | None, inputs: list[Location]) -> None:
    """Whatever would stop the results from being written is said before the search."""
    if out is not None:
        require_writable(out, inputs)
        with located(out):
            if out.suffix.lower() == ".sol":
                require_expressible(instance)
            if report is not None and out.resolve() == report.resolve():
                raise InputError("is given for both --out and --report; choose two names")
    if report is not None:
        from jaxroute.report.plan.rendering import require_renderable

        require_writable(report, inputs)
        with located(report):
            require_renderable(instance, report.suffix.lower())


def _search(instance: Instance, options: Options, **others: Any) -> tuple[Result, bool]:
    with progress_bar("starting") as show:

        def watch(done: float, cost: float | None) -> None:
            show(done, "no feasible plan yet" if cost is None else f"best about {cost:.6g}")

        try:
            return api.solve(instance, **options.model_dump(), **others, progress=watch), False
        except Interrupted as stop:
            complain("interrupted", "keeping the best plan so far")
            return stop.result, True


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        say_json({**result.to_dict(), "impossible": False, "round": result.instance.network.round})
        for remark in remarks_on(result.instance, result.verdict):
            complain("note", remark)
    else:
        tables.say_instance(result.instance)
        say(
            f"{result.solver['algorithm']}: {result.evaluations:,} evaluations in {result.search_seconds:.1f} s"
            f"{on_devices(result.devices)}, after {result.compile_seconds:.1f} s of compiling or loading"
        )
        tables.say_plan(result.instance, result.verdict)
        if len(result.runs) > 1:
            tables.say_runs(result.runs)
        tables.say_changes(result.changes)
        tables.say_verdict(result.instance, result.verdict)
        if result.reliability:
            tables.say_simulation(result.verdict, result.reliability.simulation)
            say(f"\n{result.reliability.in_words()}.")
    if result.reliability and not result.reliability.is_reached:
        names = abridged(list(result.reliability.below), 20)
        remedy = "widen their windows, let vehicles leave sooner, add some, or ask for less"
        complain("not reached", f"no plan was found that serves {names} in time that often; {remedy}")
    is_best_effort, missing = result.solver["settings"]["best_effort"], len(result.verdict.missing)
    if missing and result.verdict.is_drivable:
        complain("best effort", f"{missing} of {len(result.instance.customers)} customers could not be served")
    elif not result.feasible:
        advice = "no feasible plan was found in the time given; one may exist, so try a longer --time-limit"
        complain("not found", advice if is_best_effort else f"{advice}. {BEST_EFFORT_HINT}")
