"""Validates every case, and groups those that share a compiled program."""

import math
from dataclasses import dataclass, field

import numpy as np

from jaxroute.errors import InputError, located
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.defaults import needs_for, padded_for, setup_for
from jaxroute.search.memetic.population.size import GPU_POPULATION
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import is_at_hand
from jaxroute.search.runtime.runs import Runs, Series
from jaxroute.study.design.cases import Case, Study

_BASE_MEGABYTES = 700  # Python, JAX and its compiler
_MOST_MATRIX_BYTES, _CELL_BYTES = 2**28, 4  # of all cases in a task, as each may have a matrix of its own


@dataclass
class Group:
    """Cases of one instance that differ only in numbers."""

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
    new_cases: int
    new_runs: int
    new_compilations: int  # for the new runs, and not in this machine's cache


class Work:
    def __init__(self, study: Study) -> None:
        """Raises `InputError` with the mistakes of all cases."""
        self.study = study
        self.impossible: dict[int, str] = {}  # the reason, by case number
        groups: dict[object, Group] = {}
        problems: dict[str, str] = {}
        for case in study.cases:
            try:
                instance, options = case.instance(study.instances), case.options(study.options)
                needs = needs_for(options, instance)
            except InputError as error:
                for problem in error.problems:
                    problems.setdefault(problem, f"case {case.number} ({_whose(study, case)}): {problem}")
                continue
            if causes := causes_of_impossibility(instance, options.best_effort):
                self.impossible[case.number] = "; ".join(causes)
                continue
            shape = padded_for(options, needs)
            group = groups.setdefault((case.source, options, shape.features, shape.trips), Group(options, shape))
            group.shape = group.shape.covering(shape)
            group.cases.append(case)
        with located(study.name):
            for label, base in zip(study.labels, study.instances):
                if not base.customers:
                    raise InputError(f"the instance {label} has no customers, so there is nothing to study; add some")
            if problems:
                raise InputError(*problems.values())
        self.groups = list(groups.values())

    def setup(self, group: Group, is_wide: bool = False) -> Setup:
        """The same on every device. `is_wide` is for a folder that was begun with a GPU's own default population."""
        options = group.options
        if is_wide and options.algorithm == "memetic" and options.population is None:
            options = options.model_copy(update={"population": GPU_POPULATION})
        return setup_for(options, group.shape, size_of(self.study.instances[group.cases[0].source]))

    def series(self, group: Group) -> Series:
        """The same whatever has been done, so that a resumed sweep finds its programs in the cache."""
        cases = max(1, min(len(group.cases), _MOST_MATRIX_BYTES // (_CELL_BYTES * group.shape.sites**2)))
        return Series(len(group.cases) * len(self.study.seeds), cases * len(self.study.seeds), cases)

    def outline(self, is_done: np.ndarray, earlier_cases: int = 0, is_wide: bool = False) -> Outline:
        """`is_done` has a row for each case and a column for each seed."""
        study, peak, new_runs, programs, missing = self.study, 0, 0, set(), set()
        machines = machines_for(study.options.device, study.options.cores)
        for group in self.groups:
            setup, first = self.setup(group, is_wide), group.cases[0].instance(study.instances)
            encoding = encode(first, group.shape, best_effort=group.options.best_effort)
            job = Job(encoding, setup.algorithm.settings(encoding), 0)
            runs = Runs(setup, machines, seconds_each=group.options.time_limit, series=self.series(group))
            lane_bytes, shared_bytes = runs.bytes_for(job)
            peak = max(peak, runs.chunk_size(job, 1, machines[0]) * setup.islands * lane_bytes + shared_bytes)
            waiting, sources = int(np.sum(~is_done[[case.number - 1 for case in group.cases]])), runs.sources(job)
            programs |= {source.key for source in sources}
            missing |= {source.key for source in sources if waiting and not is_at_hand(source)}
            new_runs += waiting
        cases, megabytes = len(study.cases), _BASE_MEGABYTES + math.ceil(peak / 2**20)
        whole = cases, cases * len(study.seeds), len(programs), len(self.impossible), megabytes
        return Outline(*whole, cases - earlier_cases, new_runs, len(missing))


def _whose(study: Study, case: Case) -> str:
    return f"{study.labels[case.source]}, " * (len(study.labels) > 1) + f"scenario {case.scenario!r}"
