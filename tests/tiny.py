"""Seeded tiny instances that span every rule switch, and one shape that holds them all."""

import itertools
import math
import random
from dataclasses import replace

import jaxroute as jr
from jaxroute.search.memetic.rules import OPTIONAL_RULES, ChangeCost, MixedFleet
from jaxroute.search.problem.profile import PROFILES, Features
from jaxroute.search.problem.shape import Shape

# One compiled program serves all instances of a kind: the first those of rules 1 to 13, and the last any.
_OWN = Features(roads=True, fuel=True, soft_windows=True, pickups=True)
TINY_SHAPE = Shape(
    PROFILES["doors"] | _OWN | Features(rules=(MixedFleet,)), customers=16, docks=2, suppliers=16, commodities=2,
    offers=8, visits=64, types=4, doors=2, routes=16, stops=64,
)  # fmt: skip
_FOR_HGA = PROFILES["durations"] | _OWN | Features(unloading=True)
HGA_SHAPE = replace(TINY_SHAPE, features=_FOR_HGA, visits=0, types=2, truck_types=2, stops=16, pickup_stops=16)
_OF_INSTANCES = tuple(rule for rule in OPTIONAL_RULES if rule is not ChangeCost)
_EVERYTHING = PROFILES["everything"] | _OWN | Features(skipping=True, mixed=True, rules=_OF_INSTANCES)
FULL_SHAPE = replace(TINY_SHAPE, features=_EVERYTHING, routes=32, stops=96, spaces=2, trips=22)
TOURS_SHAPE = replace(FULL_SHAPE, features=replace(_EVERYTHING, loading=False, unloading=False, mixed=False))
_TIED = replace(_EVERYTHING, loading=False, unloading=False, synchronised=True)
ONE_FLEET_SHAPE = replace(FULL_SHAPE, features=_TIED, types=8)
CONSIGNED_SHAPE = replace(
    ONE_FLEET_SHAPE,
    features=replace(_TIED, pickups=False, consignments=True),
    commodities=1,
    offers=16,
    visits=16,
    trunks=4,
)
_PAUSES = Features(pauses=True, rests=True, margins=True)
_DRIVERS = {"profiles": 4, "periods": 2, "breaks": 2, "traffic": 4}
DRIVER_SHAPE = replace(ONE_FLEET_SHAPE, features=_TIED | _PAUSES, **_DRIVERS)
CONSIGNED_DRIVER_SHAPE = replace(CONSIGNED_SHAPE, features=CONSIGNED_SHAPE.features | _PAUSES, **_DRIVERS)
_FOR_VANS = replace(_TIED, pickups=False, mixed=False, fuel=False, rules=()) | _PAUSES
VAN_DRIVER_SHAPE = replace(DRIVER_SHAPE, features=_FOR_VANS, suppliers=0, offers=0, visits=0, commodities=1)
GRID = 10  # minutes: every time of a driver's tiny day is a multiple, so an enumerator can try every departure


