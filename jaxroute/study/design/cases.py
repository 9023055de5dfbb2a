"""The cases that a design stands for: every instance, in every scenario, at every point of the grid and the sample."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from jaxroute import limits
from jaxroute.analysis.findings import INSTANCE, POINT, SCENARIO
from jaxroute.analysis.sampling import Span
from jaxroute.errors import InputError
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import is_whole, parameter_value, with_changes
from jaxroute.search.options import HARDWARE, Options
from jaxroute.study.design.file import Design

SOLVER = "solver."


@dataclass(frozen=True)
class Case:
    number: int  # from 1, in the order of the design. A folder that has grown numbers its cases in its own way
    source: int  # which of the study's instances
    scenario: str
    values: Mapping[str, Any]  # by parameter path

    @property
    def changes(self) -> dict[str, Any]:
        return {path: value for path, value in self.values.items() if not path.startswith(SOLVER)}

    def instance(self, bases: Sequence[Instance]) -> Instance:
        return with_changes(bases[self.source], self.changes)

    def options(self, base: Options) -> Options:
        changes = {path.removeprefix(SOLVER): value for path, value in self.values.items() if path.startswith(SOLVER)}
        if changes.keys() & {"seed", "seeds"}:
            raise InputError(
                "solver.seed and solver.seeds can't vary, as cases are paired by seed; set seeds at the top"
            )
        return Options(**base.model_dump() | changes)


@dataclass(frozen=True)
class Study:
    name: str
    design: Design
    instances: tuple[Instance, ...]
    labels: tuple[str, ...]  # of the instances, all different
    options: Options

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        return cases_of(self.design, len(self.instances))

    @property
    def seeds(self) -> range:
        return range(self.options.seed, self.options.seed + self.options.seeds)

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The cases are all combinations of these, with the last running fastest."""
        design = self.design
        points = tuple(range(design.sample.count if design.sample else 1))
        names = tuple(scenario.name for scenario in design.scenarios)
        return {INSTANCE: self.labels, SCENARIO: names, **design.grid, POINT: points}

    def base_value(self, source: int, path: str) -> Any:
        """What a path is in a case that doesn't set it; None where that instance has no one value for it."""
        if path.startswith(SOLVER):
            return getattr(self.options, path.removeprefix(SOLVER))
        return parameter_value(self.instances[source], path)


def spans_of(design: Design) -> dict[str, Span]:
    return {path: Span(*ends, is_whole(path)) for path, ends in design.ranges.items()}


def cases_of(design: Design, instances: int) -> tuple[Case, ...]:
    size = math.prod(map(len, design.grid.values())) * (design.sample.count if design.sample else 1)
    size *= len(design.scenarios) * instances
    limits.refuse_beyond(limits.MOST_CASES, size, "cases", "use a sample instead of a grid")
    if problems := list(_problems(design)):
        raise InputError(*problems)
    combinations = product(range(instances), design.scenarios, product(*design.grid.values()), _draws(design))
    return tuple(
        Case(number, source, scenario.name, scenario.set | dict(zip(design.grid, values)) | draw)
        for number, (source, scenario, values, draw) in enumerate(combinations, 1)
    )


def _problems(design: Design) -> Iterator[str]:
    names = [scenario.name for scenario in design.scenarios]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield f"scenario {name!r} is named twice; give each its own name"
    for path in design.paths:
        if (path in design.ranges) + (path in design.grid) + any(path in each.set for each in design.scenario) > 1:
            yield f"{path} is varied in two of scenario, grid and sample; keep it in one"
        if path.startswith(SOLVER) and path.removeprefix(SOLVER) in HARDWARE:
            yield f"{path} can't vary, as it is no part of a case; set it under [solver]"
    for path, (low, high) in design.ranges.items():
        if low >= high:
            yield f"sample.ranges: {path} runs from {low:g} to {high:g}; put the lower first"


def _draws(design: Design) -> list[dict[str, float]]:
    """A larger sample begins with the points of a smaller one."""
    if design.sample is None:
        return [{}]
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # a count that is no power of two is a little less even
        unit = qmc.Sobol(len(design.ranges), rng=design.sample.seed).random(design.sample.count)
    columns = {path: span.listed(shares) for (path, span), shares in zip(spans_of(design).items(), unit.T)}
    return [dict(zip(columns, point)) for point in zip(*columns.values())]
