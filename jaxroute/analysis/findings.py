"""What a sweep found, as the plots and the page need it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jaxroute.errors import InputError, abridged, suggest
from jaxroute.model.values.fields import Floats, require_type, shown

INSTANCE, SCENARIO, POINT = "instance", "scenario", "sample"  # the axes besides the paths of the grid
MEASURES = {  # of a run besides its costs, each with its name on a plot
    "late_minutes": "minutes late",
    "queue_minutes": "minutes queueing",
    "inbound_door_use": "use of the inbound doors",
    "outbound_door_use": "use of the outbound doors",
}
SIMULATED = {  # likewise, where a study simulates its plans
    "simulated_cost": "mean cost of a simulated day",
    "simulated_p95": "cost that one day in 20 exceeds",
    "simulated_late_minutes": "minutes late on a simulated day",
    "shortage": "tonnes short on a simulated day",
    "on_time": "share of calls in time",
    "least_on_time": "share of days in time at the riskiest customer",
}
MEASURES |= SIMULATED
EFFORTS = {"evaluations": "evaluations", "generation": "generations", "seconds": "seconds of search"}  # likewise
IMPOSSIBLE, REFUSED = "impossible", "refused"  # how the reason of such a case begins

Axes = Mapping[str, tuple[Any, ...]]


def choices(wrong: Any, values: Sequence[Any]) -> str:
    """Numbers are listed as they are written, so that 6 can be told from '6'."""
    if all(isinstance(value, str) for value in values):
        return suggest(wrong, values)
    return f"use one of {abridged([shown(value) for value in values])}"


def lined_up(by_case: np.ndarray, axes: Axes, leading: Sequence[str]) -> np.ndarray:
    """[cases, ...] as [combinations of the `leading` axes, combinations of the others, ...]."""
    varied = [name for name, values in axes.items() if len(values) > 1]
    cube = by_case.reshape([*(len(axes[name]) for name in varied), *by_case.shape[1:]])
    moved = [varied.index(name) for name in leading if name in varied]
    cells = math.prod(len(axes[name]) for name in leading)
    return np.moveaxis(cube, moved, range(len(moved))).reshape(cells, -1, *by_case.shape[1:])


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    name: str
    axes: Axes  # the cases are all their combinations, with the last running fastest
    sampled: Mapping[str, tuple[float, float]]  # the ranges
    summary: tuple[dict[str, Any], ...]
    costs: Mapping[str, Floats]  # [cases, seeds] the total and each stage; NaN where a run is not feasible
    influence: tuple[dict[str, Any], ...]
    noise_share: float | None  # of the variance among the runs of a sample
    notes: tuple[str, ...]
    measures: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)  # like `costs`
    solver_axes: tuple[str, ...] = field(default=(), kw_only=True)  # along which only the solver changes

    @property
    def varied(self) -> list[str]:
        return [name for name, values in self.axes.items() if len(values) > 1]

    @property
    def has_door_times(self) -> bool:
        return any(row.get("mean_inbound_door_use") or row.get("mean_outbound_door_use") for row in self.summary)

    @property
    def is_simulated(self) -> bool:
        return any(row.get("mean_simulated_cost") is not None for row in self.summary)

    def where(self, values: Mapping[str, Any]) -> Self:
        """The cases with this scenario, instance or these values of the grid. `influence` stays that of all."""
        places, axes = np.arange(len(self.summary)), dict(self.axes)
        for name, value in values.items():
            self.require_axis(name)
            if value not in axes[name]:
                raise InputError(f"{name}: no case has {shown(value)}; {choices(value, axes[name])}")
            places, axes[name] = lined_up(places, axes, [name])[axes[name].index(value)], (value,)
        costs, measures = ({name: each[places] for name, each in kind.items()} for kind in (self.costs, self.measures))
        summary = tuple(self.summary[place] for place in places)
        return replace(self, axes=axes, summary=summary, costs=costs, measures=measures)

    def measured(self, name: str) -> tuple[Floats, str]:
        """[cases, seeds] The total cost or one of the `MEASURES`, and its name on a plot."""
        if name == "total":
            return self.costs[name], "total cost"
        if name not in MEASURES:
            raise InputError(f"measure: is {shown(name)}; {suggest(name, ['total', *MEASURES])}")
        return self.measures[name], MEASURES[name]

    def histories(self, cases: Sequence[int], columns: Sequence[str]) -> list[np.ndarray]:
        """These columns of the points of these cases' runs, by case and seed."""
        raise NotImplementedError

    def require_axis(self, name: str) -> None:
        if name not in (known := [each for each in self.axes if each != POINT]):
            raise InputError(f"{name}: is not the scenario, the instance or in the grid; {suggest(name, known)}")


def require_sweep(sweep: Findings) -> Findings:
    require_type("sweep", sweep, Findings, "what jr.sweep or jr.read_sweep returns")
    return sweep
