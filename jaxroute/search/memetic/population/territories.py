"""A large plan is cut into groups of neighbouring routes, on which the individuals of a run work side by side.

After Santini et al. (2023). All hold the whole plan, but each may only fetch the routes of its territory.
"""

from typing import Any

import numpy as np

from jaxroute.search.kernel import NOBODY
from jaxroute.search.kernel.dice import rolled_on_host
from jaxroute.search.memetic.population.layout import rows_of, set_rows, tallied, vehicles_of
from jaxroute.search.memetic.solution import genes_of
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.pricing import FAR

_LEAST_ROUTES, _LEAST_CUSTOMERS = 8, 100  # in a territory, so that it is more than one benchful


def unite(encoding: Encoding, states: Any) -> None:
    """Give all of a run's states the routes of the best individual in each territory."""
    customers, ranking = np.arange(encoding.shape.customers), np.argsort(states.objective, kind="stable")
    owner = ranking[np.argmax(states.stand_ins[ranking] == customers, axis=0)]
    solution, best = states.solution, rows_of(states.solution, ranking[:1])
    stops, vans, charges = rows_of((solution.stops, solution.vans, solution.charges), (owner[None], customers))
    united = tallied(encoding.shape, best._replace(stops=stops, vans=vans, charges=charges))
    # Two territories may have taken the same spare vehicle.
    fits = np.all(united.yard.tallies.used <= np.maximum(encoding.problem.vans.available, best.yard.tallies.used))
    set_rows(solution, ..., united if fits else best)
    states.heat[:] = states.heat[ranking[0]]
    states.stand_ins[:] = customers


def divide(encoding: Encoding, states: Any, generation: int) -> None:
    """Give each of a run's states, which hold the same plan, a territory. Several may get the same."""
    count = len(encoding.instance.customers)
    leader, customers = vehicles_of(genes_of(states.solution))[0, :count], np.arange(count)
    most = max(1, min(len(states.key), int(np.sum(leader == customers)) // _LEAST_ROUTES, count // _LEAST_CUSTOMERS))
    leader = np.where(leader == NOBODY, customers, leader)
    groups = [customers]
    for luck in rolled_on_host(states.key[:2], generation, int(np.log2(most))):
        one, other = np.minimum(encoding.geometry.distance[(luck * count).astype(int), :count], FAR)
        groups = [half for group in groups for half in _halved(group, leader[group], (one - other)[group])]
    groups = [group for group in groups if group.size]
    for number, group in enumerate(groups):
        stand_ins = group[customers % group.size]
        stand_ins[group] = group
        states.stand_ins[number :: len(groups), :count] = stand_ins


def _halved(customers: np.ndarray, leader: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole routes, by the mean `side` of their customers."""
    _, route, sizes = np.unique(leader, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(route, side) / sizes, kind="stable")
    is_low = np.isin(route, order[np.cumsum(sizes[order]) <= customers.size / 2])
    return customers[is_low], customers[~is_low]
