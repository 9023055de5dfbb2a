from functools import cache, partial

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.search.hga import operators
from jaxroute.search.hga.algorithm import HybridGenetic
from jaxroute.search.hga.chromosome import CUSTOMERS, DOORS, bounds, random_chromosome, segments_of
from jaxroute.search.hga.decoder import decode, is_read
from jaxroute.search.hga.evolution import evaluate, unpriced
from jaxroute.search.kernel.rng import Rng
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.executors.executor import compiled
from tests.searching import outcomes, plan_of
from tests.tiny import HGA_SHAPE, tiny_instance

HGA = HybridGenetic(HGA_SHAPE)
shuffled = jax.jit(jax.vmap(lambda segments, key: random_chromosome(HGA_SHAPE, segments, Rng(key)), (None, 0)))
pytestmark = pytest.mark.kernel
SEEDS = st.integers(0, 2**31)


@cache
def jitted(name):
    operator = getattr(operators, name)
    return jax.jit(lambda key, *arguments: operator(*arguments, Rng(key)))


def chromosomes(seed, count):
    encoding = encode(tiny_instance(seed, most_customers=12), HGA_SHAPE)
    segments = segments_of(encoding)
    return encoding, segments, np.array(shuffled(segments, Rng(seed).bits(np.arange(count))))


@given(SEEDS)
def test_operators_keep_each_segment_a_permutation(seed):
    _, segments, (genes, donor) = chromosomes(seed, 2)
    for key in range(seed, seed + 5):
        key = np.uint32(key)
        crossed = np.array(jitted("cross")(key, genes, donor, segments))
        swapped, turned = (np.array(jitted(name)(key, genes, segments)) for name in ("swap", "reverse"))
        for child in (crossed, swapped, turned):
            for start, length in zip(segments.start, segments.length):
                child[start : start + length].sort()
            assert child.tolist() == list(range(genes.size))


def test_operators_do_what_they_say():
    _, segments, (genes, donor) = chromosomes(5, 2)
    changes = 0
    for key in np.arange(60, dtype=np.uint32):
        assert np.sum(jitted("swap")(key, genes, segments) != genes) in (0, 2)
        turned = np.array(jitted("reverse")(key, genes, segments))
        if (places := np.flatnonzero(turned != genes)).size:
            stretch, changes = slice(places[0], places[-1] + 1), changes + 1
            assert places[0] >= segments.start[CUSTOMERS]
            assert turned[stretch].tolist() == genes[stretch][::-1].tolist()
    crossed = [np.sum(jitted("cross")(np.uint32(key), genes, donor, segments) == donor) for key in range(60)]
    assert changes > 20
    assert np.mean(crossed) > np.sum(genes == donor)


@given(st.lists(st.integers(1000, 50_000), min_size=8, max_size=8), SEEDS)
def test_universal_sampling_gives_each_its_share_to_within_one(costs, seed):
    costs = np.float32(costs)
    chosen = np.bincount(jitted("universal_sample")(np.uint32(seed), costs), minlength=8)
    assert np.all(np.abs(chosen - 8 * (1 / costs) / np.sum(1 / costs)) < 1.01)


@pytest.mark.parametrize(
    ("weights", "shares"),
    [((2, 1, 1), [2, 1, 1]), ((0, 1, 1), [0, 2, 2]), ((2, 0, 1), [8 / 3, 0, 4 / 3]), ((0, 0, 0), [0, 0, 4])],
)
def test_operators_share_the_changes_by_their_weights(weights, shares):
    turns = jax.vmap(lambda key: operators.shared_out(np.float32(weights), 4, Rng(key)))(np.arange(500))
    counts = np.array([np.bincount(own, minlength=3) for own in np.array(turns)])
    assert np.all(np.abs(counts - shares) < 1)
    assert counts.mean(axis=0) == pytest.approx(shares, abs=0.06)


def test_the_best_parents_replace_the_worst_children():
    parents, children = np.float32([5, 1, 9, 3]), np.float32([4, 8, 2, 6])
    assert operators.reinsert(parents, children, np.int32(2)).tolist() == [-1, 1, -1, 3]


@given(SEEDS)
def test_the_kernel_agrees_with_the_checker(seed):
    encoding, segments, population = chromosomes(seed, 6)
    instance = with_changes(encoding.instance, {"rules.flexible_departure": False})  # hga leaves at once
    encoding = encode(instance, HGA_SHAPE)
    inputs = encoding.problem, segments
    decoder = compiled("tally", partial(decode, HGA_SHAPE), (*inputs, population[0]))
    for genes in population:
        tally, verdict = decoder(*inputs, genes).tally, jr.check(instance, plan_of(HGA, encoding, genes))
        assert verdict.feasible == (tally.overload + tally.time_warp + tally.missing_roads + tally.violations == 0), (
            verdict.violations
        )
        # Past a hard deadline the kernel charges a penalty instead of the price; short of goods, it guesses a door.
        if not any("hard deadline" in words or "collects" in words for words in verdict.violations):
            # Each of some dozens of products is rounded to a whole grain.
            assert tally.cost == pytest.approx(verdict.cost.total * encoding.units.grains, rel=2e-4, abs=12)


