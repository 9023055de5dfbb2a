"""Consignments, one fleet and trunks in the checker, the proofs and the timing, on a case worked by hand."""

import pytest

import jaxroute as jr
from jaxroute.model.departures import with_best_departures
from jaxroute.model.proofs import causes_of_impossibility
from tests.consignment_enumerator import optimum
from tests.tiny import tiny_consigned, tiny_fleet

DOCK = {"y": 0, "load_time": 10, "unload_time": 20, "transfer_time": 5, "width": 10, "door_spacing": 4}
CARRIER = {
    "docks": [DOCK | {"id": "West", "x": 0, "outbound_doors": 2}, DOCK | {"id": "East", "x": 100, "width": 30}],
    "suppliers": [{"id": "Mill", "x": -30, "y": 0}, {"id": "Farm", "x": 0, "y": -40}],
    "customers": [
        {"id": "A", "x": 30, "y": 0, "demand": 2, "supplier": "Mill"},
        {"id": "B", "x": 0, "y": 40, "demand": 1, "supplier": "Farm"},
        {"id": "C", "x": 100, "y": 30, "demand": 1, "supplier": "Mill", "space": {"pallets": 2}},
    ],
    "vehicles": [{"id": "rigid", "role": "both", "capacity": 4, "fixed_cost": 100, "space": {"pallets": 9}}],
    "trunks": [{"id": "noon", "start": "West", "end": "East", "departs": 120, "arrives": 200, "cost": 50}],
    "costs": {"forklift_metre": 1},
    "handling": {"door_minutes_per_tonne": 2},
}
SUPPLIERS = {row["id"]: row["supplier"] for row in CARRIER["customers"]}
BY_TRUNK_ALONE = {"customers.C.dock": "East", "vehicles.rigid.dock": "West", "vehicles.rigid.trips": 2}


def carrier(**changes):
    return jr.read(jr.Instance(**CARRIER), set=changes)


def truck(customers, **fields):
    stops = [{"supplier": SUPPLIERS[name], "customer": name} for name in customers]
    return {"vehicle": "rigid", "dock": "West", "stops": stops} | fields


def van(customers, dock="West", **fields):
    return {
        "vehicle": "rigid",
        "start": dock,
        "end": dock,
        "stops": [{"customer": name} for name in customers],
    } | fields


def plan(**tables):
    """A stays aboard. C is unloaded from 60 to 82 and takes the trunk. B comes at 80, and is unloaded until 104."""
    routes = {"pickups": [truck("AC", tour=1), truck("B")], "deliveries": [van("AB", tour=1), van("C", "East")]}
    return jr.Plan(**routes | {"trunks": [{"trunk": "noon", "customers": ["C"]}]} | tables)


def checked(changes, **tables):
    return jr.check(carrier(**changes), plan(**tables))


def at_doors(verdict):
    return [trip.at_door for trip in (*verdict.pickups, *verdict.deliveries)]


def test_the_plan_worked_by_hand():
    verdict = checked({})
    assert verdict.feasible
    assert at_doors(verdict) == [(60, 82), (82, 104), (109, 121), (205, 217)]
    assert [(each.dock, each.customer, each.cost) for each in verdict.transfers] == [
        ("West", "B", 10),
        ("West", "C", 10),
        ("East", "C", 30),
    ]
    cost = verdict.cost
    assert (cost.pickup, cost.dock, cost.trunks, cost.delivery) == (60 + 180, 50 + 50, 50, 220 + 160)


def test_a_late_truck_holds_up_only_those_that_wait_for_it():
    pickups, deliveries = [truck("AC"), truck("B", depart=500)], [van("A"), van("B", door=2), van("C", "East")]
    verdict = checked({}, pickups=pickups, deliveries=deliveries)
    assert verdict.feasible
    assert [trip.depart for trip in verdict.deliveries] == [86 + 5 + 14, 602 + 5 + 12, 217]
    assert [each.cost for each in verdict.transfers if each.customer == "B"] == [10 + 4]


