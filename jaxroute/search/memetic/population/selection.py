"""The worse part of each run's population makes way for children and copies of the better. Axes: P individuals."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxroute.search.kernel.dice import rolled_on_host
from jaxroute.search.memetic.population.crossover import Luck, crossed
from jaxroute.search.memetic.population.layout import orders_of, picked, rows_of
from jaxroute.search.memetic.solution import genes_of
from jaxroute.search.memetic.tuning import Tuning
from jaxroute.search.problem.encoding import Encoding

_SURVIVING_SHARES = 0.25, 0.75
_RIVALS = 16  # the next better individuals, with whom each is compared


def renew(tuning: Tuning, encodings: Sequence[Encoding], states: Any, generation: int, progress: float) -> None:
    """Changes the states, which are [runs, P]."""
    ranking, runs = ranked(states, encodings, tuning.diversity * (1 - progress)), np.arange(len(encodings))[:, None]
    kept = _survivors(tuning, ranking.shape[1], min(tuning.selections, generation / progress))
    survivors, losers = ranking[:, :kept], ranking[:, kept:]
    one, two, mate, fate, source, *luck = rolled_on_host(picked(states.key, losers), generation, 5 + len(Luck._fields))
    parents = picked(survivors, (kept * np.minimum(one, two)).astype(int))  # a tournament of two
    is_child = (fate < tuning.crossover_share) & (progress < tuning.crossover_ends)
    run = np.nonzero(is_child)[0]
    mates = picked(survivors, (kept * mate).astype(int))
    donors = _donors(tuning, states, run, losers[is_child], mates[is_child], source[is_child])

    for leaf in jax.tree.leaves((states.solution, states.weights, states.heat, states.objective)):
        leaf[runs, losers] = leaf[runs, parents]
    states.is_copy[runs, losers] = fate > 1 - tuning.relocation_share
    if run.size:
        children, orders = (run, losers[is_child]), rows_of(orders_of(encodings), run)
        recipients = rows_of(states.solution, children)
        solution, agenda = crossed(encodings[0].shape, orders, recipients, donors, Luck(*rows_of(luck, is_child)), tuning.exchanged_share)
        for leaf, new in zip(jax.tree.leaves(states.solution), jax.tree.leaves(solution)):
            leaf[children] = new
        states.agenda[children], states.cursor[children] = agenda, 0


def _survivors(tuning: Tuning, population: int, selections: float) -> int:
    """The more individuals there are, and the fewer selections, the harder each must be for the best to take over."""
    share = np.clip(population ** (-tuning.takeovers / selections), *_SURVIVING_SHARES)
    return min(math.ceil(share * population), population - 1)


def ranked(states: Any, encodings: Sequence[Encoding], least_distance: float) -> np.ndarray:
    """[runs, P] The best first. But one that differs from a better one in too small a share of its legs goes last."""
    ranking = np.argsort(states.objective, axis=1, kind="stable")
    after = picked(states.solution.stops.successor, ranking).astype(np.int16)
    before = np.full((*after.shape[:2], after.shape[2] + 1), -1, np.int16)  # NOBODY's is the spare last column
    np.put_along_axis(before, after, np.arange(after.shape[2]), axis=2)
    least = least_distance * np.array([[len(encoding.instance.customers)] for encoding in encodings])
    is_crowded = np.zeros(ranking.shape, bool)
    for gap in range(1, min(_RIVALS + 1, ranking.shape[1])):
        is_broken = (after[:, gap:] != after[:, :-gap]) & (after[:, gap:] != before[:, :-gap, :-1])
        is_crowded[:, gap:] |= np.count_nonzero(is_broken, axis=2) <= least
    return picked(ranking, np.argsort(is_crowded, axis=1, kind="stable"))


def _donors(tuning: Tuning, states: Any, run: np.ndarray, own: np.ndarray, mate: np.ndarray, luck: np.ndarray) -> Any:
    """The genes of the individual's own best, of its run's best, or of a survivor."""
    best = states.best
    champion = np.lexsort((best.total, best.breach), axis=1)[run, 0]
    record = rows_of(best.genes, (run, np.where(luck < tuning.own_best_share, own, champion)))
    living = rows_of(genes_of(states.solution), (run, mate))
    is_record = luck < tuning.own_best_share + tuning.run_best_share
    return jax.tree.map(lambda one, other: np.where(is_record, one.T, other.T).T, record, living)
