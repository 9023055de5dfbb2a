"""Which of the rules that the paper lacks an instance uses: from those of a working day on."""

from collections.abc import Callable
from typing import Any

from jaxroute.model.instance import Instance
from jaxroute.model.values.fields import is_limit


def rules_of_the_day(instance: Instance) -> dict[str, str]:
    """For each field that can change a plan, the parameter path of its first use."""
    tests: dict[str, dict[str, Callable[[Any], Any]]] = {
        "docks": {"load_time": bool, "unload_time": bool},
        "suppliers": {"skills": bool, "earliest": _is_given, "latest": _is_given, "closed": bool, "setup": bool},
        "customers": {
            "skip_cost": _is_given,
            "skills": bool,
            "dock": bool,
            "release": _is_given,
            **dict.fromkeys(("supplier", "vehicle", "collect", "closed", "setup"), bool),
            "collect_space": lambda space: any(space.values()),
        },
        "vehicles": {
            "role": lambda role: role == "both" and instance.has_one_fleet,
            "space": lambda space: any(kind in space for kind in instance.kinds_of_space),
            "hourly_cost": bool,
            "starts": _is_given,
            **dict.fromkeys(("max_distance", "max_stops", "ends", "max_driving"), is_limit),
            "trips": lambda trips: trips > 1,
            "returns": lambda returns: not returns,
            **dict.fromkeys(("breaks", "profile"), bool),
            "time_factor": lambda factor: factor != 1,
        },
    }
    found = {} if instance.costs.skip is None else {"skip_cost": "costs.skip"}
    if instance.handling.door_minutes_per_tonne:
        found["door_minutes_per_tonne"] = "handling.door_minutes_per_tonne"
    if instance.rules.mixed_pickup:
        found["mixed_pickup"] = "rules.mixed_pickup"
    if instance.network.traffic:
        found["traffic"] = "network.traffic"
    for table, fields in tests.items():
        for field, is_used in fields.items():
            if row := next((row for row in getattr(instance, table) if is_used(getattr(row, field))), None):
                found.setdefault(field, f"{table}.{row.id}.{field}")
    return found


def _is_given(value: object) -> bool:
    return value is not None
