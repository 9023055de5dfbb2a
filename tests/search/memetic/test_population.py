import jax
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.search.defaults import setup_for
from jaxroute.search.kernel import NOBODY
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population.crossover import Luck, crossed
from jaxroute.search.memetic.population.decomposition import divide, unite
from jaxroute.search.memetic.population.selection import ranked
from jaxroute.search.memetic.population.size import is_decomposed
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.memetic.setup.tuning import Tuning
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.memetic.solution.layout import laid_out, orders_of, rows_of
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode


def encoded(instance):
    return encode(instance, padded(needs(instance)))


def in_a_row(count, vans=None):
    customers = [{"id": f"C{n}", "x": n + 1, "y": 0, "demand": 1} for n in range(count)]
    fleet = [{"id": "van", "capacity": 9, "count": vans}]
    return encoded(jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=fleet))


def states_with(encoding, plans):
    """A finished individual for each list of routes."""
    algorithm = Memetic(encoding.shape)
    states = jax.tree.map(np.array, algorithm.init(encoding, [0], len(plans), None))
    route, position = np.full((2, *states.repair_queue.shape), NOBODY)
    for row, routes in enumerate(plans):
        for number, customers in enumerate(routes):
            route[row, customers], position[row, customers] = number, range(len(customers))
    solution = laid_out(encoding.shape, orders_of([encoding] * len(plans)), states.solution, route, position)
    states.repair_queue[:], states.best.cost[:] = NOBODY, 1
    return states._replace(
        solution=solution, best=states.best._replace(genes=jax.tree.map(np.copy, genes_of(solution)))
    )


def routes_of(solution, row=0):
    routes = [[route_id] for route_id in np.flatnonzero(solution.stops.position[row] == 1).tolist()]
    for route in routes:
        while (following := solution.stops.successor[row, route[-1]]) != NOBODY:
            route.append(int(following))
    return routes


def child_of(encoding, recipient, donor, place=0.0, size=0.0, twins=0.0):
    parents, luck = states_with(encoding, [recipient, donor]).solution, Luck(*np.array([[place], [size], [twins]]))
    child, repair_queue = crossed(
        encoding.shape, orders_of([encoding]), rows_of(parents, [0]), genes_of(rows_of(parents, [1])), luck
    )
    return routes_of(child), repair_queue[repair_queue != NOBODY].tolist()


def test_routes_that_serve_the_same_customers_are_exchanged_whole():
    recipient, donor = [[0, 1], [2, 3], [4, 5], [6, 7]], [[0, 2], [1, 3], [4, 6], [5, 7]]
    assert child_of(in_a_row(8), recipient, donor, size=0.9) == ([[0, 2], [1, 3], [4, 5], [6, 7]], [0, 1])
    assert child_of(in_a_row(8), recipient, donor, 0.9, 0.9) == ([[0, 1], [2, 3], [4, 6], [5, 7]], [4, 5])


def test_a_customer_is_never_on_two_routes_and_one_on_none_is_on_the_agenda():
    recipient, donor = [[0, 1, 2], [3, 4, 5]], [[1, 0, 3], [2, 4, 5]]
    assert child_of(in_a_row(6), recipient, donor, twins=0.0) == ([[1, 0, 3], [4, 5]], [1, 4, 2])
    assert child_of(in_a_row(6), recipient, donor, twins=0.9) == ([[1, 0], [3, 4, 5]], [1, 2])


def test_the_child_of_twins_is_another_twin():
    assert child_of(in_a_row(4), [[0, 1], [3, 2]], [[0, 1], [3, 2]]) == ([[0, 1], [3, 2]], [])


def test_a_near_copy_of_a_better_individual_ranks_last_even_if_it_is_driven_backwards():
    encoding = in_a_row(9)
    states = states_with(encoding, [[[*range(9)]], [[*range(8, -1, -1)]], [[0, 2, 4, 6, 8, 1, 3, 5, 7]]])
    states.objective[:] = 1, 2, 3
    assert ranked(rows_of(states, np.newaxis), [encoding], 0.2).tolist() == [[0, 2, 1]]


def shuffled(encoding, population, seed):
    random, count = np.random.default_rng(seed), len(encoding.instance.customers)
    states = states_with(encoding, [np.array_split(random.permutation(count), 6) for _ in range(population)])
    states.objective[:], states.key[:] = random.permutation(population), random.integers(2**32, size=population)
    return states


