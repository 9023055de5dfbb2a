"""Validates every case, and groups those that share a compiled program."""

import math
from dataclasses import dataclass, field

from jaxroute.errors import InputError, located
from jaxroute.model.impossibility import causes_of_impossibility
from jaxroute.search.defaults import padded_for, setup_for
from jaxroute.search.memetic.population.size import GPU_POPULATION
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.shape import Shape, needs_of
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.lanes import lane_bytes
from jaxroute.study.definition import Case, Study

_BASE_MEGABYTES = 700  # Python, JAX and its compiler
_MATRICES = 3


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

    def setup(self, group: Group, is_wide: bool = False) -> Setup:
        """The same on every device. `is_wide` is for a folder that was begun with a GPU's own default population."""
        options = group.options
        if is_wide and options.algorithm == "memetic" and options.population is None:
            options = options.model_copy(update={"population": GPU_POPULATION})
        return setup_for(options, group.shape, len(self.study.instance.customers))

    def outline(self) -> Outline:
        study = self.study
        machine, peak = machines_for(study.options.device, study.options.cores)[0], 0
        for group in self.groups:
            setup, encoding = self.setup(group), encode(group.cases[0].instance(study.instance), group.shape)
            each = lane_bytes(setup.algorithm, encoding)
            lanes = min(len(group.cases) * len(study.seeds) * setup.islands, machine.most_lanes(each))
            peak = max(peak, max(lanes, setup.islands) * each + _MATRICES * encoding.problem.roads.distance.nbytes)
        cases, programs = len(study.cases), {self.setup(group).algorithm for group in self.groups}
        return Outline(
            cases,
            cases * len(study.seeds),
            len(programs),
            len(self.impossible),
            _BASE_MEGABYTES + math.ceil(peak / 2**20),
        )
