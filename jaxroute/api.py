"""The functions of the public API that join several layers. JAX is imported only when a search begins."""

from collections.abc import Callable

from jaxroute.io.files import Location
from jaxroute.io.instances import read
from jaxroute.io.plans import read_plan
from jaxroute.model import checker
from jaxroute.model.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.options import Options
from jaxroute.search.result import Result


def solve(
    instance: Instance | Location,
    *,
    algorithm: str = "memetic",
    seed: int = 0,
    seeds: int = 1,
    generations: int | None = None,
    time_limit: float | None = None,
    population: int | None = None,
    initial: Plan | Location | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Make `seeds` independent runs, from `seed` up, and keep the best plan.

    The search ends after `generations` or `time_limit` seconds, whichever comes first; with neither it picks
    a number of generations. The time includes compilation. The result is never worse than `initial`.
    `progress` is called now and then with the share done and an estimate of the best cost.

    Raises `ImpossibleError` if the instance is proven to have no plan. If none is found, the result holds
    the best attempt and is not `feasible`. Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    from jaxroute.search.solving import search

    options = Options(
        algorithm=algorithm, seed=seed, seeds=seeds, generations=generations, time_limit=time_limit, population=population
    )
    instance = as_instance(instance)
    return search(instance, options, None if initial is None else as_plan(initial, instance), progress)


def check(instance: Instance | Location, plan: Plan | Location) -> Verdict:
    """Price `plan` on `instance`, and find every rule that it breaks."""
    instance = as_instance(instance)
    return checker.check(instance, as_plan(plan, instance))


def as_instance(source: Instance | Location) -> Instance:
    return source if isinstance(source, Instance) else read(source)


def as_plan(source: Plan | Location, instance: Instance) -> Plan:
    return source if isinstance(source, Plan) else read_plan(source, instance)
