"""The settings that users may change. Each is an argument of the compiled program, so its values share one."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from jaxroute.errors import suggest
from jaxroute.model.values.fields import ReadOnly, shown, to_number

NO_SETTINGS: ReadOnly[float] = ReadOnly({})


class Setting(NamedTuple):
    algorithm: str
    default: float
    lowest: float
    highest: float
    meaning: str
    field: str  # in the algorithm's own `Settings`
    is_factor: bool = False  # on a value that follows from the instance


def _factor(meaning: str, field: str, lowest: float = 0.01) -> Setting:
    return Setting("memetic", 1, lowest, 100, f"a factor on {meaning}", field, is_factor=True)


def _share(default: float, meaning: str, field: str) -> Setting:
    return Setting("memetic", default, 0, 1, f"the share of {meaning}", field)


def _weight(default: float, operator: str, field: str) -> Setting:
    return Setting("hga", default, 0, 100, f"the weight of {operator} in a child's four changes", field)


SETTINGS = {
    "first_temperature": _factor("the temperature at the start", "first_temperature"),
    "last_temperature": _factor("the temperature at the end", "last_temperature"),
    "ruin_size": _factor("the customers that a ruin removes", "mean_removed"),
    "longest_string": Setting("memetic", 8, 1, 16, "the most stops in a row that a ruin removes", "longest_string"),
    "feasible_share": _share(0.3, "steps after which each limit should be kept", "feasible_share"),
    "crossover_share": _share(0.8, "replaced individuals that become children", "meeting.crossover_share"),
    "own_best_share": _share(0.4, "donors that are an individual's own best", "meeting.own_best_share"),
    "run_best_share": _share(0.1, "donors that are the run's best", "meeting.run_best_share"),
    "takeovers": Setting("memetic", 6, 0, 100, "how often one individual could replace all", "meeting.takeovers"),
    "diversity": _factor("the legs in which survivors should differ", "meeting.least_distance", lowest=0),
    "generation_gap": Setting("hga", 0.9, 0, 1, "the share of the population that is replaced", "generation_gap"),
    "crossover_weight": _weight(2, "the crossover", "crossover_weight"),
    "mutation_weight": _weight(1, "the swap", "mutation_weight"),
    "reversal_weight": _weight(1, "the reversal", "reversal_weight"),
}


def names_of(algorithm: str) -> list[str]:
    return [name for name, setting in SETTINGS.items() if setting.algorithm == algorithm]


def to_settings(values: Any) -> ReadOnly[float]:
    """Raises `ValueError` for a name or a value that no algorithm takes."""
    if not isinstance(values, Mapping):
        raise ValueError(f"{shown(values)} is no table; give names and numbers, such as ruin_size = 1.2")
    return ReadOnly({name: _in_range(name, value) for name, value in values.items()})


def _in_range(name: str, value: Any) -> float:
    if name not in SETTINGS:
        raise ValueError(f"there is no setting {shown(name)}; {suggest(name, SETTINGS)}")
    try:
        number, setting = to_number(value), SETTINGS[name]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if not setting.lowest <= number <= setting.highest:
        raise ValueError(f"{name} is {number:g}; write a number from {setting.lowest:g} to {setting.highest:g}")
    return number


def tuned(settings: Any, algorithm: str, chosen: Mapping[str, Any]) -> Any:
    """An algorithm's own `Settings`, with those of the chosen values that it has. They may be traced."""
    for name in (name for name in names_of(algorithm) if name in chosen):
        value, setting = chosen[name], SETTINGS[name]
        number = np.float32(float(value)) if isinstance(value, Real) else value.astype(np.float32)
        settings = _changed(settings, setting.field.split("."), number, setting.is_factor)
    return settings


def _changed(old: Any, path: list[str], value: Any, is_factor: bool) -> Any:
    if not path:
        return old * value if is_factor else value
    return old._replace(**{path[0]: _changed(getattr(old, path[0]), path[1:], value, is_factor)})
