import json

import pytest

import jaxroute as jr
from tests.conftest import ROOT

PRICED = ROOT / "tests" / "priced"
EXPECTED = json.loads((PRICED / "expected.json").read_text())


def bakery_plan():
    return {
        "pickups": [
            {"vehicle": "lorry", "dock": "Hub", "commodity": "flour", "stops": [{"supplier": "Mill", "amount": amount}]}
            for amount in (4, 1)
        ],
        "deliveries": [
            {
                "vehicle": "van",
                "start": "Hub",
                "end": "Hub",
                "door": 1,
                "stops": [{"customer": "A"}, {"customer": "B"}],
            },
            {"vehicle": "van", "start": "Hub", "end": "Hub", "door": 2, "stops": [{"customer": "C"}]},
        ],
    }


def test_the_plan_worked_by_hand():
    verdict = jr.check("bakery", jr.Plan(**bakery_plan()))
    assert verdict.feasible
    assert verdict.cost.pickup == 2 * (100 + 2 * 60)
    assert verdict.cost.dock == 2 * (5 + 0.2 * 10) + (5 + 0.2 * 15)
    # B is reached at 30 + 5 + 40, five minutes late; C at 20, ten minutes early.
    assert verdict.cost.delivery == (50 + 120 + 5) + (50 + 40 + 0.5 * 10)
    assert verdict.cost.kinds == (300, 400, 0, 5, 5, 22)


def test_pickups_are_timed_to_arrive_together(bakery):
    plan = jr.Plan(**bakery_plan())
    bakery["docks"][0] |= {"opens": 100, "transfer_time": 10}
    assert [(trip.depart, trip.arrive) for trip in jr.check(jr.Instance(**bakery), plan).pickups] == [
        (10, 90),
        (25, 90),
    ]
    verdict = jr.check(jr.Instance(**bakery, rules={"delivery_start": "after_pickup"}), plan)
    assert [(trip.depart, trip.arrive) for trip in verdict.pickups] == [(100, 180), (115, 180)]
    assert verdict.deliveries[0].depart == 190


def test_the_published_plan():
    cost = jr.check("fan2023", "fan2023.published").cost
    assert [round(part, 2) for part in (cost.pickup, cost.dock, cost.delivery, cost.total)] == [
        3968.26,
        612,
        3480.19,
        8060.45,
    ]


@pytest.mark.parametrize(("name", "total"), [("fan2023", 7531.48), ("metro60", 6805.29), ("metro150", 13966.53)])
def test_the_best_known_plans(name, total):
    verdict = jr.check(name, f"{name}.best")
    assert verdict.feasible
    assert round(verdict.cost.total, 2) == total


@pytest.mark.parametrize("name", EXPECTED)
def test_priced_cases(name):
    verdict, expected = jr.check(PRICED / f"{name}.json", PRICED / f"{name}.plan.json"), EXPECTED[name]
    assert verdict.feasible == expected["feasible"]
    assert len(verdict.violations) == len(expected.get("broken", ()))
    for stage in ("pickup", "dock", "delivery", "total"):
        assert getattr(verdict.cost, stage) == pytest.approx(expected[stage], abs=1e-4)
    assert sum(verdict.cost.by_kind.values()) == pytest.approx(verdict.cost.total)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vehicles.van.capacity": 2.5}, "delivery 1 (van) is overloaded by 0.5 t"),
        ({"vehicles.van.count": 1}, "2 routes use van, of which there are 1"),
        ({"vehicles.van.role": "pickup"}, "delivery 1 (van) uses a pickup vehicle"),
        ({"vehicles.lorry.max_duration": 79}, "pickup 1 (lorry) stays out 1 minutes longer"),
        ({"suppliers.Mill.supply.flour": 4.5}, "supplier Mill gives 5 t of flour, but has 4.5 t"),
        ({"customers.A.demand.flour": 0.5}, "dock Hub collects 5 t of flour, but sends out 4.5 t"),
        ({"rules.split_pickup": False}, "supplier Mill is visited 2 times for flour"),
        ({"rules.windows": "hard"}, "reaches customer B 5 minutes after its hard deadline"),
        ({"docks.Hub.closes": 130}, "delivery 1 is back 5 minutes after dock Hub closes"),
        ({"docks.Hub.outbound_doors": 1}, "dock Hub has no outbound door 2"),
        (
            {"docks.Hub.outbound_doors": 3, "rules.use_all_doors": True},
            "uses 2 outbound doors, but use_all_doors asks for 3",
        ),
        ({"network.distance": [[None if (i, j) == (2, 3) else 1 for j in range(5)] for i in range(5)]}, "from A to B"),
    ],
)
def test_a_change_to_the_instance_breaks_a_rule(changes, words):
    verdict = jr.check(jr.read("bakery", set=changes), jr.Plan(**bakery_plan()))
    assert any(words in violation for violation in verdict.violations), verdict.violations


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("deliveries", {"stops": []}, "delivery 2 (van) has no stops"),
        ("deliveries", {"stops": []}, "customer C is not visited"),
        ("deliveries", {"stops": [{"customer": "B"}]}, "customer B is visited 2 times"),
        ("deliveries", {"door": 1}, "shares outbound door 1 while door 2 is free"),
        ("deliveries", {"depart": -1}, "leaves 1 minutes before dock Hub is ready"),
        ("deliveries", {"depart": 10}, "flexible_departure is off"),
        ("deliveries", {"end": "Far"}, "joint_delivery is off"),
        ("deliveries", {"start": "Far", "end": "Far"}, "must start and end at its home Hub"),
        ("pickups", {"door": 2}, "flour comes into dock Hub by inbound doors [1, 2]"),
        ("pickups", {"stops": [{"supplier": "Mill", "amount": 0}]}, "pickup 2 takes nothing at supplier Mill"),
    ],
)
def test_a_change_to_the_plan_breaks_a_rule(bakery, table, change, words):
    plan = bakery_plan()
    plan[table][1] |= change
    bakery["docks"].append({"id": "Far", "x": 90, "y": 0})
    bakery["vehicles"][1]["dock"] = "Hub"
    verdict = jr.check(jr.Instance(**bakery), jr.Plan(**plan))
    assert any(words in violation for violation in verdict.violations), verdict.violations


def test_an_unknown_site_is_bad_input():
    plan = bakery_plan()
    plan["deliveries"][1]["stops"] = [{"customer": "Z"}]
    with pytest.raises(jr.InputError, match="deliveries row 2, stops: 'bakery' has no customer 'Z'"):
        jr.check("bakery", jr.Plan(**plan))
