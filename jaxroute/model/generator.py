"""Random cross-dock instances that look like a region's deliveries, and always have a feasible plan."""

import math
from itertools import islice, permutations
from typing import Any

import numpy as np

from jaxroute import limits
from jaxroute.errors import InputError
from jaxroute.model.instance import Instance

_COMMODITIES = ("dry", "chilled", "frozen", "produce", "drinks", "household")
_TONNES_A_PALLET = 0.5
_ORDERS_A_CONSIGNOR = 3
_VEHICLES = (
    {
        "id": "8t",
        "role": "pickup",
        "capacity": 8,
        "speed": 70,
        "fixed_cost": 500,
        "curb_weight": 5.5,
        "frontal_area": 6.5,
    },
    {"id": "3t", "capacity": 3, "speed": 50, "fixed_cost": 240, "curb_weight": 2.5, "frontal_area": 4},
    {"id": "5t", "capacity": 5, "speed": 50, "fixed_cost": 350, "curb_weight": 3.5, "frontal_area": 5},
)


def generate(
    customers: int,
    *,
    suppliers: int | None = None,
    docks: int | None = None,
    commodities: int | None = None,
    seed: int = 0,
    working_day: bool = False,
    dock_times: bool = False,
    consignments: bool = False,
    drivers_day: bool = False,
) -> Instance:
    """An instance of the given size; sizes left out suit the number of customers. A seed repeats.

    Windows are soft, the fleet is unlimited and supply meets demand, so a feasible plan exists. A `working_day`
    adds skip costs, pallets, skills, release times, wages, shifts and second trips. `dock_times` adds time at the
    doors, suppliers' hours and mixed loads. With `consignments` each order has its own supplier, vans collect too,
    and trunks run between the docks. A `drivers_day` adds breaks, driving time, closed hours, setting up and
    collections. With any of these, a plan still exists.
    """
    if consignments and suppliers is None:
        suppliers = math.ceil(max(customers, 1) / _ORDERS_A_CONSIGNOR)
    suppliers = max(commodities or 3, round(math.sqrt(max(customers, 0)) * 1.25)) if suppliers is None else suppliers
    docks = min(5, 2 + customers // 150) if docks is None else docks
    commodities = min(3, suppliers or 1) if commodities is None else commodities
    for name, value, least, most in (
        ("customers", customers, 0, limits.MOST_SITES),
        ("suppliers", suppliers, int(consignments), limits.MOST_SITES),
        ("docks", docks, 1, limits.MOST_DOCKS),
        ("commodities", commodities, 1, limits.MOST_COMMODITIES),
        ("seed", seed, 0, 2**53),
    ):
        if not least <= value <= most:
            raise InputError(f"{name}: is {value}; write {least} to {most:,}")
    limits.refuse_beyond(limits.MOST_SITES, customers + suppliers + docks, "sites")

    random = np.random.default_rng(seed)
    side = 70 * max(1, customers / 150) ** 0.25  # a larger region is denser as well as wider
    names = [*_COMMODITIES, *(f"goods{number}" for number in range(7, commodities + 1))][:commodities]
    hundredths = _demands(random, customers, commodities)
    doors = {"inbound_doors": max(2, commodities), "outbound_doors": max(3, min(20, customers // (100 * docks)))}
    instance = Instance(
        name=f"generated-{customers}-{seed}",
        docks=[
            {"id": f"D{number}", **place, **doors, "door_spacing": 4, "width": 12}
            for number, place in enumerate(_places(random.uniform(0.15, 0.85, (docks, 2)) * side), 1)
        ],
        suppliers=_suppliers(random, suppliers, side, dict(zip(names, hundredths.sum(axis=0)))),
        customers=[
            {"id": f"C{number}", **place, "demand": dict(zip(names, amounts / 100)), **_window(random)}
            for number, (place, amounts) in enumerate(
                zip(_places(_settlements(random, customers, side)), hundredths), 1
            )
        ],
        vehicles=_VEHICLES[0 if suppliers else 1 :],
        costs={"fuel_price": 5.65, "forklift_trip": 10, "forklift_metre": 0.5},
        handling={"minutes_per_tonne": 20, "forklift_capacity": 2},
        rules={"joint_delivery": docks > 1},
    )
    instance = _with_working_day(instance, random, side) if working_day else instance
    instance = _with_dock_times(instance, random, side) if dock_times else instance
    instance = _with_consignments(instance, random, side) if consignments and customers else instance
    return _with_drivers_day(instance, random) if drivers_day else instance


def _with_drivers_day(instance: Instance, random: np.random.Generator) -> Instance:
    """Windows stay soft, and a shift is longer by all that can now hold its vehicle up."""
    data = instance.to_dict()
    for customer, order in zip(data["customers"], instance.customers):
        customer["setup"] = int(random.integers(6))
        if random.random() < 0.3 and order.earliest is not None and order.latest is not None:
            middle = (order.earliest + order.latest) // 2
            customer["closed"] = [[middle - 15, middle + 15]]
        if random.random() < 0.25:
            customer["collect"] = int(random.integers(2, 30)) / 100
    for vehicle in data["vehicles"]:
        vehicle["max_driving"] = 270
        if vehicle.get("role") != "pickup":
            vehicle["breaks"] = [{"earliest": 180, "latest": 300, "minutes": 30}]
        vehicle |= {"ends": 2 * vehicle["ends"]} if "ends" in vehicle else {}
    return Instance(**data)


def _with_consignments(instance: Instance, random: np.random.Generator, side: float) -> Instance:
    """The day begins in time for a round of pickups. Any dock may serve any customer, so no trunk must be taken."""
    data, drive = instance.to_dict(), math.ceil(2 * side)
    places = _places(_settlements(random, len(instance.suppliers), side))
    for supplier, place in zip(data["suppliers"], places):
        del supplier["supply"]
        supplier |= place
    for customer in data["customers"]:
        customer["supplier"] = instance.suppliers[random.integers(len(places))].id
    for dock in data["docks"]:
        dock |= {"opens": -2 * drive, "transfer_time": 10}
    for van in (vehicle for vehicle in data["vehicles"] if "role" not in vehicle):
        van |= {"role": "both"} | ({"starts": -2 * drive} if "starts" in van else {})
        van.pop("ends", None)  # nothing bounds how long it waits for its goods
    data["trunks"] = [
        {"id": f"{start.id}-{end.id}", "start": start.id, "end": end.id, "departs": 0, "capacity": 24}
        | {"arrives": math.ceil(km := math.hypot(start.x - end.x, start.y - end.y)), "cost": 100 + round(2 * km)}  # type: ignore[operator]
        for start, end in islice(permutations(instance.docks, 2), limits.MOST_TRUNKS)
    ]
    return Instance(**data)


def _with_working_day(instance: Instance, random: np.random.Generator, side: float) -> Instance:
    """The limits leave time for any customer on a trip of its own."""
    data, farthest = instance.to_dict(), math.ceil(3 * side)
    for customer, order in zip(data["customers"], instance.customers):
        customer["space"] = {"pallets": math.ceil(order.demand.total / _TONNES_A_PALLET)}
        customer |= {"skills": ["tail_lift"]} if random.random() < 0.15 else {}
        customer |= {"skip_cost": int(random.integers(20, 120))} if random.random() < 0.2 else {}
        customer |= {"release": int(order.earliest or 0) // 2} if random.random() < 0.2 else {}
    day = {"starts": 0, "ends": max(540, 180 + math.ceil(1.2 * farthest)), "trips": 2, "reload_time": 20}
    extras = {
        "8t": {"hourly_cost": 30},
        "3t": day | {"hourly_cost": 22, "space": {"pallets": 8}, "max_distance": farthest},
        "5t": day | {"hourly_cost": 26, "space": {"pallets": 12}, "max_stops": 20, "skills": ["tail_lift"]},
    }
    return Instance(**data | {"vehicles": [row | extras[row["id"]] for row in data["vehicles"]]})


def _with_dock_times(instance: Instance, random: np.random.Generator, side: float) -> Instance:
    """The docks open early and wait for their goods. A supplier is open until after a truck from any dock can come."""
    data, drive = instance.to_dict(), math.ceil(2 * side)  # the minutes to the farthest supplier, at most
    opens = -2 * drive if instance.suppliers else 0
    for dock in data["docks"]:
        dock |= {"opens": opens, "load_time": 10, "unload_time": 15}
    for supplier in data.get("suppliers", ()):
        earliest = opens + int(random.integers(drive // 2))
        supplier |= {"earliest": earliest, "latest": earliest + drive + int(random.integers(60, 240))}
    for van in data["vehicles"]:
        van.pop("ends", None)  # nothing bounds how long a queue takes
    data["handling"]["door_minutes_per_tonne"] = 4
    data["rules"] = data.get("rules", {}) | {"delivery_start": "after_pickup", "mixed_pickup": True}
    return Instance(**data)


def _places(points: np.ndarray) -> list[dict[str, float]]:
    return [{"x": x, "y": y} for x, y in points.round(1).tolist()]


def _settlements(random: np.random.Generator, count: int, side: float) -> np.ndarray:
    """Half the customers live in towns, and half are scattered."""
    towns = random.uniform(0.1, 0.9, (3 + count // 200, 2))
    in_town = towns[random.integers(len(towns), size=count)] + random.normal(0, 0.07, (count, 2))
    return side * np.where(random.random((count, 1)) < 0.5, in_town, random.random((count, 2)))


def _demands(random: np.random.Generator, customers: int, commodities: int) -> np.ndarray:
    """Hundredths of a tonne. Each customer orders one to three commodities."""
    ranks = random.permuted(np.tile(np.arange(commodities), (customers, 1)), axis=1)
    return random.integers(4, 41, (customers, commodities)) * (ranks < random.integers(1, 4, (customers, 1)))


def _window(random: np.random.Generator) -> dict[str, Any]:
    earliest = random.integers(0, 240)
    return {"earliest": earliest, "latest": earliest + random.integers(60, 270)}


def _suppliers(random: np.random.Generator, count: int, side: float, demand: dict[str, int]) -> list[dict[str, Any]]:
    """They share each commodity's demand unevenly. Where they are few, some supply several."""
    supplies: list[dict[str, float]] = [{} for _ in range(count)]
    for number, (name, needed) in enumerate(demand.items() if count else ()):
        sources = range(number % count, count, len(demand))
        shares = np.cumsum(random.uniform(1, 2, len(sources)))
        for source, amount in zip(sources, np.diff(np.rint(needed * shares / shares[-1]), prepend=0)):
            supplies[source][name] = amount / 100
    places = _places(random.uniform(-0.3, 1.3, (count, 2)) * side)
    return [
        {"id": f"S{number}", **place, "supply": supply}
        for number, (place, supply) in enumerate(zip(places, supplies), 1)
    ]