def test_with_nothing_to_unload_or_load_a_vehicle_neither_queues_nor_takes_time():
    deliveries = [van("A", tour=1), van("B", tour=2, door=2), van("C", "East")]
    pickups = [truck("AC", tour=1), truck("B", tour=2)]
    verdict = checked({"vehicles.rigid.reload_time": 1}, pickups=pickups, deliveries=deliveries)
    assert (verdict.feasible, verdict.queues.queue_minutes) == (True, 0)
    assert at_doors(verdict)[:4] == [(60, 82), (80, 80), (83, 83), (81, 81)]


def test_only_the_goods_of_the_first_trip_stay_aboard():
    deliveries = [van("B", tour=1), van("A", tour=1, door=2), van("C", "East")]
    verdict = checked({"vehicles.rigid.trips": 2}, deliveries=deliveries)
    assert (verdict.feasible, verdict.pickups[0].at_door) == (True, (60, 86))
    assert [each.customer for each in verdict.transfers] == ["B", "A", "C", "C"]


def test_wages_run_from_the_pickups_start_to_the_last_return():
    assert checked({"vehicles.rigid.hourly_cost": 60}).cost.wages == (121 + 120) + 80 + 60


def test_pooled_goods_never_stay_aboard(bakery):
    bakery["vehicles"] = [{"id": "rigid", "role": "both", "capacity": 5}]
    bakery["docks"][0] |= {"unload_time": 20, "load_time": 10}
    pickup = {"vehicle": "rigid", "tour": 1, "dock": "Hub", "commodity": "flour"}
    verdict = jr.check(
        jr.Instance(**bakery, rules={"delivery_start": "after_pickup"}),
        jr.Plan(
            pickups=[pickup | {"stops": [{"supplier": "Mill", "amount": 5}]}], deliveries=[van("ABC", "Hub", tour=1)]
        ),
    )
    (start, unloaded), (_, loaded) = at_doors(verdict)
    assert (verdict.feasible, unloaded - start, loaded - start) == (True, 20, 30)


@pytest.mark.parametrize(
    ("changes", "tables", "words"),
    [
        ({}, {"pickups": [truck("AC", tour=1)]}, "consignment of B is delivered, but not collected from Farm"),
        ({}, {"pickups": [truck("AC", tour=1), truck("B"), truck("B")]}, "consignment of B is collected 2 times"),
        ({"customers.B.skip_cost": 1}, {"deliveries": [van("A", tour=1), van("C", "East")]}, "but not delivered"),
        ({"customers.B.supplier": "Mill"}, {}, "collects the goods of B at Farm, but they are at Mill"),
        ({}, {"trunks": []}, "C is brought to West and takes no trunk, but delivery 2 starts at East"),
        ({}, {"deliveries": [van("AB", tour=1), van("C", door=2)]}, "to East, but delivery 2 starts at West"),
        ({"trunks.noon.departs": 86}, {}, "comes off pickup 1 1 minutes too late for trunk noon, at 86"),
        ({"trunks.noon.capacity": 0.5}, {}, "trunk noon is overloaded by 0.5 t"),
        ({"trunks.noon.space.pallets": 1}, {}, "trunk noon carries 2 pallets, but has space for 1"),
        ({}, {"trunks": [{"trunk": "noon", "customers": ["C", "C"]}]}, "is on 2 trunks, but may take one"),
        ({"vehicles.rigid.count": 2}, {}, "3 tours use rigid, of which there are 2"),
        ({"vehicles.rigid.max_stops": 2}, {}, "makes 3 stops, but max_stops is 2"),
        ({"vehicles.rigid.max_distance": 179}, {}, "pickup 1 and delivery 1 (rigid) drives 1 km farther"),
        ({"vehicles.rigid.max_duration": 240}, {}, "stays out 1 minutes longer than the 240 allowed"),
        ({"vehicles.rigid.starts": 1}, {"pickups": [truck("AC", tour=1, depart=0), truck("B")]}, "before"),
        ({"customers.A.space.pallets": 8}, {}, "pickup 1 (rigid) carries 10 pallets, but has space for 9"),
    ],
)
def test_breaches(changes, tables, words):
    (violation,) = checked(changes, **tables).violations
    assert words in violation


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"customers.A.supplier": "Mil"}, r"row 1 \(id 'A'\), supplier: unknown supplier 'Mil'; did you mean 'Mill'"),
        ({"suppliers.Farm.supply": 3}, r"row 2 \(id 'Farm'\), supply: is given, but customer A names its supplier"),
        ({"trunks.noon.arrives": 119}, r"trunks row 1 \(id 'noon'\): arrives .* is before departs"),
        ({"trunks.noon.end": "West"}, "start and end are both 'West'; name two different docks"),
        ({"trunks.noon.end": "Est"}, "end: unknown dock 'Est'; did you mean 'East'"),
        ({"customers.*.supplier": None}, "supply"),
    ],
)
def test_bad_instances(changes, words):
    with pytest.raises(jr.InputError, match=words):
        carrier(**changes)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"pickups": [truck("AC", tour=1), truck("B", tour=1)]}, "row 2, tour: row 1 collects for tour 1 too"),
        ({"pickups": [truck("ABC", tour=1, dock="East")]}, "pickups row 1, dock"),
        ({"pickups": [truck("ABC", commodity="goods")]}, "stop 1 is a consignment, whatever its commodity"),
        ({"trunks": [{"trunk": "non", "customers": ["C"]}]}, "did you mean 'noon'"),
        ({"trunks": [{"trunk": "noon", "customers": ["Z"]}]}, "no customer 'Z'"),
    ],
)
def test_bad_plans(tables, words):
    with pytest.raises(jr.InputError, match=words):
        checked({}, **tables)


