"""The worse part of a run's population makes way for children and copies of the better."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxroute.search.kernel import NOBODY, Rng, at, choose, first, for_each, order_by, row, when
from jaxroute.search.memetic.chain.state import State
from jaxroute.search.memetic.population.crossover import Luck, crossed
from jaxroute.search.memetic.settings import MeetingSettings
from jaxroute.search.memetic.solution.arrays import Genes, genes_of
from jaxroute.search.problem.arrays import Problem
from jaxroute.search.problem.shape import Shape
from jaxroute.search.protocol import Islands, Moment

_SURVIVING_SHARES = 0.25, 0.75
_RIVALS = 16  # the next better individuals, with whom each is compared
_POWER_ERROR = 1e-5  # more than a power differs by between devices
_DRAWS = 8


class Selection(NamedTuple):
    ranking: Array  # [room] islands, the best first
    survivors: Array  # how many, from the first
    champion: Array  # the island with the best plan so far
    may_cross: Array


def select(settings: MeetingSettings, islands: Islands, by_objective: Array, moment: Moment) -> Selection:
    """Who survives."""
    generations = jnp.round((moment.generation + 0.5) / moment.progress)  # in the whole run
    selections = jnp.minimum(generations, settings.selections)
    # The more individuals there are, and the fewer selections, the harder each must be for the best to take over.
    share = jnp.clip(jnp.float32(islands.size) ** (-settings.takeovers / selections), *_SURVIVING_SHARES)
    survivors = jnp.ceil(share * (1 - _POWER_ERROR) * islands.size).astype(jnp.int32)
    return Selection(
        ranking=ranked(islands, by_objective, settings.least_distance * (1 - moment.progress)),
        survivors=jnp.minimum(survivors, islands.size - 1),
        champion=order_by(*row(islands.states.best._replace(genes=None), islands.everyone).rank)[0],
        may_cross=(moment.progress < settings.crossover_ends) & (selections >= settings.crossover_from),
    )


def ranked(islands: Islands, by_objective: Array, least_distance: Array) -> Array:
    """[room] The best first. But one that differs from a better one in too few of its legs goes last."""
    stops = islands.states.solution.stops

    def distance(one: Array, other: Array) -> Array:
        after, others_after, nodes = at(stops.successor, one), at(stops.successor, other), jnp.arange(legs)
        is_reversed = jnp.where(after == NOBODY, at(stops.position, other) <= 1, at(others_after, after) == nodes)
        return jnp.sum((after != others_after) & ~is_reversed)

    def is_crowded(place: Array) -> Array:
        better = place - 1 - jnp.arange(min(_RIVALS, islands.room))
        distances = jax.vmap(distance, (None, 0))(at(by_objective, place), at(by_objective, better))
        return jnp.any((better >= 0) & (distances <= least_distance))

    legs = stops.successor.shape[1]
    return at(by_objective, order_by(for_each(islands.size, is_crowded, jnp.ones(islands.room, bool))))


def is_replaced(selection: Selection, island: Array) -> Array:
    """Whether it is not among the survivors."""
    return first(selection.ranking == island) >= selection.survivors


def offspring(
    shape: Shape,
    problem: Problem,
    settings: MeetingSettings,
    islands: Islands,
    selection: Selection,
    moment: Moment,
    own: State,
) -> State:
    """A copy or a child of a survivor. It keeps the key and the best of the individual that it replaces."""
    rng, states = Rng(Rng(~own.key).bits(moment.generation), _DRAWS), islands.states
    fate, kind = rng.uniform(), rng.uniform()
    one, other, mate = (rng.below(selection.survivors) for _ in range(3))
    luck, parent = Luck(rng.uniform(), rng.uniform(), rng.uniform()), at(selection.ranking, jnp.minimum(one, other))

    def donor() -> Genes:
        """The individual's own best, its run's best, or a survivor."""
        record = choose(kind < settings.own_best_share, own.best.genes, row(states.best.genes, selection.champion))
        living = row(genes_of(states.solution), at(selection.ranking, mate))
        return choose(kind < settings.own_best_share + settings.run_best_share, record, living)

    def cross(copy: State) -> State:
        child, repair_queue = crossed(shape, problem, copy.solution, donor(), luck)
        return copy._replace(solution=child, repair_queue=repair_queue, cursor=jnp.int32(0))

    heritage = {name: row(getattr(states, name), parent) for name in ("solution", "weights", "heat", "objective")}
    copy = own._replace(**heritage, is_copy=jnp.int32(fate > 1 - settings.relocation_share))
    return when(selection.may_cross & (fate < settings.crossover_share), cross, copy)
