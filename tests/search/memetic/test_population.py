from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.search.kernel import NOBODY
from jaxroute.search.kernel.form import Form, traced_as
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.population.crossover import Luck, crossed
from jaxroute.search.memetic.population.selection import ranked
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.memetic.setup.tuning import Tuning
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.protocol import Islands, Moment
from tests.searching import rows_of, setup_for

pytestmark = pytest.mark.kernel
crossed = jax.jit(crossed, static_argnums=0)


def encoded(instance):
    return encode(instance, padded(needs(instance)))


def in_a_row(count, vans=None):
    customers = [{"id": f"C{n}", "x": n + 1, "y": 0, "demand": 1} for n in range(count)]
    fleet = [{"id": "van", "capacity": 9, "count": vans}]
    return encoded(jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=customers, vehicles=fleet))


@cache
def init_for(shape):
    return jax.jit(Memetic(shape).init)


def states_with(encoding, plans):
    """A finished individual for each list of routes."""
    start, states = Memetic(encoding.shape).start(encoding, None), []
    for island, routes in enumerate(plans):
        route, position = np.full((2, encoding.shape.nodes), NOBODY, np.int32)
        for number, customers in enumerate(routes):
            route[customers], position[customers] = number, range(len(customers))
        draft = start.solution._replace(stops=start.solution.stops._replace(route_id=route, position=position))
        own = start._replace(solution=draft), np.uint32(island), np.int32(island)
        states.append(init_for(encoding.shape)(encoding.problem, None, *own))
    states = jax.tree.map(lambda *leaves: np.stack(leaves), *states)
    states.repair_queue[:], states.best.cost[:] = NOBODY, 1
    return states


@partial(jax.jit, static_argnums=(0, 1))
def meeting(shape, form, problem, settings, states, count, progress):
    islands = Islands(states, count if form is Form.PLAIN else len(states.key), len(states.key))
    with traced_as(form):
        state_of = Memetic(shape).meet(problem, settings, islands, Moment(jnp.int32(8), progress))
        return (jax.lax.map if form is Form.PLAIN else lambda f, x: jax.vmap(f)(x))(state_of, jnp.arange(islands.room))


def met(encoding, states, progress=0.3, form=Form.PLAIN, count=None, **tuning):
    settings = Memetic(encoding.shape, Tuning(**tuning)).settings(encoding)
    arguments = encoding.problem, settings, states, count or len(states.key), progress
    return jax.tree.map(np.array, meeting(encoding.shape, form, *arguments))


def are_equal(one, other):
    return jax.tree.all(jax.tree.map(np.array_equal, one, other))


def routes_of(solution, row=0):
    routes = [[route_id] for route_id in np.flatnonzero(solution.stops.position[row] == 1).tolist()]
    for route in routes:
        while (following := solution.stops.successor[row, route[-1]]) != NOBODY:
            route.append(int(following))
    return routes


def child_of(encoding, recipient, donor, place=0.0, size=0.0, twins=0.0):
    parents, luck = states_with(encoding, [recipient, donor]).solution, Luck(place, size, twins)
    found = crossed(encoding.shape, encoding.problem, rows_of(parents, 0), genes_of(rows_of(parents, 1)), luck)
    child, repair_queue = jax.tree.map(lambda leaf: np.array(leaf)[None], found)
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
    assert ranked(Islands(states, 3, 3), np.arange(3), 2).tolist() == [0, 2, 1]


def shuffled(encoding, population, seed):
    random, count = np.random.default_rng(seed), len(encoding.instance.customers)
    states = states_with(encoding, [np.array_split(random.permutation(count), 6) for _ in range(population)])
    states.objective[:], states.key[:] = random.permutation(population), random.integers(2**32, size=population)
    return states


def test_a_meeting_is_the_same_in_both_forms_and_ignores_other_runs():
    encoding = encoded(jr.generate(30, suppliers=4, docks=2, commodities=2))
    states = shuffled(encoding, 24, seed=0)
    alone = met(encoding, rows_of(states, slice(15)), form=Form.PARALLEL)
    assert are_equal(rows_of(met(encoding, states, count=15), slice(15)), alone)
    assert not are_equal(rows_of(states, slice(15)), alone)


def test_a_run_is_left_alone_while_one_of_its_plans_is_unfinished():
    encoding = encoded(jr.generate(30, suppliers=4, docks=2, commodities=2))
    states = shuffled(encoding, 24, seed=0)
    states.repair_queue[7, 0] = 3
    assert are_equal(met(encoding, states), states)


def test_a_meeting_spares_the_best_and_accounts_for_every_customer():
    encoding = encoded(jr.generate(30, suppliers=4, docks=2, commodities=2))
    before = shuffled(encoding, 24, seed=1)
    after = met(encoding, before)
    assert are_equal(after.best, before.best)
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
    states = met(encoding, states, crossover_share=1, own_best_share=own, run_best_share=run)
    assert routes_of(states.solution, 1) == [[2, 0, 1] if own else [1, 0, 2]]


def pairs(count):
    return [[first, first + 1] for first in range(0, count, 2)]


def test_regions_are_equal_groups_of_whole_routes_in_both_forms():
    encoding = in_a_row(1536)
    states = states_with(encoding, [pairs(1536)] * 5)
    divided = met(encoding, states)
    owned = [np.flatnonzero(row == np.arange(1536)) for row in divided.proxies]
    assert sorted(np.concatenate(owned[:4])) == [*range(1536)]
    assert np.array_equal(owned[4], owned[0])
    for own, proxies in zip(owned, divided.proxies):
        assert (len(own), set(proxies), set(own ^ 1)) == (384, set(own), set(own))
    assert are_equal(met(encoding, states, form=Form.PARALLEL), divided)


@pytest.mark.parametrize("vans", [152, 151])
def test_the_work_of_all_regions_is_united_unless_they_took_the_same_van(vans):
    encoding, halves = in_a_row(300, vans), np.arange(300).reshape(2, 150)
    states = states_with(encoding, [[[0], [1], *pairs(300)[1:]], [*pairs(298), [298], [299]]])
    states.proxies[:, :300] = np.tile(halves, 2)
    united = met(encoding, states, progress=0.99)
    assert routes_of(united.solution, 0) == routes_of(united.solution, 1)
    assert len(routes_of(united.solution)) == united.solution.dock_state.tallies.used[1, 0] == vans
    assert (united.proxies == np.arange(encoding.shape.nodes)).all()


def test_a_plan_whose_docks_wait_for_pickups_is_never_shared_out():
    def most_sharing(instance):
        encoding = encoded(instance)
        return Memetic(encoding.shape).settings(encoding).meeting.most_sharing

    instance = jr.generate(300, suppliers=6)
    assert most_sharing(instance) == 2
    assert most_sharing(with_changes(instance, {"rules.delivery_start": "after_pickup"})) == 0


def test_more_time_buys_more_individuals_but_more_generations_do_not():
    def population(**limit):
        return setup_for(Options(**limit), in_a_row(4).shape, 100, cores=2).population

    assert population(time_limit=1) < population(time_limit=10) < population(time_limit=60)
    assert population(generations=10) == population(generations=10_000)
