"""Solomon's format for routing with time windows. By convention distances are cut to one decimal."""

import re
from typing import Any

from jaxroute.errors import InputError
from jaxroute.io.benchmarks.common import lines_of, routing_problem


def is_solomon(text: str) -> bool:
    return bool(re.search(r"^\s*VEHICLES?:?\s*\n\s*NUMBER\s+CAPACITY", text[:5000], re.MULTILINE | re.IGNORECASE))


def parse_solomon(text: str) -> dict[str, Any]:
    lines = list(lines_of(text))
    first = next(place for place, line in enumerate(lines) if line.text.upper().startswith("NUMBER"))
    rows = [line for line in lines[first + 1 :] if not re.match(r"CUST|EOF$", line.text, re.IGNORECASE)]
    if len(rows) < 2:
        raise InputError("ends before the depot; give the number and capacity of vehicles, then a line for each site")
    count, capacity = rows[0].values(2, "the number of vehicles and their capacity")[:2]
    sites = []
    for line in rows[1:]:
        values = line.values(7, "number, x, y, demand, ready time, due date and service time")
        if len(values) > 7:
            raise line.error("has more than 7 columns, as for paired pickups and deliveries, which aren't supported")
        sites.append(dict(zip(("id", "x", "y", "demand", "earliest", "latest", "service"), values)))
    depot = sites[0]
    dock = {"id": depot["id"], "x": depot["x"], "y": depot["y"], "opens": depot["earliest"], "closes": depot["latest"]}
    vehicle = {"id": "V1", "capacity": capacity, "count": count}
    return routing_problem("dimacs", docks=[dock], customers=sites[1:], vehicles=[vehicle])
