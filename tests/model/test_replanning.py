"""A replan keeps what it can, and says what it changed."""

import re

import pytest

import jaxroute as jr
from jaxroute.model.checking.doors import sides_of
from jaxroute.model.checking.idle_doors import with_idle_doors_taken
from jaxroute.model.commitments import Admits, with_commitments
from jaxroute.model.departures import with_best_departures
from jaxroute.model.plan import tour_numbers
from jaxroute.model.proofs.customers import obstacles
from jaxroute.model.replanning.aligning import aligned_with
from jaxroute.model.replanning.changes import changes_from
from jaxroute.model.replanning.in_force import Replanning, commitments_in
from tests.model import test_consignments as consigned
from tests.model import test_drivers_day as driver


def day(**changes):
    customers = [
        {"id": name, "x": x, "y": y, "demand": 1} for name, x, y in zip("ABCDE", (9, 9, -9, -9, 0), (1, -1, 1, -1, 9))
    ]
    docks = [{"id": "Hub", "x": 0, "y": 0, "outbound_doors": 3, "door_spacing": 5}]
    return jr.Instance(**{"docks": docks, "customers": customers, "vehicles": [{"id": "van", "capacity": 3}]} | changes)


def plan(*routes, **fields):
    ends = {"vehicle": "van", "start": "Hub", "end": "Hub"} | fields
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
    assert changes_from(instance, before, found)[0] == "tour 1 (van): calls in another order; saves 1.06"


def test_changes_are_listed():
    before = plan((1, "AB"), (2, "E"), (3, "CD"))
    assert changes_from(day(), before, aligned_with(day(), plan((1, "CD"), (2, "ABE")), before)) == (
        "tour 1 (van): gains E (from tour 2); takes door 2 instead of 1; costs 13.40 more",
        "tour 2 (van): stays in; loses E (to tour 1); saves 18.00",
        "in all: 53.62 instead of 58.22; saves 4.60",
    )


def test_tours_keep_the_numbers_that_suit_most_customers():
    before = plan((1, "ABC"), (2, "D"), (3, "E"))
    assert tour_numbers(aligned_with(day(), plan((1, "AD"), (2, "E"), (3, "BC")), before)) == [1, 2, 3]
    after = aligned_with(day(), plan((1, "E"), (2, "ABC")), before)
    assert [(route.tour, route.stops[0].customer) for route in after.deliveries] == [(1, "A"), (3, "E")]


@pytest.mark.parametrize(
    ("now", "kept"),
    [(0, []), (1, [(1, Admits.WITHOUT_GOODS)]), (110, [(1, Admits.WITHOUT_GOODS)]), (111, [(2, Admits.WITHOUT_GOODS)]),
     (171, [(2, Admits.NONE)])],
)  # fmt: skip
def test_the_stop_that_is_being_driven_to_is_fixed(now, kept):
    commitments = commitments_in(driver.line(), driver.plan("AB"), Replanning(now=now))
    assert [(own.fixed, own.admits) for own in commitments.kept] == kept


def test_a_vehicle_off_the_road_ends_at_its_last_stop():
    left = commitments_in(driver.line(), driver.plan("AB"), Replanning(now=120, off_road=1)).plan
    assert ([stop.customer for stop in left.deliveries[0].stops], left.off_road[0].aboard) == (["A"], ("B",))
    assert "aboard tour 1, which is off the road" in jr.check(driver.line(), left).unserved[0].reason
    truck = commitments_in(consigned.carrier(), consigned.plan(), Replanning(now=45, off_road=1)).plan
    assert (truck.off_road[0].aboard, truck.deliveries, truck.trunks[0].customers) == (("A", "C"), (), ())


def test_what_becomes_of_goods_aboard_is_said(tmp_path):
    jr.write_plan(day(), plan((1, "AB"), (2, "CDE")), tmp_path / "plan.json")
    customers = [dict(row) | {"demand": 1.5 if row.id == "C" else 1} for row in day().customers if row.id != "B"]
    with pytest.warns(jr.JaxrouteWarning) as notes:
        commitments_in(day(customers=customers), jr.read_plan(tmp_path / "plan.json"), Replanning(now=5))
    words = " ".join(str(own.message) for own in notes)
    assert "no longer calls for B, cancelled since; any goods of theirs that are aboard come back to dock Hub" in words
    assert "tour 2 has begun with 3 t, but its orders now come to 3.5 t" in words


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"now": "soon"}, "now: 'soon' is not a time"),
        ({"now": 5, "initial": None}, "now: needs the plan in force"),
        ({"off_road": [9]}, "has no tour 9; it has 1, 2"),
        ({"change_cost": -1}, "change_cost"),
        ({"now": 5, "algorithm": "hga"}, "hga keeps no route that has begun"),
        ({"now": 5, "initial": plan((1, "AB"), vehicle="gone")}, "tour 1 uses 'gone'"),
        ({"now": 5, "initial": plan((1, "AB")).model_copy(update={"now": 9})}, "was made at 9"),
    ],
)
def test_bad_replans_are_refused(options, words):
    with pytest.raises(jr.InputError, match=words):
        jr.solve(day(), **{"initial": plan((1, "AB"), (2, "CD"))} | options)


