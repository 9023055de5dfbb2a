"""The individuals of a run either compete, or share out the work on one plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxroute.search.kernel import NEVER, NOBODY
from jaxroute.search.memetic.population.decomposition import divide, unite
from jaxroute.search.memetic.population.selection import renew
from jaxroute.search.memetic.population.size import is_decomposed
from jaxroute.search.memetic.setup.tuning import Tuning
from jaxroute.search.memetic.solution.layout import rows_of, set_rows
from jaxroute.search.problem.encoding import Encoding


def next_generation(
    tuning: Tuning, encodings: Sequence[Encoding], states: Any, generation: int, progress: float
) -> None:
    """Changes the states, which are [runs, individuals]. A run is left alone while any of its plans is unfinished."""
    is_whole = (states.best.cost < NEVER / 2) & (states.cursor >= np.sum(states.repair_queue != NOBODY, axis=2))
    is_ready = is_whole.all(axis=1)
    is_shared = np.array([is_decomposed(encoding, is_whole.shape[1]) for encoding in encodings])
    for run in np.flatnonzero(is_ready & is_shared).tolist():
        unite(encodings[run], rows_of(states, run))
        if progress < tuning.decomposition_ends:
            divide(encodings[run], rows_of(states, run), generation)
    runs = np.flatnonzero(is_ready & ~is_shared).tolist()
    if len(runs) == len(encodings):  # as nearly always; it spares two copies
        renew(tuning, encodings, states, generation, progress)
    elif runs:
        rivals = rows_of(states, runs)
        renew(tuning, [encodings[run] for run in runs], rivals, generation, progress)
        set_rows(states, runs, rivals)
