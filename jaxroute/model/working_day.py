"""Which rules of a working day an instance uses."""

from collections.abc import Callable
from typing import Any

from jaxroute.model.fields import is_limit
from jaxroute.model.instance import Instance


def rules_of_the_day(instance: Instance) -> dict[str, str]:
    """For each field that can change a plan, the parameter path of its first use."""
    tests: dict[str, dict[str, Callable[[Any], Any]]] = {
        "suppliers": {"skills": bool},
        "customers": {"skip_cost": _is_given, "skills": bool, "dock": bool, "release": _is_given},
        "vehicles": {
            "space": lambda space: any(kind in space for kind in instance.kinds_of_space),
            "hourly_cost": bool,
            "starts": _is_given,
            **dict.fromkeys(("max_distance", "max_stops", "ends"), is_limit),
            "trips": lambda trips: trips > 1,
            "returns": lambda returns: not returns,
        },
    }
    found = {} if instance.costs.skip is None else {"skip_cost": "costs.skip"}
    for table, fields in tests.items():
        for field, is_used in fields.items():
            if row := next((row for row in getattr(instance, table) if is_used(getattr(row, field))), None):
                found.setdefault(field, f"{table}.{row.id}.{field}")
    return found


def _is_given(value: object) -> bool:
    return value is not None