def tiny_instance(seed, most_customers=4):
    """Amounts are whole tonnes, so that an enumerator can try every split."""
    draw = random.Random(seed)

    def maybe(probability, **fields):
        return fields if draw.random() < probability else {}

    def site(name):
        return {
            "id": name,
            "x": draw.randint(0, 40),
            "y": draw.randint(0, 40),
            **maybe(hilly, elevation=draw.randint(0, 600)),
        }

    hilly, commodities = float(draw.random() < 0.3), ["a", "b"][: draw.randint(1, 2)]
    has_windows, closes = draw.random() < 0.8, draw.random() < 0.3
    docks = [
        site(f"D{number}")
        | {"inbound_doors": draw.randint(1, 2), "outbound_doors": draw.randint(1, 2), "door_spacing": 4, "width": 10}
        | {"opens": draw.choice([0, 0, -60, 15]), "transfer_time": draw.choice([0, 10])}
        | maybe(closes, closes=draw.randint(200, 400))
        for number in range(draw.randint(1, 2))
    ]
    customers = []
    for number in range(draw.randint(2, most_customers)):
        opens = draw.randint(0, 150)
        demand = {name: draw.choice([0, 1, 1, 2] if len(commodities) == 1 else [0, 0, 1, 1]) for name in commodities}
        window = maybe(0.8 * has_windows, earliest=opens, latest=opens + draw.randint(40, 200))
        customers.append(site(f"C{number}") | {"demand": demand, "service": draw.choice([0, 5])} | window)
    suppliers = [
        site(f"S{number}") | {"supply": {}, "service": draw.choice([0, 8])}
        for number in range(draw.choice([0, 1, 2, 2, 2]))
    ]
    for name in commodities if suppliers else ():
        for _ in range(sum(customer["demand"][name] for customer in customers) + draw.choice([0, 0, 1, 2])):
            supply = draw.choice(suppliers)["supply"]
            supply[name] = supply.get(name, 0) + 1
    vehicles = [
        {"id": f"{role}{number}", "role": role, "capacity": draw.randint(2, 5), "speed": draw.choice([40, 60, 75])}
        | {"fixed_cost": draw.choice([0, 20, 50, 120]), "distance_cost": draw.choice([0.5, 1, 1.5])}
        | {"curb_weight": draw.randint(1, 4), "frontal_area": 4}
        | maybe(0.25, count=draw.randint(1, 3))
        | maybe(0.15, dock=draw.choice(docks)["id"])
        | maybe(0.25, max_duration=draw.randint(100, 220))
        for role in ("delivery", "pickup")
        for number in range(draw.randint(1, 2))
    ]
    rules = {
        "joint_delivery": draw.random() < 0.5,
        "use_all_doors": draw.random() < 0.2,
        "split_pickup": draw.random() < 0.7,
        "windows": draw.choice(["soft", "soft_wait", "hard"]),
        "delivery_start": draw.choice(["opening", "opening", "after_pickup"]),
        "flexible_departure": draw.random() < 0.5,
    }
    size = len(docks) + len(suppliers) + len(customers)

    def matrix(gaps):
        return [[None if draw.random() < gaps else draw.randint(3, 45) for _ in range(size)] for _ in range(size)]

    return jr.Instance(
        name=f"tiny{seed}",
        docks=docks,
        suppliers=suppliers,
        customers=customers,
        vehicles=vehicles,
        rules=rules,
        costs={"forklift_trip": 6, "forklift_metre": 0.5} | maybe(0.6, fuel_price=5.65) | maybe(0.5, early=0.3),
        handling=maybe(0.5, minutes_per_tonne=4) | maybe(0.6, forklift_capacity=2),
        network=maybe(0.3, distance=matrix(0.1)) | maybe(0.2, duration=matrix(0)),
    )


