"""A replan keeps what it can, and says what it changed."""

import pytest

import jaxroute as jr
from jaxroute.model.departures import with_best_departures
from jaxroute.model.replanning import aligned_with, changes_from


def day(**changes):
    customers = [
        {"id": name, "x": x, "y": y, "demand": 1} for name, x, y in zip("ABCDE", (9, 9, -9, -9, 0), (1, -1, 1, -1, 9))
    ]
    docks = [{"id": "Hub", "x": 0, "y": 0, "outbound_doors": 3, "door_spacing": 5}]
    return jr.Instance(**{"docks": docks, "customers": customers, "vehicles": [{"id": "van", "capacity": 3}]} | changes)


def plan(*routes):
    ends = {"vehicle": "van", "start": "Hub", "end": "Hub"}
    return jr.Plan(
        deliveries=[ends | {"door": door, "stops": [{"customer": c} for c in stops]} for door, stops in routes]
    )


def test_numbers_doors_and_directions_are_kept():
    before = plan((1, "AB"), (2, "CD"), (3, "E"))
    after = aligned_with(day(), plan((1, "E"), (2, "BA"), (3, "DC")), before)
    assert (after, changes_from(day(), before, after)) == (before, ())


def test_a_dearer_direction_is_not_kept():
    customers = [dict(customer) | {"latest": 10 if customer.id == "B" else None} for customer in day().customers]
    instance, found = day(customers=customers), plan((1, "BA"), (2, "CD"), (3, "E"))
    before = plan((1, "AB"), (2, "CD"), (3, "E"))
    assert aligned_with(instance, found, before) == found
    assert changes_from(instance, before, found) == ("delivery 1: calls in another order",)


def test_changes_are_listed():
    before = plan((1, "AB"), (2, "E"), (3, "CD"))
    assert changes_from(day(), before, aligned_with(day(), plan((1, "CD"), (2, "ABE")), before)) == (
        "delivery 1: gains E; door 2 instead of 1",
        "delivery 2: was delivery 3",
        "the former delivery 2 is gone: E",
    )


@pytest.mark.kernel
def test_replanning_from_the_best_plan_changes_nothing(cli):
    result = cli("solve", "fan2023", "--initial", "fan2023.best", "--generations", 5)
    assert "Changes from the initial plan: none" in result.stdout


@pytest.mark.parametrize(("latest", "depart"), [(None, 100 - 82**0.5 - 2), (50, 50 - 82**0.5)])
def test_of_equally_cheap_departures_the_one_that_waits_least(latest, depart):
    first, second = (dict(customer) for customer in day().customers[:2])
    customers = [first | {"latest": latest}, second | {"earliest": 100}]
    instance = day(customers=customers, rules={"windows": "hard", "flexible_departure": True})
    assert with_best_departures(instance, plan((1, "AB"))).deliveries[0].depart == pytest.approx(depart)
