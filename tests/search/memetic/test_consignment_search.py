"""`memetic` with consignments, one fleet and trunks."""

import math

import pytest

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from tests.consignment_enumerator import optimum
from tests.model.test_consignments import BY_TRUNK_ALONE, carrier
from tests.searching import checked_over_claimed, outcomes, plans_of_both_forms
from tests.tiny import CONSIGNED_SHAPE, tiny_consigned

pytestmark = pytest.mark.kernel


def possible(seeds, most_customers=3):
    return [day for seed in seeds if not causes_of_impossibility(day := tiny_consigned(seed, most_customers))]


def test_it_finds_the_optima_of_tiny_instances():
    """scripts/optimality.py does this for a hundred, and for one fleet with pooled goods."""
    instances = [*possible(range(14)), carrier(), carrier(**BY_TRUNK_ALONE)]
    found = [each.verdict for each in outcomes(instances, shape=CONSIGNED_SHAPE, generations=10, population=4)]
    costs = [verdict.cost.total if verdict.feasible else None for verdict in found]
    least = [optimum(instance, math.inf if cost is None else cost + 1e-3) for instance, cost in zip(instances, costs)]
    assert costs == pytest.approx(least, abs=1e-4)
    assert any(verdict.trunks for verdict in found)
    assert any(trip.aboard for verdict in found for trip in verdict.deliveries)


def test_its_best_states_agree_with_the_checker():
    """The final timing of a plan is exact, and so may beat the kernel's."""
    seen = checked_over_claimed(possible(range(200, 212), 8), shape=CONSIGNED_SHAPE, generations=4, population=2)
    assert max(seen) < 1.001
    assert sum(ratio > 0.999 for ratio in seen) > len(seen) / 2


@pytest.mark.parametrize(
    ("instance", "has_trunks"),
    [(jr.generate(8, suppliers=3, docks=2, seed=2, consignments=True), False), (carrier(**BY_TRUNK_ALONE), True)],
)
def test_an_initial_plan_is_never_made_worse(instance, has_trunks):
    (good,) = outcomes([instance], shape=CONSIGNED_SHAPE, generations=20)
    (again,) = outcomes([instance], shape=CONSIGNED_SHAPE, initial=good.plan, generations=1)
    assert (good.verdict.feasible, bool(good.plan.trunks), again.verdict.feasible) == (True, has_trunks, True)
    assert again.verdict.cost.total <= good.verdict.cost.total + 1e-6


@pytest.mark.thorough
def test_the_gpu_form_gives_the_same_plans():
    on_gpu, on_cpu = plans_of_both_forms(possible(range(200, 205), 8), CONSIGNED_SHAPE, generations=2, population=2)
    assert on_gpu == on_cpu


def test_a_best_effort_does_not_collect_what_it_cannot_deliver():
    instance = carrier(**{"trunks.noon.departs": 86, **BY_TRUNK_ALONE})
    (outcome,) = outcomes([instance], shape=CONSIGNED_SHAPE, best_effort=True, generations=2)
    assert (outcome.verdict.is_drivable, outcome.verdict.missing) == (True, ("C",))
    assert {stop.customer for route in outcome.plan.pickups for stop in route.stops} == {"A", "B"}


def test_a_sweep_over_a_trunks_cost(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxroute.search.methods.MemeticMethod.padded", lambda *_: CONSIGNED_SHAPE)  # compiled already
    far = carrier(**{"customers.C.x": 400, "docks.East.x": 400, "vehicles.rigid.fixed_cost": 0})
    study = {"instance": far, "seeds": 1, "solver": {"generations": 4}, "grid": {"trunks.noon.cost": [50, 5000]}}
    assert jr.sweep(study, out=tmp_path / "sweep").runs["trunks_cost"].to_pylist() == [50, 0]


def test_hga_refuses_by_name():
    with pytest.raises(jr.InputError, match=r"has no rule for .*customers.A.supplier.*vehicles.rigid.role"):
        jr.solve(carrier(), algorithm="hga")
