"""Cordeau's formats for several depots: type 2, and type 6 with time windows. Distances are not rounded."""

import re
from typing import Any

from jaxroute import limits
from jaxroute.errors import InputError
from jaxroute.io.benchmarks.common import lines_of, routing_problem

_UNSUPPORTED = {
    0: "VRP",
    1: "periodic VRP",
    3: "site-dependent VRP",
    4: "VRPTW",
    5: "periodic VRPTW",
    7: "site-dependent VRPTW",
}


def is_cordeau(text: str) -> bool:
    first = next(lines_of(text[:5000]), None)
    return first is not None and bool(re.fullmatch(r"\d(\s+\d+){3}", first.text))


def parse_cordeau(text: str) -> dict[str, Any]:
    header, *lines = (line for line in lines_of(text) if line.text != "EOF")
    kind, count, num_customers, num_depots = map(int, header.values())
    if kind not in (2, 6):
        raise header.error(
            f"Cordeau type {kind} ({_UNSUPPORTED.get(kind, 'unknown')}) isn't supported; types 2 and 6 are"
        )
    limits.refuse_beyond(limits.MOST_SITES, num_customers + num_depots, "sites")
    if len(lines) != num_customers + 2 * num_depots:
        raise InputError(
            f"has {len(lines)} lines after the first, but {num_customers} customers and {num_depots} depots "
            f"need {num_customers + 2 * num_depots}; mend the counts on line {header.number}, or the rest"
        )
    customers, docks, vehicles = [], [], []
    for line in lines[num_depots : num_depots + num_customers]:
        values = line.values(
            9 if kind == 6 else 5, "number, x, y, service and demand; for type 6, visits and a window too"
        )
        window = {"earliest": values[-2], "latest": values[-1]} if kind == 6 else {}
        customers.append(dict(zip(("id", "x", "y", "service", "demand"), values)) | window)
    for number, (fleet, line) in enumerate(zip(lines, lines[num_depots + num_customers :]), 1):
        values = line.values(9 if kind == 6 else 3, "number, x and y; for type 6, four zeros and opening hours too")
        docks.append(
            dict(zip(("id", "x", "y"), values)) | ({"opens": values[-2], "closes": values[-1]} if kind == 6 else {})
        )
        longest, capacity = fleet.values(2, "the longest duration (0 for none) and the capacity")[:2]
        vehicles.append(
            {
                "id": f"V{number}",
                "capacity": capacity,
                "count": count,
                "dock": values[0],
                "max_duration": longest or None,
            }
        )
    return routing_problem("none", docks=docks, customers=customers, vehicles=vehicles)
