"""The front door of the search: wires an instance, an algorithm and the runner together."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxroute.errors import ImpossibleError, InputError, RefusedError, note, suggest
from jaxroute.model.checking.checker import check
from jaxroute.model.commitments import with_commitments
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.replanning.in_force import Replanning, commitments_in
from jaxroute.search.cheapest import Search, Watcher, prepared
from jaxroute.search.methods import MemeticMethod, Method, Methods
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.protocol import Setup
from jaxroute.search.reliability import ReliableSearch
from jaxroute.search.result import Interrupted, Milestone, Result, Run
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Start
from jaxroute.search.runtime.runs import Deadline, Runs

_FINISHING_A_SITE, _SCIPY_IMPORT = 1e-4, 0.5  # seconds
_TIMED_TIMES, _MOST_FINISHING = 4, 0.25


def search(
    instance: Instance, options: Options, initial: Plan | None = None, watcher: Watcher | None = None,
    given: Mapping[str, Any] | None = None, on_time: float | None = None, replanning: Replanning | None = None,
) -> Result:  # fmt: skip
    """The best plan that the options' runs find, checked. `given` has a user's algorithm by its name."""
    started, previous, plain, has_past = time.perf_counter(), initial, instance, False
    machines = machines_for(options.device, options.cores)
    if initial is not None:
        commitments = commitments_in(instance, initial, replanning or Replanning())
        initial, has_past = commitments.plan, commitments.plan.now is not None or bool(commitments.plan.off_road)
        instance = with_commitments(instance, commitments) if commitments.is_binding else instance
        if has_past and (commitments.stranded or causes_of_impossibility(instance)):
            options = _doing_its_best(options)
    if causes := causes_of_impossibility(instance, options.best_effort):
        raise ImpossibleError(*causes, is_mendable=not causes_of_impossibility(instance, best_effort=True))
    seeds = range(options.seed, options.seed + options.seeds)
    method = Methods(given).method_for(options, instance)
    options = method.options
    if on_time is not None and not isinstance(method, MemeticMethod):
        raise InputError(f"on_time: the algorithm {options.algorithm} keeps no margins against delays; use memetic")
    if instance is not plain and not isinstance(method, MemeticMethod):
        raise RefusedError(
            f"algorithm: {options.algorithm} keeps no route that has begun or is locked, and knows no now, off_road "
            "or change_cost; use memetic"
        )
    if not instance.customers:
        return _nothing_to_do(plain, options, seeds)

    deadline = None if options.time_limit is None else _deadline(instance, started, options.time_limit)

    def search_with(method: Method) -> Search:
        parts = instance, method, machines, start_for(options, machines), watcher
        return Search(*parts) if on_time is None else ReliableSearch(*parts, on_time)

    found = search_with(method)
    _require_usable(method, found.runs.setup, found.encoding, initial)
    try:
        if has_past and initial and not options.best_effort:
            # It may be too late for some orders. Only a program that can leave them out then gives a plan to drive.
            if (probed := found.probe(options.seed, initial)) is None:
                spent, found = (
                    found.runs.compile_seconds,
                    search_with(replace(method, options=_doing_its_best(options))),
                )
                found.runs.compile_seconds = spent
            initial = probed or initial
        found.run(seeds, initial, deadline)
    except KeyboardInterrupt:
        found.runs.is_interrupted = True
    if found.best is None:
        raise KeyboardInterrupt
    if found.runs.is_overdue:
        note(
            f"the time limit was passed: compiling took {found.runs.compile_seconds:.1f} s, and the search still got "
            "half the limit. The next run of this size will find the program in the cache"
        )
    result = replace(found.result(found.best, previous), instance=plain)
    if found.runs.is_interrupted:
        raise Interrupted(result)
    return result


def _doing_its_best(options: Options) -> Options:
    return options.model_copy(update={"best_effort": True})


def _require_usable(method: Method, setup: Setup, encoding: Encoding, initial: Plan | None) -> None:
    options, algorithm = method.options, setup.algorithm
    for name in (name for name in options.settings if name not in method.settings):
        raise InputError(f"settings: {options.algorithm} has no {name}; {suggest(name, method.settings)}")
    if initial is not None and not algorithm.takes_initial:
        raise InputError(f"initial: can't be handed to the algorithm {options.algorithm}; leave it out")
    least = algorithm.least_generations(encoding, initial) * setup.islands * algorithm.evaluations
    if options.evaluations is not None and options.evaluations < least:
        note(f"the limit of {options.evaluations:,} evaluations is passed, as a first plan takes {least:,}")


def start_for(options: Options, machines: Sequence[Machine]) -> Start:
    """A quick program needs a second core, and pays only against a clock: any other run ends sooner if it waits."""
    has_spare_core = not machines[0].is_vectorised and len(machines[0].workers) > 1
    return Start.QUICK if has_spare_core and options.time_limit is not None else Start.WAIT


def _deadline(instance: Instance, started: float, seconds: float) -> Deadline:
    """It leaves time for timing, checking and explaining the plan, but most of the limit to the search."""
    is_timed = bool(instance.loading_docks) or instance.has_pickup_clock  # by linear programs
    finishing = _FINISHING_A_SITE * len(instance.sites) * (_TIMED_TIMES if is_timed else 1)
    return Deadline(started + seconds - min(finishing + _SCIPY_IMPORT * is_timed, _MOST_FINISHING * seconds), seconds)


def precompile(instance: Instance, options: Options) -> None:
    """Put the programs that `search` would use into the cache."""
    machines = machines_for(options.device, options.cores)
    setup, encoding = prepared(instance, Methods().method_for(options, instance), machines)
    job = Job(encoding, setup.algorithm.settings(encoding), options.seed)
    Runs(setup, machines).compile_for([job] * options.seeds)


def _nothing_to_do(instance: Instance, options: Options, seeds: range) -> Result:
    plan = Plan(instance=instance.name, deliveries=())
    verdict = check(instance, plan)
    rows = tuple(Run.of(seed, verdict) for seed in seeds)
    solver = options.provenance()
    return Result(instance, plan.found_by(solver), verdict, rows, solver, 0, 0.0, 0.0, lambda: (Milestone(0.0, 0.0),))