def tiny_day(seed, most_customers=4):
    """A tiny instance with some of the rules of a working day on top."""
    draw, data = random.Random(-1 - seed), tiny_instance(seed, most_customers).to_dict()
    rules = "skip", "space", "skills", "dock", "release", "wages", "caps", "shifts", "trips", "open"
    is_on = {rule: draw.random() < (0.6 if rule == "trips" else 0.35) for rule in rules}

    def maybe(rule, probability, **fields):
        return fields if is_on[rule] and draw.random() < probability else {}

    for van in data["vehicles"]:
        van |= maybe("wages", 0.8, hourly_cost=draw.choice([12, 30, 60])) | maybe("skills", 0.6, skills=["cold"])
        van |= maybe("caps", 0.5, max_distance=draw.randint(70, 160)) | maybe("caps", 0.5, max_stops=draw.randint(1, 3))
        if van.get("role") != "pickup":
            van |= maybe("space", 0.8, space={"pallets": draw.randint(2, 5)}) | maybe("open", 0.6, returns=False)
            van |= maybe("shifts", 0.6, starts=draw.randint(0, 60)) | maybe("shifts", 0.6, ends=draw.randint(180, 400))
            van |= maybe("trips", 0.8, trips=draw.randint(2, 3), reload_time=draw.choice([0, 10, 25]))
            van |= maybe("trips", 0.4, count=1, capacity=draw.randint(2, 3))
    for table, role in (("customers", "delivery"), ("suppliers", "pickup")):
        is_known = any("skills" in van and van.get("role", "delivery") == role for van in data["vehicles"])
        for site in data.get(table, ()):
            site |= maybe("skills", 0.4 * is_known, skills=["cold"])
    for customer in data["customers"]:
        customer |= maybe("skip", 0.6, skip_cost=draw.choice([10, 60, 150, 400]))
        customer |= maybe("space", 0.8, space={"pallets": draw.randint(0, 3)})
        customer |= maybe("dock", 0.4, dock=draw.choice(data["docks"])["id"])
        customer |= maybe("release", 0.5, release=draw.randint(0, 100))
    return jr.Instance(**data | {"name": f"day{seed}"})


def tiny_dock(seed, most_customers=4):
    """A tiny instance or day with time at the doors, suppliers' hours or mixed loads on top; at least one of them."""
    draw = random.Random(f"dock{seed}")
    data = (tiny_day if draw.random() < 0.6 else tiny_instance)(seed, most_customers).to_dict()
    rules = ["loading", *["unloading", "hours", "mixed"] * ("suppliers" in data)]
    chosen = {draw.choice(rules), *(rule for rule in rules if draw.random() < 0.55)}
    data["rules"] = data.get("rules", {}) | {"mixed_pickup": "mixed" in chosen}
    if "suppliers" in data and draw.random() < 0.3:
        data["rules"]["delivery_start"] = "after_pickup"
    is_after = data["rules"].get("delivery_start") == "after_pickup"
    for dock in data["docks"]:
        dock |= {"load_time": draw.choice([5, 15, 30])} if "loading" in chosen else {}
        dock |= {"unload_time": draw.choice([5, 15, 30])} if "unloading" in chosen else {}
        dock["opens"] = dock.get("opens", 0) - is_after * draw.choice([0, 100, 200])
        dock["outbound_doors"] = draw.choice([1, dock.get("outbound_doors", 1)])
    if {"loading", "unloading"} <= chosen and draw.random() < 0.6:
        data["handling"] = data.get("handling", {}) | {"door_minutes_per_tonne": draw.choice([2, 6])}
    for supplier in data["suppliers"] if "hours" in chosen else ():
        opens = data["docks"][0]["opens"] + (draw.randint(0, 80) if is_after else draw.randint(-220, -70))
        supplier |= {"earliest": opens} if draw.random() < 0.75 else {}
        supplier |= {"latest": opens + draw.randint(10, 90)} if draw.random() < 0.75 else {}
    return jr.Instance(**data | {"name": f"dock{seed}"})


def with_collections(instance):
    """Some customers hand goods back, or only do that; and some have a usual vehicle."""
    draw, data = random.Random(f"collections of {instance.name}"), instance.to_dict()
    vans = [van.id for van in instance.vehicles if van.has_role("delivery")]
    has_space, has_usual = draw.random() < 0.5, draw.random() < 0.4
    for van in (van for van in data["vehicles"] if has_space and van["id"] in vans):
        van.setdefault("space", {"pallets": draw.randint(3, 5)})
    for customer in data["customers"]:
        if draw.random() < 0.7:
            customer["collect"] = draw.choice([0.5, 1, 1.5, 2])
            customer |= {"collect_space": {"pallets": draw.randint(1, 3)}} if has_space else {}
            customer |= {"demand": {}, "space": {}} if draw.random() < 0.4 and "supplier" not in customer else {}
        customer |= {"vehicle": draw.choice(vans)} if has_usual and draw.random() < 0.4 else {}
    data["rules"] = data.get("rules", {}) | {"deliver_first": draw.random() < 0.5}
    return jr.Instance(**data | {"name": f"{instance.name} with collections"})