def test_the_decoding_example_of_the_paper():
    """Section 3.1 gives the routes and doors but no amounts, so these are amounts that lead to its cuts."""
    demands = {5: (1, 1), 8: (1, 1), 10: (2, 1), 7: (1, 1), 9: (1, 1), 6: (1, 1)}
    supplies = {1: {"a": 5}, 2: {"a": 2}, 3: {"b": 1}, 4: {"b": 5}}
    instance = jr.Instance(
        docks=[{"id": f"D{n}", "x": n, "y": 0, "inbound_doors": 2, "outbound_doors": n} for n in (1, 2)],
        suppliers=[{"id": n, "x": n, "y": 9, "supply": supply} for n, supply in supplies.items()],
        customers=[{"id": n, "x": n, "y": 5, "demand": dict(zip("ab", demands[n]))} for n in range(5, 11)],
        vehicles=[{"id": "truck", "role": "pickup", "capacity": 8}, {"id": "van", "capacity": 5}],
        rules={"joint_delivery": True, "use_all_doors": True},
    )
    encoding = encode(instance, HGA_SHAPE)
    start, genes = bounds(HGA_SHAPE), np.arange(bounds(HGA_SHAPE)[-1], dtype=np.int32)
    genes[:4] = [1, 0, 3, 2]  # suppliers 2, 1, 4, 3
    inbound, routes, spare = [6, 5, 7, 8], [1, 0, 3], [2, 4]  # a route with an odd gene starts at D2
    genes[start[DOORS] :][:9] = start[DOORS] + np.array(inbound + routes + spare)
    genes[start[CUSTOMERS] :][:6] = start[CUSTOMERS] + np.array(list(demands)) - 5
    plan = plan_of(HGA, encoding, genes)

    deliveries = [(r.start, *(stop.customer for stop in r.stops), r.end, r.door) for r in plan.deliveries]
    assert deliveries == [("D2", "5", "8", "D1", 1), ("D1", "10", "7", "D2", 1), ("D2", "9", "6", "D2", 2)]
    pickups = {(r.dock, *(stop.supplier for stop in r.stops)): r.door for r in plan.pickups}
    assert pickups.keys() == {("D1", "2", "1"), ("D2", "1"), ("D2", "4"), ("D1", "4", "3")}
    assert (pickups["D1", "2", "1"], pickups["D1", "4", "3"]) == (2, 1)
    assert (pickups["D2", "1"], pickups["D2", "4"]) == (1, 2)
    assert jr.check(instance, plan).feasible


def test_a_route_takes_the_type_that_it_fills_best():
    instance = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0}],
        customers=[{"id": n, "x": n, "y": 1, "demand": tonnes} for n, tonnes in enumerate([2, 2, 0.5, 2.5, 2, 3])],
        vehicles=[{"id": "4t", "capacity": 4}, {"id": "5t", "capacity": 5}],
    )
    plan = plan_of(HGA, encode(instance, HGA_SHAPE), np.arange(bounds(HGA_SHAPE)[-1], dtype=np.int32))
    assert [(route.vehicle, len(route.stops)) for route in plan.deliveries] == [("4t", 2), ("5t", 3), ("4t", 1)]


def test_the_best_never_worsens_and_stays_in_the_population():
    bests = []

    def watch(chunk, _):
        population = chunk.states().population
        bests.append(chunk.states().best.cost[0])
        assert np.min(population.cost[population.violation == 0]) == bests[-1]

    instance = jr.generate(customers=14, suppliers=4, docks=2, commodities=2, seed=1)
    changes = {"docks.*.outbound_doors": 2}
    outcomes([with_changes(instance, changes)], algorithm="hga", generations=300, watch=watch)
    assert bests == sorted(bests, reverse=True)
    assert bests[-1] < bests[0]


@pytest.mark.slow
def test_it_beats_the_published_plan(fan):
    result = jr.solve(fan, algorithm="hga", seeds=2)
    assert all(run.feasible for run in result.runs)
    assert result.cost.total < 8060.45
    assert result.evaluations == 2 * result.solver["settings"]["generations"] * HybridGenetic(HGA_SHAPE).evaluations


def test_what_is_known_of_an_earlier_chromosome_never_changes_a_cost():
    """Each is a swap away from the first, whose pickups and spare door genes may so still hold."""
    encoding, segments, (genes,) = chromosomes(202, 1)
    price = jax.jit(partial(evaluate, HGA_SHAPE, encoding.problem, HGA.settings(encoding)))
    unknown = unpriced(HGA_SHAPE, genes).pickups
    first, reused, unread = price(genes, unknown), 0, 0
    for key in np.arange(200, dtype=np.uint32):
        other = jitted("swap")(key, genes, segments)
        fresh = price(other, unknown)
        assert price(other, first.pickups)[1:3] == fresh[1:3]
        reused += np.array_equal(fresh.pickups.causes, first.pickups.causes)
        if not np.any((other != genes) & is_read(HGA_SHAPE, encoding.problem, segments, first.routes)):
            unread += np.any(other != genes)
            assert fresh[1:3] == first[1:3]
    assert 0 < unread < reused < 200
