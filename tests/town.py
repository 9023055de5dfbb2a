"""A made-up town for a real OSRM: two banks with one bridge, a one-way street, and an island without a ferry."""

import importlib.util
import math
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import jaxroute as jr

WEST_BANK, EAST_BANK, ROWS = range(6), range(7, 13), range(9)  # the river runs down column 6
BRIDGE = (6, 1)
ONE_WAY = [(column, 8) for column in WEST_BANK]  # eastwards
ISLAND = [(5.5, 10), (6.5, 10), (6.5, 11), (5.5, 11), (5.5, 10)]
SITES = {
    "Depot": (1, 4), "Dairy": (11, 0.5), "Baker": (1.4, 8), "Butcher": (3.6, 8), "Florist": (0, 6.5),
    "School": (5, 5.5), "Kiosk": (2.5, 2), "Hotel": (0, 0.5), "Cafe": (4, 3.4), "Clinic": (7, 6.5),
    "Market": (9.5, 4), "Canteen": (12, 7.5), "Inn": (9, 7.4), "Grocer": (8, 2.5), "Lighthouse": (6, 11),
}  # fmt: skip


def place(column, row):
    """Longitude and latitude. The grid is bent, so that no street is a straight line."""
    east, north = column + 0.35 * math.sin(row / 1.3), row + 0.3 * math.sin(column / 1.5)
    return round(5.1 + 0.006 * east, 6), round(52 + 0.0035 * north, 6)


def instance(*left_out):
    sites = {name: dict(zip(("lon", "lat"), place(*spot)), id=name) for name, spot in SITES.items()}
    customers = [site | {"demand": 0.5} for name, site in sites.items() if name not in ("Depot", "Dairy", *left_out)]
    return jr.Instance(
        name="town",
        docks=[sites["Depot"]],
        suppliers=[sites["Dairy"] | {"supply": 10}],
        customers=customers,
        vehicles=[{"id": "van", "capacity": 2}, {"id": "truck", "capacity": 10, "role": "pickup"}],
    )


def streets():
    for bank in (WEST_BANK, EAST_BANK):
        yield from (([(column, row) for row in ROWS], {}) for column in bank)
        across = [[(column, row) for column in bank] for row in ROWS[::2]]
        yield from ((street, {"oneway": "yes"} if street == ONE_WAY else {}) for street in across)
    yield [(BRIDGE[0] + step, BRIDGE[1]) for step in (-1, 0, 1)], {"bridge": "yes"}
    yield ISLAND, {}


def write_map(path):
    ways, osm = list(streets()), Element("osm", version="0.6")
    numbers = {spot: str(n) for n, spot in enumerate(dict.fromkeys(spot for way, _ in ways for spot in way), 1)}
    for spot, number in numbers.items():
        SubElement(osm, "node", id=number, version="1", **dict(zip(("lon", "lat"), map(str, place(*spot)))))
    for number, (spots, tags) in enumerate(ways, 1):
        way = SubElement(osm, "way", id=str(number), version="1")
        way.extend(Element("nd", ref=numbers[spot]) for spot in spots)
        way.extend(Element("tag", k=key, v=value) for key, value in ({"highway": "residential"} | tags).items())
    ElementTree(osm).write(path)


def osrm_folder():
    """That of the `osrm-bindings` wheel, or None."""
    found = importlib.util.find_spec("osrm")
    return found and Path(found.origin).parent


def run(program, *arguments):
    subprocess.run([osrm_folder() / "bin" / program, *arguments], check=True, capture_output=True)


def prepared(folder, smallest_island=1):
    """OSRM ignores an island of fewer than `smallest_island` road segments; 1,000 unless it is told otherwise."""
    write_map(folder / "town.osm")
    profile = osrm_folder() / "share" / "profiles" / "car.lua"
    run("osrm-extract", "-p", profile, f"--small-component-size={smallest_island}", folder / "town.osm")
    run("osrm-contract", folder / "town.osrm")
    return folder / "town.osrm"


@contextmanager
def served(data, *options):
    """Gives the URL."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = spare.getsockname()
    command = [
        osrm_folder() / "bin" / "osrm-routed",
        "-i",
        address[0],
        "-p",
        str(address[1]),
        "-t",
        "1",
        *options,
        data,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            while not is_listening(address):
                assert server.poll() is None, "osrm-routed has ended"
                time.sleep(0.05)
            yield "http://{}:{}".format(*address)
        finally:
            server.kill()


def is_listening(address):
    with suppress(ConnectionError), socket.create_connection(address):
        return True
    return False
