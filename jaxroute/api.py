"""The functions of the public API that join several layers. JAX is imported only when a search begins."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jaxroute.errors import InputError, located, strictly, warn
from jaxroute.io.files import Location, as_path, write_bytes
from jaxroute.io.instances import read
from jaxroute.io.plans import read_plan
from jaxroute.model.checking import checker
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.origin import compared_with_origin
from jaxroute.model.plan import Plan, require_known_names
from jaxroute.model.replanning.in_force import Replanning
from jaxroute.model.replanning.retiming import retimed
from jaxroute.model.simulation import USUAL_DAYS, Days, Simulation, is_of, require_uncertainty, to_share
from jaxroute.model.values.fields import require_callable, require_type
from jaxroute.model.values.validation import validated
from jaxroute.osrm import defaults as osrm_defaults
from jaxroute.search.naming import Given, algorithm_named
from jaxroute.search.options import Options
from jaxroute.search.result import Result

if TYPE_CHECKING:
    from jaxroute.study.folder.summary import SweepResult


def solve(
    instance: Instance | Location,
    *,
    algorithm: Any = "memetic",
    seed: int = 0,
    seeds: int = 1,
    generations: int | None = None,
    time_limit: float | None = None,
    population: int | None = None,
    initial: Plan | Result | Location | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    device: str = "auto",
    cores: int | None = None,
    best_effort: bool = False,
    evaluations: int | None = None,
    settings: Mapping[str, float] | None = None,
    on_time: float | None = None,
    now: float | str | None = None,
    off_road: int | Sequence[int] = (),
    change_cost: float = 0,
) -> Result:
    """Make `seeds` independent runs, from `seed` up, and keep the best plan.

    `algorithm` is a name, or an object with `init`, `step` and `best_plan`; `jaxroute info` lists the `settings`.
    The search ends after `generations` or `evaluations` in each run, or `time_limit` seconds, whichever comes first;
    with none it picks a number of generations.
    The time includes compilation. The result is never worse than `initial`.
    `progress` is called now and then with the share done and an estimate of the best cost.
    `device` is auto, cpu or gpu, and `cores` the most to search on. With `best_effort`, where not all customers can be
    served, the result is the cheapest plan that serves the most: see its `unserved`. With `on_time`, it is the cheapest
    found that serves each customer in time on that share of simulated days: see its `reliability`.

    The routes of `initial` that are `locked` are kept. So are those that have begun by `now`, and no other begins
    before. The tours that are `off_road` begin no further route. Either may leave customers `unserved`. The search
    charges `change_cost` for each customer who gets another tour, but no total includes it.

    Raises `ImpossibleError` if the instance is proven to have no plan. If none is found, the result holds
    the best attempt and is not `feasible`. Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    given = Given()
    options = Options(
        algorithm=given.name_of(algorithm),
        seed=seed,
        seeds=seeds,
        generations=generations,
        time_limit=time_limit,
        population=population,
        device=device,
        cores=cores,
        best_effort=best_effort,
        evaluations=evaluations,
        settings={} if settings is None else settings,
    )
    algorithm_named(options.algorithm, given)  # a slip shows before JAX is imported
    instance, watcher = as_instance(instance), _as_callback(progress)
    if on_time is not None:
        on_time = to_share(on_time)
        require_uncertainty(instance)
    replanning = validated(Replanning, {"now": now, "off_road": off_road, "change_cost": change_cost})
    if initial is None:
        replanning.require_no_plan()
    elif not isinstance(initial, Plan):
        initial = initial.best if isinstance(initial, Result) else read_plan(initial, instance)  # it may be for another
    from jaxroute.search.solving import search

    return search(instance, options, initial, watcher, given, on_time, replanning)


def check(instance: Instance | Location, plan: Plan | Result | Location, *, retime: bool = False) -> Verdict:
    """Price `plan` on `instance`, and find every rule that it breaks.

    With `retime`, its departures are first chosen afresh, where that makes it better: see the verdict's `plan`.
    """
    instance = as_instance(instance)
    routes = as_plan(plan, instance)
    return checker.check(instance, retimed(instance, routes) if retime else routes)


def simulate(
    instance: Instance | Location, plan: Plan | Result | Location, *, days: int = USUAL_DAYS, seed: int = 0
) -> Simulation:
    """Drive `plan` on many days, with the instance's `uncertainty` and fuzzy demands.

    A seed gives any plan the same days.
    """
    instance, wanted = as_instance(instance), validated(Days, {"days": days, "seed": seed})
    require_uncertainty(instance)
    verdict = checker.check(instance, as_plan(plan, instance))
    if not verdict.feasible:
        warn(f"the plan is infeasible even as planned, and is driven as far as it can be: {verdict.violations[0]}")
    from jaxroute.search.simulation import simulated

    return simulated(instance, verdict, wanted)


