"""The VRPLIB format: capacities, time windows, several depots, mixed fleets, prizes, reloads, access and backhauls.

The `vrplib` package passes over what it doesn't know and reports no line numbers, so it isn't used here.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from jaxroute import limits
from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.io.benchmarks.common import Line, lines_of, routing_problem, vehicle_types

_TYPES = {
    *("CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW", "MDVRP", "MDCVRP", "MDVRPTW", "MDCVRPTW"),
    *("HFVRP", "HVRP", "HFVRPTW", "PCVRP", "PCVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR", "SDVRP", "SDVRPTW"),
    *("VRPB", "VRPSPD"),
}
_NODE_FIELDS = {
    "DISPLAY_DATA": ("x", "y"),
    "NODE_COORD": ("x", "y"),
    "DEMAND": ("demand",),
    "BACKHAUL": ("collect",),
    "TIME_WINDOW": ("earliest", "latest"),
    "SERVICE_TIME": ("service",),
    "PRIZE": ("skip_cost",),
    "RELEASE_TIME": ("release",),
}
_NODE_SECTIONS = {*_NODE_FIELDS, "EDGE_WEIGHT", "DEPOT"}
_RELOADS, _ALLOWED = "VEHICLES_RELOAD_DEPOT", "VEHICLES_ALLOWED_CLIENTS"  # each vehicle's row lists nodes
_VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "DISTANCE": "max_duration",  # as in the Christofides files, service counts towards it
    "VEHICLES_DEPOT": "dock",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_RELOADS": "trips",  # less one
}
# For each layout: the triangle that it lists row by row, and how far from the diagonal that begins.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}
_OTHER_KEYS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", "DEMAND", "RELEASE_TIME", "PRIZE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
}
_MOST_VEHICLES = 100_000


def is_vrplib(text: str) -> bool:
    return bool(
        re.search(
            r"^[ \t]*(DIMENSION[ \t]*[: \t][ \t]*[-\d]|NODE_COORD_SECTION)", text[:20_000], re.MULTILINE | re.IGNORECASE
        )
    )


def _first_number(rows: Iterable[Line]) -> int:
    """1, unless there is a row 0."""
    return int(all(line.text.split()[0] != "0" for line in rows))


@dataclass
class _File:
    keys: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)

    @cached_property
    def first(self) -> int:
        """The number of the first node."""
        lines = (line for name in _NODE_SECTIONS - {"EDGE_WEIGHT", "DEPOT"} for line in self.sections.get(name, ()))
        return _first_number(lines)

    def word(self, key: str, default: str) -> str:
        return self.keys[key].text.split()[0].upper() if key in self.keys else default

    def number(self, key: str) -> float | None:
        return self.keys[key].values(1, key)[0] if key in self.keys else None

    def table(self, name: str, size: int, *columns: str) -> list[list[float]] | None:
        """A section with a numbered row for each node or vehicle; or a header value, which holds for all."""
        if name not in self.sections:
            return [[value]] * size if (value := self.number(name)) is not None and len(columns) == 1 else None
        rows: dict[int, list[float]] = {}
        first = self.first if name in _NODE_SECTIONS else _first_number(self.sections[name])
        numbers = range(first, first + size)
        for line in self.sections[name]:
            index, *values = line.values(1 + len(columns), f"in {name}_SECTION, a number and {' and '.join(columns)}")
            if len(values) > len(columns):
                raise line.error(
                    f"{name}_SECTION with more than {' and '.join(columns)} isn't supported; remove the rest"
                )
            number = line.whole(index, f"the number in {name}_SECTION", size - 1 + first, first)
            if rows.setdefault(number, values) is not values:
                raise line.error(f"{name}_SECTION lists number {index:g} twice; keep one")
        if missing := [number for number in numbers if number not in rows]:
            raise InputError(f"{name}_SECTION: has no row for number {missing[0]} of {size}; add it")
        return [rows[number] for number in numbers]

    def node_lists(self, name: str, vehicles: int, nodes: int) -> list[frozenset[int] | None]:
        """For each vehicle the nodes that its row lists, counted from 0; None if it has no row."""
        lines, lists = self.sections.get(name, []), dict[int, frozenset[int]]()
        first = _first_number(lines)
        for line in lines:
            index, *listed = line.values()
            vehicle = line.whole(index, f"the vehicle in {name}_SECTION", vehicles - 1 + first, first) - first
            if vehicle in lists:
                raise line.error(f"{name}_SECTION lists number {index:g} twice; keep one")
            last = nodes - 1 + self.first
            lists[vehicle] = frozenset(
                line.whole(node, f"a node in {name}_SECTION", last, self.first) - self.first for node in listed
            )
        return [lists.get(vehicle) for vehicle in range(vehicles)]


def parse_vrplib(text: str) -> dict[str, Any]:
    file = _split(text)
    if "DIMENSION" not in file.keys:
        raise InputError("DIMENSION: is missing; add the number of nodes")
    size = file.keys["DIMENSION"].whole(file.number("DIMENSION") or 0.0, "DIMENSION", least=1)
    depots = _depots(file, size)
    nodes: list[dict[str, Any]] = [{"id": str(number)} for number in range(file.first, file.first + size)]
    for section, columns in _NODE_FIELDS.items():
        for node, values in zip(nodes, file.table(section, size, *columns) or ()):
            node.update(zip(columns, values))
    others = [node for node in range(size) if node not in depots]
    is_classic = len(depots) == 1 and not any(
        name.startswith("VEHICLES_") or name == "CAPACITY" for name in file.sections.keys() - {_RELOADS}
    )
    customers = [nodes[node] for node in others]
    if free := [row["id"] for row in customers if row.get("skip_cost") == 0]:
        note(
            f"PRIZE_SECTION: node {abridged(free)} has a prize of 0, and may be left out; PyVRP would have to serve it"
        )
    if len(depots) > 1 and "VEHICLES_DEPOT" not in file.sections.keys() | file.keys.keys():
        note(
            f"there are {len(depots)} depots and no VEHICLES_DEPOT_SECTION, so a vehicle may be based at any; "
            "PyVRP would base all at the first. Add the section to choose"
        )
    data = routing_problem(
        _rounding(file, is_classic),
        docks=[_dock(nodes[node], file) for node in depots],
        customers=customers,
        vehicles=_with_skills(_fleet(file, depots, others), customers, file.first),
        network={"distance": _matrix(file, size, depots + others)}
        if file.word("EDGE_WEIGHT_TYPE", "") == "EXPLICIT"
        else {},
    )
    if file.word("TYPE", "") == "VRPB":
        data["rules"]["deliver_first"] = True
    return data | {key.lower(): file.keys[key].text for key in ("NAME", "COMMENT") if key in file.keys}


def _split(text: str) -> _File:
    file, section = _File(), None
    for line in lines_of(text):
        match = re.match(r"([A-Za-z]\w*)\s*:?\s*(.*)", line.text)
        if match is None:
            if section is None:
                raise line.error("stands outside any section; put a section name such as NODE_COORD_SECTION above it")
            section.append(line)
            continue
        key, rest = match[1].upper(), Line(line.number, match[2])
        if key == "EOF":
            break
        name, is_section = key.removesuffix("_SECTION"), key.endswith("_SECTION")
        if name in (file.sections if is_section else file.keys) and key != "COMMENT":
            raise line.error(f"{key} is given twice; keep one")
        is_known = name in _VEHICLE_FIELDS or (is_section and name in (*_NODE_SECTIONS, _RELOADS, _ALLOWED))
        if not is_known and (is_section or key.startswith("VEHICLES_")):
            raise line.error(f"{key} isn't supported, and would change the problem; remove it to solve the rest")
        if not is_known and key not in _OTHER_KEYS:
            warn(f"line {line.number}: the key {key} is unknown, and has no effect; remove it if that is right")
        section = file.sections.setdefault(name, [rest] if rest.text else []) if is_section else None
        if not is_section and rest.text:
            earlier = f"{file.keys[key].text} " if key in file.keys else ""
            file.keys[key] = rest._replace(text=earlier + rest.text)
        if key == "TYPE" and file.word(key, "CVRP") not in _TYPES:
            raise line.error(f"TYPE {rest.text[:40]} isn't supported; these are: {', '.join(sorted(_TYPES))}")
        if key == "DIMENSION":
            limits.refuse_beyond(limits.MOST_SITES, int(file.number(key) or 0), "sites")
    return file


def _depots(file: _File, size: int) -> list[int]:
    numbers = [(line, value) for line in file.sections.get("DEPOT", ()) for value in line.values() if value != -1]
    first, last = file.first, size - 1 + file.first
    depots = (line.whole(value, "the node in DEPOT_SECTION", last, first) - first for line, value in numbers)
    return list(dict.fromkeys(depots)) or [0]


def _dock(node: dict[str, Any], file: _File) -> dict[str, Any]:
    """A header's service time, prize or release time is for the customers alone."""
    for section in {"SERVICE_TIME", "PRIZE", "RELEASE_TIME"} - file.sections.keys():
        node.pop(_NODE_FIELDS[section][0], None)
    if node.get("demand") or node.get("service"):
        raise InputError(f"depot {node['id']}: a demand or service time at a depot isn't supported; make it 0")
    if node.get("collect"):
        raise InputError(f"depot {node['id']}: a backhaul at a depot isn't supported; make it 0")
    if node.get("skip_cost") or node.get("release"):
        raise InputError(f"depot {node['id']}: a prize or release time at a depot isn't supported; make it 0")
    names = {"id": "id", "x": "x", "y": "y", "earliest": "opens", "latest": "closes"}
    return {names[key]: value for key, value in node.items() if key in names}


