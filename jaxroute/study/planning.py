"""Validates every case, groups those that share a compiled program, and cuts the groups into tasks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from jaxroute.errors import InputError, located
from jaxroute.model.impossibility import causes_of_impossibility
from jaxroute.search.defaults import padded_for, setup_for
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.shape import Shape, needs_of
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.chunk import Job, lane_bytes
from jaxroute.study.definition import Case, Study
from jaxroute.study.tasks import Capacity, Task

EVALUATIONS_PER_CORE = 500_000  # in one task, which is some seconds of work to lose


@dataclass
class Group:
    """Cases that differ only in numbers."""

    options: Options
    shape: Shape
    cases: list[Case] = field(default_factory=list)


@dataclass(frozen=True)
class Outline:
    """The size of a sweep, before anything has run."""

    cases: int
    runs: int
    compilations: int
    impossible_cases: int
    megabytes: int


class Work:
    def __init__(self, study: Study) -> None:
        """Raises `InputError` with the mistakes of all cases."""
        self.study = study
        self.impossible: dict[int, str] = {}  # the reason, by case number
        groups: dict[object, Group] = {}
        problems: dict[str, str] = {}
        for case in study.cases:
            try:
                instance, options = case.instance(study.instance), case.options(study.options)
            except InputError as error:
                for problem in error.problems:
                    problems.setdefault(problem, f"case {case.number} (scenario {case.scenario!r}): {problem}")
                continue
            if causes := causes_of_impossibility(instance):
                self.impossible[case.number] = "; ".join(causes)
                continue
            shape = padded_for(options, needs_of(instance))
            group = groups.setdefault((options, shape.features), Group(options, shape))
            group.shape = group.shape.covering(shape)
            group.cases.append(case)
        with located(study.name):
            if not study.instance.customers:
                raise InputError("its instance has no customers, so there is nothing to study; add some")
            if problems:
                raise InputError(*problems.values())
        self.groups = list(groups.values())

    def setup(self, group: Group, is_gpu: bool) -> Setup:
        return setup_for(group.options, group.shape, len(self.study.instance.customers), is_gpu)

    def tasks(self, is_done: np.ndarray, capacity: Capacity, is_gpu: bool, workers: int = 1) -> Iterator[Task]:
        """`is_done` has a row for each case and a column for each seed. `is_gpu` picks the default population."""
        seeds = np.array(self.study.seeds)
        for group in self.groups:
            setup = self.setup(group, is_gpu)
            size, _ = self._task_size(group, setup, capacity, workers)
            parts: list[tuple[Case, list[int]]] = []
            room = size
            for case in group.cases:
                waiting = seeds[~is_done[case.number - 1]]
                while waiting.size:
                    parts.append((case, waiting[:room].tolist()))
                    waiting, room = waiting[room:], room - len(parts[-1][1])
                    if room == 0:
                        yield Task(setup, group.options.time_limit, size, tuple(parts))
                        parts, room = [], size
            if parts:
                yield Task(setup, group.options.time_limit, size, tuple(parts))

    def outline(self, capacity: Capacity) -> Outline:
        setups = [self.setup(group, capacity.is_gpu) for group in self.groups]
        peak = max(
            (math.prod(self._task_size(group, setup, capacity, 1)) for group, setup in zip(self.groups, setups)),
            default=0,
        )
        matrices = max((3 * 4 * group.shape.sites**2 for group in self.groups), default=0)
        cases, base_megabytes = len(self.study.cases), 700  # Python, JAX and its compiler
        return Outline(
            cases, cases * len(self.study.seeds), len({setup.algorithm for setup in setups}), len(self.impossible),
            base_megabytes + math.ceil((peak + matrices) / 2**20),
        )  # fmt: skip

    def _task_size(self, group: Group, setup: Setup, capacity: Capacity, workers: int) -> tuple[int, int]:
        """Runs in a task, and the bytes that each needs."""
        encoding = encode(group.cases[0].instance(self.study.instance), group.shape)
        run_bytes = setup.islands * lane_bytes(setup.algorithm, Job(encoding, None, 0))
        run_bytes += 4 * group.shape.sites**2 // len(self.study.seeds)  # a case may have a matrix of its own
        size = min(capacity.chunk_bytes // run_bytes, capacity.most_lanes // setup.islands)
        if not capacity.is_gpu:
            effort = (setup.generations or 0) * setup.islands * setup.algorithm.evaluations
            by_time = 10 / group.options.time_limit if group.options.time_limit else 0
            size = min(size, capacity.cores * max(1, int(by_time), EVALUATIONS_PER_CORE // effort if effort else 0))
        return max(1, min(size, math.ceil(len(group.cases) * len(self.study.seeds) / workers))), run_bytes
