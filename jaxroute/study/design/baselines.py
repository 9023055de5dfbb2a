"""Which case each is compared with."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxroute.analysis.findings import INSTANCE, POINT, SCENARIO, choices, lined_up
from jaxroute.errors import InputError, suggest
from jaxroute.model.values.fields import shown
from jaxroute.study.design.cases import Study


class Baselines(NamedTuple):
    """For each case, the place of another among the study's cases."""

    wanted: np.ndarray
    taken: np.ndarray


def baselines_of(study: Study, is_feasible: np.ndarray) -> Baselines:
    """A baseline fixes some axes, and cases that agree in all the others are a family with one baseline."""
    axes, fixed = study.axes, fixed_axes(study)
    families = lined_up(np.arange(len(study.cases)), axes, list(fixed)).T
    place = sum(
        index * math.prod(len(axes[later]) for later in list(fixed)[depth + 1 :])
        for depth, index in enumerate(fixed.values())
    )
    wanted = taken = families[:, place]
    if not study.design.baseline:
        taken = np.take_along_axis(families, is_feasible[families].argmax(axis=1)[:, None], axis=1)[:, 0]
    family = np.argsort(families, axis=None) // families.shape[1]
    return Baselines(wanted[family], taken[family])


def fixed_axes(study: Study) -> dict[str, int]:
    """With the baseline's place on each."""
    axes, named = study.axes, study.design.baseline
    if problems := list(_problems(study)):
        raise InputError(*problems)
    if named:
        return {name: axes[name].index(value) for name, value in named.items()}
    return {SCENARIO: 0} if len(axes[SCENARIO]) > 1 else {name: 0 for name in axes if name != INSTANCE}


def _problems(study: Study) -> Iterator[str]:
    axes = {name: values for name, values in study.axes.items() if name != POINT}
    for name, value in study.design.baseline.items():
        if name not in axes:
            yield f"baseline: {name!r} is not the scenario, the instance or in the grid; {suggest(name, axes)}"
        elif value not in axes[name]:
            yield f"baseline: the study has no {name} of {shown(value)}; {choices(value, axes[name])}"
