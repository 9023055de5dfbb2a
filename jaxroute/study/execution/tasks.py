"""Some runs of a sweep, and doing them. This is all that a worker runs, and it needs no files."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from jaxroute.model.checking.checker import STAGES
from jaxroute.model.instance import Instance
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.protocol import Setup
from jaxroute.search.result import Usage
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.runs import Runs, Series
from jaxroute.study.design.cases import Case
from jaxroute.study.design.file import Simulating
from jaxroute.study.execution.simulating import as_simulated, simulated_measures

# What a core does in one task, which is some seconds of work to lose.
EVALUATIONS_PER_CORE, SECONDS_PER_CORE = 500_000, 10
_CORES_A_GPU = 32  # for sizing a task, where that hasn't been measured
_MOST_CHUNKS = 16

# Told the software and the devices of each worker that joins.
Roll = Callable[[dict[str, str]], None]


class Part(NamedTuple):
    case: Case
    seeds: range


@dataclass(frozen=True)
class Task:
    """An offer. Only the worker knows its devices, so it decides how many of the runs to do, from the first."""

    group: int
    setup: Setup
    options: Options
    series: Series
    parts: tuple[Part, ...]
    keeps_all_plans: bool = False
    waiting: int = 0  # runs of the group, with these
    simulating: Simulating | None = None

    @property
    def runs(self) -> int:
        return sum(len(part.seeds) for part in self.parts)


class Finished(NamedTuple):
    rows: list[dict[str, Any]]
    appetite: int  # the most runs of this group that the worker would do in one task
    search_seconds: float
    compile_seconds: float
    usage: tuple[Usage, ...]


def perform(task: Task, bases: Sequence[Instance], machines: Sequence[Machine]) -> Finished:
    runs = Runs(task.setup, machines, seconds_each=task.options.time_limit, series=task.series, keeps_curves=True)
    offered = _jobs_of(task, bases)
    jobs = [next(offered)]
    team = runs.team_for([first := jobs[0][1]])
    machine, appetite = team.shares[0].machine, _appetite(task, runs, first, team)
    at_once = runs.chunk_size(first, task.runs, machine) if machine.is_vectorised else 1
    jobs.extend(islice(offered, appetite // at_once * at_once - 1))
    rows = _rows(runs, jobs, team, task)
    return Finished(rows, appetite, runs.search_seconds, runs.compile_seconds, runs.usage)


def _jobs_of(task: Task, bases: Sequence[Instance]) -> Iterator[tuple[int, Job]]:
    """Each with the number of its case."""
    algorithm, encoding = task.setup.algorithm, None
    for case, seeds in task.parts[: task.series.most_cases]:
        encoding = encode(case.instance(bases), algorithm.shape, like=encoding, best_effort=task.options.best_effort)
        settings = algorithm.settings(encoding, case.options(task.options).settings)
        yield from ((case.number, Job(encoding, settings, seed)) for seed in seeds)


def _appetite(task: Task, runs: Runs, job: Job, team: Team) -> int:
    """By work; but a GPU takes little longer for a full chunk than for a few runs."""
    setup, machine = task.setup, team.shares[0].machine
    by_generations = EVALUATIONS_PER_CORE / (
        (setup.generations or math.inf) * setup.islands * setup.algorithm.evaluations
    )
    each = max(1, int(by_generations), int(SECONDS_PER_CORE / (task.options.time_limit or math.inf)))
    cores = team.cores_worth or len(machine.workers) * (_CORES_A_GPU if machine.is_vectorised else 1)
    chunk = runs.most_at_once(job, machine)
    return min(max(math.ceil(each * cores), chunk * machine.is_vectorised), _MOST_CHUNKS * chunk)


def _rows(runs: Runs, jobs: Sequence[tuple[int, Job]], team: Team, task: Task) -> list[dict[str, Any]]:
    rows: dict[int, dict[str, Any]] = {}
    best: dict[int, tuple[Outcome, dict[str, Any]]] = {}
    real: dict[int, Instance] = {}  # by case, as it is simulated

    def receive(number: int, outcome: Outcome) -> None:
        if runs.is_interrupted:
            raise KeyboardInterrupt  # a run cut short must not pass for a finished one
        case = jobs[number][0]
        rows[number] = _row(case, outcome)
        if task.simulating and outcome.summary.feasible:
            if case not in real:
                real[case] = as_simulated(outcome.job.encoding.instance, task.simulating)
            rows[number] |= simulated_measures(real[case], outcome, task.simulating)
        if task.keeps_all_plans:
            rows[number]["plan"] = json.dumps(outcome.plan.to_dict())
        elif case not in best or outcome.rank < best[case][0].rank:
            best[case] = outcome, rows[number]

    runs.run([job for _, job in jobs], receive, team=team)
    if runs.is_interrupted:
        raise KeyboardInterrupt
    for outcome, row in best.values():
        row["plan"] = json.dumps(outcome.plan.to_dict())
    return list(rows.values())


def _row(case: int, outcome: Outcome) -> dict[str, Any]:
    summary, cost = outcome.summary, outcome.summary.cost
    return {
        "case": case,
        "seed": outcome.job.seed,
        "feasible": summary.feasible,
        **{stage: getattr(cost, stage) for stage in ("total", *STAGES)},
        **{f"{kind}_cost": amount for kind, amount in cost.by_kind.items()},
        **summary.measures,
        "violations": len(summary.violations),
        "reason": f"not found: {summary.violations[0]}" if summary.violations else None,
        "evaluations": outcome.curve[-1].evaluations,
        "generations": outcome.curve[-1].generation,
        "history": outcome.curve,
    }
