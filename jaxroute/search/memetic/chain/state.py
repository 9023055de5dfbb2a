"""What an individual carries from one generation to the next, and from one step to the next."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxroute.search.memetic.chain.scoring import Score, nothing
from jaxroute.search.memetic.moves.reassignment import Relocation
from jaxroute.search.memetic.settings import Excesses
from jaxroute.search.memetic.solution.arrays import Solution
from jaxroute.search.problem.arrays import UNUSED
from jaxroute.search.protocol import Best

PARTS = 16  # of a generation. No change stays pending from one to the next


class Midway(NamedTuple):
    """What one part of a generation leaves to the next."""

    routes: Score
    shared: Score
    relocation: Relocation  # with the steps that are left

    @staticmethod
    def blank() -> "Midway":
        """Before the first part."""
        return Midway(nothing(), nothing(), Relocation(*np.zeros(len(Relocation._fields), np.int32)))


class State(NamedTuple):
    key: Array
    solution: Solution
    repair_queue: Array  # [N] the ids of routes to be priced, then the customers without a route, then NOBODY
    cursor: Array  # how much of the repair queue is done
    proxies: Array  # [N] each node itself; or another, if it is settled or another individual is working on it
    heat: Array  # a factor on the first temperature
    weights: Excesses  # of the penalties
    objective: Array
    is_copy: Array  # 1 for a copy of a better individual, made since the last generation
    midway: Midway
    best: Best


class Pending(NamedTuple):
    """A change that has unbalanced the docks. It is judged once the pickups have followed, and undone if it fails."""

    is_open: Array
    is_stalled: Array  # outside such a change: the last try at making up a shortage got nowhere
    centre: Array
    threshold: Array
    change: Score  # so far
    before: tuple[Solution, Score, Score]


class Chain(NamedTuple):
    solution: Solution
    routes: Score  # a running sum
    shared: Score
    cursor: Array
    relocations: Array  # steps still to be made
    weights: Excesses
    best: Best
    pending: Pending = UNUSED
