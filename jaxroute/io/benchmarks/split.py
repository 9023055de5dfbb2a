"""The split-delivery files of the 12th DIMACS challenge, read backwards: as pickups.

Each site supplies its amount, and one customer at the depot takes it all, in a van that costs nothing.
"""

import re
from itertools import islice
from typing import Any

from jaxroute import limits
from jaxroute.errors import InputError
from jaxroute.io.benchmarks.common import lines_of, routing_problem


def is_split_delivery(text: str) -> bool:
    """It begins with the number of sites and the capacity, and goes on with numbers."""
    lines = [line.text for line in islice(lines_of(text[:100_000]), 2)]
    return len(lines) == 2 and bool(re.fullmatch(r"\d+\s+[\d.]+", lines[0]) and re.match(r"[-\d]", lines[1]))


def parse_split_delivery(text: str) -> dict[str, Any]:
    header, *lines = (line for line in lines_of(text) if line.text != "EOF")
    sites, capacity = header.values()
    count = header.whole(sites, "the number of sites", least=1)
    limits.refuse_beyond(limits.MOST_SITES, count + 2, "sites")
    numbers = [value for line in lines for value in line.values()]
    if len(numbers) != 3 * count + 2:
        raise InputError(
            f"has {len(numbers)} numbers after the first line, but {count} sites need {3 * count + 2}: their amounts, "
            f"then x and y of the depot and of each site; mend the count on line {header.number}, or the rest"
        )
    amounts, (depot, *places) = (
        numbers[:count],
        ({"x": x, "y": y} for x, y in zip(numbers[count::2], numbers[count + 1 :: 2])),
    )
    return routing_problem(
        "round",
        docks=[{"id": "0", **depot}],
        suppliers=[
            {"id": str(n), **place, "supply": amount} for n, (place, amount) in enumerate(zip(places, amounts), 1)
        ],
        customers=[{"id": str(count + 1), **depot, "demand": sum(amounts)}],
        vehicles=[
            {"id": "V1", "role": "pickup", "capacity": capacity},
            {"id": "V2", "capacity": max(sum(amounts), capacity)},
        ],
    )
