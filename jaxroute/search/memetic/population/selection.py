"""The worse part of each run's population makes way for children and copies of the better. Axes: P individuals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxroute.search.kernel.rng import drawn_on_host
from jaxroute.search.memetic.population.crossover import Luck, crossed
from jaxroute.search.memetic.setup.tuning import Tuning
from jaxroute.search.memetic.solution.arrays import genes_of
from jaxroute.search.memetic.solution.layout import orders_of, picked, rows_of, set_rows
from jaxroute.search.problem.encoding import Encoding
from jaxroute.search.problem.visits import size_of

_SURVIVING_SHARES = 0.25, 0.75
_RIVALS = 16  # the next better individuals, with whom each is compared


class _Lot(NamedTuple):
    """What chance gives each individual that is replaced."""

    first_parent: np.ndarray
    second_parent: np.ndarray
    fate: np.ndarray
    donor: np.ndarray
    mate: np.ndarray
    crossing: Luck


def renew(tuning: Tuning, encodings: Sequence[Encoding], states: Any, generation: int, progress: float) -> None:
    """Changes the states, which are [runs, P]."""
    ranking = ranked(states, encodings, tuning.diversity * (1 - progress))
    selections = generation / max(progress, generation / tuning.selections)  # in the whole run
    kept = _survivors(tuning, ranking.shape[1], selections)
    survivors, losers, runs = ranking[:, :kept], ranking[:, kept:], np.arange(len(encodings))[:, None]
    lot = _lots(picked(states.key, losers), generation)

    def survivor(luck: np.ndarray) -> np.ndarray:
        return picked(survivors, (kept * luck).astype(int))

    heritage = states.solution, states.weights, states.heat, states.objective
    parents = survivor(np.minimum(lot.first_parent, lot.second_parent))  # the better of two
    set_rows(heritage, (runs, losers), rows_of(heritage, (runs, parents)))
    states.is_copy[runs, losers] = lot.fate > 1 - tuning.relocation_share

    may_cross = progress < tuning.crossover_ends and selections >= tuning.crossover_from
    is_child = may_cross & (lot.fate < tuning.crossover_share)
    if is_child.any():
        children, mates, lot = (np.nonzero(is_child)[0], losers[is_child]), survivor(lot.mate), rows_of(lot, is_child)
        donors = _donors(tuning, states, *children, mates[is_child], lot.donor)
        orders, recipients = rows_of(orders_of(encodings), children[0]), rows_of(states.solution, children)
        solutions, repair_queues = crossed(encodings[0].shape, orders, recipients, donors, lot.crossing)
        set_rows((states.solution, states.repair_queue, states.cursor), children, (solutions, repair_queues, 0))


def _lots(keys: np.ndarray, generation: int) -> _Lot:
    draws = iter(drawn_on_host(keys, generation, len(_Lot._fields) + len(Luck._fields)))
    crossing = Luck(*(next(draws) for _ in Luck._fields))
    return _Lot(next(draws), next(draws), next(draws), next(draws), next(draws), crossing)


def _survivors(tuning: Tuning, population: int, selections: float) -> int:
    """The more individuals there are, and the fewer selections, the harder each must be for the best to take over."""
    share = np.clip(population ** (-tuning.takeovers / selections), *_SURVIVING_SHARES)
    return min(math.ceil(share * population), population - 1)


def ranked(states: Any, encodings: Sequence[Encoding], least_distance: float) -> np.ndarray:
    """[runs, P] The best first. But one that differs from a better one in too small a share of its legs goes last."""
    ranking = np.argsort(states.objective, axis=1, kind="stable")
    after = picked(states.solution.stops.successor, ranking).astype(np.int32)
    before = np.full((*after.shape[:2], after.shape[2] + 1), -1, np.int32)  # NOBODY's is the spare last column
    np.put_along_axis(before, after, np.arange(after.shape[2]), axis=2)
    least = least_distance * np.array([[size_of(encoding.instance)] for encoding in encodings])
    is_crowded = np.zeros(ranking.shape, bool)
    for gap in range(1, min(_RIVALS + 1, ranking.shape[1])):
        is_broken = (after[:, gap:] != after[:, :-gap]) & (after[:, gap:] != before[:, :-gap, :-1])
        is_crowded[:, gap:] |= np.count_nonzero(is_broken, axis=2) <= least
    return picked(ranking, np.argsort(is_crowded, axis=1, kind="stable"))


def _donors(tuning: Tuning, states: Any, run: np.ndarray, own: np.ndarray, mate: np.ndarray, luck: np.ndarray) -> Any:
    """The genes of the individual's own best, of its run's best, or of a survivor."""
    best = states.best
    champion = np.lexsort((best.total, best.violation), axis=1)[run, 0]
    record = rows_of(best.genes, (run, np.where(luck < tuning.own_best_share, own, champion)))
    living = rows_of(genes_of(states.solution), (run, mate))
    is_record = luck < tuning.own_best_share + tuning.run_best_share
    return jax.tree.map(lambda one, other: np.where(is_record, one.T, other.T).T, record, living)