def test_a_few_regular_customers_are_enough_for_a_cost_of_change():
    few, before = day(customers=day().customers[:2]), plan((1, "CDE"), (2, "AB"))
    with pytest.raises(jr.InputError, match="has no customer 'C'"):
        commitments_in(few, before, Replanning())
    with pytest.warns(jr.JaxrouteWarning, match="without what the instance lacks"):
        assert tour_numbers(commitments_in(few, before, Replanning(change_cost=5)).plan) == [2]


@pytest.mark.parametrize(
    ("now", "words"), [(20, None), (21, "has its goods at Mill, which from .*21.* no truck can reach before it closes")]
)
def test_it_is_proven_too_late_to_collect(now, words):
    """The mill is 30 minutes away, and nothing has left."""
    instance = consigned.carrier(**{"suppliers.Mill.latest": 50})
    asked = commitments_in(instance, jr.Plan(deliveries=[]), Replanning(now=now))
    found = obstacles(with_commitments(instance, asked), instance.customers)
    assert list(found) == ["A", "C"] * bool(words)
    assert all(re.search(words, own) for own in found.values())


def test_goods_that_were_to_stay_aboard_may_be_unloaded_after_the_opening():
    instance = consigned.carrier(**{"rules.delivery_start": "opening", "costs.skip": 9})
    data = {"now": 10, "pickups": [consigned.truck("A", tour=1, depart=-65, begun=True)], "deliveries": []}
    assert "too late for dock West" in jr.check(instance, jr.Plan(**data)).violations[0]
    assert jr.check(instance, jr.Plan(**data, off_road=[{"tour": 1, "vehicle": "rigid"}])).feasible


def test_stranded_goods_that_stayed_aboard_dont_hold_their_van_back():
    pickups, vans = [consigned.truck("AC", tour=1, begun=True)], [consigned.van("A", tour=1, depart=60, begun=True)]
    instance, data = consigned.carrier(**{"costs.skip": 9}), {"now": 90, "pickups": pickups, "deliveries": vans}
    assert "leaves 22 minutes before" in jr.check(instance, jr.Plan(**data)).violations[0]
    absent = [{"tour": 1, "vehicle": "rigid", "aboard": ["C"]}]
    assert jr.check(instance, jr.Plan(**data, off_road=absent)).is_drivable


def test_pooled_goods_are_not_replanned_once_a_truck_has_left():
    with pytest.raises(jr.InputError, match="pooled goods can't be replanned once a truck has left"):
        jr.solve("fan2023", initial="fan2023.best", now=10)


def test_nothing_but_what_has_begun_starts_before_now():
    early = plan((1, "AB"), (2, "CDE"), depart=0).model_copy(update={"now": 30})
    assert jr.check(day(), early).violations[0] == "delivery 1 leaves 30 minutes before now"
    assert jr.check(day(), plan((1, "AB"), (2, "CDE"), depart=0, begun=True).model_copy(update={"now": 30})).feasible
    assert [trip.depart for trip in jr.check(day(), early, retime=True).deliveries] == [30, 30]


def test_retiming_writes_the_better_plan(cli):
    instance = driver.line(**{"customers.B.earliest": 400, "vehicles.van.hourly_cost": 60})
    jr.write_instance(instance, "line.json")
    jr.write_plan(instance, driver.plan("AB", depart=0), "own.json")
    result = cli("check", "line.json", "own.json", "--retime", "--out", "timed.xlsx")
    assert "tour 1 (van): leaves at 240 instead of 0; saves 240.00" in result.stdout
    assert jr.read_plan("timed.xlsx").deliveries[0].depart == pytest.approx(240)


def test_nobody_queues_beside_an_idle_door():
    docks = [{"id": "Hub", "x": 0, "y": 0, "outbound_doors": 2, "load_time": 10}]
    customers = [dict(row) | {"release": 50 * (row.id == "E")} for row in day().customers]
    instance, queued = day(docks=docks, customers=customers), plan((1, "AB"), (1, "CD"), (2, "E"))
    verdict = jr.check(instance, queued)
    assert sides_of(instance, (), verdict.deliveries)[1].queueing(verdict.deliveries[1]) == []
    tidied = jr.check(instance, with_idle_doors_taken(instance, queued, verdict))
    assert (verdict.queues.queue_minutes, tidied.queues.queue_minutes, tidied.feasible) == (10, 0, True)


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
