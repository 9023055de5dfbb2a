"""What the search does differently under hard windows."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.search.kernel import NOBODY, Rng
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.moves.handover import best_tail
from jaxroute.search.memetic.settings import Context
from tests.search.memetic.test_population import encoded, states_with
from tests.searching import rows_of


def with_hard_windows(customers):
    rows = [{"id": f"C{number}", "demand": 1, **row} for number, row in enumerate(customers)]
    vans = [{"id": "van", "capacity": 99, "speed": 60, "distance_cost": 1}]
    docks = [{"id": "D", "x": 0, "y": 0}]
    return encoded(jr.Instance(docks=docks, customers=rows, vehicles=vans, rules={"windows": "hard"}))


@pytest.mark.parametrize(("closes", "is_at_hand", "tails"), [(900, True, {3}), (400, True, set()), (900, False, set())])
def test_a_route_is_handed_the_tail_that_fits_or_else_is_cut_in_two(closes, is_at_hand, tails):
    """Both routes cross the map, and each ends where the other begins."""
    east, west = {"x": 100, "y": 0}, {"x": -100, "y": 0}
    encoding = with_hard_windows([east | {"earliest": 500}, west, west | {"latest": 300}, east | {"latest": closes}])
    solution = rows_of(states_with(encoding, [[[0, 1], [2, 3]]]).solution, 0)
    problem, solution = jax.tree.map(jnp.asarray, (encoding.problem, solution))
    context, at_hand = Context(encoding.shape, problem, None, None), np.full(encoding.shape.customers, is_at_hand)
    found = jax.vmap(lambda key: best_tail(context, solution, jnp.int32(0), at_hand, Rng(key)))(jnp.arange(32))
    assert set(found.tolist()) == tails | {NOBODY}


def test_the_least_lateness_can_cost_more_than_the_route_that_would_mend_it():
    encoding = with_hard_windows([{"x": 300 + n % 5, "y": n // 5, "latest": 310} for n in range(25)])
    settings = Memetic(encoding.shape).settings(encoding)
    assert settings.highest_penalties.time_warp * settings.least_excesses.time_warp > 600 * encoding.units.grains
