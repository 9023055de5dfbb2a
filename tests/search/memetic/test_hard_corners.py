"""Instances on which plain annealing gets stuck."""

import numpy as np
import pytest

import jaxroute as jr
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.problem.encoding import encode
from tests.searching import outcomes

pytestmark = pytest.mark.kernel


def delivering(demands, vehicles, seed=0):
    places = np.random.default_rng(seed).integers(-40, 40, (len(demands), 2)).tolist()
    customers = [
        {"id": f"C{n}", "x": x, "y": y, "demand": float(demand)}
        for n, ((x, y), demand) in enumerate(zip(places, demands))
    ]
    return jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=vehicles)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
def test_a_fleet_that_is_exactly_full_is_packed(seed):
    kilos = np.random.default_rng(seed).integers(500, 700, 28)
    vans = [
        {"id": f"V{n}", "capacity": part.sum() / 1000, "count": 1}
        for n, part in enumerate(np.split(kilos, [3, 10, 17]))
    ]
    assert jr.solve(delivering(kilos / 1000, vans, seed)).feasible


@pytest.mark.thorough
def test_bulky_orders_that_fit_the_fleet_in_few_ways_are_packed_at_once():
    """Seven medium vans and a large one take these twelve only if two share a medium van."""
    bulky = [6.0, 6.2, 6.5, 7.5, 8.0, 8.5, 8.7, 9.0, 9.2, 9.5, 9.7, 9.9]
    small = np.random.default_rng(0).integers(1, 11, 100) / 10
    vans = [
        {"id": name, "capacity": capacity, "count": count, "fixed_cost": 30 * capacity}
        for name, capacity, count in [("small", 5.4, 11), ("medium", 13, 7), ("large", 32, 1)]
    ]
    result = jr.solve(delivering([*bulky, *small], vans), seeds=4, generations=180)
    assert all(run.feasible for run in result.runs)


def test_a_huge_fixed_cost_does_not_drown_the_kilometres():
    demands = np.random.default_rng(1).integers(1, 9, 14)

    def kilometres(fixed_cost):
        vans = [{"id": "van", "capacity": 20, "fixed_cost": fixed_cost, "distance_cost": 1}]
        result = jr.solve(delivering(demands, vans))
        assert len(result.best.deliveries) == np.ceil(demands.sum() / 20)
        return result.cost.kinds.distance

    assert kilometres(1e12) == pytest.approx(kilometres(1e9)) == pytest.approx(kilometres(1e3))


@pytest.mark.thorough
def test_a_plan_that_is_shared_out_is_priced_right_and_beats_a_single_chain():
    instance = delivering(
        np.random.default_rng(2).integers(1, 9, 500), [{"id": "van", "capacity": 30, "distance_cost": 1}]
    )
    shape, claims = padded(needs(instance)), []

    def watch(chunk, _):
        claims.append(chunk.leader())

    (shared,) = outcomes([instance], shape=shape, generations=32, population=3, watch=watch)
    (single,) = outcomes([instance], shape=shape, generations=32, population=1)
    assert shared.verdict.feasible
    assert claims[-1].total / encode(instance, shape).units.grains == pytest.approx(shared.verdict.cost.total, rel=1e-4)
    assert shared.verdict.cost.total < single.verdict.cost.total
