"""The front door of the search: wires an instance, an algorithm and the runner together."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from jaxroute.errors import ImpossibleError, InputError, note, suggest
from jaxroute.model.checking.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan, without_unknown_names
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.model.replanning import aligned_with, changes_from
from jaxroute.search.methods import Method, Methods
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import Encoding, encode
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Setup
from jaxroute.search.result import Interrupted, Milestone, Result, Run
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.history import History
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Start
from jaxroute.search.runtime.runs import Deadline, Runs

_FINISHING_A_SITE, _SCIPY_IMPORT = 1e-4, 0.5  # seconds
_TIMED_TIMES, _MOST_FINISHING = 4, 0.25

# Told the share of the search that is done, and roughly the best cost so far.
Watcher = Callable[[float, float | None], None]


def search(
    instance: Instance, options: Options, initial: Plan | None = None, watcher: Watcher | None = None,
    given: Mapping[str, Any] | None = None,
) -> Result:  # fmt: skip
    """The best plan that the options' runs find, checked. `given` has a user's algorithm by its name."""
    started, previous = time.perf_counter(), initial
    machines = machines_for(options.device, options.cores)
    if initial is not None:
        initial = without_unknown_names(instance, initial)
    if causes := causes_of_impossibility(instance, options.best_effort):
        raise ImpossibleError(*causes, is_mendable=not causes_of_impossibility(instance, best_effort=True))
    seeds = range(options.seed, options.seed + options.seeds)
    method = Methods(given).method_for(options, instance)
    options = method.options
    if not instance.customers:
        return _nothing_to_do(instance, options, seeds)

    history, (setup, encoding) = History(instance), _prepared(instance, method, machines)
    _require_usable(method, setup, encoding, initial)
    settings = setup.algorithm.settings(encoding, options.settings)
    best: Outcome | None = None

    def watch(chunk: Chunk, progress: float) -> None:
        history.note(chunk, runs.search_seconds + chunk.seconds)
        if watcher is not None:
            watcher(progress, history.least / encoding.units.grains if history.least < math.inf else None)

    def receive(number: int, outcome: Outcome) -> None:
        nonlocal best
        best, rows[number] = _better(best, outcome), Run.of(outcome.job.seed, outcome.summary)

    runs, rows = Runs(setup, machines, watch, start=start_for(options, machines)), dict[int, Run]()
    deadline = None if options.time_limit is None else _deadline(instance, started, options.time_limit)
    try:
        runs.run([Job(encoding, settings, seed, initial) for seed in seeds], receive, deadline)
        longer = None if runs.is_interrupted else method.second_attempt(setup, size_of(instance))
        if best and best.rank[0] > 0 and longer:
            runs.setup = longer
            for outcome in runs.outcomes([best.job]):
                if outcome.rank < best.rank:
                    setup = longer
                    receive(0, outcome)
    except KeyboardInterrupt:
        runs.is_interrupted = True
    if best is None:
        raise KeyboardInterrupt
    if runs.is_overdue:
        note(
            f"the time limit was passed: compiling took {runs.compile_seconds:.1f} s, and the search still got "
            "half the limit. The next run of this size will find the program in the cache"
        )

    changes = None
    if previous is not None:
        best = Outcome(best.job, aligned_with(instance, best.plan, previous))
        changes = changes_from(instance, previous, best.plan)
    last = Milestone(runs.search_seconds, best.verdict.cost.total) if best.verdict.feasible else None
    solver = options.provenance(seed=best.job.seed, population=setup.population, generations=setup.generations)
    result = Result(
        instance, best.plan.found_by(solver), best.verdict, tuple(rows.values()), solver,
        sum(each.evaluations for each in runs.usage), runs.compile_seconds, runs.search_seconds,
        partial(history.milestones, setup.algorithm.reader(encoding, compiled), last), changes, runs.usage,
    )  # fmt: skip
    if runs.is_interrupted:
        raise Interrupted(result)
    return result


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
    """A quick program needs a second core. A single generation is no search, but a way to fill the cache."""
    if machines[0].is_vectorised or len(machines[0].workers) == 1 or options.generations == 1:
        return Start.WAIT
    return Start.HURRIED if options.time_limit is None else Start.QUICK


def _deadline(instance: Instance, started: float, seconds: float) -> Deadline:
    """It leaves time for timing, checking and explaining the plan, but most of the limit to the search."""
    is_timed = bool(instance.loading_docks) or instance.has_pickup_clock  # by linear programs
    finishing = _FINISHING_A_SITE * len(instance.sites) * (_TIMED_TIMES if is_timed else 1)
    return Deadline(started + seconds - min(finishing + _SCIPY_IMPORT * is_timed, _MOST_FINISHING * seconds), seconds)


def precompile(instance: Instance, options: Options) -> None:
    """Put the programs that `search` would use into the cache."""
    machines = machines_for(options.device, options.cores)
    setup, encoding = _prepared(instance, Methods().method_for(options, instance), machines)
    job = Job(encoding, setup.algorithm.settings(encoding), options.seed)
    Runs(setup, machines).compile_for([job] * options.seeds)


def _prepared(instance: Instance, method: Method, machines: Sequence[Machine]) -> tuple[Setup, Encoding]:
    def setup_with(shape: Shape) -> Setup:
        cores = None if machine.is_vectorised else len(machine.workers) / options.seeds
        return method.setup(shape, size_of(instance), cores)

    options, needs, machine = method.options, method.needs(instance), machines[-1]
    islands = setup_with(method.padded(needs)).islands
    share = Share(machine, machine.width(options.seeds * islands, islands))
    shape = method.shape_at_hand(needs, Layout(islands), share)
    return setup_with(shape), encode(instance, shape, best_effort=options.best_effort)


def _better(best: Outcome | None, other: Outcome) -> Outcome:
    return other if best is None or other.rank < best.rank else best


def _nothing_to_do(instance: Instance, options: Options, seeds: range) -> Result:
    plan = Plan(instance=instance.name, deliveries=())
    verdict = check(instance, plan)
    rows = tuple(Run.of(seed, verdict) for seed in seeds)
    solver = options.provenance()
    return Result(instance, plan.found_by(solver), verdict, rows, solver, 0, 0.0, 0.0, lambda: (Milestone(0.0, 0.0),))