def tiny_collections(seed, most_customers=4):
    """On top of a tiny instance, day or dock."""
    return with_collections((tiny_instance, tiny_day, tiny_dock)[seed % 3](seed, most_customers))


def _with_one_fleet(draw, data, share):
    """Some vans collect too, and some trucks have shifts. The day begins sooner, to leave time for both."""
    if draw.random() < 0.7:
        data["rules"]["delivery_start"] = "after_pickup"
    is_after = data["rules"].get("delivery_start") == "after_pickup"
    first = min(dock.get("opens", 0) for dock in data["docks"])
    for dock in data["docks"]:
        dock["opens"] = first = min(first, -100) if is_after else dock.get("opens", 0)
    for supplier in data["suppliers"]:
        opens = first + (draw.randint(0, 60) if is_after else draw.randint(-200, -70))
        supplier |= {"earliest": opens} if "earliest" in supplier else {}
        supplier |= {"latest": opens + draw.randint(30, 120)} if "latest" in supplier else {}
    for vehicle in data["vehicles"]:
        if vehicle.get("role") != "pickup" and draw.random() < share:
            vehicle |= {"role": "both", "reload_time": draw.choice([0, 10])}
            for limit in ("max_duration", "max_distance", "max_stops"):
                vehicle |= {limit: 2 * vehicle[limit]} if limit in vehicle else {}
            vehicle |= {"starts": vehicle["starts"] + first - 150 * (not is_after)} if "starts" in vehicle else {}
        elif vehicle.get("role") == "pickup" and draw.random() < 0.2:
            vehicle |= {"starts": first + draw.randint(0, 30) - 150 * (not is_after), "ends": first + 200}
    return data


def _with_suppliers(draw, seed, most_customers):
    kinds, docks = (tiny_dock, tiny_dock, tiny_day), draw.choice([1, 1, 2])
    days = (draw.choice(kinds)(seed + 10**6 * turn, most_customers).to_dict() for turn in itertools.count())
    return next({"rules": {}} | data for data in days if "suppliers" in data and len(data["docks"]) >= docks)


def tiny_fleet(seed, most_customers=3):
    """A tiny day with pooled goods, on which some vans collect too."""
    draw = random.Random(f"fleet{seed}")
    data = _with_one_fleet(draw, _with_suppliers(draw, seed, most_customers), 0.7)
    data["vehicles"][0]["role"] = "both"
    return jr.Instance(**data | {"name": f"fleet{seed}"})


