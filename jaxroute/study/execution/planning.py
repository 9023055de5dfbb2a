"""Validates every case, and groups those that share a compiled program."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from jaxroute.analysis.findings import IMPOSSIBLE, REFUSED
from jaxroute.errors import InputError, RefusedError, abridged, located, note
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.memetic.population.size import GPU_POPULATION
from jaxroute.search.methods import Method, Methods
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.shape import Shape
from jaxroute.search.problem.visits import size_of
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import is_at_hand
from jaxroute.search.runtime.runs import Runs, Series
from jaxroute.study.design.cases import Case, Study
from jaxroute.study.execution.simulating import as_simulated

_BASE_MEGABYTES = 700  # Python, JAX and its compiler
_MOST_MATRIX_BYTES, _CELL_BYTES = 2**28, 4  # of all cases in a task, as each may have a matrix of its own


@dataclass
class Group:
    """Cases of one instance that differ only in numbers."""

    method: Method  # without the settings that vary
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
    refused_cases: int


class Work:
    def __init__(self, study: Study) -> None:
        """Raises `InputError` with the mistakes of all cases."""
        self.study = study
        self.reasons: dict[int, str] = {}  # by the number of a case that isn't run
        self._methods, self._groups = Methods(study.algorithms), dict[object, Group]()
        self._lacking: dict[str, dict[str, bool]] = {}  # for each setting, whether each algorithm lacks it
        problems, refusals = dict[str, str](), dict[str, str]()
        for case in study.cases:
            try:
                self._take_in(case)
            except InputError as error:
                if is_refused := isinstance(error, RefusedError):
                    self.reasons[case.number] = f"{REFUSED}: {error.problems[0].removeprefix('algorithm: ')}"
                for problem in error.problems:
                    whose = f"case {case.number} ({_whose(study, case)})"
                    (refusals if is_refused else problems).setdefault(problem, f"{whose}: {problem}")
        self.groups = list(self._groups.values())
        with located(study.name):
            for label, base in zip(study.labels, study.instances):
                if not base.customers:
                    raise InputError(f"the instance {label} has no customers, so there is nothing to study; add some")
            if problems or self.count(REFUSED) == len(study.cases):
                raise InputError(*(problems or refusals).values())
            self._require_settings()

    @property
    def digests(self) -> dict[str, str]:
        """Of the code and the options of each of a user's algorithms, by its name and its sizes."""
        return self._methods.digests

    def count(self, reason: str) -> int:
        """The cases that aren't run because they are impossible, or refused."""
        return sum(words.startswith(reason) for words in self.reasons.values())

    def _take_in(self, case: Case) -> None:
        study = self.study
        instance, options = case.instance(study.instances), case.options(study.options)
        method = self._methods.method_for(options.model_copy(update={"settings": study.options.settings}), instance)
        for name in options.settings:
            self._lacking.setdefault(name, {})[options.algorithm] = name not in method.settings
        needs = method.needs(instance)
        if study.simulating:
            as_simulated(instance, study.simulating)
        if causes := causes_of_impossibility(instance, options.best_effort):
            self.reasons[case.number] = f"{IMPOSSIBLE}: {'; '.join(causes)}"
            return
        shape = method.padded(needs)
        kind = shape if method.digest else (shape.features, shape.trips)  # a user's code may see the padding
        group = self._groups.setdefault((case.source, method, kind), Group(method, shape))
        group.shape = group.shape.covering(shape)
        group.cases.append(case)

    def _require_settings(self) -> None:
        for name, by_algorithm in self._lacking.items():
            lacking = abridged([algorithm for algorithm, lacks in by_algorithm.items() if lacks])
            if all(by_algorithm.values()):
                raise InputError(
                    f"solver.settings.{name}: is no setting of {lacking}; use one that `jaxroute info` lists for it"
                )
            if lacking:
                note(f"solver.settings.{name}: is no setting of {lacking}, whose runs it doesn't change")

    def setup(self, group: Group, is_wide: bool = False) -> Setup:
        """The same on every device. `is_wide` is for a folder that was begun with a GPU's own default population."""
        method, options = group.method, group.method.options
        if is_wide and options.algorithm == "memetic" and options.population is None:
            method = replace(method, options=options.model_copy(update={"population": GPU_POPULATION}))
        return method.setup(group.shape, size_of(self.study.instances[group.cases[0].source]))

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
            encoding = encode(first, group.shape, best_effort=group.method.options.best_effort)
            job = Job(encoding, setup.algorithm.settings(encoding), 0)
            runs = Runs(setup, machines, seconds_each=group.method.options.time_limit, series=self.series(group))
            lane_bytes, shared_bytes = runs.bytes_for(job)
            peak = max(peak, runs.chunk_size(job, 1, machines[0]) * setup.islands * lane_bytes + shared_bytes)
            waiting, sources = int(np.sum(~is_done[[case.number - 1 for case in group.cases]])), runs.sources(job)
            programs |= {source.key for source in sources}
            missing |= {source.key for source in sources if waiting and not is_at_hand(source)}
            new_runs += waiting
        cases, megabytes = len(study.cases), _BASE_MEGABYTES + math.ceil(peak / 2**20)
        whole = cases, cases * len(study.seeds), len(programs), self.count(IMPOSSIBLE), megabytes
        return Outline(*whole, cases - earlier_cases, new_runs, len(missing), self.count(REFUSED))


def _whose(study: Study, case: Case) -> str:
    return f"{study.labels[case.source]}, " * (len(study.labels) > 1) + f"scenario {case.scenario!r}"
