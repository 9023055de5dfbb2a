"""A study file, and the cases that it stands for."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from jaxroute import limits
from jaxroute.errors import InputError, located
from jaxroute.io import bundled
from jaxroute.io.documents import parse_document
from jaxroute.io.files import Location, read_bytes
from jaxroute.io.instances import read
from jaxroute.io.text import decode
from jaxroute.model.fields import Count, Identifier, Number, Record, Text
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import with_changes
from jaxroute.model.validation import explained
from jaxroute.search.options import HARDWARE, Options

SOLVER = "solver."


def _dotted(table: Any) -> Any:
    """TOML reads an unquoted `costs.late = 2` as nested tables."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            {f"{key}.{rest}": leaf for rest, leaf in _dotted(value).items()}
            if isinstance(value, Mapping)
            else {key: value}
        )
    return flat


class Scenario(Record):
    name: Identifier
    set: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)


class Sample(Record):
    count: Annotated[Count, Field(ge=2, le=limits.MOST_CASES)]
    ranges: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1, max_length=1000), BeforeValidator(_dotted)]
    seed: Count = 0


class StudyFile(Record):
    format: Literal["jaxroute-study/1"] = "jaxroute-study/1"
    comment: Text = ""
    instance: Text
    seeds: Annotated[Count, Field(ge=1, le=limits.MOST_SEEDS)] | None = None
    solver: dict[str, Any] = Field(default_factory=dict)
    scenario: tuple[Scenario, ...] = ()
    grid: Annotated[dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]], BeforeValidator(_dotted)] = Field(
        default_factory=dict
    )
    sample: Sample | None = None


@dataclass(frozen=True)
class Case:
    number: int  # from 1
    scenario: str
    values: Mapping[str, Any]  # by parameter path
    baseline: int  # the case that it is compared with

    def instance(self, base: Instance) -> Instance:
        return with_changes(base, {path: value for path, value in self.values.items() if not path.startswith(SOLVER)})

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
    file: StudyFile
    instance: Instance
    options: Options
    cases: tuple[Case, ...]

    @property
    def seeds(self) -> range:
        return range(self.options.seed, self.options.seed + self.options.seeds)

    @property
    def paths(self) -> list[str]:
        """Those that vary: a column each in the results."""
        scenarios = [path for scenario in self.file.scenario for path in scenario.set]
        return list(
            dict.fromkeys([*scenarios, *self.file.grid, *(self.file.sample.ranges if self.file.sample else ())])
        )


def read_study(
    source: Location,
    seeds: int | None = None,
    changes: Mapping[str, Any] | None = None,
    strict: bool = False,
    device: str | None = None,
    cores: int | None = None,
) -> Study:
    """`changes` apply to the instance, or as `solver.NAME` to the options. The rest replaces the file's own."""
    path, base = bundled.locate(source, bundled.studies()), Case(0, "", changes or {}, 0)
    hardware = {key: value for key, value in {"device": device, "cores": cores}.items() if value is not None}
    Options(**hardware)  # a mistake in these is not the file's
    with located(source):
        data = parse_document(decode(read_bytes(path)))
        with explained(StudyFile, data):
            file = StudyFile(**data)
        with located("solver"):
            solver = {key.replace("-", "_"): value for key, value in file.solver.items()}
            count = next(value for value in (seeds, file.seeds, solver.get("seeds"), 1) if value is not None)
            options = base.options(Options(**solver | {"seeds": count}))
            options = Options(**options.model_dump() | hardware)
        instance_path = bundled.locate(file.instance, bundled.instances(), path.parent)
        own = {path: value for path, value in base.values.items() if not path.startswith(SOLVER)}
        instance, cases = read(instance_path, set=own, strict=strict), tuple(_cases(file))
        limits.refuse_beyond(10**9, len(cases) * options.seeds, "runs", "split the study")
    return Study(path.stem, file, instance, options, cases)


def _cases(file: StudyFile) -> Iterator[Case]:
    """Each scenario at each point. A case's baseline is the first scenario at its point, or else the first case."""
    scenarios = file.scenario or (Scenario(name="base"),)
    names = [scenario.name for scenario in scenarios]
    sampled = file.sample.ranges if file.sample else {}
    size = math.prod(map(len, file.grid.values())) * (file.sample.count if file.sample else 1)
    limits.refuse_beyond(limits.MOST_CASES, size * len(scenarios), "cases", "use a sample instead of a grid")
    problems = [
        f"scenario {name!r} is named twice; give each its own name" for name in set(names) if names.count(name) > 1
    ]
    for path in sorted({*sampled, *file.grid}):
        if (path in sampled) + (path in file.grid) + any(path in scenario.set for scenario in scenarios) > 1:
            problems.append(f"{path} is varied in two of scenario, grid and sample; keep it in one")
    varied = {*sampled, *file.grid, *(path for scenario in scenarios for path in scenario.set)}
    problems += [
        f"{SOLVER}{name} can't vary, as it is no part of a case; set it under [solver]"
        for name in sorted(HARDWARE)
        if SOLVER + name in varied
    ]
    problems += [
        f"sample.ranges: {path} runs from {low:g} to {high:g}; put the lower first"
        for path, (low, high) in sampled.items()
        if low >= high
    ]
    if problems:
        raise InputError(*problems)
    points = [
        dict(zip(file.grid, values)) | draw for values in product(*file.grid.values()) for draw in _draws(file.sample)
    ]
    for number, (scenario, (place, point)) in enumerate(product(scenarios, enumerate(points, 1)), 1):
        yield Case(number, scenario.name, scenario.set | point, place if len(scenarios) > 1 else 1)


def _draws(sample: Sample | None) -> list[dict[str, float]]:
    if sample is None:
        return [{}]
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # a count that is no power of two is a little less even
        unit = qmc.Sobol(len(sample.ranges), rng=sample.seed).random(sample.count)
    return [
        {path: _within(path, *span, share) for (path, span), share in zip(sample.ranges.items(), point)}
        for point in unit.tolist()
    ]


def _within(path: str, low: float, high: float, share: float) -> float:
    if path.rpartition(".")[2] in ("count", "inbound_doors", "outbound_doors", "population", "generations"):
        return math.floor(low + share * (high - low + 1))
    return float(f"{low + share * (high - low):.9g}")
