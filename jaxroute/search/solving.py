"""The front door of the search: wires an instance, an algorithm and the runner together."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from jaxroute.errors import ImpossibleError, warn
from jaxroute.model.checker import check
from jaxroute.model.impossibility import causes_of_impossibility
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, without_unknown_names
from jaxroute.model.replanning import aligned_with, changes_from
from jaxroute.search.encoding import encode
from jaxroute.search.history import History
from jaxroute.search.machine import Machine
from jaxroute.search.options import Options
from jaxroute.search.result import Interrupted, Milestone, Result, Run
from jaxroute.search.runner import Chunk, Job
from jaxroute.search.runs import Outcome, Runs
from jaxroute.search.setup import setup_for
from jaxroute.version import __version__

# Told the share of the search that is done, and roughly the best cost so far.
Watcher = Callable[[float, float | None], None]


def search(
    instance: Instance,
    options: Options,
    initial: Plan | None = None,
    watcher: Watcher | None = None,
    machine: Machine | None = None,
) -> Result:
    started, previous = time.perf_counter(), initial
    if initial is not None:
        initial = without_unknown_names(instance, initial)
    if causes := causes_of_impossibility(instance):
        raise ImpossibleError(*causes)
    seeds = range(options.seed, options.seed + options.seeds)
    if not instance.customers:
        return _nothing_to_do(instance, options, seeds)

    machine, encoding, history = machine or Machine.detect(), encode(instance), History(instance, started)
    cores = len(machine.workers) / options.seeds
    setup = setup_for(options, encoding.shape, len(instance.customers), machine.is_vectorised, cores)
    settings = setup.algorithm.settings(encoding)

    def watch(chunk: Chunk, progress: float) -> None:
        history.note(chunk)
        if watcher is not None:
            watcher(progress, history.least / encoding.units.grains if history.least < math.inf else None)

    runs, rows, best = Runs(setup, machine, watch), [], None
    deadline = None if options.time_limit is None else started + options.time_limit
    try:
        for outcome in runs.outcomes([Job(encoding, settings, seed, initial) for seed in seeds], deadline):
            rows.append(Run.of(outcome.job.seed, outcome.verdict))
            best = _better(best, outcome)
    except KeyboardInterrupt:
        runs.is_interrupted = True
    if best is None:
        raise KeyboardInterrupt
    if options.time_limit is not None and runs.compile_seconds > options.time_limit:
        warn(
            f"compiling took {runs.compile_seconds:.1f} s, longer than the time limit, so the search stopped at its "
            "first feasible plan; the next run of this size will find the program in the cache"
        )

    changes = None
    if previous is not None:
        plan = aligned_with(instance, best.plan, previous)
        best, changes = best._replace(plan=plan, verdict=check(instance, plan)), changes_from(instance, previous, plan)
    last = Milestone(time.perf_counter() - started, best.verdict.cost.total) if best.verdict.feasible else None
    solver = _provenance(options, seed=best.job.seed, population=setup.population, generations=setup.generations)
    result = Result(
        instance, best.plan, best.verdict, tuple(rows), solver, runs.evaluations, runs.compile_seconds,
        runs.search_seconds, partial(history.milestones, setup.algorithm.reader(encoding), last), changes,
    )  # fmt: skip
    if runs.is_interrupted:
        raise Interrupted(result)
    return result


def _better(best: Outcome | None, other: Outcome) -> Outcome:
    return other if best is None or other.rank < best.rank else best


def _nothing_to_do(instance: Instance, options: Options, seeds: range) -> Result:
    plan = Plan(instance=instance.name, deliveries=())
    verdict = check(instance, plan)
    rows = tuple(Run.of(seed, verdict) for seed in seeds)
    return Result(instance, plan, verdict, rows, _provenance(options), 0, 0.0, 0.0, lambda: (Milestone(0.0, 0.0),))


def _provenance(options: Options, **resolved: Any) -> dict[str, Any]:
    settings = {**options.model_dump(exclude={"seeds"}), **resolved}
    return {
        "version": __version__,
        "algorithm": settings.pop("algorithm"),
        "seed": settings.pop("seed"),
        "settings": settings,
    }
