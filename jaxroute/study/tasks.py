"""A chunk of a sweep, and doing one. This is all that a worker runs, and it needs no files."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxroute.errors import JaxrouteError
from jaxroute.model.instance import Instance
from jaxroute.search.problem.encoding import encode
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.chunk import Job
from jaxroute.search.runtime.machine import Machine
from jaxroute.search.runtime.runs import Outcome, Runs
from jaxroute.study.definition import Case
from jaxroute.version import __version__


class Capacity(NamedTuple):
    """What a worker can take on at once."""

    is_gpu: bool
    cores: int
    chunk_bytes: int
    most_lanes: int


@dataclass(frozen=True)
class Task:
    setup: Setup
    time_limit: float | None
    size: int  # runs in a full task of this group
    parts: tuple[tuple[Case, list[int]], ...]  # each a case and its seeds
    version: str = __version__


class Finished(NamedTuple):
    rows: list[dict[str, Any]]
    search_seconds: float
    compile_seconds: float


def local_capacity() -> Capacity:
    machine = Machine.detect()
    return Capacity(machine.is_vectorised, len(machine.workers), machine.chunk_bytes(), machine.most_lanes(1))


def perform(task: Task, base: Instance, machine: Machine | None = None) -> Finished:
    if task.version != __version__:
        raise JaxrouteError(
            f"a worker has jaxroute {__version__}, not {task.version}; install the same on all machines"
        )
    algorithm, encoding = task.setup.algorithm, None
    jobs, numbers = [], []
    for case, seeds in task.parts:
        encoding = encode(case.instance(base), algorithm.shape, like=encoding)
        settings = algorithm.settings(encoding)
        jobs += [Job(encoding, settings, seed) for seed in seeds]
        numbers += [case.number] * len(seeds)
    runs = Runs(
        task.setup,
        machine or Machine.detect(),
        seconds_each=task.time_limit,
        least_lanes=task.size * task.setup.islands,
    )
    rows: list[dict[str, Any]] = []
    best: dict[int, tuple[Outcome, dict[str, Any]]] = {}
    for number, outcome in zip(numbers, runs.outcomes(jobs)):
        if runs.is_interrupted:
            break
        rows.append(_row(number, outcome))
        if number not in best or outcome.rank < best[number][0].rank:
            best[number] = outcome, rows[-1]
    if runs.is_interrupted:
        raise KeyboardInterrupt  # a run cut short must not pass for a finished one
    for outcome, row in best.values():
        row["plan"] = json.dumps(outcome.plan.to_dict())
    return Finished(rows, runs.search_seconds, runs.compile_seconds)


def _row(case: int, outcome: Outcome) -> dict[str, Any]:
    verdict, cost = outcome.verdict, outcome.verdict.cost
    trips = (*verdict.pickups, *verdict.deliveries)
    return {
        "case": case,
        "seed": outcome.job.seed,
        "feasible": verdict.feasible,
        **{stage: getattr(cost, stage) for stage in ("total", "pickup", "dock", "delivery")},
        **{f"{kind}_cost": amount for kind, amount in cost.kinds._asdict().items()},
        "pickup_routes": len(verdict.pickups),
        "delivery_routes": len(verdict.deliveries),
        "km": sum(trip.distance for trip in trips),
        "litres": sum(trip.litres for trip in trips),
        "violations": len(verdict.violations),
        "reason": f"not found: {verdict.violations[0]}" if verdict.violations else None,
    }