def test_trunks_without_consignments_get_a_warning():
    with pytest.warns(jr.JaxrouteWarning, match="trunks: carry nothing, as only consignments take them"):
        jr.Instance(**CARRIER | {"suppliers": [], "customers": [{"id": "A", "x": 1, "y": 1, "demand": 1}]})


@pytest.mark.parametrize(
    ("changes", "mended", "words"),
    [
        (
            {"rules.windows": "hard", "customers.A.latest": 89},
            {"customers.A.latest": 90},
            "its goods leave Mill at 30 and West at 60, so it can't be there before 90, but is due by 89",
        ),
        (
            {"rules.windows": "hard", "customers.C.latest": 246, **BY_TRUNK_ALONE},
            {"customers.C.latest": 247},
            "its goods leave Mill at 30 and East at 217, so it can't be there before 247",
        ),
        ({"trunks.noon.departs": 86, **BY_TRUNK_ALONE}, {"trunks.noon.departs": 87}, "in time for a trunk that does"),
        ({"suppliers.Farm.latest": 39}, {"suppliers.Farm.latest": 40}, "B has its goods at Farm, which shuts at 39"),
        ({"vehicles.rigid.role": "delivery"}, {"vehicles.rigid.role": "both"}, "there is no pickup vehicle"),
    ],
)
def test_proofs(changes, mended, words):
    assert any(words in cause for cause in causes_of_impossibility(carrier(**changes)))
    assert not causes_of_impossibility(carrier(**changes | mended))


@pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")
@pytest.mark.parametrize("draw", [tiny_consigned, tiny_fleet])
def test_no_proof_is_false(draw):
    impossible = [instance for seed in range(60) if causes_of_impossibility(instance := draw(seed, 2))]
    assert len(impossible) > 5
    assert [instance.name for instance in impossible if optimum(instance) is not None] == []


def test_a_truck_leaves_later_so_that_the_van_is_not_early():
    instance = carrier(**{"customers.A.earliest": 300, "costs.early": 1})
    assert jr.check(instance, plan()).cost.kinds.early == 300 - 151
    verdict = jr.check(instance, with_best_departures(instance, plan()))
    assert (verdict.feasible, verdict.cost.kinds.early) == pytest.approx((True, 0))
    assert verdict.pickups[0].at_door[1] <= 120 - 5


def test_a_reason_counts_the_collection_too():
    verdict = checked(
        {"customers.B.skip_cost": 1}, pickups=[truck("AC", tour=1)], deliveries=[van("A", tour=1), van("C", "East")]
    )
    ((_, reason),) = verdict.unserved
    assert verdict.feasible
    assert "alone in a further rigid and then in delivery 1 after West, adds 250.00" in reason  # or C misses its trunk
