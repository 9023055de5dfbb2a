"""Seeded tiny instances that span every rule switch, and one shape that holds them all."""

import random

import jaxroute as jr
from jaxroute.search.problem.shape import Features, Shape

# With every feature on, one compiled program serves any of them.
TINY_SHAPE = Shape(
    Features(), customers=16, docks=2, suppliers=16, commodities=2, offers=4, visits=16, van_types=2, truck_types=2,
    doors=2, routes=16, stops=32,
)  # fmt: skip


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
