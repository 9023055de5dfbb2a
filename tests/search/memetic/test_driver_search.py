"""`memetic` with breaks, rests, closed periods, setting up, roads by vehicle, traffic and margins."""

import math

import pytest

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from tests.conftest import ROOT
from tests.driver_enumerator import optimum
from tests.model.test_drivers_day import LUNCH, line
from tests.searching import checked_over_claimed, outcomes, plans_of_both_forms
from tests.tiny import (
    CONSIGNED_DRIVER_SHAPE,
    DRIVER_SHAPE,
    VAN_DRIVER_SHAPE,
    tiny_consigned_driver,
    tiny_driver,
    tiny_traffic,
)

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::jaxroute.JaxrouteWarning")]
_ROUTES_ALONE = {f"vehicles.*.{field}": None for field in ("space", "max_stops", "max_distance")}
_ROUTES_ALONE |= {f"customers.*.{field}": None for field in ("skills", "dock", "vehicle", "collect", "collect_space")}


def vans_alone(seed, most_customers=3, draw=tiny_driver):
    """Without the pickups and the optional rules, whose code takes long to compile."""
    data = jr.read(draw(seed, most_customers), set=_ROUTES_ALONE | {"costs.fuel_price": None}).to_dict()
    return None if "suppliers" in data else jr.Instance(**data)


def vans_in_traffic(seed, most_customers=3):
    return vans_alone(seed, most_customers, tiny_traffic)


KINDS = [
    pytest.param(vans_alone, VAN_DRIVER_SHAPE, 80, id="vans"),
    pytest.param(tiny_driver, DRIVER_SHAPE, 16, id="pooled", marks=pytest.mark.thorough),
    pytest.param(tiny_consigned_driver, CONSIGNED_DRIVER_SHAPE, 16, id="consigned", marks=pytest.mark.thorough),
]


def possible(draw, seeds, *sizes):
    return [day for seed in seeds if (day := draw(seed, *sizes)) and not causes_of_impossibility(day)]


@pytest.mark.parametrize(("draw", "shape", "count"), KINDS)
def test_it_finds_the_optima_of_tiny_instances(draw, shape, count):
    """scripts/optimality.py does this for a hundred."""
    instances = possible(draw, range(count))
    found = [each.verdict for each in outcomes(instances, shape=shape, generations=10, population=2)]
    costs = [verdict.cost.total if verdict.feasible else None for verdict in found]
    least = [optimum(instance, math.inf if cost is None else cost + 1e-3) for instance, cost in zip(instances, costs)]
    assert costs == pytest.approx(least, abs=1e-4)
    kinds = {pause.kind for verdict in found for day in verdict.vehicles for trip in day for pause in trip.pauses}
    assert kinds >= {"break", "rest"}


def test_no_departure_on_a_fine_grid_beats_its_plans_in_traffic():
    instances = possible(vans_in_traffic, range(80))
    found = [each.verdict for each in outcomes(instances, shape=VAN_DRIVER_SHAPE, generations=10, population=2)]
    costs = [verdict.cost.total if verdict.feasible else math.inf for verdict in found]
    assert [optimum(instance, cost - 1e-3) for instance, cost in zip(instances, costs)] == [None] * len(costs)
    assert sum(verdict.feasible for verdict in found) > 8


@pytest.mark.parametrize(("opens", "leaves"), [(0, 0), (100, 400)])
def test_it_leaves_early_or_late_to_miss_the_rush_hour(opens, leaves):
    traffic = [{"starts": 320, "speed_factor": 0.25}, {"starts": 400, "speed_factor": 1}]
    instance = line(**{"network.traffic": traffic, "vehicles.van.hourly_cost": 60, "docks.D.opens": opens})
    (outcome,) = outcomes([instance], shape=VAN_DRIVER_SHAPE, generations=4)
    assert (outcome.verdict.deliveries[0].depart, outcome.verdict.cost.total) == pytest.approx((leaves, 300 + 320))


@pytest.mark.parametrize(("deviations", "routes"), [(0, 1), (1.7, 1), (1.9, 2)])
def test_a_margin_grows_with_the_root_of_the_summed_variances(deviations, routes):
    """After A, B has 40 minutes to spare, and a deviation of 22.4 from 20 and 10. A can't come second."""
    changes = {"customers.A.latest": 150, "customers.B.latest": 220, "customers.A.service": 30}
    changes |= {"vehicles.van.trips": 1, "uncertainty.travel": 0.2}
    (outcome,) = outcomes([line(**changes).with_margin(deviations)], shape=VAN_DRIVER_SHAPE, generations=4)
    assert len(outcome.plan.deliveries) == routes


def test_plans_with_margins_keep_every_rule_off_the_grid():
    """A departure that the search has rounded to a tick may be too soon for the checker."""
    changes = {"uncertainty.travel": 0.1, "vehicles.*.time_factor": 0.7137, "rules.flexible_departure": True}
    instances = [jr.read(own, set=changes).with_margin(1) for own in possible(vans_alone, range(200, 240), 8)]
    assert len(checked_over_claimed(instances, shape=VAN_DRIVER_SHAPE, generations=3, population=2)) > 10


IN_TRAFFIC = [
    pytest.param(vans_in_traffic, VAN_DRIVER_SHAPE, 80, id="vans in traffic"),
    pytest.param(tiny_traffic, DRIVER_SHAPE, 32, id="pooled in traffic", marks=pytest.mark.thorough),
]


@pytest.mark.parametrize(("draw", "shape", "count"), KINDS + IN_TRAFFIC)
def test_its_best_states_agree_with_the_checker(draw, shape, count):
    """The final timing of a plan may beat the kernel's."""
    instances = possible(draw, range(200, 200 + count // 2), 8)
    seen = checked_over_claimed(instances, shape=shape, generations=3, population=2)
    assert max(seen) < 1.001
    assert sum(ratio > 0.999 for ratio in seen) > len(seen) / 2


def test_it_leaves_so_as_to_pass_before_a_site_closes_and_takes_its_break_in_a_wait():
    changes = {"customers.A.closed": "120-300", "customers.B.earliest": 260, "customers.B.latest": 265}
    instance = line(**LUNCH, **changes, **{"vehicles.van.hourly_cost": 60, "customers.A.latest": 200})
    (outcome,) = outcomes([instance], shape=VAN_DRIVER_SHAPE, generations=4)
    assert outcome.plan.to_dict()["deliveries"][0]["stops"] == [{"customer": "A"}, {"break": 1}, {"customer": "B"}]
    assert (outcome.verdict.feasible, outcome.verdict.cost.total) == (True, pytest.approx(300 + 400))
    (again,) = outcomes([instance], shape=VAN_DRIVER_SHAPE, initial=outcome.plan, generations=1)
    assert again.verdict.cost.total == pytest.approx(outcome.verdict.cost.total)


@pytest.mark.thorough
def test_the_gpu_form_gives_the_same_plans():
    instances = possible(vans_alone, range(200, 215), 8) + possible(vans_in_traffic, range(215, 230), 8)
    instances[::3] = [jr.read(own, set={"uncertainty.travel": 0.1}).with_margin(1) for own in instances[::3]]
    on_gpu, on_cpu = plans_of_both_forms(instances, VAN_DRIVER_SHAPE, generations=2, population=2)
    assert on_gpu == on_cpu


def test_hga_refuses_by_name():
    with pytest.raises(jr.InputError, match=r"has no rule for .*C.closed.*A.setup.*max_driving.*breaks.*profile"):
        jr.solve(ROOT / "tests" / "priced" / "driver.json", algorithm="hga")