def sweep(
    study: Location | Mapping[str, Any],
    out: Location,
    *,
    scheduler: str | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
    strict: bool = False,
    device: str | None = None,
    cores: int | None = None,
) -> "SweepResult":
    """Run a study into the folder `out`. Calling it again resumes, and runs only what the study has gained.

    A study is a file, a bundled name, or a dict like the file's content, in which `instance` may be an `Instance`.
    `scheduler` is the address of a Dask scheduler. `seeds` replaces the study's number, and `set` changes
    parameter paths for all its cases. `progress` is called with the runs done and the runs due.
    With `strict`, a warning about the instance is an error. `device` and `cores` replace the study's.
    """
    from jaxroute.study.design.reading import read_study
    from jaxroute.study.execution.planning import Work
    from jaxroute.study.sweeping import run_sweep

    require_type("set", set, Mapping | None, 'a dict such as {"costs.fuel_price": 7}')
    folder, watcher = as_path(out, "out"), _as_callback(progress)
    return run_sweep(Work(read_study(study, seeds, set, strict, device, cores)), folder, scheduler, watcher)


def read_sweep(folder: Location) -> "SweepResult":
    """What `sweep` gave for a folder. Nothing is run or written."""
    from jaxroute.study.folder.opening import open_sweep

    return open_sweep(as_path(folder, "folder"))


def roads(
    instance: Instance | Location,
    osrm: str,
    *,
    profile: str = osrm_defaults.PROFILE,
    vehicles: Mapping[str, str] | None = None,
    time_factor: float = 1,
    block_size: int = osrm_defaults.BLOCK_SIZE,
    timeout: float = osrm_defaults.TIMEOUT,
    refresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Instance:
    """The instance with the road distances and times that the OSRM server at the URL `osrm` gives.

    `vehicles` gives some types roads of their own: by id, the URL of another server, or a profile of this one.
    `time_factor` multiplies the times, which are usually a car's. `block_size` is the server's --max-table-size; a
    lower one is found out. `timeout` is in seconds, for each request. Answers are kept on disk unless `refresh`
    discards them. `progress` is called with the requests done and the requests due.
    Raises `ServerError` if the server fails. Sites that are unreachable or far from any road get a warning.
    """
    from jaxroute.osrm.network import with_roads
    from jaxroute.osrm.server import Server

    require_type("vehicles", vehicles, Mapping | None, 'a dict such as {"artic": "http://localhost:5002"}')
    server, servers, own_servers = Server(osrm, profile, timeout, refresh), dict[str, Server](), {}
    for name, source in (vehicles or {}).items():
        require_type(f"vehicles.{name}", source, str, "a server's URL, or the name of a profile")
        where = (source, profile) if re.search("[:/@]", source) else (osrm, source)
        own_servers[str(name)] = servers.setdefault(source, Server(*where, timeout, refresh))
    return with_roads(as_instance(instance), server, own_servers, time_factor, block_size, _as_callback(progress))


def write_report(
    instance: Instance | Location,
    plan: Plan | Result | Location,
    path: Location,
    *,
    osrm: str | None = None,
    profile: str = osrm_defaults.PROFILE,
    timeout: float = osrm_defaults.TIMEOUT,
    refresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
    strict: bool = False,
    simulation: Simulation | None = None,
) -> None:
    """Write a plan as .html, .xlsx, .csv, .geojson, .png, .svg or .pdf. A `Result` adds its search to the page.

    With the URL of an `osrm` server, maps follow the roads; the next four options are then those of `roads`.
    With `strict`, a warning is an `InputError`. A `simulation` of the plan adds its risks to the page.
    """
    from jaxroute.report.plan.page import Story
    from jaxroute.report.plan.rendering import rendered, require_renderable

    suffix, lines = as_path(path).suffix.lower(), None
    with strictly(strict):
        instance = as_instance(instance)
        routes = as_plan(plan, instance)
        with located(path):
            require_renderable(instance, suffix, has_roads=osrm is not None)
            verdict = checker.check(instance, routes)
        if osrm is not None:
            from jaxroute.osrm.lines import road_lines
            from jaxroute.osrm.server import Server

            lines = road_lines(instance, verdict, Server(osrm, profile, timeout, refresh), _as_callback(progress))
    require_type("simulation", simulation, Simulation | None, "what `simulate` returns")
    if simulation and (suffix != ".html" or not is_of(simulation, verdict)):
        raise InputError(f"{path}: can't show that simulation; give one of this plan, and a name that ends in .html")
    story = Story(simulation=simulation)
    if isinstance(plan, Result) and suffix == ".html":
        fresh = plan.reliability.simulation if plan.reliability else None
        story = Story(plan.history, plan.runs, plan.changes, simulation or fresh, plan.reliability)
    with located(path):
        write_bytes(path, rendered(instance, verdict, suffix, lines, story))


def as_instance(source: Instance | Location) -> Instance:
    return source if isinstance(source, Instance) else read(source)


def _as_callback(progress: Any) -> Callable[..., None] | None:
    """False is none, as in other libraries. A function that can't take the two arguments is refused now."""
    if progress is None or progress is False:
        return None
    require_callable("progress", progress, 2, "two arguments", "a function of two arguments, or None")
    return progress


def as_plan(source: Plan | Result | Location, instance: Instance) -> Plan:
    if isinstance(source, Plan | Result):
        return compared_with_origin(instance, source) if isinstance(source, Plan) else source.best
    plan = read_plan(source, instance)
    with located(source):
        require_known_names(instance, plan)
        return compared_with_origin(instance, plan)
