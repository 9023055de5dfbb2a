"""The schema of a study file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from jaxroute import limits
from jaxroute.model.simulation import Days
from jaxroute.model.values.fields import Choice, Count, Identifier, Number, Record, Text, to_number

_RANGE = ("from", "to", "count")
_DIGITS = 12  # so that a value is the same in a finer range, whatever the rounding on the way


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and ranges, as a file would have them."""
    if isinstance(value, range):
        return list(value)
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _is_range(value: Any) -> bool:
    return isinstance(value, Mapping) and ("from" in value or "to" in value)


def _dotted(table: Any) -> Any:
    """TOML reads an unquoted `costs.late = 2` as nested tables."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and not _is_range(value):
            flat |= {f"{key}.{rest}": leaf for rest, leaf in _dotted(value).items()}
        else:
            flat[key] = plain(value)
    return flat


def _listed(values: Any) -> Any:
    if isinstance(values, list):
        return values
    if not _is_range(values) or set(values) != set(_RANGE):
        raise ValueError("is no list of values and no range; write [4, 6, 8] or { from = 4, to = 8, count = 3 }")
    first, last, count = (to_number(values[key]) for key in _RANGE)
    if not (count.is_integer() and 2 <= count <= limits.MOST_CASES):
        raise ValueError(f"has a count of {count:g}; write a whole number from 2 to {limits.MOST_CASES:,}")
    if first == last:
        raise ValueError(f"runs from {first:g} to {last:g}; write two different ends, or [{first:g}]")
    largest = max(abs(first), abs(last))
    spread = np.linspace(first, last, int(count)).round(_DIGITS - int(np.log10(largest))).tolist()
    return [int(value) for value in spread] if all(value.is_integer() for value in spread) else spread


def _baseline(value: Any) -> Any:
    return {"scenario": value} if isinstance(value, str) else _dotted(value)


class Scenario(Record):
    name: Identifier
    set: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)


class Sample(Record):
    count: Annotated[Count, Field(ge=2, le=limits.MOST_CASES)]
    ranges: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1, max_length=1000), BeforeValidator(_dotted)]
    seed: Count = 0


Values = Annotated[tuple[Any, ...], Field(min_length=1), BeforeValidator(_listed)]


class Design(Record):
    """What varies, and what it is compared with."""

    scenario: tuple[Scenario, ...] = ()
    grid: Annotated[dict[str, Values], BeforeValidator(_dotted)] = Field(default_factory=dict)
    sample: Sample | None = None
    baseline: Annotated[dict[str, Any], BeforeValidator(_baseline)] = Field(default_factory=dict)

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.scenario or (Scenario(name="base"),)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.sample.ranges if self.sample else {}

    @property
    def paths(self) -> list[str]:
        """Those that vary: a column each in the results."""
        by_scenario = [path for scenario in self.scenario for path in scenario.set]
        return list(dict.fromkeys([*by_scenario, *self.grid, *self.ranges]))


class Simulating(Days):
    """Each run's plan. What is `set` holds only on those days, so the search doesn't know of it."""

    days: Annotated[Count, Field(ge=1, le=limits.MOST_DAYS)] = 1000
    set: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)


class StudyFile(Design):
    format: Literal["jaxroute-study/1"] = "jaxroute-study/1"
    comment: Text = ""
    instance: Any = None  # one or several
    instances: Any = None  # the same, for those who expect a plural
    seeds: Annotated[Count, Field(ge=1, le=limits.MOST_SEEDS)] | None = None
    best_known: Any = None
    plans: Annotated[Literal["best", "all"], Choice] = "best"
    simulate: Simulating | None = None
    solver: dict[str, Any] = Field(default_factory=dict)
