"""What the readers of the field's benchmark formats share.

In all of them a kilometre takes a minute, windows are hard, and a route may leave when it suits it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from jaxroute.errors import InputError
from jaxroute.model.values.fields import shown


class Line(NamedTuple):
    number: int
    text: str

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.number}: {problem}")

    def values(self, least: int = 0, meaning: str = "") -> list[float]:
        """The line as numbers. It must hold `least` of them, for `meaning`."""
        values = []
        for word in self.text.split():
            try:
                values.append(float(word))
            except ValueError:
                values.append(math.nan)
            if not math.isfinite(values[-1]):
                raise self.error(f"{shown(word)} is not a number; write one like 12 or 0.5")
        if len(values) < least:
            raise self.error(f"has {len(values)} numbers; give {least}: {meaning}")
        return values

    def whole(self, value: float, what: str, most: float = math.inf, least: int = 0) -> int:
        if not (value.is_integer() and least <= value <= most):
            span = f"{least} or more" if most == math.inf else f"{least} to {most}"
            raise self.error(f"{what} is {value:g}; write a whole number, {span}")
        return int(value)


def lines_of(text: str) -> Iterator[Line]:
    """Without empty lines and comments."""
    for number, line in enumerate(text.split("\n"), 1):
        if content := line.partition("#")[0].strip():
            yield Line(number, content)


def vehicle_types(vehicles: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Identical vehicles as one type with a count. Its id lists their numbers, as in `V1-4,9`, for solutions."""
    numbers: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for number, vehicle in enumerate(vehicles, 1):
        numbers[tuple(vehicle.items())].append(number)
    return [{"id": _name_of(listed), **dict(fields), "count": len(listed)} for fields, listed in numbers.items()]


def _name_of(numbers: list[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return "V" + ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def numbers_in(name: str) -> list[int]:
    """The vehicle numbers that an id from `vehicle_types` lists; none for any other id."""
    if not re.fullmatch(r"V\d{1,6}(-\d{1,6})?(,\d{1,6}(-\d{1,6})?)*", name):
        return []
    runs = [run.split("-") for run in name[1:].split(",")]
    return [number for run in runs for number in range(int(run[0]), int(run[-1]) + 1)]


def routing_problem(rounding: str, **parts: Any) -> dict[str, Any]:
    has_windows = any("latest" in customer for customer in parts["customers"])
    rules = {"windows": "hard", "flexible_departure": True} if has_windows else {}
    return {**parts, "rules": rules, "network": {"round": rounding, **parts.get("network", {})}}