def _fleet(file: _File, depots: list[int], others: list[int]) -> list[dict[str, Any]]:
    listed = [len(file.sections[name]) for name in (*_VEHICLE_FIELDS, _RELOADS, _ALLOWED) if name in file.sections]
    count = max(listed, default=None)
    if "VEHICLES" in file.keys:
        count = file.keys["VEHICLES"].whole(
            file.number("VEHICLES") or 0.0, "VEHICLES", _MOST_VEHICLES if listed else np.inf, 1
        )
    vehicles: list[dict[str, Any]] = [{} for _ in range(count if listed and count else 1)]
    for name, field_name in _VEHICLE_FIELDS.items():
        for vehicle, (value,) in zip(vehicles, file.table(name, len(vehicles), field_name) or ()):
            vehicle[field_name] = min(value, vehicle.get(field_name, value))
    if "capacity" not in vehicles[0]:
        raise InputError("CAPACITY: is missing; add it, or a CAPACITY_SECTION")
    lists = (file.node_lists(name, len(vehicles), len(depots) + len(others)) for name in (_RELOADS, _ALLOWED))
    for number, (vehicle, reloads, allowed) in enumerate(zip(vehicles, *lists), 1):
        if reloads and reloads != set(depots):
            raise InputError(
                f"{_RELOADS}_SECTION: vehicle {number} may reload at some depots only, or at a customer, which isn't "
                "supported; list every depot, or none"
            )
        most_reloads = vehicle.pop("trips", max(0, len(others) - 1))
        vehicle |= {"trips": most_reloads + 1} if reloads else {}
        vehicle |= {} if allowed is None else {"allowed": allowed}
    return vehicle_types(vehicles) if listed else [{"id": "V1", **vehicles[0], "count": count}]


