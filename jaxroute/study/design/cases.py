"""The cases that a design stands for: every instance, in every scenario, at every point of the grid and the sample."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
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
from jaxroute.search.tunables import SETTINGS
from jaxroute.study.design.file import Design, Simulating

SOLVER, SETTING = "solver.", "solver.settings."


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
        settings = {
            path.removeprefix(SETTING): value for path, value in self.values.items() if path.startswith(SETTING)
        }
        changes = {name: value for name, value in changes.items() if not name.startswith("settings.")}
        settings = {name: value for name, value in {**base.settings, **settings}.items() if value is not None}
        return Options(**base.model_dump() | {"settings": settings} | changes)


@dataclass(frozen=True)
class Study:
    name: str
    design: Design
    instances: tuple[Instance, ...]
    labels: tuple[str, ...]  # of the instances, all different
    options: Options
    best_known: tuple[float | None, ...] = ()  # of the instances, if the study names any
    keeps_all_plans: bool = False
    algorithms: Mapping[str, Any] = field(default_factory=dict)  # a user's own, by name
    simulating: Simulating | None = None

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

    @property
    def solver_axes(self) -> tuple[str, ...]:
        """Those along which only the solver changes."""
        changes = [Case(0, 0, each.name, each.set).changes for each in self.design.scenarios]
        has_solvers = any(path.startswith(SOLVER) for each in self.design.scenarios for path in each.set)
        by_scenario = [SCENARIO] * (has_solvers and all(each == changes[0] for each in changes))
        return *by_scenario, *(path for path in self.design.grid if path.startswith(SOLVER))

    def best_known_for(self, case: Case) -> float | None:
        """None where the case changes its instance."""
        if not self.best_known or any(
            value != self.base_value(case.source, path) for path, value in case.changes.items()
        ):
            return None
        return self.best_known[case.source]

    def base_value(self, source: int, path: str) -> Any:
        """What a path is in a case that doesn't set it; None where that instance has no one value for it."""
        if path.startswith(SETTING):
            return self.options.settings.get(name := path.removeprefix(SETTING), SETTINGS[name].default)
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
        if path == SETTING.removesuffix("."):
            yield f"{path} names no setting; write {SETTING}NAME, with one that `jaxroute info` lists"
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