def test_a_meeting_spares_the_best_accounts_for_every_customer_and_ignores_other_runs():
    encoding = encoded(jr.generate(30, suppliers=4, docks=2, commodities=2))
    algorithm, runs = Memetic(encoding.shape), [shuffled(encoding, 24, seed) for seed in range(3)]
    together, alone = (jax.tree.map(lambda *rows: np.stack(rows), *some) for some in (runs, runs[1:2]))
    algorithm.exchange([encoding] * 3, together, 8, 0.3)
    algorithm.exchange([encoding], alone, 8, 0.3)
    before, after = runs[1], rows_of(together, 1)
    assert jax.tree.all(jax.tree.map(np.array_equal, after, rows_of(alone, 0)))
    changed = [row for row in range(24) if routes_of(before.solution, row) != routes_of(after.solution, row)]
    assert len(changed) >= 6
    assert before.objective[changed].min() >= 24 - len(changed)
    loads = encoding.problem.nodes.load
    for row in changed:
        routes, repair_queue = routes_of(after.solution, row), after.repair_queue[row]
        missing = set(repair_queue[repair_queue != NOBODY]) - {route[0] for route in routes}
        assert sorted([*np.concatenate(routes), *missing]) == [*range(30)]
        assert [after.solution.routes.load[row, route[0]] for route in routes] == [
            loads[route].sum() for route in routes
        ]
        assert after.solution.dock_state.tallies.flow[row].sum() == loads[np.concatenate(routes)].sum()


@pytest.mark.parametrize(("own", "run"), [(1, 0), (0, 1)])
def test_a_donor_can_be_the_individuals_own_best_or_the_runs(own, run):
    encoding = in_a_row(3)
    states = states_with(encoding, [[[0, 1, 2]], [[0, 1, 2]]])
    states.objective[:] = states.best.cost[:] = 1, 2
    states = states._replace(
        best=states.best._replace(genes=genes_of(states_with(encoding, [[[1, 0, 2]], [[2, 0, 1]]]).solution))
    )
    tuning = Tuning(crossover_share=1, own_best_share=own, run_best_share=run)
    Memetic(encoding.shape, tuning).exchange([encoding], rows_of(states, np.newaxis), 8, 0.3)
    assert routes_of(states.solution, 1) == [[2, 0, 1] if own else [1, 0, 2]]


def pairs(count):
    return [[first, first + 1] for first in range(0, count, 2)]


def test_territories_are_equal_groups_of_whole_routes():
    encoding = in_a_row(512)
    states = states_with(encoding, [pairs(512)] * 5)
    divide(encoding, states, 1)
    owned = [np.flatnonzero(row == np.arange(512)) for row in states.proxies]
    assert sorted(np.concatenate(owned[:4])) == [*range(512)]
    assert np.array_equal(owned[4], owned[0])
    for own, proxies in zip(owned, states.proxies):
        assert set(proxies) == set(own) == set(own ^ 1)


@pytest.mark.parametrize(("vans", "routes"), [(34, 34), (33, 33)])
def test_the_work_of_all_territories_is_united_unless_they_took_the_same_van(vans, routes):
    encoding, halves = in_a_row(64, vans), np.arange(64).reshape(2, 32)
    states = states_with(encoding, [[[0], [1], *pairs(64)[1:]], [*pairs(62), [62], [63]]])
    states.proxies[:, :64] = np.tile(halves, 2)
    unite(encoding, states)
    assert routes_of(states.solution, 0) == routes_of(states.solution, 1)
    assert len(routes_of(states.solution)) == states.solution.dock_state.tallies.used[1, 0] == routes


def test_a_plan_whose_docks_wait_for_pickups_is_never_shared_out():
    instance = jr.generate(300, suppliers=6)
    assert is_decomposed(encoded(instance), 2)
    assert not is_decomposed(encoded(instance), 4)
    assert not is_decomposed(encoded(with_changes(instance, {"rules.delivery_start": "after_pickup"})), 2)


def test_more_time_buys_more_individuals_but_more_generations_do_not():
    def population(**limit):
        return setup_for(Options(**limit), in_a_row(4).shape, 100, cores=2).population

    assert population(time_limit=1) < population(time_limit=10) < population(time_limit=60)
    assert population(generations=10) == population(generations=10_000)