def _with_skills(types: list[dict[str, Any]], customers: list[dict[str, Any]], first: int) -> list[dict[str, Any]]:
    """A customer that only some types may visit needs a skill that is named after them, and that they alone have."""
    lists = [vehicle.pop("allowed", None) for vehicle in types]
    for customer in customers:
        able = [van for van, nodes in zip(types, lists) if nodes is None or int(customer["id"]) - first in nodes]
        if not able:
            raise InputError(f"{_ALLOWED}_SECTION: no vehicle may visit node {customer['id']}; add it to a row")
        if len(able) < len(types):
            customer["skills"] = [" or ".join(van["id"].replace(",", "+") for van in able)]
            for van in able:
                van.setdefault("skills", set()).update(customer["skills"])
    return types


def _rounding(file: _File, is_classic: bool) -> str:
    """CVRPLIB rounds to whole numbers, DIMACS cuts VRPTW to a decimal, and the other sets don't round."""
    kind = file.word("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind in ("EXPLICIT", "EXACT_2D"):
        return "none"
    if kind != "EUC_2D":
        raise file.keys["EDGE_WEIGHT_TYPE"].error(
            f"EDGE_WEIGHT_TYPE {kind} isn't supported; use EUC_2D, EXACT_2D or EXPLICIT"
        )
    if "EDGE_WEIGHT" in file.sections:
        raise InputError("EDGE_WEIGHT_SECTION: is given for EDGE_WEIGHT_TYPE EUC_2D; make that EXPLICIT, or remove it")
    if not is_classic or "DISTANCE" in file.keys:
        return "none"
    return "dimacs" if "TIME_WINDOW" in file.sections else "round"


def _matrix(file: _File, size: int, order: list[int]) -> np.ndarray:
    layout = file.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise file.keys["EDGE_WEIGHT_FORMAT"].error(
            f"EDGE_WEIGHT_FORMAT {layout} isn't supported; use FULL_MATRIX or a triangle"
        )
    weights = np.concatenate([[], *(np.array(line.values()) for line in file.sections.get("EDGE_WEIGHT", ()))])
    expected = size * size if layout == "FULL_MATRIX" else size * (size + 1) // 2 - size * abs(_TRIANGLES[layout][1])
    if weights.size != expected:
        raise InputError(f"EDGE_WEIGHT_SECTION: has {weights.size} numbers; {layout} of {size} nodes needs {expected}")
    if layout == "FULL_MATRIX":
        return weights.reshape(size, size)[np.ix_(order, order)]
    matrix, (indices, offset) = np.zeros((size, size)), _TRIANGLES[layout]
    matrix[indices(size, offset)] = weights
    return (matrix + matrix.T)[np.ix_(order, order)]
