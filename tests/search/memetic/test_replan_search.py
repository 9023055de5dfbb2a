"""`memetic` from a plan in force. scripts/replanning.py does this for hundreds of days."""

import json
from itertools import islice

import pytest

import jaxroute as jr
from jaxroute.model.replanning.tours import moved_customers, tours_by_customer
from jaxroute.search.compiling import on_compilation
from tests.model import test_drivers_day as driver
from tests.model.test_replanning import day, plan
from tests.replan_enumerator import least
from tests.replans import KINDS, Replan, broken_promises, one_program, replans
from tests.tiny import VAN_DRIVER_SHAPE

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")]


@pytest.mark.parametrize(("kind", "most_customers"), [("day", 5), ("consigned", 3)])
def test_what_has_begun_is_kept_and_the_rest_is_optimal(kind, most_customers):
    with one_program(KINDS[kind][1]):
        for replan in islice(replans(kind, 1000, most_customers, 0.5, generations=4, population=1), 4):
            verdict = replan.solved(generations=40, population=2).verdict
            assert (verdict.is_drivable, broken_promises(replan, verdict)) == (True, []), replan.instance.name
            found = len(verdict.missing), verdict.cost.total
            assert least(replan, (found[0], found[1] + 1e-3)) == pytest.approx(found), replan.instance.name


@pytest.mark.parametrize(("now", "after"), [(120, 1), (90, 0)])
def test_a_break_that_has_begun_stays_where_it_was(now, after):
    """It is best taken before A, where the van must wait anyway."""
    breaks = [{"earliest": 95, "latest": 200, "minutes": 30}]
    changes = {"customers.A.earliest": 105, "vehicles.van.breaks": breaks, "vehicles.van.hourly_cost": 60}
    instance = driver.line(**changes)
    replan = Replan(instance, jr.check(instance, driver.plan(["A", {"break": 1}, "B"], depart=0)), now, ())
    with one_program(VAN_DRIVER_SHAPE):
        result = replan.solved(generations=2, population=1)
    assert (result.feasible, broken_promises(replan, result.verdict)) == (True, [])
    assert result.best.deliveries[0].breaks[0].after == after


def test_the_checks_of_a_replan_can_fail():
    replan = Replan(day(), jr.check(day(), plan((1, "AB"), (2, "CDE"))), 5, ())
    assert "delivery 1 has begun, and is gone" in broken_promises(replan, replan.before)


def test_a_locked_route_is_kept_however_poor():
    data = plan((1, "ACB"), (2, "D"), (3, "E")).to_dict()
    data["deliveries"][0]["locked"] = True
    result = jr.solve(day(), initial=jr.Plan(**data), generations=4)
    stops = ["".join(stop.customer for stop in route.stops) for route in result.best.deliveries]
    assert (stops[0], sorted(stops[1]), result.best.deliveries[0].locked) == ("ACB", ["D", "E"], True)


def test_a_locked_pickup_keeps_its_amounts(fan):
    data = jr.read_plan("fan2023.published").to_dict()
    for route in data["pickups"][::2]:
        route["locked"] = True
    given = jr.Plan(**data)
    result = jr.solve(fan, initial=given, generations=100)
    before, after = (
        {(own.vehicle, own.dock, own.stops) for own in each.pickups if own.locked} for each in (given, result.best)
    )
    assert (result.feasible, after) == (True, before)
    assert result.cost.total < jr.check(fan, given).cost.total


def test_a_new_order_joins_no_van_that_has_left_and_needs_no_new_program():
    morning = day(customers=day().customers[:4])
    before = jr.solve(morning, generations=2).best
    with on_compilation(lambda: pytest.fail("it compiles")):
        result = jr.solve(day(), initial=before, now=5, generations=2)
    assert [(trip.begun, trip.depart, len(trip.calls)) for trip in result.verdict.deliveries] == [(True, 0, 2)] * 2 + [
        (False, 5, 1)
    ]
    assert result.changes[0] == "tour 3 (van): is new; gains E (new); costs 18.00 more"


def test_stranded_goods_are_unserved_even_if_they_may_be_skipped(cli):
    jr.write_instance(instance := jr.read(day(), set={"costs.skip": 100}), "day.json")
    jr.write_plan(instance, plan((1, "AB"), (2, "CDE")), "plan.json")
    with one_program(KINDS["day"][1]):
        options = "--now", "0:10", "--off-road", 2, "--generations", 2, "--out", "new.json", "--json"
        result = cli("solve", "day.json", "--initial", "plan.json", *options)
    found = json.loads(result.stdout)
    assert (result.exit_code, [own["customer"] for own in found["unserved"]]) == (1, ["D", "E"])
    assert found["changes"][0].startswith("tour 2 (van): is off the road; loses D, E (stranded)")
    assert jr.read_plan("new.json").off_road[0].aboard == ("D", "E")


@pytest.mark.slow
@pytest.mark.parametrize(("change_cost", "capacity", "moved"), [(1e6, 3, 0), (1e6, 2, 1), (0.01, 3, 2)])
def test_a_customer_changes_tour_only_if_that_pays_or_must_be(change_cost, capacity, moved):
    before = plan((1, "ACE"), (2, "BD"))
    result = jr.solve(
        jr.read(day(), set={"vehicles.van.capacity": capacity}), initial=before, change_cost=change_cost, generations=4
    )
    assert (result.feasible, moved_customers(result.best, tours_by_customer(before))) == (True, moved)
