"""The cross-dock files of Wen, Larsen, Clausen, Cordeau and Laporte (2009): consignments, and one fleet for both sides.

An instance is two files: the orders, and beside it their windows, in a file whose name ends in `_tw`.
"""

import re
from itertools import islice
from pathlib import Path
from typing import Any

from jaxroute import limits
from jaxroute.errors import InputError, located
from jaxroute.io.benchmarks.common import Line, lines_of, routing_problem
from jaxroute.io.files import read_bytes
from jaxroute.io.text import decode

_HEADER = "orders, pallets in a vehicle, first and last hour, km/h, minutes at a door, minutes a pallet"
_ORDER = "number, x and y of the delivery, x and y of the pickup, pallets"
_WINDOWS = "the delivery's earliest and latest minute, and then the pickup's"
_METRES = 1000


def is_wen(text: str) -> bool:
    """It begins with seven numbers, and then the dock, as order 0."""
    lines = [line.text for line in islice(lines_of(text[:5000]), 2)]
    return len(lines) == 2 and bool(re.fullmatch(r"\d+(\s+[\d.]+){6}", lines[0]) and re.match(r"0\s", lines[1]))


def windows_file(path: Path) -> Path:
    return path.with_name(f"{path.stem}_tw{path.suffix}")


def parse_wen(text: str, path: Path) -> dict[str, Any]:
    header, dock, *lines = lines_of(text)
    orders, capacity, first, last, speed, at_door, a_pallet = _exactly(header, 7, _HEADER)
    count = header.whole(orders, "the number of orders", least=1)
    limits.refuse_beyond(limits.MOST_SITES, 2 * count + 1, "sites")
    if len(lines) != count:
        raise header.error(f"announces {count} orders, but {len(lines)} follow the dock; mend the count, or the rest")
    _, x, y, *_ = _exactly(dock, 6, _ORDER)
    doors = dict.fromkeys(("inbound_doors", "outbound_doors"), min(count, limits.MOST_DOORS))  # never short
    times = {"opens": 60 * first, "closes": 60 * last, "load_time": at_door, "unload_time": at_door}
    suppliers, customers = [], []
    for line, (earliest, latest, opens, shuts) in zip(lines, _windows(windows_file(path), count)):
        number, *places, pallets = _exactly(line, 6, _ORDER)
        name, source = str(line.whole(number, "the order's number", least=1)), f"P{number:.0f}"
        suppliers.append({"id": source, **_place(*places[2:]), "earliest": opens, "latest": shuts})
        window = {"earliest": earliest, "latest": latest}
        customers.append({"id": name, **_place(*places[:2]), **window, "demand": pallets, "supplier": source})
    return routing_problem(
        "none",
        docks=[{"id": "0", **_place(x, y), **doors, **times}],
        suppliers=suppliers,
        customers=customers,
        vehicles=[{"id": "V1", "role": "both", "capacity": capacity, "speed": speed}],
        handling={"door_minutes_per_tonne": a_pallet},
    )


def _place(x: float, y: float) -> dict[str, float]:
    return {"x": x / _METRES, "y": y / _METRES}


def _exactly(line: Line, count: int, meaning: str) -> list[float]:
    if len(values := line.values(count, meaning)) > count:
        raise line.error(f"has {len(values)} numbers; give {count}: {meaning}")
    return values


def _windows(path: Path, count: int) -> list[list[float]]:
    if not path.is_file():
        raise InputError(f"has its windows in {path.name}, which is missing; put that file beside it")
    with located(path.name):
        windows = [_exactly(line, 4, _WINDOWS) for line in lines_of(decode(read_bytes(path)))]
        if len(windows) != count:
            raise InputError(f"has {len(windows)} lines for {count} orders; give one for each")
    return windows
