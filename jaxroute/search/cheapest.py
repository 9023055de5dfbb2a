"""The runs of one solve, and the best of their plans."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from jaxroute.model.checking.checker import check
from jaxroute.model.checking.idle_doors import with_idle_doors_taken
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.replanning.aligning import aligned_with
from jaxroute.model.replanning.changes import changes_from
from jaxroute.model.simulation import Reliability
from jaxroute.search.methods import Method
from jaxroute.search.problem.encoding import Encoding, encode
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Setup
from jaxroute.search.result import Milestone, Result, Run
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Share
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.history import History
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Start
from jaxroute.search.runtime.runs import Deadline, Runs

# Told the share of the search that is done, and roughly the best cost so far.
Watcher = Callable[[float, float | None], None]
_PROBING = 16  # generations


class Search:
    """For the cheapest plan."""

    def __init__(
        self,
        instance: Instance,
        method: Method,
        machines: Sequence[Machine],
        start: Start,
        watcher: Watcher | None,
        cases: int = 1,
    ) -> None:
        self._instance, self._method, self._watcher, self._history = instance, method, watcher, History(instance)
        self._setup, self.encoding = prepared(instance, method, machines, cases)
        self._rows, self._part = dict[int, Run](), (0.0, 1.0)  # by seed; the share done before these runs, and theirs
        self.runs = Runs(self._setup, machines, self._watch, start=start)
        self.best: Outcome | None = None

    def _watch(self, chunk: Chunk, progress: float) -> None:
        history = self._history
        history.note(chunk, self.runs.search_seconds + chunk.seconds)
        if self._watcher is not None:
            least = history.least / self.encoding.units.grains if history.least < math.inf else None
            self._watcher(self._part[0] + self._part[1] * progress, least)

    def _receive(self, _: int, outcome: Outcome) -> None:
        self.best, self._rows[outcome.job.seed] = _better(self.best, outcome), Run.of(outcome.job.seed, outcome.summary)

    def _jobs(self, encoding: Encoding, seeds: range, initial: Plan | None) -> list[Job]:
        settings = self._setup.algorithm.settings(encoding, self._method.options.settings)
        return [Job(encoding, settings, seed, initial) for seed in seeds]

    def run(self, seeds: range, initial: Plan | None, deadline: Deadline | None) -> None:
        """Until a limit, or Ctrl-C."""
        runs = self.runs
        runs.run(self._jobs(self.encoding, seeds, initial), self._receive, deadline)
        longer = None if runs.is_interrupted else self._method.second_attempt(self._setup, size_of(self._instance))
        if self.best and self.best.rank[0] > 0 and longer:
            runs.setup = longer
            for outcome in runs.outcomes([self.best.job]):
                if outcome.rank < self.best.rank:
                    self._setup = longer
                    self._receive(0, outcome)

    def probe(self, seed: int, initial: Plan) -> Plan | None:
        """A plan that keeps all rules, if a moment's search finds one."""
        self.runs.setup = replace(
            self._setup, generations=_PROBING + self._setup.algorithm.least_generations(self.encoding, initial)
        )
        try:
            (outcome,) = self.runs.outcomes(self._jobs(self.encoding, range(seed, seed + 1), initial))
        finally:
            self.runs.setup = self._setup
        return outcome.plan if outcome.summary.feasible else None

    def result(self, best: Outcome, previous: Plan | None) -> Result:
        """With its routes numbered like those of a `previous` plan."""
        instance, runs, setup, best = self._instance, self.runs, self._setup, self._tidied(best, previous)
        changes = None if previous is None else changes_from(instance, previous, best.plan)
        verdict = best.verdict if best.job.encoding.instance is instance else check(instance, best.plan)
        last = Milestone(runs.search_seconds, verdict.cost.total) if verdict.feasible else None
        solver = self._solver(seed=best.job.seed, population=setup.population, generations=setup.generations)
        plan = best.plan.found_by(solver)
        plan.note_loads(trip.load for trip in verdict.deliveries)
        return Result(
            instance, plan, verdict, tuple(self._rows.values()), solver,
            sum(each.evaluations for each in runs.usage), runs.compile_seconds, runs.search_seconds,
            partial(self._history.milestones, setup.algorithm.reader(self.encoding, compiled), last), changes,
            runs.usage, self._reliability(best),
        )  # fmt: skip

    def _tidied(self, best: Outcome, previous: Plan | None) -> Outcome:
        instance = best.job.encoding.instance
        plan = with_idle_doors_taken(instance, best.plan, best.verdict)
        plan = plan if previous is None else aligned_with(instance, plan, previous)
        return best if plan is best.plan else Outcome(best.job, plan)

    def _solver(self, **resolved: Any) -> dict[str, Any]:
        return self._method.options.provenance(**resolved)

    def _reliability(self, best: Outcome) -> Reliability | None:
        return None


def prepared(instance: Instance, method: Method, machines: Sequence[Machine], cases: int = 1) -> tuple[Setup, Encoding]:
    """For so many `cases` side by side, each with all the seeds."""

    def setup_with(shape: Shape) -> Setup:
        cores = None if machine.is_vectorised else len(machine.workers) / runs
        return method.setup(shape, size_of(instance), cores)

    options, needs, machine = method.options, method.needs(instance), machines[-1]
    runs = options.seeds * cases
    islands = setup_with(method.padded(needs)).islands
    share = Share(machine, machine.width(runs * islands, islands))
    shape = method.shape_at_hand(needs, Layout(islands, cases), share)
    return setup_with(shape), encode(instance, shape, best_effort=options.best_effort)


def _better(best: Outcome | None, other: Outcome) -> Outcome:
    return other if best is None or other.rank < best.rank else best
