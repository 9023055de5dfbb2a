"""A large plan is cut into groups of neighbouring routes, on which the individuals of a run work side by side.

After Santini et al. (2023). All hold the whole plan, but each may only fetch the routes of its region.
"""

from typing import Any

import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.kernel.rng import drawn_on_host
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.memetic.solution.layout import laid_out, orders_of, rows_of, set_rows, vehicles_of
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.pricing import FAR
from jaxroute.search.problem.visits import size_of

_LEAST_ROUTES, _LEAST_CUSTOMERS = 8, 100  # in a region, so that it is more than one subproblem


def unite(encoding: Encoding, states: Any) -> None:
    """Give all of a run's states the routes of the best individual in each region."""
    customers, ranking = np.arange(encoding.shape.nodes), np.argsort(states.objective, kind="stable")
    owner = ranking[np.argmax(states.proxies[ranking] == customers, axis=0)]
    solution, best = states.solution, rows_of(states.solution, ranking[:1])
    amount = solution.stock and solution.stock.amount
    stops, routes, charges, amount = rows_of(
        (solution.stops, solution.routes, solution.charges, amount), (owner[None], customers)
    )
    united = best._replace(
        stops=stops, routes=routes, charges=charges, stock=best.stock and best.stock._replace(amount=amount)
    )
    united, best = (
        laid_out(encoding.shape, orders_of([encoding]), each, each.stops.route_id, each.stops.position)
        for each in (united, best)
    )
    # Two regions may have taken the same spare vehicle.
    fits = np.all(
        united.dock_state.tallies.used <= np.maximum(encoding.problem.fleet.available, best.dock_state.tallies.used)
    )
    set_rows(solution, ..., united if fits else best)
    states.heat[:] = states.heat[ranking[0]]
    states.proxies[:] = customers


def divide(encoding: Encoding, states: Any, generation: int) -> None:
    """Give each of a run's states, which hold the same plan, a region. Several may get the same."""
    problem, size, count = encoding.problem, size_of(encoding.instance), int(encoding.problem.terms.num_nodes)
    route_id, nodes, site = (
        vehicles_of(genes_of(states.solution))[0, :count],
        np.arange(count),
        problem.nodes.site[:count],
    )
    offer = problem.nodes.offer[:count]
    most = max(1, min(len(states.key), int(np.sum(route_id == nodes)) // _LEAST_ROUTES, size // _LEAST_CUSTOMERS))
    # A visit that isn't made goes where its offer's first goes.
    host = np.where((route_id == NOBODY) & (offer != NOBODY), problem.offers.first_visit[offer], nodes)
    route_id, groups = np.where(route_id[host] == NOBODY, host, route_id[host]), [nodes]
    for luck in drawn_on_host(states.key[:2], generation, int(np.log2(most))):
        one, other = np.minimum(encoding.geometry.distance[site[(luck * count).astype(int), None], site], FAR)
        groups = [half for group in groups for half in _halved(group, route_id[group], (one - other)[group])]
    groups = [group for group in groups if group.size]
    for number, group in enumerate(groups):
        members, proxies = slice(number, None, len(groups)), np.full(count, group[0])
        for side in (offer == NOBODY, offer != NOBODY):
            if (own := group[side[group]]).size:
                proxies[side] = own[nodes[side] % own.size]
        proxies[group] = group
        states.proxies[members, :count] = proxies
        if states.solution.stock:  # or two regions could take the same goods
            states.solution.stock.left[members] *= np.isin(problem.offers.first_visit, group)


def _halved(customers: np.ndarray, route_id: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole routes, by the mean `side` of their customers."""
    _, route, sizes = np.unique(route_id, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(route, side) / sizes, kind="stable")
    is_low = np.isin(route, order[np.cumsum(sizes[order]) <= customers.size / 2])
    return customers[is_low], customers[~is_low]