def tiny_consigned(seed, most_customers=3):
    """A tiny day whose goods are consignments; mostly with one fleet, and with trunks if there are two docks."""
    draw = random.Random(f"consigned{seed}")
    data = _with_one_fleet(draw, _with_suppliers(draw, seed, most_customers), 0.6)
    data["rules"].setdefault("delivery_start", "opening")
    docks, has_space = [dock["id"] for dock in data["docks"]], any("space" in row for row in data["customers"])
    for supplier in data["suppliers"]:
        del supplier["supply"]
    for number, customer in enumerate(data["customers"]):
        customer |= {"supplier": draw.choice(data["suppliers"])["id"]} if not number or draw.random() < 0.85 else {}
    for dock in data["docks"] if draw.random() < 0.3 else ():  # so that vehicles queue
        dock |= {"inbound_doors": 1, "outbound_doors": 1, "load_time": 15, "unload_time": 15}
        for vehicle in data["vehicles"]:
            vehicle |= {"capacity": 2, "fixed_cost": 0}
        for customer in data["customers"]:
            customer["demand"] = draw.choice([1, 2, 2])
    for truck in (vehicle for vehicle in data["vehicles"] if vehicle.get("role") == "pickup"):
        truck |= {"space": {"pallets": draw.randint(3, 5)}} if has_space and draw.random() < 0.6 else {}
    data["trunks"] = []
    for number in range(draw.choice([0, 1, 2, 2, 3]) * (len(docks) > 1)):
        start, end = draw.sample(docks, 2) if number == 2 else docks
        departs = (
            data["docks"][0]["opens"] + draw.randint(70, 190) - 100 * (data["rules"]["delivery_start"] == "opening")
        )
        trunk = {"id": f"T{number}", "start": start, "end": end, "departs": departs, "cost": draw.choice([0, 5, 30])}
        trunk |= {"capacity": draw.randint(1, 3)} if draw.random() < 0.5 else {}
        trunk |= {"space": {"pallets": draw.randint(2, 4)}} if has_space and draw.random() < 0.5 else {}
        data["trunks"].append(trunk | {"arrives": departs + draw.randint(0, 40)})
    if data["trunks"] and draw.random() < 0.6:  # so that a trunk is needed
        trunk = data["trunks"][0]
        for customer in data["customers"][: draw.randint(1, 3)]:
            customer["dock"] = trunk["end"]
        for vehicle in (row for row in data["vehicles"] if row.get("role") == "pickup" or draw.random() < 0.3):
            vehicle["dock"] = trunk["start"]
    return jr.Instance(**data | {"name": f"consigned{seed}"})


def _on_the_grid(draw, data):
    """With durations from a matrix, and whole tonnes to hand back."""
    times = "opens closes transfer_time load_time unload_time earliest latest service release max_duration starts ends"
    for row in (
        row for table in ("docks", "suppliers", "customers", "vehicles", "trunks") for row in data.get(table, ())
    ):
        for field in (*times.split(), "reload_time", "departs", "arrives"):
            row |= {field: GRID * math.ceil(row[field] / GRID)} if field in row else {}
        row |= {"collect": math.ceil(row["collect"])} if "collect" in row else {}
    data["handling"] = {key: GRID if "minutes" in key else value for key, value in data.get("handling", {}).items()}
    size = sum(len(data.get(table, ())) for table in ("docks", "suppliers", "customers"))
    data["network"] = data.get("network", {}) | {"duration": _matrix(draw, size, GRID, 4)}
    return size


def _matrix(draw, size, step, most):
    return [[step * draw.randint(1, most) for _ in range(size)] for _ in range(size)]


