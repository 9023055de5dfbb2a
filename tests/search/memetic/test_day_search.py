"""`memetic` with the rules of a working day."""

import json

import pytest

import jaxroute as jr
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.memetic.setup.sizing import needs
from tests.conftest import ROOT
from tests.enumerator import best_effort, optimum
from tests.searching import judged_bests, outcomes
from tests.tiny import FULL_SHAPE, TOURS_SHAPE, tiny_day

pytestmark = pytest.mark.kernel


def possible(seeds, most_customers=4):
    return [day for seed in seeds if not causes_of_impossibility(day := tiny_day(seed, most_customers))]


def test_it_finds_the_optima_of_tiny_days():
    """scripts/optimality.py does this for a hundred."""
    instances = possible(range(20))
    found = [outcome.verdict for outcome in outcomes(instances, shape=FULL_SHAPE, generations=8, population=2)]
    costs = [verdict.cost.total if verdict.feasible else None for verdict in found]
    assert costs == pytest.approx([optimum(instance) for instance in instances], abs=1e-4)
    assert any(verdict.skipped for verdict in found)
    assert any(len(tour) > 1 for verdict in found for tour in verdict.tours)


def test_a_best_effort_serves_the_most_and_then_costs_the_least():
    impossible = [day for day in map(tiny_day, range(70)) if causes_of_impossibility(day)]
    instances = [day for day in impossible if not causes_of_impossibility(day, best_effort=True) and best_effort(day)]
    assert len(instances) > 5
    for instance, outcome in zip(
        instances, outcomes(instances, shape=FULL_SHAPE, best_effort=True, generations=8, population=2)
    ):
        verdict = outcome.verdict
        assert verdict.is_drivable
        assert (len(verdict.missing), verdict.cost.total) == pytest.approx(best_effort(instance), abs=1e-4)
        assert [each.customer for each in verdict.unserved] == [*verdict.missing, *verdict.skipped]


@pytest.mark.thorough
def test_its_best_states_agree_with_the_checker():
    seen = []

    def watch(chunk, _):
        for name, is_feasible, cost, verdict in judged_bests(chunk):
            assert verdict.feasible == is_feasible, (name, verdict.violations)
            if verdict.feasible:
                assert cost == pytest.approx(verdict.cost.total, rel=1e-3)
            seen.append(verdict.feasible)

    days = [day for day in possible(range(200, 240), 12) if not needs(day).features.unloading]
    outcomes(days, shape=TOURS_SHAPE, generations=26, population=3, watch=watch)
    assert sum(seen) > len(days)


def test_an_initial_plan_with_tours_is_never_made_worse():
    instance = jr.generate(14, suppliers=3, docks=2, commodities=2, seed=2, working_day=True)
    instance = jr.read(instance, set={"docks.*.outbound_doors": 2})
    shape = FULL_SHAPE
    (good,) = outcomes([instance], shape=shape, generations=40)
    (again,) = outcomes([instance], shape=shape, initial=good.plan, generations=1)
    assert any(len(tour) > 1 for tour in good.verdict.tours)
    assert (good.verdict.feasible, again.verdict.feasible) == (True, True)
    assert again.verdict.cost.total <= good.verdict.cost.total + 1e-6


@pytest.mark.thorough
def test_one_order_that_cannot_be_met_does_not_block_the_others(cli, tmp_path):
    day = ROOT / "tests" / "trials" / "typed_day.xlsx", "--set", "rules.windows=hard"
    assert "--best-effort" in cli("solve", *day).stderr
    result = cli("solve", *day, "--best-effort", "--generations", 20, "--json", "--out", "plan.json")
    (left_out,) = json.loads(result.stdout)["unserved"]
    assert (result.exit_code, left_out["customer"]) == (1, "Harbour Stores Berwick")
    assert left_out["reason"].startswith("it must be reached by 7:00, but no vehicle can be there before 9:")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["unserved"], stored["violations"]) == (
        [left_out],
        ["customer Harbour Stores Berwick is not visited"],
    )


@pytest.mark.thorough
def test_a_sweep_over_a_skip_cost(tmp_path):
    grid = {"customers.Stroud Wholefoods.skip_cost": [0, 5000]}
    study = {"instance": "severn", "seeds": 1, "solver": {"generations": 20}, "grid": grid}
    cheap, dear = jr.sweep(study, out=tmp_path / "sweep").runs.to_pylist()
    assert (cheap["feasible"], dear["feasible"], cheap["unserved"] > dear["unserved"]) == (True, True, True)
    assert dear["wages_cost"] > 0
    assert dear["delivery_vehicles"] < dear["delivery_routes"]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"vehicles.van.trips": 2, "costs.skip": 9}, {}, "costs.skip, vehicles.van.trips"),
        ({"customers.B.release": 5}, {}, "customers.B.release"),
        ({}, {"best_effort": True}, "best_effort"),
    ],
)
def test_hga_refuses_by_name(changes, options, words):
    with pytest.raises(jr.InputError, match=f"hga is the paper's, and has no rule for {words}; use memetic"):
        jr.solve(jr.read("bakery", set=changes), algorithm="hga", **options)


def test_vans_that_are_all_but_empty_are_not_too_small_a_fleet():
    """Their capacities add up to more load units than 32 bits hold."""
    customers = [{"id": f"C{x}", "x": x, "y": 9, "demand": 0} for x in range(3)]
    vans = [{"id": "van", "capacity": 5, "max_stops": 1}]
    instance = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=vans)
    (outcome,) = outcomes([instance], shape=FULL_SHAPE, generations=2)
    assert (outcome.verdict.feasible, len(outcome.verdict.tours)) == (True, 3)
