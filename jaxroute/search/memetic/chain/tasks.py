"""What each step is asked to do."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, first
from jaxroute.search.memetic.chain.state import Chain, State
from jaxroute.search.memetic.moves.kinds import Move
from jaxroute.search.memetic.moves.reassignment import Relocation
from jaxroute.search.memetic.moves.ruin import MOST_REMOVED, Queue
from jaxroute.search.memetic.settings import Settings
from jaxroute.search.memetic.solution.arrays import LATE, OVERDUE, OVERLOADED
from jaxroute.search.problem.arrays import Terms

NEWCOMERS = 4  # placed in one step; there are as many empty routes
_STALLED_TURNS = 4  # between two tries at making up a shortage, where the last got nowhere


class Task(NamedTuple):
    turn: Array
    move: Array
    is_pickup: Any
    may_be_followed: Any  # by a step on the pickups
    centre: Array  # for SUPPLY: a node near the change that it follows
    troubles: Array  # the flags of routes that deserve more attention
    newcomers: Queue  # for BUILD; if there are none, its first entry is on the route to be priced
    anchor: Array  # for BUILD: a customer who has a route, or NOBODY
    cursor: Array  # in the repair queue, after the step
    is_complete: Array  # whether that is its end
    relocation: Relocation
    proxies: Array  # see `State`

    @property
    def is_supply(self) -> Any:
        """Whether the pickups are to follow the docks' needs."""
        return self.is_pickup if isinstance(self.is_pickup, np.bool_) else self.move == Move.SUPPLY


def next_task(
    terms: Terms,
    settings: Settings,
    state: State,
    length: Array,
    chain: Chain,
    relocation: Relocation,
    turn: Array,
    is_early: Array,
    rng: Rng,
) -> Task:
    """The repair queue, of this `length`, comes first, then a relocation, the docks' needs and the schedule."""
    queue = state.repair_queue
    entries, is_building = at(queue, chain.cursor + jnp.arange(MOST_REMOVED)), chain.cursor < length
    is_new = at(chain.solution.stops.route_id, entries[0]) == NOBODY
    newcomers = Queue(entries, is_new * jnp.minimum(length - chain.cursor, NEWCOMERS))
    if settings.pickups:  # of one side
        is_visit = entries[:NEWCOMERS] >= terms.num_customers
        newcomers = newcomers._replace(size=jnp.minimum(newcomers.size, first(is_visit != is_visit[0])))
    move, centre = at(settings.schedule, turn), jnp.int32(0)
    is_pickup: Any = np.False_
    may_be_followed = settings.pickups and is_early | (at(settings.pickups.turns, turn + 1) > 0)
    if pending := chain.pending:
        is_pickup, offenders = at(settings.pickups.turns, turn) > 0, chain.shared.offenders
        is_short = (offenders.shortage > 0) & (~pending.is_stalled | (turn % _STALLED_TURNS == 0))
        is_balancing = is_pickup & (offenders.imbalance > 0) & rng.chance(settings.pickups.supply_share)
        is_supply = pending.is_open | is_short | is_balancing
        move, is_pickup = jnp.where(is_supply, Move.SUPPLY, move), (is_supply | is_pickup) & (chain.relocations <= 0)
        is_pickup = jnp.where(is_building, entries[0] >= terms.num_customers, is_pickup)
        centre = jnp.where(pending.is_open, pending.centre, rng.below(terms.num_nodes))
    move = jnp.where(is_building, Move.BUILD, jnp.where(chain.relocations > 0, Move.RELOCATE, move))
    offenders, weights, fair = chain.routes.offenders, chain.weights, settings.fair_penalties
    flags = OVERLOADED * ((offenders.overload > 0) & (weights.overload > fair.overload))
    flags += OVERDUE * ((offenders.time_warp > 0) & (weights.time_warp > fair.time_warp))
    if chain.solution.routes.turn:
        flags += LATE * ((chain.shared.offenders.time_warp > 0) & (weights.time_warp > fair.time_warp))
    cursor = chain.cursor + is_building * jnp.maximum(newcomers.size, 1)
    building = newcomers, at(queue, chain.cursor - 1), cursor, cursor == length
    return Task(turn, move, is_pickup, may_be_followed, centre, flags, *building, relocation, state.proxies)
