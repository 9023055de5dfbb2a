"""`memetic` with time at the dock and mixed loads."""

import math

import pytest

import jaxroute as jr
from jaxroute import plotting
from jaxroute.model.proofs import causes_of_impossibility
from tests import enumerator
from tests.dock_enumerator import optimum
from tests.searching import checked_over_claimed, outcomes, plans_of_both_forms
from tests.tiny import FULL_SHAPE, tiny_day, tiny_dock

pytestmark = pytest.mark.kernel


def possible(seeds, most_customers=4):
    return [day for seed in seeds if not causes_of_impossibility(day := tiny_dock(seed, most_customers))]


def test_it_finds_the_optima_of_tiny_instances():
    """scripts/optimality.py does this for a hundred."""
    instances = possible(range(20))
    plans, found = zip(
        *((each.plan, each.verdict) for each in outcomes(instances, shape=FULL_SHAPE, generations=10, population=2))
    )
    costs = [verdict.cost.total if verdict.feasible else None for verdict in found]
    least = [optimum(instance, math.inf if cost is None else cost + 1e-3) for instance, cost in zip(instances, costs)]
    assert costs == pytest.approx(least, abs=1e-4)
    assert any(verdict.queues.queue_minutes for verdict in found)
    assert any(len(route.commodities) > 1 for plan in plans for route in plan.pickups)


@pytest.mark.thorough
def test_without_these_rules_both_enumerators_and_this_program_agree():
    instances = [day for day in map(tiny_day, range(8)) if not causes_of_impossibility(day)]
    least = [enumerator.optimum(instance) for instance in instances]
    found = [outcome.verdict for outcome in outcomes(instances, shape=FULL_SHAPE, generations=10)]
    assert [optimum(instance) for instance in instances] == pytest.approx(least, abs=1e-4)
    assert [verdict.cost.total if verdict.feasible else None for verdict in found] == pytest.approx(least, abs=1e-4)


def test_its_best_states_agree_with_the_checker():
    """The final timing of a plan is exact, and so may beat the kernel's."""
    seen = checked_over_claimed(possible(range(200, 212), 12), shape=FULL_SHAPE, generations=26, population=2)
    assert max(seen) < 1.001
    assert sum(ratio > 0.999 for ratio in seen) > 0.9 * len(seen)


@pytest.mark.thorough
def test_the_gpu_form_gives_the_same_plans():
    on_gpu, on_cpu = plans_of_both_forms(possible(range(200, 205), 12), FULL_SHAPE, generations=2, population=2)
    assert on_gpu == on_cpu


def test_a_search_goes_on_from_an_initial_plan_that_an_edit_has_broken():
    instance = jr.generate(14, suppliers=3, docks=2, commodities=2, seed=2, working_day=True, dock_times=True)
    changes = {"docks.*.outbound_doors": 1, "rules.flexible_departure": True, "customers.*.skip_cost": None}
    instance = jr.read(instance, set=changes)
    shape, lighter = FULL_SHAPE, jr.read(instance, set={"scale.demand": 0.999})
    (good,) = outcomes([instance], shape=shape, generations=40)
    (again,) = outcomes([lighter], shape=shape, initial=good.plan, generations=1)
    assert (good.verdict.feasible, jr.check(lighter, good.plan).feasible, again.verdict.feasible) == (True, False, True)
    assert again.verdict.cost.total < 1.005 * good.verdict.cost.total


@pytest.mark.slow
def test_a_sweep_over_the_doors(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxroute.search.methods.MemeticMethod.padded", lambda *_: FULL_SHAPE)  # compiled already
    changes = {"docks.*.load_time": 30, "rules.delivery_start": "opening"}
    study = {"instance": "bakery", "seeds": 2, "solver": {"generations": 4}, "grid": {"docks.*.outbound_doors": [1, 2]}}
    sweep = jr.sweep(study, out=tmp_path / "sweep", set=changes)
    one, two = sweep.summary
    assert [(row["mean_queue_minutes"], row["mean_outbound_door_use"]) for row in (one, two)] == [(30, 1), (0, 1)]
    assert (one["mean_inbound_door_use"], sweep.runs["queue_minutes"].to_pylist()) == (None, [30, 30, 0, 0])
    assert two["mean_late_minutes"] > 0
    (line,) = plotting.plot_response(sweep, "docks.*.outbound_doors", measure="queue_minutes").lines
    assert line.get_ydata().tolist() == [30, 0]
    assert "minutes queueing against" in (tmp_path / "sweep" / "report.html").read_text()
    with pytest.raises(jr.InputError, match="measure: is 'queue'; use one of total, late_minutes"):
        plotting.plot_response(sweep, "docks.*.outbound_doors", measure="queue")


@pytest.mark.parametrize(
    "path", ["docks.Hub.load_time", "docks.Hub.unload_time", "handling.door_minutes_per_tonne", "suppliers.Mill.latest"]
)
def test_hga_refuses_by_name(path):
    with pytest.raises(jr.InputError, match=f"hga is the paper's, and has no rule for {path}; use memetic"):
        jr.solve(jr.read("bakery", set={path: -100 if "latest" in path else 5}), algorithm="hga")