def with_drivers_day(instance):
    """Some of the rules of a driver's day on top; with at least one of breaks, driving time and closed periods."""
    draw = random.Random(f"drivers of {instance.name}")
    data = (with_collections(instance) if draw.random() < 0.3 else instance).to_dict()
    size, pauses = _on_the_grid(draw, data), ["closed", "breaks", "driving"]
    chosen = {draw.choice(pauses), *(rule for rule in (*pauses, "setup", "profile") if draw.random() < 0.45)}
    first, is_after = min(dock.opens for dock in instance.docks), instance.rules.delivery_start == "after_pickup"
    first = GRID * math.ceil(first / GRID)

    def minutes(least, most):
        return GRID * draw.randint(least // GRID, most // GRID)

    for table, start in (("customers", 0), ("suppliers", first if is_after else first - 200)):
        for site in data.get(table, ()):
            site |= {"setup": minutes(10, 20)} if "setup" in chosen and draw.random() < 0.6 else {}
            closes = site.get("earliest", start) + minutes(-10, 70)
            for _ in range(draw.choice([0, 1, 1, 2]) * ("closed" in chosen)):
                if (opens := closes + minutes(20, 50)) <= site.get("latest", math.inf):
                    site.setdefault("closed", []).append([closes, opens])
                closes = opens + minutes(20, 60)
    if "setup" in chosen and draw.random() < 0.6:  # the last two customers share a place
        data["customers"][-1] |= {key: data["customers"][-2][key] for key in "xy"}
        for matrix in (data["network"][name] for name in ("distance", "duration") if name in data["network"]):
            matrix[-1][-2] = matrix[-2][-1] = 0
    for vehicle in data["vehicles"]:
        collects = vehicle.get("role") == "pickup"
        earliest = max(vehicle.get("starts", -math.inf), first - 200 * (collects and not is_after)) + minutes(10, 80)
        for _ in range(draw.choice([0, 1, 1, 1, 2]) * ("breaks" in chosen)):
            own = {"earliest": earliest, "latest": earliest + minutes(0, 50), "minutes": minutes(10, 30)}
            if earliest + own["minutes"] <= vehicle.get("ends", math.inf):
                vehicle.setdefault("breaks", []).append(own)
            earliest = own["latest"] + minutes(30, 70)
        if "driving" in chosen and draw.random() < 0.8:
            vehicle |= {"max_driving": minutes(40, 90), "rest": minutes(10, 30)}
        if "profile" in chosen and draw.random() < 0.5:
            vehicle |= draw.choice([{"profile": "lorry"}, {"time_factor": 2}])
    if any("profile" in vehicle for vehicle in data["vehicles"]):
        lorry = {"distance": _matrix(draw, size, 7, 6), "duration": _matrix(draw, size, GRID, 5)}
        data["network"]["profiles"] = {"lorry": draw.choice([lorry, {"distance": lorry["distance"]}])}
    return jr.Instance(**data | {"name": f"{instance.name} with drivers"})


def with_traffic(instance):
    """With every time on the grid, and a rush hour at half speed; sometimes two. Half have a driver's day too."""
    draw = random.Random(f"traffic of {instance.name}")
    data = (with_drivers_day(instance) if (has_drivers := draw.random() < 0.5) else instance).to_dict()
    if not has_drivers:
        _on_the_grid(draw, data)
    moment, periods = GRID * (min(dock["opens"] // GRID if "opens" in dock else 0 for dock in data["docks"]) - 6), []
    for factor in (0.5, 1) * draw.choice([1, 1, 2]):
        moment += GRID * draw.randint(3, 10)
        periods.append({"starts": moment, "speed_factor": factor})
    data["network"]["traffic"] = periods
    return jr.Instance(**data | {"name": f"{instance.name} with traffic"})


def tiny_traffic(seed, most_customers=3):
    kind = (tiny_instance, tiny_day, tiny_dock, tiny_day)[seed % 4]
    instance = kind(seed, most_customers)
    # Every truck now has a departure to enumerate.
    return with_traffic(kind(seed, most_customers - 1) if instance.suppliers else instance)


def tiny_driver(seed, most_customers=3):
    """On top of a tiny instance, day or dock, or of one fleet for pooled goods."""
    kind = (tiny_instance, tiny_day, tiny_dock, tiny_day, tiny_dock, tiny_fleet)[seed % 6]
    return with_drivers_day(kind(seed, most_customers - (kind is tiny_fleet)))


def tiny_consigned_driver(seed, most_customers=2):
    return with_drivers_day(tiny_consigned(seed, most_customers))


def tiny_prizes(seed):
    """More optional orders than one van can serve in time, each worth many times its detour."""
    rng = random.Random(seed)
    customers = [
        {
            "id": f"c{number}",
            "x": rng.randrange(-45, 46),
            "y": rng.randrange(-45, 46),
            "demand": 1,
            "service": rng.randrange(20, 60),
            "earliest": (earliest := rng.randrange(0, 240)),
            "latest": earliest + rng.randrange(40, 160),
            "skip_cost": rng.randrange(500, 1000),
        }
        for number in range(7)
    ]
    return jr.Instance(
        name=f"prizes-{seed}",
        docks=[{"id": "D", "x": 0, "y": 0, "closes": rng.choice([300, 400, 480])}],
        customers=customers,
        vehicles=[{"id": "van", "capacity": 10, "count": 1}],
        rules={"windows": "hard"},
    )
