from functools import partial

import jax
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.model.proofs import causes_of_impossibility
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.memetic.solution.arrays import blank_solution, genes_of
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.profile import Features
from jaxroute.search.runtime.executors.executor import Block
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.blocks import Turn
from tests.enumerator import optimum
from tests.searching import chunk_on_cores, outcomes, plan_of, rows_of
from tests.tiny import TINY_SHAPE, tiny_instance

pytestmark = pytest.mark.kernel


def small(seed=1, **changes):
    instance = jr.generate(14, suppliers=4, docks=2, commodities=2, seed=seed)
    return with_changes(instance, {"docks.*.outbound_doors": 2, **changes})


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_optimum_of_a_tiny_instance(seed):
    """scripts/optimality.py does this for a hundred."""
    instance = tiny_instance(seed)
    best = optimum(instance)
    if causes_of_impossibility(instance):
        assert best is None
        return
    (outcome,) = outcomes([instance])
    assert outcome.verdict.feasible == (best is not None)
    assert best is None or outcome.verdict.cost.total == pytest.approx(best, abs=1e-4)


def test_every_state_that_it_passes_through_agrees_with_the_checker():
    instances = [tiny_instance(seed, most_customers=12) for seed in range(200, 240)]
    seen, ratios = [], []

    def watch(chunk, _):
        states = chunk.states()
        for lane in range(len(states.key)):
            state, encoding = rows_of(states, lane), chunk.jobs[lane // chunk.islands].encoding
            read, violation = partial(plan_of, chunk.algorithm, encoding), state.best.violation
            best = jr.check(encoding.instance, read(state.best.genes))
            assert best.feasible == (violation == 0), (encoding.instance.name, best.violations)
            if best.feasible:  # the final timing of a plan is exact, and so may beat the kernel's
                ratios.append(best.cost.total / (state.best.total / encoding.units.grains))
            current = jr.check(encoding.instance, read(genes_of(state.solution)))
            if state.cursor:  # a new child has yet to place some customers
                assert not [words for words in current.violations if "visited" in words]
            seen.append(best.feasible)

    outcomes(
        [case for case in instances if all("flexible_departure" in cause for cause in causes_of_impossibility(case))],
        generations=16,
        population=3,
        watch=watch,
    )
    assert set(seen) == {True, False}
    assert max(ratios) < 1.0005
    assert sum(ratio > 0.9995 for ratio in ratios) > 0.95 * len(ratios)


@pytest.mark.slow
def test_it_comes_close_to_the_best_known_plan(fan):
    result = jr.solve(fan)
    assert result.feasible
    assert result.cost.total < 7700
    assert [point.total for point in result.history] == sorted((point.total for point in result.history), reverse=True)
    assert result.history[-1].total == result.cost.total


def test_a_change_of_currency_changes_nothing():
    money = {
        "costs.fuel_price": 5.65,
        "costs.early": 0.5,
        "costs.late": 1,
        "costs.forklift_trip": 10,
        "costs.forklift_metre": 0.5,
    }
    money |= {"vehicles.8t.fixed_cost": 500, "vehicles.3t.fixed_cost": 240, "vehicles.5t.fixed_cost": 350}
    found = outcomes(
        [small(**{path: rate * price for path, price in money.items()}) for rate in (1, 1000, 0.007)], generations=4
    )
    assert found[0].plan == found[1].plan == found[2].plan


@pytest.mark.slow
def test_an_initial_plan_is_taken_over_whole_and_never_made_worse(fan):
    best, encoding = jr.read_plan("fan2023.best"), encode(fan, padded(needs(fan)))
    algorithm = Memetic(encoding.shape)
    taken = plan_of(algorithm, encoding, genes_of(algorithm.start(encoding, best).solution))
    assert jr.check(fan, taken).cost.total == pytest.approx(7531.48, abs=0.01)
    for name in ("memetic", "hga"):
        assert jr.solve(fan, algorithm=name, initial=best, generations=2).cost.total <= jr.check(fan, best).cost.total


@pytest.mark.parametrize("edit", ["new customer", "lost customer", "more demand", "type withdrawn"])
@pytest.mark.slow
def test_an_initial_plan_that_an_edit_has_broken_is_repaired(fan, edit):
    data = fan.to_dict()
    data["suppliers"][0]["supply"]["c1"] += 0.4
    if edit == "new customer":
        data["customers"].append({"id": "new", "x": 30, "y": 30, "demand": {"c1": 0.3}})
    elif edit == "lost customer":
        del data["customers"][5]
    elif edit == "more demand":
        data["customers"][1]["demand"]["c1"] += 0.4
    else:
        data["vehicles"][2]["count"] = 0
    instance, plan = jr.Instance(**data), jr.read_plan("fan2023.best")
    if edit == "lost customer":
        with pytest.warns(jr.JaxrouteWarning, match="has no customer '16'"):
            result = jr.solve(instance, initial=plan, generations=24)
    else:
        assert not jr.check(instance, plan).feasible
        result = jr.solve(instance, initial=plan, generations=24)
    assert result.feasible
    assert result.cost.total < (8400 if edit == "type withdrawn" else 7800)


def test_a_supplier_larger_than_a_truck_is_split_and_a_surplus_stays():
    (outcome,) = outcomes([jr.read("bakery", set={"suppliers.Mill.supply.flour": 50})])
    assert sorted(route.stops[0].amount for route in outcome.plan.pickups) == [1, 4]
    assert outcome.verdict.cost.total == 732


def test_unused_features_are_compiled_out(bakery):
    bakery["customers"] = [{key: row[key] for key in ("id", "x", "y", "demand")} for row in bakery["customers"]]
    shape = needs(jr.Instance(**bakery | {"suppliers": []}))
    assert shape.features == Features()
    assert len(jax.tree.leaves(blank_solution(shape))) < len(jax.tree.leaves(blank_solution(TINY_SHAPE))) - 10


def test_the_cpu_form_is_one_kernel():
    encoding, algorithm = encode(small(), TINY_SHAPE), Memetic(TINY_SHAPE)
    program = chunk_on_cores(algorithm, [Job(encoding, algorithm.settings(encoding), 0)]).executors[0].program
    assert program.refusal is None
    assert 'xla_cpu_small_call="true"' in program.executable.as_text()


@pytest.mark.parametrize(("progress", "relocates"), [(0.1, True), (0.9, False)])
def test_an_early_copy_is_forced_to_try_another_dock(progress, relocates):
    """The second dock is so far off that annealing alone would never go there."""
    instance = small(**{"docks.D2.x": 900, "rules.joint_delivery": False})
    (outcome,) = outcomes([instance], generations=4)
    assert {route.start for route in outcome.plan.deliveries} == {"D1"}
    encoding, algorithm = encode(instance, TINY_SHAPE), Memetic(TINY_SHAPE)
    settings = algorithm.settings(encoding)
    idle = settings._replace(schedule=0 * settings.schedule)
    chunk = chunk_on_cores(algorithm, [Job(encoding, idle, seed, outcome.plan) for seed in range(8)])
    (executor,) = chunk.executors
    for opening, shares in ((Turn.START, []), (Turn.NONE, [progress])):
        executor.states().is_copy[:] = True
        for call in executor.calls(Block(opening, 0, np.array(shares), lambda: False)):
            call()
    solution = chunk.states().solution
    assert ((solution.routes.start == 1) | (solution.stops.position != 1)).all(axis=1).any() == relocates
    assert not chunk.states().is_copy.any()


def test_the_bench_has_room_for_a_route_of_many_small_orders():
    orders = [{"id": f"C{n}", "x": n % 20, "y": n // 20, "demand": 9.9 if n < 9 else 0.03} for n in range(309)]
    routes = [{"id": "van", "capacity": 10, "count": 10}]
    shape = padded(needs(jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=orders, vehicles=routes)))
    assert shape.stops - shape.routes >= 300
